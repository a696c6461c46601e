"""MATPOWER's rows of costs, whether they come in a case file or in a spreadsheet."""

from itertools import pairwise

import numpy as np

from lspc.ingest.costs import Curve


def cost_curve(row: list[float]) -> Curve | str:
    """A row of ``gencost`` or ``dclinecost`` without its padding, or what is wrong with it."""
    if len(row) < 4 or row[0] not in (1, 2):
        return "needs model 1 (piecewise) or 2 (polynomial) in column 1, and a count in column 4"
    count, values = row[3] * (2 if row[0] == 1 else 1), row[4:]
    if not (row[3].is_integer() and 0 <= count <= len(values)):
        return f"should have {count:g} values after column 4, and has {len(values)}"
    values = values[: int(count)]
    if not np.isfinite(values).all():
        return "has a value that is not a finite number"
    if row[0] == 2:
        return Curve(coefficients=values[::-1])
    points = list(dict.fromkeys(zip(values[::2], values[1::2], strict=True)))
    if len(points) < 2:
        return Curve(coefficients=values[1:2])
    if any(start[0] >= end[0] for start, end in pairwise(points)):
        return "has points whose MW do not rise"
    return Curve(points=points)
