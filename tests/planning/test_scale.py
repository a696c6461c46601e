"""The plan depends neither on the units, nor on how "unlimited" is written."""

from math import inf

import numpy as np
import pytest

import lspc
from lspc.planning.search.lower import models
from tests.grids import candidate, line, make_grid
from tests.planning.oracle import every_plan, solved
from tests.planning.test_optimum import SEEDS


def with_costs_times(grid, factor):
    return grid.replace(
        corridors=grid.corridors.assign(cost=grid.corridors["cost"] * factor),
        generators=grid.generators.assign(cost_per_mwh=grid.generators["cost_per_mwh"] * factor),
        shed_cost=grid.shed_cost and grid.shed_cost * factor,
    )


def with_power_times(grid, factor):
    def scaled(table):
        powers = {name: table[name] * factor for name in table if name.endswith("_mw")}
        prices = {name: table[name] / factor for name in table if name.endswith("_mwh")}
        return table.assign(**powers, **prices)

    return grid.replace(
        **{n: scaled(getattr(grid, n)) for n in ("buses", "generators", "corridors", "links")},
        base_mva=grid.base_mva * factor,
        shed_cost=grid.shed_cost and grid.shed_cost / factor,
    )


def with_huge_ratings(grid, rating):
    return grid.replace(corridors=grid.corridors.fillna({"capacity_mw": rating}))


def check(grid, costs, unit=1.0):
    try:
        plan = lspc.solve(grid, gap=0)
    except lspc.InputError as refusal:
        assert grid.corridors["capacity_mw"].isna().any(), refusal  # noqa: PT017
        pytest.skip("an unrated line leaves a bound infinite")
    if (best := min(costs.values())) == inf:
        assert plan.status == "infeasible"
        return
    assert plan.status == "optimal", plan.message
    assert plan.objective / unit == pytest.approx(best, rel=1e-6, abs=1e-6)
    built = plan.build.set_index("id")["circuits"].reindex(grid.corridors["id"], fill_value=0)
    assert costs[tuple(built)] == pytest.approx(best, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_unit_of_cost(seed):
    grid, costs = solved(seed)
    unit = 10 ** np.random.default_rng(seed).uniform(-9, 13)
    check(with_costs_times(grid, unit), costs, unit)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_unit_of_power(seed):
    grid, costs = solved(seed)
    check(with_power_times(grid, 10 ** np.random.default_rng(seed).uniform(-6, 6)), costs)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_huge_rating_is_as_good_as_none(seed):
    grid, costs = solved(seed)
    check(with_huge_ratings(grid, 10.0 ** (7 + seed % 6) - 1), costs)


@pytest.mark.parametrize("seed", SEEDS)
def test_many_huge_limits_in_odd_units(seed):
    rng, grid = np.random.default_rng(seed), solved(seed)[0]

    def lifted(table, column, value):
        return table.assign(**{column: table[column].mask(rng.random(len(table)) < 0.5, value)})

    grid = grid.replace(corridors=lifted(grid.corridors, "capacity_mw", np.nan))
    grid = grid.replace(generators=lifted(grid.generators, "max_mw", 1e9))
    costs, unit = every_plan(grid), 10 ** rng.uniform(-9, 13)
    odd = with_power_times(with_huge_ratings(grid, 99999999), 10 ** rng.uniform(-3, 3))
    check(with_costs_times(odd, unit), costs, unit)


@pytest.mark.parametrize("rating", [999999999, 1e20])
@pytest.mark.parametrize("formulation", ["auto", "plain"])
def test_unlimited_candidates_beside_an_ordinary_line(rating, formulation):
    lines = [
        line("town", "plant", x=0.02, capacity=200),
        candidate("plant", "farm", x=0.4, capacity=rating, cost=82),
        candidate("farm", "town", x=0.17, capacity=rating, cost=24),
    ]
    grid = make_grid(lines, {"plant": 60, "town": 25, "farm": 25}, {"plant": rating})
    assert lspc.solve(grid, formulation=formulation).objective == 24


def test_a_huge_rating_that_nothing_bounds_is_settled_case_by_case(monkeypatch):
    lines = [
        candidate("a", "b", x=-0.05, capacity=1e9, cost=3),
        candidate("b", "c", x=0.2, capacity=1e9, cost=4),
        candidate("a", "c", x=0.3, capacity=1e9, cost=9),
    ]
    grid = make_grid(lines, {"c": 50}, {"a": 100})
    plan = lspc.solve(grid)
    assert (plan.status, plan.objective) == ("optimal", 7)
    monkeypatch.setattr(models, "_MOST_CASES", 2)
    with pytest.raises(lspc.InputError, match="line 'a-b' is too large"):
        lspc.solve(grid)
