"""Emergency ratings, from the further ratings that a file gives its lines."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lspc.grid.intake.record import Intake


def with_emergency_ratings(
    lines: pd.DataFrame, further: Mapping[str, pd.Series], draft: Intake
) -> pd.DataFrame:
    """Each line takes the first of these, by their names in the file, that does not lower its own.

    Many files fill such a column with 0 or with the normal rating. One that raises no line's rating
    says nothing, and must not keep ``emergency_factor`` from applying.
    """
    normal = lines["capacity_mw"].to_numpy(dtype=float)
    chosen = np.full(len(lines), lines.get("emergency_mw", np.nan), dtype=float)
    taken = []
    for name, column in further.items():
        rating = column.to_numpy(dtype=float)
        fits = np.isnan(chosen) & (rating >= normal)
        if (fits & (rating > normal)).any():
            chosen[fits] = rating[fits]
            taken.append(f"{name} ({fits.sum():,})")
    if not taken:
        return lines
    draft.notes.append(
        f"emergency ratings, which count only under a security rule, are from {', '.join(taken)}"
    )
    return lines.assign(emergency_mw=chosen)
