"""How the flows of a network move when circuits fail: line outage distribution factors.

The loss of a circuit acts on all other lines as a phase shift in its own line would, of just the
size that leaves that line with the flow of the circuits that remain.
"""

from typing import Any, NamedTuple

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.bridges import Bridges
from lspc.operation.lines import FULLY_RATED, Lines, derated, part
from lspc.operation.shift_factors import ShiftFactors
from lspc.stopping import heed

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


class _Slab(NamedTuple):
    """Some outages' factors, each line's largest, and a mark on each outage that has none."""

    factors: Floats
    largest: Floats
    is_degenerate: Bools


class OutageFactors:
    """All lines are positions among the intact network's. ``stressed`` has their wider ranges.

    What is screened is kept in ``kept``, if that is given. Others of this network may share it.
    """

    def __init__(
        self, intact: ShiftFactors, stressed: Lines, kept: dict[bytes, Any] | None = None
    ) -> None:
        self.intact, self.stressed, self._kept = intact, stressed, kept
        network, rows = stressed.network, stressed.rows
        self._count = stressed.circuits[rows]
        ends = network.tail[rows], network.head[rows]
        #: No flow can move off a bridge, so it has no factors, and must carry nothing.
        self.is_bridge = Bridges(network.size, *ends, self._count).marked
        #: The lines found to have no factors either: without them, the flows are not determined.
        self.is_degenerate: Bools = np.zeros(len(rows), dtype=bool)
        #: For each outage in a slab that is kept, its row there.
        self._known: dict[int, Floats] = {}

    def of(self, failed: Ints) -> Floats:
        """For each of these lines, what every line gains for each MW that it carried."""
        if all(line in self._known for line in failed.tolist()):
            known = [self._known[line] for line in failed.tolist()]
            return np.array(known).reshape(len(failed), len(self._count))
        factors, self.is_degenerate[failed] = self._solved(failed)
        return factors

    def together(self, failed: Ints, lost: Ints) -> Floats | None:
        """`of` for lines that lose so many circuits at once. None if they have no factors.

        As with a bridge, the flow that has no other way to go stays on the lines that are lost.
        """
        if (lost == 1).all() and len(failed) <= 1:
            factors = self.of(failed)
            return None if self.is_degenerate[failed].any() else factors
        lines, left = self.stressed, self._count[failed] - lost
        acts = (left == 0) | (lines.reactance[failed] != 0)
        driven, reactance = self.intact.of_shifts(failed[acts]), lines.reactance[failed[acts]]
        stiffness = left[acts] / np.where(left[acts], reactance * lost[acts], 1)
        sizes, modes = np.linalg.eigh(np.diag(stiffness) - driven[:, failed[acts]])
        is_live = lines.circuits > 0
        is_live[lines.rows[failed[left == 0]]] = False
        islands = lines.network.components(is_live).max() + 1 - self.intact.islands.shape[0]
        kept = np.argsort(np.abs(sizes))[islands:]
        if (np.abs(sizes[kept]) * (np.abs(reactance).max(initial=0) or 1) < _DEGENERATE).any():
            return None
        factors = np.zeros((len(failed), len(lines)))
        factors[acts] = (modes[:, kept] / sizes[kept]) @ modes[:, kept].T @ driven
        return factors

    def overloads(
        self, flows: Floats, failed: Ints, margin: float, rating: Floats = FULLY_RATED
    ) -> Overloads:
        """Screen these outages in hours with these flows. A limit may be passed by ``margin``."""
        ends = np.array([flows.min(axis=0), flows.max(axis=0)])
        tightest = self.stressed.within(np.atleast_2d(rating).min(axis=0))
        (down, up), size = tightest - ends, np.abs(ends).max(axis=0)
        found = [(failed[:0], failed[:0], flows[:, :0])]
        for first in range(0, len(failed), _LINES_AT_ONCE):
            slab = self._slab(lost := failed[first : first + _LINES_AT_ONCE])
            # Most lines have more room in their worst hour than an outage could ever take.
            near = np.flatnonzero(slab.largest * size[lost].max() > np.minimum(-down, up))
            one, other = slab.factors[:, near] * ends[:, lost, None]
            may_pass = (np.maximum(one, other) > up[near]) | (np.minimum(one, other) < down[near])
            at, line = np.nonzero(may_pass & (lost[:, None] != near))
            pairs = np.hstack([[at, near[line]], [np.arange(len(lost)), lost]])
            for at, line in np.array_split(pairs, 1 + pairs.size * len(flows) // _MOST_CELLS, 1):
                after = flows[:, line] + flows[:, lost[at]] * slab.factors[at, line]
                limits, rows = self.limits(lost[at], line), self.stressed.rows[line]
                excess = after - after.clip(*derated(limits[:2], limits[2], rating, rows))
                passes = (np.abs(excess) > margin).any(axis=0) & ~slab.is_degenerate[at]
                found.append((lost[at[passes]], line[passes], excess[:, passes]))
        return Overloads(*map(np.hstack, zip(*found, strict=True)))

    def limits(self, failed: Ints, lines: Ints) -> Floats:
        """The range and the capacity of each line, after the outage that goes with it."""
        limits = np.vstack([self.stressed.range[:, lines], self.stressed.capacity[lines]])
        return part(limits, 1 - (lines == failed) / self._count[lines])

    def _slab(self, failed: Ints) -> _Slab:
        kept, key = {} if self._kept is None else self._kept, failed.tobytes()
        if not (slab := kept.get(key)):
            heed()
            factors, is_degenerate = self._solved(failed)
            slab = _Slab(factors, np.abs(factors).max(axis=0), is_degenerate)
            if len(kept) * factors.size < _MOST_KEPT:
                kept[key] = slab
        if key in (self._kept or ()) and int(failed[0]) not in self._known:
            self._known.update(zip(failed.tolist(), slab.factors, strict=True))
        self.is_degenerate[failed] = slab.is_degenerate
        return slab

    def _solved(self, lines: Ints) -> tuple[Floats, Bools]:
        factors, is_degenerate = (
            np.zeros((len(lines), len(self._count))),
            np.zeros(len(lines), bool),
        )
        failed = lines[has_loop := ~self.is_bridge[lines]]
        driven, count = self.intact.of_shifts(failed), self._count[failed]
        own, reactance = driven[np.arange(len(failed)), failed], self.stressed.reactance[failed]
        # The shift for each MW that the line carried is the one over the other.
        above = np.where(count > 1, reactance, 1)
        below = np.where(count > 1, count - 1 - reactance * own, -own)
        relative = np.abs(below * np.where(count > 1, 1, reactance))
        is_degenerate[has_loop] = np.where(reactance == 0, np.abs(below), relative) < _DEGENERATE
        factors[has_loop] = (
            driven * (above / np.where(is_degenerate[has_loop], np.inf, below))[:, None]
        )
        alone = has_loop & (self._count[lines] == 1)
        factors[alone, lines[alone]] = -1
        return factors, is_degenerate


class AfterOutage:
    """The shift factors of a network that has lost some circuits, from those of the intact one."""

    def __init__(self, factors: OutageFactors, failed: Ints, lost: Ints, moved: Floats) -> None:
        """``moved`` is what `OutageFactors.together` gives."""
        self._intact, self._failed, self._moved = factors.intact, failed, moved
        lines, share = factors.stressed, np.ones(len(factors.stressed))
        share[failed] -= lost / lines.circuits[lines.rows[failed]]
        self.islands, self.lines = factors.intact.islands, lines.with_share(share)

    def flows(self, injection: Floats) -> Floats:
        return self._after(self._intact.flows(injection))

    def of_lines(self, lines: Ints) -> tuple[Floats, Floats]:
        (weights, driven), (lost, lost_driven) = map(self._intact.of_lines, (lines, self._failed))
        moved = self._moved[:, lines].T
        return weights + moved @ lost, driven + moved @ lost_driven

    def keeps_limits(self, intact: Floats, rating: Floats, margin: float) -> Bools:
        """Marks those that survive it, of the hours with these flows before the outage."""
        flows, (low, high) = self._after(intact), self.lines.within(rating)
        keeps: Bools = ((low - margin <= flows) & (flows <= high + margin)).all(axis=1)
        return keeps

    def _after(self, intact: Floats) -> Floats:
        return intact + intact[..., self._failed] @ self._moved
