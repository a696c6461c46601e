"""Turn raw tables into typed, complete ones, or say everything that is wrong with them."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from math import isfinite, nan
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats, Ints
from lspc.errors import Finding, InputError
from lspc.grid.schema import FREE_ANGLE_DEG, MOST_CIRCUITS, TABLES, Column

# In these columns an infinite value says the same as an empty cell.
_LIMITS = ("capacity_mw", "min_angle_deg", "max_angle_deg")


def validated(
    raw: Mapping[str, pd.DataFrame | None], settings: Mapping[str, object]
) -> dict[str, pd.DataFrame]:
    """Check the tables and settings of a grid together. Raises one `InputError` for them all."""
    findings = setting_findings(settings)
    tables = {name: _Table(name, raw[name], findings) for name in TABLES}
    buses = tables["buses"]
    _check_buses(buses)
    _check_generators(tables["generators"], buses)
    _check_corridors(tables["corridors"], buses)
    _check_links(tables["links"], buses)
    if findings:
        raise InputError(sorted(findings, key=_reading_order))
    return {name: table.finished() for name, table in tables.items()}


def setting_findings(settings: Mapping[str, object]) -> list[Finding]:
    """What is wrong with ``base_mva``, ``sigma`` and ``shed_cost``, for those that are given."""
    findings = []
    for name, value in settings.items():
        if name == "shed_cost" and value is None:
            continue
        number = nan if isinstance(value, bool) or not isinstance(value, Real) else float(value)
        if not isfinite(number) or number < 0 or (name == "base_mva" and number == 0):
            least = "above 0" if name == "base_mva" else "of 0 or more"
            findings.append(Finding(f"is not a number {least}", name, value=value))
    return findings


def _reading_order(finding: Finding) -> tuple[str, int]:
    return finding.source or "", finding.row if isinstance(finding.row, int) else 0


class _Table:
    """A table being checked. A cell that cannot be read is reported once, then counts as empty."""

    def __init__(self, name: str, raw: pd.DataFrame | None, findings: list[Finding]) -> None:
        self.name = name
        self.raw = pd.DataFrame() if raw is None else pd.DataFrame(raw)
        self.findings = findings
        self.cells: dict[str, Any] = {}
        self.unreadable: dict[str, Bools] = {}
        for column in TABLES[name]:
            self._read(column)

    @cached_property
    def ids(self) -> set[str]:
        """What is in its first column."""
        return set(self.cells[TABLES[self.name][0].name])

    def refuse(self, rows: Bools, column: str, message: str) -> None:
        """Record a finding for each of the marked rows."""
        for position in np.flatnonzero(rows):
            source, row = self._place(int(position))
            value = self.raw[column].iloc[position] if column in self.raw else None
            value = value.item() if isinstance(value, np.generic) else value
            self.findings.append(
                Finding(message, source, row, column, None if _is_empty(value) else value)
            )

    def finished(self) -> pd.DataFrame:
        types = {"text": object, "number": float, "count": np.int64}
        return pd.DataFrame(
            {c.name: pd.Series(self.cells[c.name], dtype=types[c.kind]) for c in TABLES[self.name]}
        )

    def _place(self, position: int) -> tuple[str, int | str | None]:
        if self.raw.index.names != ["source", "row"]:
            return f"{self.name}, row {position + 1}", None
        source, row = self.raw.index[position]
        return source, row if isinstance(row, str) else int(row)

    def _read(self, column: Column) -> None:
        name, size = column.name, len(self.raw)
        given = name in self.raw
        bad = np.zeros(size, dtype=bool)
        if column.kind == "text":
            values: Any = np.full(size, "", dtype=object)
            if given:
                values[:] = self.raw[name].to_numpy(dtype=object)
            if given and set(map(type, values)) != {str}:
                values[:] = [v if type(v) is str else _text(v) for v in self.raw[name].tolist()]
            empty = values == ""
        else:
            values = np.full(size, nan)
            if given:
                values, bad = self._numbers(column)
            empty = np.isnan(values) & ~bad
            values[empty] = column.default
        if column.required and given:
            self.refuse(empty, name, "a value is needed")
        elif column.required and size:
            source = self._place(0)[0].removesuffix(", row 1")
            self.findings.append(Finding(f"the column {name} is missing", source))
        self.cells[name], self.unreadable[name] = values, bad

    def _numbers(self, column: Column) -> tuple[Floats, Bools]:
        cells = self.raw[column.name]
        if cells.dtype.kind in "iuf":
            values = cells.to_numpy(dtype=float, na_value=nan, copy=True)
            bad = np.zeros(len(values), dtype=bool)
        else:
            parsed = [_number(cell) for cell in cells.tolist()]
            bad = np.array([value is None for value in parsed], dtype=bool)
            values = np.array(parsed, dtype=float)
        if column.name not in _LIMITS:
            bad |= np.isinf(values)
        message = "is not a finite number"
        if column.kind == "count":
            bad |= (values < 0) | (values > MOST_CIRCUITS) | (values > np.floor(values))
            message = f"is not a whole number from 0 to {MOST_CIRCUITS}"
        self.refuse(bad, column.name, message)
        values[bad] = nan
        return values, bad


def _is_empty(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or cell is pd.NA or (isinstance(cell, float) and cell != cell)


def _text(cell: object) -> str:
    if _is_empty(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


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


def _check_buses(buses: _Table) -> None:
    if not len(buses.raw):
        buses.findings.append(Finding("the grid has no buses"))
    _check_unique(buses, "bus")
    buses.refuse(buses.cells["kv"] < 0, "kv", "is a negative voltage")


def _check_generators(generators: _Table, buses: _Table) -> None:
    _check_known(generators, "bus", buses)
    _check_output(generators)
    _name_rows(generators, lambda rows: "G" + generators.cells["bus"][rows])


def _check_links(links: _Table, buses: _Table) -> None:
    _check_ends(links, buses)
    _check_output(links)
    links.refuse(links.cells["loss_factor"] >= 1, "loss_factor", "loses everything that is sent")


def _check_output(table: _Table) -> None:
    _check_range(table, "min_mw", "max_mw")
    table.refuse(table.cells["cost_quadratic"] < 0, "cost_quadratic", "makes the cost concave")


def _check_corridors(corridors: _Table, buses: _Table) -> None:
    _check_ends(corridors, buses)
    capacity, cost, tap = (corridors.cells[name] for name in ("capacity_mw", "cost", "tap"))
    corridors.refuse(
        capacity == 0,
        "capacity_mw",
        "is ambiguous: leave it empty for an unrated line, or remove a line that carries nothing",
    )
    corridors.refuse(capacity < 0, "capacity_mw", "is a negative rating")
    corridors.refuse(cost < 0, "cost", "is a negative cost")
    unpriced = np.isnan(cost) & ~corridors.unreadable["cost"] & (corridors.cells["max_new"] > 0)
    corridors.refuse(unpriced, "cost", "a candidate needs a cost")
    corridors.refuse(tap < 0, "tap", "is a negative ratio")
    capacity[np.isinf(capacity)] = nan
    cost[np.isnan(cost)] = 0
    tap[tap == 0] = 1  # MATPOWER's way to say "no transformer"
    _complete_angle_limits(corridors)


def _complete_angle_limits(corridors: _Table) -> None:
    low, high = corridors.cells["min_angle_deg"], corridors.cells["max_angle_deg"]
    low[np.isnan(low)] = -high[np.isnan(low)]
    _check_range(corridors, "min_angle_deg", "max_angle_deg")
    corridors.refuse(low >= FREE_ANGLE_DEG, "min_angle_deg", "is a full turn or more")
    corridors.refuse(high <= -FREE_ANGLE_DEG, "max_angle_deg", "is a full turn or more")
    high[high >= FREE_ANGLE_DEG] = nan
    # An empty minimum would mirror the maximum, so a limit on one side keeps -360 on the other.
    free = low <= -FREE_ANGLE_DEG
    low[free] = np.where(np.isnan(high[free]), nan, -FREE_ANGLE_DEG)


def _check_ends(table: _Table, buses: _Table) -> None:
    _check_known(table, "from_bus", buses)
    _check_known(table, "to_bus", buses)
    tails, heads = table.cells["from_bus"], table.cells["to_bus"]
    if (looped := tails == heads).any():
        table.refuse(looped & (tails != ""), "to_bus", "is at both ends")
    _name_rows(table, lambda rows: tails[rows] + "-" + heads[rows])


def _check_known(table: _Table, column: str, buses: _Table) -> None:
    if "bus" in buses.raw:
        ids = table.cells[column]
        if unknown := set(ids) - buses.ids - {""}:
            table.refuse(
                pd.Index(ids, dtype=object).isin(unknown), column, "is not one of the buses"
            )


def _check_range(table: _Table, low: str, high: str) -> None:
    table.refuse(table.cells[low] > table.cells[high], high, f"is below {low}")


def _check_unique(table: _Table, column: str) -> None:
    ids = table.cells[column]
    if len(table.ids) < len(ids):
        repeated = pd.Index(ids, dtype=object).duplicated()
        table.refuse(repeated & (ids != ""), column, "is used more than once")


def _name_rows(table: _Table, stems: Callable[[Ints], Any]) -> None:
    """Give each row without an id the first free one of ``STEM``, ``STEM#2``, ``STEM#3``..."""
    _check_unique(table, "id")
    ids = table.cells["id"]
    unnamed = np.flatnonzero(ids == "")
    taken = table.ids
    tried: Counter[str] = Counter()
    for position, stem in zip(unnamed.tolist(), stems(unnamed), strict=True):
        name = stem
        while name in taken:
            tried[stem] += 1
            name = f"{stem}#{tried[stem] + 1}"
        taken.add(name)
        ids[position] = name
