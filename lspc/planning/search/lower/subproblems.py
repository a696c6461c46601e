"""The subproblems of Benders decomposition: the mean hours of each stage's groups, in chunks."""

from copy import copy
from math import inf
from time import monotonic

import numpy as np
from scipy.linalg import block_diag

from lspc.arrays import Bools, Floats
from lspc.grid.blocks import Timeline
from lspc.grid.grouping import Groups
from lspc.grid.periods import Conditions
from lspc.operation.workers import Workers
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.recourse import Affine, Recourse
from lspc.planning.search.lower.models import is_large
from lspc.planning.search.progress import Progress

#: A chunk is one task. It has up to so many groups times buses.
CHUNK = 130_000
#: Blocks with storage take so long that each core should have some.
_TIED_CHUNKS = 2
_VIOLATED = 1e-6
#: Tasks that are done sooner than this would take longer to send to a cluster, or in threads.
SECONDS_WORTH_SENDING, _SECONDS_WORTH_THREADS = 2.0, 0.1


class _Stage:
    def __init__(self, factors: CandidateFactors, number: int, groups: Groups) -> None:
        self._number = number
        self._factors, self.groups, size = factors, copy(groups), len(factors.problem.assets)
        self._disjuncts, self.where = factors.problem.disjuncts.span(number * size, size)
        self.recourses: list[Recourse] = []
        #: For as long as the groups stay as they are: each plan's running cost and its slope.
        self.known: dict[bytes, tuple[float, Floats]] = {}
        #: With storage: each round of cuts since they last changed in number, and all violations.
        self.rounds: list[Affine] = []
        self.violations: list[Affine] = []

    def chunks(self) -> list[tuple[Recourse, Conditions, Timeline]]:
        problem, timeline, means = (
            self._factors.problem,
            self.groups.timeline,
            self.groups.conditions(),
        )
        count = -(-len(self.groups) * problem.network.size // CHUNK)
        runs = timeline.split(max(count, _TIED_CHUNKS * problem.periods.are_tied))
        while len(self.recourses) < len(runs):
            self.recourses.append(Recourse(self._factors, self._disjuncts, self._number))
        parts = zip(self.recourses, runs, strict=True)
        return [(recourse, means.at(rows), timeline.at(rows)) for recourse, rows in parts]

    def cost_cuts(self, *, regrouped: bool = False) -> Affine:
        """One for each cluster, by the latest duals."""
        groups, problem = self.groups, self._factors.problem
        means = [own for _, own, _ in self.chunks()] if regrouped else [None] * len(self.recourses)
        cuts = Affine.joined(list(map(Recourse.cost_cuts, self.recourses, means)))
        weights = groups.weights() / problem.system.total_weight
        sums = groups.cuts()[0] * weights
        constant = sums @ cuts.constant
        if groups.mix_prices:
            worth = np.vstack([part.worth() for part in self.recourses])
            constant += problem.spread.missed(groups, worth)
        return Affine(constant, sums @ cuts.slope)

    def note(self, cost: Affine, violations: list[Affine]) -> None:
        self.rounds = [*(r for r in self.rounds if len(r.constant) == len(cost.constant)), cost]
        self.violations += violations

    def recalled(self, own: Floats) -> tuple[float, Floats]:
        """A plan's running cost and its slope, by the highest of the cuts so far."""
        heights = np.array([cuts.constant + cuts.slope @ own for cuts in self.rounds])
        slope = np.sum([self.rounds[n].slope[at] for at, n in enumerate(heights.argmax(axis=0))], 0)
        fails = any(
            (cuts.constant + cuts.slope @ own > _VIOLATED).any() for cuts in self.violations
        )
        return inf if fails else float(heights.max(axis=0).sum()), slope


class Subproblems:
    """It splits each stage's ``clusters`` into ``count`` groups of its own."""

    def __init__(
        self, progress: Progress, factors: CandidateFactors, clusters: list[Groups], count: int
    ) -> None:
        self._progress, self._is_large = progress, is_large(factors.problem)
        #: How long the latest round took.
        self.seconds = 0.0
        self._are_tied = factors.problem.periods.are_tied
        self._stages = [_Stage(factors, at, groups) for at, groups in enumerate(clusters)]
        for stage in self._stages:
            stage.groups.grow(count)

    @property
    def are_exact(self) -> bool:
        return all(stage.groups.are_exact for stage in self._stages)

    @property
    def can_follow(self) -> bool:
        return not self._are_tied and not self.are_exact

    def double(self) -> None:
        for stage in self._stages:
            stage.groups.grow(2 * len(stage.groups))
            stage.known.clear()

    def cuts(self, chosen: Floats, *, screens_all: bool) -> tuple[Affine, Bools, Affine]:
        """On the cost of some clusters, and on what is violated. The hours then change groups."""
        costs, violations = [], [Affine(np.empty(0), np.empty((0, len(chosen))))]
        self._solve(self._stages, chosen, screens_all)
        for stage in self._stages:
            broken = [part.feasibility_cuts() for part in stage.recourses if part.fails]
            violations += [cuts.widened(stage.where) for cuts in broken]
            if regrouped := stage.groups.can_follow and not stage.groups.are_exact:
                heights, slopes = zip(*(part.planes() for part in stage.recourses), strict=True)
                rises = Conditions._make(map(np.vstack, zip(*slopes, strict=True)))
                stage.groups.follow(np.hstack(heights), rises)
            costs.append((cost := stage.cost_cuts(regrouped=regrouped)).widened(stage.where))
            if self._are_tied:
                stage.note(cost, broken)
            stage.groups.refill()
            stage.known.clear()
        clusters = block_diag(*(stage.groups.cuts()[1] for stage in self._stages))
        return Affine.joined(costs), clusters, Affine.joined(violations)

    def cost_of_plan(self, chosen: Floats) -> tuple[float, Floats]:
        """Its running cost over the groups as they are, and how that changes with the plan.

        Blocks with storage take too long for that, so the cuts that they gave stand in for them.
        """
        for stage in (stage for stage in self._stages if stage.rounds):
            stage.known = {chosen[stage.where].tobytes(): stage.recalled(chosen[stage.where])}
        new = [stage for stage in self._stages if chosen[stage.where].tobytes() not in stage.known]
        self._solve(new, chosen, screens_all=False)
        for stage in new:
            own, cuts = chosen[stage.where], stage.cost_cuts()
            fails = any(part.fails for part in stage.recourses)
            cost = inf if fails else float((cuts.constant + cuts.slope @ own).sum())
            stage.known[own.tobytes()] = cost, cuts.slope.sum(axis=0)
        known = [stage.known[chosen[stage.where].tobytes()] for stage in self._stages]
        slopes = np.zeros(len(chosen))
        for stage, (_, slope) in zip(self._stages, known, strict=True):
            slopes[stage.where] += slope
        return sum(cost for cost, _ in known), slopes

    def _solve(self, stages: list[_Stage], chosen: Floats, screens_all: bool) -> None:
        """A large grid mostly screens only the outages that have mattered."""
        progress, began, tasks, places = self._progress, monotonic(), [], []
        progress.check()
        if not stages:
            return
        few = self._is_large and not screens_all
        outages = np.array(sorted(progress.outages), dtype=np.int64) if few else None
        for stage in stages:
            for at, (recourse, *hours) in enumerate(stage.chunks()):
                tasks.append((recourse, chosen[stage.where], *hours, progress.accuracy, outages))
                places.append((stage.recourses, at))
        workers = progress.workers
        if self.seconds < SECONDS_WORTH_SENDING:
            workers = workers.local() if self.seconds >= _SECONDS_WORTH_THREADS else Workers()
        for task, recourse in workers.finished(Recourse.solved, tasks):
            places[task][0][places[task][1]] = recourse
            progress.outages |= recourse.binding
        self.seconds = monotonic() - began
