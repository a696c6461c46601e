"""What a reader is told, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from lspc.errors import Finding, InputError, listed
from lspc.grid import Grid
from lspc.grid.intake import Intake
from lspc.grid.vector_groups import turns_between
from lspc.schema import TABLES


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
        self.drop_dormant()
        tables: dict[str, Any] = dict.fromkeys(TABLES) | self.tables
        for name in TABLES.keys() & self.tables.keys():  # without a reader's working columns
            tables[name] = tables[name].filter(TABLES[name].names)
        try:
            grid = Grid(**tables, **self.settings, notes=tuple(self.notes))
        except InputError as error:
            raise self.refusal(error.findings) from None
        if self.findings:
            raise self.refusal()
        return grid
