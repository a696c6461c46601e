"""The bound of any two buses, as the plain driver gets it. LSPC_SEEDS=200 tries as many grids."""

import os
from dataclasses import astuple
from itertools import product

import numpy as np
import pytest

import lspc
from lspc import queries
from lspc.grid import Network
from tests.bounds.oracles import island_grid
from tests.grids import GARVER, candidate, line, make_grid
from tests.projects.grids import random_projects
from tests.service.checks import CANDIDATE, everything

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 6)))


def asked(cypher, pairs):
    rows = cypher(queries.text("pairs"), grid="g", pairs=list(map(list, pairs)))
    assert all(row["fresh"] for row in rows)
    return [tuple(row.values())[:5] for row in rows]


def labelled(store, grid):
    store.refresh(store.load(grid, "g", replace=True), any_pair=True)
    return lspc.Bounds(grid), list(product(grid.buses["bus"], repeat=2))


def chained_islands(seed):
    """Islands of up to three buses, in a tree of single ties and small meshes."""
    rng = np.random.default_rng(seed)
    islands = [[f"{k}.{n}" for n in range(rng.integers(1, 4))] for k in range(9)]

    def drawn(kind, these, those):
        return kind(str(rng.choice(these)), str(rng.choice(those)), x=int(rng.integers(9)) / 10)

    lines = [drawn(line, own[:n], own[n : n + 1]) for own in islands for n in range(1, len(own))]
    for k in range(1, len(islands)):
        near = rng.integers(max(k - 2, 0), k, size=rng.choice([0, 1, 1, 1, 2, 2, 3]))
        lines += [drawn(candidate, islands[k], islands[other]) for other in near]
    return make_grid(lines, demand={bus: 0 for own in islands for bus in own})


@pytest.mark.parametrize("kind", [chained_islands, lambda seed: island_grid(seed, 12, 14)])
def test_every_pair_equals_what_lspc_gives(store, cypher, kind):
    for seed in SEEDS:
        bounds, pairs = labelled(store, kind(seed))
        assert asked(cypher, pairs) == [astuple(bounds.between(*pair)) for pair in pairs], seed
    (a, b), [one] = pairs[1], asked(cypher, pairs[1:2])
    [row] = cypher(queries.text("pair"), grid="g", from_bus=a, to_bus=b)
    assert tuple(row.values())[:5] == one


def test_where_lines_can_leave_it_is_exact_or_says_that_it_is_not(store, cypher):
    kinds = set()
    for seed in SEEDS:
        bounds, pairs = labelled(store, random_projects(seed).replace(security="none"))
        for a, b, theta_bar, _, exact in asked(cypher, pairs):
            truth = bounds.between(a, b).theta_bar
            assert theta_bar == truth or (not exact and theta_bar > truth), (seed, a, b)
            kinds.add(exact)
    assert kinds == {True, False}


def test_a_pair_with_no_finite_bound_has_none(store, cypher):
    loop = [line("a", "b", capacity=np.nan, shift_deg=5)] * 2
    labelled(store, make_grid([*loop, candidate("b", "c")]))
    assert [row[2:] for row in asked(cypher, ["ab", "ac", "bc"])] == [
        (None, "unbounded", False),
        (None, "unbounded", False),
        (0.1, "bridge", True),
    ]


def test_a_stale_answer_is_withheld_until_the_watcher_has_been(cli, store, cypher):
    def ask():
        [row] = cypher(queries.text("pair"), grid="g", from_bus="6", to_bus="1")
        return row["theta_bar"], row["fresh"]

    cli("load", GARVER, "--grid", "g")
    assert "--any-pair" in cli("query", "pairs", "--param", "pairs=[[1, 6]]", exit_code=2).stderr
    cli("bounds", "--grid", "g", "--any-pair")
    assert ask() == (0.88, True)
    cypher(CANDIDATE + "SET r.reactance_pu = 3")
    assert ask() == (None, False)
    cli("watch", "--once")
    assert ask() == (3.4, True)
    cypher("MATCH (g:Grid) SET g.revision = g.revision + 1")  # as an earlier release would
    assert ask() == (None, False)
    store.refresh("g")
    cypher("MATCH (n:Label {id: '2'}) DELETE n")
    assert ask() == (None, True)
    assert store.query("pairs", {"pairs": [(6, 1)]}, grid="g")["theta_bar"].tolist() == [3.4]
    with pytest.raises(lspc.InputError, match="nowhere"):
        store.query("pairs", {"pairs": [(6, "nowhere")]}, grid="g")
    with pytest.raises(lspc.InputError, match="is not a list such as"):
        store.query("pairs", {"pairs": [6, 1]}, grid="g")
    said = cli("bounds", "--grid", "g", "--any-pair", "--method", "lspc", exit_code=2).stderr
    assert "--method exact" in said
    cli("bounds", "--grid", "g", "--no-any-pair")
    assert not cypher("MATCH (n:Label|Island) RETURN n")


def test_a_regional_grid(shared, store, cypher):
    grid, rng = lspc.read_grid(shared / "cases" / "texas6717"), np.random.default_rng(0)
    store.refresh(store.load(grid, "g"), any_pair=True)
    network, bounds = Network(grid), lspc.Bounds(grid)
    pairs = rng.choice(network.bus_ids, (1000, 2))
    pairs[:333, 0] = rng.choice(network.bus_ids[network.is_new], 333)
    assert asked(cypher, pairs) == [astuple(bounds.between(*pair)) for pair in pairs]

    def labels():
        return {row["n"] for row in cypher("MATCH (n:Label|Island) RETURN n.id + n.digest AS n")}

    before, tie = labels(), network.ids[network.is_new[network.tail] | network.is_new[network.head]]
    store.update_candidate("g", tie[0], reactance_pu=0.5)
    assert 0 < len(labels() - before) <= len(before) / 20


def test_they_go_with_their_grid(store, cypher):
    labelled(store, lspc.read_grid(GARVER))
    store.solve("g", keep_as="base")
    store.drop("g")
    assert not everything(cypher)
