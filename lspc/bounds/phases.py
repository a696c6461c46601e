"""The paper's algorithm: shortest path, Phase I, then Phase II until nothing changes, else γ.

docs/method.md proves the two facts that make it quick. Phase I applies just when every tie in the
blocks between two buses ends at one of them, and Phase II needs no intermediaries but their ports.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise
from math import inf

import networkx as nx

from lspc.bounds.blocks import Block, Tie
from lspc.bounds.method import PathBased
from lspc.bounds.records import GAMMA, SHORTEST_PATH, VIA, Hop, Way


class Phases(PathBased):
    """The method ``lspc``."""

    def _ties(self, rows: list[int]) -> list[tuple[Way, float]]:
        useful = [block for block in self.tree.blocks if has_cover(block)]
        self.existing.prepare(ports for block in useful for ports in block.ports.values())
        return super()._ties(rows)

    def _apart(self, a: int, b: int) -> Way:
        island = self.tree.island
        blocks = [step.block for step in self.tree.route(island[a], island[b])]
        if not all(map(has_cover, blocks)):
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
        for start, end, way in self._first_bounds(blocks, groups):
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

    def _first_bounds(
        self, blocks: list[Block], groups: dict[int, list[int]]
    ) -> Iterator[tuple[int, int, Way]]:
        """The shortest-path and Phase I bounds among the buses of these groups."""
        self.existing.prepare(groups.values())
        for group in groups.values():
            for a, b in combinations(group, 2):
                yield a, b, Way(self.existing.distance(a, b), SHORTEST_PATH, True)
        for window in [*([block] for block in blocks), *map(list, pairwise(blocks))]:
            ties = [tie for block in window for tie in block.ties]
            buses = [bus for block in window for island in block.ports for bus in groups[island]]
            for a, b in covers(ties, buses):
                if len(self.tree.route(self.tree.island[a], self.tree.island[b])) == len(window):
                    yield a, b, self._phase_1(a, b, ties)

    def _length(self, start: int, hops: tuple[Hop, ...], end: int) -> float:
        stops = [start, *(bus for hop in hops for bus in (hop.start, hop.end)), end]
        gaps = sum(map(self.existing.distance, stops[::2], stops[1::2]))
        return gaps + sum(float(self.existing.weight[hop.row]) for hop in hops)


def covers(ties: list[Tie], buses: list[int]) -> Iterator[tuple[int, int]]:
    """The pairs that touch every tie. Where one port does it alone, with each of ``buses``."""
    for a in (ties[0].a, ties[0].b):
        others = dict.fromkeys(buses)
        for tie in ties:
            if a not in (tie.a, tie.b):
                others = {b: None for b in (tie.a, tie.b) if b in others}
        yield from ((a, b) for b in others)


def has_cover(block: Block) -> bool:
    """Whether Phase I applies to any pair across a block. If not, Phase II cannot cross it."""
    return any(covers(block.ties, [port for ports in block.ports.values() for port in ports]))
