"""What can be set in a dispatch, and apart from that, what one hour asks of it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.grid import Grid
from lspc.operation.lines import Lines
from lspc.operation.powerflow import Dispatch


@dataclass(frozen=True)
class Hour:
    """What each bus injects whatever is done, and the range of each of the `Injections`."""

    fixed: Floats
    lower: Floats
    upper: Floats


class Injections:
    """A column for each generator, link, link run backwards, sheddable demand and loop of ties.

    At p MW a column costs ``cost × p + curvature × p²``. A link's columns count what it takes at
    its from_bus, so backwards they count what arrives there, as a negative number.
    """

    def __init__(self, grid: Grid, lines: Lines) -> None:
        self._grid, self._lines = grid, lines
        network, units, links = lines.network, grid.generators, grid.links
        self._sheddable = np.flatnonzero(
            (grid.buses["demand_mw"] > 0) & (grid.shed_cost is not None)
        )
        # Only with losses does running backwards take a column of its own.
        reversible = np.flatnonzero((links["min_mw"] < 0) & (links["loss_factor"] != 0))
        self._links = links.take([*range(len(links)), *reversible])
        self._backwards = np.arange(len(self._links)) >= len(links)
        #: The forward column of each link that has two, and its backward one.
        self.directions = len(units) + np.array([reversible, np.flatnonzero(self._backwards)])

        def at(buses: Ints, share: Floats | float = 1.0) -> sparse.csc_array:
            entries = (np.broadcast_to(share, len(buses)), (buses, np.arange(len(buses))))
            return sparse.csc_array(entries, shape=(network.size, len(buses)))

        kept = 1 - self._links["loss_factor"].to_numpy()
        tails, heads = (network.positions(self._links[end]) for end in ("from_bus", "to_bus"))
        places = [
            at(network.positions(units["bus"])),
            at(heads, np.where(self._backwards, 1 / kept, kept)) - at(tails),
            at(self._sheddable),
            -network.incidence[lines.loops].T,
        ]
        #: What a MW of each column adds at each bus.
        self.at = sparse.hstack(places, format="csc")
        self.cost, self.curvature = (
            np.concatenate(
                [
                    *(grid.sigma * table[name] for table in (units, self._links)),
                    np.full(len(self._sheddable), shedding),
                    np.zeros(len(lines.loops)),
                ]
            )
            for name, shedding in (("cost_per_mwh", grid.shed_cost or 0), ("cost_quadratic", 0))
        )
        self.standing_cost = standing_cost(grid)

    def hour(self) -> Hour:
        """The hour that the grid's own tables describe."""
        grid, lines, network = self._grid, self._lines, self._lines.network
        demand = grid.buses["demand_mw"].to_numpy(dtype=float)
        sent = self._links[["min_mw", "max_mw"]].to_numpy(dtype=float, copy=True).T
        forwards, kept = self.directions[0] - len(grid.generators), 1 - self._links["loss_factor"]
        sent[:, forwards] = sent[:, forwards].clip(min=0)
        sent = np.where(self._backwards, sent.clip(max=0) * kept.to_numpy(), sent)
        ranges = [
            grid.generators[["min_mw", "max_mw"]].to_numpy(dtype=float).T,
            sent,
            np.outer([0, 1], demand[self._sheddable]),
            np.outer([-1, 1], lines.circuits[lines.loops] * network.flow_limit[lines.loops]),
        ]
        ends = network.positions(grid.links["to_bus"])
        lost = np.bincount(ends, grid.links["loss_mw"], network.size)
        return Hour(-demand - lost, *np.hstack(ranges))

    def dispatch(self, power: Floats, flows: Floats) -> Dispatch:
        """These columns' values by the grid's tables. ``flows`` has a value for each corridor."""
        grid, flows = self._grid, flows.copy()
        sizes = [len(grid.generators), len(grid.links), self._backwards.sum(), len(self._sheddable)]
        generation, transfers, backwards, shed, loops = np.split(power.copy(), np.cumsum(sizes))
        transfers[self.directions[0] - len(generation)] += backwards
        flows[self._lines.loops] += loops
        shed = np.bincount(self._sheddable, shed, len(grid.buses)).astype(float)
        return Dispatch(generation, shed, transfers, flows)


def standing_cost(grid: Grid) -> float:
    """What an hour costs whatever is dispatched."""
    return grid.sigma * float(sum(t["cost_per_hour"].sum() for t in (grid.generators, grid.links)))


def operating_costs(grid: Grid, dispatch: Dispatch) -> tuple[float, float]:
    """What an hour spends on generation and links, times σ, and on shedding."""
    running = sum(
        mw @ (table["cost_per_mwh"].to_numpy() + table["cost_quadratic"].to_numpy() * mw)
        for table, mw in ((grid.generators, dispatch.generation), (grid.links, dispatch.transfers))
    )
    shedding = dispatch.shed.sum() * (grid.shed_cost or 0)
    return float(grid.sigma * running + standing_cost(grid)), float(shedding)
