"""Which stage a point belongs to: that of a column beside its name, or that of its date."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.grid.cells import as_numbers, as_text
from lspc.grid.intake.listings import Listing
from lspc.grid.times import steps
from lspc.grid.times.readings import calendar

#: A stage with less than this share of another's points only has what a zone spills over New Year.
_LEAST_SHARE = 0.01


def spread_over_stages(first: Listing, others: Sequence[Listing]) -> list[int]:
    """Give a point with no stage each one that a series has it in. Returns the rows they were."""
    stages_of: dict[str, dict[str, None]] = {}
    for other in others:
        for name, stage in zip(other.names, other.stages, strict=True):
            if stage:
                stages_of.setdefault(name, {})[stage] = None
    spread = [
        (row, stage)
        for row, (name, own) in enumerate(zip(first.names, first.stages, strict=True))
        for stage in ([own] if own else stages_of.get(name, [""]))
    ]
    rows = [row for row, _ in spread]
    first.names, first.stages = [first.names[row] for row in rows], [stage for _, stage in spread]
    return rows


def full_names(first: Listing) -> list[str]:
    """If stages share the name of a point, each name starts with its stage."""
    keys = list(zip(first.stages, first.names, strict=True))
    in_every_stage = {name for stage, name in keys if not stage}
    staged = {(stage, name) for stage, name in keys if name not in in_every_stage}
    if len(staged) == len({name for _, name in staged}):
        return first.names
    return [f"{stage} {name}" if name and (stage, name) in staged else name for stage, name in keys]


def rows_for(first: Listing, names: list[str], series: Listing) -> tuple[list[int], list[str]]:
    """The rows of a series with their full names. One with no stage serves each that lacks its own.

    A row that is no point's stays, for the checks to refuse.
    """
    keys = list(zip(series.stages, series.names, strict=True))
    given = set(keys)
    serves: dict[tuple[str, str], dict[str, None]] = {}
    for stage, name, full in zip(first.stages, first.names, names, strict=True):
        serves.setdefault((stage if (stage, name) in given else "", name), {})[full] = None
    found = [
        (row, full)
        for row, key in enumerate(keys)
        for full in serves.get(key) or [" ".join(filter(None, key)) if key[1] else ""]
    ]
    return [row for row, _ in found], [full for _, full in found]


def stage_by_date(first: Listing, stages: pd.DataFrame, may_move: bool, notes: list[str]) -> bool:
    """Put each point in the stage of its year, if that leaves no point and no stage alone."""
    times = first.times
    if not times or not times.has_date or not times.known.all() or any(first.stages):
        return False
    starts, ends = _years(stages)
    year = calendar(times.wall - steps.are_ends(times)).year.to_numpy()[:, None]
    is_within = (starts <= year) & (year < ends)
    counts = is_within.sum(axis=0)
    if (counts > 0).sum() < 2:
        return False
    if may_move and is_within.any(axis=1).all() and counts.min() > _LEAST_SHARE * counts.max():
        names = [as_text(name) for name in stages["stage"]]
        first.stages = [names[at] for at in is_within.argmax(axis=1)]
        notes.append(f"{first.source}: each point belongs to the stage of its year")
        return True
    notes.append(
        f"{first.source} is dated in the years of several stages, yet each point applies to "
        "every stage: a column stage would say otherwise"
    )
    return False


def _years(stages: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each stage's first year, which may be its name, and the year after its last."""
    if "stage" not in stages or not stages.columns.is_unique:
        return np.empty(0), np.empty(0)
    cells = stages.reindex(columns=["stage", "year", "years"])
    name, year, years = (as_numbers(cells[column])[0] for column in cells)
    year = name if np.isnan(year).all() else year
    with np.errstate(invalid="ignore"):
        return year, np.where(np.isnan(years), np.append(year[1:], year[-1:] + 1), year + years)
