"""Published optima, and cases on which a careless big-M goes wrong."""

import json

import pytest

import lspc
from tests.grids import GARVER

QUICK = ["stiff3", "newbus4", "chain8", "garver6", "garver6_fixed"]


def test_garver():
    plan = lspc.solve(lspc.read_grid(GARVER))
    assert (plan.status, plan.objective, plan.gap) == ("optimal", 110, 0)
    assert plan.build[["id", "circuits"]].to_numpy().tolist() == [["3-5", 1], ["4-6", 3]]


def expected(case):
    return json.loads((case / "expected.json").read_text()).get("investment_cost")


def test_every_known_investment(shared):
    cases = [path.parent for path in sorted(shared.glob("cases/*/expected.json"))]
    known = {case.name: cost for case in cases if (cost := expected(case)) is not None}
    assert {"ieee24", "south46", "south46_fixed", *QUICK} <= set(known)
    plans = {name: lspc.solve(lspc.read_grid(shared / "cases" / name)) for name in known}
    assert {name: plan.investment_cost for name, plan in plans.items()} == known
    assert {plan.status for plan in plans.values()} == {"optimal"}


@pytest.mark.parametrize("name", QUICK[:4])
@pytest.mark.parametrize(
    "options",
    [{"formulation": "plain"}, {"method": "lspc"}, {"solver": "scip"}, {"solver": "cp-sat"}],
    ids=str,
)
def test_other_ways_to_the_same_investment(shared, name, options):
    case = shared / "cases" / name
    plan = lspc.solve(lspc.read_grid(case), **options)
    assert (plan.status, plan.investment_cost) == ("optimal", expected(case))


@pytest.mark.parametrize(("name", "investment"), [("case3_tnep.m", 2), ("case5_tnep.m", 1)])
def test_powermodels(shared, cli, name, investment):
    case = shared / "formats" / "powermodels" / name
    plan = json.loads(cli("solve", case, "--sigma", 0, "--json").stdout)
    assert (plan["status"], plan["investment_cost"]) == ("optimal", investment)


def test_a_regional_grid_gets_a_verified_plan(shared):
    plan = lspc.solve(lspc.read_grid(shared / "cases" / "texas6717"), gap=0.1)
    assert (plan.status, plan.verified) == ("optimal", True)
    assert plan.lower_bound < 11.85e6 < plan.objective  # the optimum is from 11.85 to 11.91 million
    assert plan.flows["loading"].max() == pytest.approx(1, abs=1e-5)
