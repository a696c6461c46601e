"""Storage and plants whose answers are known, and what results say of them."""

import json

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.grid.periods import Periods
from lspc.ingest import write_grid
from lspc.operation import dispatching
from lspc.planning import write_mps
from tests.planning.oracle import optimum_of
from tests.plants.oracle import FORELAND


def arbitrage(**store):
    """Power costs 10 at night and 50 by day, when 100 MW are taken."""
    return lspc.Grid(
        buses={"bus": ["a"], "demand_mw": [0]},
        generators={"id": ["gas"], "bus": "a", "max_mw": 500},
        corridors=None,
        storage={"id": ["tank"], "bus": "a", "max_mw": 40, "max_mwh": 30} | store,
        demand={"point": ["night", "day"], "a": [0, 100]},
        running_costs={"point": ["night", "day"], "gas": [10, 50]},
    )


@pytest.fixture(scope="module")
def foreland():
    return lspc.solve(lspc.read_grid(FORELAND))


@pytest.mark.parametrize("name", ["storage", "storage_secure", "plants"])
def test_the_shared_cases(shared, cli, name):
    expected = json.loads((shared / "next" / name / "expected.json").read_text())
    found = json.loads(cli("solve", shared / "next" / name, "--json", "--gap", 1e-6).stdout)
    assert found["objective"] == pytest.approx(expected["objective"])
    assert [{k: row[k] for k in ("id", "circuits")} for row in found["build"]] == expected["build"]


@pytest.mark.parametrize(
    ("store", "cost"),
    [
        ({}, 30 * 10 + 70 * 50),
        ({"existing": 2}, 60 * 10 + 40 * 50),
        ({"charge_efficiency": 0.5}, 40 * 10 + 80 * 50),
        ({"discharge_efficiency": 0.5}, 30 * 10 + 85 * 50),
        ({"standing_loss": 0.1, "cost_per_mwh": 2}, 30 * 10 + 27 * 2 + 73 * 50),
        ({"max_charge_mw": 0}, 100 * 50),
    ],
)
def test_a_store_moves_cheap_power(store, cost):
    assert lspc.check(arbitrage(**store)).objective == pytest.approx(cost)


def test_only_a_cycle_carries_power_from_the_last_point_to_the_first():
    day_first = {"point": ["day", "night"], "hours": 1}
    costs = [lspc.check(arbitrage(cyclic=n).replace(points=day_first)).objective for n in (1, 0)]
    assert costs == pytest.approx([3800, 5000])


def test_a_price_allows_for_the_best_change_of_schedule():
    """The store has room to spare, so a MW more by day is bought at night."""
    grid = arbitrage(max_mw=400, max_mwh=400, charge_efficiency=0.8)
    assert lspc.check(grid, point="day").prices["price"].tolist() == pytest.approx([12.5])


def test_a_store_that_burns_power_is_named():
    grid = arbitrage(charge_efficiency=0.5, max_mwh=1)
    paid = grid.replace(running_costs={"point": ["night", "day"], "gas": [-10, 50]})
    assert [lspc.check(each).simultaneous_hours for each in (grid, paid)] == [0, 1]


def test_units_share_a_curved_cost():
    units = {"bus": ["a"], "max_mw": 60, "cost_quadratic": 1, "cost_per_hour": 7, "existing": 2}
    grid = lspc.Grid({"bus": ["a"], "demand_mw": [100]}, units, None)
    assert lspc.check(grid).objective == pytest.approx(2 * (50**2 + 7))


def test_a_schedule_that_does_not_add_up_is_not_verified(monkeypatch):
    def too_full(*arguments):
        found = scheduled(*arguments)
        found.schedule.level[0] += 1
        return found

    scheduled = dispatching.scheduled
    monkeypatch.setattr(dispatching, "scheduled", too_full)
    assert lspc.check(arbitrage(max_mwh=90)).status == "unknown"


def test_blocks_follow_the_stamps_whatever_the_order_of_the_rows():
    times = pd.date_range("2030-01-01", periods=8, freq="6h")[::-1]
    grid = arbitrage().replace(
        points=None, running_costs=None, demand=pd.DataFrame({"a": range(8)}, times), block_hours=24
    )
    periods = Periods(grid)
    assert periods.conditions().demand.ravel().tolist() == list(range(8))[::-1]
    assert periods.timeline.block.tolist() == [0] * 4 + [1] * 4
    assert periods.timeline.duration.tolist() == [6] * 8
    assert lspc.check(grid).storage["point"].tolist() == grid.points["point"].tolist()


def test_the_tables_add_up(foreland):
    assert foreland.build["id"].tolist() == ["spur", "wind", "battery"]
    rows, points = foreland.storage, foreland.grid.points
    gained = (0.92 * rows["charge_mw"] - rows["discharge_mw"] / 0.92) * points["duration"]
    before = rows["level_mwh"].groupby(points["block"]).transform(np.roll, 1)
    assert rows["level_mwh"].tolist() == pytest.approx((before + gained).tolist(), abs=1e-6)
    zones = foreland.zones
    rents = foreland.corridors["congestion_rent"].sum()
    assert (zones["load_payment"] - zones["generator_revenue"]).sum() == pytest.approx(rents)


def test_a_battery_s_benefit_is_what_the_plan_loses_without_it(foreland):
    worth = lspc.check(foreland.grid, foreland, benefits=True).benefits.set_index("id")
    without = lspc.check(foreland.grid, foreland.build[foreland.build["id"] != "battery"])
    assert worth["net_benefit"]["battery"] == pytest.approx(without.objective - foreland.objective)


def test_each_suggestion_saves_what_it_says(foreland):
    lines = foreland.grid.corridors.assign(max_new=[0, 0, 2])
    grid = foreland.grid.replace(corridors=lines, storage=foreland.grid.storage.assign(existing=1))
    first = lspc.suggest(grid).iloc[:1]
    row = first.filter(["from_bus", "to_bus", "reactance_pu", "capacity_mw"])
    more = grid.replace(corridors=pd.concat([lines, row.assign(id="new", existing=1, max_new=0)]))
    saved = lspc.check(grid).objective - lspc.check(more).objective
    assert first["saving"].item() == pytest.approx(saved)


def test_the_exported_case_and_model_are_the_same(foreland, tmp_path):
    write_grid(foreland.grid, tmp_path / "case")
    assert lspc.read_grid(tmp_path / "case") == foreland.grid
    write_mps(foreland.grid, path := tmp_path / "model.mps")
    assert optimum_of(path)[0] == pytest.approx(foreland.objective)
    assert all(name in path.read_text() for name in ("unit_3_4", "storage_1_3"))


def test_the_commands(cli, tmp_path):
    assert "in blocks (2) for battery" in cli("info", FORELAND).stdout
    cli("solve", FORELAND, "--out", tmp_path)
    header = (tmp_path / "by_storage.csv").read_text(encoding="utf-8-sig").splitlines()[0]
    assert header == "id,point,charge_mw,discharge_mw,level_mwh"
    assert "no order" in cli("solve", FORELAND, "--sample", 2, exit_code=2).stderr
