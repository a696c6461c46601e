"""How the flows of a network move when one circuit fails: line outage distribution factors.

The loss of a circuit acts on all other lines as a phase shift in its own line would, of just the
size that leaves that line with the flow of the circuits that remain.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.bridges import Bridges
from lspc.operation.lines import Lines
from lspc.operation.shift_factors import ShiftFactors

_LINES_AT_ONCE = 128
#: Beyond this many factors, they are worked out again each time.
_MOST_KEPT = 1e8
_MOST_CELLS = 2_000_000
#: If less than this share of a circuit's flow has another way to go, its factors are noise.
_DEGENERATE = 1e-7


class Overloads(NamedTuple):
    """The loss of a circuit of the line ``failed`` takes ``line`` past a limit in some hour."""

    failed: Ints
    line: Ints
    #: By hour: the MW past the upper limit, or if negative, past the lower.
    excess: Floats


class OutageFactors:
    """All lines are positions among the intact network's. ``stressed`` has their wider ranges."""

    def __init__(self, intact: ShiftFactors, stressed: Lines, *, keep: bool = True) -> None:
        self.intact, self.stressed, self._keep = intact, stressed, keep
        network, rows = stressed.network, stressed.rows
        self._count = stressed.circuits[rows]
        ends = network.tail[rows], network.head[rows]
        #: No flow can move off a bridge, so it has no factors, and must carry nothing.
        self.is_bridge = Bridges(network.size, *ends, self._count).marked
        #: The lines found to have no factors either: without them, the flows are not determined.
        self.is_degenerate: Bools = np.zeros(len(rows), dtype=bool)
        self._kept: dict[int, Floats] = {}

    def of(self, failed: Ints) -> Floats:
        """For each of these lines, what every line gains for each MW that it carried."""
        factors = np.zeros((len(failed), len(self._count)))
        is_new = ~self.is_bridge[failed]
        for at, line in enumerate(failed.tolist()):
            if line in self._kept:
                factors[at], is_new[at] = self._kept[line], False
        if len(new := failed[is_new]):
            factors[is_new] = found = self._solved(new)
            if self._keep and len(self._kept) * len(self._count) < _MOST_KEPT:
                self._kept.update(zip(new.tolist(), found, strict=True))
        return factors

    def overloads(self, flows: Floats, failed: Ints, margin: float) -> Overloads:
        """Screen these outages in hours with these flows. A limit may be passed by ``margin``."""
        low, high = self.stressed.range
        room = np.minimum(flows - low, high - flows).min(axis=0)
        most, found = np.abs(flows).max(axis=0), [(failed[:0], failed[:0], flows[:, :0])]
        for first in range(0, len(failed), _LINES_AT_ONCE):
            factors = self.of(lost := failed[first : first + _LINES_AT_ONCE])
            # Most lines have more room in their worst hour than an outage could ever take.
            may_pass = np.abs(factors) * most[lost, None] > room
            may_pass[np.arange(len(lost)), lost] = True
            pairs = np.array(np.nonzero(may_pass))
            for at, line in np.array_split(pairs, 1 + pairs.size * len(flows) // _MOST_CELLS, 1):
                after = flows[:, line] + flows[:, lost[at]] * factors[at, line]
                excess = after - after.clip(*self.ranges(lost[at], line))
                passes = (np.abs(excess) > margin).any(axis=0) & ~self.is_degenerate[lost[at]]
                found.append((lost[at[passes]], line[passes], excess[:, passes]))
        return Overloads(*map(np.hstack, zip(*found, strict=True)))

    def ranges(self, failed: Ints | int, lines: Ints) -> Floats:
        """The least and the most MW on each of these lines, after the outage that goes with it."""
        share = 1 - (lines == failed) / self._count[lines]
        ranges: Floats = np.where(share > 0, self.stressed.range[:, lines], 0) * share
        return ranges

    def _solved(self, failed: Ints) -> Floats:
        driven, count = self.intact.of_shifts(failed), self._count[failed]
        own, reactance = driven[np.arange(len(failed)), failed], self.stressed.reactance[failed]
        # The shift for each MW that the line carried is the one over the other.
        above = np.where(count > 1, reactance, 1)
        below = np.where(count > 1, count - 1 - reactance * own, -own)
        relative = np.abs(below * np.where(count > 1, 1, reactance))
        is_degenerate = np.where(reactance == 0, np.abs(below), relative) < _DEGENERATE
        self.is_degenerate[failed] = is_degenerate
        factors: Floats = driven * (above / np.where(is_degenerate, np.inf, below))[:, None]
        factors[np.flatnonzero(count == 1), failed[count == 1]] = -1
        return factors


class AfterOutage:
    """The shift factors of a network that has lost one circuit, from those of the intact one."""

    def __init__(self, factors: OutageFactors, failed: int) -> None:
        self._intact, self._failed = factors.intact, failed
        [self._moved] = factors.of(np.array([failed]))
        self.islands, self.lines = factors.intact.islands, copy(factors.stressed)
        self.lines.range = factors.ranges(failed, np.arange(len(self.lines)))

    def flows(self, injection: Floats) -> Floats:
        flows = self._intact.flows(injection)
        after: Floats = flows + flows[..., [self._failed]] * self._moved
        return after

    def of_lines(self, lines: Ints) -> tuple[Floats, Floats]:
        weights, driven = self._intact.of_lines(np.append(lines, self._failed))
        moved = self._moved[lines]
        return weights[:-1] + np.outer(moved, weights[-1]), driven[:-1] + moved * driven[-1]

    def keeps_limits(self, intact: Floats, margin: float) -> bool:
        """Whether hours with these flows before the outage all survive it."""
        flows, (low, high) = intact + intact[:, [self._failed]] * self._moved, self.lines.range
        return bool(((low - margin <= flows) & (flows <= high + margin)).all())
