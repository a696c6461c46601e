"""Which points a study has, and how many hours each stands for."""

import numpy as np
import pandas as pd

from lspc.errors import listed
from lspc.grid.intake import times
from lspc.grid.intake.record import Intake
from lspc.grid.places import short, source_of
from lspc.schema import SERIES


def settle_points(intake: Intake) -> None:
    """Give all the tables the same names for the same times, and say what their times show."""
    tables = {n: intake.tables[n] for n in ("points", *SERIES) if len(intake.tables.get(n, ()))}
    names: dict[tuple[pd.Timestamp, bool], str] = {}
    for position, (kind, table) in enumerate(tables.items()):
        own = table["point"].tolist()
        if (stamps := times.parsed(own)) is None:
            continue
        again = times.repeated_by_the_clock(stamps)
        for row in np.flatnonzero(again):
            own[row] += "#2"
        if position == 0 and stamps[~again].is_unique:
            names = dict(zip(zip(stamps, again.tolist(), strict=True), own, strict=True))
            _describe(kind, table, stamps, own, intake)
        elif position:
            keys = zip(stamps, again.tolist(), strict=True)
            own = [names.get(key, name) for key, name in zip(keys, own, strict=True)]
        intake.tables[kind]["point"] = np.array(own, dtype=object)


def _describe(
    kind: str, table: pd.DataFrame, stamps: pd.DatetimeIndex, names: list[str], intake: Intake
) -> None:
    source = short(source_of(kind, table))
    if again := [name for name in names if name.endswith("#2")]:
        intake.notes.append(f"{source}: the clock went back, so {listed(again)} count as well")
    if "hours" in table:
        return
    step, gaps = times.step_and_gaps(stamps)
    if gaps:
        lines = listed(table.index[row][1] for row in gaps)
        intake.notes.append(
            f"{source} has a gap in its times before lines {lines}, which is not filled"
        )
    if step < 1:
        intake.notes.append(f"{source}: each point counts for its {step * 60:g} minutes")
        points = table if kind == "points" else table[["point"]].assign(point=names)
        intake.tables["points"] = points.assign(point=names, hours=step)


def why_hours(points: pd.DataFrame) -> str:
    return "TODO"
