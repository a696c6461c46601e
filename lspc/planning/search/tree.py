"""Branch and bound, on any relaxation."""

from collections.abc import Callable
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count
from math import inf

import numpy as np

from lspc.arrays import Counts, Floats, key_of
from lspc.planning.search.node import Node, Relaxation
from lspc.planning.search.progress import Progress

#: The root is tightened again whenever it and the best plan have come this share nearer, and any
#: other node for as long as a round closes this share of what its bound lacks.
_ROOT_WORTHWHILE, _WORTHWHILE = 0.05, 0.2
#: The first split tries so many times more corridors than usual, the second half as many more…
_EARLY = 6
#: Every so many splits one more is tried, since many gain nothing until others are settled.
_CURIOUS = 2
#: What is known of a corridor's gains fades by this factor with each trial. What is known of all
#: corridors counts as this share of a typical corridor's trials.
_MEMORY, _PRIOR = 0.7, 0.05
#: Each gain of a split counts as this share of the greater one more.
_LOPSIDED = 0.05


class Root:
    """The relaxation of all plans. A `step` tightens it."""

    def __init__(self, progress: Progress, relaxation: Relaxation) -> None:
        self._progress, self._relaxation, self._apart = progress, relaxation, inf
        self.node = relaxation.root()
        progress.prove(self.node.bound)

    @property
    def is_due(self) -> bool:
        return self._progress.cost - self.node.bound < (1 - _ROOT_WORTHWHILE) * self._apart

    def step(self) -> None:
        self._apart = self._progress.cost - self.node.bound
        self.node = self._relaxation.root()
        self._progress.prove(self.node.bound)


class Tree:
    """It grows from the root as that is at its first step. The least bound goes first."""

    def __init__(
        self, progress: Progress, relaxation: Relaxation, root: Root, sized: Callable[[Node], float]
    ) -> None:
        """``sized`` closes a node that has only divisible plants left, if the relaxation cannot."""
        self._sized = sized
        self._progress, self._relaxation, self.root = progress, relaxation, root
        self._queue: list[tuple[float, int, Node]] = []
        self._numbers, self._closed, self._settled = count(), inf, set[bytes]()
        self._steps, self._refine_at, self._refined_for, self._splits = 0, 0.0, inf, 0
        #: The node that had the least bound a moment ago.
        self.latest: Node | None = None
        #: For each corridor: what its two branches gained, the doubt that they had, and when last.
        self._gains, self._doubted = np.zeros((2, *root.node.doubt.shape))
        self._tried = np.zeros(len(root.node.most))

    @property
    def is_due(self) -> bool:
        """Whether a `step` can raise the bound."""
        return not self._steps or self._least < self._closed

    def step(self) -> None:
        """Close, tighten or split one node."""
        progress = self._progress
        if not self._steps:
            self._add(self.root.node)
        self._steps += 1
        if self._steps > self._refine_at or progress.cost < self._refined_for:
            self._refine_at, self._refined_for = 1.5 * self._steps, progress.cost
            while self._relaxation.refine():
                pass
        self.latest = node = heappop(self._queue)[2]
        if node.bound >= progress.cutoff:
            self._closed = min(self._closed, node.bound)
        elif (node.fewest == node.most).all():
            self._closed = min(self._closed, max(node.bound, self._least_cost(node.most)))
        elif not len(node.undecided(self._relaxation.disjuncts)):
            self._size(node)
        elif node.is_tight:
            self._splits += 1
            splits = [self._split(node, corridor) for corridor in self._candidates(node)]
            for half in max(splits, key=lambda split: split[0])[1]:
                self._add(half)
        else:
            tighter = self._relaxation.tighten(node)
            gained = tighter.bound - node.bound
            self._add(
                replace(tighter, is_tight=gained <= _WORTHWHILE * progress.lacking(node.bound))
            )
        progress.prove(min(self._least, self._closed))

    @property
    def _least(self) -> float:
        return self._queue[0][0] if self._queue else inf

    def _add(self, node: Node) -> None:
        """An optimum that builds only whole circuits is a plan, and is tried at once."""
        heappush(self._queue, (node.bound, next(self._numbers), node))
        is_plan = node.bound < self._progress.cutoff and not node.beyond.any()
        if is_plan and (key := key_of(node.floor)) not in self._settled:
            self._settled.add(key)
            self._try(node.floor)

    def _size(self, node: Node) -> None:
        """Only divisible plants are left, so the relaxation itself must reach the cutoff."""
        progress, relaxation, cost = self._progress, self._relaxation, self._progress.cost
        tighter = relaxation.tighten(node)
        if tighter.bound < progress.cutoff:
            self._try(tighter.floor)
        is_stuck = tighter.bound <= node.bound < progress.cutoff and progress.cost == cost
        if is_stuck and np.array_equal(tighter.floor, node.floor) and not relaxation.refine():
            self._closed = min(self._closed, self._sized(tighter))
        else:
            self._add(tighter)

    def _try(self, plan: Counts) -> float:
        """Offer a plan unless the relaxation rules it out. Gives the relaxation's price."""
        cutoff = self._progress.cutoff
        priced = self._relaxation.price(plan, cutoff, sharp=True)
        if priced and priced.cost < cutoff:
            self._relaxation.offer(plan)
        return priced.cost if priced else -inf

    def _least_cost(self, plan: Counts) -> float:
        priced = self._try(plan)
        return priced if priced >= self._progress.cutoff else self._progress.offer(plan).least

    def _candidates(self, node: Node) -> list[int]:
        """The corridors whose doubt has so far paid best: pseudo-costs."""
        doubted = self._doubted.sum(axis=1, keepdims=True)
        prior = _PRIOR * doubted / max(np.count_nonzero(self._tried), 1) + 1e-9
        usual = (self._gains.sum(axis=1, keepdims=True) + prior) / (doubted + prior)
        merit = _merit(node.doubt * (self._gains + prior * usual) / (self._doubted + prior))
        free = node.undecided(self._relaxation.disjuncts)
        ranked = free[np.argsort(-merit[free], kind="stable")][: max(np.count_nonzero(merit), 1)]
        wanted = round(self._relaxation.trials * (1 + _EARLY / self._splits)) or 1
        chosen, others = np.split(ranked, [wanted])
        if len(others) and not self._splits % _CURIOUS:
            overdue = np.sqrt(node.doubt[0]) * (self._splits - self._tried)
            chosen = np.append(chosen, others[overdue[others].argmax()])
        return list(chosen.tolist())

    def _split(self, node: Node, corridor: int) -> tuple[float, list[Node]]:
        """The merit of a split, and its halves."""
        progress = self._progress
        halves = [self._relaxation.solve(half, progress.cutoff) for half in node.halves(corridor)]
        reached = np.array([half.bound for half in halves])
        gains = np.nan_to_num(reached - node.bound).clip(0, progress.lacking(node.bound))
        self._gains[:, corridor] = _MEMORY * self._gains[:, corridor] + gains
        self._doubted[:, corridor] = _MEMORY * self._doubted[:, corridor] + node.doubt[:, corridor]
        self._tried[corridor] = self._splits
        return float(_merit(gains)), halves


def _merit(gains: Floats) -> Floats:
    merit: Floats = np.prod(gains + _LOPSIDED * gains.max(axis=0), axis=0)
    return merit
