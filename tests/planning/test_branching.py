"""Branch and tighten on its own, with no solver to finish the proof for it."""

from contextlib import suppress
from math import inf

import numpy as np
import pytest

import lspc
from lspc.operation.shift_factors import Undetermined
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.problem import Problem
from lspc.planning.search.branching import Tree
from lspc.planning.search.models import Models, Options
from lspc.planning.search.progress import Finished, Progress
from lspc.planning.search.relaxation import Relaxation
from tests.grids import GARVER
from tests.planning.oracle import solved
from tests.planning.test_optimum import SEEDS


def bounds_on_the_way(problem, plan):
    progress = Progress(problem, 0, 0, inf)
    progress.offer(plan)
    models = Models(problem, Options(), problem.mean_hours)
    models.factors = CandidateFactors(problem)
    with suppress(Finished):
        relaxation = Relaxation(progress, models, problem.disjuncts)
        tree = Tree(relaxation, relaxation.solve())
        while tree.is_open:
            tree.step()
            yield progress.bound * problem.units.cost


@pytest.mark.parametrize("seed", range(2 * len(SEEDS)))
def test_no_bound_passes_the_optimum(seed):
    grid, costs = solved(seed)
    feasible = sorted((cost, plan) for plan, cost in costs.items() if cost < inf)
    try:
        problem = Problem(grid, lspc.compute_bounds(grid))
        CandidateFactors(problem)
    except (lspc.InputError, Undetermined):
        pytest.skip("it has no shift factors")
    if not feasible or not len(problem.projects) or not problem.disjuncts.are_bounded:
        pytest.skip("there is no tree")
    (best, _), (_, worst) = feasible[0], feasible[-1]
    found = list(bounds_on_the_way(problem, np.array(worst)[problem.candidates]))
    assert max(found, default=-inf) <= best + 1e-6 * abs(best) + 1e-4


def test_it_proves_garver_s_optimum_from_a_plan_that_builds_everything():
    grid = lspc.read_grid(GARVER)
    problem = Problem(grid, lspc.compute_bounds(grid))
    found = list(bounds_on_the_way(problem, problem.disjuncts.most))
    assert found[0] < 105
    assert found[-1] == pytest.approx(110)
