"""The figures of a notebook, and where the map puts things."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import lspc
from lspc.grid import Network
from lspc.report.layout import lay_out
from lspc.report.strokes import strokes_of, walks
from tests.grids import line, make_grid, random_grid


def traces(thing):
    return {trace.name: trace for trace in thing.plot().data}


def least_gap(places):
    points = np.column_stack([places.real, places.imag])
    return KDTree(points).query(points, 2)[0][:, 1].min()


def at(grid, lon, lat):
    return grid.replace(buses=grid.buses.assign(lon=lon, lat=lat))


def chain(size):
    return make_grid([line(str(a), str(b)) for a, b in pairwise(range(size))])


def test_a_plan_draws_each_line_by_its_loading():
    lines = [line("s", name) for name in "abc"] + [line("s", "d", capacity=np.nan)]
    lines += [line("s", "e", existing=0, max_new=3), line("a", "b", existing=0, max_new=1)]
    demand = {"a": 69, "b": 71, "c": 96, "d": 500, "e": 120}
    plan = lspc.solve(make_grid(lines, demand, {"s": 1000}))
    drawn = traces(plan)
    places = dict(zip(plan.grid.buses["bus"], lay_out(plan.grid).places, strict=True))

    def reached(name):
        points = drawn[name].x + 1j * drawn[name].y
        return "".join(bus for bus in "abcde" if np.isclose(points, places[bus], atol=1e-6).any())

    assert {name: reached(name) for name in drawn if name and drawn[name].mode == "lines"} == {
        "Built": "e",
        "Existing, loaded under 70%": "ae",
        "70 to 95%": "b",
        "95% or more": "c",
        "Unrated": "d",
        "Candidate": "ab",
    }
    assert drawn["New circuits"].text == ("+2",)
    assert reached("New bus") == "e"


def test_bounds_are_charted_beside_the_other_methods(windcoast):
    drawn = traces(lspc.compute_bounds(windcoast, "gamma"))
    for name in ("Exact", "LSPC"):
        bounds = lspc.compute_bounds(windcoast, name.lower())
        expected = dict(zip(bounds.corridors["id"], bounds.corridors["theta_bar"], strict=True))
        assert dict(zip(drawn[name].customdata, drawn[name].y, strict=True)) == expected
    assert drawn[f"γ = {bounds.gamma:.4g}"].y == (bounds.gamma,) * 2


def test_a_notebook_shows_summaries_as_text(garver_plan):
    grid = garver_plan.grid.replace(name="<b>")
    assert "&lt;b&gt;" in grid._repr_html_()
    assert "15 exact" in lspc.compute_bounds(grid)._repr_html_()
    assert "<td>110</td>" in garver_plan._repr_html_()


def test_coordinates_are_drawn_to_scale_even_across_the_date_line():
    for lon in ([10, 12, 12], [179, -179, -179]):
        places = lay_out(at(chain(3), lon, [59.5, 59.5, 60.5])).places
        assert places == pytest.approx([0, 1, 1 + 1j])


def test_a_bus_without_coordinates_goes_between_its_neighbours():
    layout = lay_out(at(chain(3), [0, np.nan, 2], [0, np.nan, 0]))
    assert layout.places == pytest.approx([0, 0.5, 1])
    assert "without (1)" in layout.caption


def test_buses_in_one_place_are_set_apart():
    assert least_gap(lay_out(at(chain(4), [0, 0, 0, 1], 0)).places) > 0.03
    assert not lay_out(at(chain(4), 0, 0)).to_scale


@pytest.mark.parametrize("seed", range(8))
def test_a_small_schematic_gives_each_bus_room(seed):
    grid = random_grid(seed, most_buses=14)
    places = lay_out(grid).places
    assert least_gap(places) > 0.04
    assert (places == lay_out(grid).places).all()


def test_a_large_schematic_keeps_neighbours_near():
    cells = np.arange(900).reshape(30, 30).astype(str)
    pairs = [pair for rows in (cells, cells.T) for row in rows.tolist() for pair in pairwise(row)]
    grid = make_grid([line(a, b) for a, b in pairs], {"stray": 1})
    places, network = lay_out(grid).places, Network(grid)
    assert np.abs(places[network.tail] - places[network.head]).max() < 0.1
    assert least_gap(places) > 0.003


def test_one_bus_and_no_lines():
    grid = chain(2)
    alone = grid.replace(buses=grid.buses[:1], corridors=pd.DataFrame(grid.corridors[:0]))
    assert len(traces(alone)["New bus"].x) == 1


@pytest.mark.parametrize("seed", range(5))
def test_walks_draw_every_line_and_nothing_else(seed):
    grid = random_grid(seed, most_buses=12)
    strokes = strokes_of(grid, None, lay_out(grid).places)

    def segments(polylines):
        return {frozenset(pair) for points in polylines for pair in pairwise(points.tolist())}

    assert segments(walks(strokes)) == segments(stroke.points for stroke in strokes)
