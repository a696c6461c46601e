"""Which points a study has, and how many hours each stands for."""

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.errors import listed
from lspc.grid.cells import as_numbers, as_text
from lspc.grid.intake import point_stages
from lspc.grid.intake.listings import Listing, read_times
from lspc.grid.intake.record import Intake
from lspc.grid.places import is_located, numbered, place
from lspc.grid.times import steps
from lspc.grid.times.spellings import is_meant_as_a_time
from lspc.schema import HOURS_A_YEAR, SERIES, TABLES

#: A reader sets this among a table's ``attrs`` if a header says that its stamps end their points.
HAS_ENDS = "has_ends"
_REMEDY = "a table of points with hours"


def settle_points(intake: Intake) -> None:
    """Leave a table of points with all its hours, and series that use its names and have no stage.

    Tables that are so already are left as they are. So is whatever the checks will refuse.
    """
    tables = {
        kind: table
        for kind in ("points", *SERIES)
        if isinstance(table := intake.tables.get(kind), pd.DataFrame) and len(table)
    }
    if not tables or _is_settled(tables, intake):
        return
    listings = [_listing(kind, table, intake) for kind, table in tables.items()]
    if not all(listings):
        return
    first, *others = everyone = list(filter(None, listings))
    notes: list[str] = []
    read_times(everyone, notes)
    if first.kind != "points" and _is_header_alone(intake.tables.get("points")):
        notes.append(f"the table of points has no rows, so those of {first.source} are the points")
    is_staged = any(any(listing.stages) for listing in everyone)
    series = everyone[first.kind == "points" :]
    points = _weighted(first, is_staged, intake, notes)
    if is_staged:
        points, series = _by_stage(points, first, others, series)
    if first.kind != "points":  # The checks will find these faults in the series itself.
        points = points[~points["point"].duplicated() & (points["point"] != "")]
    intake.tables["points"] = points
    for listing in series:
        intake.tables[listing.kind] = table = listing.table.copy(deep=False)
        table.isetitem(0, np.array(listing.names, dtype=object))
    intake.notes += [note for note in dict.fromkeys(notes) if note not in intake.notes]


def why_hours(points: pd.DataFrame) -> str:
    """Why a checked table of points stands for as many hours as it does.

    >>> why_hours(pd.DataFrame({"point": ["08:00", "08:15"], "hours": 0.25, "stage": ""}))
    'by the steps of their time stamps'
    """
    hours, stages = points["hours"].to_numpy(dtype=float), points["stage"].tolist()
    names = [n.removeprefix(f"{s} ") for n, s in zip(points["point"], stages, strict=True)]
    read_times([listing := Listing("points", points, names, stages)], [])
    if listing.times:
        covered = steps.cover(listing.times, listing.stage_codes).hours
        if not np.isnan(covered).all() and np.allclose(hours, np.nan_to_num(covered, nan=1)):
            return "by the steps of their time stamps"
    return "an hour each" if (hours == 1).all() else "as the column hours says"


def _is_settled(tables: dict[str, pd.DataFrame], intake: Intake) -> bool:
    points = tables.get("points")
    if points is None or not (points.columns.is_unique and {"point", "hours"} <= set(points)):
        return False
    if _blank_hours(points)[1].any():
        return False
    names = _texts(points["point"])
    distinct = set(names)
    return len(distinct) == len(names) and all(
        not _has_stages(kind, table, intake)
        and table.shape[1]
        and ((own := _texts(table.iloc[:, 0])) == names or sorted(own) == sorted(names))
        for kind, table in tables.items()
        if kind != "points"
    )


def _is_header_alone(points: pd.DataFrame | None) -> bool:
    """Of a file. A grid with no points has such a table too, which nobody gave."""
    return isinstance(points, pd.DataFrame) and is_located(points)


def _texts(cells: pd.Series) -> list[str]:
    values = cells.tolist()
    return values if set(map(type, values)) == {str} else list(map(as_text, values))


def _blank_hours(points: pd.DataFrame) -> tuple[Floats, Bools]:
    hours, is_junk = as_numbers(points["hours"])
    return hours, np.isnan(hours) & ~is_junk


def _has_stages(kind: str, table: pd.DataFrame, intake: Intake) -> bool:
    """Whether its column ``stage`` says so, and is not the series of something of that name."""
    if "stage" not in table.columns or kind == "points":
        return "stage" in table.columns
    members = pd.DataFrame(intake.tables.get(name := SERIES[kind].members))
    names = members.loc[:, members.columns.isin([TABLES[name].names[0], "group"])]
    return not any(as_text(cell) == "stage" for cell in names.to_numpy(dtype=object).flat)


def _listing(kind: str, table: pd.DataFrame, intake: Intake) -> Listing | None:
    """None if it is not plain which columns name the points. A series loses its ``stage``."""
    stages, has_ends = [""] * len(table), HAS_ENDS in table.attrs
    table = numbered(kind, table)
    if _has_stages(kind, table, intake):
        if isinstance(table["stage"], pd.DataFrame):
            return None
        stages = _texts(table["stage"])
        table = table if kind == "points" else table.drop(columns="stage")
    if kind == "points" and table.columns.is_unique and "point" in table:
        return Listing(kind, table, _texts(table["point"]), stages)
    if kind != "points" and list(table.columns[:1]) == ["point"]:
        return Listing(kind, table, _texts(table.iloc[:, 0]), stages, has_ends)
    return None


def _by_stage(
    points: pd.DataFrame, first: Listing, others: list[Listing], series: list[Listing]
) -> tuple[pd.DataFrame, list[Listing]]:
    """The points and the series, with a row for each stage that a point is named in."""
    own = Listing(first.kind, points, first.names, first.stages)
    rows = point_stages.spread_over_stages(own, others)
    names, spread = point_stages.full_names(own), []
    for listing in series:
        taken, full = point_stages.rows_for(own, names, listing)
        spread.append(Listing(listing.kind, listing.table.iloc[taken], full, []))
    return points.iloc[rows].assign(point=names, stage=own.stages), spread


def _weighted(first: Listing, is_staged: bool, intake: Intake, notes: list[str]) -> pd.DataFrame:
    """The table of points. Those that are given no hours count for the time that they cover."""
    points = first.table if first.kind == "points" else first.table.iloc[:, :1]
    points = points.assign(point=np.array(first.names, dtype=object))
    hours, is_blank = np.full(len(points), np.nan), np.ones(len(points), dtype=bool)
    if "hours" in points:
        hours, is_blank = _blank_hours(points)
    if first.times and (again := np.flatnonzero(first.times.again)).size:
        names = listed(dict.fromkeys(first.names[row] for row in again))
        notes.append(f"{first.source}: the clock went back, so {names} count as well")
    stages = pd.DataFrame(None if is_staged else intake.tables.get("stages"))
    if is_dated := point_stages.stage_by_date(first, stages, bool(is_blank.all()), notes):
        points = points.assign(stage=first.stages)
    if not is_blank.any():
        return points
    covered = _covered(first, is_blank, intake, notes)
    if is_dated:
        covered = _for_one_year(first, covered, notes)
    if "hours" not in points:
        return points.assign(hours=covered)
    notes.append(
        f"{first.source}: hours is empty {_where(first, is_blank, 'on', 'for')}, "
        f"and was taken as {_amount(covered[is_blank])}"
    )
    is_junk = np.isnan(hours) & ~is_blank
    given = points["hours"].to_numpy(dtype=object) if is_junk.any() else hours
    return points.assign(hours=np.where(is_blank, covered, given))


def _covered(first: Listing, is_needed: Bools, intake: Intake, notes: list[str]) -> Floats:
    """The hours that each point's time shows, or else 1."""
    if (times := first.times) is None:
        return np.ones(len(first.names))
    _refuse_bad_times(first, ~times.known & is_needed, is_needed, intake)
    hours, after_pause = steps.cover(times, first.stage_codes)
    notes += [f"{first.source}: {doubt}" for doubt in times.doubts]
    if times.has_date and (after_pause := after_pause & is_needed).any():
        where = _where(first, after_pause, "before", "before")
        notes.append(f"{first.source} has a gap in its times {where}, which is not filled")
    is_open = np.isnan(hours)
    hours[is_open] = 1
    if first.kind == "points" and "hours" in first.table:
        return hours  # The note on its empty cells says the rest.
    if is_open.any() and len(hours) > 1:
        names = listed(np.array(first.names)[is_open], 3)
        notes.append(
            f"{first.source}: no step of a day or less shows how long {names} last, so each "
            f"counts for an hour; {_REMEDY} would say otherwise"
        )
    if (hours != 1).any() and np.ptp(hours):
        notes.append(f"{first.source}: each point counts for its own step, {_amount(hours)}")
    elif (hours != 1).any():
        notes.append(f"{first.source}: each point counts for its {_amount(hours)}")
    return hours


def _refuse_bad_times(first: Listing, is_unread: Bools, is_needed: Bools, intake: Intake) -> None:
    """One example of each fault is enough, as a whole column is usually spelled alike."""
    assert first.times
    is_unread[is_unread] = [is_meant_as_a_time(first.names[at]) for at in np.flatnonzero(is_unread)]
    rows = pd.DataFrame({"stage": first.stages, "time": steps.line(first.times)})
    is_twice = rows.duplicated() & ~rows.assign(name=first.names).duplicated() & first.times.known
    faults = {
        "looks like a time, but cannot be read as one, so its hours are not known: "
        f"write it like 2030-01-31 18:00, or give {_REMEDY}": is_unread,
        f"is the same time as another row: remove one, or give {_REMEDY}": is_twice & is_needed,
    }
    cells = first.table.loc[:, ["point"]].iloc[:, :1]
    for message, marked in faults.items():
        intake.refuse(cells.iloc[np.flatnonzero(marked)[:1]], "point", message)


def _for_one_year(first: Listing, hours: Floats, notes: list[str]) -> Floats:
    """A stage's weight counts its years, so its points may not count them again."""
    years = (np.bincount(first.stage_codes, hours) / HOURS_A_YEAR).round(1)
    years = np.where(years % 1 == 0, years.clip(min=1), 1)
    if (years > 1).any():
        notes.append(
            f"{first.source}: where a stage has several years of points, their mean counts"
        )
    return np.asarray(hours / years[first.stage_codes])


def _where(listing: Listing, marked: Bools, of_lines: str, of_names: str) -> str:
    """The marked rows, by their lines if they come from a file."""
    rows = np.flatnonzero(marked).tolist()
    if isinstance(place(listing.table, 0)[1], int):
        return f"{of_lines} lines {listed(place(listing.table, row)[1] for row in rows)}"
    return f"{of_names} {listed(listing.names[row] for row in rows)}"


def _amount(hours: Floats) -> str:
    ends = dict.fromkeys((hours.min(), hours.max()))
    return " to ".join(
        f"{end * 60:g} minutes" if end < 1 else f"{end:g} hour{'s' * bool(end != 1)}"
        for end in ends
    )
