"""Tables with a row for each operating point: ``points``, ``demand`` and ``availability``."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid.intake import times
from lspc.grid.intake.headers import Headers, Heading, simplified
from lspc.ingest.draft import Draft
from lspc.ingest.spreadsheets import cells
from lspc.ingest.spreadsheets.finding import RawTable, body
from lspc.ingest.spreadsheets.sheets import HEADER_ROWS, Sheet, Unusable, is_blank
from lspc.schema import POINT, SERIES, TABLES

#: Ways to name a point by several columns, each by its simplified headers.
_TIME_COLUMNS = (
    *(("year", "month", "day", last) for last in ("period", "hour")),
    *(("date", last) for last in ("time", "hour", "period")),
)
#: The keys of a series' own columns start with this, so that no name is taken for one of ours.
_OWN = "\0"


def names_of(kind: str, draft: Draft) -> set[str]:
    """The ids and groups that a series may name. One that is yet to be made is not among them."""
    table = draft.tables.get(members := SERIES[kind].members, pd.DataFrame())
    columns = [TABLES[members].names[0], "group"]
    return {name for column in columns for name in table.get(column, ())} - {""}


def header_score(known: Collection[str], row: Sequence[object]) -> int:
    is_timed = bool(_time_columns(row))
    if not (is_timed or is_blank(row[0]) or not cells.readings(str(row[0]))):
        return 0
    return is_timed * (1 + 2 * (len(row) > 1)) + 2 * any(
        cells.read_label(cell) in known for cell in row[1:200]
    )


def find_series(known: Collection[str], sheet: Sheet, headers: Headers, draft: Draft) -> RawTable:
    """Some columns name the point, by default the first. Each other names a member or a group."""
    scores = [header_score(known, row) for _, row in sheet.rows[:HEADER_ROWS]]
    if not any(scores):
        message = "no row is a header: point, and then a bus, generator or group for each column"
        raise InputError(Finding(message, sheet.source))
    top = scores.index(max(scores))
    header = sheet.rows[top][1]
    with_units, lines, columns = body(sheet, top, len(header), draft)
    timed, found = _time_columns(header) or [0], {}
    for position, (cell, column) in enumerate(zip(header, columns, strict=True)):
        name = _OWN + cells.read_label(cell)
        if position in timed or headers.is_dismissed(cell):
            continue
        if unit := re.search(
            r" \((?!mw\)|mva\))\w+\)$", str(with_units[position]).removeprefix(str(cell))
        ):
            message = f"is in{unit[0]}, and a series must be in MW"
            draft.findings.append(Finding(message, sheet.source, column=name))
        if name in found:
            message = f"the column {name[1:]!r} is there more than once"
            draft.findings.append(Finding(message, sheet.source, sheet.rows[top][0]))
        elif name != _OWN or not all(map(is_blank, column)):
            found[name] = column
    points = _names([columns[position] for position in timed])
    return RawTable(sheet, lines, {"point": points, **found}, Heading(sheet.source, {}))


def with_points_named(raw: RawTable) -> RawTable:
    """A table of points, in which a workbook's dates are names too."""
    named = {"point": _names([raw.columns["point"]])} if "point" in raw.columns else {}
    return replace(raw, columns={**raw.columns, **named})


def as_series(table: pd.DataFrame, draft: Draft) -> pd.DataFrame:
    """The typed table, and the findings on it, under its own headers."""
    draft.findings[:] = [
        replace(f, column=f.column and f.column.lstrip(_OWN)) for f in draft.findings
    ]
    draft.notes[:] = [note.replace(_OWN, "") for note in draft.notes]
    return table.rename(columns=lambda name: name.removeprefix(_OWN))


def _time_columns(header: Sequence[object]) -> list[int]:
    """The positions of the columns whose headers say that they name the point."""
    names = list(map(simplified, header))
    for wanted in _TIME_COLUMNS:
        if set(wanted) <= set(names):
            return list(map(names.index, wanted))
    return [at for at, name in enumerate(names) if re.fullmatch(POINT, name)][:1]


def _names(columns: Sequence[Sequence[object]]) -> Sequence[object]:
    """Each point's name, from one column, from a date and a time, or from RTS-GMLC's four."""
    texts = [
        [cell.shown if isinstance(cell, Unusable) and cell.is_date else cell for cell in column]
        for column in columns
    ]
    if len(texts) == 1:
        return texts[0]
    *date, period = (pd.Series(map(cells.read_label, column), dtype=object) for column in texts)
    number = pd.to_numeric(period, errors="coerce")
    if len(date) == 1:
        days = times.parsed(date[0].tolist())
        if days is None or number.isna().any():
            return [
                f"{d.removesuffix(' 00:00:00')} {t}" for d, t in zip(date[0], period, strict=True)
            ]
        date = [pd.Series(part) for part in (days.year, days.month, days.day)]
    year, month, day = (pd.to_numeric(part, errors="coerce") for part in date)
    return times.from_periods(year, month, day, number.astype(float))
