"""Prices against the cost of a little more and less, and the accounts against each other."""

import os
from math import inf
from types import SimpleNamespace

import numpy as np
import pytest

import lspc
from lspc.operation import dispatching
from lspc.operation.shift_factors import Undetermined
from tests.grids import candidate, line, make_grid
from tests.limits.grids import random_limits
from tests.outages.oracle import hourly_cost
from tests.projects.oracle import solved

SEEDS = range(*map(int, os.environ.get("LSPC_SEEDS", "14").split(":")))


def one_by_one(monkeypatch):
    def refuse(_):
        raise Undetermined

    monkeypatch.setattr(dispatching, "ShiftFactors", refuse)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("is_alone", [False, True], ids=["side by side", "alone"])
def test_a_price_lies_between_the_cost_of_less_and_of_more(seed, is_alone, monkeypatch):
    study, costs = solved(seed, random_limits)
    best = min(costs, key=costs.get, default=None)
    if costs.get(best, inf) == inf:
        assert lspc.solve(study.grid).prices.empty
        return
    if is_alone:
        one_by_one(monkeypatch)
    last, step = len(study.stages) - 1, 0.05
    _, hour, outages = study.hours(last)[-1]
    plan = lspc.check(study.grid, study.table_of(best), point=hour.point)
    counts = np.array(study.in_service(best, last))

    def cost(at, more):
        buses = [*hour.buses]
        buses[at] = buses[at]._replace(demand_mw=buses[at].demand_mw + more)
        return hourly_cost(SimpleNamespace(**vars(hour) | {"buses": buses}), counts, outages)

    now = cost(0, 0)
    for at, price in enumerate(plan.prices["price"]):
        slopes = (now - cost(at, -step)) / step, (cost(at, step) - now) / step
        assert (
            slopes[1] == inf
            if np.isnan(price)
            else min(slopes) - 1e-2 <= price <= max(slopes) + 1e-2
        )
    rents = plan.corridors["congestion_rent"].sum() + plan.links["congestion_rent"].sum()
    zones = plan.zones.sum(numeric_only=True)
    assert zones["load_payment"] - zones["generator_revenue"] == pytest.approx(rents, abs=1e-4)
    assert plan.buses["load_payment"].sum() == pytest.approx(zones["load_payment"], abs=1e-4)
    weights = dict(zip(plan.stages["stage"], plan.stages["operation_weight"], strict=True))
    weight = plan.zones["stage"].map(weights) if "stage" in plan.zones else 1
    for name in ("generation_cost", "shedding_cost"):
        assert (plan.zones[name] * weight).sum() == pytest.approx(getattr(plan, name), abs=1e-4)


def two_zones(**settings):
    """Coal at 10 in the west and gas at 50 in the east, with 100 MW between them."""
    lines = [
        line("w", "e", id="tie", resistance_pu=0.01),
        candidate("w", "e", id="more", cost=1000),
    ]
    grid = make_grid(lines, {"w": 50, "e": 150}, {"w": 400, "e": 400})
    return grid.replace(
        buses=grid.buses.assign(group=grid.buses["bus"].map({"w": "west", "e": "east"})),
        generators=grid.generators.assign(cost_per_mwh=[10, 50], co2_t_per_mwh=[1, 0.4]),
        points={"point": ["all"], "hours": [2]},
        **settings,
    )


def test_the_accounts_of_two_zones():
    plan = lspc.check(two_zones())
    assert plan.prices.set_index("bus")["price"].to_dict() == pytest.approx({"w": 10, "e": 50})
    zones = plan.zones.set_index("zone") / 2
    assert zones.loc["west"].tolist() == pytest.approx([1500, 0, 500, 1500, -100, 500, 150])
    assert zones.loc["east"].tolist() == pytest.approx([2500, 0, 7500, 2500, 100, 7500, 20])
    assert plan.corridors[["congestion_rent", "losses_mwh"]].iloc[0].tolist() == pytest.approx(
        [8000, 2]
    )
    assert (plan.co2_t, plan.losses_mwh) == pytest.approx((340, 2))


def test_a_carbon_price_turns_the_order_round():
    plan = lspc.check(two_zones(carbon_price=100))
    assert plan.prices.set_index("bus")["price"].to_dict() == pytest.approx({"w": 90, "e": 90})
    assert (plan.objective, plan.co2_t) == pytest.approx((2 * 200 * 90, 2 * 200 * 0.4))


def test_a_project_is_worth_the_same_taken_out_as_put_in():
    without = lspc.check(two_zones(), benefits=True)
    built = lspc.check(two_zones(), {"id": ["more"], "circuits": [1]}, benefits=True)
    assert (without.benefits.empty, built.unbuilt.empty) == (True, True)
    [row] = without.unbuilt.to_dict("records")
    assert built.benefits.to_dict("records") == [row | {"essential": False}]
    figures = [row[name] for name in ("saving", "benefit_cost_ratio", "co2_t_avoided")]
    assert (figures, row["relieves"]) == (pytest.approx([4000, 4, -60]), "tie")
    assert row["losses_mwh_avoided"] == pytest.approx(2 * (1 - 0.75**2))
    zones = built.zone_benefits.set_index("zone")["benefit"].to_dict()
    assert zones == pytest.approx({"west": 0, "east": 2 * (7500 - 1500)})


@pytest.mark.parametrize("security", ["preventive", "corrective"])
def test_a_corridor_names_the_outage_that_binds_it(security):
    lines = [line("a", "b", id="weak", capacity=60), line("a", "b", existing=2, id="pair")]
    grid = make_grid(lines, {"b": 200}, {"a": 400}, shed_cost=9, security=security)
    plan = lspc.check(grid.replace(outages={"outage": "tower", "corridor": ["pair"] * 2}))
    assert plan.corridors["binding_outage"].tolist() == ["tower", None]
    assert plan.corridors["worst_outage"].iloc[0] == "tower"
    assert plan.shed_mw == pytest.approx(140, abs=1e-3)


def test_a_solve_of_one_hour_has_prices_too():
    plan = lspc.solve(
        two_zones().replace(points=None, corridors=two_zones().corridors.assign(cost=9e3))
    )
    assert sorted(plan.prices["price"]) == pytest.approx([10, 50])
