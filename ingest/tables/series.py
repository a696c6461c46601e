"""Tables with a row for each operating point: ``points``, and the series."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid.intake.headers import Headers, Heading
from lspc.grid.intake.points import HAS_ENDS
from lspc.ingest.draft import Draft
from lspc.ingest.spreadsheets import cells
from lspc.ingest.spreadsheets.finding import RawTable, body, find_table
from lspc.ingest.spreadsheets.finding import header_score as table_score
from lspc.ingest.spreadsheets.sheets import HEADER_ROWS, Sheet, is_blank
from lspc.ingest.tables.point_columns import Key, find_key, find_stage, has_ends, with_dates
from lspc.schema import SERIES, TABLES

#: The keys of a series' own columns start with this, so that no name is taken for one of ours.
_OWN = "\0"


def names_of(kind: str, draft: Draft) -> set[str]:
    """The ids and groups that a series may name. One that is yet to be made is not among them."""
    table = draft.tables.get(members := SERIES[kind].members, pd.DataFrame())
    columns = [TABLES[members].names[0], "group", *["fuel"] * (not SERIES[kind].is_mw)]
    return {name for column in columns for name in table.get(column, ())} - {""}


def header_score(known: Collection[str], mapping: Mapping[str, str], row: Sequence[object]) -> int:
    is_timed = find_key(row, known, mapping) is not None
    if not (is_timed or is_blank(row[0]) or not cells.readings(str(row[0]))):
        return 0
    return is_timed * (1 + 2 * (len(row) > 1)) + 2 * any(
        cells.read_label(cell) in known for cell in row[1:200]
    )


def find_series(
    kind: str, known: Collection[str], sheet: Sheet, mapping: Mapping[str, str], draft: Draft
) -> RawTable:
    """Some columns name the point, by default the first. Each other names a member or a group."""
    scores = [header_score(known, mapping, row) for _, row in sheet.rows[:HEADER_ROWS]]
    if not any(scores):
        message = "no row is a header: point, and then an id or a group for each column"
        raise InputError(Finding(message, sheet.source))
    top = scores.index(max(scores))
    header, headers = sheet.rows[top][1], Headers(mapping)
    with_units, lines, columns = body(sheet, top, len(header), draft)
    key = find_key(header, known, mapping)
    stage = find_stage(header, known, mapping, key)
    used = [at for at, cell in enumerate(header) if at != stage and not headers.is_dismissed(cell)]
    key = key or Key(("point",), used[:1] or [0])
    found = {"point": key.names(columns)}
    if stage is not None:
        found["stage"] = columns[stage]
    for position in (at for at in used if at not in key.positions):
        cell, column = header[position], columns[position]
        name = _OWN + cells.read_label(cell)
        units = str(with_units[position]).removeprefix(str(cell))
        if SERIES[kind].is_mw and (unit := re.search(r" \((?!mw\)|mva\))\w+\)$", units)):
            message = f"is in{unit[0]}, and a series must be in MW"
            draft.findings.append(Finding(message, sheet.source, column=name))
        if name in found:
            message = f"the column {name[1:]!r} is there more than once"
            draft.findings.append(Finding(message, sheet.source, sheet.rows[top][0]))
        elif name != _OWN or not all(map(is_blank, column)):
            found[name] = column
    heading = Heading(sheet.source, {"point": "end"} if has_ends(header, key) else {})
    return RawTable(sheet, lines, found, heading)


def find_points(sheet: Sheet, mapping: Mapping[str, str], draft: Draft) -> RawTable:
    """The table of points, which may name them by several columns as a series does."""
    headers = Headers(mapping)
    scores = [points_score(mapping, row) for _, row in sheet.rows[:HEADER_ROWS]]
    top = scores.index(max(scores)) if scores else 0
    header = sheet.rows[top][1] if scores else ()
    key = find_key(header, (), mapping)
    rivals = {at for at, cell in enumerate(header) if headers.column("points", cell) == "point"}
    if not key or not rivals <= set(key.positions):
        raw = find_table("points", sheet, headers, draft)
        named = {"point": with_dates(raw.columns["point"])} if "point" in raw.columns else {}
        return replace(raw, columns={**raw.columns, **named})
    first, *rest = (str(header[at]) for at in key.positions)
    headers = Headers({**mapping, **dict.fromkeys(rest, ""), first: "point"})
    raw = find_table("points", sheet, headers, draft)
    _, lines, columns = body(sheet, top, 0, Draft())
    names = dict(zip(lines, key.names(columns), strict=True))
    return replace(raw, columns={**raw.columns, "point": [names.get(n, "") for n in raw.lines]})


def points_score(mapping: Mapping[str, str], row: Sequence[object]) -> int:
    """How much this row looks like the header of the table of points."""
    key = find_key(row, (), mapping)
    return max(table_score("points", Headers(mapping), row), len(key.positions) if key else 0)


def as_series(table: pd.DataFrame, raw: RawTable, draft: Draft) -> pd.DataFrame:
    """The typed table, and the findings on it, under its own headers."""
    draft.findings[:] = [
        replace(f, column=f.column and f.column.lstrip(_OWN)) for f in draft.findings
    ]
    draft.notes[:] = [note.replace(_OWN, "") for note in draft.notes]
    table = table.rename(columns=lambda name: name.removeprefix(_OWN))
    if raw.heading.spelled.get("point") == "end":
        table.attrs[HAS_ENDS] = True
    return table
