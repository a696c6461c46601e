"""The pairs of a line and an outage that come near to binding: a few of many millions."""

from threading import Lock
from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.operation.lines import Lines, flow_range
from lspc.operation.outage_factors import OutageFactors
from lspc.operation.shift_factors import ShiftFactors, Undetermined
from lspc.planning.model.factor_ranges import FactorRanges
from lspc.planning.model.problem import Problem

#: A pair is listed if flows so many times as large would break it, but each screening lists only
#: so many outages for one line.
_HEADROOM, _PER_LINE = 1.1, 3
#: A pair counts as binding lately for so many solves.
_LATELY = 30
BROKEN_MW = 1e-6


class Limits(NamedTuple):
    """A circuit of ``watched``, plus ``factor`` times one of ``failed``, carries MW in a range.

    What links put on it is taken off, by ``transfer``: the range allows for their best response.
    """

    watched: Ints
    failed: Ints
    factor: Floats
    transfer: Floats
    low: Floats
    high: Floats
    #: How much wider than the line's own that range is at each end, for not knowing the plan.
    ease: Floats

    def excess(self, flows: Floats) -> Floats:
        after = flows[self.watched] + self.factor * flows[self.failed]
        after -= self.transfer @ flows[len(flows) - self.transfer.shape[1] :]
        excess: Floats = np.abs(after - after.clip(self.low, self.high))
        return excess


class Shortlist:
    """For the preventive rule. It only ever grows, and several threads may share it."""

    def __init__(self, problem: Problem, ranges: FactorRanges) -> None:
        self._problem, self.ranges = problem, ranges
        self._stressed = flow_range(problem.system.stressed)[:, ranges.corridor]
        self._most = problem.ranges.limit[ranges.corridor]
        self.pairs = ranges.pairs(*np.empty((2, 0), dtype=np.int64))
        self._factors: dict[bytes, OutageFactors] = {}
        self._lock, self._solves, self._bound_in = Lock(), 0, dict[int, int]()

    def limits(self, fewest: Ints, most: Ints) -> Limits:
        """One for each pair, which every plan between these keeps. For one plan they are exact,
        but that each has the links' response to itself."""
        watched, failed, *_ = pairs = self.pairs
        factor, half, transfer, transfer_half, is_bridge = self.ranges.between(pairs, fewest, most)
        problem, injections = self._problem, self._problem.injections
        counts = [problem.in_service(plan)[1] for plan in (fewest, most)]
        ends = np.vstack([injections.link_range * count[injections.link] for count in counts])
        ease = half * np.where(np.isfinite(half) & (half > 0), self._most[failed], 1)
        ease += transfer_half @ np.ptp(ends, axis=0)
        low, high = self._stressed[:, watched] + [-ease, ease]
        idle = is_bridge & (watched == failed)
        low[idle] = high[idle] = ease[idle] = 0
        moved = transfer * ends[:, None]
        low, high = low - moved.max(axis=0).sum(axis=1), high - moved.min(axis=0).sum(axis=1)
        return Limits(watched, failed, factor, transfer, low, high, ease)

    def screen(self, plan: Ints, flows: Floats) -> None:
        """List what nears its limit in this plan, with these MW on a circuit of each branch."""
        problem, corridor = self._problem, self.ranges.corridor
        circuits, links = problem.in_service(plan)
        if not (factors := self._factors.get(key := plan.tobytes())):
            lines = Lines(problem.system.stressed, circuits)
            try:
                factors = OutageFactors(ShiftFactors(lines), lines, {})
            except Undetermined:
                return
            self._factors = {key: factors}  # A plan is screened again and again until it passes.
        lines = factors.stressed
        required = problem.system.outages.of(0, circuits, links)
        count = self.ranges.circuits(plan)
        raised = np.bincount(corridor, _HEADROOM * count * flows[: len(count)]).astype(float)
        found = factors.overloads(
            raised[None, lines.rows], np.flatnonzero(np.isin(lines.rows, required)), BROKEN_MW
        )
        failed, line, [excess] = found
        order = np.lexsort([-np.abs(excess), line])
        rank = np.arange(len(order)) - np.searchsorted(line[order], line[order])
        worst = order[(rank < _PER_LINE) | (line == failed)[order]]
        self._add(lines.rows[line[worst]], lines.rows[failed[worst]], circuits)

    def note(self, binding: Ints) -> None:
        """These held back the optimum of some relaxation."""
        self._solves += 1
        self._bound_in.update(dict.fromkeys(binding.tolist(), self._solves))

    def lately_binding(self) -> Ints:
        solves = self._bound_in.copy().items()
        return np.array([pair for pair, at in solves if at > self._solves - _LATELY], dtype=int)

    def _add(self, watched: Ints, failed: Ints, circuits: Ints) -> None:
        """Of a corridor, the existing line stands for any circuit, unless it is the one lost."""
        problem, existing = self._problem, self._problem.network.existing
        lost = (watched == failed) & (circuits[failed] > 1)
        branches = [
            np.where(
                existing[rows] > gone,
                np.searchsorted(problem.lines.rows, rows),
                len(problem.lines) + np.searchsorted(problem.candidates, rows),
            ).tolist()
            for rows, gone in ((watched, lost), (failed, 0))
        ]
        with self._lock:
            old = self.pairs
            new = {*zip(*branches, strict=True)} - {*zip(old.watched, old.failed, strict=True)}
            if new:
                self.pairs = old.joined(self.ranges.pairs(*np.array(sorted(new)).T))
