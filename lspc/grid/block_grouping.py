"""Which blocks may be averaged, period by period, where storage ties their periods together.

A block's least cost is convex in its demand, limits and inflow, as an hour's is. So the mean of
several costs no more than they do, if their durations and prices are equal and their hours in
proportion. A long block is first cut into pieces that may begin at any level, which costs no more.
"""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.blocks import Timeline
from lspc.grid.grouping import Groups
from lspc.grid.means import Means

_DIGITS = 12
#: The periods in a piece, and the most in a block that is left whole.
PIECE, LONGEST = 168, 1000


class BlockGroups(Groups):
    """A group has one period of each of a *set* of blocks.

    Sets are halved in one fixed order, and the clusters are those of one step on that way. So there
    may also be fewer sets than clusters, and then each bounds the sum of several.
    """

    can_follow = False

    def __init__(
        self, means: Means, among: slice, weight: Floats, clusters: int, timeline: Timeline
    ) -> None:
        self._means, self.among, self._weight, self._is_banded = means, among, weight[among], False
        self._whole = timeline.at(among)
        self._periods = own = self._whole.in_pieces(PIECE, LONGEST)
        self._spans = spans = own.spans
        shapes = np.column_stack(
            [own.duration, own.shares.round(_DIGITS), own.is_open, means.prices[among]]
        )
        alike = defaultdict(list)
        for block, span in enumerate(spans):
            alike[shapes[span].tobytes()].append(block)
        self._widest = list(map(np.array, alike.values()))
        sets = self._halved(lambda sets: len(sets) >= clusters)
        #: That of each block.
        self._cluster = np.empty(len(spans), dtype=np.int64)
        for at, blocks in enumerate(sets):
            self._cluster[blocks] = at * min(clusters, len(sets)) // len(sets)
        self._number(sets)

    @property
    def timeline(self) -> Timeline:
        return self._timeline

    @property
    def are_exact(self) -> bool:
        return super().are_exact and not self._timeline.is_open.any()

    def cuts(self) -> tuple[Bools, Bools]:
        clusters = np.arange(self._cluster.max() + 1)
        if self._timeline is self._whole:
            return np.ones((1, len(self)), dtype=bool), np.ones((1, len(clusters)), dtype=bool)
        of_sets = np.array([np.isin(clusters, self._cluster[blocks]) for blocks in self._sets])
        covered, cut = np.unique(of_sets, axis=0, return_inverse=True)
        return self._timeline.spread(cut.ravel()) == np.arange(len(covered))[:, None], covered

    def grow(self, count: int) -> None:
        """To so many groups, or one for each period. Twice that many join the pieces again.

        The first call may also take some away.
        """
        if count >= 2 * len(self.group) and self._periods.is_open.any():
            self._number([np.array([block]) for block in range(len(self._spans))])
            self._timeline = self._whole
            return
        sizes = np.diff(self._periods.ends)
        self._number(self._halved(lambda sets: sum(sizes[own[0]] for own in sets) >= count))

    def _halved(self, are_enough: Callable[[list[Ints]], bool]) -> list[Ints]:
        """Always the set that spreads most."""
        sets = self._widest.copy()
        halves = list(map(self._halves, sets))
        while len(sets) < len(self._spans) and not are_enough(sets):
            at = max(range(len(sets)), key=lambda at: halves[at][0])
            parts, _ = halves.pop(at)[1], sets.pop(at)
            sets += parts
            halves += map(self._halves, parts)
        return sets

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

    def _number(self, sets: list[Ints]) -> None:
        self._sets = sets
        firsts = [self._spans[blocks[0]] for blocks in self._sets]
        sizes = [span.stop - span.start for span in firsts]
        self.group = np.empty(len(self._weight), dtype=np.int64)
        for blocks, end, size in zip(self._sets, np.cumsum(sizes), sizes, strict=True):
            for block in blocks:
                self.group[self._spans[block]] = np.arange(end - size, end)
        self.cluster = np.repeat([self._cluster[blocks[0]] for blocks in self._sets], sizes)
        timeline = self._periods.at(np.r_[tuple(firsts)])
        self._timeline = timeline._replace(block=np.repeat(np.arange(len(sizes)), sizes))
