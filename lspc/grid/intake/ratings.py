"""Emergency ratings, from the further ratings that a file gives its lines."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.grid.intake.record import Intake

#: What files write where a rating is not known. So is anything from the last one up.
_PLACEHOLDERS_MW = (999, 9900, 9990, 9999, 99_000)


def with_emergency_ratings(
    lines: pd.DataFrame, further: Mapping[str, pd.Series], intake: Intake
) -> pd.DataFrame:
    """Each line takes the first of these, by their names in the file, that raises its own rating.

    Many files fill such a cell with 0, the normal rating or a row of nines. That says nothing, and
    must keep neither the line's next rating nor ``emergency_factor`` from applying.
    """
    normal = lines["capacity_mw"].to_numpy(dtype=float)
    chosen = np.full(len(lines), lines.get("emergency_mw", np.nan), dtype=float)
    taken, passed = {}, {}
    for name, column in further.items():
        rating = column.to_numpy(dtype=float)
        is_given = np.isnan(chosen) & (rating > 0) & (rating != normal)
        fits = is_given & (rating > normal) & ~_is_placeholder(rating, normal)
        chosen[fits] = rating[fits]
        taken[name] = int(fits.sum())
        passed[name] = int((is_given & ~fits).sum())
    intake.leave_out("as placeholders, or below the normal rating, or on unrated lines", passed)
    if not (sources := [f"{name} ({count:,})" for name, count in taken.items() if count]):
        return lines
    intake.notes.append(
        f"emergency ratings, which count only under a security rule, are from {', '.join(sources)}"
    )
    return lines.assign(emergency_mw=chosen)


def _is_placeholder(rating: Floats, normal: Floats) -> Bools:
    """A line of 900 MW may well carry 999 after an outage, but not one of 100."""
    is_nines = np.isin(np.floor(rating), _PLACEHOLDERS_MW) | (rating >= _PLACEHOLDERS_MW[-1])
    found: Bools = is_nines & (rating > 2 * normal)
    return found
