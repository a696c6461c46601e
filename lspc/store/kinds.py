"""The format of the graph: each kind of element, and its properties."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lspc.grid import Grid
from lspc.grid.schema import TABLES

#: Those that this release can open. A grid has the first that holds all that it uses.
FORMAT_VERSIONS = (1, 2)
#: Stands for a missing number in a stamp, since a stored list cannot hold null.
UNSET = 1e300


@dataclass(frozen=True, eq=False)
class Kind:
    """A node label or a relationship type.

    Users own ``inputs``, the numbers of the problem, and ``remarks``. lspc derives ``results``,
    which are numbers, and ``marks``. Inputs and results are watched: an element's *stamp* keeps
    them, with its id and ends, as they were when the bounds were computed.
    """

    name: str
    ends: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    results: tuple[str, ...] = ()
    marks: tuple[str, ...] = ("position",)

    @property
    def ids(self) -> tuple[str, ...]:
        return ("id", *self.ends)

    @property
    def watched(self) -> tuple[str, ...]:
        return (*self.inputs, *self.results)

    @property
    def is_node(self) -> bool:
        return self.ends != _ENDS

    def stamp(self, row: Mapping[str, Any]) -> dict[str, list[Any]]:
        """The properties by which ``queries/fresh.cypher`` knows that an element is unchanged."""
        numbers = map(row.get, self.watched)
        return {
            "seen_ids": [row[key] for key in self.ids],
            "seen": [UNSET if number is None else float(number) for number in numbers],
        }


_ENDS = ("from_bus", "to_bus")
#: What an EXISTING and a CANDIDATE must share to be one corridor.
PHYSICS = ("reactance_pu", "capacity_mw", "tap", "shift_deg", "min_angle_deg", "max_angle_deg")
SETTINGS = ("base_mva", "sigma", "shed_cost")

BUS = Kind("Bus", (), ("demand_mw",), ("name", "kv", "lon", "lat"), marks=("position", "component"))
_OUTPUT = ("min_mw", "max_mw")
_COSTS = ("cost_per_mwh", "cost_per_hour", "cost_quadratic")
GENERATOR = Kind("Generator", ("bus",), (*_OUTPUT, *_COSTS))
EXISTING = Kind("EXISTING", _ENDS, ("circuits", *PHYSICS, "cost"), results=("weight",))
CANDIDATE = Kind(
    "CANDIDATE",
    _ENDS,
    ("max_new", *PHYSICS, "cost"),
    results=("weight", "theta_bar", "big_m"),
    marks=("position", "rule", "exact"),
)
DC_LINK = Kind("DC_LINK", _ENDS, (*_OUTPUT, "loss_mw", "loss_factor", *_COSTS))
BOUND = Kind("BOUND", _ENDS, results=("theta_bar",), marks=("rule", "exact"))
KINDS = (BUS, GENERATOR, EXISTING, CANDIDATE, DC_LINK, BOUND)
#: The Grid node is stamped like the elements that it heads, with its method in place of an id.
GRID = Kind("Grid", inputs=SETTINGS)

#: A table for each kind. Its cells are plain Python values, and None where there is no property.
Elements = dict[Kind, pd.DataFrame]


def later_columns(grid: Grid) -> dict[tuple[str, str], bool]:
    """Each table and column that the first format lacks, and whether this grid makes use of it."""
    return {
        (name, column.name): not column.is_idle(getattr(grid, name)[column.name]).all()
        for name, columns in TABLES.items()
        for column in columns
        if column.since > 1
    }


def format_version(grid: Grid) -> int:
    """So that an older release refuses a grid that it would misread, and only such a one."""
    return 2 if any(later_columns(grid).values()) else 1


def storable(table: pd.DataFrame) -> pd.DataFrame:
    """A table of plain values, with None for NaN and infinity, which are never stored."""
    missing = table.isna() | table.isin([float("inf"), float("-inf")])
    return table.astype(object).where(~missing, None)


def rows_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    """``table.to_dict("records")`` for a table of plain values, several times as fast."""
    columns = list(table.columns)
    return [dict(zip(columns, row, strict=True)) for row in table.to_numpy(dtype=object).tolist()]
