"""Generators and links as the model needs them: finite limits, and a convex cost in each row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from lspc.ingest.draft import Draft

#: A cost of a higher degree becomes parabolas that are right to this share of what it adds.
_ACCURACY = 1e-6
#: A polynomial that is not convex is replaced by the hull of this many of its points.
_SAMPLES = 33
_COSTS = ["cost_per_mwh", "cost_per_hour", "cost_quadratic"]

Point = tuple[float, float]
#: The least and most MW, and then the ``_COSTS``.
Segment = tuple[float, float, float, float, float]


@dataclass(frozen=True)
class Curve:
    """Cost per hour against MW: a polynomial, constant term first, or else lines between points."""

    coefficients: Sequence[float] = ()
    points: Sequence[Point] = ()

    @property
    def has_pieces(self) -> bool:
        """Whether it may take several rows: a line or a convex parabola takes one."""
        _, _, square, *higher = (*self.coefficients, 0.0, 0.0, 0.0)
        return bool(self.points) or not square >= 0 or any(higher)

    @property
    def is_linear(self) -> bool:
        return not self.points and not any(self.coefficients[2:])

    def at(self, mw: float) -> float:
        """The cost. Beyond its ends, a piecewise curve goes straight on."""
        if not self.points:
            return float(np.polyval(self.coefficients[::-1], mw))
        pieces = list(pairwise(self.points))
        start, end = next((piece for piece in pieces if mw <= piece[1][0]), pieces[-1])
        return start[1] + _slope(start, end) * (mw - start[0])

    def of(self, slope: float, offset: float = 0.0) -> "Curve":
        """This curve as one of p, where its own MW are ``slope × p + offset``."""
        if self.points:
            return Curve(points=sorted(((mw - offset) / slope, cost) for mw, cost in self.points))
        composed = Polynomial([*self.coefficients, 0.0])(Polynomial([offset, slope]))
        return Curve(composed.coef.astype(float).tolist())


def with_costs(
    table: pd.DataFrame, curves: Sequence[Curve], what: str, draft: Draft
) -> pd.DataFrame:
    """Generators or links, with a row for each segment of each curve: ``ID``, ``ID/2``, ``ID/3``...

    The first row holds the minimum and all that is fixed, and each other row runs from 0. As the
    slopes rise, the cheapest dispatch fills the rows in order.
    """
    owners, rows = [], []
    changes: Counter[str] = Counter()
    # Segments in parallel would each take a direction, and so the wrong losses.
    whole = (table["min_mw"] < 0) & (table["max_mw"] > 0) & (table.get("loss_factor", 0) != 0)
    given = zip(curves, table["min_mw"].tolist(), table["max_mw"].tolist(), whole, strict=True)
    for position, (curve, low, high, is_whole) in enumerate(given):
        segments = _segments(curve, low, high, changes)
        if is_whole and len(segments) > 1:
            changes["straightened"] += 1
            segments = _chords([(mw, curve.at(mw)) for mw in (low, high)])
        owners += [position] * len(segments)
        rows += segments
    draft.notes += _notes(changes, what)
    values = np.array(rows, dtype=float).reshape(-1, 5).T
    columns = dict(zip(["min_mw", "max_mw", *_COSTS], values, strict=True))
    table = table.iloc[owners].assign(**columns)
    number = np.arange(len(owners)) - np.searchsorted(owners, owners) + 1
    if "loss_mw" in table:
        table["loss_mw"] = table["loss_mw"].where(number == 1, 0.0)
    if "id" in table:
        names = zip(table["id"], number.tolist(), strict=True)
        table["id"] = [f"{name}/{n}" if n > 1 and name else name for name, n in names]
    return table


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


def _notes(changes: Counter[str], what: str) -> list[str]:
    effects = {
        "higher": "a cubic or higher cost ({:,}) were split into parabolas, right to a millionth",
        "bent": "a cost that is not convex ({:,}) were given the highest convex cost below it, "
        "so a plan may cost more than is said",
        "straightened": "losses, both directions and a piecewise cost ({:,}) were given the "
        "straight line between its ends, so a plan may cost less than is said",
    }
    return [f"{what} with {text.format(changes[k])}" for k, text in effects.items() if changes[k]]


def _segments(curve: Curve, low: float, high: float, changes: Counter[str]) -> list[Segment]:
    fixed, slope, square, *_ = (*curve.coefficients, 0.0, 0.0, 0.0)
    if not curve.has_pieces:
        return [(low, high, slope, fixed, square)]
    if not -np.inf < low < high < np.inf:
        return [(low, high, 0.0, curve.at(low), 0.0)]
    if curve.points:
        inner = [mw for mw, _ in curve.points[1:-1] if low < mw < high]
    elif _is_convex(polynomial := Polynomial([0, *curve.coefficients[1:]]), low, high):
        changes["higher"] += 1
        return _parabolas(polynomial, fixed, low, high)
    else:
        inner = np.linspace(low, high, _SAMPLES)[1:-1].tolist()
    points = [(mw, curve.at(mw)) for mw in (low, *inner, high)]
    below = Curve(points=_lower_hull(points))
    # Published curves are rounded, so a dent of a millionth is not worth a word.
    dented = any(cost - below.at(mw) > 1e-6 * abs(cost) for mw, cost in points)
    changes["bent"] += dented or not curve.points
    return _chords(below.points)


def _chords(points: Sequence[Point]) -> list[Segment]:
    (start, end), *later = pairwise(points)
    slope = _slope(start, end)
    return [
        (start[0], end[0], slope, start[1] - slope * start[0], 0.0),
        *((0.0, end[0] - start[0], _slope(start, end), 0.0, 0.0) for start, end in later),
    ]


def _is_convex(cost: Polynomial, low: float, high: float) -> bool:
    turns = cost.trim().deriv(3).roots().real.clip(low, high)
    return bool((cost.deriv(2)(np.append(turns, [low, high])) >= 0).all())


def _parabolas(cost: Polynomial, fixed: float, low: float, high: float) -> list[Segment]:
    """Halve the range until the parabola through each part's ends and middle is near enough."""
    segments: list[Segment] = []
    floor, parts = 1e-3 * max(abs(cost(low)), abs(cost(high))), [(low, high)]
    while parts:
        start, end = parts.pop()
        mw = np.linspace(0, end - start, 5)
        true = cost(start + mw)
        square, slope, first = np.polyfit(mw[::2], true[::2], 2)
        error = np.abs(np.polyval([square, slope, first], mw) - true).max()
        if error > _ACCURACY / 2 * max(np.abs(true).min(), floor):
            parts += [((start + end) / 2, end), (start, (start + end) / 2)]
        elif segments:
            segments.append((0.0, end - start, slope, 0.0, max(square, 0)))
        else:
            at_zero = first - slope * start + square * start**2 + fixed
            segments.append((start, end, slope - 2 * square * start, at_zero, max(square, 0)))
    return segments


def _lower_hull(points: list[Point]) -> list[Point]:
    hull: list[Point] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return hull


def _slope(start: Point, end: Point) -> float:
    return (end[1] - start[1]) / (end[0] - start[0])
