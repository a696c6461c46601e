"""What callers of `Bounds` rely on, beside the values."""

import numpy as np
import pytest

from lspc import Bounds, InputError, compute_bounds, read_grid
from lspc.bounds import PairBound, existing, matrix, reachability
from tests.grids import GARVER, candidate, line, make_grid

METHODS = ("exact", "lspc", "lpp", "gamma")


@pytest.fixture(scope="module")
def garver():
    return read_grid(GARVER)


@pytest.mark.parametrize("method", METHODS)
def test_a_bus_that_no_plan_links_has_no_bound_and_is_no_shortcut(method):
    grid = make_grid([line("a", "b", x=0.7), candidate("b", "c", x=1)], demand={"stray": 0})
    bounds = compute_bounds(grid, method)
    assert bounds.between("a", "stray") == PairBound("a", "stray", None, "unlinked", False)
    assert bounds.between("a", "c").theta_bar == pytest.approx(1.7)
    assert bounds.matrix()["stray"].isna().tolist() == [True, True, True, False]


def test_phase_1_does_not_apply_when_both_ends_are_refined():
    grid = make_grid([line("a", "b"), line("c", "d"), candidate("b", "c")])
    found = reachability(grid, "a", "d")
    assert (found.pairs, found.refined) == ({("b", "c")}, {("a", "d")})
    assert not found.phase_1_applies
    assert Bounds(grid, "lspc").between("a", "d").theta_bar == pytest.approx(0.3)


@pytest.mark.parametrize("method", METHODS)
def test_a_grid_with_no_candidate(method):
    bounds = compute_bounds(make_grid([line("a", "b")]), method)
    assert bounds.in_megawatts().empty
    assert bounds.path_inequalities().empty
    assert bounds.matrix([]).empty
    assert bounds.between("a", "b").theta_bar == 0.1
    assert "0 (0 exact)" in repr(bounds)


def test_big_m_is_the_shift_for_a_bridge_and_is_given_in_megawatts():
    lines = [line("a", "b", x=0.3), candidate("a", "b", x=0.2), candidate("b", "c", shift_deg=-9)]
    table = compute_bounds(make_grid(lines)).in_megawatts()
    shift = np.radians(9)
    assert table["rule"].tolist() == ["shortest_path", "bridge"]
    assert table["big_m"].tolist() == pytest.approx([0.3, shift])
    assert table["big_m_mw"].tolist() == pytest.approx([150, 1000 * shift])
    assert table["any_circuit_big_m_mw"].tolist() == pytest.approx([150, 100 + 2000 * shift])


def test_between_searches_again_for_neither_a_corridor_nor_a_recent_bus(garver, monkeypatch):
    chain = Bounds(make_grid([line("a", "b"), line("b", "c"), line("c", "d")]))
    chain.between("b", "d")
    bounds = compute_bounds(garver)
    monkeypatch.setattr(existing, "dijkstra", None)
    assert bounds.between(6, 2) == PairBound("6", "2", 0.876, "longest_connection", True)
    assert bounds.between("1", "3").rule == "shortest_path"
    assert chain.between("a", "b").theta_bar == chain.between("b", "c").theta_bar == 0.1


def test_a_stored_table_is_trusted_in_any_order(garver):
    table = compute_bounds(garver).corridors
    assert Bounds.from_table(garver, "exact", table[::-1]).corridors.equals(table)
    stored = Bounds.from_table(garver, "exact", table.assign(theta_bar=9.0))
    assert stored.between("2", "6").theta_bar == 9


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("id", "other"),
        ("id", "1-3"),
        ("theta_bar", np.inf),
        ("big_m", -1),
        ("big_m", "?"),
        ("exact", None),
    ],
)
def test_a_stored_table_must_bound_every_candidate(garver, column, value):
    table = compute_bounds(garver).corridors.astype(object)
    table.loc[0, column] = value
    with pytest.raises(InputError, match="lacks one finite bound for '1-2'"):
        Bounds.from_table(garver, "exact", table)


def test_the_fingerprint_follows_weights_and_not_costs(garver):
    def after(**columns):
        return Bounds(garver.replace(corridors=garver.corridors.assign(**columns))).fingerprint

    assert after(cost=1.0) == Bounds(garver).fingerprint != after(capacity_mw=1.0)


def test_a_matrix_that_would_not_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(matrix, "_memory", lambda: 1e9)
    bounds = Bounds(make_grid([line("0", "1")], demand=dict.fromkeys(map(str, range(20_000)), 0)))
    with pytest.raises(InputError, match=r"20,000 × 20,000 bounds is 3\.2 GB"):
        bounds.matrix()
    assert bounds.matrix(["1", "0"]).to_numpy().tolist() == [[0, 0.1], [0.1, 0]]


def test_an_infinite_bound_names_the_lines_at_fault():
    loop = [line(a, b, capacity=None, shift_deg=5) for a, b in ("ab", "bc", "ca")]
    grid = make_grid([*loop, line("b", "c", id="rated"), candidate("a", "b", id="new")])
    with pytest.raises(
        InputError, match=r"candidate 'new'.* across 'a-b', 'c-a':.*--max-angle-deg"
    ):
        compute_bounds(grid)
    with pytest.raises(InputError, match="the buses 'a' and 'b'"):
        Bounds(grid).matrix()
    limited = compute_bounds(grid.with_angle_limit(30))
    assert limited.between("a", "b").theta_bar == pytest.approx(np.radians(5 + 30))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda grid: compute_bounds(grid, "best"), "'best' is not one of exact, lspc"),
        (lambda grid: compute_bounds(grid, work_limit=np.nan), "work limit nan"),
        (lambda grid: Bounds(grid).between("1", "7"), "no bus '7'"),
        (lambda grid: Bounds(grid).explain("7", "1"), "no bus '7'"),
        (lambda grid: Bounds(grid).matrix("12"), "a list of buses"),
        (lambda grid: Bounds(grid).path_inequalities(-1), "-1 is not a number of inequalities"),
        (lambda grid: Bounds.from_table(grid, "exact", grid.corridors), "no column theta_bar"),
        (lambda grid: reachability(grid, "1", "1"), "not '1' twice"),
    ],
)
def test_bad_arguments_are_named(garver, call, message):
    with pytest.raises(InputError, match=message):
        call(garver)
