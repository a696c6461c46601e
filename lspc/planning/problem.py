"""A planning problem as arrays: what may be built, what may be injected, and what limits flows."""

from __future__ import annotations

from copy import copy

import numpy as np
from scipy import sparse

from lspc.bounds import Bounds, compute_bounds
from lspc.errors import InputError
from lspc.grid import Grid, Network
from lspc.grid.arrays import Floats, Ints
from lspc.planning.injections import Injections, Tangents
from lspc.planning.powerflow import Decisions, closes_a_tie_loop
from lspc.planning.scaling import Units, within_reach
from lspc.planning.states import States

#: A solver loses plans if a binary multiplies a flow much larger than this.
_WIDEST = 1e6


class Problem:
    """Everything that a formulation reads, in a solver's ``units``. Angles are in radians.

    One that is ``verbatim`` keeps the grid's own units, limits and curved costs, for export.
    """

    def __init__(self, grid: Grid, bounds: Bounds, *, verbatim: bool = False) -> None:
        #: The grid as the user gave it, against which each plan is verified and costed.
        self.grid, self.given = grid, Network(grid)
        self.units = Units() if verbatim else Units.of(grid, self.given)
        grid = grid if verbatim else self.units.applied(within_reach(grid, self.given))
        self.network = network = Network(grid)
        if (network.weight < self.given.weight / 2).any():
            bounds = compute_bounds(grid, bounds.method)
        self.bounds = bounds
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

        links, demand = grid.links, grid.buses["demand_mw"].to_numpy(dtype=float)
        self._sheddable = np.flatnonzero((demand > 0) & (grid.shed_cost is not None))
        #: The links that lose power and can run backwards. That takes a column of its own.
        self._reversible = np.flatnonzero((links["min_mw"] < 0) & (links["loss_factor"] != 0))
        link_ends = network.positions(links["to_bus"])
        #: What each bus injects whatever the plan.
        self.fixed: Floats = -demand - np.bincount(link_ends, links["loss_mw"], network.size)
        self._standing_cost = _standing_cost(grid)
        true = self._injections(grid, demand)
        self._price(Tangents(true) if verbatim else Tangents.even(true))

        x = network.reactance[self.candidates]
        #: The radians across each candidate that count as a MW while it is empty.
        self.unit: Floats = np.where(x == 0, 0.01 / grid.base_mva, x)
        self.big_m: Floats = bounds.corridors["big_m"].to_numpy(dtype=float)
        self.theta_bar: Floats = bounds.corridors["theta_bar"].to_numpy(dtype=float)
        self.widest = np.inf if verbatim else max(_WIDEST, 10 * np.abs(demand).sum())
        self.states = self._states()

    def refined(self, power: Floats, tolerance: float) -> Problem | None:
        """A copy that prices this dispatch more truly, or None if it is within the tolerance."""
        if not (tangents := self.tangents.refined(self._joined(power), tolerance)):
            return None
        finer = copy(self)
        finer._price(tangents)
        return finer

    def directions(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """For each reversible link, the rows that sum its forward and its backward injections."""
        first, count = len(self.grid.generators), len(self._reversible)
        columns = np.arange(len(self._owner))
        shape = (len(self.tangents.true.cost), len(columns))
        sums = sparse.csr_array((np.ones(len(columns)), (self._owner, columns)), shape=shape)
        backwards = first + len(self.grid.links) + np.arange(count)
        return sums[first + self._reversible], sums[backwards]

    def decisions(self, circuits: Ints, power: Floats, old: Floats, new: Floats) -> Decisions:
        """A plan in MW, from a model's circuits, injections, and flows on old and new circuits."""
        network, grid, mw = self.network, self.grid, self.units.mw
        kinds = (grid.generators, grid.links, self._reversible, self._sheddable)
        dispatch, transfers, backwards, shed, loops = np.split(
            self._joined(power) * mw, np.cumsum(list(map(len, kinds)))
        )
        transfers[self._reversible] += backwards
        new_circuits = np.zeros_like(network.max_new)
        new_circuits[self.candidates] = circuits
        flows = np.zeros(len(new_circuits))
        flows[self.lines], flows[self._loops] = old * mw, loops
        flows[self.candidates] += new * mw
        return Decisions(
            new_circuits,
            dispatch,
            np.bincount(self._sheddable, shed, network.size).astype(float),
            transfers,
            flows,
        )

    def costs(self, plan: Decisions) -> tuple[float, float, float]:
        """What a plan spends on circuits, generation (times σ) and shedding, in the grid's unit."""
        grid = self.grid
        running = sum(
            mw @ (table["cost_per_mwh"] + table["cost_quadratic"] * mw).to_numpy()
            for table, mw in ((grid.generators, plan.dispatch), (grid.links, plan.transfers))
        )
        return (
            float(plan.new_circuits @ grid.corridors["cost"].to_numpy()),
            float(grid.sigma * running + _standing_cost(grid)),
            float(plan.shed.sum() * (grid.shed_cost or 0)),
        )

    def injection_range(self) -> tuple[Floats, Floats]:
        """The least and the most that each bus can inject."""
        table = self.tangents.true
        gives, takes = table.at.maximum(0), table.at.minimum(0)
        return (
            self.fixed + gives @ table.lower + takes @ table.upper,
            self.fixed + gives @ table.upper + takes @ table.lower,
        )

    def _price(self, tangents: Tangents) -> None:
        self.tangents = tangents
        self.injections, self._owner, constant = tangents.segments()
        self.fixed_cost = self._standing_cost + constant

    def _joined(self, power: Floats) -> Floats:
        """The true columns' values, from those of their segments."""
        power = power.clip(self.injections.lower, self.injections.upper)
        return np.bincount(self._owner, power).astype(float)

    def _injections(self, grid: Grid, demand: Floats) -> Injections:
        """Generators, then links, then links run backwards, then shedding, then loops of ties."""
        network, loops, units = self.network, self._loops, grid.generators

        def at(buses: Ints, share: Floats | float = 1.0) -> sparse.csc_array:
            entries = (np.broadcast_to(share, len(buses)), (buses, np.arange(len(buses))))
            return sparse.csc_array(entries, shape=(network.size, len(buses)))

        # A link's columns count what it takes at from_bus, which backwards is what arrives there.
        links = grid.links.take([*range(len(grid.links)), *self._reversible])
        kept = 1 - links["loss_factor"].to_numpy()
        backwards = np.arange(len(links)) >= len(grid.links)
        ends = np.array([links["min_mw"], links["max_mw"]], dtype=float)
        ends[:, self._reversible] = ends[:, self._reversible].clip(min=0)
        ends[:, backwards] = ends[:, backwards].clip(max=0) * kept[backwards]
        tails, heads = (network.positions(links[end]) for end in ("from_bus", "to_bus"))

        shed, most = demand[self._sheddable], network.existing[loops] * network.flow_limit[loops]
        costs = ["cost_per_mwh", "cost_quadratic"]
        kinds = [
            (units["min_mw"], units["max_mw"], *grid.sigma * units[costs].to_numpy().T),
            (*ends, *grid.sigma * links[costs].to_numpy().T),
            (0 * shed, shed, np.full(len(shed), grid.shed_cost or 0), 0 * shed),
            (-most, most, 0 * most, 0 * most),
        ]
        lower, upper, cost, curvature = (
            np.concatenate(part, dtype=float) for part in zip(*kinds, strict=True)
        )
        places = [
            at(network.positions(units["bus"])),
            at(heads, np.where(backwards, 1 / kept, kept)) - at(tails),
            at(self._sheddable),
            -network.incidence[loops].T,
        ]
        return Injections(lower, upper, cost, curvature, sparse.hstack(places, format="csc"))

    def _states(self) -> States:
        """A range that a limit beyond ``widest`` makes as wide is left open instead."""
        network, rows, widest = self.network, self.candidates, self.widest
        x, shift = np.abs(network.reactance[rows]), np.abs(network.shift[rows])
        by_angle = np.divide(self.theta_bar + shift, x, out=np.full(len(x), np.inf), where=x > 0)
        most = np.minimum(network.flow_limit[rows], by_angle)
        low, high = np.maximum(self.low[rows], -most), np.minimum(self.high[rows], most)
        if (unlimited := np.isinf(most)).any():
            raise InputError(
                f"the candidate {network.ids[rows][unlimited][0]!r} has no reactance and no "
                "rating, in a loop where flow can circulate: give it a capacity_mw"
            )
        #: The corridors whose limits are too large to compute with, though none smaller is proven.
        self.vast = network.in_g & np.isfinite(network.flow_limit) & (network.flow_limit > widest)
        self.vast &= np.maximum(-self.low, self.high) > widest
        low[self.vast[rows] & (low < -widest)] = -np.inf
        high[self.vast[rows] & (high > widest)] = np.inf
        mismatch = self.big_m / np.abs(self.unit)
        ordinary = network.weight[network.in_g & ~self.vast & np.isfinite(network.weight)].sum()
        mismatch[(mismatch > widest) & (self.theta_bar > ordinary) & self.vast.any()] = np.inf
        # An existing circuit holds the corridor's angles as a new one would.
        held = network.existing[rows] > 0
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


def _standing_cost(grid: Grid) -> float:
    tables = (grid.generators, grid.links)
    return grid.sigma * float(sum(table["cost_per_hour"].sum() for table in tables))


def _flow_range(network: Network) -> tuple[Floats, Floats]:
    """The least and most MW on one circuit. The least is the greater where no flow will do."""
    tie = network.reactance == 0
    angles = np.array([network.min_angle, network.max_angle]) - network.shift
    low, high = np.sort(angles / np.where(tie, 1, network.reactance), axis=0)
    possible = (angles[0] <= 0) & (angles[1] >= 0)
    low = np.where(tie, np.where(possible, -np.inf, 1), low)
    high = np.where(tie, np.where(possible, np.inf, -1), high)
    return np.maximum(low, -network.capacity), np.minimum(high, network.capacity)
