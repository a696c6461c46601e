"""The tables of limits as people save them, and what is said when they are wrong."""

import json
import shutil

import pandas as pd
import pytest

import lspc
from lspc.grid.periods import Periods
from lspc.ingest import write_grid
from lspc.planning import write_mps
from tests.grids import candidate, line, make_grid
from tests.limits.grids import UPLANDS, random_limits
from tests.planning.oracle import optimum_of

FAULTS = [
    (
        "outages",
        "tower,gorge\ngorge",
        "tower,gorj\ngorge",
        "line 2, column corridor: 'gorj' is not",
    ),
    ("interfaces", "saddle", "sadle", "line 4, column corridor: 'sadle' is not one of the"),
    ("interfaces", "saddle", "pass", "line 4, column corridor: 'pass' is in this interface more"),
    ("interfaces", "pass,1,", "pass,2,", "line 3, column direction: 2.0 is neither 1 nor -1"),
    ("interfaces", "pass,1,", "pass,1,400", "line 3, column max_mw: 400.0 differs from that on"),
    ("interfaces", "420", "", "line 2, column max_mw: a value is needed on some row"),
    ("interfaces", "420", "-5", "line 2, column max_mw: -5.0 is negative, so it needs a min_mw"),
    (
        "interfaces",
        "max_mw\nupland export,gorge,1,420",
        "max_mw,min_mw\nupland export,gorge,1,420,500",
        "is below min_mw",
    ),
    ("rating_factors", "0.85", "-0.85", "line 4, column overhead: -0.85 is a negative factor"),
    (
        "rating_factors",
        "overhead",
        "cables",
        "'cables' is neither one of the corridors nor a group",
    ),
    (
        "running_costs",
        "heat",
        "oil",
        "'oil' is neither one of the generators nor a group or a fuel",
    ),
    ("minimum", "heat", "gas", "'gas' is neither one of the generators nor a group of them"),
]


@pytest.mark.parametrize(("table", "old", "new", "said"), FAULTS)
def test_a_fault_has_its_place_and_its_cause(tmp_path, table, old, new, said):
    file = shutil.copytree(UPLANDS, tmp_path / "case") / f"{table}.csv"
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(lspc.InputError) as refusal:
        lspc.read_grid(file.parent)
    assert len(refusal.value.findings) == 1
    assert f"{table}.csv" in str(refusal.value)
    assert said in str(refusal.value)


def test_the_shared_case(shared, cli):
    expected = json.loads((shared / "next/limits/expected.json").read_text())
    found = json.loads(cli("solve", shared / "next/limits", "--json").stdout)
    assert found["objective"] == pytest.approx(expected["objective"])
    assert [{key: row[key] for key in ("id", "circuits")} for row in found["build"]] == expected[
        "build"
    ]


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_an_export_reads_back_equal(tmp_path, name):
    for grid in (lspc.read_grid(UPLANDS), *map(random_limits, range(1, 5))):
        write_grid(grid, tmp_path / name)
        assert lspc.read_grid(tmp_path / name) == grid


def test_the_written_model_has_the_same_optimum(tmp_path):
    write_mps(grid := lspc.read_grid(UPLANDS), tmp_path / "model.mps")
    assert optimum_of(tmp_path / "model.mps")[0] == pytest.approx(lspc.solve(grid, gap=0).objective)


def test_results_beside_a_case_leave_it_as_it_is(tmp_path, cli):
    case = shutil.copytree(UPLANDS, tmp_path / "case")
    cli("check", case, "--benefits", "--out", case)
    assert lspc.read_grid(case) == lspc.read_grid(UPLANDS)
    assert pd.read_csv(case / "by_zone.csv")["zone"].tolist() == ["uplands", "river", "bay"]
    assert len(pd.read_csv(case / "by_bus.csv")) == len(pd.read_csv(case / "prices.csv")) == 6


def test_a_list_that_a_project_would_slip_out_of_is_named():
    lines = [line("a", "b", id="old"), candidate("a", "b", id="new", replaces="old")]
    listed = {"interface": "cut", "corridor": ["old"], "max_mw": 50}
    grid = make_grid(lines, interfaces=listed)
    assert "the interface 'cut' lists 'old', but not what may replace it: new" in grid.notes
    notes = grid.replace(interfaces=listed | {"corridor": ["old", "new"]}).notes
    assert not any("replace it" in note for note in notes)


def test_series_reach_the_cost_segments_and_the_members_of_a_group():
    units = {
        "id": ["g", "g/2", "h"],
        "bus": "a",
        "max_mw": [40, 60, 300],
        "cost_per_mwh": [5, 8, 1],
    }
    grid = make_grid([line("a", "b")]).replace(
        generators=units | {"group": "all", "fuel": "gas"},
        minimum={"point": [1, 2], "all": [40, 280]},
        running_costs={"point": [1, 2], "gas": [10, 20], "h": [2, 3]},
    )
    hours = Periods(grid).conditions()
    assert hours.least.tolist() == [[10, 0, 30], [40, 30, 210]]
    assert hours.price.tolist() == [[10, 13, 2], [20, 23, 3]]


def test_a_line_rated_0_ties_its_ends_and_a_huge_rating_keeps_its_factor():
    lines = [line("a", "b", id="huge", capacity=1e7), line("a", "b", id="small")]
    grid = make_grid(lines, {"b": 150}, {"a": 200}, shed_cost=1)
    factors = {"point": ["off", "low", "full"], "small": [0, 1, 1], "huge": [1, 4e-6, 1]}
    plan = lspc.check(grid.replace(rating_factors=factors))
    assert plan.points["shed_mw"].tolist() == pytest.approx([150, 70, 0], abs=1e-3)
    assert plan.corridors["max_loading"].tolist() == pytest.approx([1, 0.75])


def test_a_sample_keeps_prices_apart():
    grid = make_grid([line("a", "b")], {"b": 50}, {"a": 100})
    grid = grid.replace(running_costs={"point": range(30), "Ga": [10, 10, 70] * 10})
    assert lspc.check(grid, sample=3).objective == pytest.approx(lspc.check(grid).objective)
