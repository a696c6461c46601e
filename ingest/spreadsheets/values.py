"""The cells of a table as ids, text and numbers."""

from math import nan

import numpy as np
import pandas as pd

from lspc.errors import Finding
from lspc.grid import located
from lspc.ingest.draft import Draft
from lspc.ingest.spreadsheets import cells, clean
from lspc.ingest.spreadsheets.finding import TEXT_COLUMNS, RawTable, short
from lspc.ingest.spreadsheets.sheets import Percentage, Unusable
from lspc.schema import COLUMNS, FLAGS

_BUS_COLUMNS = {"bus"} | {name for name, column in COLUMNS.items() if column.refers_to == "buses"}
_FLAG_COLUMNS = {name for name, column in COLUMNS.items() if column.kind == "flag"}
_WHOLES = {name: column.whole for name, column in COLUMNS.items() if column.whole}


def typed(raw: RawTable, decimal: str | None, draft: Draft) -> pd.DataFrame:
    """The table as text and numbers. A cell that is neither is reported, and left empty."""
    columns = {}
    for name, column in raw.columns.items():
        numbers = raw.clean_numbers.get(name)
        if numbers and numbers.mark in ("", decimal):
            columns[name] = pd.Series(numbers.values)
        elif name in TEXT_COLUMNS and clean.are_labels(column):
            columns[name] = pd.Series(np.fromiter(column, object, len(column)), dtype=object)
        else:
            columns[name] = _cell_by_cell(raw, name, decimal, draft)
    return located(pd.DataFrame(columns, index=range(len(raw.lines))), raw.sheet.source, raw.lines)


def _cell_by_cell(raw: RawTable, name: str, decimal: str | None, draft: Draft) -> pd.Series:
    column, source = raw.columns[name], raw.sheet.source
    read = {cell: _read(cell, name, decimal) for cell in set(column)}
    for line, cell in zip(raw.lines, column, strict=True):
        if isinstance(bad := read[cell], Unusable):
            draft.findings.append(Finding(bad.reason, source, line, name, bad.shown))
    empty, kind = ("", object) if name in TEXT_COLUMNS else (nan, float)
    if name not in TEXT_COLUMNS:
        if words := sorted(map(str, filter(cells.is_missing, read))):
            draft.notes.append(f"{short(raw.sheet)}: {words[0]!r} in {name} was read as empty")
        if len(signs := sorted(set(map(cells.currency, read)) - {""})) > 1:
            draft.findings.append(Finding(f"mixes {' and '.join(signs)}", source, column=name))
    values = [empty if isinstance(read[cell], Unusable) else read[cell] for cell in column]
    return pd.Series(values, dtype=kind)


def read_number(text: str, decimal: str | None) -> float | Unusable:
    """The number in the text. With no decimal mark known, it must be the same under both."""
    found = cells.readings(text)
    if decimal in found:
        return found[decimal]
    if not found:
        return Unusable(text, "is not a number")
    if decimal:
        return Unusable(text, f"is not a number with the decimal mark {decimal!r}")
    if len(set(found.values())) == 1:
        return found.popitem()[1]
    choice = f"is {found['.']:g} with --decimal . and {found[',']:g} with --decimal , : say which"
    return Unusable(text, choice)


def _read(cell: object, column: str, decimal: str | None) -> object:
    if isinstance(cell, Unusable):
        return cell
    if column in _BUS_COLUMNS and cells.is_grouped(cell):
        return _grouped_bus(str(cell), decimal)
    if column in TEXT_COLUMNS:
        return cells.read_label(cell)
    if isinstance(cell, float):
        return cell
    if isinstance(cell, Percentage) and column in _WHOLES:
        return cell.fraction * _WHOLES[column]
    text = str(cell)
    if column in _FLAG_COLUMNS and (word := text.strip().lower()) in FLAGS:
        return FLAGS[word]
    if column in _WHOLES and text.rstrip().endswith("%"):
        percent = read_number(text.rstrip()[:-1], decimal)
        return percent if isinstance(percent, Unusable) else percent / (100 / _WHOLES[column])
    return read_number(text, decimal)


def _grouped_bus(text: str, decimal: str | None) -> object:
    """``1,000`` is bus 1000 or bus 1, by the decimal mark. What is no whole number stays text."""
    number = read_number(text, decimal)
    if isinstance(number, Unusable):
        return number if cells.read_label(text).isdecimal() else text.strip()
    return str(int(number)) if number.is_integer() and number < 1e15 else text.strip()
