"""Blocks too large to list, and grids with no existing line."""

import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

from lspc import Bounds, compute_bounds, read_grid
from lspc.bounds import search
from tests.bounds.oracles import square_mesh
from tests.bounds.test_properties import assert_explanations_add_up, assert_is_the_truth
from tests.grids import GARVER, candidate, line, make_grid


def snake(side):
    """The buses of a square mesh, row by row, turning at each end."""
    return [f"{r}_{c}" for r in range(side) for c in range(side)[:: -1 if r % 2 else 1]]


@pytest.mark.parametrize("work_limit", [0, 0.05])
def test_a_large_mesh_gets_a_proven_bound_that_is_marked(work_limit, caplog):
    grid = square_mesh(15)
    with caplog.at_level("INFO", "lspc"):
        bounds = compute_bounds(grid, work_limit=work_limit)
    table = bounds.corridors.set_index("id")
    assert set(table["rule"]) == {"work_limit"}
    assert not table["exact"].any()
    assert "422 bounds reached the work limit" in caplog.text
    assert table["theta_bar"].max() < 0.75 * bounds.gamma

    # The plan that builds only a snake from corner to corner has it as the shortest path.
    graph = nx.Graph(grid.to_networkx())
    through = nx.path_weight(graph, snake(15), "weight")
    around = nx.path_weight(graph, [*snake(15), "east", "west"], "weight")
    assert bounds.between("0_0", "14_14").theta_bar >= through
    assert table.loc["west-0_0", "big_m"] >= around


@pytest.mark.parametrize("work_limit", [0, 0.002, 0.02])
def test_a_search_cut_short_is_never_below_the_finished_one(work_limit, monkeypatch):
    grid = square_mesh(4)
    truth = compute_bounds(grid)
    assert truth.corridors["exact"].all()
    monkeypatch.setattr(search, "_MOST_LOOPS", -1)
    cut = compute_bounds(grid, work_limit=work_limit)
    columns = ["theta_bar", "big_m"]
    assert (cut.corridors[columns] >= truth.corridors[columns]).all(axis=None)
    assert (cut.corridors["theta_bar"] == truth.corridors["theta_bar"])[
        cut.corridors["exact"]
    ].all()
    buses = ["west", "1_1", "2_0", "3_3"]
    assert (cut.matrix(buses) >= truth.matrix(buses)).all(axis=None)
    why = cut.explain("west", "2_1")
    assert sum(why.weights) - 1e-9 <= truth.between("west", "2_1").theta_bar <= why.theta_bar


def cut_short(grid):
    return compute_bounds(grid, work_limit=0.04).corridors.sort_values("id").to_csv(index=False)


def test_a_search_cut_short_gives_the_same_in_any_order_and_any_process():
    grid = square_mesh(7)
    expected = cut_short(grid)
    assert "work_limit" in expected
    assert (
        cut_short(grid.replace(buses=grid.buses[::-1], corridors=grid.corridors[::-1])) == expected
    )
    code = f"from {__name__} import *; print(cut_short(square_mesh(7)), end='')"
    again = subprocess.check_output(
        [sys.executable, "-c", code],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        text=True,
    )
    assert again.splitlines() == expected.splitlines()


def test_phase_1_proves_what_the_search_gives_up_on():
    spokes = [candidate(hub, f"n{k}", x=k / 100) for hub in "ab" for k in range(1, 31)]
    found = Bounds(make_grid(spokes), work_limit=0).between("a", "b")
    assert (found.theta_bar, found.rule, found.exact) == (0.6, "phase_1", True)


def test_a_grid_with_no_existing_line():
    lines = [candidate(f"b{a}", f"b{b}", x=(a + b * b) / 10) for a, b in nx.wheel_graph(5).edges]
    assert_is_the_truth(make_grid(lines))
    assert_explanations_add_up(Bounds(make_grid(lines)))


def test_with_no_existing_line_the_bound_is_the_longest_path():
    grid = read_grid(GARVER)
    grid = grid.replace(corridors=grid.corridors.assign(existing=0))
    graph, table = nx.Graph(grid.to_networkx()), compute_bounds(grid).corridors
    for a, b, theta_bar in table[["from_bus", "to_bus", "theta_bar"]].to_numpy():
        paths = nx.all_simple_paths(graph, a, b)
        assert theta_bar == pytest.approx(max(nx.path_weight(graph, p, "weight") for p in paths))
    assert table["exact"].all()


@pytest.mark.parametrize("method", ["exact", "lspc"])
def test_a_long_chain_of_new_buses(method):
    chain = [candidate(f"n{k}", f"n{k + 1}") for k in range(1200)]
    why = Bounds(make_grid([line("old", "n0"), *chain]), method).explain("old", "n1199")
    assert (why.theta_bar, why.exact, len(why.built)) == (pytest.approx(120), True, 1199)
