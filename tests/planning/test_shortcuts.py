"""Each shortcut alone: none may lose a plan that it is meant to keep."""

from math import inf
from time import monotonic

import numpy as np
import pytest

import lspc
from lspc.operation.shift_factors import Undetermined
from lspc.operation.watchlist import Watchlist
from lspc.planning.model.bridges import with_bridges_settled
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.formulation import expansion_model
from lspc.planning.model.problem import Problem
from lspc.planning.search.lower.hour_lp import HourLP
from lspc.planning.search.lower.models import Models, Options
from lspc.planning.search.lower.tightening import tightened
from lspc.planning.search.progress import Progress, Verified
from lspc.solvers.jobs import Settings, run
from tests.grids import GARVER, candidate, line, make_grid
from tests.planning.oracle import solved
from tests.planning.test_optimum import SEEDS


def relaxation_of(grid):
    problem = Problem(grid, lspc.compute_bounds(grid), verbatim=True)
    progress = Progress(problem, 0, monotonic(), inf)
    progress.bound = -inf  # so that nothing counts as proven
    models = Models(progress, Options(plain=True), problem.hours(), CandidateFactors(problem))
    models.watchlist = Watchlist(problem.lines)
    return HourLP(progress, models, problem.disjuncts)


def again(relaxation, disjuncts=None):
    return HourLP(relaxation.progress, relaxation.models, disjuncts or relaxation.disjuncts)


@pytest.fixture(params=SEEDS)
def case(request):
    """A relaxation, and the cost of each plan that can run, by its circuits in each candidate."""
    grid, costs = solved(request.param)
    try:
        relaxation = relaxation_of(grid)
    except (lspc.InputError, Undetermined):
        pytest.skip("no finite bound, or no shift factors")
    problem = relaxation.problem
    plans = {tuple(np.array(p)[problem.candidates]): c for p, c in costs.items() if c < inf}
    if not plans:
        pytest.skip("no plan")
    return relaxation, plans


def cost_within(problem, disjuncts, circuits):
    """What one plan costs if its flows must keep to these disjuncts' ranges."""
    circuits = np.array(circuits)
    disjuncts = disjuncts.only(disjuncts.between(circuits, circuits))
    if len(disjuncts) < len(circuits):
        return inf
    model = expansion_model(problem, problem.hours(), disjuncts, np.arange(len(problem.lines)))
    return run(model.program.relaxed(), Settings(), lambda: None).bound


def test_the_relaxation_prices_each_plan_as_a_full_dispatch_does(case):
    relaxation, plans = case
    assert relaxation.solve().cost <= min(plans.values()) + 1e-5
    for circuits, cost in plans.items():
        point = relaxation.evaluate(np.array(circuits))
        if point and point.feasible:
            assert point.cost == pytest.approx(cost, rel=1e-6, abs=1e-4)


def test_bridges_keep_every_plan(case):
    relaxation, plans = case
    disjuncts = with_bridges_settled(relaxation.problem, *relaxation.models.hours)
    for circuits, cost in list(plans.items())[:12]:
        assert cost_within(relaxation.problem, disjuncts, circuits) == pytest.approx(cost, abs=1e-4)


def test_cuts_keep_the_optimum(case):
    relaxation, plans = case
    cuts, disjuncts = relaxation.models.cuts, relaxation.disjuncts
    for _ in range(3):
        cuts.separate(disjuncts, relaxation.solve().chosen)
        relaxation = again(relaxation)
    model = expansion_model(
        relaxation.problem,
        relaxation.models.hours,
        disjuncts,
        np.arange(len(relaxation.problem.lines)),
        rules=cuts.rules,
    )
    found = run(model.program, Settings(), lambda: None)
    assert found.bound == pytest.approx(min(plans.values()), rel=1e-6, abs=1e-4)


def test_tightening_keeps_every_plan_below_the_cutoff(case):
    relaxation, plans = case
    cheapest = sorted(plans, key=plans.get)[:3]
    relaxation.progress.best = Verified(plans[cheapest[-1]] + 0.01, None, None)
    for _ in range(3):
        relaxation = again(relaxation, tightened(relaxation, relaxation.solve()))
    for circuits in cheapest:
        if again(relaxation, relaxation.problem.disjuncts).evaluate(np.array(circuits)):
            cost = cost_within(relaxation.problem, relaxation.disjuncts, circuits)
            assert cost == pytest.approx(plans[circuits], abs=1e-4)


def test_cuts_raise_the_bound():
    relaxation = relaxation_of(lspc.read_grid(GARVER))
    root = relaxation.solve()
    assert relaxation.models.cuts.separate(relaxation.disjuncts, root.chosen)
    assert root.cost + 1 < again(relaxation).solve().cost <= 110 + 1e-6


def test_tightening_removes_the_disjuncts_that_cost_too_much():
    relaxation = relaxation_of(lspc.read_grid(GARVER))
    relaxation.progress.best = Verified(111, None, None)
    assert len(tightened(relaxation, relaxation.solve())) < len(relaxation.disjuncts)


def test_a_bridge_to_a_load_must_be_built_and_carries_just_that_load():
    grid = make_grid([line("a", "b"), candidate("b", "c", 3, capacity=50)], {"c": 80}, {"a": 200})
    problem = Problem(grid, lspc.compute_bounds(grid), verbatim=True)
    disjuncts = with_bridges_settled(problem, *problem.hours())
    assert disjuncts.circuits.tolist() == [2, 3]
    assert disjuncts.low == pytest.approx([40, 80 / 3])
    assert disjuncts.high == pytest.approx(disjuncts.low)
