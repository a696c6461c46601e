"""A grid apart from its hours: as the user gave it, and as it is posed to a solver."""

from typing import NamedTuple

import numpy as np

from lspc.arrays import Counts, Ints, numbers
from lspc.grid import Grid, Network
from lspc.grid.groups import most_units
from lspc.grid.outages import Outages
from lspc.grid.periods import Conditions, Periods
from lspc.grid.stores import with_stores_as_generators
from lspc.grid.tables import unchecked
from lspc.operation.scaling import Units, within_reach
from lspc.operation.storage import Stores
from lspc.schema import SERIES

#: A solver loses plans if a binary multiplies a flow much larger than this.
_WIDEST = 1e6
_SPAN = ("first_stage", "last_stage")


class Built(NamedTuple):
    """By each stage: the new circuits of each corridor and link, and the units of each plant."""

    circuits: Ints
    links: Ints
    units: Counts

    @classmethod
    def of(cls, grid: Grid, new: Counts) -> "Built":
        *branches, units = np.split(new, np.cumsum([len(grid.corridors), len(grid.links)]), axis=1)
        return cls._make([*(whole.astype(np.int64) for whole in branches), units])

    @property
    def new(self) -> Counts:
        """By stage, and by branch or plant."""
        return np.hstack(self)


class System:
    """It holds no series, so it is small enough to go along with each chunk of hours.

    One that is ``verbatim`` keeps the grid's own units and limits, for export.
    """

    def __init__(self, grid: Grid, periods: Periods, *, verbatim: bool = False) -> None:
        storage, grid = grid.storage, with_stores_as_generators(grid)
        #: Against these each dispatch is verified and costed.
        self.grid = unchecked(grid, **dict.fromkeys(("points", *SERIES)))
        self.given = Network(grid, periods)
        is_one_hour = not any(len(table) for table in (grid.points, grid.stages, grid.factors))
        posed = grid if is_one_hour and not grid.carbon_price else _envelope(grid, periods)
        network = self.given if posed is grid else Network(posed)
        self.units = Units() if verbatim else Units.of(posed, network, periods)
        #: As given, and in the solver's units.
        self.stores, self.posed_stores = (
            Stores.of(storage, periods.stores, grid.sigma, own) for own in (Units(), self.units)
        )
        #: In the solver's units, and with limits that hold in every period.
        self.posed = posed
        if not verbatim:
            self.posed = self.units.applied(within_reach(posed, network, periods.is_derated))
        self.network = (network if verbatim else Network(self.posed)).steady()
        #: That network at its emergency ratings.
        self.stressed = self.network.after()
        ends, units = numbers(self.posed.generators, "min_mw", "max_mw"), grid.generators
        fewest, most = ends * units["existing"].to_numpy(), ends * most_units(units)
        self._outputs = np.minimum(fewest, most)[0], np.maximum(fewest, most)[1]
        total = self.posed.buses["demand_mw"].abs().sum()
        self.widest = np.inf if verbatim else max(_WIDEST, 10 * total)
        #: An hour's cost is small in the solver's units. Times this it is of a good size.
        self.total_weight = float(periods.weight.sum()) or 1.0
        if grid.has_outages:
            self.outages = Outages(grid, self.given)

    def in_service(self, built: Built, stage: int) -> tuple[Ints, Ints]:
        """All the circuits of each corridor and of each link."""
        circuits, count = self.given.projects.circuits(built.new)[stage], len(self.given.ids)
        return circuits[:count], circuits[count:]

    def under(self, periods: Periods, built: Built) -> Periods:
        """With the units that a plan gives each plant."""
        if not len((projects := self.given.projects).plants):
            return periods
        counts = projects.in_service(built.new)[:, len(projects.branches) :]
        return periods.with_units(projects.plants, counts)

    def scaled(self, conditions: Conditions) -> Conditions:
        demand, load, least, most = (mw / self.units.mw for mw in conditions[:4])
        least, most = (mw.clip(*self._outputs) for mw in (least, most))
        price, standing = conditions.price * self.units.mw, conditions.standing
        costs = price / self.units.cost, standing / self.units.cost
        return Conditions(
            demand, load, least, most, *costs, conditions.rating, conditions.inflow / self.units.mw
        )


def _envelope(grid: Grid, periods: Periods) -> Grid:
    """One hour whose demand and prices are as large, and whose limits as wide, as any period's."""
    extremes = periods.with_units(np.arange(len(grid.generators)), 1).extremes()
    lines, units = grid.corridors, grid.generators
    (low, high), (cheapest, dearest) = extremes.demand, extremes.price
    ratings = {
        name: lines[name] * periods.largest_factor for name in ("capacity_mw", "emergency_mw")
    }
    return grid.replace(
        buses=grid.buses.assign(demand_mw=np.where(high > 0, np.maximum(high, -low), low)),
        generators=units.assign(
            min_mw=extremes.least[0],
            max_mw=extremes.most[1],
            cost_per_mwh=np.where(dearest >= -cheapest, dearest, cheapest),
            **{name: units[name].where(units["max_new"] > 0, "") for name in _SPAN},
        ),
        corridors=lines.assign(**ratings),
        stages=grid.stages.assign(demand_factor=1),
        carbon_price=0,
        **dict.fromkeys(("points", "scenarios", "factors", *SERIES)),
    )
