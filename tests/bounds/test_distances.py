"""The search for many pairs at once, against scipy's Dijkstra."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse.csgraph import dijkstra

from lspc.bounds import distances, existing
from lspc.bounds.graphs import adjacency, lightest
from lspc.grid import Network
from tests.bounds.oracles import island_grid


def random_graph(rng, size):
    """Some islands, with weights of all sizes, 0 among them."""
    a, b = rng.integers(size, size=(2, int(size * rng.uniform(0.7, 2))))
    weight = np.floor(rng.lognormal(2, 2, len(a)))
    kept = lightest(a, b, weight, size)
    kept = kept[a[kept] != b[kept]]
    return adjacency(a[kept], b[kept], weight[kept], size)


@pytest.mark.parametrize("share", [0.0, 0.5, np.inf], ids=["scipy", "mixed", "arrays"])
@pytest.mark.parametrize("seed", range(12))
def test_distances_are_those_of_dijkstra(seed, share, monkeypatch):
    monkeypatch.setattr(distances, "MOST_SHARE", share)
    monkeypatch.setattr(distances, "_PAIRS_AT_ONCE", 150)
    monkeypatch.setattr(distances, "_BUSES_PER_PAIR", 1)
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, 200)
    starts, ends = rng.integers(200, size=(2, 400))
    assert_array_equal(distances.pair_distances(graph, starts, ends), dijkstra(graph)[starts, ends])


def test_equal_paths_do_not_multiply(monkeypatch):
    monkeypatch.setattr(distances, "MOST_SHARE", np.inf)
    graph = nx.to_scipy_sparse_array(nx.grid_2d_graph(60, 60), dtype=float)
    assert distances.pair_distances(graph, np.array([0]), np.array([3599])).tolist() == [118]


def test_the_first_of_the_lightest_parallel_edges_is_kept():
    a, b = np.array([[2, 0, 1, 0, 1], [1, 1, 0, 1, 2]])
    assert lightest(a, b, np.array([np.inf, 5, 3, 3, np.inf]), 3).tolist() == [2, 0]


def test_only_a_few_searches_are_kept(monkeypatch):
    monkeypatch.setattr(existing, "_SEARCHES_KEPT", 2)
    lines = existing.Existing(Network(island_grid(0)))
    everything = dijkstra(lines.graph)
    for starts, ends in [([0], [1]), ([1, 2, 3], [0]), ([0, 1, 2], [3, 2, 1]), ([3], [0, 2])]:
        assert_array_equal(lines.among(starts, ends), everything[np.ix_(starts, ends)])
        assert len(lines._recent) <= 2
