"""What MATPOWER's columns mean, whether they come in a case file or in a table."""

from collections import defaultdict
from typing import Any

import pandas as pd

from lspc.errors import listed
from lspc.grid.cells import as_text, names_in
from lspc.grid.intake.record import Intake
from lspc.schema import FREE_ANGLE_DEG

#: The type of a bus that is out of service.
ISOLATED = 4
#: In ``replaces``, it stands for every existing line between the same two buses.
BESIDE = "\0beside"
_UNRATED_MW = 1e10
_ENDS = ("from_bus", "to_bus")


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


def offered(in_service: pd.Series, intake: Intake) -> pd.Series:
    """Which candidates may be built. If none is in service, that only means "not yet"."""
    if in_service.any() or not len(in_service):
        return in_service
    intake.notes.append("no candidate is in service, which was taken to mean not built yet")
    return ~in_service


def with_replacements(candidates: pd.DataFrame) -> pd.DataFrame:
    """FlexPlan's ``replace`` takes the old lines between the same buses out. See `replaced_ids`."""
    if "replace" not in candidates:
        return candidates
    named = candidates.get("replaces", pd.Series("", candidates.index))
    is_marked = (candidates["replace"].fillna(0) != 0) & (named == "")
    return candidates.assign(replaces=named.mask(is_marked, BESIDE))


def replaced_ids(rows: Any, lines: Any, notes: list[str]) -> list[str]:
    """The column ``replaces`` of some rows, once the lines among which they lie have their ids."""
    cells = [";".join(names_in(as_text(cell))) for cell in rows["replaces"]]
    if BESIDE not in cells:
        return cells
    beside: dict[frozenset[str], list[str]] = defaultdict(list)
    for id, existing, *ends in zip(*(lines[c] for c in ("id", "existing", *_ENDS)), strict=True):
        beside[frozenset(ends)] += [id] * bool(existing > 0)
    ends = [tuple(map(as_text, pair)) for pair in zip(*(rows[end] for end in _ENDS), strict=True)]
    marked = [at for at, cell in enumerate(cells) if cell == BESIDE]
    for at in marked:
        cells[at] = ";".join(sorted(beside[frozenset(ends[at])]))
    if alone := ["-".join(ends[at]) for at in marked if not cells[at]]:
        notes.append(f"marked replace, but with no existing line beside them: {listed(alone)}")
    return cells
