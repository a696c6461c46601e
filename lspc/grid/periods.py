"""A study's hours as arrays. A *period* is an operating point in a stage that it applies to."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints, numbers
from lspc.grid.groups import Members, whole_units
from lspc.grid.stages import weighted_stages
from lspc.grid.tables import Tables


class Conditions(NamedTuple):
    """Each bus's demand and each generator's least and most MW, with a row for each period."""

    demand: Floats
    #: The demand above 0. It stands apart since its mean is not that of the demand, cut at 0.
    load: Floats
    least: Floats
    most: Floats


class Periods:
    """In order of stage, and then of point. Only `conditions` spreads a series over its members."""

    def __init__(self, grid: Tables) -> None:
        stages = weighted_stages(grid)
        self.stage_names: list[str] = stages["stage"].tolist()
        self.investment_weight: Floats = stages["investment_weight"].to_numpy(dtype=float)
        self.operation_weight: Floats = stages["operation_weight"].to_numpy(dtype=float)
        points = grid.points if len(grid.points) else _ONE_HOUR
        own = pd.Index(grid.stages["stage"], dtype=object).get_indexer(points["stage"])
        stage, row = np.nonzero((own < 0) | (own == np.arange(len(stages))[:, None]))
        self.stage: Ints = stage
        self.point = points["point"].to_numpy(dtype=object)[row]
        self.hours: Floats = points["hours"].to_numpy(dtype=float)[row]
        self._row: Ints = row
        self._factor = stages["demand_factor"].to_numpy(dtype=float)[stage]

        demand = grid.buses["demand_mw"].to_numpy(dtype=float)
        self._base = Conditions(
            demand,
            demand.clip(min=0),
            *numbers(grid.generators, "min_mw", "max_mw"),
        )
        self._demand = _Series(grid.demand, "buses", grid.buses, len(points))
        self._available = _Series(grid.availability, "generators", grid.generators, len(points))
        self._unit = np.arange(len(grid.generators))
        if self._available.varies.any():
            self._unit = whole_units(grid.generators["id"], grid.generators["bus"])

    def __len__(self) -> int:
        return len(self.stage)

    @property
    def weight(self) -> Floats:
        """What the cost of one hour of each counts for in the objective."""
        return self.hours * self.operation_weight[self.stage]

    @property
    def is_variable(self) -> Bools:
        """Marks the generators that have a series of availability."""
        marked: Bools = self._available.varies[self._unit]
        return marked

    def take(self, which: Ints) -> Periods:
        """These periods alone, with no more of the series than they need."""
        part = copy(self)
        for name in ("stage", "point", "hours", "_factor"):
            setattr(part, name, getattr(self, name)[which])
        rows, part._row = self._row[which], np.arange(len(which))
        part._demand, part._available = self._demand.take(rows), self._available.take(rows)
        return part

    def conditions(self) -> Conditions:
        demand = self._demand.spread(self._demand.values[self._row], self._base.demand)
        available = self._available.spread(self._available.values[self._row], self._base.most)
        demand *= self._factor[:, None]
        return Conditions(demand, demand.clip(min=0), *self._output(available))

    def extremes(self) -> Conditions:
        """Two rows: the least that each of the conditions is in any period, and the most."""
        ends = [
            self._demand.extremes(self._row[self._factor == factor], self._base.demand) * factor
            for factor in np.unique(self._factor)
        ]
        demand = np.array([np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))])
        available = self._available.extremes(self._row, self._base.most)
        return Conditions(demand, demand.clip(min=0), *self._output(np.sort(available, axis=0)))

    def most_demand(self) -> float:
        """The most MW, in any period, at the buses whose demand is then above 0."""
        series = self._demand
        steady = np.sort(np.where(series.varies, 0, self._base.demand).clip(min=0)).sum()
        rising, falling = series.shares.maximum(0).sum(axis=1), series.shares.minimum(0).sum(axis=1)
        totals = np.zeros(len(series.values))
        for column, up, down in zip(series.values.T, rising, falling, strict=True):
            totals += np.maximum(column * up, column * down)
        return float(((steady + totals[self._row]) * self._factor).max())

    def _output(self, available: Floats) -> tuple[Floats, Floats]:
        """A unit's availability fills its cost segments in order, and the last has no end."""
        size, unit = self._base.most, self._unit
        most = available.copy()
        split = np.unique(unit[unit != np.arange(len(unit))])
        for first in split[self._available.varies[split]]:
            rows = np.append(first, np.setdiff1d(np.flatnonzero(unit == first), first))
            ends = np.minimum(np.append(np.cumsum(size[rows[:-1]]), np.inf), available[:, [first]])
            most[:, rows] = np.diff(ends, prepend=0)
        return np.minimum(self._base.least, most), most


class _Series:
    """A table of MW by point, and the members that each of its columns stands for."""

    def __init__(self, table: pd.DataFrame, kind: str, members: pd.DataFrame, points: int) -> None:
        names = table.columns[1:].tolist()
        self.values: Floats = table.iloc[:, 1:].to_numpy(float) if names else np.empty((points, 0))
        self.shares = sparse.csr_array((0, len(members)))
        if names:
            self.shares = Members.of(kind, members).shares(names)
        self.varies = np.isin(np.arange(len(members)), self.shares.indices)

    def take(self, rows: Ints) -> _Series:
        part = copy(self)
        part.values = self.values[rows]
        return part

    def spread(self, values: Floats, base: Floats) -> Floats:
        """Rows of the table as MW of each member. Those that no column names keep their base."""
        return np.where(self.varies, values @ self.shares, base)

    def extremes(self, rows: Ints, base: Floats) -> Floats:
        """Each member follows one column, so it is at its extremes when that is."""
        marked = np.isin(np.arange(len(self.values)), rows)[:, None]
        least = self.values.min(axis=0, where=marked, initial=np.inf)
        most = self.values.max(axis=0, where=marked, initial=-np.inf)
        return self.spread(np.array([least, most]), base)


_ONE_HOUR = pd.DataFrame({"point": [""], "hours": [1.0], "stage": [""]})
