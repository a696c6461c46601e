"""Shortest distances for many pairs, in time that grows with how far apart they are.

scipy's Dijkstra costs as much as the whole graph for each source, and a search in Python is slow
for each step. The ends of a candidate are usually close, so here thousands of searches spread from
both ends in step, as arrays. The few that spread far are left to scipy.
"""

from math import inf
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lspc.arrays import Floats, Ints
from lspc.bounds.graphs import distance_table, pair_keys

_PAIRS_AT_ONCE = 2500
# Once the searches from one bus have tried this share of all edges, scipy is the better bet.
MOST_SHARE = 0.1
# How much of the gap between its two fronts a pair closes in one round. A short stride takes more
# rounds, and a long one visits more buses twice.
_STRIDE = 0.6
# A first guess at how many buses the searches of one pair visit.
_BUSES_PER_PAIR = 150
_SCRAMBLE = 0x5851F42D4C957F2D  # any large odd number


def pair_distances(graph: csr_array, starts: Ints, ends: Ints) -> Floats:
    """The distance from each start to the end that goes with it, in a symmetric graph."""
    found, order = np.zeros(len(starts)), np.argsort(starts)
    allowance = np.full(graph.shape[0], MOST_SHARE * graph.nnz)
    for batch in batches(order):
        found[batch] = meet(graph, starts[batch], ends[batch], allowance)
    for batch in batches(order[allowance[starts[order]] < 0]):
        sources, row = np.unique(starts[batch], return_inverse=True)
        targets, column = np.unique(ends[batch], return_inverse=True)
        found[batch] = distance_table(graph, sources, targets)[row, column]
    return found


def batches(pairs: Ints) -> list[Ints]:
    return [pairs[at : at + _PAIRS_AT_ONCE] for at in range(0, len(pairs), _PAIRS_AT_ONCE)]


class Front(NamedTuple):
    """The buses that searches have found a shorter way to, and have not gone on from."""

    search: Ints
    bus: Ints
    previous: Ints
    length: Floats

    def at(self, places: Ints) -> "Front":
        search, bus, previous, length = self
        return Front(search[places], bus[places], previous[places], length[places])


class Changed(NamedTuple):
    """For each pair, one edge that has another weight in its searches, by its `pair_keys`."""

    edge: Ints
    weight: Floats


def meet(
    graph: csr_array,
    starts: Ints,
    ends: Ints,
    allowance: Floats,
    changed: Changed | None = None,
    trail: list[Front] | None = None,
) -> Floats:
    """Search from both ends of each pair, until they meet or its start's allowance is spent.

    Search 2k spreads from start k and search 2k + 1 from end k. ``trail`` gets each step that was
    the shortest yet to its bus.
    """
    count, size = len(starts), graph.shape[0]
    best = np.full(count, inf)
    labels = _Labels(_BUSES_PER_PAIR * count)

    def record(found: Front) -> Front:
        keys = (found.search >> 1) * size + found.bus
        shorter, from_other_end = labels.lower(keys, found.search & 1, found.length)
        found = found.at(shorter)
        np.minimum.at(best, found.search >> 1, found.length + from_other_end)
        if trail is not None:
            trail.append(found)
        return found

    roots = np.column_stack([starts, ends]).ravel()
    front = record(Front(np.arange(2 * count), roots, roots, np.zeros(2 * count)))
    while len(front.bus):
        soon, limit = _horizons(front, np.where(allowance[starts] < 0, -inf, best))
        useful, due = front.length < limit[front.search], front.length <= soon[front.search]
        later = front.at(np.flatnonzero(useful & ~due))
        beyond = _step(graph, front.at(np.flatnonzero(useful & due)), limit, changed)
        np.subtract.at(allowance, starts[beyond.search >> 1], 1.0)
        front = Front._make(map(np.concatenate, zip(later, record(beyond), strict=True)))
    return best


def _horizons(front: Front, best: Floats) -> tuple[Floats, Floats]:
    """For each search: how far it goes in this round, and from where it can beat no best path."""
    nearest = np.full(2 * len(best), inf)
    np.minimum.at(nearest, front.search, front.length)
    sizes = np.bincount(front.search, minlength=len(nearest)).reshape(-1, 2)
    with np.errstate(invalid="ignore"):  # ∞ − ∞ is a search with no path left, and NaN ends it
        gap = np.repeat(best - nearest[::2] - nearest[1::2], 2)
        # The side with the smaller front takes the larger share.
        share = (sizes[:, ::-1] / sizes.sum(axis=1, keepdims=True)).ravel()
        return nearest + _STRIDE * share * gap, nearest + gap


def _step(graph: csr_array, front: Front, limit: Floats, changed: Changed | None) -> Front:
    """Follow each edge from the front, unless it leads back or past its search's limit."""
    first = graph.indptr[front.bus]
    degree = graph.indptr[front.bus + 1] - first
    origin = np.repeat(np.arange(len(degree)), degree)
    edge = np.arange(len(origin)) + (first - np.cumsum(degree) + degree)[origin]
    bus, length = graph.indices[edge], front.length[origin] + graph.data[edge]
    if changed:
        pair = front.search[origin] >> 1
        hit = pair_keys(front.bus[origin], bus, graph.shape[0]) == changed.edge[pair]
        length[hit] = front.length[origin[hit]] + changed.weight[pair[hit]]
    kept = np.flatnonzero((bus != front.previous[origin]) & (length < limit[front.search][origin]))
    origin = origin[kept]
    return Front(front.search[origin], bus[kept], front.bus[origin], length[kept])


class _Labels:
    """A hash table, with linear probing, from a key to the least length on each of two sides.

    A slot is three cells in a row, the key and its lengths, so that it costs one miss of the cache.
    """

    def __init__(self, expected: int) -> None:
        self.cells = np.empty(0)
        self._grow(expected)

    def lower(self, keys: Ints, side: Ints, length: Floats) -> tuple[Ints, Floats]:
        """Record these lengths. Return which are new least ones, and the other side's for each."""
        if 2 * (self.used + len(keys)) > len(self.cells) // 3:
            self._grow(self.used + len(keys))
        cells, slot = self.cells, self._slots(keys)
        cell = slot + 1 + side
        shorter = np.flatnonzero(length < cells[cell])
        cell, length = cell[shorter], length[shorter]
        np.minimum.at(cells, cell, length)
        least = np.flatnonzero(length == cells[cell])
        # Of equal lengths for one cell only one may go on, or a regular mesh would multiply them.
        # Each signs its cell, and the last to sign is the one.
        cell, length, shorter = cell[least], length[least], shorter[least]
        cells[cell] = shorter
        shorter = shorter[cells[cell] == shorter]
        cells[cell] = length
        self.used += len(shorter)
        return shorter, cells[(slot + 2 - side)[shorter]]

    def _slots(self, keys: Ints) -> Ints:
        """The cell of each key. A new one takes the first empty slot."""
        cells = self.cells
        slots: Ints = 3 * ((keys * _SCRAMBLE >> 32) & (len(cells) // 3 - 1))
        astray, tried, wanted = np.arange(len(keys)), slots, keys.astype(float)
        while len(astray):
            held = cells[tried]
            cells[tried] = np.where(held == inf, wanted, held)
            lost = np.flatnonzero(cells[tried] != wanted)
            astray, tried, wanted = astray[lost], (tried[lost] + 3) % len(cells), wanted[lost]
            slots[astray] = tried
        return slots

    def _grow(self, needed: int) -> None:
        kept = self.cells.reshape(-1, 3)[np.flatnonzero(self.cells[::3] != inf)]
        self.cells = np.full(3 << (3 * needed).bit_length(), inf)
        slots = self._slots(kept[:, 0].astype(np.int64))
        self.cells[slots + 1], self.cells[slots + 2] = kept[:, 1], kept[:, 2]
        self.used = len(kept)
