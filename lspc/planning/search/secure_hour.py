"""The search on one hour of a large grid under the preventive rule.

No solver takes part, since none could narrow the outage factors as it branches.
"""

from functools import partial
from math import inf
from time import sleep
from typing import NoReturn

import numpy as np

from lspc.planning.model.bridges import with_bridges_doubled, with_bridges_settled
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.factor_ranges import FactorRanges
from lspc.planning.search.frontier import Frontier
from lspc.planning.search.heuristics import descend
from lspc.planning.search.models import Models, Options
from lspc.planning.search.progress import Progress
from lspc.planning.search.relaxation import Relaxation
from lspc.planning.search.root import Root, narrow, underpricing
from lspc.planning.search.shortlist import Shortlist
from lspc.planning.search.splitting import Node, Splitter

#: Ranges are tightened again whenever the root and the best plan have come this share nearer.
_WORTHWHILE = 0.08
_POLL_SECONDS = 0.05


class SecureHour:
    """To run it needs a plan, for it could not prove that there is none."""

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
        #: The node that had the least bound a moment ago.
        self._latest: Node | None = None
        self._root = root = Root.of(progress, models)
        self._untightened = Relaxation(progress, for_plans, models.disjuncts, root and root.base)

    @property
    def is_short(self) -> bool:
        """Whether the relaxation has to break some row."""
        return bool(self._root and not self._root.optimum.feasible)

    def underpricing(self) -> float:
        """The share of the best plan's cost that this hour misses."""
        if not self._root:
            return inf
        return underpricing(self._untightened) if len(self._progress.problem.periods) > 1 else 0.0

    def run(self) -> NoReturn:
        """One core tightens and branches, and the other looks for better plans."""
        progress, root, tightened_at = self._progress, self._root, inf
        assert root
        nodes, splitter = Frontier[Node](), None
        with progress.beside(partial(self._improve, root)):
            while True:
                progress.check()
                apart = progress.cost - root.optimum.cost
                if apart < (1 - _WORTHWHILE) * tightened_at:
                    root, tightened_at = root.tightened(), apart
                elif splitter:
                    self._branch(nodes, splitter)
                else:
                    node = (splitter := Splitter(root.relaxation)).root()
                    nodes.add(node.bound, node)

    def _branch(self, nodes: Frontier[Node], splitter: Splitter) -> None:
        bound, node = nodes.take()
        self._latest = node
        if bound >= self._progress.cutoff:
            nodes.close(bound)
        elif node.is_one_plan:
            nodes.close(max(splitter.least_cost(node.most), bound))
        else:
            for half in splitter.halves(node):
                nodes.add(half.bound, half)
        self._progress.prove(nodes.bound)

    def _improve(self, root: Root) -> NoReturn:
        """Plunge from the tree's latest node, move the best plan to the end, and descend."""
        progress, relaxation, tried = self._progress, self._untightened, set[bytes]()
        models, proving, last = relaxation.models, root.relaxation.models, None
        descend(relaxation, relaxation.disjuncts.rounded_up(root.optimum.chosen))
        models.disjuncts = proving.disjuncts
        splitter = Splitter(Relaxation(progress, models, models.disjuncts, root.base))
        while True:
            progress.check()
            if (node := self._latest or last or splitter.root()) is last:
                sleep(_POLL_SECONDS)
                continue
            last, models.disjuncts = node, proving.disjuncts
            assert progress.best
            end = splitter.plunge(node)
            start = progress.best.circuits.clip(end.fewest, end.most)
            if start.tobytes() not in tried and (point := relaxation.evaluate(start)):
                descend(relaxation := relaxation.renewed(point), start)
            tried.add(start.tobytes())
