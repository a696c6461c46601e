"""An .xlsx workbook as sheets of rows."""

import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from lspc.errors import Finding, InputError
from lspc.ingest import limits
from lspc.ingest.spreadsheets.sheets import Percentage, Row, Sheet, Unusable, is_blank

_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]+)([0-9]+):[A-Z]+([0-9]+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_LITERAL = re.compile(r'"[^"]*"|[\\_].')  # In a number format, text that is only shown.
_DAY_ZERO = datetime(1899, 12, 31)
_IS_A_DATE = "is a date: format the column as text and type it again"
_NO_RESULT = "is a formula with no saved result: open the workbook in a spreadsheet and save it"


def read_workbook(path: Path) -> dict[str, Sheet]:
    """The sheets by title. A formula counts as the result that was saved with it."""
    limits.check_workbook(path)
    try:
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving.
            warnings.simplefilter("ignore")
            return dict(_sheets(path))
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zipfile, zlib, XML or openpyxl.
        raise InputError(Finding(f"cannot be read as a workbook ({error})", str(path))) from error


def _sheets(path: Path) -> Iterator[tuple[str, Sheet]]:
    from openpyxl import load_workbook

    with (
        path.open("rb") as file,
        ZipFile(path) as archive,
        closing(load_workbook(file, read_only=True, data_only=True)) as results,
        closing(load_workbook(file, read_only=True)) as formulas,
    ):
        for page in results.worksheets:
            source = f"{path}, sheet {page.title}"
            # The streaming reader tells neither of these, and the other one expands every range.
            xml = archive.read(page._worksheet_path)
            rows = {line: [_value(cell) for cell in cells] for line, cells in _cells(page, source)}
            if _FORMULA.search(xml):
                _mark_uncomputed(rows, formulas[page.title], source)
            _fill_merged(rows, xml)
            filled: list[Row] = [
                (line, ["" if cell is None else cell for cell in cells])
                for line, cells in rows.items()
                if not all(cell is None or is_blank(cell) for cell in cells)
            ]
            yield page.title, Sheet(source, filled)


def _cells(page: Any, source: str) -> Iterator[tuple[int, Any]]:
    page.reset_dimensions()  # Many programs state a wrong size, which would cut rows off.
    count = 0
    for line, cells in enumerate(page.iter_rows(), start=1):
        count += len(cells)
        if line > limits.MOST_ROWS:
            raise InputError(limits.past_limit(limits.MOST_ROWS, "rows", source))
        if count > limits.MOST_CELLS:
            raise InputError(limits.past_limit(limits.MOST_CELLS, "cells", source))
        if cells:
            yield line, cells


def _value(cell: Any) -> object:
    value = cell.value
    if value is None:
        return "" if cell.data_type == "str" else None  # A formula may give empty text.
    if cell.data_type == "e":
        return Unusable(value, "is a spreadsheet error")
    if cell.data_type == "d":
        return Unusable(_shown(value), _IS_A_DATE, True)
    if isinstance(value, bool):
        return str(value).upper()
    if cell.data_type == "n" and "%" in (shown := cell.number_format):
        return Percentage(value) if "%" in _LITERAL.sub("", shown) else value
    return value


def _shown(value: date | time | timedelta) -> str:
    """To the second, since a column that was filled down by adding 1/24 drifts by milliseconds."""
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime) and value.year <= 1900:  # A time of day, 24:00 among them.
        value -= _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime) and value.year < date.max.year:
        value = (value + timedelta(seconds=0.5)).replace(microsecond=0)
    return str(value)


def _mark_uncomputed(rows: dict[int, list[object]], formulas: Any, source: str) -> None:
    for line, cells in _cells(formulas, source):
        for position, cell in enumerate(cells):
            if cell.data_type == "f" and rows[line][position] is None:
                rows[line][position] = Unusable(str(cell.value), _NO_RESULT)


def _fill_merged(rows: dict[int, list[object]], xml: bytes) -> None:
    """A cell that is merged down over several rows holds for each one that has other cells."""
    from openpyxl.utils import column_index_from_string

    end = max(rows, default=0)
    for letters, first, last in _MERGED.findall(xml):
        position = column_index_from_string(letters.decode()) - 1
        top = rows.get(int(first), [])[position : position + 1]
        for line in range(int(first) + 1, min(int(last), end) + 1):
            cells = rows.get(line, [])
            if top and any(cell is not None for cell in cells):
                cells.extend([None] * (position + 1 - len(cells)))
                cells[position] = top[0]
