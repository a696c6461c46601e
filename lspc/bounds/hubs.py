"""Hub labels: for each bus a few *hubs*, such that some shortest path of each pair passes one that
they share. docs/method.md says why the lists are right.

The order of the buses rests on which lines there are, and not on their weights. So a weight that
changes leaves alone each label whose distances stay as they were.
"""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from math import inf
from typing import NamedTuple

import numpy as np

from lspc.arrays import Ints
from lspc.bounds.existing import Existing
from lspc.grid import Network
from lspc.stopping import heed

#: How much a bus's level counts in the order, beside its degree. It keeps the tree low.
_PER_LEVEL = 0.5


class Label(NamedTuple):
    """Hubs go by their rank, which rises along the list. Distances are in ticks."""

    bus: int
    hubs: Ints
    distances: Ints


class Hierarchy:
    """The existing lines, contracted bus by bus. It serves any grid that has some of them."""

    def __init__(self, network: Network) -> None:
        rows, around = np.flatnonzero(network.existing), defaultdict[int, set[int]](set)
        for a, b in zip(network.tail[rows].tolist(), network.head[rows].tolist(), strict=True):
            around[a].add(b)
            around[b].add(a)
        #: In the order of contraction: each bus, with the neighbours that it had by then.
        self._above = dict(_contracted(dict(around)))
        self._rank = {bus: rank for rank, bus in enumerate(reversed(self._above))}
        self._children, self._depth = defaultdict[int, list[int]](list), {-1: -1}
        for bus in self._rank:
            parent = max(self._above[bus], key=self._rank.__getitem__, default=-1)
            self._children[parent].append(bus)
            self._depth[bus] = self._depth[parent] + 1

    def labels(self, existing: Existing) -> Iterator[Label]:
        """Of each bus that has an existing line. Its hubs are among its ancestors in the tree."""
        shortcuts, height = self._shortcuts(existing), max(self._depth.values()) + 1
        # Among the ancestors of the present bus, by depth: their distances, and who has which hub.
        apart, lacks = np.zeros((height, height)), np.ones((height, height), dtype=bool)
        ranks, waiting = np.zeros(height, dtype=np.int64), self._children[-1].copy()
        while waiting:
            heed()
            waiting += self._children[bus := waiting.pop()]
            depth, up = self._depth[bus], [self._depth[other] for other in shortcuts[bus]]
            ways = apart[up, :depth] + np.array([*shortcuts[bus].values()])[:, None]
            apart[depth, :depth] = apart[:depth, depth] = least = ways.min(axis=0, initial=inf)
            passes_higher = ((ways == least) & lacks[up, :depth]).any(axis=0)
            lacks[depth, :depth] = passes_higher | (least == inf)
            lacks[depth, depth], ranks[depth] = False, self._rank[bus]
            hubs = np.flatnonzero(~lacks[depth, : depth + 1])
            yield Label(bus, ranks[hubs], apart[depth, hubs].astype(np.int64))

    def _shortcuts(self, existing: Existing) -> dict[int, dict[int, float]]:
        """From each bus to those above it, the shortest way through buses below it."""
        weight = {bus: dict.fromkeys(above, inf) for bus, above in self._above.items()}
        for a, b, ticks in zip(*(column.tolist() for column in existing.edges), strict=True):
            a, b = (a, b) if b in weight[a] else (b, a)
            weight[a][b] = ticks
        for own in weight.values():
            in_order = sorted(own, key=self._rank.__getitem__)
            for at, a in enumerate(in_order):
                theirs, there = weight[a], own[a]
                for b in in_order[:at]:
                    theirs[b] = min(theirs[b], there + own[b])
        return weight


def _contracted(around: dict[int, set[int]]) -> Iterator[tuple[int, set[int]]]:
    """Always the bus with the fewest neighbours, which then become each other's."""
    level = dict.fromkeys(around, 0)

    def urgency(bus: int) -> tuple[float, int]:
        return len(around[bus]) + _PER_LEVEL * level[bus], bus

    heapify(queue := list(map(urgency, around)))
    while queue:
        if (bus := (first := heappop(queue))[1]) not in around or first != urgency(bus):
            continue
        yield bus, (above := around.pop(bus))
        for other in above:
            around[other] |= above
            around[other] -= {other, bus}
            level[other] = max(level[other], level[bus] + 1)
            heappush(queue, urgency(other))
