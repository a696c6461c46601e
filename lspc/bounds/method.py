"""What every way of bounding has in common, and the simplest of them, γ."""

from functools import cached_property
from math import nan

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.bounds.blocks import BlockTree, ports_of
from lspc.bounds.existing import Existing
from lspc.bounds.mesh import Budget
from lspc.bounds.records import GAMMA, SHORTEST_PATH, UNLINKED, Way


class Gamma:
    """Every linked pair gets the sum of all weights. Buses are positions, and lengths ticks."""

    def __init__(self, existing: Existing, work_limit: float) -> None:
        self.existing = existing
        self.network = existing.network
        self.work_limit = work_limit
        #: That of each search so far, with what it began with. Related methods may share the list.
        self.budgets: list[tuple[float, Budget]] = []

    @property
    def gamma(self) -> float:
        return self.existing.gamma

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

    def crossed(self, a: int, b: int) -> list[list[int]]:
        """By island, the buses on whose distances from each other the bound of these two rests."""
        return []

    def _linked(self, a: int, b: int) -> Way:
        return Way(self.gamma, GAMMA, False)

    def _budget(self, work: float) -> Budget:
        self.budgets.append((work, Budget(work)))
        return self.budgets[-1][1]


class PathBased(Gamma):
    """Within an island the shortest existing path. Subclasses say what holds between islands."""

    def __init__(
        self, existing: Existing, work_limit: float, tree: BlockTree | None = None
    ) -> None:
        """With a ``tree`` it knows only those ties and islands, as after an outage."""
        super().__init__(existing, work_limit)
        if tree:
            self.tree = tree

    @cached_property
    def tree(self) -> BlockTree:
        network = self.network
        rows = network.candidates
        is_tie = network.island[network.tail[rows]] != network.island[network.head[rows]]
        return BlockTree(self.existing, network.island.tolist(), rows[is_tie])

    def corridors(self, rows: Ints) -> list[tuple[Way, float]]:
        tail, head = self.network.tail[rows], self.network.head[rows]
        inside = self.network.island[tail] == self.network.island[head]
        distances = iter(self.existing.distances(tail[inside], head[inside]).tolist())
        ties = iter(self.ties(rows[~inside].tolist()) if not inside.all() else ())

        def within_island(distance: float) -> tuple[Way, float]:
            return Way(distance, SHORTEST_PATH, True), distance

        return [within_island(next(distances)) if flag else next(ties) for flag in inside]

    def crossed(self, a: int, b: int) -> list[list[int]]:
        if self.network.component[a] != self.network.component[b]:
            return []
        return list(self.tree.by_island([a, b, *ports_of(self.tree.between(a, b))]).values())

    def _linked(self, a: int, b: int) -> Way:
        if self.network.island[a] != self.network.island[b]:
            return self.apart(a, b)
        return Way(self.existing.among([a], [b]).item(), SHORTEST_PATH, True)

    def apart(self, a: int, b: int) -> Way:
        """`_search` from one fixed end, so that a search cut short agrees both ways round."""
        if self.network.bus_ids[a] > self.network.bus_ids[b]:
            return self._search(b, a).reversed()
        return self._search(a, b)

    def ties(self, rows: list[int]) -> list[tuple[Way, float]]:
        """`corridors`, for rows between two islands."""
        ends = zip(self.network.tail[rows].tolist(), self.network.head[rows].tolist(), strict=True)
        return [(way, way.length) for way in (self.apart(a, b) for a, b in ends)]

    def _search(self, a: int, b: int) -> Way:
        """The bound of two linked buses in different islands."""
        raise NotImplementedError
