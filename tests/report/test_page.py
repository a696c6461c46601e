"""What the page says, and that it never says more than is known."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import lspc
from tests.grids import VALLEY, candidate, line, make_grid, random_grid
from tests.report.reading import written


def test_it_opens_with_the_answer(garver_plan, tmp_path):
    report = written(garver_plan, tmp_path)
    assert "Total cost 110 Proven optimal 0% gap DC power flow Verified" in report.text
    assert "4-6 3 90" in report.text
    built = {id: row["built"] for id, row in report.candidates.items() if row["built"]}
    assert built == {"3-5": 1, "4-6": 3}


@pytest.mark.parametrize(
    ("proof", "words"),
    [
        ({"gap": 1 / 11, "lower_bound": 100.0}, ["9.09% gap", "none costs less than 100"]),
        ({"gap": None, "lower_bound": None}, ["Gap unknown", "Nothing is known"]),
        ({"gap": None, "lower_bound": -np.inf}, ["Gap unknown", "Nothing is known"]),
    ],
)
def test_a_plan_without_proof(garver_plan, tmp_path, proof, words):
    plan = replace(garver_plan, status="feasible", message="time ran out", **proof)
    report = written(plan, tmp_path)
    assert report.headline.startswith("Best plan found")
    assert "Proven optimal" not in report.text
    for expected in ("Not proven optimal", "Time ran out.", *words):
        assert expected in report.text


def test_a_wide_tolerance_is_not_called_optimal(garver_plan, tmp_path):
    text = written(replace(garver_plan, gap=0.04), tmp_path).text
    assert "Within the gap asked for 4.00% gap" in text
    assert "Proven optimal" not in text


def test_an_infeasible_grid_and_a_plan_that_sheds(tmp_path):
    grid = make_grid([candidate("a", "b")], {"b": 130}, {"a": 200})
    report = written(lspc.solve(grid), tmp_path)
    assert report.headline == "No plan exists with these candidates"
    assert "Unserved Surplus b 30 MW 0 MW" in report.text
    assert "Verified" not in report.text
    assert "It sheds 30 MW" in written(lspc.solve(grid, shed_cost=9), tmp_path).text


def test_no_plan_in_time_is_not_infeasible(garver_plan, tmp_path):
    plan = lspc.Plan(grid=garver_plan.grid, status="unknown", method="lspc", solver="", seconds=1)
    report = written(plan, tmp_path)
    assert report.headline == "No plan was found"
    assert "does not show that there is none" in report.text
    assert report.candidates["2-6"]["rule"] == "Phase I"


def test_an_infinite_bound_is_null_and_the_others_stay(tmp_path):
    loop = [
        line("a", "b", capacity=np.nan, shift_deg=5),
        line("a", "b", max_new=1, capacity=np.nan),
    ]
    report = written(make_grid([*loop, candidate("b", "c")]), tmp_path)
    bounds = {id: row["bound"] for id, row in report.candidates.items()}
    assert bounds == {"a-b#2": None, "b-c": pytest.approx(0.1)}
    assert "No finite bound holds for 1 candidate" in report.text
    assert "is infinite" in report.text
    assert "Mean bound" not in report.text


def test_a_bound_that_no_path_sets_lights_none(windcoast, tmp_path):
    ring = written(lspc.compute_bounds(windcoast, "lspc"), tmp_path).candidates["N-E"]
    assert (ring["rule"], ring["path"]) == ("γ", [])
    assert "no one path sets it" in ring["reason"]


def test_a_search_cut_short_is_not_called_tightest(tmp_path):
    pairs = combinations("abcdefghi", 2)
    mesh = make_grid([candidate(a, b, x=0.1 + k % 7 / 50) for k, (a, b) in enumerate(pairs)])
    bounds = lspc.compute_bounds(mesh, work_limit=0)
    loose = bounds.corridors.query("rule == 'work_limit'")
    assert len(loose)
    # A stored table outlives its work limit, so the path may come from a search that finished.
    for given in (bounds, lspc.Bounds.from_table(mesh, "exact", bounds.corridors)):
        report = written(given, tmp_path)
        assert f"Proven tightest {36 - len(loose)} of 36" in report.text
        for row in loose.itertuples():
            assert report.candidates[row.id]["bound"] == row.theta_bar
            assert "may be loose" in report.candidates[row.id]["reason"]


@pytest.mark.parametrize("seed", range(6))
def test_each_lit_path_leads_from_one_end_of_its_candidate_to_the_other(seed, tmp_path):
    data = written(random_grid(seed), tmp_path).data
    ends = [{tuple(curve[0]), tuple(curve[-1])} for curve in data["curves"]]
    for row in data["candidates"]:
        loose = set()
        for curve in row["path"]:
            loose ^= ends[curve]
        assert loose == (set() if row["bound"] is None else ends[row["curve"]])


def test_only_a_grid_bounds_or_a_plan_will_do(tmp_path):
    with pytest.raises(lspc.InputError, match="not str"):
        lspc.write_report("examples/garver6", tmp_path / "report.html")
    assert not list(tmp_path.iterdir())


def test_texas_is_under_10_mb(shared, tmp_path):
    report = written(lspc.read_grid(shared / "cases/texas6717"), tmp_path)
    assert len(report.candidates) == 138
    assert (tmp_path / "report.html").stat().st_size < 10e6


def test_a_study_s_stages_add_up(tmp_path):
    rows = {"id": ["ridge-mill"] * 2, "circuits": [1, 1], "stage": ["2030", "2035"]}
    report = written(lspc.check(lspc.read_grid(VALLEY), rows), tmp_path)
    assert report.candidates["ridge-mill"]["built"] == 2
    assert "2 circuits in 1 corridor" in report.text
    assert "Costs cover all 24 points. Flows show winter evening in 2035." in report.text
