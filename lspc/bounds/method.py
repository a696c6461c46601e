"""What every way of bounding has in common, and the simplest of them, γ."""

from functools import cached_property
from math import fsum, nan

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.bounds.blocks import BlockTree
from lspc.bounds.existing import Existing
from lspc.bounds.records import GAMMA, SHORTEST_PATH, UNLINKED, Way


class Gamma:
    """Every linked pair gets the sum of all weights. Buses are positions, and lengths ticks."""

    def __init__(self, existing: Existing, work_limit: float) -> None:
        self.existing = existing
        self.network = existing.network
        self.work_limit = work_limit

    @cached_property
    def gamma(self) -> float:
        return fsum(self.existing.weight[self.network.in_g].tolist())

    def pair(self, a: int, b: int) -> Way:
        """The bound of two buses. Its length is NaN if no plan links them."""
        if self.network.component[a] != self.network.component[b]:
            return Way(nan, UNLINKED, False)
        if a == b:
            return Way(0.0, SHORTEST_PATH, True)
        return self._linked(a, b)

    def corridors(self, rows: Ints) -> list[tuple[Way, float]]:
        """For each row, the bound of its ends, and their bound while it has no new circuit."""
        return [(Way(self.gamma, GAMMA, False), self.gamma)] * len(rows)

    def matrix(self, buses: Ints) -> Floats:
        """The bounds of all pairs of these distinct buses, whatever it may be for unlinked ones."""
        matrix = np.full((len(buses), len(buses)), self.gamma)
        np.fill_diagonal(matrix, 0)
        return matrix

    def _linked(self, a: int, b: int) -> Way:
        return Way(self.gamma, GAMMA, False)


class PathBased(Gamma):
    """Within an island the shortest existing path. Subclasses say what holds between islands."""

    @cached_property
    def tree(self) -> BlockTree:
        network = self.network
        rows = network.candidates
        is_tie = network.island[network.tail[rows]] != network.island[network.head[rows]]
        return BlockTree(self.existing, network.island, rows[is_tie])

    def corridors(self, rows: Ints) -> list[tuple[Way, float]]:
        tail, head = self.network.tail[rows], self.network.head[rows]
        inside = self.network.island[tail] == self.network.island[head]
        distances = iter(self.existing.distances(tail[inside], head[inside]).tolist())
        ties = iter(self._ties(rows[~inside].tolist()) if not inside.all() else ())

        def within_island(distance: float) -> tuple[Way, float]:
            return Way(distance, SHORTEST_PATH, True), distance

        return [within_island(next(distances)) if flag else next(ties) for flag in inside]

    def _linked(self, a: int, b: int) -> Way:
        if self.network.island[a] != self.network.island[b]:
            return self._in_order(a, b)
        return Way(self.existing.among([a], [b]).item(), SHORTEST_PATH, True)

    def _in_order(self, a: int, b: int) -> Way:
        """`_apart` from one fixed end, so that a search cut short agrees both ways round."""
        if self.network.bus_ids[a] > self.network.bus_ids[b]:
            return self._apart(b, a).reversed()
        return self._apart(a, b)

    def _ties(self, rows: list[int]) -> list[tuple[Way, float]]:
        """`corridors`, for rows between two islands."""
        ends = zip(self.network.tail[rows].tolist(), self.network.head[rows].tolist(), strict=True)
        return [(way, way.length) for way in (self._in_order(a, b) for a, b in ends)]

    def _apart(self, a: int, b: int) -> Way:
        """The bound of two linked buses in different islands."""
        raise NotImplementedError
