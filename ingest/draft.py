"""What a reader is told, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lspc.errors import Finding, InputError, listed
from lspc.grid import Grid
from lspc.grid.intake import Intake
from lspc.grid.schema import TABLES
from lspc.ingest.vector_groups import turns_between


@dataclass(frozen=True)
class Options:
    """The user's answers to what a file leaves open. `read_grid` gives their meaning."""

    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    snapshot: object = None
    extendable: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(Finding("is neither '.' nor ','", "decimal", value=self.decimal))


class Draft(Intake):
    """A grid before it is checked, so that candidates can join it and all findings come at once."""

    def drop_self_loops(self) -> None:
        """Leave out what starts and ends at one bus, as happens where buses were merged."""
        for name in filter(self.tables.__contains__, ("corridors", "links")):
            table = self.tables[name]
            loops = table["from_bus"].to_numpy() == table["to_bus"].to_numpy()
            if loops.any() and (loops := loops & (table["to_bus"] != "")).any():
                where = listed(table["to_bus"][loops].drop_duplicates())
                self.leave_out(f"as they start and end at one bus ({where})", {name: loops.sum()})
                self.tables[name] = table[~loops]

    def match_vector_groups(self) -> None:
        """Give each candidate that has no shift the one that the transformers beside it have."""
        lines = self.tables.get("corridors")
        if lines is None or "shift_deg" not in lines:
            return
        is_built, shift = lines["existing"] != 0, lines["shift_deg"].astype(float)
        turn = np.nan_to_num(turns_between(lines[is_built], lines))
        if (matched := ~is_built & shift.isna() & (turn != 0)).any():
            self.tables["corridors"] = lines.assign(shift_deg=shift.mask(matched, turn))
            ends = (lines["from_bus"] + "-" + lines["to_bus"])[matched]
            shifts = (f"{end} ({deg:g}°)" for end, deg in zip(ends, turn[matched], strict=True))
            self.notes.append(
                "candidates with no shift_deg got the phase shift of the transformers between "
                f"their ends: {listed(shifts)}"
            )

    def finish(self) -> Grid:
        """The checked grid. Raises one `InputError` with the reader's findings and the grid's."""
        self._drop_dormant()
        tables: dict[str, Any] = dict.fromkeys(TABLES) | self.tables
        try:
            grid = Grid(**tables, **self.settings, notes=tuple(dict.fromkeys(self.notes)))
        except InputError as error:
            said = {(f.source, f.row, f.column) for f in self.findings}
            more = [f for f in error.findings if (f.source, f.row, f.column) not in said]
            raise InputError(sorted(self.findings + more, key=_place)) from None
        if self.findings:
            raise InputError(sorted(self.findings, key=_place))
        return grid

    def _drop_dormant(self) -> None:
        if not self.dormant:
            return
        corridors, buses, units = (self.tables[n] for n in ("corridors", "buses", "generators"))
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
        self.tables.update(buses=buses[~gone], generators=units[~idle])
        left = {"demand": buses["bus"][gone], "availability": units[idle].get("id", [])}
        for name in left.keys() & self.tables.keys():
            self.tables[name] = self.tables[name].drop(columns=left[name], errors="ignore")


def _place(finding: Finding) -> tuple[str, int]:
    return finding.source or "", finding.row if isinstance(finding.row, int) else 0
