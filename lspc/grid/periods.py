"""A study's hours as arrays. A *period* is an operating point in a stage and a scenario."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints, numbers
from lspc.grid.factors import multipliers
from lspc.grid.groups import Members, whole_units
from lspc.grid.stages import span, weighted_stages, within
from lspc.grid.tables import T, Tables, unchecked


class Conditions(NamedTuple):
    """Each bus's demand and each generator's least and most MW, with a row for each period."""

    demand: Floats
    #: The demand above 0. It stands apart since its mean is not that of the demand, cut at 0.
    load: Floats
    least: Floats
    most: Floats


class Outlook(NamedTuple):
    """A stage, in those of its scenarios that have the same prices.

    An hour's cost is concave in its prices, so only periods of one outlook may be averaged.
    """

    stage: int
    #: For each generator: the factor on its ``cost_per_mwh``, and whether it is in service.
    price: Floats
    serves: Bools

    def applied(self, grid: T) -> T:
        """The grid with the running costs of this outlook."""
        if (self.price == 1).all() and self.serves.all():
            return grid
        units = grid.generators
        costs = {"cost_per_mwh": self.price, "cost_per_hour": self.serves}
        return unchecked(grid, generators=units.assign(**{c: units[c] * costs[c] for c in costs}))


class Periods:
    """In order of stage, scenario and point. Only `conditions` spreads a series over members."""

    def __init__(self, grid: Tables) -> None:
        stages, units = weighted_stages(grid), grid.generators
        self.stage_names: list[str] = stages["stage"].tolist()
        self.investment_weight: Floats = stages["investment_weight"].to_numpy(dtype=float)
        self.operation_weight: Floats = stages["operation_weight"].to_numpy(dtype=float)
        self.scenario_names: list[str] = grid.scenarios["scenario"].tolist() or [""]
        self.probability: Floats = np.array(grid.scenarios["probability"].tolist() or [1.0])
        points = grid.points if len(grid.points) else _ONE_HOUR
        in_stage, in_scenario = (
            (own == "") | (own == np.array(names, dtype=object)[:, None])
            for own, names in (
                (points["stage"].to_numpy(), self.stage_names),
                (points["scenario"].to_numpy(), self.scenario_names),
            )
        )
        stage, scenario, row = np.nonzero(in_stage[:, None] & in_scenario)
        self.stage: Ints = stage
        self.scenario: Ints = scenario
        self.point = points["point"].to_numpy(dtype=object)[row]
        self.hours: Floats = points["hours"].to_numpy(dtype=float)[row]
        self._row: Ints = row

        demand = grid.buses["demand_mw"].to_numpy(dtype=float)
        self._base = Conditions(demand, demand.clip(min=0), *numbers(units, "min_mw", "max_mw"))
        self._demand = _Series(grid.demand, "buses", grid.buses, len(points))
        self._available = _Series(grid.availability, "generators", units, len(points))
        #: By stage, scenario and member.
        self._demand_factor = multipliers(grid, "demand")
        self._demand_factor *= stages["demand_factor"].to_numpy(dtype=float)[:, None, None]
        self._supply_factor = multipliers(grid, "availability")
        self._serves = within(grid, *span(grid, units))
        self._unit = np.arange(len(units))
        if self._available.varies.any() or len(grid.factors) or not self._serves.all():
            self._unit = whole_units(units["id"], units["bus"])
            self._serves &= self._serves[:, self._unit]

        prices = multipliers(grid, "running_costs")
        begins = np.diff(prices, axis=1, prepend=-1).any(axis=2)
        self.outlooks = [
            Outlook(at, prices[at, within_it], self._serves[at])
            for at, within_it in np.argwhere(begins).tolist()
        ]
        self.outlook: Ints = (begins.cumsum() - 1).reshape(begins.shape)[stage, scenario]

    def __len__(self) -> int:
        return len(self.stage)

    @property
    def expected_hours(self) -> Floats:
        return self.hours * self.probability[self.scenario]

    @property
    def weight(self) -> Floats:
        """What the cost of one hour of each counts for in the objective."""
        return self.expected_hours * self.operation_weight[self.stage]

    @property
    def is_variable(self) -> Bools:
        """Marks the generators that have a series of availability."""
        marked: Bools = self._available.varies[self._unit]
        return marked

    def take(self, which: Ints) -> Periods:
        """These periods alone, with no more of the series than they need."""
        part = copy(self)
        for name in ("stage", "scenario", "outlook", "point", "hours"):
            setattr(part, name, getattr(self, name)[which])
        rows, part._row = self._row[which], np.arange(len(which))
        part._demand, part._available = self._demand.take(rows), self._available.take(rows)
        return part

    def conditions(self) -> Conditions:
        demand = self._demand.spread(self._demand.values[self._row], self._base.demand)
        available = self._available.spread(self._available.values[self._row], self._base.most)
        return self._factored(demand, available, self.stage, self.scenario)

    def extremes(self) -> Conditions:
        """Two rows: the least that each of the conditions is in any period, and the most."""
        ends = [
            self._factored(
                self._demand.extremes(rows, self._base.demand),
                self._available.extremes(rows, self._base.most),
                *when,
            )
            for when, rows in self._by_stage_and_scenario()
        ]
        parts = map(np.vstack, zip(*ends, strict=True))
        return Conditions._make(np.array([mw.min(axis=0), mw.max(axis=0)]) for mw in parts)

    def most_demand(self) -> float:
        """The most MW, in any period, at the buses whose demand is then above 0."""
        series, peaks = self._demand, []
        for when, rows in self._by_stage_and_scenario():
            # A factor that all buses share comes last, so that it leaves each sum as it is.
            common = self._demand_factor[when].max()
            factor = self._demand_factor[when] / (common or 1) * np.ones(len(series.varies))
            steady = np.where(series.varies, 0, self._base.demand * factor).clip(min=0)
            rising, falling = series.shares.maximum(0) @ factor, series.shares.minimum(0) @ factor
            totals = np.zeros(len(series.values))
            for column, up, down in zip(series.values.T, rising, falling, strict=True):
                totals += np.maximum(column * up, column * down)
            peaks.append((np.sort(steady).sum() + totals[rows].max()) * common)
        return float(max(peaks))

    def _by_stage_and_scenario(self) -> Iterator[tuple[tuple[int, int], Ints]]:
        """Each with its rows of the series."""
        keys = self.stage * (count := len(self.scenario_names)) + self.scenario
        for key in np.unique(keys).tolist():
            yield divmod(key, count), self._row[keys == key]

    def _factored(
        self, demand: Floats, available: Floats, stage: Ints | int, scenario: Ints | int
    ) -> Conditions:
        """A unit's availability fills its cost segments in order, and the last has no end."""
        demand *= self._demand_factor[stage, scenario]
        size, unit = self._base.most, self._unit
        factor = np.broadcast_to(self._supply_factor[stage, scenario], available.shape)
        most, varies = available * factor, self._available.varies
        split = np.unique(unit[unit != np.arange(len(unit))])
        for first in split[varies[split] | (factor[:, split] != 1).any(axis=0)]:
            rows = np.append(first, np.setdiff1d(np.flatnonzero(unit == first), first))
            whole = most[:, [first]] if varies[first] else size[rows].sum() * factor[:, [first]]
            ends = np.minimum(np.append(np.cumsum(size[rows[:-1]]), np.inf), whole)
            most[:, rows] = np.diff(ends, prepend=0)
        least = np.minimum(self._base.least, most)
        if not self._serves.all():
            least, most = least * self._serves[stage], most * self._serves[stage]
        return Conditions(demand, demand.clip(min=0), least, most)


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


_ONE_HOUR = pd.DataFrame({"point": [""], "hours": [1.0], "stage": [""], "scenario": [""]})
