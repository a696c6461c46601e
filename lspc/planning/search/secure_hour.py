"""The search on one hour of a large grid under the preventive rule.

No solver takes part, since none could narrow the outage factors as it branches.
"""

from collections.abc import Iterator
from math import inf
from time import sleep
from typing import NoReturn

import numpy as np

from lspc.arrays import Ints
from lspc.planning.model.bridges import with_bridges_doubled, with_bridges_settled
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.factor_ranges import FactorRanges
from lspc.planning.search.heuristics import descend
from lspc.planning.search.models import Models, Options
from lspc.planning.search.progress import Progress
from lspc.planning.search.relaxation import Relaxation
from lspc.planning.search.root import Root, narrow, underpricing
from lspc.planning.search.secure_tree import SecureTree
from lspc.planning.search.shortlist import Shortlist

#: Ranges are tightened again whenever the root and the best plan have come this share nearer.
_WORTHWHILE = 0.08
_POLL_SECONDS = 0.05


class SecureHour:
    """It needs a plan to begin with, for it could not prove that there is none."""

    def __init__(
        self, progress: Progress, options: Options, factors: CandidateFactors, ranges: FactorRanges
    ) -> None:
        problem, self._progress = progress.problem, progress
        shortlist = Shortlist(problem, ranges)
        models, for_plans = (Models(problem, options, problem.mean_hours) for _ in range(2))
        for each in (models, for_plans):
            each.factors, each.shortlist = factors, shortlist
        disjuncts = with_bridges_doubled(problem, with_bridges_settled(problem, models.hours[0]))
        everything = np.full(len(disjuncts), True)
        narrow(progress, models, disjuncts)
        narrow(progress, models, disjuncts.only(models.cuts.narrowed(disjuncts, everything)))
        Relaxation(progress, models, models.disjuncts).screened(models.disjuncts.most)
        self._tree: SecureTree | None = None
        self._root = root = Root.of(progress, models)
        self._untightened = Relaxation(progress, for_plans, models.disjuncts, root and root.base)

    def underpricing(self) -> float:
        """The share of the best plan's cost that this hour misses."""
        is_exact = len(self._progress.problem.periods) == 1
        return inf if not self._root else 0.0 if is_exact else underpricing(self._untightened)

    def run(self) -> NoReturn:
        """One core tightens and branches, and the other looks for better plans."""
        progress, root, tightened_at = self._progress, self._root, inf
        assert root
        with progress.beside(self._improve):
            while True:
                progress.check()
                apart = progress.cost - root.optimum.cost
                if apart < (1 - _WORTHWHILE) * tightened_at:
                    root, tightened_at = root.tightened(), apart
                elif self._tree:
                    self._tree.step()
                else:
                    self._tree = SecureTree(root.relaxation)

    def _improve(self) -> NoReturn:
        """Descend from each start, first within the limits that come with it."""
        relaxation, tried = self._untightened, set[bytes]()
        for start, fewest, most in self._starts():
            self._progress.check()
            if start.tobytes() in tried or not (point := relaxation.evaluate(start)):
                sleep(_POLL_SECONDS)
            else:
                relaxation, among = (
                    relaxation.renewed(point),
                    relaxation.disjuncts.between(fewest, most),
                )
                descend(relaxation, descend(relaxation, start, among))
            tried.add(start.tobytes())
        raise AssertionError

    def _starts(self) -> Iterator[tuple[Ints, Ints, Ints]]:
        """What the tree's latest node leans to, and in turn the best plan as moved into it."""
        assert self._root
        disjuncts, root = self._root.relaxation.disjuncts, self._root.optimum
        while not self._tree:
            yield disjuncts.rounded_up(root.chosen), *disjuncts.extremes()
        while best := self._progress.best:
            fewest, most, *_ = self._tree.latest
            yield best.circuits.clip(fewest, most), fewest, most
            fewest, most, _, plan = self._tree.latest
            yield plan, fewest, most
