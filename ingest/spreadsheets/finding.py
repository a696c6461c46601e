"""Find the table in a sheet: its header, its units and its rows of data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import pandas as pd

from lspc.errors import Finding, InputError, listed
from lspc.grid import places
from lspc.grid.intake.headers import (
    MAPPING_HINT,
    SPELLINGS,
    Headers,
    Heading,
    is_matpower,
    simplified,
)
from lspc.grid.times.spellings import is_meant_as_a_time
from lspc.ingest.draft import Draft
from lspc.ingest.spreadsheets import cells, clean
from lspc.ingest.spreadsheets.blocks import Block
from lspc.ingest.spreadsheets.sheets import HEADER_ROWS, Row, Sheet, is_blank
from lspc.schema import COLUMNS

TEXT_COLUMNS = {name for name, column in COLUMNS.items() if column.kind == "text"}
_UNITS = re.compile(
    r"[kmg]?(w|va|v)|k?a|amps?|[km]?ohms?|pu|perunit|percent|deg(rees?)?|rad(ians?)?"
)


@dataclass(frozen=True)
class RawTable:
    """The cells under each header that was understood, and the headers that were not."""

    sheet: Sheet
    lines: Sequence[int]
    columns: Mapping[str, Sequence[object]]
    heading: Heading

    @cached_property
    def clean_numbers(self) -> dict[str, clean.Numbers | None]:
        """Each column that should hold numbers, read at once if it can be."""
        return {
            n: clean.numbers(cells) for n, cells in self.columns.items() if n not in TEXT_COLUMNS
        }

    def decimal_marks(self) -> set[str]:
        """The decimal marks that its numbers prove to be in use."""
        marks: set[str] = set()
        for name, numbers in self.clean_numbers.items():
            column = self.columns[name]
            if not numbers:
                marks |= cells.decimal_marks(set(column))
            elif numbers.mark and numbers.mark not in marks:  # It can prove no other.
                proofs = (cells.decimal_marks([cell]) for cell in chain(column[:100], column))
                marks |= next(filter(None, proofs), set())
        return marks

    def has_comma(self) -> bool:
        """Whether any of its numbers has."""
        return any(
            numbers.mark == "," if numbers else any("," in str(c) for c in self.columns[name])
            for name, numbers in self.clean_numbers.items()
        )


def header_score(kind: str, headers: Headers, row: Sequence[object]) -> int:
    """How many columns of the table this row names."""
    return len({headers.column(kind, cell) for cell in row[:200]} - {None})


def find_table(kind: str, sheet: Sheet, headers: Headers, draft: Draft) -> RawTable:
    """The table under the row that looks most like its header."""
    scores = [header_score(kind, headers, row) for _, row in sheet.rows[:HEADER_ROWS]]
    if not any(scores):
        if not sheet.rows:
            raise InputError(Finding("is empty: it needs at least its header", sheet.source))
        wanted = ", ".join(SPELLINGS[kind])
        raise InputError(Finding(f"no row names a column ({wanted}); {MAPPING_HINT}", sheet.source))
    top = scores.index(max(scores))
    line, header = sheet.rows[top]
    positions = headers.positions(kind, _with_units(sheet, top), Finding("", sheet.source, line))
    names, lines, columns = body(sheet, top, max(positions.values(), default=0) + 1, draft)
    ignored = [
        " ".join(str(name).split()) or f"number {position + 1} (no header)"
        for position, name in enumerate(names)
        if position not in positions.values()
        and not headers.is_dismissed(name)
        and not all(map(is_blank, columns[position]))
    ]
    if kind == "corridors" and draft.own_columns is not None:
        for name, column in zip(names, columns, strict=False):
            if (header_text := " ".join(str(name).split())) in ignored:
                own = pd.DataFrame({"own": cells.own_values(column)}, dtype=object)
                draft.own_columns[header_text] = places.located(own, sheet.source, lines)["own"]
    named = {name: columns[position] for name, position in positions.items()}
    spelled = {name: simplified(header[position]) for name, position in positions.items()}
    return RawTable(
        sheet, lines, named, Heading(sheet.source, spelled, ignored, is_matpower(header))
    )


def body(
    sheet: Sheet, top: int, used: int, draft: Draft
) -> tuple[list[object], Sequence[int], Sequence[Sequence[object]]]:
    """Under the header in row ``top``: each column's name, each row's line, and the columns.

    A row should have at least the ``used`` cells.
    """
    header, rows, names = sheet.rows[top][1], sheet.rows[top + 1 :], _with_units(sheet, top)
    _check_titles(sheet, top, draft)
    if rows and _is_unit_row(rows[0][1]):
        draft.notes.append(f"{short(sheet)}: line {rows[0][0]} was read as units")
        rows = rows[1:]
    firsts = rows.columns[0] if isinstance(rows, Block) else ()
    if isinstance(rows, Block) and header[0] not in firsts and clean.are_data(firsts):
        return names, rows.lines, rows.columns
    rows = _data_rows(sheet, header, rows, draft)
    _check_widths(sheet, header, rows, used, draft)
    columns = [[row[at] if at < len(row) else "" for _, row in rows] for at in range(len(names))]
    return names, [line for line, _ in rows], columns


def short(sheet: Sheet) -> str:
    return places.short(sheet.source)


def _is_unit_row(row: Sequence[object]) -> bool:
    texts = [str(cell) for cell in row if not is_blank(cell)]
    if any(re.search("[0-9]", text) for text in texts):
        return False
    # One letter may as well be a bus, in a row that lacks its numbers.
    units = [unit for unit in map(simplified, texts) if len(unit) > 1]
    marks = (not simplified(text) or cells.currency(text) or len(text) < 2 for text in texts)
    has_sign = any(not simplified(text) for text in texts)
    return any(map(_UNITS.fullmatch, units)) or (has_sign and all(marks))


def _with_units(sheet: Sheet, top: int) -> list[object]:
    (_, header), *below = sheet.rows[top : top + 2]
    if not below or not _is_unit_row(below[0][1]):
        return list(header)
    return list(map(_with_unit, header, [*below[0][1], *[""] * len(header)]))


def _with_unit(name: object, unit: object) -> object:
    """A header and the unit under it, as one. Only a unit that could change a value is kept."""
    key = simplified(unit)
    is_news = _UNITS.fullmatch(key) and (key == "a" or not simplified(name).endswith(key))
    return f"{name} ({key})" if is_news else name


def _check_titles(sheet: Sheet, top: int, draft: Draft) -> None:
    """A title has a cell or two. A full row above the header may be data that would be lost."""
    width = _filled(sheet.rows[top][1])
    for line, row in sheet.rows[:top]:
        if _filled(row) >= width and cells.readings(str(row[-1])):
            draft.notes.append(f"{short(sheet)}: line {line} is above the header, and was skipped")


def _filled(row: Sequence[object]) -> int:
    return sum(not is_blank(cell) for cell in row)


def _data_rows(
    sheet: Sheet, header: Sequence[object], rows: Sequence[Row], draft: Draft
) -> list[Row]:
    """The rows without repeats of the header, comments, totals and footnotes."""
    kept, skipped = [], []
    for line, row in rows:
        first = next(cell for cell in row if not is_blank(cell))
        if row != header and not _is_aside(first, row):
            kept.append((line, row))
        elif row != header:
            skipped.append(line)
    if skipped:
        draft.notes.append(f"{short(sheet)}: skipped comments or totals on lines {listed(skipped)}")
    return kept


def _is_aside(first: object, row: Sequence[object]) -> bool:
    if not isinstance(first, str):
        return False
    if cells.is_remark(first):
        # "#1" is an id and "#REF!" an error, unless the row holds nothing else.
        return "#" not in first or first.strip()[1:2] in ("", " ", "#") or _filled(row) == 1
    return first.count(" ") > 2 and _filled(row) == 1 and not is_meant_as_a_time(first)


def _check_widths(
    sheet: Sheet, header: Sequence[object], rows: list[Row], used: int, draft: Draft
) -> None:
    """In a CSV file, a separator too many or too few moves values into the wrong columns."""
    if sheet.separator is None:
        return
    message = f"has more cells than the header: put quotes round a cell with {sheet.separator!r}"
    for line, row in rows:
        if _filled(row[len(header) :]):
            draft.findings.append(Finding(message, sheet.source, line))
    if brief := [line for line, row in rows if len(row) < used]:
        draft.notes.append(
            f"{short(sheet)}: lines {listed(brief)} have fewer cells than the header, "
            "so their last columns were read as empty"
        )
