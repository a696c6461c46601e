"""The answers by the slow road: try every plan, list every path, follow the paper line by line."""

from itertools import combinations, product
from math import inf, nan

import networkx as nx
import numpy as np

from lspc.bounds import reachability
from lspc.grid import Network
from tests.grids import candidate, line, make_grid


def island_grid(seed, most_buses=9, most_candidates=8):
    """Several islands with many ties, where `random_grid` tends to have one of each."""
    rng = np.random.default_rng(seed)
    buses = [f"b{i}" for i in range(rng.integers(4, most_buses + 1))]

    def drawn(kind):
        a, b = rng.choice(buses, 2, replace=False).tolist()
        return kind(a, b, x=int(rng.integers(0, 12)) / 10)

    lines = [drawn(line) for _ in range(rng.integers(0, len(buses)))]
    lines += [drawn(candidate) for _ in range(rng.integers(2, most_candidates + 1))]
    return make_grid(lines, demand=dict.fromkeys(buses, 0))


def square_mesh(side, seed=0):
    """New buses ``ROW_COLUMN`` in a square, tied at two corners to an existing line."""
    rng = np.random.default_rng(seed)
    pairs = [("west", "0_0"), ("east", f"{side - 1}_{side - 1}")]
    pairs += [(f"{a}_{b}", f"{c}_{d}") for (a, b), (c, d) in nx.grid_2d_graph(side, side).edges]
    lines = [candidate(a, b, x=round(rng.uniform(0.05, 0.4), 3)) for a, b in pairs]
    return make_grid([line("west", "east"), *lines])


def distances(network, rows):
    """All shortest paths over these corridors, with NaN where there is none."""
    found = np.full((network.size, network.size), inf)
    np.fill_diagonal(found, 0)
    for row in rows:
        a, b = network.tail[row], network.head[row]
        found[a, b] = found[b, a] = min(found[a, b], network.weight[row])
    found = closure(found)
    piece = network.components(np.isin(np.arange(len(network.ids)), list(rows)))
    return np.where(piece[:, None] == piece, found, nan)


def closure(lengths):
    for via in range(len(lengths)):
        lengths = np.fmin(lengths, lengths[:, [via]] + lengths[[via]])
    return lengths


def plans(network):
    """Every set of corridors that can have a circuit."""
    existing = np.flatnonzero(network.existing).tolist()
    optional = [row for row in network.candidates.tolist() if row not in existing]
    for size in range(len(optional) + 1):
        yield from ({*existing, *built} for built in combinations(optional, size))


def by_every_plan(grid):
    """D for all pairs, and for each candidate D between its ends while it is not built."""
    network = Network(grid)
    largest = np.full((network.size, network.size), nan)
    unbuilt = dict.fromkeys(network.candidates.tolist(), 0.0)
    for rows in plans(network):
        found = distances(network, rows)
        largest = np.fmax(largest, found)
        for row in unbuilt:
            if row not in rows or network.existing[row]:
                unbuilt[row] = np.fmax(unbuilt[row], found[network.tail[row], network.head[row]])
    return largest, np.array(list(unbuilt.values()))


def step_weights(network):
    """For two neighbours: their lightest existing line and their heaviest mere candidate."""
    lightest, heaviest = {}, {}
    for row in np.flatnonzero(network.in_g):
        found, pick = (lightest, min) if network.existing[row] else (heaviest, max)
        a, b, weight = network.tail[row], network.head[row], network.weight[row]
        found[a, b] = found[b, a] = pick(found.get((a, b), weight), weight)
    return lightest, heaviest


def by_every_path(grid):
    """The method ``lpp`` for all pairs."""
    network = Network(grid)
    lightest, heaviest = step_weights(network)
    graph = nx.empty_graph(network.size)
    for pair in lightest | heaviest:
        graph.add_edge(*pair, weight=max(lightest.get(pair, 0), heaviest.get(pair, 0)))
    found = distances(network, np.flatnonzero(network.existing))
    for a, b in np.argwhere(np.isnan(found)):
        paths = nx.all_simple_paths(graph, a, b)
        found[a, b] = max((nx.path_weight(graph, path, "weight") for path in paths), default=nan)
    return found


def by_the_paper(grid):
    """The method ``lspc`` for all pairs, and the pairs to which Phase I applies."""
    network = Network(grid)
    gamma = network.weight[network.in_g].sum()
    existing = distances(network, np.flatnonzero(network.existing))
    _, heaviest = step_weights(network)
    linked = network.component[:, None] == network.component
    found = np.where(linked, np.where(np.isnan(existing), gamma, existing), nan)
    phase_1 = np.zeros_like(linked)
    for i, j in product(range(network.size), repeat=2):
        connections = i != j and reachability(grid, *network.bus_ids[[i, j]])
        if connections and connections.phase_1_applies:
            phase_1[i, j] = True
            found[i, j] = max(
                heaviest[i, j]
                if (first, last) == (i, j)
                else heaviest.get((i, first), 0)
                + existing[first, last]
                + heaviest.get((last, j), 0)
                for first, last in (network.positions(list(pair)) for pair in connections.refined)
            )
    return closure(found), phase_1
