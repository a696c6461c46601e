"""The named outages and the interfaces, by the positions of their branches."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Floats, Ints, numbers


class Contingency(NamedTuple):
    """So many ``circuits`` of each of some ``branches`` are lost together, or all that it has."""

    branches: Ints
    circuits: Ints

    def left_of(self, in_service: Ints) -> Ints:
        """Of each branch, or of just the corridors."""
        left, own = in_service.copy(), self.branches < len(in_service)
        left[self.branches[own]] = (left[self.branches[own]] - self.circuits[own]).clip(min=0)
        return left


def named_outages(table: pd.DataFrame, ids: np.ndarray) -> dict[str, Contingency]:
    """Among branches with these ids."""
    if table.empty:
        return {}
    branch, rows = _positions(table, ids), table.groupby("outage", sort=False).indices
    return {
        name: Contingency(*np.unique(branch[own], return_counts=True)) for name, own in rows.items()
    }


class Interfaces(NamedTuple):
    """Each is a sum of flows, with a ``range`` of MW. A link's flow is that at its from_bus."""

    names: list[str]
    #: A row for each, with the direction in which each branch counts.
    corridors: Floats
    links: Floats
    range: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, ids: np.ndarray, corridors: int) -> Interfaces:
        """Among branches with these ids, of which so many are corridors."""
        number, names = pd.factorize(table["interface"].to_numpy())
        directions, ends = np.zeros((len(names), len(ids))), np.empty((2, len(names)))
        if len(names):
            directions[number, _positions(table, ids)] = table["direction"]
            ends[:, number] = numbers(table, "min_mw", "max_mw")
        return cls(names.tolist(), directions[:, :corridors], directions[:, corridors:], ends)

    def lifted(self) -> Interfaces:
        """None of them, as after an outage."""
        return Interfaces([], self.corridors[:0], self.links[:0], self.range[:, :0])


def _positions(table: pd.DataFrame, ids: np.ndarray) -> Ints:
    row_of = {name: row for row, name in enumerate(ids.tolist())}
    return np.array([row_of[name] for name in table["corridor"]], dtype=np.int64)
