"""The bounds that hold whichever circuit fails. docs/method.md has the proof.

An outage either leaves its island whole, and lengthens the ways across it, or splits it in two.
Either way the method of the intact grid applies again, to the few blocks that are affected.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.bounds.blocks import Block, BlockTree, ports_of
from lspc.bounds.existing import Existing
from lspc.bounds.graphs import pair_keys
from lspc.bounds.method import Gamma, PathBased
from lspc.bounds.records import SHORTEST_PATH, Way
from lspc.bounds.replacement import Replacements
from lspc.grid.bridges import Bridges
from lspc.grid.network import NO_OUTAGE

#: The number of the island that an outage splits off.
_SPLIT_OFF = -1


class Worst(NamedTuple):
    """The longest way after any outage, and the corridor that fails for it."""

    way: Way
    outage: int = NO_OUTAGE

    def rank(self) -> tuple[float, bool]:
        return self.way.length, self.way.exact


class AnyOutage:
    """A method's bounds as they are. No outage can break those that count every line of G."""

    def __init__(self, intact: Gamma) -> None:
        self._intact, self._existing, self.network = intact, intact.existing, intact.network

    @property
    def work(self) -> float:
        """What its searches of meshes have taken so far."""
        return sum(first - budget.left for first, budget in self._intact.budgets)

    def pair(self, a: int, b: int) -> Worst:
        return Worst(self._intact.pair(a, b))

    def corridors(self, rows: Ints) -> list[tuple[Worst, float]]:
        return [(Worst(way), unbuilt) for way, unbuilt in self._intact.corridors(rows)]

    def rests_on(self, pairs: Sequence[tuple[int, int]], among: Collection[int]) -> list[set[int]]:
        """For each pair, those of these edges that must stay if its bound is to hold."""
        return self._paths.lines_used([self._intact.crossed(*pair) for pair in pairs], among)

    @cached_property
    def _paths(self) -> Replacements:
        return Replacements(self._existing, np.zeros(len(self.network.ids), dtype=bool))


class EachOutage(AnyOutage):
    """The largest of a method's bounds over the intact grid and each outage."""

    _intact: PathBased

    def __init__(self, intact: PathBased) -> None:
        super().__init__(intact)
        network = self.network
        self._bridges = Bridges(network.size, network.tail, network.head, network.existing)
        self._replacements = Replacements(self._existing, network.fragile & ~self._bridges.marked)

    def pair(self, a: int, b: int) -> Worst:
        found, tree = [super().pair(a, b)], self._intact.tree
        if a == b or np.isnan(found[0].way.length):
            return found[0]
        blocks = tree.between(a, b)
        groups = tree.by_island([a, b, *ports_of(blocks)])
        self._replacements.prepare(groups.values())
        if not blocks:
            found.append(self._within(a, b))
        for island in self._stretched(groups) if blocks else ():
            way = self._with_worst_ways(island, tree).apart(a, b)
            found.append(Worst(way, self._outage_on(island, a, way, b)))
        buses = np.array([a, b, *ports_of(blocks)])
        for bridge in self._covered:
            within = buses[self.network.island[buses] == self._island_of(bridge)]
            if 0 < self._bridges.is_beyond(bridge, within).sum() < len(within):
                split = self._split(bridge, blocks, (a, b))
                found.append(Worst(self._method(self._existing, split).apart(a, b), bridge))
        return max(found, key=Worst.rank)

    def corridors(self, rows: Ints) -> list[tuple[Worst, float]]:
        found = dict(zip(rows.tolist(), super().corridors(rows), strict=True))
        for row, worst, unbuilt in (*self._islands_whole(found), *self._an_island_split(found)):
            known, most = found[row]
            found[row] = max(known, worst, key=Worst.rank), max(most, unbuilt)
        return list(found.values())

    def rests_on(self, pairs: Sequence[tuple[int, int]], among: Collection[int]) -> list[set[int]]:
        """The replacement paths, and the ways that are left once a bridge on them has failed."""
        network, groups = self.network, [self._intact.crossed(*pair) for pair in pairs]
        keys = pair_keys(network.tail[self._covered], network.head[self._covered], network.size)
        bridge_at = dict(zip(keys.tolist(), self._covered, strict=True))
        whole = self._replacements.lines_used(groups, {*among, *bridge_at})

        def crossed(bridge: int, a: int, b: int) -> list[list[int]]:
            tree = self._split(bridge, self._intact.tree.between(a, b), (a, b))
            return self._method(self._existing, tree).crossed(a, b)

        split = [
            [group for key in used & bridge_at.keys() for group in crossed(bridge_at[key], *pair)]
            for pair, used in zip(pairs, whole, strict=True)
        ]
        both = zip(whole, self._paths.lines_used(split, among), strict=True)
        return [{key for key in first | second if key in among} for first, second in both]

    def _islands_whole(self, wanted: Collection[int]) -> Iterator[tuple[int, Worst, float]]:
        """A path crosses an island once, so one search does for all the outages in it."""
        tail, head = self.network.tail.tolist(), self.network.head.tolist()
        blocks = [b for b in self._intact.tree.blocks if any(r in wanted for r in self._rows([b]))]
        ends = {row: (tail[row], head[row]) for row in self._inner.tolist() if row in wanted}
        groups = (ports for block in blocks for ports in block.ports.values())
        self._replacements.prepare([*ends.values(), *groups])
        for row, (a, b) in ends.items():
            worst = self._within(a, b)
            yield row, worst, worst.way.length
        for block in blocks:
            rows = self._rows([block])
            own = [row for row in rows if row in wanted]
            for island in self._stretched(block.ports):
                tree = BlockTree(self._existing, self._intact.tree.island, np.array(rows))
                ways = self._with_worst_ways(island, tree).ties(own)
                for row, (way, unbuilt) in zip(own, ways, strict=True):
                    outage = self._outage_on(island, tail[row], way, head[row])
                    yield row, Worst(way, outage), unbuilt

    def _an_island_split(self, wanted: Collection[int]) -> Iterator[tuple[int, Worst, float]]:
        """Bridges that part the ports alike, as those of a spur do, need just one search."""
        trees: dict[frozenset[tuple[int, int]], tuple[int, BlockTree]] = {}
        for bridge in self._covered:
            if not any(row in wanted for row in self._across(bridge, []).tolist()):
                continue
            tree = self._split(bridge, [], ())
            sides = frozenset((bus, tree.island[bus]) for ends in tree.parallel for bus in ends)
            trees.setdefault(sides, (bridge, tree))
        blocks = (block for _, tree in trees.values() for block in tree.blocks)
        self._existing.prepare(ports for block in blocks for ports in block.ports.values())
        for bridge, tree in trees.values():
            rows = [tie.row for ties in tree.parallel.values() for tie in ties if tie.row in wanted]
            ways = self._method(self._existing, tree).ties(rows)
            for row, (way, unbuilt) in zip(rows, ways, strict=True):
                yield row, Worst(way, bridge), unbuilt

    def _across(self, bridge: int, blocks: list[Block]) -> Ints:
        """The candidates that join the two sides of a failed bridge, and those of these blocks."""
        tails, heads = (self._bridges.is_beyond(bridge, end) for end in self._inner_ends)
        ports, owners = self._ports_by_island[self._island_of(bridge)]
        beyond = self._bridges.is_beyond(bridge, ports)
        parted = [
            self._intact.tree.blocks[at] for at in np.intersect1d(owners[beyond], owners[~beyond])
        ]
        rows = [*self._inner[tails != heads], *self._rows({*parted, *blocks})]
        return np.array(rows, dtype=np.int64)

    def _split(self, bridge: int, blocks: list[Block], buses: Sequence[int]) -> BlockTree:
        """Those candidates as ties, with the islands of their ends and of these buses."""
        network, bridges, rows = self.network, self._bridges, self._across(bridge, blocks)
        known = np.array([*network.tail[rows], *network.head[rows], *buses])
        islands = np.where(bridges.is_beyond(bridge, known), _SPLIT_OFF, network.island[known])
        island = dict(zip(known.tolist(), islands.tolist(), strict=True))
        return BlockTree(self._existing, island, rows)

    def _within(self, a: int, b: int) -> Worst:
        length, outage = self._replacements.worst(a, b)
        return Worst(Way(length, SHORTEST_PATH, True), outage)

    def _stretched(self, groups: dict[int, list[int]]) -> list[int]:
        """The islands in which an outage lengthens the way between two of these buses."""
        return [
            island
            for island, buses in groups.items()
            if any(self._replacements.worst(a, b)[1] != NO_OUTAGE for a in buses for b in buses)
        ]

    def _with_worst_ways(self, island: int, tree: BlockTree) -> PathBased:
        return self._method(_WorstIn(self._existing, self._replacements, island), tree)

    def _outage_on(self, island: int, start: int, way: Way, end: int) -> int:
        """The outage that lengthens a way's crossing of an island."""
        stops = [start, *(bus for hop in way.hops for bus in (hop.start, hop.end)), end]
        gaps = zip(stops[::2], stops[1::2], strict=True) if way.hops else ()
        inside = (gap for gap in gaps if self.network.island[gap[0]] == island)
        return max((self._replacements.worst(*gap)[1] for gap in inside), default=NO_OUTAGE)

    def _method(self, existing: Existing, tree: BlockTree) -> PathBased:
        method = type(self._intact)(existing, self._intact.work_limit, tree)
        method.budgets = self._intact.budgets
        return method

    def _rows(self, blocks: Iterable[Block]) -> list[int]:
        groups = (frozenset((tie.a, tie.b)) for block in blocks for tie in block.ties)
        return sorted(tie.row for ends in groups for tie in self._intact.tree.parallel[ends])

    def _island_of(self, bridge: int) -> int:
        return int(self.network.island[self.network.tail[bridge]])

    @cached_property
    def _covered(self) -> list[int]:
        """The bridges of G⁰ that may fail, and whose two sides some plan links again."""
        network = self.network
        in_g = Bridges(network.size, network.tail, network.head, network.existing + network.max_new)
        return list(np.flatnonzero(network.fragile & self._bridges.marked & ~in_g.marked).tolist())

    @cached_property
    def _inner(self) -> Ints:
        """The candidates within an island."""
        network, rows = self.network, self.network.candidates
        inner: Ints = rows[network.island[network.tail[rows]] == network.island[network.head[rows]]]
        return inner

    @cached_property
    def _inner_ends(self) -> tuple[Ints, Ints]:
        return self.network.tail[self._inner], self.network.head[self._inner]

    @cached_property
    def _ports_by_island(self) -> dict[int, Ints]:
        """Two rows for each: its ports, and the number of the block that each belongs to."""
        found: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for number, block in enumerate(self._intact.tree.blocks):
            for island, ports in block.ports.items():
                found[island] += [(port, number) for port in ports]
        arrays = {island: np.array(pairs).T for island, pairs in found.items()}
        return defaultdict(lambda: np.empty((2, 0), dtype=np.int64), arrays)


class _WorstIn(Existing):
    """The existing lines, with each way across one island as long as an outage can make it."""

    def __init__(self, existing: Existing, replacements: Replacements, island: int) -> None:
        vars(self).update(vars(existing))
        self._replacements, self._island = replacements, island

    def distance(self, a: int, b: int) -> float:
        if self.network.island[a] == self._island:
            return self._replacements.worst(a, b)[0]
        return super().distance(a, b)

    def among(self, starts: list[int], ends: list[int]) -> Floats:
        if self.network.island[starts[0]] == self._island:
            return np.array([[self.distance(a, b) for b in ends] for a in starts])
        return super().among(starts, ends)
