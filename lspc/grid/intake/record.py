"""Tables on their way into a grid, with all that there is to say about them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lspc.errors import Finding, InputError, listed
from lspc.grid.places import place
from lspc.schema import SERIES, TABLES


@dataclass
class Intake:
    """Unchecked tables and settings. Each row's label says where it came from."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    #: Buses that are out of service unless a candidate reaches them.
    dormant: set[str] = field(default_factory=set)
    #: If it is not None, it gains the columns of candidates that are none of lspc's, by header.
    own_columns: dict[str, pd.Series] | None = None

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

    def drop_dormant(self) -> None:
        """Leave out the dormant buses that no candidate reaches, with all that is theirs."""
        if not self.dormant:
            return
        corridors, buses, units = map(self._whole, ("corridors", "buses", "generators"))
        unreached = self.dormant - {*corridors["from_bus"], *corridors["to_bus"]}
        if reached := self.dormant - unreached:
            names = listed(buses["bus"][buses["bus"].isin(reached)])
            self.notes.append(f"buses out of service that a candidate reaches are new: {names}")
        gone, idle = buses["bus"].isin(unreached), units["bus"].isin(unreached)
        if gone.any():
            self.notes.append(
                f"left out, as out of service and reached by no candidate: buses "
                f"{listed(buses['bus'][gone])}, with {buses['demand_mw'][gone].sum():,.6g} MW of "
                f"demand and {units['max_mw'][idle].sum():,.6g} MW of generation"
            )
        for name, marked in (("buses", gone), ("generators", idle)):
            if marked.any():
                self.tables[name] = self.tables[name][~marked.to_numpy()]
        left = {"buses": buses["bus"][gone], "generators": units["id"][idle]}
        for name in SERIES.keys() & self.tables.keys():
            columns = left.get(SERIES[name].members, [])
            self.tables[name] = self.tables[name].drop(columns=columns, errors="ignore")

    def refusal(self, later: Iterable[Finding] = ()) -> InputError:
        """Its findings in reading order, with those of a later check that are about other cells."""
        said = {(f.source, f.row, f.column) for f in self.findings}
        more = [f for f in later if (f.source, f.row, f.column) not in said]
        return InputError(sorted(self.findings + more, key=_reading_order))

    def _whole(self, name: str) -> pd.DataFrame:
        """With every declared column, though the checks may yet find one missing."""
        return self.tables.get(name, pd.DataFrame()).reindex(columns=TABLES[name].names)


def _reading_order(finding: Finding) -> tuple[str, int]:
    return finding.source or "", finding.row if isinstance(finding.row, int) else 0
