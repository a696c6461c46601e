"""The tree on each relaxation, with no solver to finish the proof and no planner to help."""

from contextlib import suppress
from math import inf

import numpy as np
import pytest

import lspc
from lspc.operation.shift_factors import Undetermined
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.problem import Problem
from lspc.planning.search.lower.benders import Benders
from lspc.planning.search.lower.hour import MeanHour
from lspc.planning.search.lower.master import Master
from lspc.planning.search.lower.models import Models, Options
from lspc.planning.search.progress import Finished, Progress
from lspc.planning.search.tree import Root, Tree
from tests.grids import GARVER
from tests.planning.oracle import solved
from tests.planning.test_optimum import SEEDS


def hour(progress, factors):
    return MeanHour(progress, Models(progress, Options(), progress.problem.mean_hours, factors))


def benders(progress, factors):
    return Benders(progress, factors, Master(progress.problem))


def grown(relaxation, problem, plan):
    """The bound and the best plan's cost at the end."""
    progress = Progress(problem, 0, 0, inf)
    progress.offer(plan)
    with suppress(Finished):
        relaxed = relaxation(progress, CandidateFactors(problem))
        tree = Tree(progress, relaxed, Root(progress, relaxed), None)
        while tree.is_due:
            tree.step()
    return [cost * problem.units.cost for cost in (progress.bound, progress.cost)]


@pytest.mark.parametrize("relaxation", [hour, benders])
@pytest.mark.parametrize("seed", range(2 * len(SEEDS)))
def test_it_proves_the_optimum_from_the_worst_plan(seed, relaxation):
    grid, costs = solved(seed)
    feasible = sorted((cost, plan) for plan, cost in costs.items() if cost < inf)
    try:
        problem = Problem(grid, lspc.compute_bounds(grid))
        is_finite = np.isfinite(CandidateFactors(problem).most_turn).all()
    except (lspc.InputError, Undetermined):
        pytest.skip("it has no shift factors")
    if not (feasible and len(problem.assets) and problem.disjuncts.are_bounded and is_finite):
        pytest.skip("there is no tree")
    (best, _), (_, worst) = feasible[0], feasible[-1]
    bound, cost = grown(relaxation, problem, np.array(worst)[problem.candidates])
    assert [min(bound, cost), cost] == pytest.approx([best, best], rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("relaxation", [hour, benders])
def test_it_proves_garver_s_optimum_from_a_plan_that_builds_everything(relaxation):
    grid = lspc.read_grid(GARVER)
    problem = Problem(grid, lspc.compute_bounds(grid))
    assert grown(relaxation, problem, problem.disjuncts.most) == pytest.approx([110, 110])
