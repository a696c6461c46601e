"""Shortest paths over the existing lines, G⁰."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise
from math import fsum

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lspc.arrays import Floats, Ints
from lspc.bounds.distances import pair_distances
from lspc.bounds.graphs import adjacency, distance_table, lightest, pair_keys, shortest_path
from lspc.bounds.records import SHORTEST_PATH, VIA, Hop, Way, to_ticks
from lspc.grid import Network

_SEARCHES_KEPT = 32


class Existing:
    """Distances in ticks. One is infinite where no existing lines of finite weight lead."""

    def __init__(self, network: Network) -> None:
        self.network = network
        #: The weight of every corridor, existing or not.
        self.weight = to_ticks(network.weight)
        self._prepared: dict[tuple[int, int], float] = {}
        self._recent: dict[int, Floats] = {}

    @cached_property
    def gamma(self) -> float:
        """The sum of the weights of all corridors."""
        return fsum(self.weight[self.network.in_g].tolist())

    @cached_property
    def rows(self) -> Ints:
        """The lightest existing line between each two neighbours."""
        network = self.network
        rows = np.flatnonzero(network.existing)
        return rows[
            lightest(network.tail[rows], network.head[rows], self.weight[rows], network.size)
        ]

    @cached_property
    def rows_of_g(self) -> Ints:
        """Those `rows`, and every corridor that has only candidates."""
        network = self.network
        return np.union1d(self.rows, np.flatnonzero(network.in_g & (network.existing == 0)))

    @cached_property
    def edges(self) -> tuple[Ints, Ints, Floats]:
        """The ends and weights of those `rows` whose weight is finite."""
        rows = self.rows[np.isfinite(self.weight[self.rows])]
        return self.network.tail[rows], self.network.head[rows], self.weight[rows]

    @cached_property
    def graph(self) -> csr_array:
        return adjacency(*self.edges, self.network.size)

    def distances(self, starts: Ints, ends: Ints) -> Floats:
        """The distance from each start to the end that goes with it."""
        return pair_distances(self.graph, starts, ends)

    def table(self, starts: Ints, ends: Ints) -> Floats:
        """The distance from every start to every end."""
        return distance_table(self.graph, starts, ends)

    def among(self, starts: list[int], ends: list[int]) -> Floats:
        """`table` for a few buses. Recent searches are kept, since questions come in runs."""
        if len(set(ends) - self._recent.keys()) < len(set(starts) - self._recent.keys()):
            return self.among(ends, starts).T
        return np.array([self._from(start)[ends] for start in starts])

    def prepare(self, groups: Iterable[Sequence[int]]) -> None:
        """Find the `distance` between each two buses of each group: far quicker all at once."""
        pairs = {(a, b) for group in groups for a in group for b in group if a < b}
        if new := [pair for pair in pairs if pair not in self._prepared]:
            starts, ends = np.array(new).T
            self._prepared.update(zip(new, self.distances(starts, ends).tolist(), strict=True))

    def distance(self, a: int, b: int) -> float:
        """The distance between two buses of a group that has been prepared."""
        return 0.0 if a == b else self._prepared[(a, b) if a < b else (b, a)]

    def path(self, start: int, end: int) -> list[Hop]:
        """A shortest path between two buses that are a finite distance apart."""
        if start == end:
            return []
        buses = shortest_path(self.graph, start, end)[1]
        rows = self.rows[self.lines(pair_keys(buses[:-1], buses[1:], self.network.size))].tolist()
        return [Hop(row, *ends) for row, ends in zip(rows, pairwise(buses.tolist()), strict=True)]

    def walk(self, start: int, way: Way, end: int) -> list[Hop]:
        """Every corridor along a way, with the existing lines between its hops."""
        if not way.hops and way.rule != SHORTEST_PATH:
            return []
        walk: list[Hop] = []
        for hop in way.hops:
            walk += [*self.path(start, hop.start), hop]
            start = hop.end
        return [hop for hop in walk if hop.row != VIA] + self.path(start, end)

    def lines(self, keys: Ints) -> Ints:
        """Where the lines with these `pair_keys` are among the `rows`."""
        return np.searchsorted(self._pairs, keys)

    def _from(self, bus: int) -> Floats:
        found = self._recent.pop(bus, None)
        if len(self._recent) >= _SEARCHES_KEPT:
            del self._recent[next(iter(self._recent))]
        self._recent[bus] = dijkstra(self.graph, indices=bus) if found is None else found
        return self._recent[bus]

    @cached_property
    def _pairs(self) -> Ints:
        network = self.network
        return pair_keys(network.tail[self.rows], network.head[self.rows], network.size)
