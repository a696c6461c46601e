"""Tables on their way into a grid, with all that there is to say about them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from lspc.errors import Finding


@dataclass
class Intake:
    """Unchecked tables and settings. Each row's label says where it came from: see `place`."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    #: Buses that are out of service unless a candidate reaches them.
    dormant: set[str] = field(default_factory=set)

    def add(self, name: str, table: pd.DataFrame) -> None:
        """Append rows, which `located` has labelled, to a table."""
        before = self.tables.get(name)
        if before is None or not len(before):
            self.tables[name] = table
        elif len(table):
            # As objects, since pandas warns of columns that are empty on one side only.
            self.tables[name] = pd.concat([before.astype(object), table.astype(object)])

    def refuse(self, rows: pd.DataFrame, column: str, message: str) -> None:
        """Record a finding for each of these rows."""
        values = rows[column].tolist() if column in rows else [None] * len(rows)
        for position, value in enumerate(values):
            shown = None if pd.isna(value) or value == "" else value
            self.findings.append(Finding(message, *place(rows, position), column, shown))

    def leave_out(self, reason: str, counts: Mapping[str, int]) -> None:
        """Note how many of each kind of thing are not in the grid."""
        if kinds := [f"{kind} ({count:,})" for kind, count in counts.items() if count]:
            self.notes.append(f"left out, {reason}: {', '.join(kinds)}")


def numbered(name: str, table: Any) -> pd.DataFrame:
    """The table, with its rows labelled by their number unless `located` has labelled them."""
    table = pd.DataFrame(table)
    if table.index.names == ["source", "row"]:
        return table
    return table.set_axis(pd.RangeIndex(len(table), name=name))


def place(table: pd.DataFrame, position: int) -> tuple[str, int | str | None]:
    """Where a row came from: a file and a line, a stored element, or a row of a DataFrame."""
    if table.index.nlevels == 1:
        return f"{table.index.name}, row {table.index[position] + 1}", None
    source, row = table.index[position]
    return source, row if isinstance(row, str) else int(row)


def source_of(name: str, table: pd.DataFrame) -> str:
    """Where the table of this name came from."""
    return place(table, 0)[0] if table.index.nlevels > 1 and len(table) else name


def short(source: str) -> str:
    """A source's name in a note, which is stored with the grid and so holds no folder."""
    return Path(source).name
