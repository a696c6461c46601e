"""The edges whose loss splits a graph, and what each cuts off, as arrays."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, depth_first_order

from lspc.arrays import Bools, Floats, Ints


class Bridges:
    """Of a graph in which edge k joins ``tail[k]`` and ``head[k]``, ``count[k]`` times over.

    In the order of a depth-first search, the nodes beyond a bridge follow one another.
    """

    def __init__(self, size: int, tail: Ints, head: Ints, count: Ints) -> None:
        live = np.flatnonzero(count)
        a, b = tail[live], head[live]
        graph = coo_array((np.ones(len(a)), (a, b)), shape=(size, size))
        component = connected_components(graph, directed=False)[1]
        # One more node leads to each component, so that one search visits them all.
        roots = np.unique(component, return_index=True)[1]
        ends = np.append(a, np.full(len(roots), size)), np.append(b, roots)
        graph = coo_array((np.ones(len(ends[0])), ends), shape=(size + 1, size + 1))
        order, parent = depth_first_order(graph.tocsr(), size, directed=False)
        self._order: Ints = order[1:]
        self._place: Ints = np.argsort(self._order)
        lower = np.where(self._place[a] > self._place[b], a, b)
        # Each edge adds 1 at its lower end and takes 1 at its upper end. What the nodes below an
        # edge of the tree add up to is then the number of edges that lead out of them.
        net = np.bincount(lower, count[live], size + 1)
        net -= np.bincount(a + b - lower, count[live], size + 1)
        leaving, below, parents = net.tolist(), [1] * (size + 1), parent.tolist()
        for node in self._order[::-1].tolist():
            leaving[parents[node]] += leaving[node]
            below[parents[node]] += below[node]
        sizes = np.array(below)
        #: Marks the bridges.
        self.marked: Bools = np.zeros(len(tail), dtype=bool)
        self.marked[live] = (parent[lower] == a + b - lower) & (np.array(leaving)[lower] == 1)
        self._beyond, self._whole = np.zeros((2, 2, len(tail)), dtype=np.int64)
        for span, top in ((self._beyond, lower), (self._whole, roots[component[lower]])):
            span[:, live] = self._place[top], self._place[top] + sizes[top]

    def is_beyond(self, bridge: int, nodes: Ints) -> Bools:
        """Marks those of the nodes that are on the one side of a bridge that is called beyond."""
        start, end = self._beyond[:, bridge]
        beyond: Bools = (start <= self._place[nodes]) & (self._place[nodes] < end)
        return beyond

    def cut_off(self, bridges: Ints, values: Floats) -> Floats:
        """For each row of values by node, their sum over each bridge's smaller side."""
        sums = np.pad(values[:, self._order].cumsum(axis=1), [(0, 0), (1, 0)])
        (start, end), (first, last) = self._beyond[:, bridges], self._whole[:, bridges]
        beyond, whole = sums[:, end] - sums[:, start], sums[:, last] - sums[:, first]
        smaller: Floats = np.where(2 * (end - start) <= last - first, beyond, whole - beyond)
        return smaller
