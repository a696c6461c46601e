"""Shortest paths over the existing lines, G⁰."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lspc.bounds.records import Hop, to_ticks
from lspc.grid import Network
from lspc.grid.arrays import Floats, Ints

_MOST_CELLS_AT_ONCE = 4_000_000


class Existing:
    """Distances in ticks. One is infinite where no existing lines of finite weight lead."""

    def __init__(self, network: Network) -> None:
        self.network = network
        #: The weight of every corridor, existing or not.
        self.weight = to_ticks(network.weight)
        self._prepared: dict[tuple[int, int], float] = {}

    @cached_property
    def rows(self) -> Ints:
        """The lightest existing line between each two neighbours."""
        network = self.network
        rows = np.flatnonzero(network.existing)
        rows = rows[np.argsort(self.weight[rows])]
        lightest = np.unique(self._pair(network.tail[rows], network.head[rows]), return_index=True)
        return rows[lightest[1]]

    @cached_property
    def graph(self) -> csr_array:
        rows = self.rows[np.isfinite(self.weight[self.rows])]
        tail, head, size = self.network.tail[rows], self.network.head[rows], self.network.size
        ends = np.array([np.r_[tail, head], np.r_[head, tail]], dtype=np.int32)
        return csr_array((np.tile(self.weight[rows], 2), tuple(ends)), shape=(size, size))

    def distances(self, starts: Ints, ends: Ints) -> Floats:
        """The distance from each start to the end that goes with it."""
        found = np.zeros(len(starts))
        for start in np.unique(starts):
            found[starts == start] = self.table(start[None], ends[starts == start])[0]
        return found

    def table(self, starts: Ints, ends: Ints) -> Floats:
        """The distance from every start to every end."""
        if len(starts) > len(ends):
            return self.table(ends, starts).T
        table = np.empty((len(starts), len(ends)))
        step = max(1, _MOST_CELLS_AT_ONCE // self.network.size)
        for at in range(0, len(starts), step):
            table[at : at + step] = dijkstra(self.graph, indices=starts[at : at + step])[:, ends]
        return table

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
        towards_end = dijkstra(self.graph, indices=end, return_predecessors=True)[1]
        buses = [start]
        while buses[-1] != end:
            buses.append(int(towards_end[buses[-1]]))
        wanted = self._pair(np.array(buses[:-1]), np.array(buses[1:]))
        rows = self.rows[np.searchsorted(self._pairs, wanted)].tolist()
        return [Hop(row, a, b) for row, (a, b) in zip(rows, pairwise(buses), strict=True)]

    @cached_property
    def _pairs(self) -> Ints:
        return self._pair(self.network.tail[self.rows], self.network.head[self.rows])

    def _pair(self, a: Ints, b: Ints) -> Ints:
        pair: Ints = np.minimum(a, b) * self.network.size + np.maximum(a, b)
        return pair
