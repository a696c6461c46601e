"""No list holds every plan of divisible plants. So the roads must agree, the oracle must give their
plan the same cost, and no other size that it tries may do better."""

import os
from math import inf

import numpy as np
import pytest

import lspc
from tests import roads
from tests.plants.oracle import WithPlants, random_plants
from tests.projects.test_optimum import ROADS, near
from tests.storage.oracle import WithStorage, random_storage

SEEDS = range(*map(int, os.environ.get("LSPC_SEEDS", "3").split(":")))
KINDS = {"plants": (WithPlants, random_plants), "storage": (WithStorage, random_storage)}


def is_legal(study, plan):
    """A budget may be spent to the last rounding error, and a rule needs a whole unit."""
    rows = [getattr(row, "divisible", 0) and not row.project for row in study.rows]
    less = tuple(tuple(np.multiply(p, 1 - 1e-8 * d)) for p, d in zip(plan, rows, strict=True))
    slivers = {row.id for row, path in zip(study.rows, plan, strict=True) if path[0] < 1}
    is_short = any(
        row.committed == "yes" and row.project in slivers for row in study.table.values()
    )
    return study.is_legal(less) and not (is_short and "spare" in slivers & study.table.keys())


def resized(study, plan, rng):
    """With the sizes of its divisible plants drawn afresh, or else moved a little."""
    changed = []
    for row, path in zip(study.rows, plan, strict=True):
        if getattr(row, "divisible", 0) and not row.project:
            path = np.array(path) + rng.choice([0.02, 1]) * rng.normal(size=len(path))
            path = np.maximum.accumulate(path.clip(0, row.max_new))
            path[: study.first(row)] = 0
            path[study.last(row) :] = path[study.last(row)]
        changed.append(tuple(path))
    return tuple(changed)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_road_finds_the_best_sizes(kind, seed):
    oracle, random = KINDS[kind]
    grid, rng = random(seed), np.random.default_rng(seed)
    tables = {name: getattr(grid, name).assign(divisible=1) for name in ("generators", "storage")}
    study = oracle(grid := grid.replace(**tables))
    plain = lspc.solve(grid, gap=1e-6, formulation="plain")
    for road in ("solver", "helped", "benders", "groups, with the tree alone"):
        with pytest.MonkeyPatch.context() as monkeypatch:
            roads.take(ROADS[road], monkeypatch)
            found = lspc.solve(grid, gap=1e-6)
        assert found.status == plain.status
        if plain.status != "infeasible":
            assert (found.status, found.objective) == ("optimal", near(plain.objective))
            assert is_legal(study, study.plan_of(found.build))

    others = list(study.plans())
    others = [others[at] for at in rng.integers(len(others), size=8)]
    if plain.status != "infeasible":
        best = study.plan_of(found.build)
        assert study.cost(best) == near(found.objective)
        assert lspc.check(grid, found).objective == near(found.objective)
        others += [best] * 8
    for plan in (resized(study, other, rng) for other in others):
        if is_legal(study, plan):
            least = inf if plain.status == "infeasible" else plain.objective
            assert min(study.cost(plan), least) == near(least)


def town(**changes):
    """Each unit saves 200 an hour until there are 2.5, and costs 120."""
    units = {"id": ["old", "new"], "bus": "a", "max_mw": [100, 40], "cost_per_mwh": [5, 0]}
    units |= {"existing": [1, 0], "max_new": [0, 4], "build_cost": [0, 120], "divisible": [0, 1]}
    line = {"from_bus": ["a"], "to_bus": "b", "reactance_pu": 0.1, "capacity_mw": 200}
    buses = {"bus": ["a", "b"], "demand_mw": [0, 100]}
    return lspc.Grid(buses=buses, generators=units, corridors=line, sigma=1, **changes)


@pytest.mark.parametrize(
    ("changes", "units", "cost"),
    [
        ({}, [2.5], 300),
        ({"budget": 30}, [0.25], 480),
        ({"budget": 0}, [], 500),
        ({"projects": [{"project": "new", "cost": 150}]}, [2.5], 450),
        ({"projects": [{"project": "new", "cost": 250}]}, [], 500),
        ({"projects": [{"project": "new", "cost": 250, "committed": "yes"}]}, [2.5], 550),
    ],
)
@pytest.mark.parametrize("road", ["solver", "benders"])
def test_a_fraction_under_the_rules(changes, units, cost, road, monkeypatch):
    roads.take(ROADS[road], monkeypatch)
    plan = lspc.solve(town(**changes), gap=0)
    assert (plan.status, plan.objective) == ("optimal", near(cost))
    assert plan.build["circuits"].tolist() == pytest.approx(units)


def test_no_sliver_meets_a_commitment():
    grid = town(projects=[{"project": "new", "committed": "yes"}])
    with pytest.raises(lspc.InputError, match="'new' is committed"):
        lspc.check(grid, [{"id": "new", "circuits": 0.5}])
    assert lspc.check(grid, [{"id": "new", "circuits": 1.5}]).objective == near(380)


def test_only_a_divisible_unit_comes_in_fractions():
    grid = town()
    whole = grid.replace(generators=grid.generators.assign(divisible=0))
    with pytest.raises(lspc.InputError, match="is not a whole number"):
        lspc.check(whole, [{"id": "new", "circuits": 0.5}])
    with pytest.raises(lspc.InputError, match="past its max_new"):
        lspc.check(grid, [{"id": "new", "circuits": 4.5}])
