"""All that can be set in a dispatch, as columns with a range and a price."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from lspc.grid.arrays import Floats, Ints

#: A curved cost starts with this many tangents, and a refinement divides a span into as many.
_TANGENTS = 4


@dataclass(frozen=True)
class Injections:
    """Columns that each cost ``cost × p + curvature × p²`` for p from ``lower`` to ``upper``."""

    lower: Floats
    upper: Floats
    cost: Floats
    curvature: Floats
    #: What a MW of each adds at each bus.
    at: sparse.csc_array


@dataclass(frozen=True)
class Tangents:
    """Linear costs that lie nowhere above the true ones, so that a bound on them is a true bound.

    A curved column is cut into a segment for each of its tangents. The first keeps its place, and
    the others follow all the true columns. As their slopes rise, they fill in order.
    """

    true: Injections
    #: For each curved column, the outputs at which it is touched, in order.
    points: dict[int, Floats] = field(default_factory=dict)

    @classmethod
    def even(cls, true: Injections) -> Tangents:
        curved = np.flatnonzero(true.curvature).tolist()
        spans = (np.linspace(true.lower[at], true.upper[at], _TANGENTS + 1) for at in curved)
        return cls(true, dict(zip(curved, map(np.unique, spans), strict=True)))

    def segments(self) -> tuple[Injections, Ints, float]:
        """The linear columns, the true column that each belongs to, and a constant cost."""
        true, constant = self.true, 0.0
        upper, cost, owner = [true.upper.copy()], [true.cost.copy()], [np.arange(len(true.cost))]
        for at, points in self.points.items():
            ends = np.append((points[:-1] + points[1:]) / 2, true.upper[at])
            slopes = true.cost[at] + 2 * true.curvature[at] * points
            upper[0][at], cost[0][at] = ends[0], slopes[0]
            constant -= true.curvature[at] * points[0] ** 2
            upper.append(np.diff(ends))
            cost.append(slopes[1:])
            owner.append(np.full(len(points) - 1, at))
        owners = np.concatenate(owner)
        lower = np.pad(true.lower, (0, len(owners) - len(true.lower)))
        flat = np.zeros(len(owners))
        linear = Injections(
            lower, np.concatenate(upper), np.concatenate(cost), flat, true.at[:, owners]
        )
        return linear, owners, constant

    def refined(self, power: Floats, tolerance: float) -> Tangents | None:
        """More tangents around these outputs, or None if they are priced within the tolerance."""
        errors = {
            at: self.true.curvature[at] * np.min((points - power[at]) ** 2)
            for at, points in self.points.items()
        }
        if sum(errors.values()) <= tolerance:
            return None
        more = {}
        for at, points in self.points.items():
            if errors[at] > tolerance / len(errors):
                above = np.searchsorted(points, power[at]).clip(1, len(points) - 1)
                span = np.linspace(points[above - 1], points[above], _TANGENTS + 1)
                more[at] = np.union1d(points, span[1:-1])
        return replace(self, points=self.points | more)
