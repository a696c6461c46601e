"""Each road of the search, and `check`, against every plan of lines and plants."""

import os

import pytest

import lspc
from tests import roads
from tests.limits.test_optimum import MIXED_PRICES, assert_checked, assert_no_false_cut
from tests.plants.oracle import solved
from tests.projects.test_optimum import ROADS, assert_optimal

SEEDS = range(*map(int, os.environ.get("LSPC_SEEDS", "4").split(":")))


@pytest.mark.parametrize("seed", SEEDS)
def test_each_road_finds_the_best_plan(seed):
    study, costs = solved(seed)
    assert_checked(study, costs, seed)
    for road in (*ROADS.values(), MIXED_PRICES):
        with pytest.MonkeyPatch.context() as monkeypatch:
            roads.take(road, monkeypatch)
            assert_optimal(lspc.solve(study.grid, gap=1e-6), study, costs)
    assert_optimal(lspc.solve(study.grid, gap=1e-6, formulation="plain"), study, costs)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("road", [MIXED_PRICES, []], ids=["one group", "each period"])
def test_no_cut_is_above_what_any_plan_costs(seed, road, monkeypatch):
    roads.take(road, monkeypatch)
    assert_no_false_cut(*solved(seed))
