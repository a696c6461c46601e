"""A raw table's cells as text and numbers, with a finding for each that is neither."""

from collections.abc import Callable
from functools import cached_property
from math import nan
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.errors import Finding
from lspc.grid.places import place, source_of
from lspc.schema import FLAGS, MOST_CIRCUITS, TABLES, Column


class Table:
    """A table being checked. A cell that cannot be read is reported once, then counts as empty."""

    def __init__(self, name: str, raw: pd.DataFrame, findings: list[Finding]) -> None:
        self.name = name
        self.raw = raw
        self.findings = findings
        self.cells: dict[str, Any] = {}
        self.unreadable: dict[str, Bools] = {}
        self.empty: dict[str, Bools] = {}
        self.columns = TABLES[name].columns
        for column in self.columns:
            self._read(column)

    @cached_property
    def ids(self) -> set[str]:
        """What is in its first column."""
        return set(self.cells[self.columns[0].name])

    def refuse(self, rows: Bools, column: str, message: str) -> None:
        """Record a finding for each of the marked rows."""
        for position in np.flatnonzero(rows):
            source, row = place(self.raw, int(position))
            value = self.raw[column].iloc[position] if column in self.raw else None
            value = value.item() if isinstance(value, np.generic) else value
            self.findings.append(
                Finding(message, source, row, column, None if _is_empty(value) else value)
            )

    def refuse_names(self, column: str, fault: Callable[[str], str | None]) -> None:
        """Record a finding for each name in a column of lists that has some fault."""
        for position in np.flatnonzero(cells := self.cells[column]).tolist():
            for name in names_in(cells[position]):
                if message := fault(name):
                    self.findings.append(Finding(message, *place(self.raw, position), column, name))

    def refuse_repeats(self) -> None:
        """Its first column is an id."""
        column = self.columns[0].name
        if len(self.ids) < len(ids := self.cells[column]):
            repeated = pd.Index(ids, dtype=object).duplicated()
            self.refuse(repeated & (ids != ""), column, "is used more than once")

    def finished(self) -> pd.DataFrame:
        types = {"text": object, "count": np.int64, "flag": np.int64}
        return pd.DataFrame(
            {
                c.name: pd.Series(self.cells[c.name], dtype=types.get(c.kind, float))
                for c in self.columns
            }
        )

    def _read(self, column: Column) -> None:
        name, size = column.name, len(self.raw)
        given = name in self.raw
        bad = np.zeros(size, dtype=bool)
        if column.kind == "text":
            values: Any = np.full(size, "", dtype=object)
            if given:
                values[:] = self.raw[name].to_numpy(dtype=object)
            if given and set(map(type, values)) != {str}:
                values[:] = [v if type(v) is str else as_text(v) for v in self.raw[name].tolist()]
            empty = values == ""
            if column.is_list:
                values[~empty] = [";".join(names_in(cell)) for cell in values[~empty]]
        else:
            values = np.full(size, nan)
            if given:
                values, bad, fault = typed_numbers(column, self.raw[name])
                self.refuse(bad, name, fault)
            empty = np.isnan(values) & ~bad
            values[empty] = column.default
        if column.required and given:
            self.refuse(empty, name, "a value is needed")
        elif column.required and size:
            source = source_of(self.name, self.raw)
            self.findings.append(Finding(f"the column {name} is missing", source))
        self.cells[name], self.unreadable[name], self.empty[name] = values, bad, empty


def typed_numbers(column: Column, cells: pd.Series) -> tuple[Floats, Bools, str]:
    """The values, a mark on each cell that is not of the column's type, and what is wrong."""
    if column.kind == "flag" and cells.dtype.kind not in "iuf":
        cells = cells.astype(object).map(lambda c: FLAGS.get(str(c).strip().lower(), c))
    values, bad = as_numbers(cells)
    if column.kind != "limit":
        bad |= np.isinf(values)
    fault = "is not a finite number"
    if column.kind == "count":
        bad |= (values < 0) | (values > MOST_CIRCUITS) | (values > np.floor(values))
        fault = f"is not a whole number from 0 to {MOST_CIRCUITS}"
    elif column.kind == "flag":
        bad |= ~np.isin(values, (0, 1)) & ~np.isnan(values)
        fault = "is neither 1 nor 0"
    values[bad] = nan
    return values, bad, fault


def as_numbers(cells: pd.Series) -> tuple[Floats, Bools]:
    """A copy with NaN for an empty cell, and a mark on each cell that holds no number."""
    if cells.dtype.kind in "iuf":
        return cells.to_numpy(dtype=float, na_value=nan, copy=True), np.zeros(len(cells), bool)
    parsed = [_number(cell) for cell in cells.tolist()]
    return np.array(parsed, dtype=float), np.array([value is None for value in parsed], dtype=bool)


def _is_empty(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or cell is pd.NA or (isinstance(cell, float) and cell != cell)


def as_text(cell: object) -> str:
    if _is_empty(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def names_in(cell: str) -> list[str]:
    """Those of a list, each once and in order.

    >>> names_in("b; a;;b")
    ['a', 'b']
    """
    return sorted({name.strip() for name in cell.split(";")} - {""})


def _number(cell: Any) -> float | None:
    """NaN for an empty cell, and None for one that holds no number."""
    if _is_empty(cell):
        return nan
    if isinstance(cell, bool) or (isinstance(cell, str) and "_" in cell):
        return None
    try:
        value = float(cell)
    except (TypeError, ValueError, OverflowError):
        return None
    return value if value == value else None
