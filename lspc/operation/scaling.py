"""The one place where a grid's numbers are brought to a size that solvers can be trusted with.

Solvers work to absolute tolerances. So power and cost get units of their own, and a limit that
stands for "unlimited", such as 99999999, is cut down to what provably cannot be reached.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats, Ints, stacked
from lspc.grid import Grid, Network
from lspc.grid.groups import most_units
from lspc.grid.periods import Periods
from lspc.grid.tables import unchecked
from lspc.schema import TABLES

#: In a solver's units: the largest demand, the middle of the costs, and the most that one may be.
_PEAK, _TYPICAL_COST, _LARGEST_COST = 500.0, 1e4, 1e9
#: A price is compared with the cost of a circuit as that of so much power.
_TYPICAL_FLOW = 100.0
#: A limit that is cut down stays this many times what can be reached, so that it never binds.
_ROOM = 2.0
_ROUNDS = 3


@dataclass(frozen=True)
class Units:
    """A solver's unit of power in MW, and its unit of cost. Powers of two, so nothing rounds."""

    mw: float = 1.0
    cost: float = 1.0

    @classmethod
    def of(cls, grid: Grid, network: Network, periods: Periods) -> "Units":
        mw = _power_of_two(network.peak_mw / _PEAK)
        flow = _TYPICAL_FLOW * mw
        linear, square = stacked([grid.generators, grid.links], "cost_per_mwh", "cost_quadratic")
        prices = np.append(grid.sigma * (np.abs(linear) + square * flow), grid.shed_cost or 0)
        projects = network.projects
        investment = np.append(projects.circuit_cost[projects.max_new > 0], projects.cost)
        investment *= periods.investment_weight.max()
        costs = np.append(prices * flow * periods.weight.sum(), investment)
        if not len(costs := costs[costs > 0]):
            return cls(mw)
        middle = np.sqrt(costs.min()) * np.sqrt(costs.max())
        return cls(mw, _power_of_two(max(middle / _TYPICAL_COST, costs.max() / _LARGEST_COST)))

    def applied(self, grid: Grid) -> Grid:
        """The same grid in these units. Its angles, and so its bounds, stay as they are."""

        def scaled(name: str) -> pd.DataFrame:
            table = getattr(grid, name)
            columns = {key: cells.to_numpy() for key, cells in table.items()}
            for column in (column for column in TABLES[name].columns if any(column.unit)):
                mw, money = column.unit
                columns[column.name] = columns[column.name] / (self.mw**mw * self.cost**money)
            return pd.DataFrame(columns)

        return unchecked(
            grid,
            **{
                name: scaled(name)
                for name in TABLES
                if any(any(c.unit) for c in TABLES[name].columns)
            },
            base_mva=grid.base_mva / self.mw,
            shed_cost=None if grid.shed_cost is None else grid.shed_cost * self.mw / self.cost,
        )


def within_reach(grid: Grid, network: Network, is_derated: Bools) -> Grid:
    """The grid with the same plans and dispatches, and with no needlessly large limit.

    A rating that varies is kept, since each hour has a share of it.
    """
    network = network.after()
    ample = _ROOM * max(grid.buses["demand_mw"].abs().sum(), network.peak_mw)
    tables = {name: getattr(grid, name) for name in ("generators", "links")}
    if (np.abs(stacked([grid.generators, grid.links], "min_mw", "max_mw")) > ample).any():
        for name, reach in zip(tables, _injection_reach(grid, network), strict=True):
            back, forth = (_ROOM * reach).clip(min=ample)
            low, high = tables[name]["min_mw"], tables[name]["max_mw"]
            tables[name] = tables[name].assign(
                min_mw=np.maximum(low, np.minimum(-back, high)),
                max_mw=np.minimum(high, np.maximum(forth, low)),
            )
        network = Network(grid := grid.replace(**tables)).after()
    if not (network.in_g & np.isfinite(network.capacity) & (network.capacity > ample)).any():
        return grid
    most = np.where(is_derated, np.inf, (_ROOM * _flow_reach(network)).clip(min=ample))
    ratings = {"capacity_mw": np.minimum(grid.corridors["capacity_mw"], most)}
    if grid.has_outages:
        ratings["emergency_mw"] = np.where(
            np.isinf(network.capacity), np.nan, network.capacity.clip(max=most)
        )
    return grid.replace(corridors=grid.corridors.assign(**ratings))


def _injection_reach(grid: Grid, network: Network) -> tuple[Floats, Floats]:
    """How far below and above 0 each generator can run, and how far each link can.

    A terminal is a generator, an end of a link, or a bus's demand. What one gives, the others must
    take: those of its component, and those of its bus together with the lines there.
    """
    units, links, demand = grid.generators, grid.links, grid.buses["demand_mw"].to_numpy()
    kept, count = (1 - links["loss_factor"]).to_numpy(), len(units)
    ends = [units["bus"], links["from_bus"], links["to_bus"]]
    bus = np.concatenate([*map(network.positions, ends), np.arange(network.size)])
    most_links = (links["existing"] + links["max_new"]).to_numpy().clip(min=1)
    drawn = links["loss_mw"].abs() * most_links
    fixed = np.abs(demand) + np.bincount(network.positions(links["to_bus"]), drawn, network.size)
    circuits = network.existing + network.max_new
    lines = abs(network.incidence).T @ (np.where(network.in_g, network.capacity, 0) * circuits)
    down, up = np.array([-units["min_mw"], units["max_mw"]], dtype=float).clip(min=0)
    down, up = down * most_units(units), up * most_units(units)
    back, forth = (
        np.array([-links["min_mw"], links["max_mw"]], dtype=float).clip(min=0) * most_links
    )

    def matched(others: Floats) -> list[Floats]:
        at_bus = _sum_of_others(others, bus) + lines[bus]
        most = np.minimum(_sum_of_others(others, network.component[bus]), at_bus)
        return np.split(most, np.cumsum([count, len(links), len(links)]))

    for _ in range(_ROUNDS):
        gives = matched(np.concatenate([down, forth, back, fixed]))
        takes = matched(np.concatenate([up, back * kept, forth * kept, fixed]))
        down, up = np.minimum(down, takes[0]), np.minimum(up, gives[0])
        # And what a link loses must be generated.
        spare = up.sum() + fixed.sum() if (kept <= 1).all() else np.inf
        by_losses = np.divide(spare, 1 - kept, out=np.full(len(kept), np.inf), where=kept < 1)
        forth = np.minimum.reduce([forth, takes[1], gives[2] / kept, by_losses])
        back = np.minimum.reduce([back, takes[2], gives[1] / kept, by_losses])
    return np.array([down, up]), np.array([back, forth])


def _sum_of_others(values: Floats, group: Ints) -> Floats:
    """For each value, the sum of the others in its group, which a huge one must not swamp."""
    order = np.lexsort((-values, group))
    largest = np.zeros(len(values), dtype=bool)
    largest[order[np.unique(group[order], return_index=True)[1]]] = True
    lesser, top = (np.bincount(group, values * mask)[group] for mask in (~largest, largest))
    others: Floats = np.where(largest, lesser, lesser - values + top)
    return others


def _flow_reach(network: Network) -> Floats:
    """The most MW that a circuit could carry in any plan, if it had no rating.

    Its flow is a share of what is withdrawn, plus what circulates. A phase shift adds at most
    itself to the angle across any other line, and a negative reactance acts as a shift of its own
    angle. So there is no such limit for a negative reactance itself.
    """
    x, looped = network.reactance, network.may_circulate
    drive = np.where(x < 0, network.weight, np.abs(network.shift))[looped].sum()
    circulating = np.divide(drive, x, out=np.full(len(x), np.inf), where=x > 0)
    # What circulates through a coupler must come back over some other line.
    others = looped & (x != 0)
    circuits = (network.existing + network.max_new)[others]
    most = np.minimum(network.capacity, circulating + network.withdrawals)[others]
    circulating[x == 0] = circuits @ most
    reach: Floats = network.withdrawals + np.where(looped, circulating, 0)
    return reach


def _power_of_two(size: float) -> float:
    return float(2.0 ** np.round(np.log2(size)))
