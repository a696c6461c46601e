"""A planning problem as arrays: what may be built, what may be injected, and what limits flows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from lspc.errors import InputError
from lspc.grid import Grid, Network
from lspc.grid.arrays import Floats, Ints
from lspc.planning.powerflow import Decisions, closes_a_tie_loop
from lspc.planning.states import States

if TYPE_CHECKING:
    from lspc.bounds import Bounds


@dataclass(frozen=True)
class Injections:
    """All that can be set, in MW: generators, then DC links, then shedding, then tie loops."""

    lower: Floats
    upper: Floats
    cost: Floats
    #: What a MW of each adds at each bus.
    at: sparse.csc_array


class Problem:
    """Everything that a formulation reads. Power is in MW, and angles are in radians."""

    def __init__(self, grid: Grid, bounds: Bounds) -> None:
        self.grid, self.bounds = grid, bounds
        self.network = network = Network(grid)
        self.candidates = network.candidates
        self.circuit_cost: Floats = grid.corridors["cost"].to_numpy(dtype=float)[self.candidates]
        #: The range of one circuit's flow in each corridor, from its rating and angle limits.
        self.low, self.high = _flow_range(network)

        in_service = network.existing > 0
        loops = closes_a_tie_loop(network, in_service) & np.isfinite(network.flow_limit)
        # Around a loop of ties, any flow may circulate: the tie that closes it acts as a DC link.
        loops &= not network.shift[in_service & (network.reactance == 0)].any()
        self._loops = np.flatnonzero(loops)
        #: The corridors whose existing circuits obey Kirchhoff's voltage law.
        self.lines: Ints = np.flatnonzero(in_service & ~loops)
        #: The least and the most MW on each of those, over all its circuits.
        self.line_range = (
            (np.array([self.low, self.high])[:, self.lines]) * network.existing[self.lines]
        )

        demand = grid.buses["demand_mw"].to_numpy(dtype=float)
        self._sheddable = np.flatnonzero((demand > 0) & (grid.shed_cost is not None))
        link_ends = network.positions(grid.links["to_bus"])
        #: What each bus injects whatever the plan.
        self.fixed: Floats = -demand - np.bincount(link_ends, grid.links["loss_mw"], network.size)
        self.fixed_cost = grid.sigma * float(grid.generators["cost_per_hour"].sum())
        self.injections = self._injections(demand)

        x = network.reactance[self.candidates]
        #: The radians across each candidate that count as a MW while it is empty.
        self.unit: Floats = np.where(x == 0, 0.01 / grid.base_mva, x)
        self.big_m: Floats = bounds.corridors["big_m"].to_numpy(dtype=float)
        self.theta_bar: Floats = bounds.corridors["theta_bar"].to_numpy(dtype=float)
        self.states = self._states()

    def decisions(self, circuits: Ints, power: Floats, old: Floats, new: Floats) -> Decisions:
        """A plan, from a model's circuits, injections, and flows on ``lines`` and on candidates."""
        network, grid = self.network, self.grid
        power = power.clip(self.injections.lower, self.injections.upper)
        sizes = np.cumsum([len(grid.generators), len(grid.links), len(self._sheddable)])
        dispatch, transfers, shed, loops = np.split(power, sizes)
        new_circuits = np.zeros_like(network.max_new)
        new_circuits[self.candidates] = circuits
        flows = np.zeros(len(new_circuits))
        flows[self.lines], flows[self._loops] = old, loops
        flows[self.candidates] += new
        return Decisions(
            new_circuits,
            dispatch,
            np.bincount(self._sheddable, shed, network.size).astype(float),
            transfers,
            flows,
        )

    def costs(self, plan: Decisions) -> tuple[float, float, float]:
        """What a plan spends on circuits, on generation (times σ) and on shedding."""
        grid = self.grid
        running = plan.dispatch @ grid.generators["cost_per_mwh"].to_numpy()
        running += plan.transfers @ grid.links["cost_per_mwh"].to_numpy()
        return (
            float(plan.new_circuits[self.candidates] @ self.circuit_cost),
            float(grid.sigma * running + self.fixed_cost),
            float(plan.shed.sum() * (grid.shed_cost or 0)),
        )

    def injection_range(self) -> tuple[Floats, Floats]:
        """The least and the most that each bus can inject."""
        table = self.injections
        gives, takes = table.at.maximum(0), table.at.minimum(0)
        return (
            self.fixed + gives @ table.lower + takes @ table.upper,
            self.fixed + gives @ table.upper + takes @ table.lower,
        )

    def _injections(self, demand: Floats) -> Injections:
        grid, network, loops = self.grid, self.network, self._loops
        units, links = grid.generators, grid.links

        def at(buses: Ints, share: Floats | float = 1.0) -> sparse.csc_array:
            entries = (np.broadcast_to(share, len(buses)), (buses, np.arange(len(buses))))
            return sparse.csc_array(entries, shape=(network.size, len(buses)))

        sent = at(network.positions(links["from_bus"]))
        delivered = at(network.positions(links["to_bus"]), 1 - links["loss_factor"].to_numpy())
        shed, most = demand[self._sheddable], network.existing[loops] * network.flow_limit[loops]
        kinds = [
            (units["min_mw"], units["max_mw"], grid.sigma * units["cost_per_mwh"]),
            (links["min_mw"], links["max_mw"], grid.sigma * links["cost_per_mwh"]),
            (0 * shed, shed, np.full(len(shed), grid.shed_cost or 0)),
            (-most, most, np.zeros(len(loops))),
        ]
        lower, upper, cost = (np.concatenate(p, dtype=float) for p in zip(*kinds, strict=True))
        places = [
            at(network.positions(units["bus"])),
            delivered - sent,
            at(self._sheddable),
            -network.incidence[loops].T,
        ]
        return Injections(lower, upper, cost, sparse.hstack(places, format="csc"))

    def _states(self) -> States:
        network, rows = self.network, self.candidates
        x, shift = np.abs(network.reactance[rows]), np.abs(network.shift[rows])
        by_angle = np.divide(self.theta_bar + shift, x, out=np.full(len(x), np.inf), where=x > 0)
        most = np.minimum(network.flow_limit[rows], by_angle)
        low, high = np.maximum(self.low[rows], -most), np.minimum(self.high[rows], most)
        if (unlimited := np.isinf(most)).any():
            raise InputError(
                f"the candidate {network.ids[rows][unlimited][0]!r} has no reactance and no "
                "rating, in a loop where flow can circulate: give it a capacity_mw"
            )
        # An existing circuit holds the corridor's angles as a new one would.
        held, mismatch = network.existing[rows] > 0, self.big_m / np.abs(self.unit)
        empty_low = np.where(held, np.where(x > 0, low, 0), -mismatch)
        empty_high = np.where(held, np.where(x > 0, high, 0), mismatch)

        corridor = np.repeat(np.arange(len(rows)), network.max_new[rows] + 1)
        circuits = np.arange(len(corridor)) - np.searchsorted(corridor, corridor)
        states = States(
            corridor,
            circuits,
            np.where(circuits == 0, empty_low[corridor], low[corridor]),
            np.where(circuits == 0, empty_high[corridor], high[corridor]),
        )
        return states.only((states.low <= states.high) | (circuits == 0))


def _flow_range(network: Network) -> tuple[Floats, Floats]:
    """The least and most MW on one circuit. The least is the greater where no flow will do."""
    tie = network.reactance == 0
    angles = np.array([network.min_angle, network.max_angle]) - network.shift
    low, high = np.sort(angles / np.where(tie, 1, network.reactance), axis=0)
    possible = (angles[0] <= 0) & (angles[1] >= 0)
    low = np.where(tie, np.where(possible, -np.inf, 1), low)
    high = np.where(tie, np.where(possible, np.inf, -1), high)
    return np.maximum(low, -network.capacity), np.minimum(high, network.capacity)
