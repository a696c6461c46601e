"""A planning problem as arrays: the network, what may be built, and the hours to be served."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Counts, Floats, Ints, numbers
from lspc.bounds import Bounds, compute_bounds
from lspc.bounds.result import after_outage
from lspc.errors import InputError
from lspc.grid import Grid, Network
from lspc.grid.block_grouping import BlockGroups
from lspc.grid.blocks import Timeline
from lspc.grid.grouping import Groups
from lspc.grid.means import Means
from lspc.grid.network import NO_OUTAGE
from lspc.grid.periods import Conditions, Periods
from lspc.grid.rules import Rule, rules_of
from lspc.operation.injections import Injections
from lspc.operation.lines import Lines, derated, flow_range
from lspc.operation.offers import Offers
from lspc.operation.storage import Storing
from lspc.operation.system import Built, System
from lspc.planning.model.assets import Assets
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.plants import Counted, Plants
from lspc.planning.model.ranges import Ranges
from lspc.planning.model.rules import Rules, clash
from lspc.planning.model.spread import Spread
from lspc.schema import MOST_CIRCUITS


class Hour(NamedTuple):
    """What a model holds of one period, or of the mean of several."""

    stage: int
    offers: Offers
    #: Whether it is a period itself. A mean may have a link run both ways.
    is_real: bool = True
    #: With storage, a period's own part of it.
    storing: Storing | None = None


class Problem:
    """Everything that a formulation reads, in a solver's units. Angles are in radians.

    A plan has a count for each of the `Assets`. The ``network`` has only the lines that are always
    in service, and every other corridor is one of its ``candidates``.

    One that is ``verbatim`` keeps the grid's own units, limits and curved costs, for export.
    ``rules`` may stand in for the grid's own.
    """

    def __init__(
        self, grid: Grid, bounds: Bounds, *, verbatim: bool = False, rules: list[Rule] | None = None
    ) -> None:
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

        self.assets = assets = Assets(network.projects)
        self.candidates, self.stages = network.candidates, assets.stages
        self.links = assets.rows[len(self.candidates) :] - len(network.ids)
        self.plants = Plants(system, assets)
        #: What 1 more of each count of a plan costs to build, and what it adds in all.
        self.investment = assets.costs(self.periods.investment_weight)
        self.circuit_cost = self.investment + self.plants.standing_costs(self.periods)
        self.nothing = assets.plan_of(network.projects.nothing())

        no_ends = sparse.csr_array((len(assets) - len(self.candidates), network.size))
        self.incidence = sparse.vstack([network.incidence[self.candidates], no_ends], format="csr")
        #: For each interface, the direction in which each asset's flow counts.
        self.crossing = self.of_assets(network.interfaces.corridors[:, self.candidates])
        self.reactance = self.of_assets(network.reactance[self.candidates])
        self.shift = self.of_assets(network.shift[self.candidates])
        #: The radians across each asset that count as a MW while it is empty.
        self.unit: Floats = np.where(self.reactance == 0, 0.01 / posed.base_mva, self.reactance)
        #: γ at emergency ratings, which bounds the angle across a corridor that has no other bound.
        self._gamma = system.stressed.weight[network.in_g].sum()
        links = assets.steady[len(network.ids) : len(network.projects.branches)]
        self._pose(network, links, self._stored("theta_bar", "big_m"))
        self.disjuncts = self._disjuncts()
        self.stated = rules_of(grid, system.given.projects) if rules is None else rules
        self.rules = Rules.of(self.disjuncts, assets, self.stated)
        #: That which has been lost, if any.
        self.outage = NO_OUTAGE
        self._after: dict[tuple[int, bool], Problem] = {}

    def __getstate__(self) -> dict[str, Any]:
        """A copy works out its own outages, and its own spread if it needs that."""
        return {name: own for name, own in vars(self).items() if name != "spread"} | {"_after": {}}

    def _pose(self, network: Network, links: Ints, bounds: Floats) -> None:
        """Set all that an outage changes."""
        self.network, self.existing_links = network, links
        self.lines = Lines(network, network.existing)
        self.injections = Injections(self.system.posed, self.lines)
        self.link_columns = self._link_columns()
        self.theta_bar, self.big_m = self.of_assets(bounds)
        #: The range of one circuit's flow in each corridor, from its rating and angle limits.
        self.low, self.high = flow_range(network)
        unit = self.unit[: len(self.candidates)]
        self.ranges = Ranges(network, bounds, unit, self.system.widest)
        self.vast = self.ranges.vast
        #: For each asset, the circuits that it loses if it has so many.
        self.lost = np.zeros(len(self.assets), dtype=np.int64)

    def after(self, outage: int, *, own_bounds: bool = True) -> Problem:
        """The problem as an outage leaves it, with its own bounds or those that hold after any."""
        if (outage, own_bounds) not in self._after:
            left = self.network.contingency(outage).left_of
            steady = np.append(self.network.existing, self.existing_links)
            # The circuits that are always there go first.
            beyond = MOST_CIRCUITS + left(steady) - left(steady + MOST_CIRCUITS)
            bounds = self._stored("theta_bar_n1", "big_m_n1")
            if own_bounds:
                bounds = self._of_candidates(after_outage(self.bounds, outage))
            after = copy(self)
            after._pose(self.network.after(outage), left(steady)[len(self.low) :], bounds)
            after.outage, after.lost = outage, np.append(beyond, 0)[self.assets.branch]
            self._after[outage, own_bounds] = after
        return self._after[outage, own_bounds]

    def responses(self, hour: Hour) -> Hour:
        """What may be set in an hour after this outage, at no cost."""
        ranges = self.injections.like(hour.offers.needs, *self.link_counts)
        return hour._replace(offers=Offers(self.injections, ranges, 0, {}))

    def left_of(self, disjuncts: Disjuncts) -> Disjuncts:
        """One stage's disjuncts, with the circuits and ranges that they have after this outage."""
        circuits = (disjuncts.circuits - self.lost[disjuncts.corridor]).clip(min=0)
        low, high = self.ranges_of(disjuncts, circuits, self.ranges.closed())
        return replace(disjuncts, circuits=circuits, low=low, high=high)

    def capacity_of(self, disjuncts: Disjuncts, circuits: Ints) -> tuple[Floats, Ints]:
        """Each disjunct's highest rating, or infinity if it has no circuit, and its corridor."""
        is_line = (disjuncts.corridor < len(self.candidates)) & (circuits > 0)
        rows = self.assets.branch[disjuncts.corridor] * is_line
        return np.where(is_line, np.append(self.network.capacity, 0)[rows], np.inf), rows

    def derated(self, disjuncts: Disjuncts, rating: Floats) -> Disjuncts:
        """One stage's disjuncts with their ranges in an hour, or with a row for each of many."""
        capacity, rows = self.capacity_of(disjuncts, disjuncts.circuits)
        low, high = derated(np.array([disjuncts.low, disjuncts.high]), capacity, rating, rows)
        return replace(disjuncts, low=low, high=high)

    def ranges_of(self, disjuncts: Disjuncts, circuits: Ints, ranges: Sequence[Floats]) -> Floats:
        """Each disjunct's range of flow, if it has so many circuits.

        A corridor that is out of a stage's grid may have ends that no plan links, and so no big-M.
        """
        asset = disjuncts.corridor % max(len(self.assets), 1)
        built, empty = (self.of_assets(part)[:, asset] for part in ranges)
        is_empty = (disjuncts.total(disjuncts.circuits) == 0)[disjuncts.corridor]
        may_be_absent = self.of_assets(self.network.projects.may_be_absent[self.candidates])
        is_absent = is_empty & (may_be_absent[asset] > 0)
        free = (self._gamma + np.abs(self.shift[asset])) / np.abs(self.unit[asset])
        return np.where(circuits > 0, built, np.where(is_absent, [-free, free], empty))

    @property
    def link_counts(self) -> tuple[Ints, Ints]:
        """The fewest and the most circuits that each link may have in service."""
        projects = self.network.projects
        most = (projects.existing + projects.max_new)[len(self.low) : len(projects.branches)]
        most[self.links] -= self.lost[len(self.candidates) :][: len(self.links)]
        return self.existing_links, most.clip(min=0)

    def in_service(self, plan: Counts, stage: int = 0) -> tuple[Ints, Ints]:
        """All the circuits of each corridor and of each link, whether or not a plan is allowed."""
        circuits = self.assets.in_service(plan, stage)
        return circuits[: len(self.low)], circuits[len(self.low) :]

    def hours(self, periods: Periods | None = None) -> list[Hour]:
        """Every period, or these."""
        periods = periods or self.periods
        conditions = periods.conditions()
        hours = self._hours(conditions, periods.stage, periods.weight, is_real=True)
        if not periods.are_tied:
            return hours
        whole = [self.storing(stage, periods.timeline, conditions) for stage in range(self.stages)]
        return [
            h._replace(storing=whole[h.stage].at(slice(at, at + 1))) for at, h in enumerate(hours)
        ]

    def storing(
        self, stage: int, timeline: Timeline, conditions: Conditions, new: Floats | None = None
    ) -> Storing:
        """With so many ``new`` units of each plant, or else with all that it may have."""
        counts, stores = self.periods.counts[stage].copy(), self.system.posed_stores
        if new is not None:
            counts[self.plants.column] *= self.plants.shares(new)
        return Storing(stores, counts[stores.column], timeline, conditions.inflow / self.units.mw)

    @cached_property
    def means(self) -> Means:
        return Means(self.periods)

    @cached_property
    def spread(self) -> Spread:
        return Spread(self.system, self.periods, self.plants)

    def groups(self, clusters: int) -> list[Groups]:
        """Each stage's periods, in up to so many clusters."""
        periods = self.periods
        ends = np.searchsorted(periods.stage, np.arange(self.stages + 1)).tolist()
        kind = partial(BlockGroups, timeline=periods.timeline) if periods.are_tied else Groups
        return [kind(self.means, slice(*end), periods.weight, clusters) for end in pairwise(ends)]

    @cached_property
    def mean_hours(self) -> list[Hour]:
        """One for each stage. What they cost under a plan is a lower bound on what it costs.

        So each has its stage's least prices, less the most that intake could gain on those.
        """
        periods, count = self.periods, self.stages
        weights = np.bincount(periods.stage, periods.weight).astype(float)
        means = self.means.of(periods.stage, count)
        for stage in range(count if self.means.prices.size else 0):
            ends = periods.take(np.flatnonzero(periods.stage == stage)).extremes()
            means.standing[stage] += (means.price[stage] - ends.price[0]) @ ends.least[0].clip(
                max=0
            )
            means.price[stage] = ends.price[0]
        return self._hours(means, np.arange(count), weights, is_real=len(periods) == count)

    def offers(
        self, conditions: Conditions, weight: float, tangents: dict[int, Floats] | None = None
    ) -> Offers:
        """For hours in which each link and plant has as wide a range as any plan may give it."""
        needs = self.injections.needs(self.system.scaled(conditions), *self.link_counts)
        tangents = {} if self._verbatim else tangents
        return Offers(self.injections, self.plants.opened(needs), weight, tangents)

    def counted(self, offers: Offers) -> Counted:
        """Those of these offers whose range grows with what is built."""
        return self.plants.after(self.link_columns, offers.needs)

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

    def _link_columns(self) -> Counted:
        injections = self.injections
        kept = np.isin(injections.link, self.links)
        link = injections.link[kept]
        return Counted(
            injections.link_columns[kept],
            len(self.candidates) + np.searchsorted(self.links, link),
            self.existing_links[link],
            injections.link_range[:, kept],
        )

    @property
    def has_rules(self) -> bool:
        """Whether more than the order of the stages limits a plan."""
        return bool(self.stated or self.assets.follows.any())

    def allowed(self, plan: Counts, leaning: Floats | None = None, share: float = 0.5) -> Counts:
        """This plan if it is allowed. Or else one near it, or near what it was rounded from."""
        if self.rules.allow(plan := self.assets.settled(plan)):
            return plan
        cost = np.abs(self.circuit_cost.reshape(self.stages, -1).sum(axis=0))
        weights = np.tile(cost + ~self.assets.follows * 1e-3 * (cost.max() or 1), self.stages)
        found = self.rules.nearest(plan if leaning is None else leaning, weights, max(share, 0.01))
        return plan if found is None else self.assets.settled(found)

    @cached_property
    def fullest(self) -> Counts:
        """A plan that builds about as much as the rules allow."""
        return self.allowed(self.disjuncts.most)

    def built(self, plan: Counts) -> Built:
        """A plan by the rows of the grid's tables."""
        return Built.of(self.grid, self.assets.new_of(plan))

    def conflict(self) -> str:
        """Names an existing line that can carry no flow at all, or rules that no plan can keep."""
        projects = self.network.projects
        stays = ((projects.existing > 0) & ~projects.is_replaceable)[: len(self.low)]
        if len(stuck := self.network.ids[stays & (self.low > self.high)]):
            return f"no flow on line {stuck[0]!r} meets both its rating and its angle limits"
        return clash(self.disjuncts, self.assets, self.stated, self.periods.stage_names)

    def _hours(
        self, conditions: Conditions, stages: Ints, weights: Floats, *, is_real: bool
    ) -> list[Hour]:
        rows = enumerate(zip(stages.tolist(), weights.tolist(), strict=True))
        return [Hour(stage, self.offers(conditions.at(at), w), is_real) for at, (stage, w) in rows]

    def _stored(self, *columns: str) -> Floats:
        return self._of_candidates(numbers(self.bounds.corridors, *columns))

    def _of_candidates(self, bounds: Floats) -> Floats:
        """θ̄ and big-M. A line that only comes or goes with the stages needs no tight ones."""
        network = self.system.network
        found: Floats = self._gamma + np.outer([0, 1], np.abs(network.shift[self.candidates]))
        found[:, np.searchsorted(self.candidates, network.bounded)] = bounds
        return found

    def of_assets(self, of_candidates: Floats | Bools) -> Floats:
        others = len(self.assets) - len(self.candidates)
        widths = [(0, 0)] * (of_candidates.ndim - 1) + [(0, others)]
        return np.pad(of_candidates.astype(float), widths)

    def _disjuncts(self) -> Disjuncts:
        worst = None
        if self.grid.has_outages:
            bounds = self._stored("theta_bar_n1", "big_m_n1")
            unit = self.unit[: len(self.candidates)]
            worst = Ranges(self.system.stressed, bounds, unit, self.system.widest)
            self.vast = self.vast | worst.vast
        corridor, circuits = self.assets.counts(every=self._verbatim)
        is_divisible = np.tile(self.assets.is_divisible, self.stages) & (np.bincount(corridor) > 1)
        zeros = np.zeros(len(corridor))
        bare = Disjuncts(corridor, circuits, zeros, zeros, is_divisible[corridor])
        low, high = self.ranges_of(bare, circuits, self.ranges.opened(worst))
        return replace(bare, low=low, high=high).only((low <= high) | bare.first)


def bounds_for(grid: Grid, bounds: Bounds | None, method: str | None = None) -> Bounds:
    """Those that a user gave, or else new ones."""
    if bounds is None:
        return compute_bounds(grid, method or "exact")
    if method not in (None, bounds.method):
        raise InputError(f"the bounds are by the method {bounds.method!r}, not {method!r}")
    return bounds
