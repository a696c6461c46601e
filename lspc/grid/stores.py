"""To the network, a store is one more generator, which may run backwards."""

from typing import TypeVar

import pandas as pd

from lspc.grid.groups import UNMOVED
from lspc.grid.tables import Tables, unchecked
from lspc.schema import TABLES

T = TypeVar("T", bound=Tables)
_SHARED = ["id", "bus", "max_mw", "first_stage", "last_stage"]
_SHARED += ["existing", "max_new", "build_cost", "divisible", "project"]


def most_charge(stores: pd.DataFrame) -> pd.Series:
    return stores["max_charge_mw"].fillna(stores["max_mw"])


def with_stores_as_generators(grid: T) -> T:
    """They follow the grid's own, cost nothing, and keep their output through an outage.

    The copy has no storage. What ties their hours together is in ``operation/storage.py``.
    """
    if not len(stores := grid.storage):
        return grid
    idle = {c.name: "" if c.kind == "text" else 0.0 for c in TABLES["generators"].columns}
    rows = pd.DataFrame(idle | dict(stores[_SHARED]) | {"min_mw": -most_charge(stores)})
    parts = [table for table in (grid.generators, rows.assign(group=UNMOVED)) if len(table)]
    generators = pd.concat(parts, ignore_index=True)
    return unchecked(
        grid, generators=generators, storage=stores[:0], inflow=grid.inflow.iloc[:0, :1]
    )
