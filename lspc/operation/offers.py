"""Injections as a linear program needs them: segments of power, each at one price."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from lspc.arrays import Floats
from lspc.operation.injections import Injections, Needs
from lspc.solvers.batch import least_of

#: A curved cost starts with this many spans between tangents. Refining divides one into as many.
_SPANS = 4
#: In a solver's units, in which a typical cost is in the thousands, this is nothing.
NOTHING = 1e-7


class Offers:
    """Segments from ``lower`` to ``upper`` MW at ``cost`` each, beside a ``constant`` cost.

    They are for one hour or for many, whose costs count ``weight`` times. ``cost`` has a row for
    each hour only if their prices differ.

    A linear injection is one
    segment. A curved one has a segment for each of its ``tangents``, which lie below it, so a bound
    on their cost is a true bound. Its first segment keeps its place, and the others follow all the
    injections. As their prices rise, they fill in order.
    """

    def __init__(
        self,
        injections: Injections,
        needs: Needs,
        weight: float = 1.0,
        tangents: dict[int, Floats] | None = None,
    ) -> None:
        self.injections, self.needs, self.weight = injections, needs, weight
        self.fixed = needs.fixed
        if tangents is None:
            curved = np.flatnonzero(injections.curvature).tolist()
            ranges = ((needs.lower[..., at].min(), needs.upper[..., at].max()) for at in curved)
            spans = (np.unique(np.linspace(low, high, _SPANS + 1)) for low, high in ranges)
            tangents = dict(zip(curved, spans, strict=True))
        #: For each curved injection, the outputs at which it is priced exactly, in order.
        self.tangents = tangents
        linear, constant = injections.costs(needs)
        owner, starts, widths = [np.arange(len(injections.cost))], [np.empty(0)], [np.empty(0)]
        first_end = np.full(len(injections.cost), np.inf)
        slopes = [np.zeros(len(injections.cost))]
        for at, points in tangents.items():
            ends = np.append((points[:-1] + points[1:]) / 2, np.inf)
            own = 2 * injections.curvature[at] * points
            first_end[at], slopes[0][at] = ends[0], own[0]
            constant = constant - injections.curvature[at] * points[0] ** 2
            owner.append(np.full(len(points) - 1, at))
            slopes.append(own[1:])
            starts.append(ends[:-1])
            widths.append(np.diff(ends))
        #: The injection of each segment.
        self.owner = np.concatenate(owner)
        self.cost: Floats = weight * (linear[..., self.owner] + np.concatenate(slopes))
        self.constant: Any = weight * constant
        #: What a MW of each segment adds at each bus.
        self.at = injections.at[:, self.owner] if tangents else injections.at

        def in_segments(mw: Floats) -> Floats:
            later = mw[..., self.owner[len(first_end) :]] - np.concatenate(starts)
            parts = np.minimum(mw, first_end), later.clip(0, np.concatenate(widths))
            return np.concatenate(parts, axis=-1)

        self.lower, self.upper = in_segments(needs.lower), in_segments(needs.upper)

    def __len__(self) -> int:
        return len(self.owner)

    @cached_property
    def sums(self) -> sparse.csr_array:
        """A row for each injection, with 1 at its segments."""
        entries = (np.ones(len(self)), (self.owner, np.arange(len(self))))
        return sparse.csr_array(entries, shape=(len(self.injections.cost), len(self)))

    @cached_property
    def at_buses(self) -> tuple[Floats, Floats]:
        """The least and the most that each bus can inject."""
        (fixed, lower, upper, *_), at = self.needs, self.injections.at.T
        gives, takes = at.maximum(0), at.minimum(0)
        return fixed + lower @ gives + upper @ takes, fixed + upper @ gives + lower @ takes

    def least_cost(self) -> Floats:
        """For each hour, what it would cost if nothing had to balance."""
        least: Floats = least_of(self.cost, self.lower, self.upper) + self.constant
        return least

    def least_cost_without_lines(self) -> float:
        """Of one hour, if power had to balance only over the whole grid.

        Any one price for it gives a bound. The best is that at which supply suffices.
        """
        net, total = self.at.sum(axis=0), self.fixed.sum()
        segments = np.flatnonzero(np.abs(net) > 1e-9)
        segments = segments[np.argsort(self.cost[segments] / net[segments])]
        least = total + least_of(net, self.lower, self.upper)
        supplied = least + np.cumsum(np.abs(net[segments]) * (self.upper - self.lower)[segments])
        last = segments[: np.searchsorted(supplied, 0) + 1][-1:]
        prices = [0.0, *(self.cost[last] / net[last])]
        bounds = (least_of(self.cost - p * net, self.lower, self.upper) - p * total for p in prices)
        return float(max(bounds) + self.constant)

    def joined(self, segments: Floats) -> Floats:
        """Each injection's value, from those of its segments."""
        power: Floats = segments.clip(self.lower, self.upper)
        return power @ self.sums.T if self.tangents else power

    def refined(self, segments: Floats, tolerance: Floats | float) -> Offers | None:
        """With more tangents around this dispatch, or None if it is priced within the tolerance."""
        if not self.tangents:
            return None
        power, curvature = np.atleast_2d(self.joined(segments)), self.injections.curvature
        above, errors = {}, {}
        for at, points in self.tangents.items():
            above[at] = np.searchsorted(points, power[:, at]).clip(1, len(points) - 1)
            apart = np.abs(points[[above[at] - 1, above[at]]] - power[:, at]).min(axis=0)
            errors[at] = self.weight * curvature[at] * apart**2
        if not (coarse := np.sum(list(errors.values()), axis=0) > tolerance).any():
            return None
        tangents = {}
        for at, points in self.tangents.items():
            ends = np.unique(above[at][coarse & (errors[at] * len(errors) > tolerance)])
            spans = np.linspace(points[ends - 1], points[ends], _SPANS + 1)
            tangents[at] = np.union1d(points, spans[1:-1])
        return Offers(self.injections, self.needs, self.weight, tangents)
