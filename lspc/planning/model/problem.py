"""A planning problem as arrays: the network, what may be built, and the hours to be served."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.bounds import Bounds, compute_bounds
from lspc.bounds.result import after_outage
from lspc.errors import InputError
from lspc.grid import Grid, Network
from lspc.grid.grouping import Groups
from lspc.grid.means import Means
from lspc.grid.network import NO_OUTAGE
from lspc.grid.outages import left_by
from lspc.grid.periods import Conditions, Periods
from lspc.operation.injections import Injections
from lspc.operation.lines import Lines, flow_range
from lspc.operation.offers import Offers
from lspc.operation.system import Built, System
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.ranges import Ranges
from lspc.planning.model.rules import Rules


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
        self.units, network, posed = system.units, system.network, system.posed
        self._verbatim = verbatim
        pairs = (network, system.given), (system.stressed, system.given.after())
        if any((cut.weight < given.weight / 2).any() for cut, given in pairs):
            bounds = compute_bounds(posed, bounds.method)
        self.bounds = bounds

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
        self.reactance = self.of_projects(network.reactance[self.candidates])
        self.shift = self.of_projects(network.shift[self.candidates])
        #: The radians across each project that count as a MW while it is empty.
        self.unit: Floats = np.where(self.reactance == 0, 0.01 / posed.base_mva, self.reactance)
        self._pose(network, posed.links["existing"].to_numpy(), self._stored("theta_bar", "big_m"))
        self.disjuncts = self._disjuncts()
        self.rules = Rules.of(self.disjuncts, len(self.projects))
        self._after: dict[tuple[int, bool], Problem] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy works out its own outages."""
        return vars(self) | {"_after": {}}

    def _pose(self, network: Network, links: Ints, bounds: Floats) -> None:
        """Set all that an outage changes."""
        self.network, self.existing_links = network, links
        self.lines = Lines(network, network.existing)
        self.injections = Injections(self.system.posed, self.lines)
        self.link_columns = self._link_columns()
        self.theta_bar, self.big_m = self.of_projects(bounds)
        #: The range of one circuit's flow in each corridor, from its rating and angle limits.
        self.low, self.high = flow_range(network)
        unit = self.unit[: len(self.candidates)]
        self.ranges = Ranges(network, bounds, unit, self.system.widest)
        self.vast = self.ranges.vast
        #: For each project, 1 if it has lost a new circuit.
        self.lost = np.zeros(len(self.projects), dtype=np.int64)

    def after(self, outage: int, *, own_bounds: bool = True) -> Problem:
        """The problem as an outage leaves it, with its own bounds or those that hold after any."""
        if (outage, own_bounds) not in self._after:
            circuits, links = left_by(outage, self.network.existing, self.existing_links)
            failed = outage if (circuits != self.network.existing).any() else NO_OUTAGE
            bounds = self._stored("theta_bar_n1", "big_m_n1")
            after = copy(self)
            after._pose(
                self.network.after(failed),
                links,
                after_outage(self.bounds, failed) if own_bounds else bounds,
            )
            if failed == NO_OUTAGE and (links == self.existing_links).all():
                after.lost += self.outage_of_projects == outage
            self._after[outage, own_bounds] = after
        return self._after[outage, own_bounds]

    def responses(self, hour: Hour) -> Hour:
        """What may be set in an hour after this outage, at no cost."""
        ranges = self.injections.like(hour.offers.needs, *self.link_counts)
        return hour._replace(offers=Offers(self.injections, ranges, 0, {}))

    def left_of(self, disjuncts: Disjuncts) -> Disjuncts:
        """One stage's disjuncts, with the circuits and ranges that they have after this outage."""
        project = disjuncts.corridor
        circuits = (disjuncts.circuits - self.lost[project]).clip(min=0)
        built, empty = (self.of_projects(part)[:, project] for part in self.ranges.closed())
        return Disjuncts(project, circuits, *np.where(circuits > 0, built, empty))

    @property
    def outage_of_projects(self) -> Ints:
        return np.append(self.candidates, len(self.low) + self.links)

    @property
    def link_counts(self) -> tuple[Ints, Ints]:
        """The fewest and the most circuits that each link may have in service."""
        most = self.existing_links + self.grid.links["max_new"].to_numpy()
        most[self.links] -= self.lost[len(self.candidates) :]
        return self.existing_links, most

    def hours(self) -> list[Hour]:
        """Every period."""
        periods = self.periods
        return self._hours(periods.conditions(), periods.stage, periods.weight, is_real=True)

    @cached_property
    def means(self) -> Means:
        return Means(self.periods)

    def groups(self, clusters: int) -> list[Groups]:
        """Each stage's periods, in up to so many clusters."""
        ends = np.searchsorted(self.periods.stage, np.arange(self.stages + 1)).tolist()
        return [
            Groups(self.means, slice(*end), self.periods.weight, clusters) for end in pairwise(ends)
        ]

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
        needs = self.injections.needs(self.system.scaled(conditions), *self.link_counts)
        return Offers(self.injections, needs, weight, {} if self._verbatim else tangents)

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

    def _link_columns(self) -> LinkColumns:
        injections = self.injections
        kept = np.isin(injections.link, self.links)
        link = injections.link[kept]
        return LinkColumns(
            injections.link_columns[kept],
            len(self.candidates) + np.searchsorted(self.links, link),
            self.existing_links[link],
            injections.link_range[:, kept],
        )

    def built(self, plan: Ints) -> Built:
        """A plan by the rows of the grid's tables."""
        by_stage, count = plan.reshape(self.stages, -1), len(self.candidates)
        circuits = np.zeros((self.stages, len(self.low)), dtype=np.int64)
        links = np.zeros((self.stages, len(self.grid.links)), dtype=np.int64)
        circuits[:, self.candidates], links[:, self.links] = np.split(by_stage, [count], axis=1)
        return Built(circuits, links)

    def plan_of(self, built: Built) -> Ints:
        """The reverse of `built`."""
        return np.hstack([built.circuits[:, self.candidates], built.links[:, self.links]]).ravel()

    def conflict(self) -> str:
        """Names an existing line that can carry no flow at all, if there is one."""
        stuck = self.network.ids[(self.network.existing > 0) & (self.low > self.high)]
        if not len(stuck):
            return ""
        return f"no flow on line {stuck[0]!r} meets both its rating and its angle limits"

    def _hours(
        self, conditions: Conditions, stages: Ints, weights: Floats, *, is_real: bool
    ) -> list[Hour]:
        rows = zip(stages.tolist(), weights.tolist(), *conditions, strict=True)
        return [Hour(s, self.offers(Conditions(*row), weight), is_real) for s, weight, *row in rows]

    def _stored(self, *columns: str) -> Floats:
        return np.array([self.bounds.corridors[name] for name in columns], dtype=float)

    def of_projects(self, of_candidates: Floats) -> Floats:
        return np.pad(of_candidates, [(0, 0)] * (of_candidates.ndim - 1) + [(0, len(self.links))])

    def _disjuncts(self) -> Disjuncts:
        worst = None
        if self.grid.has_outages:
            bounds = self._stored("theta_bar_n1", "big_m_n1")
            unit = self.unit[: len(self.candidates)]
            worst = Ranges(self.system.stressed, bounds, unit, self.system.widest)
            self.vast = self.vast | worst.vast
        built, empty = map(self.of_projects, self.ranges.opened(worst))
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


def bounds_for(grid: Grid, bounds: Bounds | None, method: str | None = None) -> Bounds:
    """Those that a user gave, or else new ones."""
    if bounds is None:
        return compute_bounds(grid, method or "exact")
    if method not in (None, bounds.method):
        raise InputError(f"the bounds are by the method {bounds.method!r}, not {method!r}")
    return bounds
