"""The paper's algorithm: shortest path, Phase I, then Phase II until nothing changes, else γ.

docs/method.md proves the two facts that make it quick. Phase I applies just when every tie in the
blocks between two buses ends at one of them, and Phase II needs no intermediaries but their ports.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise
from math import inf

import networkx as nx
import numpy as np

from lspc.arrays import Floats, Ints
from lspc.bounds.blocks import Block, Tie, covers
from lspc.bounds.graphs import distance_table, simple_graph
from lspc.bounds.matrix import max_plus
from lspc.bounds.method import PathBased
from lspc.bounds.records import GAMMA, SHORTEST_PATH, VIA, Hop, Way


class Phases(PathBased):
    """The method ``lspc``."""

    def matrix(self, buses: Ints) -> Floats:
        """Phase II as shortest paths over the existing lines and the Phase I bounds."""
        blocks = [block for block in self.tree.spanning(buses.tolist()) if block.has_cover]
        ports = [port for block in blocks for tie in block.ties for port in (tie.a, tie.b)]
        found = self._phase_1_bounds(self._windows(blocks), self.tree.by_island(ports))
        among_ports = np.array([(a, b, way.length) for a, b, way in found]).reshape(-1, 3).T
        parts = [self.existing.edges, tuple(among_ports), *self._spokes(blocks, buses)]
        a, b, weight = map(np.concatenate, zip(*parts, strict=True))
        known = simple_graph(a.astype(np.int64), b.astype(np.int64), weight, self.network.size)

        # Within an island Phase II gains nothing, so the largest needs no search of the bounds.
        matrix = self.existing.table(buses, buses)
        island = self.network.island[buses]
        rest = np.flatnonzero(island != np.bincount(island).argmax())
        rows = distance_table(known, buses[rest], buses)
        matrix[rest], matrix[:, rest] = rows, rows.T
        return np.minimum(matrix, self.gamma, out=matrix)

    def _windows(self, blocks: list[Block]) -> list[list[Block]]:
        """Each block alone, and with each other that shares an island with it."""
        meeting = defaultdict(list)
        for block in blocks:
            for island in block.ports:
                meeting[island].append(block)
        pairs = (list(pair) for found in meeting.values() for pair in combinations(found, 2))
        return [*([block] for block in blocks), *pairs]

    def _spokes(self, blocks: list[Block], buses: Ints) -> Iterator[tuple[Ints, Ints, Floats]]:
        """Phase I from each port that all ties of its block end at, to any of the buses beyond."""
        for block in blocks:
            for hub, *others in block.ports.values():
                if others or len(block.ports) > 2:
                    continue
                far = np.array([tie.hop(hub).end for tie in block.ties])
                beyond = buses[self.network.island[buses] == self.network.island[far[0]]]
                weights = np.array([[tie.weight for tie in block.ties]])
                lengths = max_plus(weights, self.existing.table(far, beyond))[0]
                yield np.full(len(beyond), hub), beyond, lengths

    def ties(self, rows: list[int]) -> list[tuple[Way, float]]:
        useful = [block for block in self.tree.blocks if block.has_cover]
        self.existing.prepare(ports for block in useful for ports in block.ports.values())
        return super().ties(rows)

    def _search(self, a: int, b: int) -> Way:
        blocks = self.tree.between(a, b)
        if not all(block.has_cover for block in blocks):
            return Way(self.gamma, GAMMA, False)
        ties = [tie for block in blocks for tie in block.ties]
        groups = self.tree.by_island([a, b, *(port for tie in ties for port in (tie.a, tie.b))])
        if all(a in (tie.a, tie.b) or b in (tie.a, tie.b) for tie in ties):
            self.existing.prepare(groups.values())
            return self._phase_1(a, b, ties)
        return self._phase_2(a, b, blocks, groups)

    def _phase_1(self, a: int, b: int, ties: list[Tie]) -> Way:
        """The longest shortest-path connection, given that each tie ends at ``a`` or ``b``."""
        island = self.tree.island
        first = [tie.hop(a) for tie in ties if a in (tie.a, tie.b)]
        last = [tie.hop(b).reversed() for tie in ties if b in (tie.a, tie.b)]
        connections: list[tuple[Hop, ...]] = [
            *((hop,) for hop in first if island[hop.end] == island[b]),
            *((hop,) for hop in last if island[hop.start] == island[a]),
            *(
                (out, back)
                for out in first
                for back in last
                if island[out.end] == island[back.start]
            ),
        ]
        hops = max(connections, key=lambda hops: self._length(a, hops, b))
        return Way(self._length(a, hops, b), "phase_1", True, hops)

    def _phase_2(self, a: int, b: int, blocks: list[Block], groups: dict[int, list[int]]) -> Way:
        """Repeating Phase II until nothing changes is a shortest path over the known bounds."""
        known = nx.DiGraph()
        known.add_nodes_from((a, b))
        windows = [*([block] for block in blocks), *map(list, pairwise(blocks))]
        first_bounds = list(self._phase_1_bounds(windows, groups))
        first_bounds += [
            (start, end, Way(self.existing.distance(start, end), SHORTEST_PATH, True))
            for group in groups.values()
            for start, end in combinations(group, 2)
        ]
        for start, end, way in first_bounds:
            known.add_edge(start, end, weight=way.length, hops=way.hops)
            known.add_edge(end, start, weight=way.length, hops=way.reversed().hops)
        lengths, paths = nx.single_source_dijkstra(known, a)
        if lengths.get(b, inf) >= self.gamma:
            return Way(self.gamma, GAMMA, False)
        hops = [
            hop
            for start, end in pairwise(paths[b])
            for hop in (*known[start][end]["hops"], Hop(VIA, end, end))
        ]
        # If the parts join into a path that some plan has as its shortest, nothing less will do.
        ties = tuple(hop for hop in hops if hop.row != VIA)
        entered = [self.tree.island[bus] for bus in (a, *(hop.end for hop in ties))]
        if len(set(entered)) == len(entered) and self._length(a, ties, b) == lengths[b]:
            return Way(lengths[b], "phase_2", True, ties)
        return Way(lengths[b], "phase_2", False, tuple(hops))

    def _phase_1_bounds(
        self, windows: list[list[Block]], groups: dict[int, list[int]]
    ) -> Iterator[tuple[int, int, Way]]:
        """Phase I for those buses of the groups that have just one of the windows between them."""
        self.existing.prepare(groups.values())
        for window in windows:
            ties = [tie for block in window for tie in block.ties]
            buses = [bus for block in window for island in block.ports for bus in groups[island]]
            for a, b in covers(ties, buses):
                if len(self.tree.route(self.tree.island[a], self.tree.island[b])) == len(window):
                    yield a, b, self._phase_1(a, b, ties)

    def _length(self, start: int, hops: tuple[Hop, ...], end: int) -> float:
        stops = [start, *(bus for hop in hops for bus in (hop.start, hop.end)), end]
        gaps = sum(map(self.existing.distance, stops[::2], stops[1::2]))
        return gaps + sum(float(self.existing.weight[hop.row]) for hop in hops)
