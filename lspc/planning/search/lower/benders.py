"""A study's relaxation by Benders decomposition, over the mean hours of groups of periods."""

from dataclasses import replace
from math import inf

import numpy as np

from lspc.arrays import Bools, Counts, Floats
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.search.lower.master import Master
from lspc.planning.search.lower.subproblems import Subproblems
from lspc.planning.search.node import Node, Priced, share_missed
from lspc.planning.search.progress import Progress

#: The groups of each outlook at first. They double if they miss this share of the gap.
GROUPS, _MOST_MISSED = 64, 0.15
#: Rounds of cuts at the root, to solve a node, and to tighten it.
_ROOT_ROUNDS, _NODE_ROUNDS, _MORE_ROUNDS = 30, 4, 10
#: With storage, the groups double only if that leaves time for so many rounds.
_TIED_ROUNDS = 8
#: A bound is near enough its relaxation's optimum within this share of what it still lacks.
_ROOT_SLACK, _SLACK, _TIED_SLACK = 0.01, 0.05, 0.25
#: The cuts are made this far from the best point so far towards the master's, which steadies them.
_STEP = 0.4
#: Less of a circuit than this is only what is left of earlier points.
_TRACE = 0.002
#: For a sharp price, the hours change their groups so many times.
_REGROUPINGS = 3


class Benders:
    """Each cut serves every node, and every instance that has the same ``master``.

    A node's ``start`` is the cheapest mixture that has been priced for it.

    With storage a round of cuts takes as long as hundreds of nodes. So only the root and whole
    plans get any, and the other nodes make do with those.
    """

    trials = 0.25

    def __init__(self, progress: Progress, factors: CandidateFactors, master: Master) -> None:
        self._progress, self._master = progress, master
        self._problem = problem = progress.problem
        self.disjuncts = disjuncts = problem.disjuncts
        self._investment = problem.circuit_cost[disjuncts.corridor] * disjuncts.circuits
        self._hours = Subproblems(progress, factors, master.groups, GROUPS)
        self._are_tied = problem.periods.are_tied
        #: With storage: the cost of the cheapest mixture over the groups as they are, and that.
        self._cheapest: tuple[float, Floats] | None = None
        start = disjuncts.mixture(progress.best.circuits if progress.best else problem.fullest)
        self._root = Node.between(*disjuncts.extremes(), start=start)

    def root(self) -> Node:
        if self._problem.grid.has_outages:
            self._price(self._root.start, screens_all=True)
        slack = _TIED_SLACK if self._are_tied else _ROOT_SLACK
        self._root = self._converged(self._root, self._progress.cutoff, _ROOT_ROUNDS, slack)
        return self._root

    def solve(self, node: Node, enough: float = inf) -> Node:
        return self._converged(node, enough, 0 if self._are_tied else _NODE_ROUNDS, _SLACK)

    def tighten(self, node: Node) -> Node:
        if self._are_tied and len(node.undecided(self.disjuncts)):
            rounds, slack = _MORE_ROUNDS * self._holds_all(node), _TIED_SLACK
            return self._converged(node, self._progress.cutoff, rounds, slack)
        return self._converged(node, self._progress.cutoff, _MORE_ROUNDS, _SLACK)

    def price(self, plan: Counts, enough: float = inf, *, sharp: bool = False) -> Priced:
        disjuncts, chosen = self.disjuncts, self.disjuncts.mixture(plan)
        if not disjuncts.hold(plan):
            return Priced(inf, np.zeros(len(plan)))
        for _ in range(sharp * (_REGROUPINGS if self._hours.can_follow else 1)):
            if (cost := self._price(chosen, screens_all=True)) >= enough:
                return Priced(cost, np.full(len(plan), inf))
        running, slope = self._hours.cost_of_plan(chosen)
        at = np.flatnonzero(np.where(disjuncts.is_divisible, disjuncts.first, chosen))
        worth = slope[at] - slope[(at + 1).clip(max=len(slope) - 1)]
        return Priced(float(self._investment @ chosen + running), worth * (plan < disjuncts.most))

    def offer(self, plan: Counts) -> None:
        """If a plan fails, the groups have hidden the hour in which it does."""
        if self._problem.rules.allow(plan) and self._progress.offer(plan).least == inf:
            self._double()

    def refine(self) -> bool:
        if self._hours.are_exact or not self._progress.best:
            return False
        if self._are_tied and 2 * _TIED_ROUNDS * self._hours.seconds > self._progress.remaining:
            return False
        if is_coarse := share_missed(self._progress, self, sharp=True) > _MOST_MISSED:
            self._double()
        return is_coarse

    def _holds_all(self, node: Node) -> bool:
        return bool((node.fewest <= self._root.fewest).all() & (node.most >= self._root.most).all())

    def _converged(self, node: Node, enough: float, rounds: int, slack: float) -> Node:
        """Add cuts until the bound is ``enough``, or near the relaxation's optimum."""
        disjuncts, near, reached = self.disjuncts, node.start, inf
        allowed = self._master.rules.narrowed(disjuncts, disjuncts.between(node.fewest, node.most))
        if not disjuncts.total(allowed).all():
            return replace(node, bound=inf)
        if (holds_all := self._holds_all(node)) and self._cheapest:
            reached, near = self._cheapest
        for left in reversed(range(rounds + 1)):
            cost, chosen = self._master.solve(allowed)
            if chosen is None:
                return replace(node, bound=max(cost, node.bound))
            if holds_all:
                self._progress.prove(cost)
            if cost >= enough or reached - cost <= slack * self._progress.lacking(cost) or not left:
                break
            trial = chosen if near is None else self._between(allowed, near, chosen)
            if (value := self._price(trial)) < reached:
                reached, near = value, trial
            elif value == inf:
                near = None
        assert chosen is not None
        fewest, most = disjuncts.extremes(allowed)
        node = replace(node, fewest=fewest, most=most, start=chosen if near is None else near)
        # The master's optimum swings from round to round, so the steadier point is a better guide.
        steady = node.start if reached < inf else chosen
        is_split = all(disjuncts.fractions(mixture)[1].any() for mixture in (chosen, steady))
        node = node.solved(cost, disjuncts, steady if is_split else chosen)
        price = np.abs(self._problem.circuit_cost)
        return replace(node, doubt=node.doubt * (price + 1e-3 * (price.max(initial=0) or 1)))

    def _price(self, chosen: Floats, *, screens_all: bool = False) -> float:
        """The cost of a mixture over the groups, or infinity. The master gets its cuts."""
        cost, clusters, violations = self._hours.cuts(chosen, screens_all=screens_all)
        self._master.add_cuts(cost, clusters, violations, chosen)
        total = self._investment @ chosen + (cost.constant + cost.slope @ chosen).sum()
        if len(violations.constant):
            return inf
        if self._are_tied and (not self._cheapest or total < self._cheapest[0]):
            self._cheapest = float(total), chosen
        return float(total)

    def _double(self) -> None:
        self._hours.double()
        self._cheapest = None

    def _between(self, allowed: Bools, near: Floats, chosen: Floats) -> Floats:
        """A mixture between the two, which follows ``chosen`` where the other is not allowed."""
        lost = self.disjuncts.total(near * ~allowed)[self.disjuncts.corridor]
        mixed = _STEP * chosen + (1 - _STEP) * (near * allowed + lost * chosen)
        mixed *= (mixed > _TRACE) | (chosen > 0)
        steady: Floats = mixed / self.disjuncts.total(mixed)[self.disjuncts.corridor]
        return steady
