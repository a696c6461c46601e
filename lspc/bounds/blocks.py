"""The graph of islands, cut into its biconnected blocks.

A *tie* is a corridor between two islands, and a *port* is a bus at which one ends. Every path
between two islands passes through the same blocks, so each block can be searched alone.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import networkx as nx

from lspc.bounds.existing import Existing
from lspc.bounds.records import Hop
from lspc.grid.arrays import Ints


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
    island: list[int]

    @cached_property
    def ports(self) -> dict[int, list[int]]:
        """The ports of each of its islands."""
        return _by_island((port for tie in self.ties for port in (tie.a, tie.b)), self.island)


class Step(NamedTuple):
    """A block, with the islands at which a path enters and leaves it."""

    block: Block
    entry: int
    exit: int


class BlockTree:
    """The block-cut tree of the given corridors, with each bus in the given island."""

    def __init__(self, existing: Existing, island: Ints, rows: Ints) -> None:
        self.island: list[int] = island.tolist()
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
        rising, falling = self._to_root(start), self._to_root(end)
        while len(rising) > 1 and len(falling) > 1 and rising[-2] == falling[-2]:
            del rising[-1], falling[-1]
        nodes = rising + falling[-2::-1]
        islands = [node for node in nodes if isinstance(node, int)]
        blocks = [node for node in nodes if isinstance(node, Block)]
        return list(map(Step, blocks, islands, islands[1:]))

    def spanning(self, buses: list[int]) -> dict[Block, list[int]]:
        """The blocks between these buses, each after the one that leads to it.

        Each comes with the island at which it is entered, and then those at which it is left.
        """
        roots: dict[int | Block, int] = {}
        met: dict[Block, dict[int, None]] = {}
        for island in self.by_island(buses):
            root = roots.setdefault(self._to_root(island)[-1], island)
            for step in self.route(root, island):
                met.setdefault(step.block, {step.entry: None})[step.exit] = None
        return {block: list(islands) for block, islands in met.items()}

    @cached_property
    def _parent(self) -> dict[int | Block, int | Block]:
        tree = nx.Graph((block, island) for block in self.blocks for island in block.ports)
        return {child: parent for parent, child in nx.dfs_edges(tree)}

    def _add(self, block: Block) -> None:
        self.blocks.append(block)
        self.block_of.update(dict.fromkeys(block.ties, block))

    def _to_root(self, island: int) -> list[int | Block]:
        nodes: list[int | Block] = [island]
        while nodes[-1] in self._parent:
            nodes.append(self._parent[nodes[-1]])
        return nodes


def _by_island(buses: Iterable[int], island: list[int]) -> dict[int, list[int]]:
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
