"""Every method against an oracle, on small seeded grids."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from lspc import InputError
from lspc.bounds import Bounds, compute_bounds, search
from lspc.grid import Network
from tests.bounds.oracles import (
    by_every_path,
    by_every_plan,
    by_the_paper,
    distances,
    island_grid,
    plans,
)
from tests.grids import random_grid

METHODS = ("exact", "lspc", "lpp", "gamma")
SEEDS = range(16)


@pytest.fixture(
    params=list(product((random_grid, island_grid), SEEDS)), ids=lambda p: f"{p[0].__name__}{p[1]}"
)
def grid(request):
    make, seed = request.param
    grid = make(seed)
    return grid.with_angle_limit(60) if np.isinf(Network(grid).weight).any() else grid


def all_pairs(bounds, field="theta_bar"):
    buses = bounds.grid.buses["bus"]
    values = [[getattr(bounds.between(a, b), field) for b in buses] for a in buses]
    return np.array(values, dtype=float)


def assert_gives(bounds, expected):
    """By each of the three ways to ask."""
    network = Network(bounds.grid)
    rows = network.candidates
    assert_allclose(all_pairs(bounds), expected, atol=1e-9)
    assert_allclose(bounds.matrix(), expected, atol=1e-9)
    at_corridors = expected[network.tail[rows], network.head[rows]]
    assert_allclose(bounds.corridors["theta_bar"], at_corridors, atol=1e-9)
    some = [2, 0] if network.size < 5 else [4, 0, 2]
    assert_allclose(bounds.matrix(network.bus_ids[some]), expected[np.ix_(some, some)], atol=1e-9)


def assert_is_the_truth(grid):
    truth, unbuilt = by_every_plan(grid)
    bounds, network = Bounds(grid), Network(grid)
    assert_gives(bounds, truth)
    shift = np.abs(network.shift[network.candidates])
    assert_allclose(bounds.corridors["big_m"], unbuilt + shift, atol=1e-9)
    assert (all_pairs(bounds, "exact") == ~np.isnan(truth)).all()


def test_exact_is_the_largest_shortest_path_of_any_plan(grid):
    assert_is_the_truth(grid)


@pytest.mark.parametrize("seed", range(12))
def test_cp_sat_finds_the_same_as_listing(seed, monkeypatch):
    monkeypatch.setattr(search, "_MOST_LOOPS", -1)
    grid = island_grid(seed, most_buses=7)
    assert_is_the_truth(grid)
    assert_explanations_add_up(Bounds(grid))


def test_lspc_is_the_paper_and_is_tight_wherever_phase_1_applies(grid):
    expected, phase_1 = by_the_paper(grid)
    bounds, buses = Bounds(grid, "lspc"), grid.buses["bus"]
    assert_gives(bounds, expected)
    assert_allclose(expected[phase_1], by_every_plan(grid)[0][phase_1], atol=1e-9)
    rules = [[bounds.between(a, b).rule == "phase_1" for b in buses] for a in buses]
    assert rules == phase_1.tolist()


def test_lpp_is_the_longest_simple_path(grid):
    assert_gives(Bounds(grid, "lpp"), by_every_path(grid))


def test_no_bound_is_below_the_truth_and_none_is_wrongly_called_exact(grid, monkeypatch):
    truth, unbuilt = by_every_plan(grid)
    linked = ~np.isnan(truth)
    monkeypatch.setattr(search, "_MOST_STEPS", 3)
    found = {method: compute_bounds(grid, method, work_limit=0) for method in METHODS}
    for bounds in found.values():
        values, exact = all_pairs(bounds), all_pairs(bounds, "exact").astype(bool)
        assert (values >= truth - 1e-12)[linked].all()
        assert (bounds.matrix().to_numpy() >= truth - 1e-12)[linked].all()
        assert (bounds.corridors["big_m"] >= unbuilt - 1e-12).all()
        assert_allclose(values[exact], truth[exact], atol=1e-9)
    assert (all_pairs(found["exact"]) <= all_pairs(found["lspc"]))[linked].all()
    assert (found["exact"].matrix() <= found["lspc"].matrix()).to_numpy()[linked].all()


def assert_explanations_add_up(bounds):
    network = Network(bounds.grid)
    row_of = {name: row for row, name in enumerate(network.ids)}
    for (i, a), (j, b) in product(enumerate(network.bus_ids), repeat=2):
        why = bounds.explain(a, b)
        assert why.theta_bar == bounds.between(a, b).theta_bar
        if why.rule in ("gamma", "unlinked"):
            assert why.buses == why.corridors == why.built == ()
            continue
        rows = [row_of[name] for name in why.corridors]
        assert (why.buses[0], why.buses[-1], len(why.buses)) == (a, b, len(rows) + 1)
        for k, row in enumerate(rows):
            ends = network.bus_ids[[network.tail[row], network.head[row]]]
            assert set(ends) == set(why.buses[k : k + 2])
        assert_allclose(why.weights, network.weight[rows], atol=1e-11)
        assert sum(why.weights) == pytest.approx(why.theta_bar)
        assert set(why.built) == {network.ids[row] for row in rows if not network.existing[row]}
        if why.exact:
            plan = {*np.flatnonzero(network.existing), *rows}
            assert distances(network, plan)[i, j] == pytest.approx(why.theta_bar, abs=1e-9)


def test_each_explanation_adds_up(grid):
    for method in METHODS:
        assert_explanations_add_up(Bounds(grid, method))


def with_a_forest(network, rows):
    """The plan's corridors, and unbuilt ones that join its pieces without closing a loop."""
    joined = np.isin(np.arange(len(network.ids)), list(rows))
    piece = network.components(joined)
    for row in network.candidates:
        a, b = piece[network.tail[row]], piece[network.head[row]]
        joined[row] |= a != b
        piece[piece == a] = b
    return np.flatnonzero(joined)


def test_no_path_inequality_cuts_off_a_plan(grid):
    network = Network(grid)
    row_of = {name: row for row, name in enumerate(network.ids)}
    table = pd.concat([compute_bounds(grid, method).path_inequalities() for method in METHODS])
    starts, ends = network.positions(table["from_bus"]), network.positions(table["to_bus"])
    slack = (table["theta_bar"] - table["path_weight"]).to_numpy()
    assert (slack > 0).all()
    for path, candidates, weight in table[["path", "candidates", "path_weight"]].to_numpy():
        assert network.weight[[row_of[name] for name in path]].sum() == pytest.approx(weight)
        assert candidates == tuple(name for name in path if not network.existing[row_of[name]])
        assert candidates
    needed = [{row_of[name] for name in candidates} for candidates in table["candidates"]]
    for rows in plans(network):
        # One forest for all rows: no two angles then differ by more than their shortest path.
        widest = distances(network, with_a_forest(network, rows))[starts, ends]
        unbuilt = np.array([len(candidates - rows) for candidates in needed])
        assert (widest <= table["path_weight"].to_numpy() + slack * unbuilt + 1e-9).all()


def test_the_order_of_rows_and_buses_changes_no_digit(grid):
    shuffled = grid.replace(
        buses=grid.buses.sample(frac=1, random_state=1),
        corridors=grid.corridors.sample(frac=1, random_state=2),
    )
    for method in METHODS:
        first, second = (
            compute_bounds(g, method).corridors.set_index("id") for g in (grid, shuffled)
        )
        assert first.equals(second.loc[first.index])


def test_a_grid_is_refused_just_when_a_candidate_has_no_finite_bound():
    outcomes = set()
    for seed in range(150):
        grid = random_grid(seed)
        network = Network(grid)
        if np.isfinite(network.weight).all():
            continue
        truth, rows = by_every_plan(grid)[0], network.candidates
        refused = bool(np.isinf(truth[network.tail[rows], network.head[rows]]).any())
        outcomes.add(refused)
        if refused:
            for method in METHODS:
                with pytest.raises(InputError, match="--max-angle-deg"):
                    compute_bounds(grid, method)
            continue
        bounds = compute_bounds(grid)
        for (i, a), (j, b) in product(enumerate(network.bus_ids), repeat=2):
            if np.isinf(truth[i, j]):
                with pytest.raises(InputError, match="--max-angle-deg"):
                    bounds.between(a, b)
            else:
                assert_allclose(np.float64(bounds.between(a, b).theta_bar), truth[i, j], atol=1e-9)
    assert outcomes == {True, False}
