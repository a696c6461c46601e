"""What MATPOWER's columns mean, whether they come in a case file or in a spreadsheet."""

from itertools import pairwise

import numpy as np
import pandas as pd

from lspc.grid.schema import FREE_ANGLE_DEG
from lspc.ingest.costs import Curve
from lspc.ingest.draft import Draft

#: The type of a bus that is out of service.
ISOLATED = 4
_UNRATED_MW = 1e10


def rating(rate_a: pd.Series) -> pd.Series:
    """0 is no limit, and neither is anything from 10¹⁰ on."""
    return rate_a.where((rate_a != 0) & (rate_a < _UNRATED_MW))


def angle_limits(angmin: pd.Series, angmax: pd.Series) -> dict[str, pd.Series]:
    """Both 0 is no limit."""
    is_free = (angmin == 0) & (angmax == 0)
    return {
        "min_angle_deg": angmin.mask(is_free, -FREE_ANGLE_DEG),
        "max_angle_deg": angmax.mask(is_free, FREE_ANGLE_DEG),
    }


def offered(in_service: pd.Series, draft: Draft) -> pd.Series:
    """Which candidates may be built. If none is in service, that only means "not yet"."""
    if in_service.any() or not len(in_service):
        return in_service
    draft.notes.append("no candidate is in service, which was taken to mean not built yet")
    return ~in_service


def refuse_replacements(candidates: pd.DataFrame, draft: Draft) -> None:
    """FlexPlan's ``replace`` takes the old line out when the new one is built."""
    if "replace" in candidates:
        message = (
            "would replace an existing line, which is not in the model: set replace to 0 to "
            "build beside that line, or remove the line to plan without it"
        )
        draft.refuse(candidates[candidates["replace"].fillna(0) != 0], "replace", message)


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
