"""Each road of the search, and `check`, against every plan, under all the limits at once."""

import os
from math import inf

import numpy as np
import pytest

import lspc
from lspc.grid import grouping
from lspc.grid.periods import Periods
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.problem import Problem
from lspc.planning.search.lower.benders import Benders
from lspc.planning.search.lower.master import Master
from lspc.planning.search.progress import Progress
from tests import roads
from tests.limits.grids import random_limits
from tests.projects.oracle import solved
from tests.projects.test_optimum import ROADS, assert_optimal, near

SEEDS = range(*map(int, os.environ.get("LSPC_SEEDS", "9").split(":")))
MIXED_PRICES = [*ROADS["groups, with the tree alone"], (grouping, "BANDS", 1)]


def assert_checked(study, costs, seed):
    """`check` gives the costs of a few of the plans."""
    for plan in [list(costs)[at] for at in np.random.default_rng(seed).permutation(len(costs))[:3]]:
        found = lspc.check(study.grid, study.table_of(plan))
        assert (inf if found.status == "infeasible" else found.objective) == near(costs[plan])


@pytest.mark.parametrize("seed", SEEDS)
def test_each_road_finds_the_best_plan(seed):
    study, costs = solved(seed, random_limits)
    assert_checked(study, costs, seed)
    for road in (*ROADS.values(), MIXED_PRICES):
        with pytest.MonkeyPatch.context() as monkeypatch:
            roads.take(road, monkeypatch)
            assert_optimal(lspc.solve(study.grid, gap=1e-6), study, costs)
    method = ["exact", "lspc", "lpp", "gamma"][seed % 4]
    plain = lspc.solve(study.grid, gap=1e-6, formulation="plain", method=method)
    assert_optimal(plain, study, costs)


def assert_no_false_cut(study, costs):
    """A search could end on the best plan by luck, with cuts that are false elsewhere."""
    problem = Problem(study.grid, lspc.compute_bounds(study.grid))
    plans = {p: problem.assets.plan_of(np.array(p).T) for p in costs if costs[p] < inf}
    progress, master = Progress(problem, 0, 0, inf), Master(problem)
    assert progress.bound * problem.units.cost <= min(costs.values(), default=inf) + 1e-4
    if not plans or not problem.disjuncts.are_bounded:
        return
    benders = Benders(progress, CandidateFactors(problem), master)
    benders.root()
    for plan, counts in list(plans.items())[::3]:
        assert benders.price(counts, sharp=True).cost * problem.units.cost <= costs[plan] + 1e-3
    for plan, counts in plans.items():
        if master.rules.allow(counts):
            bound = master.solve(problem.disjuncts.between(counts, counts))[0]
            assert bound * problem.units.cost <= costs[plan] + 1e-3


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("road", [MIXED_PRICES, []], ids=["one group", "each period"])
def test_no_cut_is_above_what_any_plan_costs(seed, road, monkeypatch):
    roads.take(road, monkeypatch)
    assert_no_false_cut(*solved(seed, random_limits))


def test_the_mean_of_two_prices_would_be_no_bound():
    """Each hour has one unit that costs nothing, but the mean hour has none."""
    grid = lspc.Grid(
        buses={"bus": ["a", "b"], "demand_mw": [0, 100]},
        generators={"id": ["early", "late"], "bus": "b", "max_mw": 100},
        corridors={"from_bus": ["a"], "to_bus": "b", "existing": 0, "max_new": 1}
        | {"reactance_pu": 0.1, "capacity_mw": 100, "cost": 1},
        running_costs={"point": ["morning", "evening"], "early": [0, 50], "late": [50, 0]},
    )
    assert Periods(grid).conditions().price.mean(axis=0).tolist() == [25, 25]
    assert Progress(Problem(grid, lspc.compute_bounds(grid)), 0, 0, inf).bound == 0
    assert lspc.solve(grid).lower_bound == 0
