"""A grid as arrays: buses and corridors by position, angles in radians."""

from __future__ import annotations

from copy import copy
from functools import cached_property
from hashlib import sha256

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components

from lspc.arrays import Bools, Floats, Ints, numbers, stacked
from lspc.errors import InputError
from lspc.grid.limits import Contingency, Interfaces, named_outages
from lspc.grid.periods import Periods
from lspc.grid.projects import Projects
from lspc.grid.tables import Tables
from lspc.schema import FREE_ANGLE_DEG

NO_OUTAGE = -1


class Network:
    """A snapshot of a grid's topology and physics. A missing limit is infinite.

    One circuit of corridor k carries ``(θ[tail[k]] − θ[head[k]] − shift[k]) / reactance[k]`` MW,
    so ``reactance`` is in radians per MW, tap included. A rating that varies is at its highest.
    """

    def __init__(self, grid: Tables, periods: Periods | None = None) -> None:
        lines, periods = grid.corridors, periods or Periods(grid)

        def column(name: str, empty: float = np.nan) -> Floats:
            values: Floats = lines[name].to_numpy(dtype=float, copy=True)
            values[np.isnan(values)] = empty
            return values

        self.bus_ids = pd.Index(grid.buses["bus"].to_numpy(dtype=object, copy=True), dtype=object)
        self.ids = lines["id"].to_numpy(dtype=object, copy=True)
        self.size = len(self.bus_ids)
        self.tail = self.positions(lines["from_bus"])
        self.head = self.positions(lines["to_bus"])
        self.existing: Ints = lines["existing"].to_numpy(dtype=np.int64, copy=True)
        self.max_new: Ints = lines["max_new"].to_numpy(dtype=np.int64, copy=True)
        self.reactance: Floats = column("reactance_pu") * column("tap") / grid.base_mva
        self.capacity = column("capacity_mw", np.inf) * periods.largest_factor
        self.has_outages = grid.has_outages
        self.may_fail: Bools = lines["may_fail"].to_numpy() > 0
        #: The rating after an outage.
        self.emergency = self.capacity
        if self.has_outages:
            own = column("emergency_mw") * periods.largest_factor
            self.emergency = np.where(np.isnan(own), self.capacity * grid.emergency_factor, own)
        self.shift: Floats = np.radians(column("shift_deg"))
        low = column("min_angle_deg", -np.inf)
        self.min_angle: Floats = np.radians(np.where(low > -FREE_ANGLE_DEG, low, -np.inf))
        self.max_angle: Floats = np.radians(column("max_angle_deg", np.inf))
        #: The corridors that have a circuit or may get one.
        self.in_g: Bools = self.existing + self.max_new > 0
        #: The positions of the corridors that may get one.
        self.candidates: Ints = np.flatnonzero(self.max_new)
        self.projects = Projects(grid)
        #: The positions of those that need a bound: the candidates, and what they may replace.
        self.bounded: Ints = np.flatnonzero(
            (self.max_new > 0) | self.projects.is_replaceable[: len(lines)]
        )
        #: Those that count. They are numbered after the outages of single branches.
        self.named = named_outages(grid.outages, self.projects.branches) if self.has_outages else {}
        self._named = list(self.named.values())
        self.interfaces = Interfaces.of(grid.interfaces, self.projects.branches, len(lines))
        extremes = periods.extremes()
        #: The most MW that can leave the AC network at once, at any point.
        self.withdrawals = _most_withdrawn(grid, periods, extremes.least[0])
        #: The size of the grid's power, against which tolerances are set.
        self.peak_mw = _peak(grid, extremes.demand)

    def positions(self, buses: pd.Series | list[str]) -> Ints:
        """The position of each bus id. Raises `InputError` for one that the grid lacks."""
        wanted = pd.Index(buses, dtype=object)
        found: Ints = self.bus_ids.get_indexer(wanted).astype(np.int64)
        if (found < 0).any():
            raise InputError(f"the grid has no bus {wanted[found < 0][0]!r}")
        return found

    def components(self, corridors: Bools) -> Ints:
        """For each bus, the number of its component in the graph of the marked corridors."""
        ends = (self.tail[corridors], self.head[corridors])
        graph = coo_array((np.ones(len(ends[0])), ends), shape=(self.size, self.size))
        labels: Ints = connected_components(graph, directed=False)[1].astype(np.int64)
        return labels

    def with_circuits(self, existing: Ints, max_new: Ints) -> Network:
        """With other counts, in no corridor that has none now."""
        network = copy(self)
        for name, member in vars(Network).items():
            if isinstance(member, cached_property) and name not in ("incidence", "may_circulate"):
                vars(network).pop(name, None)
        network.existing, network.max_new = existing, max_new
        network.in_g, network.candidates = existing + max_new > 0, np.flatnonzero(max_new)
        return network

    def steady(self) -> Network:
        """With only those circuits that are always in service, and all others as candidates."""
        leaving = self.existing * self.projects.may_leave[: len(self.ids)]
        if not leaving.any():
            return self
        return self.with_circuits(self.existing - leaving, self.max_new + leaving)

    def contingency(self, outage: int) -> Contingency:
        """What an outage takes out. Those of one circuit have the number of their branch."""
        if outage >= len(self.projects.branches):
            return self._named[outage - len(self.projects.branches)]
        branches = np.array([] if outage == NO_OUTAGE else [outage], dtype=np.int64)
        return Contingency(branches, np.ones_like(branches))

    @cached_property
    def outage_ids(self) -> np.ndarray:
        """One that has the id of an earlier one is called ``link ID``, or ``outage ID``."""
        ids: np.ndarray = self.ids
        for kind, names in (
            ("link", self.projects.branches[len(ids) :]),
            ("outage", [*self.named]),
        ):
            own = pd.Series(names, dtype=object)
            ids = np.append(ids, own.mask(own.isin(ids), f"{kind} " + own).to_numpy(dtype=object))
        return ids

    def after(self, failed: int = NO_OUTAGE) -> Network:
        """At emergency ratings, with no interfaces, and without the existing circuits lost."""
        network = self.with_circuits(self.contingency(failed).left_of(self.existing), self.max_new)
        network.capacity, network.interfaces = self.emergency, self.interfaces.lifted()
        return network

    @cached_property
    def fragile(self) -> Bools:
        """The corridors that one outage can leave with no existing circuit."""
        fragile: Bools = self.may_fail & (self.existing == 1)
        return fragile

    @cached_property
    def incidence(self) -> csr_array:
        """A row for each corridor, with 1 at its tail and −1 at its head."""
        count = len(self.tail)
        places = (np.tile(np.arange(count), 2), np.concatenate([self.tail, self.head]))
        return csr_array((np.repeat([1.0, -1.0], count), places), shape=(count, self.size))

    @cached_property
    def island(self) -> Ints:
        """For each bus, its component of G⁰, the existing lines."""
        return self.components(self.existing > 0)

    @cached_property
    def component(self) -> Ints:
        """For each bus, its component of G, the existing and candidate lines."""
        return self.components(self.in_g)

    @cached_property
    def is_new(self) -> Bools:
        """For each bus, whether no existing line reaches it."""
        new: Bools = np.bincount(self.island)[self.island] == 1
        return new

    @cached_property
    def flow_limit(self) -> Floats:
        """The most MW that a circuit can carry, from its rating or else from the withdrawals."""
        unrated = np.isinf(self.capacity)
        if not unrated.any():
            return self.capacity
        return np.where(unrated & ~self.may_circulate, self.withdrawals, self.capacity)

    @cached_property
    def weight(self) -> Floats:
        """The most that the end angles of a built circuit can differ. It may be infinite."""
        angle_limit = np.maximum(np.abs(self.min_angle), np.abs(self.max_angle))
        # An angle limit stands in for a missing rating, which keeps the weight free of demand.
        limit = self.flow_limit if np.isinf(angle_limit).any() else self.capacity
        limit = np.where(np.isinf(angle_limit), limit, self.capacity)
        thermal = np.abs(self.reactance) * np.where(self.reactance == 0, 0, limit)
        weight: Floats = np.minimum(thermal + np.abs(self.shift), angle_limit)
        return weight

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that bounds depend on, in this order of buses and corridors."""
        digest = sha256(str(self.size).encode())
        parts = [self.tail, self.head, self.existing > 0, self.max_new > 0, self.weight, self.shift]
        if self.has_outages:
            parts += [self.fragile, self.after().weight]
            digest.update(repr(self.ids.tolist()).encode())  # A bound names its outage.
        if self.named:
            parts += [self.existing, self.max_new, *(part for own in self._named for part in own)]
            digest.update(repr([(n, len(own.branches)) for n, own in self.named.items()]).encode())
        if (projects := self.projects).may_leave[: len(self.ids)].any():
            parts += [projects.serves, projects.lasts, projects.of, projects.at_first]
            parts += [self.existing, self.may_fail, np.array(projects.replaces.nonzero())]
        for part in parts:
            digest.update(part.tobytes())
        return digest.hexdigest()

    @cached_property
    def may_circulate(self) -> Bools:
        """The corridors in a loop of G that a phase shifter or negative reactance can drive."""
        drives: Bools = self.in_g & ((self.reactance < 0) | (self.shift != 0))
        if not drives.any():
            return drives
        import networkx as nx

        rows = np.flatnonzero(self.in_g)
        pairs = list(zip(self.tail[rows].tolist(), self.head[rows].tolist(), strict=True))
        block_of = {
            frozenset(pair): number
            for number, edges in enumerate(nx.biconnected_component_edges(nx.Graph(pairs)))
            for pair in edges
        }
        block = np.array([block_of[frozenset(pair)] for pair in pairs])
        driven = (np.bincount(block, drives[rows]) > 0) & (np.bincount(block) > 1)
        marked: Bools = np.zeros_like(drives)
        marked[rows] = driven[block]
        return marked


def _most_withdrawn(grid: Tables, periods: Periods, output: Floats) -> float:
    """Demand, both ends of links, and pumps: generators whose least ``output`` is below 0."""
    existing, new = numbers(grid.links, "existing", "max_new")
    least, most, lost, drawn = numbers(grid.links, "min_mw", "max_mw", "loss_factor", "loss_mw")
    delivered, count = least - lost * least.clip(min=0) - drawn, existing + new
    parts = (-output, most * count, -delivered * count)
    # Sorted, so that the sum does not depend on the order of the rows.
    sums = (np.sort(part.clip(min=0)).sum() for part in parts)
    return float(sum(sums, periods.most_demand()))


def _peak(grid: Tables, demand: Floats) -> float:
    """The largest demand or forced output. Failing that the least limit, which is no stand-in."""
    low, high = stacked([grid.generators, grid.links], "min_mw", "max_mw")
    forced = np.abs(np.append(demand, np.clip(0, low, high))).max()
    limits = np.abs(np.concatenate([low, high, grid.corridors["capacity_mw"]]))
    return float(forced or min(limits[limits > 0], default=1))
