"""On every road, a study's plan is as cheap as the best of all plans."""

import json
import logging
import os
from math import inf

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.problem import Problem
from lspc.planning.search.lower import models
from lspc.planning.search.progress import Progress
from lspc.solvers.jobs import Settings, run
from tests import roads
from tests.grids import GARVER, candidate, line, make_grid
from tests.studies.oracle import solved

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 8)))
ROADS = {
    "solver": roads.SOLVER,
    "Benders": roads.BENDERS + roads.CHUNKED + roads.TREE_ALONE,
    "in groups": roads.BENDERS + roads.GROUPED,
    "mean hour": roads.MEAN_HOUR,
}


@pytest.fixture(params=ROADS)
def road(request, monkeypatch):
    roads.take(ROADS[request.param], monkeypatch)


def assert_optimal(grid, costs, **options):
    try:
        plan = lspc.solve(grid, gap=0, **options)
    except lspc.InputError as error:
        pytest.skip(f"no finite bound: {error}")
    if (best := min(costs.values())) == inf:
        assert plan.status == "infeasible"
    else:
        assert (plan.status, plan.verified) == ("optimal", True)
        assert plan.objective == pytest.approx(best, rel=1e-6, abs=1e-4)
        assert lspc.check(grid, plan).objective == pytest.approx(plan.objective)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_studies(seed, road):
    assert_optimal(*solved(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_random_studies_by_the_textbook_model(seed):
    assert_optimal(*solved(seed), formulation="plain")


@pytest.mark.parametrize("seed", SEEDS)
def test_check_prices_any_plan(seed):
    assert_priced(*solved(seed))


def assert_priced(grid, costs):
    ids, stages = [*grid.corridors["id"], *grid.links["id"]], list(grid.stages["stage"]) or [""]
    for plan in list(costs)[:: -(-len(costs) // 5)]:
        added = pd.DataFrame(np.diff(plan, prepend=0), pd.Index(ids, name="id"), stages)
        table = added.reset_index().melt("id", var_name="stage", value_name="circuits")
        found = lspc.check(grid, table[table["circuits"] > 0])
        expected = None if costs[plan] == inf else pytest.approx(costs[plan], rel=1e-6, abs=1e-4)
        assert (found.objective, found.status == "infeasible") == (expected, costs[plan] == inf)


@pytest.mark.parametrize("name", ["study_points", "study_stages", "study_link"])
def test_shared_studies(shared, road, name):
    case = shared / "cases" / name
    plan = lspc.solve(lspc.read_grid(case), gap=0)
    expected = json.loads((case / "expected.json").read_text())["objective"]
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(expected))


def test_points_that_no_plan_serves_are_named(road):
    demand = {"point": ["night", "noon", "frost"], "b": [10, 55, 70]}
    grid = make_grid([candidate("a", "b", capacity=50)], {"b": 1}, {"a": 100})
    plan = lspc.solve(grid.replace(demand=pd.DataFrame(demand)))
    assert plan.status == "infeasible"
    assert "'frost'" in plan.message
    rows = plan.shortfall[["point", "bus", "unserved_mw"]].to_numpy().tolist()
    assert rows == [["frost", "b", pytest.approx(20)], ["noon", "b", pytest.approx(5)]]


def test_an_unrated_line_s_bound_holds_at_every_point(road):
    lines = [line("a", "b", x=0.5, capacity=np.nan), line("b", "c", capacity=np.nan)]
    grid = make_grid([*lines, candidate("a", "c", x=0.01)], {"c": 1}, {"a": 1})
    high = pd.DataFrame({"point": ["low", "high"], "c": [1, 900]})
    supply = high.rename(columns={"c": grid.generators["id"][0]})
    assert lspc.solve(grid.replace(demand=high, availability=supply)).objective == 0


def test_a_link_may_run_both_ways_in_the_mean_hour(monkeypatch):
    """Each hour loses a tenth of its flow, so their mean loses power with no flow at all."""
    monkeypatch.setattr(models, "MANY_LINES", -1)
    monkeypatch.setattr(models, "BUSES_PER_INJECTION", 0)
    points = ["east", "west"]
    grid = make_grid([line("a", "c"), candidate("a", "c")], {"a": 1, "b": 1}).replace(
        generators={"bus": ["a", "b"], "min_mw": 100, "max_mw": 100},
        links=[{"from_bus": "a", "to_bus": "b", "min_mw": -100, "max_mw": 100, "loss_factor": 0.1}],
        demand=pd.DataFrame({"point": points, "a": [0, 90], "b": [90, 0]}),
        availability=pd.DataFrame({"point": points, "Ga": [100, 0], "Gb": [0, 100]}),
    )
    problem = Problem(grid, lspc.compute_bounds(grid))
    progress, factors = Progress(problem, 0, 0, inf), CandidateFactors(problem)
    mean = models.Models(progress, models.Options(), problem.mean_hours, factors)
    assert run(mean.whole().program, Settings(), lambda: None).bound == lspc.check(grid).objective


def test_points_that_are_all_alike_cost_what_one_does(monkeypatch):
    roads.take(roads.GROUPED, monkeypatch)
    points = pd.DataFrame({"point": [f"p{i}" for i in range(40)]})
    assert lspc.solve(lspc.read_grid(GARVER).replace(points=points)).objective == 110


def test_a_mean_hour_that_hides_the_peak_gives_way_to_groups(monkeypatch, caplog):
    roads.take(roads.MEAN_HOUR, monkeypatch)
    monkeypatch.setattr(logging.getLogger("lspc"), "propagate", True)
    lines = [line("a", "b", capacity=50), candidate("a", "b", capacity=50, max_new=9, cost=5)]
    grid = make_grid(lines, {"b": 1}, {"a": 500}, shed_cost=1)
    demand = pd.DataFrame({"point": list("wxyz"), "b": [0, 0, 0, 190]})
    with caplog.at_level(logging.DEBUG, "lspc"):
        plan = lspc.solve(grid.replace(demand=demand), gap=0)
    assert (plan.status, plan.objective) == ("optimal", pytest.approx(15))
    mean, groups = dict.fromkeys(text for text in caplog.messages if "lower bound" in text)
    assert ("mean hour" in mean, "groups" in groups) == (True, True)


def test_a_year_of_hours_is_proven(shared):
    plan = lspc.solve(lspc.read_grid(shared / "cases" / "rts_year"), gap=0.03)
    assert (plan.status, len(plan.points), plan.points["served"].all()) == ("optimal", 8784, True)
    assert plan.lower_bound < 403.42e6  # the cost of the best plan known
    assert plan.objective > 401e6
