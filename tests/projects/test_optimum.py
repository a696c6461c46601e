"""Each road of the search, and `check`, against every legal plan."""

import os
from math import inf

import numpy as np
import pytest

import lspc
from tests import roads
from tests.projects.oracle import solved

SEEDS = range(*map(int, os.environ.get("LSPC_SEEDS", "16").split(":")))
ROADS = {
    "default": [],
    "solver": roads.SOLVER,
    "helped": [*roads.SOLVER, *roads.HELPED],
    "benders": [*roads.HELPED, *roads.BENDERS],
    "groups, with the tree alone": [
        *roads.HELPED,
        *roads.BENDERS,
        *roads.GROUPED,
        *roads.TREE_ALONE,
    ],
    "mean hour": roads.MEAN_HOUR,
    "mean hour, with the tree alone": [*roads.MEAN_HOUR, *roads.TREE_ALONE],
}


def near(cost):
    return pytest.approx(cost, rel=1e-5, abs=1e-4)


def assert_optimal(plan, study, costs):
    if (least := min(costs.values(), default=inf)) == inf:
        assert plan.status == "infeasible"
        assert plan.message.startswith("the rules cannot all be kept") == (not costs)
    else:
        assert (plan.status, plan.objective) == ("optimal", near(least))
        assert costs[study.plan_of(plan.build)] == near(least)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_road_finds_the_best_legal_plan(seed):
    study, costs = solved(seed)
    for road in ROADS.values():
        with pytest.MonkeyPatch.context() as monkeypatch:
            roads.take(road, monkeypatch)
            assert_optimal(lspc.solve(study.grid, gap=1e-6), study, costs)
    method = ["exact", "lspc", "lpp", "gamma"][seed % 4]
    plain = lspc.solve(
        study.grid, gap=1e-6, formulation="plain", method=method, path_inequalities=True
    )
    assert_optimal(plain, study, costs)

    every = list(study.plans())
    rng = np.random.default_rng(seed)
    for at in rng.permutation(len(every))[:6]:
        if every[at] not in costs:
            with pytest.raises(lspc.InputError, match=r"breaks the rule|first_stage"):
                lspc.check(study.grid, study.table_of(every[at]))
    for plan in [list(costs)[at] for at in rng.permutation(len(costs))[:3]]:
        found = lspc.check(study.grid, study.table_of(plan)).objective
        assert (inf if found is None else found) == near(costs[plan])
