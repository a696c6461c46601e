"""The two commonest projects that replace a line, as rows of candidates."""

from typing import Any

import pandas as pd

from lspc.errors import InputError
from lspc.grid.tables import Tables

_COPIED = (
    "from_bus to_bus reactance_pu resistance_pu capacity_mw emergency_mw tap shift_deg "
    "min_angle_deg max_angle_deg may_fail group"
)
Row = dict[str, Any]


def reconductoring(grid: Tables, line: str, cost: float, **changes: Any) -> list[Row]:
    """The line's circuits anew, as they are but for these changes. ``cost`` is that of them all.

    >>> from lspc import read_grid
    >>> [row] = reconductoring(read_grid("examples/garver6"), "1-2", 15, capacity_mw=180)
    >>> row["id"], row["replaces"], row["reactance_pu"], row["capacity_mw"]
    ('1-2 reconductored', '1-2', 0.4, 180)
    """
    row: Row = _like(grid, line, cost) | {"id": f"{line} reconductored", "replaces": line}
    if "capacity_mw" in changes:
        row = {name: row[name] for name in row if name not in ("emergency_mw", "resistance_pu")}
    row |= changes
    return [{"project": row["id"]} | row if row["max_new"] > 1 else row]


def loop_in(grid: Tables, line: str, cost: float, bus: str, at: float, **changes: Any) -> list[Row]:
    """The line in two parts that meet at a bus, this share of its length from its ``from_bus``."""
    whole: Row = _like(grid, line, cost) | {"project": f"{line} into {bus}"} | changes
    by_length = whole.keys() & {"reactance_pu", "resistance_pu", "cost"}
    first, second = (whole | {n: whole[n] * share for n in by_length} for share in (at, 1 - at))
    return [first | {"to_bus": bus, "replaces": line}, second | {"from_bus": bus, "shift_deg": 0}]


def _like(grid: Tables, line: str, cost: float) -> Row:
    lines = grid.corridors
    if (found := lines[(lines["id"] == line) & (lines["existing"] > 0)]).empty:
        raise InputError(f"the grid has no existing line {line!r}")
    [old] = found.to_dict("records")
    row = {name: old[name] for name in _COPIED.split() if old[name] != ""}
    row = {name: value for name, value in row.items() if name == "capacity_mw" or pd.notna(value)}
    return row | {"max_new": old["existing"], "cost": cost / old["existing"]}
