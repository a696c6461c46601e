"""The columns of each table: their types, and what an empty cell means."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import nan
from typing import Literal

import numpy as np
import pandas as pd

#: An angle limit of this many degrees or more is no limit, as in MATPOWER.
FREE_ANGLE_DEG = 360.0
MOST_CIRCUITS = 1000
#: Points times columns, in each of the ``SERIES``.
MOST_SERIES_CELLS = 50_000_000


@dataclass(frozen=True)
class Column:
    """A column of a table. One that is not required has ``default`` in its empty cells."""

    name: str
    kind: Literal["text", "number", "count", "flag"]
    required: bool = False
    default: float = nan
    #: The first format version to have it.
    since: int = 1

    def is_idle(self, cells: pd.Series) -> pd.Series:
        """Marks the cells that say no more than an empty one."""
        empty = "" if self.kind == "text" else 0 if self.name == "cost" else self.default
        return cells.isna() | (cells == empty)


TABLES: dict[str, tuple[Column, ...]] = {
    "buses": (
        Column("bus", "text", required=True),
        Column("demand_mw", "number", required=True),
        Column("name", "text"),
        Column("kv", "number"),
        Column("lon", "number"),
        Column("lat", "number"),
        Column("group", "text", since=2),
    ),
    "generators": (
        Column("id", "text"),
        Column("bus", "text", required=True),
        Column("min_mw", "number", default=0),
        Column("max_mw", "number", required=True),
        Column("cost_per_mwh", "number", default=0),
        Column("cost_per_hour", "number", default=0),
        Column("cost_quadratic", "number", default=0, since=2),
        Column("group", "text", since=2),
    ),
    "corridors": (
        Column("id", "text"),
        Column("from_bus", "text", required=True),
        Column("to_bus", "text", required=True),
        Column("existing", "count", required=True),
        Column("max_new", "count", required=True),
        Column("reactance_pu", "number", required=True),
        Column("capacity_mw", "number"),
        Column("cost", "number"),
        Column("tap", "number", default=1),
        Column("shift_deg", "number", default=0),
        Column("min_angle_deg", "number"),
        Column("max_angle_deg", "number"),
        Column("first_stage", "text", since=2),
        Column("emergency_mw", "number", since=2),
        Column("may_fail", "flag", default=1, since=2),
    ),
    # A DC link sends from min_mw to max_mw: forwards from from_bus, or, if negative, from to_bus.
    # Either way it loses loss_factor of what it sends, and loss_mw is drawn at to_bus.
    "links": (
        Column("id", "text"),
        Column("from_bus", "text", required=True),
        Column("to_bus", "text", required=True),
        Column("min_mw", "number", required=True),
        Column("max_mw", "number", required=True),
        Column("loss_mw", "number", default=0),
        Column("loss_factor", "number", default=0),
        Column("cost_per_mwh", "number", default=0),
        Column("cost_per_hour", "number", default=0, since=2),
        Column("cost_quadratic", "number", default=0, since=2),
        Column("existing", "count", default=1, since=2),
        Column("max_new", "count", default=0, since=2),
        Column("cost", "number", since=2),
        Column("first_stage", "text", since=2),
        Column("may_fail", "flag", default=1, since=2),
    ),
    "points": (
        Column("point", "text", required=True, since=2),
        Column("hours", "number", default=1, since=2),
        Column("stage", "text", since=2),
    ),
    "stages": (
        Column("stage", "text", required=True, since=2),
        Column("investment_weight", "number", since=2),
        Column("operation_weight", "number", since=2),
        Column("year", "number", since=2),
        Column("years", "number", since=2),
        Column("demand_factor", "number", default=1, since=2),
    ),
}
#: Each has the column ``point``, and then one of MW for each member of that table, or group of
#: them, that varies.
SERIES = {"demand": "buses", "availability": "generators"}
#: The settings, and their defaults.
SETTINGS: dict[str, float | str | None] = {
    "base_mva": 100.0,
    "sigma": 1.0,
    "shed_cost": None,
    "discount_rate": 0.0,
    "lifetime_years": None,
    "security": "none",
    "emergency_factor": 1.0,
}
#: A grid names these wherever it is kept, and the others only if it makes use of them.
FIRST_SETTINGS = ("base_mva", "sigma", "shed_cost")
SECURITY_RULES = ("none", "preventive", "corrective")
#: The words that a flag may have in place of 1 and 0.
FLAGS = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}


def located(table: pd.DataFrame, source: str, rows: Iterable[int | str]) -> pd.DataFrame:
    """Label each row with where it came from, so that a finding can name the place.

    ``rows`` are line numbers or ids. The labels survive filtering and ``pd.concat``.
    """
    labels = np.arange(rows.start, rows.stop, rows.step) if isinstance(rows, range) else rows
    places = pd.MultiIndex.from_product([[source], labels], names=["source", "row"])
    return table.set_axis(places)
