"""What the table ``factors`` multiplies each bus's and each generator's values by."""

import numpy as np

from lspc.arrays import Bools, Floats
from lspc.grid.groups import Members, whole_units
from lspc.grid.tables import Tables
from lspc.schema import SERIES


def multipliers(grid: Tables, series: str) -> Floats:
    """By stage, scenario and member. With no factor of this series, one member stands for all."""
    names = [grid.stages["stage"].tolist() or [""], grid.scenarios["scenario"].tolist() or [""]]
    if not (rows := grid.factors["series"].to_numpy() == series).any():
        return np.ones((*map(len, names), 1))
    found = np.ones((*map(len, names), len(getattr(grid, SERIES[series].members)) or 1))
    for target, own in grid.factors[rows].groupby("target"):
        members = np.flatnonzero(applies_to(grid, series, target))
        for *when, factor in zip(own["stage"], own["scenario"], own["factor"], strict=True):
            stage, scenario = (
                among.index(name) if name else slice(None)
                for name, among in zip(when, names, strict=True)
            )
            found[stage, scenario][..., members] *= factor
    return found


def applies_to(grid: Tables, series: str, target: str) -> Bools:
    """Marks the buses or the generators. A unit's cost segments go with it."""
    table = getattr(grid, kind := SERIES[series].members)
    named = Members(series, table).named(target)
    return named if kind == "buses" else named[whole_units(table["id"], table["bus"])]
