"""Generators as the model needs them: finite limits, and a cost that is linear in each row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from lspc.ingest.draft import Draft

#: A curved cost becomes this many chords. Each is a column of the LP.
CHORDS = 4

Point = tuple[float, float]


@dataclass(frozen=True)
class Curve:
    """Cost per hour against MW: a polynomial, constant term first, or else lines between points."""

    coefficients: Sequence[float] = ()
    points: Sequence[Point] = ()

    @property
    def is_linear(self) -> bool:
        return not self.points and not any(self.coefficients[2:])

    def at(self, mw: float) -> float:
        """The cost. Beyond its ends, a piecewise curve goes straight on."""
        if not self.points:
            cost = 0.0
            for coefficient in reversed(self.coefficients):
                cost = cost * mw + coefficient
            return cost
        pieces = list(pairwise(self.points))
        start, end = next((piece for piece in pieces if mw <= piece[1][0]), pieces[-1])
        return start[1] + _slope(start, end) * (mw - start[0])

    def sampled(self, low: float, high: float) -> list[Point]:
        if self.points:
            inner = [mw for mw, _ in self.points[1:-1]]
        else:
            inner = [low + (high - low) * step / CHORDS for step in range(1, CHORDS)]
        return [
            (mw, self.at(mw)) for mw in (low, *sorted({m for m in inner if low < m < high}), high)
        ]


def with_costs(units: pd.DataFrame, curves: Sequence[Curve], draft: Draft) -> pd.DataFrame:
    """One row for each segment of each unit's curve. A unit's later rows are ``ID/2``, ``ID/3``...

    The first row holds the unit's minimum and its fixed cost, and each other row runs from 0. As
    the slopes rise, the cheapest dispatch fills the rows in order.
    """
    owners, rows = [], []
    counts: Counter[str] = Counter()
    limits = zip(units["id"], units["min_mw"].tolist(), units["max_mw"].tolist(), strict=True)
    for position, ((name, low, high), curve) in enumerate(zip(limits, curves, strict=True)):
        for number, segment in enumerate(_segments(curve, low, high, counts), start=1):
            owners.append(position)
            rows.append((name if number == 1 else f"{name}/{number}", *segment))
    if counts["curved"]:
        draft.notes.append(
            f"generators with a quadratic or higher cost ({counts['curved']:,}) were each split "
            f"into up to {CHORDS} linear segments of equal width"
        )
    if counts["bent"]:
        draft.notes.append(
            f"generators with a cost that is not convex ({counts['bent']:,}) were given the "
            "highest convex cost that lies below it"
        )
    columns = ["id", "min_mw", "max_mw", "cost_per_mwh", "cost_per_hour"]
    buses = units["bus"].iloc[owners]
    return pd.DataFrame(rows, columns=columns, index=buses.index).assign(bus=buses.to_numpy())


def with_finite_limits(
    table: pd.DataFrame, most_mw: float, what: str, draft: Draft
) -> pd.DataFrame:
    """Generators or links, with ±``most_mw`` in place of an infinite limit."""
    low, high = table["min_mw"], table["max_mw"]
    if count := int(((low == -np.inf) | (high == np.inf)).sum()):
        draft.notes.append(
            f"{what} with an infinite limit ({count:,}) were limited to {most_mw:,.0f} MW, "
            "which is more than all demand and all finite limits together"
        )
    return table.assign(min_mw=low.replace(-np.inf, -most_mw), max_mw=high.replace(np.inf, most_mw))


def ample_mw(demand: pd.Series, *tables: pd.DataFrame) -> float:
    """More than all demand and all finite limits of these generators and links can take or give."""
    parts = [demand, *(table[column] for table in tables for column in ("min_mw", "max_mw"))]
    sizes = np.abs(np.concatenate([part.to_numpy(dtype=float) for part in parts]))
    # Doubled, to leave room for what links lose.
    return float(np.ceil(2 * sizes[np.isfinite(sizes)].sum() + 1))


def _segments(
    curve: Curve, low: float, high: float, counts: Counter[str]
) -> list[tuple[float, float, float, float]]:
    """Of each segment: the least and most MW, the cost per MWh, and the cost per hour."""
    if curve.is_linear:
        fixed, slope, *_ = (*curve.coefficients, 0.0, 0.0)
        return [(low, high, slope, fixed)]
    if not low < high:
        return [(low, high, 0.0, curve.at(low))]
    points = curve.sampled(low, high)
    hull = _lower_hull(points)
    below = Curve(points=hull)
    # Published curves are rounded, so a dent of a millionth is not worth a word.
    counts["bent"] += any(cost - below.at(mw) > 1e-6 * abs(cost) for mw, cost in points)
    counts["curved"] += not curve.points
    first, *later = pairwise(hull)
    slope = _slope(*first)
    return [
        (low, first[1][0], slope, first[0][1] - slope * low),
        *((0.0, end[0] - start[0], _slope(start, end), 0.0) for start, end in later),
    ]


def _lower_hull(points: list[Point]) -> list[Point]:
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def _slope(start: Point, end: Point) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])
