"""The known answers of the shared cases."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lspc import Bounds, compute_bounds, read_grid
from lspc.bounds import reachability


def expectations(shared, key):
    found = [
        (read_grid(path.parent), expected[key])
        for path in sorted(shared.glob("cases/*/expected.json"))
        if key in (expected := json.loads(path.read_text()))
    ]
    assert found
    return found


def test_every_gamma(shared):
    for grid, gamma in expectations(shared, "gamma"):
        assert Bounds(grid).gamma == pytest.approx(gamma), grid.name


def test_every_corridor(shared):
    for grid, corridors in expectations(shared, "corridors"):
        table = compute_bounds(grid).corridors
        found = table[list(corridors[0])].to_dict("records")
        assert found == [pytest.approx(row, abs=1e-9) for row in corridors], grid.name
        assert table["exact"].all()


def test_every_pair(shared):
    for grid, pairs in expectations(shared, "pairs"):
        methods = [Bounds(grid, method) for method in ("exact", "lpp", "lspc")]
        for pair in pairs:
            exact, lpp, paper = (
                m.between(pair["from_bus"], pair["to_bus"]).theta_bar for m in methods
            )
            assert (exact, lpp) == pytest.approx((pair["exact"], pair["lpp"])), (grid.name, pair)
            if exact is None:
                assert paper is None
            else:
                assert exact <= paper <= pair["lspc_at_most"] + 1e-9, (grid.name, pair)


@pytest.mark.parametrize(
    ("name", "corridors", "at_gamma", "mean"),
    [("south46", 79, 13, 0.834), ("northeast87", 183, 92, 5.02), ("texas6717", 138, 0, 0.566)],
)
def test_real_grids_are_exact_where_the_paper_gives_up(shared, name, corridors, at_gamma, mean):
    grid = read_grid(shared / "cases" / name)
    bounds, paper = compute_bounds(grid), compute_bounds(grid, "lspc").corridors
    table = bounds.corridors
    assert table["exact"].sum() == len(table) == corridors
    assert table["theta_bar"].mean() == pytest.approx(mean, abs=5e-4)
    assert (paper["rule"] == "gamma").sum() == at_gamma
    assert (table["theta_bar"] <= paper["theta_bar"]).all()
    assert (table["theta_bar"] == paper["theta_bar"])[paper["exact"]].all()
    sums = [sum(bounds.explain(a, b).weights) for a, b in table[["from_bus", "to_bus"]].to_numpy()]
    assert_allclose(sums, table["theta_bar"])


@pytest.mark.parametrize("method", ["exact", "lspc"])
def test_the_matrix_of_a_large_grid_agrees_with_single_pairs(shared, method):
    bounds = compute_bounds(read_grid(shared / "cases/texas6717"), method)
    ties = bounds.corridors.query("rule != 'shortest_path'")
    buses = list(dict.fromkeys([*ties["from_bus"][::8], *ties["to_bus"][::8]]))
    singly = [[bounds.between(a, b).theta_bar for b in buses] for a in buses]
    assert_allclose(bounds.matrix(buses), np.array(singly, dtype=float))


@pytest.mark.parametrize(
    ("name", "end", "refined"),
    [
        ("paper_refine_a", "i1", {("i0", "i1"), ("i0", "i3"), ("i4", "i5")}),
        ("paper_refine_b", "i6", {("i0", "i4"), ("i0", "i5")}),
    ],
)
def test_the_papers_refined_sets(shared, name, end, refined):
    found = reachability(read_grid(shared / "cases" / name), "i0", end)
    assert found.refined == refined
    assert found.phase_1_applies
