"""Each road of the search that storage may take, and `check`, against every plan."""

import os

import pytest

import lspc
from lspc.operation import scheduling
from lspc.planning.search.lower import master
from tests import roads
from tests.limits.test_optimum import assert_checked, assert_no_false_cut
from tests.projects.test_optimum import ROADS, assert_optimal
from tests.storage.oracle import solved

SEEDS = range(*map(int, os.environ.get("LSPC_SEEDS", "4").split(":")))
ONE_AT_A_TIME = [(scheduling, "_AT_ONCE", 1)]
GROUPED = [*ROADS["groups, with the tree alone"], (master, "TIED_CLUSTERS", 1)]
PIECES = [*ROADS["groups, with the tree alone"], *roads.PIECES]


@pytest.mark.parametrize("seed", SEEDS)
def test_each_road_finds_the_best_plan(seed, monkeypatch):
    roads.take(ONE_AT_A_TIME, monkeypatch)
    study, costs = solved(seed)
    assert_checked(study, costs, seed)
    for road in (ROADS["solver"], ROADS["helped"], ROADS["benders"], GROUPED, PIECES):
        with monkeypatch.context() as patch:
            roads.take(road, patch)
            assert_optimal(lspc.solve(study.grid, gap=1e-6), study, costs)
    assert_optimal(lspc.solve(study.grid, gap=1e-6, formulation="plain"), study, costs)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("road", [GROUPED, PIECES, []], ids=["mean block", "pieces", "each block"])
def test_no_cut_is_above_what_any_plan_costs(seed, road, monkeypatch):
    roads.take(road, monkeypatch)
    assert_no_false_cut(*solved(seed))
