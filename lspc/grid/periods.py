"""A study's hours as arrays. A *period* is an operating point in a stage and a scenario."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Counts, Floats, Ints, numbers
from lspc.grid.blocks import Timeline, in_blocks
from lspc.grid.factors import multipliers
from lspc.grid.groups import Members, whole_units
from lspc.grid.stages import span, weighted_stages, within
from lspc.grid.stores import with_stores_as_generators
from lspc.grid.tables import Tables
from lspc.schema import FACTORED, SERIES


class Conditions(NamedTuple):
    """All that may differ between periods, with a row for each."""

    #: Of each bus.
    demand: Floats
    #: The demand above 0. It stands apart since its mean is not that of the demand, cut at 0.
    load: Floats
    #: Of each generator, and then each store: the range of MW of all its units, and the cost of a
    #: MWh, with that of its CO₂.
    least: Floats
    most: Floats
    price: Floats
    #: One column: the ``cost_per_hour`` of all the generators that serve.
    standing: Floats
    #: Each corridor's ratings over their highest. It has no columns if none varies.
    rating: Floats
    #: The MW into one unit of each store.
    inflow: Floats

    def at(self, which: Ints | int) -> Conditions:
        return Conditions(*(part[which] for part in self))


class Periods:
    """In order of stage, scenario and point, or with storage of block and time.

    Only `conditions` spreads a series over members.

    Until `with_units` says otherwise, a plant has the range of all the units that it could have,
    and the ``cost_per_hour`` of those that exist.
    """

    def __init__(self, grid: Tables) -> None:
        given, grid = grid, with_stores_as_generators(grid)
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
        self.timeline = Timeline.apart(points["hours"].to_numpy(dtype=float)[row])
        if len(given.storage):
            study = stage * len(self.scenario_names) + scenario
            order, self.timeline = in_blocks(points, row, study, grid.block_hours)
            row = row[order]
        #: The places of the stores among the generators, and their output if `held` has set it.
        self.stores: Ints = np.arange(len(given.generators), len(units))
        self._held: Floats | None = None
        self.stage: Ints = stage
        self.scenario: Ints = scenario
        self.point = points["point"].to_numpy(dtype=object)[row]
        self.hours: Floats = points["hours"].to_numpy(dtype=float)[row]
        #: Its row among the points, unless these periods were taken from others.
        self.row: Ints = row

        self._series = {name: _Series(name, grid, len(points)) for name in SERIES}
        self._series["inflow"] = _Series("inflow", given, len(points))
        #: By series: what it is multiplied by, for each stage, scenario and member.
        self._factors = {name: multipliers(grid, name) for name in FACTORED}
        self._factors["demand"] *= stages["demand_factor"].to_numpy(dtype=float)[:, None, None]
        existing, new = numbers(units, "existing", "max_new")
        first, last = span(grid, units)
        self._serves = within(grid, first * ((existing == 0) | (new == 0)), last)
        self._unit = np.arange(len(units))
        varies = any(len(getattr(grid, n)) for n in SERIES if SERIES[n].members == "generators")
        if varies or len(grid.factors) or not self._serves.all():
            self._unit = whole_units(units["id"], units["bus"])
            self._serves &= self._serves[:, self._unit]
        self._standing, co2 = numbers(units, "cost_per_hour", "co2_t_per_mwh")
        #: By stage and generator: its units, and what they cost in an hour whatever they do.
        self.counts: Floats = self._serves * (existing + new)
        self.standing_costs: Floats = self._serves * existing * self._standing
        self._carbon = grid.carbon_price * co2

        rated = self._series["rating_factors"]
        ends = np.where(np.isnan(grid.corridors["capacity_mw"].to_numpy()), 1, rated.extremes(row))
        #: That on each corridor's ratings, and a mark on those for which it is less at some point.
        self.largest_factor: Floats = ends[1]
        self.is_derated: Bools = ends[0] < ends[1]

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
        marked: Bools = self._series["availability"].varies[self._unit]
        return marked

    def take(self, which: Ints) -> Periods:
        """These periods alone, with no more of the series than they need."""
        part = copy(self)
        for name in ("stage", "scenario", "point", "hours"):
            setattr(part, name, getattr(self, name)[which])
        rows, part.row = self.row[which], np.arange(len(which))
        part.timeline = self.timeline.at(which)
        part._held = None if self._held is None else self._held[which]
        part._series = {name: series.take(rows) for name, series in self._series.items()}
        return part

    def with_units(self, rows: Ints, counts: Counts | int) -> Periods:
        """With so many units of these generators in each stage in which they serve."""
        other = copy(self)
        other.counts, other.standing_costs = self.counts.copy(), self.standing_costs.copy()
        other.counts[:, rows] = self._serves[:, rows] * counts
        other.standing_costs[:, rows] = other.counts[:, rows] * self._standing[rows]
        return other

    def held(self, output: Floats) -> Periods:
        """With each store at this output, so that the periods no longer depend on each other."""
        other = copy(self)
        other._held, other.timeline = output, Timeline.apart(self.hours)
        return other

    @property
    def are_tied(self) -> bool:
        """Whether storage ties those of a block together."""
        return bool(len(self.stores)) and self._held is None

    def conditions(self) -> Conditions:
        values = {name: own.spread(own.values[self.row]) for name, own in self._series.items()}
        found = self._factored(values, self.stage, self.scenario)
        if self._held is None:
            return found
        least, most = found.least.copy(), found.most.copy()
        least[:, self.stores] = most[:, self.stores] = self._held
        return found._replace(least=least, most=most)

    def extremes(self) -> Conditions:
        """Two rows: no period has less of any of the conditions than the first, or more."""
        ends = [
            self._factored(
                {name: series.extremes(rows) for name, series in self._series.items()},
                *np.transpose([when, when]),
            )
            for when, rows in self._by_stage_and_scenario()
        ]
        parts = map(np.vstack, zip(*ends, strict=True))
        return Conditions._make(np.array([mw.min(axis=0), mw.max(axis=0)]) for mw in parts)

    def most_demand(self) -> float:
        """The most MW, in any period, at the buses whose demand is then above 0."""
        series, factors, peaks = self._series["demand"], self._factors["demand"], []
        for when, rows in self._by_stage_and_scenario():
            # A factor that all buses share comes last, so that it leaves each sum as it is.
            common = factors[when].max()
            factor = factors[when] / (common or 1) * np.ones(len(series.varies))
            steady = np.where(series.varies, 0, series.base * factor).clip(min=0)
            net, gross = series.shares @ factor, abs(series.shares) @ factor
            rising, falling = (net + gross) / 2, (net - gross) / 2
            totals = np.zeros(len(series.values))
            for column, up, down in zip(series.values.T, rising, falling, strict=True):
                totals += np.maximum(column * up, column * down)
            peaks.append((np.sort(steady).sum() + totals[rows].max()) * common)
        return float(max(peaks))

    def _by_stage_and_scenario(self) -> Iterator[tuple[tuple[int, int], Ints]]:
        """Each with its rows of the series."""
        keys = self.stage * (count := len(self.scenario_names)) + self.scenario
        for key in np.unique(keys).tolist():
            yield divmod(key, count), self.row[keys == key]

    def _factored(self, values: dict[str, Floats], stage: Ints, scenario: Ints) -> Conditions:
        """From each series' values by member."""
        factors = {name: own[stage, scenario] for name, own in self._factors.items()}
        demand = values["demand"] * factors["demand"]
        most = self._most(values["availability"], factors["availability"])
        least = self._least(values["minimum"], most)
        if (self.counts != 1).any():
            least, most = least * self.counts[stage], most * self.counts[stage]
        price = self._price(values["running_costs"]) * factors["running_costs"] + self._carbon
        rating = np.empty((len(stage), 0))
        if self.is_derated.any():
            rating = np.where(self.is_derated, values["rating_factors"] / self.largest_factor, 1)
        standing = self.standing_costs.sum(axis=1)[stage, None]
        load = demand.clip(min=0)
        return Conditions(demand, load, least, most, price, standing, rating, values["inflow"])

    def _most(self, available: Floats, factor: Floats) -> Floats:
        """A unit's availability fills its cost segments in order, and the last has no end."""
        series, factor = self._series["availability"], np.broadcast_to(factor, available.shape)
        most, size = available * factor, series.base
        for first, rows in self._segments(series.varies | (factor != 1).any(axis=0)):
            whole = most[:, first] if series.varies[first] else size[rows].sum() * factor[:, first]
            ends = np.minimum(np.append(np.cumsum(size[rows[:-1]]), np.inf), whole[:, None])
            most[:, rows] = np.diff(ends, prepend=0)
        return most

    def _least(self, minimum: Floats, most: Floats) -> Floats:
        """So does its minimum, which is capped at what is available."""
        least = np.minimum(minimum, most)
        for first, rows in self._segments(self._series["minimum"].varies):
            ends = np.minimum(most[:, rows].cumsum(axis=1), minimum[:, [first]])
            least[:, rows] = np.diff(ends, prepend=0)
        return least

    def _price(self, prices: Floats) -> Floats:
        """A later segment stays as much dearer than the first as it is in the table."""
        series, unit = self._series["running_costs"], self._unit
        if not series.varies.any():
            return prices
        moved = prices[:, unit] + (series.base - series.base[unit])
        return np.where(series.varies[unit], moved, prices)

    def _segments(self, among: Bools) -> Iterator[tuple[int, Ints]]:
        """The first row and all the rows of each of these units that has several."""
        split = np.unique(self._unit[self._unit != np.arange(len(self._unit))])
        for first in split[among[split]].tolist():
            yield first, np.append(first, np.setdiff1d(np.flatnonzero(self._unit == first), first))


class _Series:
    """A table of values by point, and the members that each of its columns stands for."""

    def __init__(self, name: str, grid: Tables, points: int) -> None:
        table, members = getattr(grid, name), getattr(grid, SERIES[name].members)
        names, column = table.columns[1:].tolist(), SERIES[name].replaces
        self.values: Floats = table.iloc[:, 1:].to_numpy(float) if names else np.empty((points, 0))
        #: What holds for the members that no column names.
        self.base: Floats = (
            members[column].to_numpy(float)
            if column
            else np.full(len(members), float(SERIES[name].base))
        )
        self.shares: Any = np.empty((0, len(members)))
        self.varies = np.zeros(len(members), dtype=bool)
        if names:
            self.shares = Members(name, members).shares(names)
            self.varies[self.shares.indices] = True

    def take(self, rows: Ints) -> _Series:
        part = copy(self)
        part.values = self.values[rows]
        return part

    def spread(self, values: Floats) -> Floats:
        """Rows of the table as the values of each member."""
        if not values.shape[1]:
            return np.broadcast_to(self.base, (len(values), len(self.base)))
        return np.where(self.varies, values @ self.shares, self.base)

    def extremes(self, rows: Ints) -> Floats:
        """Each member follows one column, so it is at its extremes when that is."""
        if not self.values.shape[1]:
            return self.spread(np.empty((2, 0)))
        marked = np.isin(np.arange(len(self.values)), rows)[:, None]
        least = self.values.min(axis=0, where=marked, initial=np.inf)
        most = self.values.max(axis=0, where=marked, initial=-np.inf)
        return np.sort(self.spread(np.array([least, most])), axis=0)


_ONE_HOUR = pd.DataFrame({"point": [""], "hours": [1.0], "stage": [""], "scenario": [""]})
