"""Branch and bound under outages, on one warm relaxation.

A branch does more than make a corridor whole: it narrows the range of every outage factor nearby.
So corridors are split that the relaxation already builds whole, and there are thousands of nodes.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.planning.search.blame import blame
from lspc.planning.search.frontier import Frontier
from lspc.planning.search.relaxation import Optimum, Relaxation

#: So many corridors are tried at each of the first so many nodes, and after that the likeliest.
_WIDE, _EARLY = 6, 20
#: Every so many nodes one more is tried, since many gain nothing until others are settled.
_CURIOUS = 2
#: What is known of a corridor's gains fades by this factor with each trial. What is known of all
#: corridors counts as this share of a typical corridor's trials.
_MEMORY, _PRIOR = 0.7, 0.05
#: The lesser gain of a split counts as this share of the greater more.
_LOPSIDED = 0.05
#: The relaxation is built afresh once it has taken in so many rows.
_MOST_NEW = 100
#: All outages are screened at the first node, and whenever the nodes have grown by this factor.
_GROWTH = 4


class Node(NamedTuple):
    """The plans that give each corridor from ``fewest`` to ``most`` new circuits."""

    fewest: Ints
    most: Ints
    blame: Floats
    #: Its relaxation's optimum, rounded up.
    plan: Ints


class SecureTree:
    """Its nodes hold no ranges, so it takes up any that are tightened meanwhile."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._progress, self._models = relaxation.progress, relaxation.models
        self._relaxation, self._rows = relaxation, len(relaxation.model.rows)
        fewest, most = relaxation.disjuncts.extremes()
        #: For each corridor: what its two branches gained, the blame that it had, and when last.
        self._gains, self._blamed = np.zeros((2, len(most))), np.zeros(len(most))
        self._tried, self._steps = np.zeros(len(most)), 0
        self._next_screening, self._offered = 1.0, set[bytes]()
        self._nodes = Frontier[Node]()
        self._nodes.add(*self._solved(fewest, most, -inf))
        #: The node that had the least bound a moment ago.
        self.latest = self._nodes.first

    def step(self) -> None:
        """Split the first node, or settle it if it is a plan."""
        progress, (bound, node) = self._progress, self._nodes.take()
        self._steps, self.latest = self._steps + 1, node
        if bound >= progress.cutoff:
            self._nodes.close(bound)
        elif (node.fewest == node.most).all():
            self._nodes.close(max(self._least_cost(node.most), bound))
        else:
            splits = [self._split(bound, node, corridor) for corridor in self._candidates(node)]
            for half in max(splits, key=lambda split: split[0])[1]:
                self._nodes.add(*half)
        progress.prove(self._nodes.bound)

    def _candidates(self, node: Node) -> Ints:
        prior = _PRIOR * self._blamed.sum() / max(np.count_nonzero(self._blamed), 1) + 1e-9
        usual = (self._gains.sum(axis=1, keepdims=True) + prior) / (self._blamed.sum() + prior)
        expected = node.blame * (self._gains + prior * usual) / (self._blamed + prior)
        free = np.flatnonzero(node.fewest < node.most)
        ranked = free[np.argsort(-_merit(expected[:, free]), kind="stable")]
        chosen, others = np.split(ranked, [_WIDE if self._steps <= _EARLY else 1])
        if len(others) and not self._steps % _CURIOUS:
            overdue = np.sqrt(node.blame) * (self._steps - self._tried)
            chosen = np.append(chosen, others[overdue[others].argmax()])
        return chosen

    def _split(
        self, bound: float, node: Node, corridor: int
    ) -> tuple[float, list[tuple[float, Node]]]:
        """Into the fewest circuits that the corridor may have, and all the rest."""
        fewest, most = node.fewest.copy(), node.most.copy()
        most[corridor], fewest[corridor] = fewest[corridor], fewest[corridor] + 1
        halves = [self._solved(*ends, bound) for ends in ((node.fewest, most), (fewest, node.most))]
        gains = np.array([cost - bound for cost, _ in halves]).clip(max=self._lacking(bound))
        self._gains[:, corridor] = _MEMORY * self._gains[:, corridor] + gains
        self._blamed[corridor] = _MEMORY * self._blamed[corridor] + node.blame[corridor]
        self._tried[corridor] = self._steps
        return float(_merit(gains)), halves

    def _solved(self, fewest: Ints, most: Ints, bound: float) -> tuple[float, Node]:
        progress, relaxation = self._progress, self._relaxation
        disjuncts, unknown = (
            relaxation.disjuncts,
            Node(fewest, most, (fewest < most).astype(float), most),
        )
        allowed = self._models.cuts.narrowed(disjuncts, disjuncts.between(fewest, most))
        if not disjuncts.total(allowed).all():
            return inf, unknown
        if not (optimum := relaxation.solve(allowed, progress.cutoff)):
            return bound, unknown
        if (bound := max(bound, optimum.cost)) >= progress.cutoff:
            return bound, unknown
        blamed = blame(relaxation, allowed, optimum, self._lacking(bound))
        self._learn_from(optimum)
        return bound, Node(
            *disjuncts.extremes(allowed), blamed, disjuncts.rounded_up(optimum.chosen)
        )

    def _learn_from(self, optimum: Optimum) -> None:
        """A plan, or outages that were missing. The relaxation may then be replaced."""
        relaxation, models = self._relaxation, self._models
        disjuncts, model = relaxation.disjuncts, relaxation.model
        plan = disjuncts.rounded_up(optimum.chosen)
        is_whole = not disjuncts.fractions(optimum.chosen)[1].any()
        if is_whole and plan.tobytes() not in self._offered:
            self._offered.add(plan.tobytes())
            relaxation.offer(relaxation.evaluate(plan, self._progress.cutoff))
        if self._steps >= self._next_screening and models.shortlist:
            self._next_screening *= _GROWTH
            models.shortlist.screen(plan, model.circuit_flows(optimum.vertex.values))
        if len(model.rows) > self._rows + _MOST_NEW or models.disjuncts is not disjuncts:
            self._relaxation = relaxation.renewed(optimum, models.disjuncts)
            self._rows = len(self._relaxation.model.rows)

    def _least_cost(self, plan: Ints) -> float:
        point = self._relaxation.offer(self._relaxation.evaluate(plan))
        if point and point.cost >= self._progress.cutoff:
            return point.cost
        return self._progress.offer(plan).least

    def _lacking(self, bound: float) -> float:
        cutoff = self._progress.cutoff
        return max(cutoff - bound, 0) if cutoff < inf else abs(bound) + 1


def _merit(gains: Floats) -> Floats:
    merit: Floats = np.prod(gains + _LOPSIDED * gains.max(axis=0), axis=0)
    return merit
