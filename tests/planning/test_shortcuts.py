"""Each shortcut alone: none may lose a plan that it is meant to keep."""

from math import inf
from time import monotonic

import numpy as np
import pytest

import lspc
from lspc.planning.bridges import with_bridges_settled
from lspc.planning.formulation import hull_model
from lspc.planning.models import Models, Options
from lspc.planning.problem import Problem
from lspc.planning.progress import Progress, Verified
from lspc.planning.relaxation import Relaxation
from lspc.planning.shift_factors import ShiftFactors, Undetermined
from lspc.planning.solvers import Settings, run
from lspc.planning.tightening import tightened
from lspc.planning.watchlist import Watchlist
from tests.grids import GARVER, candidate, line, make_grid
from tests.planning.oracle import solved
from tests.planning.test_optimum import SEEDS


def relaxation_of(grid):
    problem = Problem(grid, lspc.compute_bounds(grid), verbatim=True)
    progress = Progress(problem, 0, monotonic(), inf)
    progress.bound = -inf  # so that nothing counts as proven
    models = Models(problem, Options())
    models.factors, models.watchlist = ShiftFactors(problem), Watchlist(problem)
    return Relaxation(progress, models, problem.states)


def again(relaxation, states=None):
    return Relaxation(relaxation.progress, relaxation.models, states or relaxation.states)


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


def cost_within(problem, states, circuits):
    """What one plan costs if its flows must keep to these states' ranges."""
    circuits = np.array(circuits)
    states = states.only(states.between(circuits, circuits))
    if len(states) < len(circuits):
        return inf
    model = hull_model(problem, states, np.arange(len(problem.lines)))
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
    states = with_bridges_settled(relaxation.problem)
    for circuits, cost in list(plans.items())[:12]:
        assert cost_within(relaxation.problem, states, circuits) == pytest.approx(cost, abs=1e-4)


def test_cuts_keep_the_optimum(case):
    relaxation, plans = case
    cuts, states = relaxation.models.cuts, relaxation.states
    for _ in range(3):
        cuts.separate(states, relaxation.solve().chosen)
        relaxation = again(relaxation)
    model = hull_model(relaxation.problem, states, np.arange(len(relaxation.problem.lines)))
    cuts.add_to(model.program, model.corridors)
    found = run(model.program, Settings(), lambda: None)
    assert found.bound == pytest.approx(min(plans.values()), rel=1e-6, abs=1e-4)


def test_tightening_keeps_every_plan_below_the_cutoff(case):
    relaxation, plans = case
    cheapest = sorted(plans, key=plans.get)[:3]
    relaxation.progress.best = Verified(plans[cheapest[-1]] + 0.01, None, None, None)
    for _ in range(3):
        relaxation = again(relaxation, tightened(relaxation, relaxation.solve()))
    for circuits in cheapest:
        if again(relaxation, relaxation.problem.states).evaluate(np.array(circuits)):
            cost = cost_within(relaxation.problem, relaxation.states, circuits)
            assert cost == pytest.approx(plans[circuits], abs=1e-4)


def test_cuts_raise_the_bound():
    relaxation = relaxation_of(lspc.read_grid(GARVER))
    root = relaxation.solve()
    assert relaxation.models.cuts.separate(relaxation.states, root.chosen)
    assert root.cost + 1 < again(relaxation).solve().cost <= 110 + 1e-6


def test_tightening_removes_the_states_that_cost_too_much():
    relaxation = relaxation_of(lspc.read_grid(GARVER))
    relaxation.progress.best = Verified(111, None, None, None)
    assert len(tightened(relaxation, relaxation.solve())) < len(relaxation.states)


def test_a_bridge_to_a_load_must_be_built_and_carries_just_that_load():
    grid = make_grid([line("a", "b"), candidate("b", "c", 3, capacity=50)], {"c": 80}, {"a": 200})
    states = with_bridges_settled(Problem(grid, lspc.compute_bounds(grid), verbatim=True))
    assert states.circuits.tolist() == [2, 3]
    assert states.low == pytest.approx([40, 80 / 3])
    assert states.high == pytest.approx(states.low)
