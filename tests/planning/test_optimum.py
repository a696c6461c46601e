"""Each way of solving against the best of all plans, tried one by one."""

import os
from math import inf

import pandas as pd
import pytest

import lspc
from tests.grids import candidate, random_grid
from tests.planning.oracle import solved

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 8)))


def check(seed, **options):
    grid, costs = solved(seed)
    try:
        plan = lspc.solve(grid, gap=0, **options)
    except lspc.InputError as refusal:
        assert grid.corridors["capacity_mw"].isna().any(), refusal  # noqa: PT017
        pytest.skip("an unrated line leaves a bound infinite")
    best = min(costs.values())
    if best == inf:
        assert (plan.status, plan.verified, plan.objective) == ("infeasible", False, None)
        return
    assert (plan.status, plan.verified) == ("optimal", True), plan.message
    assert plan.objective == pytest.approx(best, rel=1e-6, abs=1e-4)
    assert plan.lower_bound <= plan.objective
    built = plan.build.set_index("id")["circuits"].reindex(grid.corridors["id"], fill_value=0)
    assert costs[tuple(built)] == pytest.approx(best, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["gamma", "lpp", "lspc", "exact"])
@pytest.mark.parametrize("formulation", ["plain", "auto"])
def test_every_method(seed, method, formulation):
    check(seed, method=method, formulation=formulation)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_road(seed, road):
    check(seed)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("formulation", ["plain", "auto"])
def test_path_inequalities(seed, formulation):
    check(seed, formulation=formulation, path_inequalities=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_scip(seed):
    check(seed, solver="scip")


@pytest.mark.parametrize("seed", SEEDS[:24])  # It stalls on the odd later grid.
def test_cp_sat(seed):
    check(seed, solver="cp-sat", time_limit=60)


@pytest.mark.parametrize("seed", SEEDS)
def test_another_candidate_never_raises_the_optimum(seed):
    grid = random_grid(seed).with_angle_limit(60)
    first, last = grid.buses["bus"].iloc[[0, -1]]
    extra = pd.DataFrame([candidate(first, last, id="extra", x=0.01 + seed / 100, cost=seed % 7)])
    try:
        before = lspc.solve(grid, gap=0)
        after = lspc.solve(grid.replace(corridors=pd.concat([grid.corridors, extra])), gap=0)
    except lspc.InputError:
        pytest.skip("a tie has no rating")
    assert after.verified >= before.verified
    assert not before.verified or after.objective <= before.objective + 1e-4


def test_the_random_grids_have_every_feature():
    lines = pd.concat(random_grid(seed).corridors for seed in SEEDS)
    assert all(
        feature.any()
        for feature in (
            lines["reactance_pu"] < 0,
            lines["reactance_pu"] == 0,
            lines["tap"] != 1,
            lines["shift_deg"] != 0,
            lines["capacity_mw"].isna(),
            lines["id"].str.contains("#"),
        )
    )
    assert sum(min(solved(seed)[1].values()) < inf for seed in SEEDS) >= len(SEEDS) / 2
