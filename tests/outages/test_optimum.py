"""On every road, a secure plan is as cheap as the best of all plans."""

import json
import os

import pytest

import lspc
from tests import roads
from tests.grids import GARVER
from tests.outages.oracle import solved
from tests.studies.test_optimum import assert_optimal, assert_priced

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 5)))
ROADS = {
    "solver": roads.SOLVER,
    "solver and planner": roads.SOLVER + roads.HELPED,
    "Benders": roads.BENDERS + roads.TREE_ALONE,
    "large, in groups": roads.BENDERS + roads.LARGE + roads.GROUPED,
}


@pytest.fixture(params=ROADS)
def road(request, monkeypatch):
    roads.take(ROADS[request.param], monkeypatch)


@pytest.mark.parametrize("seed", sorted({*SEEDS, 50}))  # 50 has a line of infinite weight.
def test_random_grids(seed, monkeypatch):
    grid, costs = solved(seed)
    assert_priced(grid, costs)
    assert_optimal(grid, costs, formulation="plain")
    for settings in ROADS.values():
        with monkeypatch.context() as patch:
            roads.take(settings, patch)
            assert_optimal(grid, costs)


@pytest.mark.parametrize("name", ["outage_detour", "outage_island", "study_corrective"])
def test_shared_cases(shared, road, name):
    case = shared / "cases" / name
    plan = lspc.solve(lspc.read_grid(case), gap=0)
    expected = json.loads((case / "expected.json").read_text())["objective"]
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(expected))


@pytest.mark.parametrize(
    ("security", "factor", "cost"),
    [("preventive", 1, 180), ("preventive", 1.2, 160), ("corrective", 1.2, 160)],
)
def test_garver(security, factor, cost):
    plan = lspc.solve(lspc.read_grid(GARVER), security=security, emergency_factor=factor)
    assert (plan.status, plan.objective) == ("optimal", cost)


@pytest.mark.parametrize(("factor", "cost"), [(1, 298), (1.2, 250)])
def test_garver_with_fixed_generation(shared, factor, cost):
    grid = lspc.read_grid(shared / "cases/garver6_fixed")
    plan = lspc.solve(grid, security="preventive", emergency_factor=factor)
    assert (plan.status, plan.objective) == ("optimal", cost)
