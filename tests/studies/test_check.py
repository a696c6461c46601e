"""A given plan: what it costs, what each project is worth, and what is wrong with it."""

import json
import shutil

import pandas as pd
import pytest

import lspc
from lspc.ingest import write_grid
from tests.grids import GARVER, VALLEY

valley = lspc.read_grid(VALLEY)
PLAN = pd.DataFrame({"id": ["ridge-mill", "cable"], "circuits": [2, 1], "stage": ["2030", "2035"]})


def test_the_plan_that_solve_writes_checks_out_and_harms_no_case(cli, tmp_path):
    case = shutil.copytree(VALLEY, tmp_path / "valley")
    solved = json.loads(cli("solve", case, "--json", "--out", case).stdout)
    checked = json.loads(cli("check", case, "--plan", case / "build.csv", "--json").stdout)
    assert checked["objective"] == pytest.approx(solved["objective"])
    assert (checked["build"], checked["verified"]) == (solved["build"], True)
    assert lspc.read_grid(case) == valley


def test_the_tables_add_up_to_the_objective():
    plan = lspc.check(valley, PLAN)
    stages = plan.stages.set_index("stage")
    running = plan.points.eval("hours * cost").groupby(plan.points["stage"]).sum()
    paid = plan.build.groupby("stage")["cost"].sum()
    total = running @ stages["operation_weight"] + paid @ stages["investment_weight"]
    assert plan.objective == pytest.approx(total)
    assert plan.shed_mwh == pytest.approx(plan.points.eval("hours * shed_mw").sum())
    dearest = plan.points.loc[plan.points["cost"].idxmax()]
    assert (plan.point, plan.stage) == (dearest["point"], dearest["stage"])


def test_the_year_s_loadings_are_those_of_its_points():
    year = lspc.check(valley, PLAN).corridors.query("stage == '2035'").set_index("id")
    hours = valley.points.set_index("point")["hours"]
    flows = {p: lspc.check(valley, PLAN, point=p).flows.set_index("id") for p in hours.index}
    loading = pd.DataFrame({point: table["loading"] for point, table in flows.items()})
    assert year["max_loading"].to_dict() == pytest.approx(loading.max(axis=1).to_dict())
    assert year["hours_at_limit"].to_dict() == ((loading > 0.99999) @ hours).to_dict()


def test_a_project_s_benefit_is_what_the_plan_loses_without_it():
    whole = lspc.check(valley, PLAN, benefits=True)
    for row in whole.benefits.itertuples():
        without = lspc.check(valley, PLAN[PLAN["id"] != row.id])
        assert row.net_benefit == pytest.approx(without.objective - whole.objective)
        assert row.cost == pytest.approx(whole.investment_cost - without.investment_cost)
    assert whole.benefits["id"].tolist() == PLAN["id"].tolist()


def test_a_project_without_which_load_is_lost_is_essential():
    garver = lspc.read_grid(GARVER)
    assert lspc.check(garver, lspc.solve(garver), benefits=True).benefits["essential"].all()


def test_a_plan_that_fails_exits_with_1_and_names_the_worst_point(cli, tmp_path):
    demand = valley.demand.assign(works=valley.demand["works"] + 400 * (valley.demand.index == 4))
    write_grid(valley.replace(shed_cost=None, demand=demand), tmp_path / "case")
    text = cli("check", tmp_path / "case", exit_code=1).stdout
    assert "'spring noon'" in text.splitlines()[0]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("mill-works,1,2030", "is not one of the candidates"),
        ("ridge-mill,3,2030", "past its max_new of 2"),
        ("ridge-mill,1.5,2030", "whole number"),
        ("ridge-mill,1,2040", "is not one of the stages"),
        ("lake-town,1,2030", "first_stage"),
    ],
)
def test_a_plan_that_the_grid_does_not_offer_is_refused(cli, tmp_path, row, cause):
    (tmp_path / "plan.csv").write_text(f"id,circuits,stage\ncable,1,2030\n{row}\n")
    message = cli("check", VALLEY, "--plan", tmp_path / "plan.csv", exit_code=2).stderr
    assert cause in message
    assert "plan.csv, line 3" in message


def test_an_unknown_point_is_refused():
    with pytest.raises(lspc.InputError, match="no point 'dawn'"):
        lspc.check(valley, point="dawn")
