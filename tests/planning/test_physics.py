"""Curved costs and lossy links, against trying every plan."""

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.planning import write_mps
from tests.grids import candidate, line, make_grid, random_grid
from tests.planning.oracle import every_plan
from tests.planning.test_optimum import SEEDS
from tests.planning.test_scale import check


def mill():
    grid = make_grid([candidate("b", "a", cost=300)], {"a": 40}, {"a": 800, "b": 100})
    units = grid.generators.assign(cost_quadratic=[0.25, 0], cost_per_mwh=[0, 10])
    return grid.replace(generators=units)


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
@pytest.mark.parametrize("formulation", ["auto", "plain"])
def test_the_figures_hold_for_the_curve_itself(solver, formulation):
    plan = lspc.solve(mill(), solver=solver, formulation=formulation)
    assert (plan.status, len(plan.build)) == ("optimal", 0)
    assert plan.objective == pytest.approx(400, rel=1e-9)
    assert 400 * (1 - 1e-4) <= plan.lower_bound <= plan.objective


def test_the_exported_model_has_the_curve(tmp_path):
    write_mps(mill(), tmp_path / "mill.mps")
    *_, head, entry, _ = (tmp_path / "mill.mps").read_text().splitlines()
    assert (head, entry.split()[-1]) == ("QUADOBJ", "0.5")


@pytest.mark.parametrize("seed", SEEDS[:: 1 if len(SEEDS) > 16 else 4])
def test_curved_costs(seed, road):
    grid, rng = random_grid(seed, most_candidates=3), np.random.default_rng(seed)
    squares = rng.uniform(0, 0.03, len(grid.generators))
    grid = grid.replace(generators=grid.generators.assign(cost_quadratic=squares), sigma=1)
    check(grid, every_plan(grid))


@pytest.mark.parametrize("seed", SEEDS[:: 1 if len(SEEDS) > 16 else 4])
def test_links_both_ways_even_where_burning_power_would_pay(seed, road):
    grid, rng = random_grid(seed, most_candidates=3), np.random.default_rng(seed)
    ends = [rng.choice(grid.buses["bus"], 2, replace=False) for _ in range(2)]
    links = pd.DataFrame(ends, columns=["from_bus", "to_bus"]).assign(
        min_mw=-rng.integers(10, 90, 2),
        max_mw=rng.choice([-5, 0, 40, 80], 2),
        loss_factor=rng.choice([0, 0.03, 0.2], 2),
        loss_mw=rng.choice([0, 1], 2),
        cost_per_mwh=rng.choice([0, 0.3], 2),
    )
    paid = grid.generators.assign(cost_per_mwh=grid.generators["cost_per_mwh"] - 1)
    grid = grid.replace(links=links, generators=paid, sigma=1)
    check(grid, every_plan(grid))


def test_a_link_loses_power_backwards_too():
    grid = make_grid([candidate("c", "a", cost=500)], {"a": 105}, {"b": 100, "c": 50})
    link = {"from_bus": "a", "to_bus": "b", "min_mw": -200, "max_mw": 200, "loss_factor": 0.1}
    units = grid.generators.assign(cost_per_mwh=[10, 20])
    plan = lspc.solve(grid.replace(generators=units, links=pd.DataFrame([link])))
    assert plan.objective == pytest.approx(1800)
    assert plan.transfers["mw"].tolist() == pytest.approx([-90])


@pytest.mark.parametrize("shift", [150, 330, -330])
def test_an_added_angle_limit_is_centred_on_the_shift(shift):
    unrated = line("a", "b", x=1, capacity=np.nan, shift_deg=shift)
    grid = make_grid([unrated], {"b": 90}, {"a": 100}, shed_cost=1).with_angle_limit(30)
    assert lspc.solve(grid).shed_mw == pytest.approx(90 - 100 * np.radians(30))
