"""Which blocks may be averaged, period by period, where storage ties their periods together.

A block's least cost is convex in its demand, limits and inflow, as an hour's is. So the mean of
several costs no more than they do, if their durations and prices are equal and their hours in
proportion.
"""

from collections import defaultdict

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.grid.blocks import Timeline
from lspc.grid.grouping import Groups
from lspc.grid.means import Means

_DIGITS = 12


class BlockGroups(Groups):
    """A group has one period of each of a *set* of blocks. A cluster is a run of blocks in time."""

    can_follow = False

    def __init__(
        self, means: Means, among: slice, weight: Floats, clusters: int, timeline: Timeline
    ) -> None:
        self._means, self.among, self._weight, self._is_banded = means, among, weight[among], False
        self._periods = own = timeline.at(among)
        self._spans = spans = own.spans
        self._run = np.arange(len(spans)) * min(clusters, len(spans)) // len(spans)
        shapes = np.column_stack([own.duration, own.shares.round(_DIGITS), means.prices[among]])
        alike = defaultdict(list)
        for block, span in enumerate(spans):
            alike[self._run[block], shapes[span].tobytes()].append(block)
        self._sets = list(map(np.array, alike.values()))
        self._number()

    @property
    def timeline(self) -> Timeline:
        return self._timeline

    def grow(self, count: int) -> None:
        """Halve the set that spreads most, until there are so many groups or each is a period."""
        sets, size = self._sets.copy(), len(self)
        halves = list(map(self._halves, sets))
        while size < min(count, len(self.group)):
            at = max(range(len(sets)), key=lambda at: halves[at][0])
            _, parts = halves.pop(at)
            span = self._spans[sets.pop(at)[0]]
            sets, size = sets + parts, size + span.stop - span.start
            halves += map(self._halves, parts)
        self._sets = sets
        self._number()

    def _halves(self, blocks: Ints) -> tuple[float, list[Ints]]:
        """How far they spread, and their two sides along the axis on which they spread most."""
        if len(blocks) == 1:
            return -1, []
        table, spans = self._means.table[self.among], [self._spans[at] for at in blocks]
        places = np.array([table[span].ravel() for span in spans])
        places -= places.mean(axis=0)
        reach = np.linalg.eigh(places @ places.T)[1][:, -1]
        order, cut = np.argsort(reach), np.clip((reach < 0).sum(), 1, len(blocks) - 1)
        weights = np.array([self._weight[span].sum() for span in spans])
        return float(weights @ np.linalg.norm(places, axis=1)), np.split(blocks[order], [cut])

    def _number(self) -> None:
        firsts = [self._spans[blocks[0]] for blocks in self._sets]
        sizes = [span.stop - span.start for span in firsts]
        self.group = np.empty(len(self._weight), dtype=np.int64)
        for blocks, end, size in zip(self._sets, np.cumsum(sizes), sizes, strict=True):
            for block in blocks:
                self.group[self._spans[block]] = np.arange(end - size, end)
        self.cluster = np.repeat([self._run[blocks[0]] for blocks in self._sets], sizes)
        timeline = self._periods.at(np.r_[tuple(firsts)])
        self._timeline = timeline._replace(block=np.repeat(np.arange(len(sizes)), sizes))
