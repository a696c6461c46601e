"""Branching under outages, on one warm relaxation.

A branch does more than make a corridor whole: it narrows the range of every outage factor nearby.
So even corridors that the relaxation builds whole are split, and there are thousands of nodes.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.planning.search.blame import blame
from lspc.planning.search.relaxation import Optimum, Relaxation

#: So many corridors are tried at each of the first so many nodes, and after that the likeliest.
_WIDE, _EARLY = 6, 20
#: Every so many nodes one more is tried, since many gain nothing until others are settled.
_CURIOUS = 2
#: What is known of a corridor's gains fades by this factor with each trial. What is known of all
#: corridors counts as this share of a typical corridor's trials.
_MEMORY, _PRIOR = 0.7, 0.05
#: Each gain of a split counts as this share of the greater one more.
_LOPSIDED = 0.05
#: The relaxation is built afresh once it has taken in so many rows.
_MOST_NEW = 100
#: All outages are screened at the first node, and whenever the nodes have grown by this factor.
_GROWTH = 4
#: A plunge ends after so many splits.
_DEPTH = 40


class Node(NamedTuple):
    """The plans that give each corridor from ``fewest`` to ``most`` new circuits."""

    bound: float
    fewest: Ints
    most: Ints
    blame: Floats

    @property
    def is_one_plan(self) -> bool:
        return bool((self.fewest == self.most).all())


class Splitter:
    """Nodes hold no ranges, so it takes up any that its models have had tightened meanwhile."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._progress, self._models = relaxation.progress, relaxation.models
        self._relaxation, self._rows = relaxation, len(relaxation.model.rows)
        count = len(relaxation.disjuncts.starts)
        #: For each corridor: what its two branches gained, the blame that it had, and when last.
        self._gains, self._blamed = np.zeros((2, count)), np.zeros(count)
        self._tried, self._splits = np.zeros(count), 0
        self._next_screening, self._offered = 1, set[bytes]()

    def root(self) -> Node:
        return self._solved(-inf, *self._relaxation.disjuncts.extremes())

    def halves(self, node: Node) -> list[Node]:
        """By the best of the corridors that it tries."""
        self._splits += 1
        splits = [self._split(node, corridor) for corridor in self._candidates(node)]
        return max(splits, key=lambda split: split[0])[1]

    def plunge(self, node: Node) -> Node:
        """Go on into the better half, for as long as that is below the cutoff."""
        for _ in range(_DEPTH):
            halves = [] if node.is_one_plan else self.halves(node)
            if not (halves := [half for half in halves if half.bound < self._progress.cutoff]):
                break
            node = min(halves, key=lambda half: half.bound)
        return node

    def least_cost(self, plan: Ints) -> float:
        point = self._relaxation.offer(self._relaxation.evaluate(plan))
        if point and point.cost >= self._progress.cutoff:
            return point.cost
        return self._progress.offer(plan).least

    def _candidates(self, node: Node) -> Ints:
        prior = _PRIOR * self._blamed.sum() / max(np.count_nonzero(self._blamed), 1) + 1e-9
        usual = (self._gains.sum(axis=1, keepdims=True) + prior) / (self._blamed.sum() + prior)
        expected = node.blame * (self._gains + prior * usual) / (self._blamed + prior)
        free = np.flatnonzero(node.fewest < node.most)
        ranked = free[np.argsort(-_merit(expected[:, free]), kind="stable")]
        chosen, others = np.split(ranked, [_WIDE if self._splits <= _EARLY else 1])
        if len(others) and not self._splits % _CURIOUS:
            overdue = np.sqrt(node.blame) * (self._splits - self._tried)
            chosen = np.append(chosen, others[overdue[others].argmax()])
        return chosen

    def _split(self, node: Node, corridor: int) -> tuple[float, list[Node]]:
        """Into the fewest circuits that the corridor may have, and all the rest."""
        bound, fewest, most = node.bound, node.fewest.copy(), node.most.copy()
        most[corridor], fewest[corridor] = fewest[corridor], fewest[corridor] + 1
        halves = [self._solved(bound, node.fewest, most), self._solved(bound, fewest, node.most)]
        lacking = max(self._progress.cutoff - bound, 0)
        gains = np.array([half.bound - bound for half in halves]).clip(max=lacking)
        self._gains[:, corridor] = _MEMORY * self._gains[:, corridor] + gains
        self._blamed[corridor] = _MEMORY * self._blamed[corridor] + node.blame[corridor]
        self._tried[corridor] = self._splits
        return float(_merit(gains)), halves

    def _solved(self, bound: float, fewest: Ints, most: Ints) -> Node:
        relaxation, cutoff = self._relaxation, self._progress.cutoff
        disjuncts = relaxation.disjuncts
        allowed = self._models.cuts.narrowed(disjuncts, disjuncts.between(fewest, most))
        unsolved = Node(bound, fewest, most, (fewest < most).astype(float))
        if not disjuncts.total(allowed).all():
            return unsolved._replace(bound=inf)
        if not (optimum := relaxation.solve(allowed, cutoff)):
            return unsolved
        if (bound := max(bound, optimum.cost)) >= cutoff:
            return unsolved._replace(bound=bound)
        blamed = blame(relaxation, allowed, optimum, cutoff - bound)
        self._learn_from(optimum)
        return Node(bound, *disjuncts.extremes(allowed), blamed)

    def _learn_from(self, optimum: Optimum) -> None:
        """A plan, or outages that were missing. The relaxation may then be replaced."""
        relaxation, models = self._relaxation, self._models
        disjuncts, model = relaxation.disjuncts, relaxation.model
        plan = disjuncts.rounded_up(optimum.chosen)
        is_whole = not disjuncts.fractions(optimum.chosen)[1].any()
        if is_whole and plan.tobytes() not in self._offered:
            self._offered.add(plan.tobytes())
            relaxation.offer(relaxation.evaluate(plan, self._progress.cutoff))
        if self._splits >= self._next_screening and models.shortlist:
            self._next_screening *= _GROWTH
            models.shortlist.screen(plan, model.circuit_flows(optimum.vertex.values))
        if len(model.rows) > self._rows + _MOST_NEW or models.disjuncts is not disjuncts:
            self._relaxation = relaxation.renewed(optimum, models.disjuncts)
            self._rows = len(self._relaxation.model.rows)


def _merit(gains: Floats) -> Floats:
    merit: Floats = np.prod(gains + _LOPSIDED * gains.max(axis=0), axis=0)
    return merit
