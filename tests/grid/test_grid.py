"""The grid's checks, and the weights that every bound is made of."""

from math import inf, radians

import pandas as pd
import pytest

import lspc
from lspc.grid import Network
from tests.grids import GARVER, candidate, line, make_grid


def test_every_finding_is_reported_at_once():
    lines = [line("a", "a"), line("a", "b", capacity=0), line("b", "c", x="high", existing=1.5)]
    with pytest.raises(lspc.InputError) as refusal:
        lspc.Grid(
            buses={"bus": ["a", "b", "b"], "demand_mw": [0, None, 1]},
            generators={"bus": ["a"], "max_mw": [5], "min_mw": [6]},
            corridors=pd.DataFrame(lines),
        )
    assert sorted(finding.column for finding in refusal.value.findings) == sorted(
        [
            "bus",
            "demand_mw",
            "max_mw",
            "to_bus",
            "capacity_mw",
            "to_bus",
            "reactance_pu",
            "existing",
        ]
    )


def test_parallel_rows_get_ids_of_their_own():
    grid = make_grid([line("a", "b"), line("a", "b"), line("b", "a", id="mine")])
    assert grid.corridors["id"].tolist() == ["a-b", "a-b#2", "mine"]


@pytest.mark.parametrize(
    ("lines", "weight"),
    [
        ([line("a", "b", x=0.2, capacity=50)], 0.1),
        ([line("a", "b", x=-0.2, capacity=50, tap=1.5, shift_deg=-2)], 0.15 + radians(2)),
        ([line("a", "b", max_angle_deg=2, min_angle_deg=-3)], radians(3)),
        ([line("a", "b", x=0, capacity=None)], 0),
        ([line("a", "b", capacity=None), line("a", "b")], 0.04),
        ([line("a", "b", capacity=None), line("b", "c", x=-0.1)], 0.04),
        ([line("a", "b", capacity=None), candidate("a", "b", x=-0.3)], inf),
        ([line("a", "b", capacity=None), line("a", "b", shift_deg=1)], inf),
    ],
)
def test_the_weight_of_the_first_line(lines, weight):
    assert Network(make_grid(lines, {"b": 40}, {"a": 90})).weight[0] == pytest.approx(weight)


def test_an_angle_limit_goes_only_on_lines_that_have_none():
    grid = make_grid([line("a", "b"), line("a", "b", max_angle_deg=50)]).with_angle_limit(30)
    limits = grid.corridors[["min_angle_deg", "max_angle_deg"]]
    assert limits.to_numpy().tolist() == [[-30, 30], [-50, 50]]


def test_networkx_gets_g_or_the_existing_lines():
    grid = lspc.read_grid(GARVER)
    existing = grid.to_networkx(candidates=False)
    assert (grid.to_networkx().size(), existing.size(), existing.degree["6"]) == (15, 6, 0)
    assert existing["1"]["2"]["1-2"]["weight"] == pytest.approx(0.4)


def test_a_notebook_shows_a_name_as_text():
    assert "&lt;b&gt;" in make_grid([line("a", "b")], name="<b>")._repr_html_()
