"""One hour's injections as a linear program needs them: blocks of power, each at one price."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from lspc.arrays import Floats
from lspc.operation.injections import Hour, Injections

#: A curved cost starts with this many spans between tangents. Refining divides one into as many.
_SPANS = 4


class Offers:
    """Blocks from ``lower`` to ``upper`` MW at ``cost`` each, beside a ``constant`` cost.

    A linear injection is one block. A curved one has a block for each of its ``tangents``, which
    lie below it, so a bound on the blocks' cost is a true bound. Its first block keeps its place,
    and the others follow all the injections. As their prices rise, they fill in order.
    """

    def __init__(
        self, injections: Injections, hour: Hour, tangents: dict[int, Floats] | None = None
    ) -> None:
        self.injections, self.hour, self.fixed = injections, hour, hour.fixed
        if tangents is None:
            tangents = {
                at: np.unique(np.linspace(hour.lower[at], hour.upper[at], _SPANS + 1))
                for at in np.flatnonzero(injections.curvature).tolist()
            }
        #: For each curved injection, the outputs at which it is priced exactly, in order.
        self.tangents = tangents
        self.constant = injections.standing_cost
        upper, cost = [hour.upper.copy()], [injections.cost.copy()]
        owner = [np.arange(len(hour.upper))]
        for at, points in tangents.items():
            ends = np.append((points[:-1] + points[1:]) / 2, hour.upper[at])
            slopes = injections.cost[at] + 2 * injections.curvature[at] * points
            upper[0][at], cost[0][at] = ends[0], slopes[0]
            self.constant -= injections.curvature[at] * points[0] ** 2
            upper.append(np.diff(ends))
            cost.append(slopes[1:])
            owner.append(np.full(len(points) - 1, at))
        self._owner = np.concatenate(owner)
        self.upper: Floats = np.concatenate(upper)
        self.lower: Floats = np.pad(hour.lower, (0, len(self.upper) - len(hour.lower)))
        self.cost: Floats = np.concatenate(cost)
        #: What a MW of each block adds at each bus.
        self.at = injections.at[:, self._owner] if tangents else injections.at

    def __len__(self) -> int:
        return len(self.cost)

    @cached_property
    def sums(self) -> sparse.csr_array:
        """A row for each injection, with 1 at its blocks."""
        entries = (np.ones(len(self)), (self._owner, np.arange(len(self))))
        return sparse.csr_array(entries, shape=(len(self.hour.upper), len(self)))

    @cached_property
    def at_buses(self) -> tuple[Floats, Floats]:
        """The least and the most that each bus can inject."""
        hour, gives, takes = self.hour, self.injections.at.maximum(0), self.injections.at.minimum(0)
        return (
            hour.fixed + gives @ hour.lower + takes @ hour.upper,
            hour.fixed + gives @ hour.upper + takes @ hour.lower,
        )

    def joined(self, blocks: Floats) -> Floats:
        """Each injection's value, from those of its blocks."""
        power: Floats = self.sums @ blocks.clip(self.lower, self.upper)
        return power

    def refined(self, blocks: Floats, tolerance: float) -> Offers | None:
        """With more tangents around this dispatch, or None if it is priced within the tolerance."""
        power, curvature = self.joined(blocks), self.injections.curvature
        errors = {
            at: curvature[at] * np.min((points - power[at]) ** 2)
            for at, points in self.tangents.items()
        }
        if sum(errors.values()) <= tolerance:
            return None
        tangents = dict(self.tangents)
        for at, points in self.tangents.items():
            if errors[at] > tolerance / len(errors):
                above = np.searchsorted(points, power[at]).clip(1, len(points) - 1)
                span = np.linspace(points[above - 1], points[above], _SPANS + 1)
                tangents[at] = np.union1d(points, span[1:-1])
        return Offers(self.injections, self.hour, tangents)
