"""The search for large grids under the preventive rule, on grids where every plan can be tried."""

import os
from functools import partial
from math import inf

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.factor_ranges import FactorRanges
from lspc.planning.model.problem import Problem
from lspc.planning.search import models, secure_hour, strategy
from lspc.planning.search.heuristics import descend
from lspc.planning.search.progress import Progress
from tests.grids import GARVER, candidate, line, make_grid, random_grid, with_outages
from tests.outages.oracle import running_cost
from tests.studies.oracle import every_plan
from tests.studies.test_optimum import assert_optimal

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 8)))


@pytest.fixture
def trees(monkeypatch):
    """Every grid counts as large. Lists the trees that are grown."""
    monkeypatch.setattr(strategy, "SMALL_STUDY", 0)
    monkeypatch.setattr(strategy, "MEAN_SUFFICES", inf)
    monkeypatch.setattr(models, "MANY_LINES", -1)
    grown, tree = [], secure_hour.Splitter
    monkeypatch.setattr(secure_hour, "Splitter", lambda root: grown.append(root) or tree(root))
    return grown


@pytest.fixture(params=["with descents", "the tree alone"])
def helped(request, monkeypatch):
    """A descent soon finds the best plan of so small a grid, which would hide a wrong bound."""
    if request.param == "the tree alone":
        monkeypatch.setattr(secure_hour.SecureHour, "_improve", lambda *_: None)


def meshed(seed):
    """A random grid with a ring through most buses, so that outages move flows about."""
    grid = with_outages(random_grid(seed, most_buses=6, most_candidates=4), seed)
    rng, lines, ring = np.random.default_rng([seed, 3]), grid.corridors, grid.buses["bus"][1:]
    x = lines["reactance_pu"].where(lines["max_new"] == 0, lines["reactance_pu"].abs() + 0.01)
    more = [
        line(a, b, x=rng.uniform(0.1, 0.5), capacity=rng.integers(15, 50))
        for a, b in zip(ring, np.roll(ring, 1), strict=True)
    ]
    corridors = pd.concat([lines.assign(reactance_pu=x), pd.DataFrame(more)], ignore_index=True)
    points = {"point": ["low", "high"][: 1 + (seed % 4 == 3)]}
    demand = points | {ring.iloc[0]: [20, 70][: len(points["point"])]}
    return grid.replace(
        corridors=corridors,
        generators=grid.generators.assign(min_mw=0),
        links=None,
        points=points,
        demand=demand,
        security="preventive",
        shed_cost=4,
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_random_grids(seed, trees, helped):
    grid = meshed(seed)
    assert_optimal(grid, every_plan(grid, partial(running_cost, {})))


def test_garver_with_two_circuits_a_corridor(trees, helped):
    grid = lspc.read_grid(GARVER).replace(security="preventive", emergency_factor=1.2, shed_cost=1)
    is_open = grid.corridors["id"].isin(["2-3", "2-6", "3-5", "4-6", "5-6"])
    grid = grid.replace(corridors=grid.corridors.assign(max_new=2 * is_open))
    plan = lspc.solve(grid, gap=0)
    assert trees
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(lspc.solve(grid, gap=0, formulation="plain").objective)


def test_a_lone_bridge_is_doubled_or_left_out(trees, helped):
    """With one circuit lost, the other must carry all that the new bus sends."""
    lines = [line("a", "b", existing=3), candidate("a", "c", max_new=3, capacity=40, cost=25)]
    grid = make_grid(lines, {"a": 60}, {"c": 100}, security="preventive", shed_cost=2)
    plan = lspc.solve(grid, gap=0)
    assert (plan.objective, plan.build["circuits"].tolist()) == (pytest.approx(75), [3])


def test_the_outages_that_prevent_a_plan_are_named(trees):
    lines = [line("a", "b", capacity=50), candidate("a", "b", capacity=50, id="new")]
    lines += [candidate("a", "b", x=0.01, capacity=1, id="weak")]
    plan = lspc.solve(make_grid(lines, {"b": 80}, {"a": 100}, security="preventive"))
    assert plan.status == "infeasible"
    assert "30 MW" in plan.message
    assert "given the outage of" in plan.message


@pytest.mark.parametrize(("cost", "circuits"), [(5, 1), (500, 0)])
def test_a_descent_builds_or_drops_a_whole_route_through_an_idle_bus(cost, circuits):
    route = [candidate("a", "via", cost=cost), candidate("via", "b", cost=cost)]
    lines = [line("a", "b", existing=2, capacity=30), *route, candidate("via", "b", cost=cost + 1)]
    grid = make_grid(lines, {"b": 40}, {"a": 100}, security="preventive", shed_cost=4)
    problem = Problem(grid, lspc.compute_bounds(grid))
    progress, factors = Progress(problem, 0, 0, inf), CandidateFactors(problem)
    hour = secure_hour.SecureHour(progress, models.Options(), factors, FactorRanges.of(factors))
    start = np.array([1 - circuits, 1 - circuits, 0])
    progress.check = lambda: None
    assert descend(hour._untightened, start).tolist() == [circuits, circuits, 0]


def test_a_relaxation_that_wrongly_sees_no_plan_is_overruled(trees, monkeypatch):
    """Building everything fails, since the weak circuit draws more than it can carry."""
    monkeypatch.setattr(secure_hour.SecureHour, "is_short", True)
    lines = [line("a", "b"), candidate("a", "b"), candidate("a", "b", x=0.01, capacity=1, cost=1)]
    plan = lspc.solve(make_grid(lines, {"b": 80}, {"a": 100}, security="preventive"))
    assert (plan.status, plan.objective) == ("optimal", 10)
