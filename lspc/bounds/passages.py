"""The longest ways between islands, from port to port, for chaining hub labels together.

The tree of blocks hangs from the largest island of each component. An island knows its way to each
island of a block above it. So of any two, one knows an island that is at or above the other.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats
from lspc.bounds.blocks import Block
from lspc.bounds.longest import Exact
from lspc.bounds.matrix import max_plus

#: The rules, as ``queries/pair.cypher`` numbers them. A way has the highest of its blocks'.
_BRIDGE, _MESH, _UNPROVEN = 1, 2, 3


class Passage(NamedTuple):
    """From each exit of one island to each of these ports of another, by a tie at both ends."""

    entries: list[int]
    lengths: Floats
    rule: int


class Island(NamedTuple):
    #: Itself, and each island above it.
    chain: list[int]
    #: Its ports in the block above it.
    exits: list[int]
    passages: dict[int, Passage]


def islands_of(method: Exact) -> dict[int, Island]:
    """By their numbers in the network."""
    sizes, found = np.bincount(method.network.island), dict[int, Island]()
    blocks: list[list[Block]] = [[] for _ in sizes]
    for block in method.tree.blocks:
        for island in block.ports:
            blocks[island].append(block)
    method.meshes(block for block in method.tree.blocks if len(block.ports) > 2)
    for root in np.argsort(-sizes, kind="stable").tolist():
        waiting = [root] * (root not in found)
        found.setdefault(root, Island([root], [], {}))
        while waiting:
            parent = found[number := waiting.pop()]
            for block in blocks[number]:
                below = dict(_below(method, block, parent))
                found |= below
                waiting += below
                for island in below:
                    blocks[island].remove(block)
    return found


def _below(method: Exact, block: Block, parent: Island) -> Iterator[tuple[int, Island]]:
    """The other islands of a block that hangs from this one."""
    ports = [port for own in block.ports.values() for port in own]
    place = {port: at for at, port in enumerate(ports)}
    inside, top = method.inside(block, ports), parent.chain[0]
    rule = _UNPROVEN if block in method.loose_blocks else _MESH if block.ties[1:] else _BRIDGE
    method.existing.prepare([block.ports[top] + parent.exits] * bool(parent.exits))
    across = [[method.existing.distance(a, b) for b in parent.exits] for a in block.ports[top]]
    for island, exits in block.ports.items():
        if island == top:
            continue
        rows = inside[[place[port] for port in exits]]
        passages = {
            other: Passage(entries, rows[:, [place[port] for port in entries]], rule)
            for other, entries in block.ports.items()
            if other != island
        }
        leaving = max_plus(passages[top].lengths, np.array(across))
        for other, (entries, lengths, later) in parent.passages.items():
            passages[other] = Passage(entries, max_plus(leaving, lengths), max(rule, later))
        yield island, Island([island, *parent.chain], exits, passages)
