"""Undirected graphs as arrays of edges, for scipy."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lspc.arrays import Floats, Ints

_MOST_CELLS_AT_ONCE = 1_000_000


def pair_keys(a: Ints, b: Ints, size: int) -> Ints:
    """One number for each pair of nodes, the same both ways round."""
    keys: Ints = np.minimum(a, b) * size + np.maximum(a, b)
    return keys


def lightest(a: Ints, b: Ints, weight: Floats, size: int) -> Ints:
    """The position of the lightest edge between each two nodes, in order of `pair_keys`."""
    keys = pair_keys(a, b, size)
    # Sorting by weight as well would take several times as long.
    order = np.argsort(keys, kind="stable")
    keys, weight = keys[order], weight[order]
    first = np.flatnonzero(np.diff(keys, prepend=-1))
    least = np.repeat(np.minimum.reduceat(weight, first), np.diff(first, append=len(keys)))
    found = np.flatnonzero(weight == least)
    return order[found[np.diff(keys[found], prepend=-1) > 0]]


def adjacency(a: Ints, b: Ints, weight: Floats, size: int) -> csr_array:
    """Edges, no two of them parallel, in both directions. A weight of 0 is still an edge."""
    ends = np.array([np.r_[a, b], np.r_[b, a]], dtype=np.int32)
    return csr_array((np.tile(weight, 2), tuple(ends)), shape=(size, size))


def simple_graph(a: Ints, b: Ints, weight: Floats, size: int) -> csr_array:
    """The `adjacency` of the `lightest` edges."""
    kept = lightest(a, b, weight, size)
    return adjacency(a[kept], b[kept], weight[kept], size)


def reweighted(graph: csr_array, a: int, b: int, weight: float) -> csr_array:
    """With another weight on the edge between two nodes, if there is one."""
    data = graph.data.copy()
    for start, end in ((a, b), (b, a)):
        span = slice(graph.indptr[start], graph.indptr[start + 1])
        data[span][graph.indices[span] == end] = weight
    return csr_array((data, graph.indices, graph.indptr), shape=graph.shape)


def shortest_path(graph: csr_array, start: int, end: int) -> tuple[float, Ints]:
    """Its length, and its nodes from start to end. There are none if the length is infinite."""
    lengths, towards_end = dijkstra(graph, indices=end, return_predecessors=True)
    nodes = [start] if np.isfinite(lengths[start]) else []
    while nodes and nodes[-1] != end:
        nodes.append(int(towards_end[nodes[-1]]))
    return float(lengths[start]), np.array(nodes, dtype=np.int64)


def distance_table(graph: csr_array, starts: Ints, ends: Ints) -> Floats:
    """The distance from every start to every end, in little more memory than the result."""
    if len(starts) > len(ends):
        return distance_table(graph, ends, starts).T
    table = np.empty((len(starts), len(ends)))
    step = max(1, _MOST_CELLS_AT_ONCE // graph.shape[0])
    for at in range(0, len(starts), step):
        table[at : at + step] = dijkstra(graph, indices=starts[at : at + step])[:, ends]
    return table
