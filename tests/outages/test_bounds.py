"""Bounds under outages equal the worst over every plan and every outage."""

import json
import os
from functools import cache

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose

from lspc import Bounds, InputError, compute_bounds, read_grid
from lspc.bounds import replacement
from lspc.grid import Network
from lspc.grid.bridges import Bridges
from tests.bounds.oracles import by_every_plan, distances, island_grid, square_mesh
from tests.grids import candidate, line, make_grid, random_grid, with_outages

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 6)))


def meshed_grid(seed):
    """Mostly one island, with loops and spurs."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(6, 13))
    pairs = [(bus, rng.integers(max(bus - 3, 0), bus)) for bus in range(1, size - 2)]
    pairs += [rng.choice(size - 2, 2, replace=False) for _ in range(rng.integers(1, 6))]
    lines = [line(f"b{a}", f"b{b}", max_new=int(rng.random() < 0.2)) for a, b in pairs]
    lines += [candidate(*(f"b{n}" for n in rng.choice(size, 2, replace=False))) for _ in range(5)]
    return make_grid([row | {"reactance_pu": rng.integers(0, 12) / 10} for row in lines])


def left_by(grid, outage):
    """The grid that an outage leaves, with its emergency ratings as its normal ones."""
    lines = grid.corridors
    rating = lines["emergency_mw"].fillna(lines["capacity_mw"] * grid.emergency_factor)
    lines = lines.assign(capacity_mw=rating, existing=lines["existing"] - (lines["id"] == outage))
    return grid.replace(corridors=lines, security="none")


def by_every_outage(grid):
    failing = grid.corridors.query("existing > 0 and may_fail == 1")["id"]
    found = [by_every_plan(left_by(grid, outage)) for outage in (None, *failing)]
    return (np.fmax.reduce(values) for values in zip(*found, strict=True))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("make", [random_grid, island_grid, meshed_grid])
def test_random_grids(make, seed, monkeypatch):
    monkeypatch.setattr(replacement, "MOST_SHARE", 1e9 if seed % 3 else 0.1)
    grid = with_outages(make(seed), seed)
    network = Network(grid)
    if np.isinf(network.weight).any():
        pytest.skip("some bound may be infinite")
    largest, unbuilt = by_every_outage(grid)
    rows, buses = network.candidates, network.bus_ids
    theta_bar = largest[network.tail[rows], network.head[rows]]
    big_m = unbuilt + np.abs(network.shift[rows])

    table = compute_bounds(grid).corridors
    assert_allclose(table[["theta_bar_n1", "big_m_n1"]].T, [theta_bar, big_m], atol=1e-9)
    assert table["exact"].all()
    left = cache(lambda outage: left_by(grid, outage))
    for row in table.itertuples():
        after = Bounds(left(row.outage)).between(row.from_bus, row.to_bus)
        assert after.theta_bar == pytest.approx(row.theta_bar_n1)

    for method in ("exact", "lspc", "lpp", "gamma"):
        bounds = Bounds(grid, method)
        pairs = np.transpose(np.triu_indices(len(buses)))
        for a, b in np.random.default_rng(seed).permutation(pairs)[
            : 20 if method == "exact" else 5
        ]:
            why = bounds.explain(buses[a], buses[b])
            if np.isnan(largest[a, b]):
                assert why.theta_bar_n1 is None
                continue
            assert why.theta_bar_n1 >= largest[a, b] - 1e-9
            assert why.exact or method != "exact"
            if why.exact:
                after = Network(left(why.outage))
                plan = np.flatnonzero((after.existing > 0) | np.isin(after.ids, why.built_n1))
                claims = why.theta_bar_n1, sum(why.weights_n1), distances(after, plan)[a, b]
                assert_allclose(claims, largest[a, b], atol=1e-9)
        looser = bounds.corridors
        assert (looser["theta_bar_n1"] >= theta_bar - 1e-9).all()
        assert (looser["big_m_n1"] >= big_m - 1e-9).all()


@pytest.mark.parametrize("seed", range(20))
def test_bridges_are_those_of_networkx(seed):
    rng = np.random.default_rng(seed)
    tail, head = np.array([rng.choice(12, 2, replace=False) for _ in range(13)]).T
    count = rng.choice([0, 1, 1, 1, 2], len(tail))
    graph = nx.MultiGraph(zip(np.repeat(tail, count), np.repeat(head, count), strict=True))
    bridges = Bridges(12, tail, head, count)
    found = np.flatnonzero(bridges.marked)
    assert {frozenset((tail[k], head[k])) for k in found} == set(map(frozenset, nx.bridges(graph)))
    for k, size in zip(found, bridges.cut_off(found, np.ones((1, 12)))[0], strict=True):
        rest = nx.restricted_view(graph, [], [(tail[k], head[k], 0)])
        assert size == min(len(nx.node_connected_component(rest, end[k])) for end in (tail, head))


@pytest.mark.parametrize("name", ["outage_detour", "outage_island", "south46"])
def test_shared_cases(shared, name):
    case = shared / "cases" / name
    table = compute_bounds(read_grid(case).replace(security="preventive")).corridors
    known = json.loads((case / "expected.json").read_text())
    expected = known.get("theta_bar_n1") or [row["theta_bar_n1"] for row in known["corridors"]]
    assert_allclose(table["theta_bar_n1"], expected, atol=1e-9)


def test_a_large_grid_agrees_with_taking_out_each_line_of_the_path(shared):
    grid = read_grid(shared / "cases/texas6717").replace(security="preventive")
    bounds, graph = compute_bounds(grid), grid.to_networkx(candidates=False)
    for row in bounds.corridors.query("rule == 'shortest_path'")[::6].itertuples():
        why = bounds.explain(row.from_bus, row.to_bus)
        assert sum(why.weights_n1) == pytest.approx(row.theta_bar_n1)
        for edge in zip(why.buses, why.buses[1:], why.corridors, strict=False):
            rest = nx.restricted_view(graph, [], [edge] * (graph.edges[edge]["existing"] == 1))
            if nx.has_path(rest, row.from_bus, row.to_bus):
                length = nx.bidirectional_dijkstra(rest, row.from_bus, row.to_bus)[0]
                assert length <= row.theta_bar_n1 + 1e-9


def test_past_the_work_limit_a_bound_is_valid_and_marked():
    grid = square_mesh(5).replace(security="preventive")
    exact, hasty = (compute_bounds(grid, work_limit=limit).corridors for limit in (30, 0))
    assert exact["exact"].all()
    assert not hasty["exact"].any()
    assert (hasty["theta_bar_n1"] >= exact["theta_bar_n1"]).all()


def test_a_detour_with_no_limit_is_named():
    lines = [line("a", "b", max_new=1), line("a", "b", capacity=np.nan, shift_deg=5, id="open")]
    compute_bounds(grid := make_grid(lines))
    with pytest.raises(InputError, match=r"after an outage.*'open'"):
        compute_bounds(grid.replace(security="corrective"))
