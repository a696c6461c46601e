"""A set of plans, and what the search asks of any relaxation that bounds their cost."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import inf
from typing import Any, NamedTuple, Protocol

import numpy as np

from lspc.arrays import Counts, Floats, Ints
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.search.progress import Progress


@dataclass(frozen=True)
class Node:
    """The plans that give each corridor from ``fewest`` to ``most`` new circuits."""

    fewest: Counts
    most: Counts
    #: The relaxation's optimum builds ``floor`` circuits in full, and ``beyond`` so many in part.
    floor: Counts
    beyond: Floats
    #: For each corridor, in any unit, what fewer circuits (a row) and more would add to the bound.
    doubt: Floats
    #: None of the plans costs less.
    bound: float = -inf
    #: Where the relaxation takes up its work again. It means nothing to any other kind.
    start: Any = None
    is_tight: bool = False

    @classmethod
    def between(cls, fewest: Counts, most: Counts, bound: float = -inf, start: Any = None) -> Node:
        """As yet unsolved."""
        nothing = np.zeros((2, len(most)))
        return cls(fewest, most, fewest, nothing[0], nothing, bound, start)

    def undecided(self, disjuncts: Disjuncts) -> Ints:
        """The corridors on which it can be split."""
        return np.flatnonzero((self.fewest < self.most) & ~disjuncts.divisible)

    def solved(self, bound: float, disjuncts: Disjuncts, chosen: Floats) -> Node:
        """With an optimum at this mixture. A sliver of a circuit frees the voltage law, so its
        doubt is more than its size."""
        floor, beyond = disjuncts.fractions(chosen)
        doubt = (beyond > 0) * np.sqrt(np.array([beyond, (1 - beyond).clip(min=0.05)]))
        return replace(self, bound=max(bound, self.bound), floor=floor, beyond=beyond, doubt=doubt)

    def halves(self, corridor: int) -> tuple[Node, Node]:
        """With no more than the optimum's whole circuits in one corridor, and with more."""
        fewest, most = self.fewest.copy(), self.most.copy()
        most[corridor] = min(self.floor[corridor], most[corridor] - 1)
        fewest[corridor] = most[corridor] + 1
        below = self.between(self.fewest, most, self.bound, self.start)
        return below, self.between(fewest, self.most, self.bound, self.start)


class Priced(NamedTuple):
    """A plan costs at least ``cost``. ``worth`` is what each further circuit might save."""

    cost: float
    worth: Floats


class Outgrown(Exception):
    """A relaxation can close no more of the gap, and a finer one must take over."""


class Relaxation(Protocol):
    """Each instance is for one thread. Work may stop once a cost is known to be ``enough``."""

    #: The circuits that a plan worth trying may have.
    disjuncts: Disjuncts
    #: How many corridors are worth trying for each split of a node.
    trials: float

    def root(self) -> Node:
        """All the plans. Each further call tries to raise their bound."""

    def solve(self, node: Node, enough: float = inf) -> Node:
        """With its bound and its optimum, or as it was if none is found."""

    def tighten(self, node: Node) -> Node:
        """After more work than `solve` does, where that pays."""

    def price(self, plan: Counts, enough: float = inf, *, sharp: bool = False) -> Priced | None:
        """A ``sharp`` price first looks for what the relaxation misses of this plan's cost."""

    def offer(self, plan: Counts) -> None:
        """Hand a plan to `Progress.offer`, with whatever spares it work."""

    def refine(self) -> bool:
        """Become finer, if it misses much of the best plan's cost. May raise `Outgrown`."""


def share_missed(progress: Progress, relaxation: Relaxation, *, sharp: bool) -> float:
    """The share of the gap that a relaxation could never close, since it underprices plans."""
    best = progress.best
    if not best or not (priced := relaxation.price(best.circuits, sharp=sharp)):
        return inf
    missed = best.cost - priced.cost
    tolerance = progress.tolerance(best.cost)
    return (missed - tolerance) / max(best.cost - progress.bound, tolerance)
