"""The parts of a study's lower bound, each against a plain count."""

from itertools import product
from math import inf

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.grid.grouping import Groups
from lspc.grid.means import Means
from lspc.grid.periods import Periods
from lspc.planning.model.borders import Borders
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.problem import Problem
from lspc.planning.search.lower.benders import Benders
from lspc.planning.search.lower.master import Master
from lspc.planning.search.progress import Progress
from tests.grids import VALLEY, candidate, line, make_grid, random_study


def posed(grid):
    return Problem(grid, lspc.compute_bounds(grid), verbatim=True)


def wind_farm(mw, **settings):
    """Beyond two corridors of up to two circuits each, of 100 MW, with dear power at home."""
    ties = [candidate("farm", bus, max_new=2, capacity=100, cost=300) for bus in "ab"]
    grid = make_grid([line("a", "b", existing=9), *ties], {"a": 400}, {"a": 400, "farm": 400})
    return grid.replace(
        generators=grid.generators.assign(cost_per_mwh=[1, 0]),
        availability=pd.DataFrame({"point": range(len(mw)), "Gfarm": mw}),
        **settings,
    )


@pytest.mark.parametrize("security", ["none", "preventive"])
@pytest.mark.parametrize("share", [0, 0.1, 0.3, 0.55, 0.9, 1])
def test_a_border_lets_through_all_that_whole_circuits_can_carry(security, share):
    mw = np.array([0, 30, 100, 130, 250, 400])
    problem = posed(wind_farm(mw, security=security))
    disjuncts, offers = problem.disjuncts, problem.offers(problem.periods.conditions(), 1)
    chosen = share * disjuncts.mixture(disjuncts.most) + (1 - share) * disjuncts.first
    constant, slope = (part[1] for part in Borders(problem, disjuncts, 0).limits(offers, chosen, 0))
    circuits = np.arange(5)
    carried = np.minimum(mw[:, None], 100 * (circuits - (security != "none")).clip(min=0))
    room = constant + slope * circuits - carried
    assert room.min(axis=1) == pytest.approx(0)


def test_a_third_of_a_circuit_no_longer_carries_most_of_the_wind():
    problem = posed(wind_farm([30] * 19 + [100]))
    progress = Progress(problem, 0, 0, inf)
    root = Benders(progress, CandidateFactors(problem), Master(problem)).root()
    assert root.bound == pytest.approx(300 + 20 * 400 - 19 * 30 - 100, abs=0.01)


def test_the_rules_allow_just_the_plans_that_keep_what_they_build():
    grid = make_grid([line("a", "b"), candidate("a", "b", max_new=2), candidate("b", "c")])
    problem = posed(grid.replace(stages={"stage": ["now", "soon", "late"], "year": [1, 2, 3]}))
    disjuncts, rules = problem.disjuncts, problem.rules
    for plan in map(np.array, product(*map(range, disjuncts.most + 1))):
        assert rules.allow(plan) == (np.diff(plan.reshape(3, 2), axis=0) >= 0).all()
    allowed = disjuncts.between(np.array([0, 0, 1, 0, 0, 0]), np.array([2, 1, 1, 1, 2, 0]))
    fewest, most = disjuncts.extremes(rules.narrowed(disjuncts, allowed))
    assert (fewest.tolist(), most.tolist()) == ([0, 0, 1, 0, 1, 0], [1, 0, 1, 0, 2, 0])
    assert Progress(problem, 0, 0, inf).offer(np.array([1, 0, 0, 0, 0, 0])).cost == inf


@pytest.mark.parametrize("seed", [None, *range(8)])
def test_means_are_those_of_the_periods(seed):
    periods = Periods(lspc.read_grid(VALLEY) if seed is None else random_study(seed))
    group = np.arange(len(periods)) % 2
    found = Means(periods).of(group, group.max() + 1)
    for means, mw in zip(found, periods.conditions(), strict=True):
        for at, mean in enumerate(means):
            weights = periods.weight[group == at] + 1e-300
            assert mean == pytest.approx(weights @ mw[group == at] / weights.sum(), abs=1e-9)


def test_groups_grow_within_their_clusters_until_each_period_has_its_own():
    periods = Periods(wind_farm(np.random.default_rng(0).integers(0, 5, 50) * 70))
    groups = Groups(Means(periods), slice(None), periods.weight, 3)
    clusters = groups.group
    for count in (7, 20, 99):
        groups.grow(count)
        assert np.unique(groups.group).tolist() == list(range(min(count, 50)))
        assert (groups.cluster[groups.group] == clusters).all()
    assert groups.are_exact
