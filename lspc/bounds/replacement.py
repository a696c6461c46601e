"""Replacement paths: how far apart one outage can push two buses, if it leaves their island whole.

Only a line of the shortest path can matter. And once one outage has been tried, no line off the
path that replaces it can do worse. So a pair takes a few searches, not one for each line.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from math import inf

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.bounds.distances import MOST_SHARE, Changed, Front, batches, meet
from lspc.bounds.existing import Existing
from lspc.bounds.graphs import lightest, pair_keys, reweighted, shortest_path
from lspc.grid.network import NO_OUTAGE


class Replacements:
    """The worst of the outages of the ``failing`` corridors, in ticks."""

    def __init__(self, existing: Existing, failing: Bools) -> None:
        network, rows = existing.network, existing.rows
        self._existing, self._size = existing, network.size
        #: For each of the lightest lines, the weight between its ends once it has failed.
        self._after = np.where(failing[rows], inf, existing.weight[rows])
        others = np.setdiff1d(np.flatnonzero(network.existing), rows, assume_unique=True)
        if len(others):
            a, b, weight = network.tail[others], network.head[others], existing.weight[others]
            spare = lightest(a, b, weight, self._size)
            lines = existing.lines(pair_keys(a[spare], b[spare], self._size))
            self._after[lines] = np.minimum(self._after[lines], weight[spare])
        self._matters = self._after > existing.weight[rows]
        self._known: dict[tuple[int, int], tuple[float, int]] = {}
        #: Each step of each path that was found: its two buses, and the key of its edge.
        self._steps: list[Ints] = [np.empty((3, 0), dtype=np.int64)]

    def prepare(self, groups: Iterable[Sequence[int]]) -> None:
        """Find the `worst` for each two buses of each group: far quicker all at once."""
        pairs = {(a, b) for group in groups for a in group for b in group if a < b}
        new = sorted(pair for pair in pairs if pair not in self._known)
        for batch in batches(np.array(new)):
            found = (part.tolist() for part in self._search(*batch.T))
            keys = map(tuple, batch.tolist())
            self._known.update(zip(keys, zip(*found, strict=True), strict=True))

    def worst(self, a: int, b: int) -> tuple[float, int]:
        """The distance, and the corridor whose outage gives it, if any makes it longer."""
        return (0.0, NO_OUTAGE) if a == b else self._known[(a, b) if a < b else (b, a)]

    def lines_used(self, groups: list[list[list[int]]], among: Collection[int]) -> list[set[int]]:
        """For each list of groups: which of these edges lie on the paths behind its distances."""
        self.prepare(group for own in groups for group in own)
        steps, used = np.hstack(self._steps), defaultdict(set)
        for a, b, edge in steps[:, np.isin(steps[2], list(among))].T.tolist():
            used[a, b].add(edge)
        return [
            {edge for group in own for a in group for b in group for edge in used.get((a, b), ())}
            for own in groups
        ]

    def _search(self, starts: Ints, ends: Ints) -> tuple[Floats, Ints]:
        existing, square = self._existing, self._size**2
        intact = Changed(np.full(len(starts), -1), np.zeros(len(starts)))
        worst, pair, edge = self._paths(starts, ends, intact)
        outage, matters = np.full(len(starts), NO_OUTAGE), self._matters[existing.lines(edge)]
        pair, edge = pair[matters], edge[matters]
        while len(pair):
            tried, first, count = np.unique(pair, return_index=True, return_counts=True)
            lines = existing.lines(edge[middle := first + count // 2])
            changed = Changed(edge[middle], self._after[lines])
            length, owner, used = self._paths(starts[tried], ends[tried], changed)
            longer = length > worst[tried]
            worst[tried[longer]] = length[longer]
            outage[tried[longer]] = existing.rows[lines[longer]]
            still = np.isin(pair * square + edge, tried[owner] * square + used)
            still[middle] = False
            pair, edge = pair[still], edge[still]
        return worst, outage

    def _paths(self, starts: Ints, ends: Ints, changed: Changed) -> tuple[Floats, Ints, Ints]:
        """Each pair's distance. Then for each edge of their paths, in order: its pair, and key."""
        graph, size = self._existing.graph, self._size
        allowance = MOST_SHARE * graph.nnz * np.bincount(starts, minlength=size)
        trail: list[Front] = []
        length = meet(graph, starts, ends, allowance, changed, trail)
        is_far = allowance[starts] < 0
        steps = _retraced(Front(*map(np.concatenate, zip(*trail, strict=True))), ~is_far, size)
        for pair in np.flatnonzero(is_far).tolist():
            a, b = divmod(max(int(changed.edge[pair]), 0), size)
            own = reweighted(graph, a, b, changed.weight[pair])
            length[pair], buses = shortest_path(own, starts[pair], ends[pair])
            edges = pair_keys(buses[:-1], buses[1:], size)
            steps.append(np.array([np.full(len(edges), pair), np.arange(len(edges)), edges]))
        owner, place, edge = np.hstack([np.empty((3, 0), dtype=np.int64), *steps])
        self._steps.append(np.array([starts[owner], ends[owner], edge]))
        order = np.lexsort((place, owner))
        return length, owner[order], edge[order]


def _retraced(trail: Front, wanted: Bools, size: int) -> list[Ints]:
    """Walk back both ways from where the searches of each pair met.

    Gives columns of a pair, a place along its path, and the key of the edge there.
    """
    trail = trail.at(np.flatnonzero(wanted[trail.search >> 1])[::-1])
    # The last step to a bus was the shortest, and the two sides of a bus end up side by side.
    keys, last = np.unique(
        2 * ((trail.search >> 1) * size + trail.bus) + (trail.search & 1), return_index=True
    )
    trail = trail.at(last)
    met = np.flatnonzero(keys[:-1] >> 1 == keys[1:] >> 1)
    met = met[np.argsort(trail.length[met] + trail.length[met + 1], kind="stable")]
    met = met[np.unique(trail.search[met], return_index=True)[1]]
    at, steps = np.append(met, met + 1), list[Ints]()
    while len(at := at[trail.bus[at] != trail.previous[at]]):
        search, bus, previous, _ = trail.at(at)
        place = np.where(search & 1, len(steps), -1 - len(steps))
        steps.append(np.array([search >> 1, place, pair_keys(bus, previous, size)]))
        at = np.searchsorted(keys, keys[at] + 2 * (previous - bus))
    return steps
