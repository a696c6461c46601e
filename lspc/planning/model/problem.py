"""A planning problem as arrays: the network, what may be built, and the hour to be served."""

from functools import cached_property

import networkx as nx
import numpy as np

from lspc.arrays import Floats, Ints
from lspc.bounds import Bounds, compute_bounds
from lspc.errors import InputError
from lspc.grid import Grid, Network
from lspc.operation.injections import Injections, operating_costs
from lspc.operation.lines import Lines, flow_range, most_flow
from lspc.operation.offers import Offers
from lspc.operation.powerflow import Decisions
from lspc.operation.scaling import Units, within_reach
from lspc.planning.model.disjuncts import Disjuncts

#: A solver loses plans if a binary multiplies a flow much larger than this.
_WIDEST = 1e6


class Problem:
    """Everything that a formulation reads, in a solver's ``units``. Angles are in radians.

    One that is ``verbatim`` keeps the grid's own units, limits and curved costs, for export.
    """

    def __init__(self, grid: Grid, bounds: Bounds, *, verbatim: bool = False) -> None:
        #: The grid as the user gave it, against which each plan is verified and costed.
        self.grid, self.given = grid, Network(grid)
        if bounds.fingerprint != self.given.fingerprint:
            raise InputError(
                "the bounds belong to another grid, or it has changed: compute them again"
            )
        self.units = Units() if verbatim else Units.of(grid, self.given)
        grid = grid if verbatim else self.units.applied(within_reach(grid, self.given))
        self.network = network = self.given if verbatim else Network(grid)
        if (network.weight < self.given.weight / 2).any():
            bounds = compute_bounds(grid, bounds.method)
        self.bounds = bounds

        self.lines = Lines(network, network.existing)
        self.injections = Injections(grid, self.lines)
        self.offers = Offers(self.injections, self.injections.hour(), {} if verbatim else None)
        #: The range of one circuit's flow in each corridor, from its rating and angle limits.
        self.low, self.high = flow_range(network)
        self.widest = np.inf if verbatim else max(_WIDEST, 10 * np.abs(self.offers.fixed).sum())
        limit = np.minimum(network.flow_limit, np.maximum(-self.low, self.high))
        #: The corridors whose limits are too large to compute with, though none smaller is proven.
        self.vast = network.in_g & np.isfinite(network.flow_limit) & (limit > self.widest)

        self.candidates = network.candidates
        self.incidence = network.incidence[self.candidates]
        self.circuit_cost: Floats = grid.corridors["cost"].to_numpy(dtype=float)[self.candidates]
        x = network.reactance[self.candidates]
        #: The radians across each candidate that count as a MW while it is empty.
        self.unit: Floats = np.where(x == 0, 0.01 / grid.base_mva, x)
        self.big_m: Floats = bounds.corridors["big_m"].to_numpy(dtype=float)
        self.theta_bar: Floats = bounds.corridors["theta_bar"].to_numpy(dtype=float)
        self.disjuncts = self._disjuncts()

    @cached_property
    def bridges(self) -> dict[int, tuple[list[int], list[int]]]:
        """Each candidate that alone joins two parts, with the islands on either side of it."""
        network = self.network
        tails, heads = network.island[
            [network.tail[self.candidates], network.head[self.candidates]]
        ]
        islands = nx.MultiGraph()
        islands.add_edges_from(zip(tails.tolist(), heads.tolist(), range(len(tails)), strict=True))
        found = {}
        for a, b in list(nx.bridges(islands)):
            [at] = islands[a][b]
            islands.remove_edge(a, b)
            near, far = (nx.node_connected_component(islands, end[at]) for end in (tails, heads))
            islands.add_edge(a, b, at)
            found[at] = list(near), list(far)
        return found

    def decisions(self, circuits: Ints, power: Floats, old: Floats, new: Floats) -> Decisions:
        """A plan in MW, from a model's circuits, injections, and flows on old and new circuits."""
        new_circuits, flows = np.zeros_like(self.network.max_new), np.zeros(len(self.low))
        new_circuits[self.candidates] = circuits
        flows[self.lines.rows] = old
        flows[self.candidates] += new
        mw = self.units.mw
        return Decisions(new_circuits, self.injections.dispatch(power * mw, flows * mw))

    def costs(self, plan: Decisions) -> tuple[float, float, float]:
        """What a plan spends on circuits, generation (times σ) and shedding, in the grid's unit."""
        investment = plan.new_circuits @ self.grid.corridors["cost"].to_numpy()
        return float(investment), *operating_costs(self.grid, plan.dispatch)

    def _disjuncts(self) -> Disjuncts:
        """A range that a vast limit makes too wide is left open instead."""
        network, rows, widest = self.network, self.candidates, self.widest
        most = most_flow(network, rows, self.theta_bar)
        if (unlimited := np.isinf(most)).any():
            raise InputError(
                f"the candidate {network.ids[rows][unlimited][0]!r} has no reactance and no "
                "rating, in a loop where flow can circulate: give it a capacity_mw"
            )
        built = np.array([np.maximum(self.low[rows], -most), np.minimum(self.high[rows], most)])
        built[self.vast[rows] & (np.abs(built) > widest)] *= np.inf
        mismatch = self.big_m / np.abs(self.unit)
        ordinary = network.weight[network.in_g & ~self.vast & np.isfinite(network.weight)].sum()
        mismatch[(mismatch > widest) & (self.theta_bar > ordinary) & self.vast.any()] = np.inf
        # An existing circuit holds the corridor's angles as a new one would.
        held = np.where(network.reactance[rows] != 0, built, 0)
        empty = np.where(network.existing[rows] > 0, held, [-mismatch, mismatch])

        corridor = np.repeat(np.arange(len(rows)), network.max_new[rows] + 1)
        circuits = np.arange(len(corridor)) - np.searchsorted(corridor, corridor)
        low, high = np.where(circuits == 0, empty[:, corridor], built[:, corridor])
        return Disjuncts(corridor, circuits, low, high).only((low <= high) | (circuits == 0))
