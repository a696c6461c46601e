"""Shortest distances for many pairs, in time that grows with how far apart they are.

scipy's Dijkstra costs as much as the whole graph for each source, and a search in Python is slow
for each step. The ends of a candidate are usually close, so here thousands of searches spread from
both ends in step, as arrays. The few that spread far are left to scipy.
"""

from math import inf

import numpy as np
from scipy.sparse import csr_array

from lspc.bounds.graphs import distance_table
from lspc.grid.arrays import Bools, Floats, Ints

_PAIRS_AT_ONCE = 1024
# Once the searches from one bus have tried this share of all edges, scipy is the better bet.
_MOST_SHARE = 0.1
# How far into the gap between its two fronts a search moves in one round. A short stride takes
# more rounds, and a long one visits more buses twice.
_STRIDE = 0.3
_EMPTY = -1
_SCRAMBLE = 0x5851F42D4C957F2D  # any large odd number


def pair_distances(graph: csr_array, starts: Ints, ends: Ints) -> Floats:
    """The distance from each start to the end that goes with it, in a symmetric graph."""
    found = np.zeros(len(starts))
    allowance = np.full(graph.shape[0], _MOST_SHARE * graph.nnz)
    for at in range(0, len(starts), _PAIRS_AT_ONCE):
        batch = slice(at, at + _PAIRS_AT_ONCE)
        found[batch] = _meet(graph, starts[batch], ends[batch], allowance)
    far = np.flatnonzero(allowance[starts] < 0)
    for batch in np.array_split(far[np.argsort(starts[far])], len(far) // _PAIRS_AT_ONCE + 1):
        sources, row = np.unique(starts[batch], return_inverse=True)
        targets, column = np.unique(ends[batch], return_inverse=True)
        found[batch] = distance_table(graph, sources, targets)[row, column]
    return found


def _meet(graph: csr_array, starts: Ints, ends: Ints, allowance: Floats) -> Floats:
    """Search from both ends of each pair, until they meet or its start's allowance is spent.

    Search 2k spreads from start k and search 2k + 1 from end k. The front holds each bus that a
    search has found a shorter way to, and has not gone on from.
    """
    count, size = len(starts), graph.shape[0]
    best = np.full(count, inf)
    labels = _Labels()

    def reach(search: Ints, bus: Ints, length: Floats) -> tuple[Ints, Ints, Floats]:
        shorter, from_other_end = labels.lower((search >> 1) * size + bus, search & 1, length)
        search, length = search[shorter], length[shorter]
        np.minimum.at(best, search >> 1, length + from_other_end)
        return search, bus[shorter], length

    front = reach(
        np.arange(2 * count), np.column_stack([starts, ends]).ravel(), np.zeros(2 * count)
    )
    while len(front[0]):
        search, bus, length = front
        now, later = _due(search, length, np.where(allowance[starts] < 0, -inf, best))
        origin, edge = _edges_from(graph, bus[now])
        origin = now[origin]
        searches = search[origin]
        np.subtract.at(allowance, starts, np.bincount(searches >> 1, minlength=count))
        new = reach(searches, graph.indices[edge], length[origin] + graph.data[edge])
        front = (
            np.concatenate([search[later], new[0]]),
            np.concatenate([bus[later], new[1]]),
            np.concatenate([length[later], new[2]]),
        )
    return best


def _due(search: Ints, length: Floats, best: Floats) -> tuple[Ints, Bools]:
    """Which of the front to go on from now, and which later. The rest can beat no best path."""
    nearest = np.full(2 * len(best), inf)
    np.minimum.at(nearest, search, length)
    with np.errstate(invalid="ignore"):  # ∞ − ∞ is a search with no path left, and NaN ends it
        gap = np.repeat(best - nearest[::2] - nearest[1::2], 2)
        useful = length < (nearest + gap)[search]
        soon = length <= (nearest + _STRIDE * gap)[search]
    return np.flatnonzero(useful & soon), useful & ~soon


def _edges_from(graph: csr_array, buses: Ints) -> tuple[Ints, Ints]:
    """For each edge that leaves one of these buses: which of them, and its place in the graph."""
    first = graph.indptr[buses]
    degree = graph.indptr[buses + 1] - first
    origin = np.repeat(np.arange(len(buses)), degree)
    return origin, np.arange(len(origin)) + (first - np.cumsum(degree) + degree)[origin]


class _Labels:
    """A hash table, with linear probing, from a key to the least length on each of two sides."""

    def __init__(self) -> None:
        self._clear(2**17)
        self.used = 0

    def lower(self, keys: Ints, side: Ints, length: Floats) -> tuple[Ints, Floats]:
        """Record these lengths. Return which are new least ones, and the other side's for each."""
        if 2 * (self.used + len(keys)) > len(self.keys):
            self._grow(self.used + len(keys))
        cell = 2 * self._slots(keys) + side
        shorter = np.flatnonzero(length < self.lengths[cell])
        cell, length = cell[shorter], length[shorter]
        np.minimum.at(self.lengths, cell, length)
        least = np.flatnonzero(length == self.lengths[cell])
        # Of equal lengths for one cell only one may go on, or a regular mesh would multiply them.
        cell, shorter = cell[least], shorter[least]
        self.writer[cell] = shorter
        last = self.writer[cell] == shorter
        self.used += len(shorter)
        return shorter[last], self.lengths[cell[last] ^ 1]

    def _slots(self, keys: Ints) -> Ints:
        """Where each key is kept. A new one takes the first empty slot."""
        mask = len(self.keys) - 1
        slots: Ints = (keys * _SCRAMBLE >> 32) & mask
        astray = np.flatnonzero(self.keys[slots] != keys)
        while len(astray):
            tried, wanted = slots[astray], keys[astray]
            held = self.keys[tried]
            self.keys[tried] = np.where(held == _EMPTY, wanted, held)
            astray = astray[self.keys[tried] != wanted]
            slots[astray] = (slots[astray] + 1) & mask
        return slots

    def _grow(self, needed: int) -> None:
        taken = np.flatnonzero(self.keys != _EMPTY)
        keys, lengths = self.keys[taken], self.lengths.reshape(-1, 2)[taken]
        self._clear(1 << (4 * needed).bit_length())
        self.lengths.reshape(-1, 2)[self._slots(keys)] = lengths
        self.used = len(keys)

    def _clear(self, slots: int) -> None:
        self.keys = np.full(slots, _EMPTY)
        self.lengths = np.full(2 * slots, inf)
        self.writer = np.empty(2 * slots, dtype=np.int32)
