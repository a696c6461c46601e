"""The graph of islands, cut into its biconnected blocks.

A *tie* is a corridor between two islands, and a *port* is a bus at which one ends. Every path
between two islands passes through the same blocks, so each block can be searched alone.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from lspc.arrays import Ints
from lspc.bounds.existing import Existing
from lspc.bounds.records import Hop

#: The island of each bus, or at least of each port.
Islands = list[int] | dict[int, int]


class Tie(NamedTuple):
    """The heaviest corridor between ports ``a`` and ``b``: a plan may build that one alone."""

    a: int
    b: int
    weight: float
    row: int

    def hop(self, start: int) -> Hop:
        return Hop(self.row, start, self.b if start == self.a else self.a)


@dataclass(eq=False)
class Block:
    """Ties of which any two lie on a cycle of islands, or a single bridge."""

    ties: list[Tie]
    island: Islands

    @cached_property
    def ports(self) -> dict[int, list[int]]:
        """The ports of each of its islands."""
        return _by_island((port for tie in self.ties for port in (tie.a, tie.b)), self.island)

    @cached_property
    def has_cover(self) -> bool:
        """Whether Phase I applies to any pair across it. If not, Phase II cannot cross it."""
        return any(covers(self.ties, [port for ports in self.ports.values() for port in ports]))


class Step(NamedTuple):
    """A block, with the islands at which a path enters and leaves it."""

    block: Block
    entry: int
    exit: int


class _Place(NamedTuple):
    """Where an island or a block hangs in the tree. Its order is higher than its parent's."""

    order: int
    parent: int | Block
    root: int | Block


class BlockTree:
    """The block-cut tree of the given corridors, with each bus in the given island."""

    def __init__(self, existing: Existing, island: Islands, rows: Ints) -> None:
        self.island = island
        #: The corridors between each two ports, heaviest first.
        self.parallel = _grouped(existing, rows)
        self.blocks: list[Block] = []
        self.block_of: dict[Tie, Block] = {}

        between = defaultdict(list)
        for heaviest, *_ in self.parallel.values():
            between[frozenset((self.island[heaviest.a], self.island[heaviest.b]))].append(heaviest)
        ids = existing.network.ids
        for edges in nx.biconnected_component_edges(nx.Graph(map(tuple, between))):
            ties = [tie for edge in edges for tie in between[frozenset(edge)]]
            # In order of id, so that a search cut short does not depend on the order of the rows.
            self._add(Block(sorted(ties, key=lambda tie: ids[tie.row]), self.island))

    def tie(self, a: int, b: int) -> Tie | None:
        """The tie between two buses, if there is one."""
        group = self.parallel.get(frozenset((a, b)))
        return group[0] if group else None

    def by_island(self, buses: Iterable[int]) -> dict[int, list[int]]:
        """These buses, each once, grouped by island."""
        return _by_island(buses, self.island)

    def route(self, start: int, end: int) -> list[Step]:
        """The blocks between two islands of one component, in order."""
        rising: list[int | Block] = [start]
        falling: list[int | Block] = [end]
        while rising[-1] != falling[-1]:
            later = max(rising, falling, key=lambda nodes: self._places[nodes[-1]].order)
            later.append(self._places[later[-1]].parent)
        nodes = rising + falling[-2::-1]
        islands = [node for node in nodes if isinstance(node, int)]
        blocks = [node for node in nodes if isinstance(node, Block)]
        return list(map(Step, blocks, islands, islands[1:]))

    def between(self, a: int, b: int) -> list[Block]:
        """The blocks of the `route` between two linked buses."""
        return [step.block for step in self.route(self.island[a], self.island[b])]

    def spanning(self, buses: list[int]) -> dict[Block, list[int]]:
        """The blocks between these buses, each after the one that leads to it.

        Each comes with the island at which it is entered, and then those at which it is left.
        """
        firsts: dict[int | Block, int] = {}
        met: dict[Block, dict[int, None]] = {}
        for island in self.by_island(buses):
            if island not in self._places:
                continue
            first = firsts.setdefault(self._places[island].root, island)
            for step in self.route(first, island):
                met.setdefault(step.block, {step.entry: None})[step.exit] = None
        return {block: list(islands) for block, islands in met.items()}

    @cached_property
    def _places(self) -> dict[int | Block, _Place]:
        tree = nx.Graph((block, island) for block in self.blocks for island in block.ports)
        places: dict[int | Block, _Place] = {}
        for parent, child in nx.dfs_edges(tree):
            root = places.setdefault(parent, _Place(len(places), parent, parent)).root
            places[child] = _Place(len(places), parent, root)
        return places

    def _add(self, block: Block) -> None:
        self.blocks.append(block)
        self.block_of.update(dict.fromkeys(block.ties, block))


def covers(ties: list[Tie], buses: list[int]) -> Iterator[tuple[int, int]]:
    """The pairs that touch every tie. Where one port does it alone, with each of ``buses``."""
    for a in (ties[0].a, ties[0].b):
        others = dict.fromkeys(buses)
        for tie in ties:
            if a not in (tie.a, tie.b):
                others = {b: None for b in (tie.a, tie.b) if b in others}
        yield from ((a, b) for b in others)


def ports_of(blocks: list[Block]) -> list[int]:
    return [port for block in blocks for ports in block.ports.values() for port in ports]


def _by_island(buses: Iterable[int], island: Islands) -> dict[int, list[int]]:
    groups = defaultdict(list)
    for bus in dict.fromkeys(buses):
        groups[island[bus]].append(bus)
    return dict(groups)


def _grouped(existing: Existing, rows: Ints) -> dict[frozenset[int], list[Tie]]:
    network = existing.network
    columns = (network.tail[rows], network.head[rows], existing.weight[rows], rows)
    ties = map(Tie, *(column.tolist() for column in columns))
    groups = defaultdict(list)
    for tie in sorted(ties, key=lambda tie: (-tie.weight, network.ids[tie.row])):
        groups[frozenset((tie.a, tie.b))].append(tie)
    return dict(groups)
