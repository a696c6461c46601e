"""A grid apart from its hours: as the user gave it, and as it is posed to a solver."""

from copy import copy
from typing import NamedTuple

import numpy as np

from lspc.arrays import Ints, numbers
from lspc.grid import Grid, Network
from lspc.grid.outages import Outages
from lspc.grid.periods import Conditions, Outlook, Periods
from lspc.grid.tables import unchecked
from lspc.operation.scaling import Units, within_reach
from lspc.schema import SERIES

#: A solver loses plans if a binary multiplies a flow much larger than this.
_WIDEST = 1e6


class Built(NamedTuple):
    """The new circuits that each corridor and each link has gained by each stage."""

    circuits: Ints
    links: Ints

    @classmethod
    def of(cls, grid: Grid, new: Ints) -> "Built":
        return cls(*np.split(new, [len(grid.corridors)], axis=1))

    @property
    def new(self) -> Ints:
        """By stage and branch."""
        return np.hstack(self)


class System:
    """It holds no series, so it is small enough to go along with each chunk of hours.

    One that is ``verbatim`` keeps the grid's own units and limits, for export.
    """

    def __init__(self, grid: Grid, periods: Periods, *, verbatim: bool = False) -> None:
        #: Against these each dispatch is verified and costed.
        self.grid = unchecked(grid, **dict.fromkeys(("points", *SERIES)))
        self.given = Network(grid, periods)
        is_one_hour = not any(len(table) for table in (grid.points, grid.stages, grid.factors))
        posed = grid if is_one_hour else _envelope(grid, periods)
        network = self.given if posed is grid else Network(posed)
        self.units = Units() if verbatim else Units.of(posed, network, periods)
        #: In the solver's units, and with limits that hold in every period.
        self.posed = posed if verbatim else self.units.applied(within_reach(posed, network))
        self.network = (network if verbatim else Network(self.posed)).steady()
        #: That network at its emergency ratings.
        self.stressed = self.network.after()
        total = self.posed.buses["demand_mw"].abs().sum()
        self.widest = np.inf if verbatim else max(_WIDEST, 10 * total)
        #: An hour's cost is small in the solver's units. Times this it is of a good size.
        self.total_weight = float(periods.weight.sum()) or 1.0
        if grid.has_outages:
            self.outages = Outages(grid, self.given)

    def during(self, outlook: Outlook) -> "System":
        """With the running costs of that outlook."""
        system = copy(self)
        system.grid, system.posed = outlook.applied(self.grid), outlook.applied(self.posed)
        return system

    def in_service(self, built: Built, stage: int) -> tuple[Ints, Ints]:
        """All the circuits of each corridor and of each link."""
        circuits = self.given.projects.in_service(built.new)[stage]
        return circuits[: len(self.given.ids)], circuits[len(self.given.ids) :]

    def scaled(self, conditions: Conditions) -> Conditions:
        demand, load, least, most = (mw / self.units.mw for mw in conditions)
        limits = numbers(self.posed.generators, "min_mw", "max_mw")
        return Conditions(demand, load, least.clip(*limits), most.clip(*limits))


def _envelope(grid: Grid, periods: Periods) -> Grid:
    """One hour whose demand is as large, and whose ranges are as wide, as those of any period."""
    (low, high), _, least, most = periods.extremes()
    return grid.replace(
        buses=grid.buses.assign(demand_mw=np.where(high > 0, np.maximum(high, -low), low)),
        generators=grid.generators.assign(
            min_mw=least[0], max_mw=most[1], first_stage="", last_stage=""
        ),
        stages=grid.stages.assign(demand_factor=1),
        **dict.fromkeys(("points", "scenarios", "factors", *SERIES)),
    )
