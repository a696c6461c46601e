"""The subproblems of Benders decomposition: the mean hours of each outlook's groups, in chunks."""

from copy import copy
from math import inf
from time import monotonic

import numpy as np

from lspc.arrays import Floats
from lspc.grid.grouping import Groups
from lspc.grid.periods import Conditions
from lspc.operation.workers import Workers
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.recourse import Affine, Recourse
from lspc.planning.search.lower.models import is_large
from lspc.planning.search.progress import Progress

#: A chunk is one task. It has up to so many groups times buses.
CHUNK = 130_000
#: Tasks that are done sooner than this would take longer to send to a cluster, or in threads.
SECONDS_WORTH_SENDING, _SECONDS_WORTH_THREADS = 2.0, 0.1


class _Outlook:
    def __init__(self, factors: CandidateFactors, number: int, groups: Groups) -> None:
        self._number, stage = number, factors.problem.periods.outlooks[number].stage
        self._factors, self.groups, size = factors, copy(groups), len(factors.problem.assets)
        self._disjuncts, self.where = factors.problem.disjuncts.span(stage * size, size)
        self.recourses: list[Recourse] = []
        #: For as long as the groups stay as they are: each plan's running cost and its slope.
        self.known: dict[bytes, tuple[float, Floats]] = {}

    def chunks(self) -> list[tuple[Recourse, Conditions]]:
        count = min(
            -(-len(self.groups) * self._factors.problem.network.size // CHUNK), len(self.groups)
        )
        while len(self.recourses) < count:
            self.recourses.append(Recourse(self._factors, self._disjuncts, self._number))
        parts = zip(*(np.array_split(mw, count) for mw in self.groups.conditions()), strict=True)
        return list(zip(self.recourses, map(Conditions._make, parts), strict=True))

    def sums(self) -> Floats:
        """For each cluster, its groups' weights."""
        weights = self.groups.weights() / self._factors.problem.system.total_weight
        return np.where(self.groups.cluster == np.unique(self.groups.cluster)[:, None], weights, 0)


class Subproblems:
    """It splits each outlook's ``clusters`` into ``count`` groups of its own."""

    def __init__(
        self, progress: Progress, factors: CandidateFactors, clusters: list[Groups], count: int
    ) -> None:
        self._progress, self._is_large, self._seconds = progress, is_large(factors.problem), 0.0
        self._outlooks = [_Outlook(factors, at, groups) for at, groups in enumerate(clusters)]
        for outlook in self._outlooks:
            outlook.groups.grow(count)

    @property
    def are_exact(self) -> bool:
        return all(outlook.groups.are_exact for outlook in self._outlooks)

    def double(self) -> None:
        for outlook in self._outlooks:
            outlook.groups.grow(2 * len(outlook.groups))
            outlook.known.clear()

    def cuts(self, chosen: Floats, *, screens_all: bool) -> tuple[Affine, Affine]:
        """On each cluster's cost, and on what is violated. The hours then change their groups."""
        costs, violations = [], [Affine(np.empty(0), np.empty((0, len(chosen))))]
        self._solve(self._outlooks, chosen, screens_all)
        for outlook in self._outlooks:
            failing = [part for part in outlook.recourses if part.fails]
            violations += [part.feasibility_cuts().widened(outlook.where) for part in failing]
            if outlook.groups.are_exact:
                cuts = Affine.joined([part.cost_cuts() for part in outlook.recourses])
            else:
                heights, slopes = zip(*(part.planes() for part in outlook.recourses), strict=True)
                rises = Conditions._make(map(np.vstack, zip(*slopes, strict=True)))
                outlook.groups.follow(np.hstack(heights), rises)
                cuts = Affine.joined([part.cost_cuts(means) for part, means in outlook.chunks()])
            sums = outlook.sums()
            costs.append(Affine(sums @ cuts.constant, sums @ cuts.slope).widened(outlook.where))
            outlook.groups.refill()
            outlook.known.clear()
        return Affine.joined(costs), Affine.joined(violations)

    def cost_of_plan(self, chosen: Floats) -> tuple[float, Floats]:
        """Its running cost over the groups as they are, and how that changes with the plan."""
        new = [
            outlook
            for outlook in self._outlooks
            if chosen[outlook.where].tobytes() not in outlook.known
        ]
        self._solve(new, chosen, screens_all=False)
        for outlook in new:
            own, weights = chosen[outlook.where], outlook.sums().sum(axis=0)
            cuts = Affine.joined([part.cost_cuts() for part in outlook.recourses])
            fails = any(part.fails for part in outlook.recourses)
            cost = inf if fails else float(weights @ (cuts.constant + cuts.slope @ own))
            outlook.known[own.tobytes()] = cost, weights @ cuts.slope
        known = [outlook.known[chosen[outlook.where].tobytes()] for outlook in self._outlooks]
        slopes = np.zeros(len(chosen))
        for outlook, (_, slope) in zip(self._outlooks, known, strict=True):
            slopes[outlook.where] += slope
        return sum(cost for cost, _ in known), slopes

    def _solve(self, outlooks: list[_Outlook], chosen: Floats, screens_all: bool) -> None:
        """A large grid mostly screens only the outages that have mattered."""
        progress, began, tasks, places = self._progress, monotonic(), [], []
        progress.check()
        few = self._is_large and not screens_all
        outages = np.array(sorted(progress.outages), dtype=np.int64) if few else None
        for outlook in outlooks:
            for at, (recourse, means) in enumerate(outlook.chunks()):
                tasks.append((recourse, chosen[outlook.where], means, progress.accuracy, outages))
                places.append((outlook.recourses, at))
        workers = progress.workers
        if self._seconds < SECONDS_WORTH_SENDING:
            workers = workers.local() if self._seconds >= _SECONDS_WORTH_THREADS else Workers()
        for task, recourse in workers.finished(Recourse.solved, tasks):
            places[task][0][places[task][1]] = recourse
            progress.outages |= recourse.binding
        self._seconds = monotonic() - began
