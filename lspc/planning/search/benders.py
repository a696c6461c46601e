"""A study's relaxation by Benders decomposition, over the mean hours of groups of periods."""

from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.recourse import Affine, Recourse
from lspc.planning.search.grouping import Groups
from lspc.planning.search.master import Master
from lspc.planning.search.models import is_large
from lspc.planning.search.progress import Progress

#: The cuts are made this far from the best point so far towards the master's, which steadies them.
_STEP = 0.4
_MOST_CLUSTERS = 64


class Relaxed(NamedTuple):
    """No plan of the disjuncts that were allowed costs less than ``cost``."""

    cost: float
    #: How far each corridor is in each of its disjuncts. None if there is no such mixture.
    chosen: Floats | None
    #: The cheapest mixture that was priced, and its cost.
    near: Floats | None
    reached: float


class Benders:
    """The master has a variable for the cost of each *cluster* of periods.

    That is a stage, or one of its periods if they are few enough to need no groups.
    """

    def __init__(self, progress: Progress, factors: CandidateFactors, groups: int) -> None:
        self.progress, self._factors = progress, factors
        self._problem = problem = progress.problem
        self.disjuncts, periods = problem.disjuncts, problem.periods
        self._investment = problem.circuit_cost[self.disjuncts.corridor] * self.disjuncts.circuits
        self._each_alone = len(periods) <= min(groups, _MOST_CLUSTERS)
        cluster = np.arange(len(periods)) if self._each_alone else periods.stage
        offers = problem.offers(problem.means.of(cluster, cluster.max() + 1), 1.0)
        self.master = Master(problem, np.bincount(cluster, periods.weight) * offers.least_cost())
        self.regroup(groups)

    def regroup(self, groups: int) -> None:
        """Start afresh with about so many groups. The cuts so far still hold."""
        problem, periods, count = self._problem, self._problem.periods, len(self._problem.projects)
        self.groups, self._stages = groups, []
        ends = np.searchsorted(periods.stage, np.arange(problem.stages + 1))
        for stage, (start, end) in enumerate(pairwise(ends.tolist())):
            share = -(-groups * (end - start) // len(periods))
            grouped = Groups(problem.means, slice(start, end), periods.weight, share)
            disjuncts, where = self.disjuncts.span(stage * count, count)
            self._stages.append((grouped, Recourse(self._factors, disjuncts, grouped.count), where))

    def price(self, chosen: Floats) -> float:
        """The cost of a mixture over the groups, or infinity. The master gets its cuts."""
        self.progress.check()
        costs, is_feasible = [], True
        for grouped, recourse, where in self._stages:
            solved = grouped.conditions()
            recourse.solve(chosen[where], solved, self.progress.accuracy, self._outages())
            if len((violated := recourse.feasibility_cuts()).constant):
                self.master.require(_widened(violated, where), chosen)
                is_feasible = False
            grouped.follow(solved, *recourse.planes())
            cuts, shares = recourse.cost_cuts(grouped.conditions()), grouped.weights()
            sums = np.diag(shares) if self._each_alone else shares[None]
            sums = sums / self._problem.system.total_weight
            costs.append(_widened(Affine(sums @ cuts.constant, sums @ cuts.slope), where))
            grouped.refill()
        cost = Affine(np.hstack([c.constant for c in costs]), np.vstack([c.slope for c in costs]))
        self.master.add_cuts(cost, chosen)
        total = self._investment @ chosen + (cost.constant + cost.slope @ chosen).sum()
        return float(total) if is_feasible else inf

    def evaluate(self, plan: Ints) -> float:
        """What a plan costs over the groups, which is at most what it costs."""
        return self.price(self.disjuncts.mixture(plan))

    def solve(
        self, allowed: Bools, enough: float, slack: float, rounds: int, near: Floats | None = None
    ) -> Relaxed:
        """Add cuts until the bound is ``enough``, or within ``slack`` of the relaxation's optimum.

        ``near`` is a mixture from which to start, such as the optimum of a wider set.
        """
        reached = inf
        for left in reversed(range(rounds + 1)):
            cost, chosen = self.master.solve(allowed)
            if chosen is None or cost >= enough or reached - cost <= slack or not left:
                break
            trial = chosen if near is None else self._between(allowed, near, chosen)
            if (value := self.price(trial)) < reached:
                reached, near = value, trial
            elif value == inf:
                near = None
        return Relaxed(cost, chosen, near, reached)

    def _outages(self) -> Ints | None:
        """In a large grid it is too slow to screen all of them for each mixture."""
        if not is_large(self._problem):
            return None
        return np.array(sorted(self.progress.outages), dtype=np.int64)

    def _between(self, allowed: Bools, near: Floats, chosen: Floats) -> Floats:
        """A mixture between the two, which follows ``chosen`` where the other is not allowed."""
        lost = self.disjuncts.total(near * ~allowed)[self.disjuncts.corridor]
        mixed: Floats = _STEP * chosen + (1 - _STEP) * (near * allowed + lost * chosen)
        return mixed


def _widened(cuts: Affine, where: Bools) -> Affine:
    """One stage's cuts, on the disjuncts of all."""
    slope = np.zeros((len(cuts.constant), len(where)))
    slope[:, where] = cuts.slope
    return Affine(cuts.constant, slope)
