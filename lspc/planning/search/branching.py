"""Branch and tighten: a proof for a large grid, with ranges of its own at each node.

A solver branches on the root's ranges. But the nearer a node's bound is to the cutoff, the further
its ranges can be tightened, so a few such nodes can do the work of thousands.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from lspc.arrays import Bools
from lspc.planning.model.compact import Redispatch
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.search.frontier import Frontier
from lspc.planning.search.heuristics import dive
from lspc.planning.search.relaxation import Optimum, Relaxation
from lspc.planning.search.tightening import tightened

#: A node is tightened again for as long as a round closes this share of what its bound lacks.
_WORTHWHILE = 0.2
#: Both branches are solved for so many corridors: those that did best when they were last tried.
_STRONG = 12
#: A branch that gains nothing counts as gaining this share of what the bound lacks.
_LEAST_GAIN = 1e-3


class _Node(NamedTuple):
    disjuncts: Disjuncts
    redispatch: Redispatch
    is_tight: bool


class Tree:
    """The node with the least bound goes first. ``root`` is the optimum of a tight relaxation."""

    def __init__(self, relaxation: Relaxation, root: Optimum) -> None:
        self._progress, self._models = relaxation.progress, relaxation.models
        self._nodes = Frontier[_Node]()
        #: For each corridor, how well its branches did.
        self._scores = np.full(len(relaxation.disjuncts.starts), inf)
        self._add(root.cost, relaxation.disjuncts, relaxation.redispatch_at(root), is_tight=True)

    @property
    def is_open(self) -> bool:
        """Whether a `step` can still raise the bound."""
        return self._nodes.is_open

    def first(self) -> Relaxation:
        """That of the node with the least bound."""
        node = self._nodes.first
        return Relaxation(self._progress, self._models, node.disjuncts, node.redispatch)

    def step(self) -> None:
        """Tighten one node, or split it."""
        progress, relaxation = self._progress, self.first()
        known, node = self._nodes.take()
        cutoff = progress.give_up_beyond_cutoff()
        if not (optimum := relaxation.solve(enough=cutoff)):
            self._nodes.close(known)
        elif (bound := max(optimum.cost, known)) < cutoff:
            redispatch = relaxation.redispatch_at(optimum)
            gained = optimum.cost - known
            if not node.is_tight or gained > _WORTHWHILE * (cutoff - known):
                self._add(bound, tightened(relaxation, optimum), redispatch, is_tight=True)
            elif halves := self._halves(relaxation, optimum, cutoff):
                for cost, allowed in halves:
                    half = node.disjuncts.only(allowed)
                    self._add(max(cost, bound), half, redispatch, is_tight=False)
            else:
                dive(relaxation, wary=False)  # It is a plan already, which only has to be offered.
                self._nodes.close(bound)
        progress.prove(self._nodes.bound)

    def _add(
        self, bound: float, disjuncts: Disjuncts, redispatch: Redispatch, *, is_tight: bool
    ) -> None:
        """A node in which some corridor has no disjunct left has no plan below the cutoff."""
        if len(disjuncts.starts) == len(self._scores):
            self._nodes.add(bound, _Node(disjuncts, redispatch, is_tight))

    def _halves(
        self, relaxation: Relaxation, optimum: Optimum, cutoff: float
    ) -> list[tuple[float, Bools]]:
        """Strong branching: the bounds and disjuncts of the best split, if there is a fraction."""
        disjuncts, scores, lacking = relaxation.disjuncts, self._scores, cutoff - optimum.cost
        fewest, beyond = disjuncts.fractions(optimum.chosen)
        split = np.flatnonzero(beyond)
        split = split[np.argsort(-scores[split], kind="stable")]
        found = {}
        for corridor in split[: _STRONG + np.isinf(scores[split]).sum()].tolist():
            halves = disjuncts.branches(np.full(len(disjuncts), True), corridor, fewest)
            costs = [(relaxation.solve(half, cutoff) or optimum).cost for half in halves]
            gains = (np.array(costs) - optimum.cost) / lacking
            scores[corridor] = gains.clip(_LEAST_GAIN, 1).prod()
            found[corridor] = list(zip(costs, halves, strict=True))
        return found[max(found, key=scores.__getitem__)] if found else []
