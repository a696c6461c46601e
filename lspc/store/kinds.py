"""The format of the graph: each kind of element, and its properties."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import Any

import pandas as pd

from lspc.grid import Grid
from lspc.grid.schema import FIRST_SETTINGS, SETTINGS, TABLES

#: Those that this release can open. A grid has the first that holds all that it uses.
FORMAT_VERSIONS = (1, 2)
#: Stands for a missing number in a stamp, since a stored list cannot hold null.
UNSET = 1e300


@dataclass(frozen=True, eq=False)
class Kind:
    """A node label or a relationship type.

    Users own the problem's ``inputs``, ``texts`` and ``series``, which are numbers, text and a list
    of numbers, and also ``remarks``. lspc derives ``results``, which are numbers, and ``marks``.
    An element's *stamp* keeps all but remarks and marks, with its id and ends, as they were when
    the bounds were computed.
    """

    name: str
    ends: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    results: tuple[str, ...] = ()
    marks: tuple[str, ...] = ("position",)
    texts: tuple[str, ...] = ()
    series: tuple[str, ...] = ()

    @property
    def ids(self) -> tuple[str, ...]:
        return ("id", *self.ends)

    @property
    def watched(self) -> tuple[str, ...]:
        return (*self.inputs, *self.results)

    @property
    def others(self) -> tuple[str, ...]:
        return (*self.texts, *self.series, *self.remarks, *self.marks)

    @property
    def is_node(self) -> bool:
        return self.ends != _ENDS

    def stamp(self, row: Mapping[str, Any]) -> dict[str, list[Any]]:
        """The properties by which ``queries/fresh.cypher`` knows that an element is unchanged."""
        numbers = [*map(row.get, self.watched), *_flat(map(row.get, self.series))]
        return {
            "seen_ids": [row[key] for key in self.ids] + _flat(map(row.get, self.texts)),
            "seen": [UNSET if number is None else float(number) for number in numbers],
        }


def _flat(values: Iterable[Any]) -> list[Any]:
    """The values that there are, with each list's items in its place."""
    lists = (value if isinstance(value, list) else [value] for value in values if value is not None)
    return list(chain.from_iterable(lists))


_ENDS = ("from_bus", "to_bus")
INTACT_PHYSICS = (
    "reactance_pu",
    "capacity_mw",
    "tap",
    "shift_deg",
    "min_angle_deg",
    "max_angle_deg",
)
#: With no security rule these change nothing, so an older release may open a grid that has them.
_OF_OUTAGES = ("emergency_mw", "may_fail")
#: What an EXISTING and a CANDIDATE must share to be one corridor.
PHYSICS = (*INTACT_PHYSICS, *_OF_OUTAGES)
#: Likewise a DC_LINK and a CANDIDATE_LINK.
LINK_PHYSICS = (
    "min_mw",
    "max_mw",
    "loss_mw",
    "loss_factor",
    "cost_per_mwh",
    "cost_per_hour",
    "cost_quadratic",
    "may_fail",
)

BUS = Kind(
    "Bus",
    (),
    ("demand_mw",),
    ("name", "kv", "lon", "lat"),
    marks=("position", "component"),
    texts=("group",),
)
GENERATOR = Kind(
    "Generator",
    ("bus",),
    ("min_mw", "max_mw", "cost_per_mwh", "cost_per_hour", "cost_quadratic"),
    texts=("group",),
)
EXISTING = Kind(
    "EXISTING", _ENDS, ("circuits", *PHYSICS, "cost"), results=("weight",), texts=("first_stage",)
)
CANDIDATE = Kind(
    "CANDIDATE",
    _ENDS,
    ("max_new", *PHYSICS, "cost"),
    results=("weight", "theta_bar", "big_m", "theta_bar_n1", "big_m_n1"),
    marks=("position", "rule", "exact", "outage"),
    texts=("first_stage",),
)
DC_LINK = Kind("DC_LINK", _ENDS, (*LINK_PHYSICS, "circuits", "cost"), texts=("first_stage",))
CANDIDATE_LINK = Kind(
    "CANDIDATE_LINK", _ENDS, ("max_new", *LINK_PHYSICS, "cost"), texts=("first_stage",)
)
STAGE = Kind("Stage", inputs=tuple(column.name for column in TABLES["stages"][1:]))
POINTS = Kind("Points", texts=("points", "stages"), series=("hours",))
#: By the table that they make up.
SERIES = {
    "demand": Kind("Demand", series=("mw",)),
    "availability": Kind("Availability", series=("mw",)),
}
STUDY = (STAGE, POINTS, *SERIES.values())
BOUND = Kind(
    "BOUND", _ENDS, results=("theta_bar", "theta_bar_n1"), marks=("rule", "exact", "outage")
)
KINDS = (BUS, GENERATOR, EXISTING, CANDIDATE, DC_LINK, CANDIDATE_LINK, BOUND, *STUDY)
#: The Grid node is stamped like the elements that it heads, with its method in place of an id.
GRID = Kind("Grid", inputs=tuple(n for n in SETTINGS if n != "security"), texts=("security",))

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
    used = [column for (_, column), is_used in later_columns(grid).items() if is_used]
    is_first = {*used} <= {*_OF_OUTAGES} and grid.settings().keys() == {*FIRST_SETTINGS}
    return 1 if is_first else 2


def storable(table: pd.DataFrame) -> pd.DataFrame:
    """A table of plain values, with None for NaN, infinity and empty text: none is ever stored."""
    missing = table.isna() | table.isin([float("inf"), float("-inf"), ""])
    if "may_fail" in table:  # Only an exemption is stored.
        missing["may_fail"] |= table["may_fail"] == 1
    return table.astype(object).where(~missing, None)


def rows_of(table: pd.DataFrame) -> list[dict[str, Any]]:
    """``table.to_dict("records")`` for a table of plain values, several times as fast."""
    columns = list(table.columns)
    return [dict(zip(columns, row, strict=True)) for row in table.to_numpy(dtype=object).tolist()]
