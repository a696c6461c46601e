"""The bounds under named outages, against the distances in every plan after each."""

import os

import numpy as np
import pytest

import lspc
from lspc.grid import Network
from tests.grids import candidate, line, make_grid, random_grid, with_outages
from tests.limits.grids import with_named_outages
from tests.projects.grids import random_network
from tests.projects.oracle import Study, distances

SEEDS = range(*map(int, os.environ.get("LSPC_SEEDS", "40").split(":")))


def worst_after_any_outage(study, weights, without=None):
    """Over every legal plan and stage. With a row to go ``without``, while that is unbuilt."""
    grid, states = study.grid, set()
    ids = np.array([row.id for row in study.rows], dtype=object)
    losses = [
        0 * np.arange(len(ids)),
        *np.eye(len(ids), dtype=int)[[r.may_fail > 0 for r in study.rows]],
    ]
    for _, rows in grid.outages.groupby("outage"):
        losses.append((rows["corridor"].to_numpy()[:, None] == ids).sum(axis=0))
    for plan in filter(study.is_legal, study.plans()):
        for stage in range(len(study.stages)):
            if without is None or not plan[without][stage]:
                states |= {tuple(study.in_service(plan, stage) > lost) for lost in losses}
    return np.fmax.reduce([distances(study, weights, counts) for counts in states])


def theta_bars(bounds):
    buses = bounds.grid.buses["bus"]
    return np.array([[bounds.between(a, b).theta_bar_n1 for b in buses] for a in buses], float)


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_bounds_are_the_worst_distances(seed):
    grid = random_grid(seed, most_buses=8, most_candidates=4)
    lines = grid.corridors.assign(capacity_mw=grid.corridors["capacity_mw"].fillna(90))
    grid = with_outages(grid.replace(corridors=lines, links=None), seed)
    grid = with_named_outages(grid, np.random.default_rng(seed))
    study, network = Study(grid), Network(grid).after()
    worst, bounds = worst_after_any_outage(study, network.weight), lspc.compute_bounds(grid)
    assert theta_bars(lspc.Bounds(grid)) == pytest.approx(worst, abs=1e-9, nan_ok=True)
    ends = network.tail[network.bounded], network.head[network.bounded]
    assert bounds.corridors["theta_bar_n1"].to_numpy() == pytest.approx(worst[ends], abs=1e-9)
    for row, big_m in zip(network.bounded, bounds.corridors["big_m_n1"], strict=True):
        apart = worst_after_any_outage(study, network.weight, row)
        assert not big_m < apart[network.tail[row], network.head[row]] - 1e-9
    for method in ("lspc", "lpp", "gamma"):
        assert not (theta_bars(lspc.Bounds(grid, method)) < worst - 1e-9).any()


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 2])
def test_bounds_hold_where_lines_can_leave_too(seed):
    grid = with_named_outages(random_network(2 * seed + 1), np.random.default_rng(seed))
    network = Network(grid).after()
    worst = worst_after_any_outage(Study(grid), network.weight)
    assert not (np.nan_to_num(theta_bars(lspc.Bounds(grid))) < worst - 1e-9).any()
    ends = network.tail[network.bounded], network.head[network.bounded]
    assert not (lspc.compute_bounds(grid).corridors["theta_bar_n1"] < worst[ends] - 1e-9).any()


def test_a_bound_names_the_tower_and_the_way_round_it():
    lines = [
        line("a", "b", existing=2, id="pair"),
        line("a", "c"),
        line("c", "b"),
        candidate("a", "b"),
    ]
    grid = make_grid(lines, security="preventive")
    assert lspc.compute_bounds(grid).explain("a", "b").buses_n1 == ("a", "b")
    grid = grid.replace(outages={"outage": "tower", "corridor": ["pair", "pair"]})
    why = lspc.compute_bounds(grid).explain("a", "b")
    assert (why.outage, why.buses_n1, why.exact) == ("tower", ("a", "c", "b"), True)
    assert why.theta_bar_n1 == pytest.approx(sum(why.weights_n1))


def test_a_weight_takes_the_largest_factor():
    grid = make_grid([line("a", "b", x=0.1, capacity=100, id="old"), candidate("a", "b")])
    grid = grid.replace(rating_factors={"point": ["summer", "winter"], "old": [0.5, 1.3]})
    assert lspc.compute_bounds(grid).corridors["theta_bar"].tolist() == pytest.approx([0.13])
