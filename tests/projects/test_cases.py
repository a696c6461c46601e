"""Projects and scenarios whose answers are known, and what results say of them."""

import json

import pandas as pd
import pytest

import lspc
from lspc.ingest import write_grid
from lspc.planning import write_mps
from tests.grids import candidate, line, make_grid
from tests.planning.oracle import optimum_of
from tests.projects.grids import HARBOUR, reroute
from tests.projects.oracle import Study

STAGES = {"stage": ["now", "then"], "investment_weight": [1, 0.5], "operation_weight": 1}
LOOP = {"id": ["ridge loop", "port feeder"], "circuits": 1, "stage": ["2030", "2035"]}


@pytest.fixture(scope="module")
def harbour():
    return lspc.solve(lspc.read_grid(HARBOUR))


@pytest.mark.parametrize(
    "name", ["reroute", "loop_in", "rules", "replace_secure", "late_backup", "futures"]
)
def test_the_shared_cases(shared, cli, name):
    expected = json.loads((shared / "next" / name / "expected.json").read_text())
    found = json.loads(cli("solve", shared / "next" / name, "--json").stdout)
    assert found["objective"] == pytest.approx(expected["objective"])
    assert [{key: row[key] for key in expected["build"][0]} for row in found["build"]] == expected[
        "build"
    ]
    bounds = lspc.compute_bounds(lspc.read_grid(shared / "next" / name)).corridors.set_index("id")
    for id, theta_bar in expected.get("theta_bar", {}).items():
        assert bounds.loc[id, "theta_bar"] == pytest.approx(theta_bar)


def test_the_tables_add_up(harbour):
    scenarios, study = harbour.scenarios, Study(harbour.grid)
    assert scenarios["probability"] @ scenarios["objective"] == pytest.approx(harbour.objective)
    assert scenarios["probability"] @ scenarios["shed_mwh"] == pytest.approx(harbour.shed_mwh)
    assert harbour.points["scenario"].tolist() == (["steady"] * 3 + ["boom"] * 3) * 2
    assert set(harbour.corridors.query("id in ['trunk', 'old tie']")["id"]) == {"old tie"}
    assert study.is_legal(study.plan_of(harbour.build))


def test_a_project_is_one_thing_in_a_given_plan_and_in_its_benefits(harbour):
    plan = lspc.check(harbour.grid, LOOP, benefits=True)
    assert plan.build["id"].tolist() == ["ridge west", "ridge east", "port feeder"]
    assert plan.projects.iloc[0].tolist() == [
        "ridge loop",
        "ridge west;ridge east",
        "north",
        23e6,
        "2030",
    ]
    without = lspc.check(harbour.grid, {"id": ["port feeder"], "circuits": 1, "stage": "2035"})
    loop, feeder = plan.benefits.to_dict("records")
    assert (loop["id"], loop["circuits"], loop["cost"]) == ("ridge loop", 2, 23e6)
    assert loop["net_benefit"] == pytest.approx(without.objective - plan.objective)
    assert feeder["id"] == "port feeder"  # though it is committed


@pytest.mark.parametrize("rule", ["none", "preventive"])
def test_the_written_model_has_the_same_optimum(harbour, tmp_path, rule):
    grid = harbour.grid.replace(security=rule).sampled(2)
    write_mps(grid, tmp_path / "model.mps")
    assert optimum_of(tmp_path / "model.mps")[0] == pytest.approx(lspc.solve(grid, gap=0).objective)
    assert {"build_7_1_1", "serves_3_1_2", "project_3_1_1"} <= {
        *(tmp_path / "model.mps").read_text().split()
    }


@pytest.mark.parametrize("path", ["tables", "book.xlsx"])
def test_an_export_comes_back_whole(harbour, tmp_path, path):
    write_grid(grid := harbour.grid.replace(budget=1e8), tmp_path / path)
    assert lspc.read_grid(tmp_path / path) == grid


def test_a_plan_s_tables_do_not_overwrite_the_case(cli, tmp_path):
    write_grid(grid := lspc.read_grid(HARBOUR), tmp_path)
    cli("solve", tmp_path, "--out", tmp_path)
    assert lspc.read_grid(tmp_path) == grid
    assert len(pd.read_csv(tmp_path / "by_scenario.csv")) == 2


@pytest.mark.parametrize(
    ("changes", "causes"),
    [
        ({"budget": 50}, ["'direct' is committed", "the budget is 50"]),
        (
            {"projects": {"project": ["direct", "rebuild"], "committed": "yes", "exclusive": "x"}},
            ["'direct' is committed", "'rebuild' is committed", "only one of"],
        ),
        (
            {
                "stages": STAGES,
                "corridors": reroute().corridors.assign(first_stage=["", "", "", "then", ""]),
            },
            [
                "requires 'rebuild'",
                "committed by stage 'now'",
                "'rebuild' has the first_stage 'then'",
            ],
        ),
    ],
)
def test_rules_that_no_plan_can_keep_are_named(changes, causes):
    projects = {"project": ["direct"], "committed": "yes", "requires": "rebuild"}
    plan = lspc.solve(reroute().replace(**{"projects": projects} | changes))
    assert (plan.status, plan.shortfall.empty) == ("infeasible", True)
    assert all(cause in plan.message for cause in causes)
    assert plan.message.count(";") == len(causes) - 1


def test_a_shortfall_is_the_least_that_the_budget_leaves():
    plan = lspc.solve(reroute(budget=5))
    assert plan.message.startswith(
        "at best within the budgets and rules, 98.75 MW cannot be served"
    )


def test_a_committed_dead_end_is_built():
    lines = [line("a", "b"), candidate("b", "stub", id="stub")]
    grid = make_grid(lines, {"b": 10}, {"a": 10}, projects={"project": ["stub"], "committed": True})
    assert lspc.solve(grid).objective == 10
    assert lspc.check(grid).objective == 0


def test_a_radial_line_stays_excused_beside_its_own_reconductoring_and_until_its_backup():
    lines = [line("a", "b", id="old"), candidate("a", "b", id="new", replaces="old")]
    plan = lspc.solve(make_grid(lines, {"b": 10}, {"a": 10}, security="preventive"))
    assert (plan.objective, plan.excused["outage"].tolist()) == (0, ["old"])
    lines.append(candidate("a", "b", id="backup", first_stage="then"))
    plan = lspc.solve(make_grid(lines, {"b": 10}, {"a": 10}, security="preventive", stages=STAGES))
    assert (plan.objective, plan.excused[["outage", "stage"]].to_numpy().tolist()) == (
        5,
        [["old", "now"]],
    )


def test_results_tell_a_link_from_a_corridor_of_the_same_id():
    link = {"from_bus": ["b"], "to_bus": "c", "min_mw": -9, "max_mw": 9, "id": "same"}
    grid = make_grid(
        [line("a", "b", id="same")], {"c": 5}, {"a": 9}, links=link, security="preventive"
    )
    assert sorted(lspc.check(grid).excused["outage"]) == ["link same", "same"]


def test_factors_reach_the_cost_segments_of_a_unit_in_order():
    units = {
        "id": ["g", "g/2", "h"],
        "bus": "a",
        "max_mw": [40, 60, 100],
        "cost_per_mwh": [1, 2, 50],
    }
    factors = {"series": ["availability", "running_costs"], "target": "g", "factor": [0.5, 3]}
    grid = make_grid([line("a", "b")], {"b": 70}).replace(generators=units, factors=factors)
    assert lspc.check(grid).objective == pytest.approx(40 * 3 + 10 * 6 + 20 * 50)
