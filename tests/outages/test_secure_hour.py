"""The search for large grids under the preventive rule, on grids where every plan can be tried."""

import os
from functools import partial

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.planning.model.problem import Problem
from lspc.planning.search.lower.hour import MeanHour
from lspc.planning.search.plans.moves import Moves
from lspc.planning.search.progress import NoPlanInSight
from tests import roads
from tests.grids import GARVER, candidate, line, make_grid, random_grid, with_outages
from tests.outages.oracle import running_cost
from tests.studies.oracle import every_plan
from tests.studies.test_optimum import assert_optimal

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 8)))


@pytest.fixture
def trees(monkeypatch):
    """Every grid counts as large. Lists the nodes that the hour's LP solves."""
    roads.take(roads.MEAN_HOUR, monkeypatch)
    nodes, solve = [], MeanHour.solve
    monkeypatch.setattr(MeanHour, "solve", lambda *given: nodes.append(given) or solve(*given))
    return nodes


@pytest.fixture(params=["with the planner", "the tree alone"])
def helped(request, monkeypatch):
    roads.take(roads.TREE_ALONE * (request.param == "the tree alone"), monkeypatch)


def links(rng, buses):
    """One that exists, and a candidate that may be lossy."""
    (a, b), (c, d) = (rng.choice(buses, 2, replace=False) for _ in range(2))
    new = {"existing": 0, "max_new": 1, "cost": 6, "loss_factor": rng.choice([0, 0.05])}
    return [
        {"id": "old", "from_bus": a, "to_bus": b, "min_mw": -8, "max_mw": 12},
        {"id": "new", "from_bus": c, "to_bus": d, "min_mw": -15, "max_mw": 15, **new},
    ]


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
        links=links(rng, ring) if seed % 2 else None,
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


def test_a_move_builds_or_drops_a_whole_route_through_an_idle_bus():
    lines = [line("a", "b", existing=2), candidate("a", "via"), candidate("via", "b")]
    grid = make_grid(lines, {"b": 40}, {"a": 100}, security="preventive")
    problem = Problem(grid, lspc.compute_bounds(grid))
    moves = Moves(problem, problem.disjuncts)
    assert moves.applied(np.array([0, 0]), ((0, 1),)).tolist() == [1, 1]
    assert moves.applied(np.array([1, 1]), ((1, 0),)).tolist() == [0, 0]


def test_a_relaxation_that_wrongly_sees_no_plan_is_overruled(trees, monkeypatch):
    """Building everything fails, since the weak circuit draws more than it can carry."""
    root = MeanHour.root

    def hopeless(hour):
        if hour._models.options.may_give_up and not hour._progress.best:
            raise NoPlanInSight
        return root(hour)

    monkeypatch.setattr(MeanHour, "root", hopeless)
    lines = [line("a", "b"), candidate("a", "b"), candidate("a", "b", x=0.01, capacity=1, cost=1)]
    plan = lspc.solve(make_grid(lines, {"b": 80}, {"a": 100}, security="preventive"))
    assert (plan.status, plan.objective) == ("optimal", 10)
