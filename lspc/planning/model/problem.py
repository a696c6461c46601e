"""A planning problem as arrays: the network, what may be built, and the hours to be served."""

from functools import cached_property
from typing import NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.bounds import Bounds, compute_bounds
from lspc.errors import InputError
from lspc.grid import Grid
from lspc.grid.means import Means
from lspc.grid.periods import Conditions, Periods
from lspc.operation.injections import Injections
from lspc.operation.lines import Lines, flow_range, most_flow
from lspc.operation.offers import Offers
from lspc.operation.system import Built, System
from lspc.planning.model.disjuncts import Disjuncts


class Hour(NamedTuple):
    """What a model holds of one period, or of the mean of several."""

    stage: int
    offers: Offers
    #: Whether it is a period itself. A mean may have a link run both ways.
    is_real: bool = True


class LinkColumns(NamedTuple):
    """The injections of the candidate links."""

    column: Ints
    project: Ints
    existing: Ints
    #: For one circuit.
    range: Floats


class Problem:
    """Everything that a formulation reads, in a solver's units. Angles are in radians.

    The *projects* are the candidate corridors and then the candidate links, which have no part in
    the voltage law. A plan says how many new circuits each has in service, stage after stage.
    One that is ``verbatim`` keeps the grid's own units, limits and curved costs, for export.
    """

    def __init__(self, grid: Grid, bounds: Bounds, *, verbatim: bool = False) -> None:
        self.grid, self.periods = grid, Periods(grid)
        self.system = system = System(grid, self.periods, verbatim=verbatim)
        if bounds.fingerprint != system.given.fingerprint:
            raise InputError(
                "the bounds belong to another grid, or it has changed: compute them again"
            )
        self.units, self.network, posed = system.units, system.network, system.posed
        network, self._verbatim = self.network, verbatim
        if (network.weight < system.given.weight / 2).any():
            bounds = compute_bounds(posed, bounds.method)
        self.bounds = bounds

        self.lines = Lines(network, network.existing)
        self.injections = Injections(posed, self.lines)
        #: The range of one circuit's flow in each corridor, from its rating and angle limits.
        self.low, self.high = flow_range(network)
        limit = np.minimum(network.flow_limit, np.maximum(-self.low, self.high))
        #: The corridors whose limits are too large to compute with, though none smaller is proven.
        self.vast = network.in_g & np.isfinite(network.flow_limit) & (limit > system.widest)

        self.candidates, self.links = network.candidates, np.flatnonzero(posed.links["max_new"])
        columns = ["from_bus", "to_bus", "id", "max_new", "cost", "first_stage"]
        tables = posed.corridors.take(self.candidates), posed.links.take(self.links)
        self.projects = pd.concat([table[columns] for table in tables], ignore_index=True)
        self.stages = len(self.periods.stage_names)
        saved = -np.diff(self.periods.investment_weight, append=0)
        #: What it costs to have a circuit of each project in service in each stage.
        self.circuit_cost: Floats = np.outer(saved, self.projects["cost"].astype(float)).ravel()

        no_ends = sparse.csr_array((len(self.links), network.size))
        self.incidence = sparse.vstack([network.incidence[self.candidates], no_ends], format="csr")
        self.reactance = self._of_projects(network.reactance[self.candidates])
        self.shift = self._of_projects(network.shift[self.candidates])
        #: The radians across each project that count as a MW while it is empty.
        self.unit: Floats = np.where(self.reactance == 0, 0.01 / posed.base_mva, self.reactance)
        self.big_m = self._of_projects(bounds.corridors["big_m"].to_numpy(dtype=float))
        self.theta_bar = self._of_projects(bounds.corridors["theta_bar"].to_numpy(dtype=float))
        self.disjuncts = self._disjuncts()

    def hours(self) -> list[Hour]:
        """Every period."""
        periods = self.periods
        return self._hours(periods.conditions(), periods.stage, periods.weight, is_real=True)

    @cached_property
    def means(self) -> Means:
        return Means(self.periods)

    @cached_property
    def mean_hours(self) -> list[Hour]:
        """One for each stage. What they cost under a plan is a lower bound on what it costs."""
        periods, stages = self.periods, np.arange(self.stages)
        weights = np.bincount(periods.stage, periods.weight).astype(float)
        is_real = len(periods) == self.stages
        return self._hours(
            self.means.of(periods.stage, self.stages), stages, weights, is_real=is_real
        )

    def offers(
        self, conditions: Conditions, weight: float, tangents: dict[int, Floats] | None = None
    ) -> Offers:
        """For hours in which each link has as many circuits as any plan may give it."""
        links = self.system.posed.links
        counts = links["existing"].to_numpy(), (links["existing"] + links["max_new"]).to_numpy()
        hours = self.injections.hours(self.system.scaled(conditions), *counts)
        return Offers(self.injections, hours, weight, {} if self._verbatim else tangents)

    @cached_property
    def bridges(self) -> dict[int, tuple[list[int], list[int]]]:
        """Each candidate that alone joins two parts, with the islands on either side of it."""
        network, rows = self.network, self.candidates
        tails, heads = network.island[network.tail[rows]], network.island[network.head[rows]]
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

    @cached_property
    def link_columns(self) -> LinkColumns:
        injections = self.injections
        kept = np.isin(injections.link, self.links)
        link = injections.link[kept]
        return LinkColumns(
            injections.link_columns[kept],
            len(self.candidates) + np.searchsorted(self.links, link),
            self.grid.links["existing"].to_numpy()[link],
            injections.link_range[:, kept],
        )

    def built(self, plan: Ints) -> Built:
        """A plan by the rows of the grid's tables."""
        by_stage, count = plan.reshape(self.stages, -1), len(self.candidates)
        circuits = np.zeros((self.stages, len(self.low)), dtype=np.int64)
        links = np.zeros((self.stages, len(self.grid.links)), dtype=np.int64)
        circuits[:, self.candidates], links[:, self.links] = np.split(by_stage, [count], axis=1)
        return Built(circuits, links)

    def _hours(
        self, conditions: Conditions, stages: Ints, weights: Floats, *, is_real: bool
    ) -> list[Hour]:
        rows = zip(stages.tolist(), weights.tolist(), *conditions, strict=True)
        return [Hour(s, self.offers(Conditions(*row), weight), is_real) for s, weight, *row in rows]

    def _of_projects(self, of_candidates: Floats) -> Floats:
        return np.pad(of_candidates, [(0, 0)] * (of_candidates.ndim - 1) + [(0, len(self.links))])

    def _disjuncts(self) -> Disjuncts:
        built, empty = map(self._of_projects, self._ranges())
        stages = pd.Index(self.grid.stages["stage"], dtype=object)
        is_open = (
            stages.get_indexer(self.projects["first_stage"]) <= np.arange(self.stages)[:, None]
        )
        most = (is_open * self.projects["max_new"].to_numpy(dtype=np.int64)).ravel()
        corridor = np.repeat(np.arange(len(most)), most + 1)
        circuits = np.arange(len(corridor)) - np.searchsorted(corridor, corridor)
        project = corridor % max(len(self.projects), 1)
        low, high = np.where(circuits == 0, empty[:, project], built[:, project])
        return Disjuncts(corridor, circuits, low, high).only((low <= high) | (circuits == 0))

    def _ranges(self) -> tuple[Floats, Floats]:
        """Of each candidate: one circuit's flow if it is built, and what that would be if not.

        A range that a vast limit makes too wide is left open instead.
        """
        network, rows, widest = self.network, self.candidates, self.system.widest
        theta_bar, big_m, unit = (a[: len(rows)] for a in (self.theta_bar, self.big_m, self.unit))
        most = most_flow(network, rows, theta_bar)
        if (unlimited := np.isinf(most)).any():
            raise InputError(
                f"the candidate {network.ids[rows][unlimited][0]!r} has no reactance and no "
                "rating, in a loop where flow can circulate: give it a capacity_mw"
            )
        built = np.array([np.maximum(self.low[rows], -most), np.minimum(self.high[rows], most)])
        built[self.vast[rows] & (np.abs(built) > widest)] *= np.inf
        mismatch = big_m / np.abs(unit)
        ordinary = network.weight[network.in_g & ~self.vast & np.isfinite(network.weight)].sum()
        mismatch[(mismatch > widest) & (theta_bar > ordinary) & self.vast.any()] = np.inf
        # An existing circuit holds the corridor's angles as a new one would.
        held = np.where(network.reactance[rows] != 0, built, 0)
        return built, np.where(network.existing[rows] > 0, held, [-mismatch, mismatch])
