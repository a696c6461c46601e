"""What `check` says of outages, against one power flow for each."""

import json

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.operation import dispatching
from tests.grids import GARVER, VALLEY, candidate, line, make_grid
from tests.outages.oracle import hourly_cost, in_rows

PLAN = pd.DataFrame({"id": ["3-5", "4-6"], "circuits": [1, 3]})
LINK = {"from_bus": ["a"], "to_bus": ["b"], "min_mw": [-60], "max_mw": [60]}
_RING = [line("a", "c", id="ac"), line("c", "b", id="cb")]
ODD = {
    "parallel circuits": [line("a", "b", existing=2, capacity=40), line("a", "b", x=0.3)],
    "a tie": [line("a", "b", x=0, capacity=70), *_RING],
    "a double tie": [line("a", "b", existing=2, x=0, capacity=45), *_RING],
    "a loop of ties": [line("a", "b", x=0, capacity=50), line("a", "b", x=0, capacity=60), *_RING],
    "a phase shifter": [line("a", "b", shift_deg=-4), line("a", "b", x=0.2, capacity=50), *_RING],
    "a negative reactance": [line("a", "d", x=0.2), line("d", "b", x=-0.08, capacity=70), *_RING],
    "an angle limit": [line("a", "b", max_angle_deg=4), *_RING],
    "an island": [line("a", "b"), candidate("a", "b")],
}


@pytest.mark.parametrize("security", ["preventive", "corrective"])
@pytest.mark.parametrize("name", ODD)
def test_odd_networks_cost_what_one_network_for_each_outage_does(name, security):
    links = pd.DataFrame(LINK) if "shifter" in name else None
    grid = make_grid(ODD[name], {"b": 130}, {"a": 200, "b": 25}, shed_cost=9, links=links)
    grid = grid.replace(generators=grid.generators.assign(cost_per_mwh=[1, 3]), security=security)
    expected = hourly_cost(in_rows(grid), np.zeros(len(grid.corridors) + len(grid.links), int))
    assert lspc.check(grid).objective == pytest.approx(expected)
    assert expected > 130 or security == "corrective" or links is not None


def test_an_outage_that_leaves_the_flows_undetermined_is_not_called_survived():
    lines = [line("a", "b", x=-0.2), line("a", "b", x=0.05), *_RING]
    grid = make_grid(lines, {"b": 130}, {"a": 200}, shed_cost=9)
    assert lspc.check(grid).verified
    assert lspc.check(grid, security="preventive").status == "unknown"


def test_the_table_has_the_flows_of_the_grid_without_that_circuit():
    garver = lspc.read_grid(GARVER)
    intact, found = (lspc.check(garver, PLAN, security=rule) for rule in ("none", "preventive"))
    assert (found.status, found.verified) == ("infeasible", False)
    assert found.contingencies["loading"].is_monotonic_decreasing
    output, count = intact.dispatch["mw"], intact.flows.set_index("id")["circuits"]
    ratings, expected = garver.corridors.set_index("id")["capacity_mw"], {}
    for outage in count.index:
        left = garver.corridors["id"].map(count - (count.index == outage)).fillna(0)
        unrated = garver.corridors.assign(existing=left, max_new=0, capacity_mw=np.nan)
        fixed = garver.generators.assign(min_mw=output, max_mw=output)
        flows = lspc.check(garver.replace(corridors=unrated, generators=fixed)).flows.set_index(
            "id"
        )
        loading = (flows["flow_mw"].abs() / flows["circuits"] / ratings).dropna()
        expected |= {(outage, name): share for name, share in loading.items() if share > 1.00001}
    assert found.contingencies.set_index(["outage", "id"])["loading"].to_dict() == pytest.approx(
        expected
    )
    worst, corridor = max(expected, key=expected.get)
    assert found.corridors.set_index("id")["worst_outage"][corridor] == worst


def spurs(**settings):
    lines = [line("a", "b", existing=2), line("b", "c", id="spur"), line("b", "d", id="stub")]
    lines += [candidate("a", "c", capacity=20, id="weak")]
    return make_grid(lines, {"c": 30, "d": 7}, {"a": 100}, security="preventive", **settings)


def test_outages_that_cut_off_load_and_those_excused_are_listed():
    demand = pd.DataFrame({"point": ["low", "high"], "c": [10, 30]})
    for found in (lspc.check(spurs(shed_cost=cost).replace(demand=demand)) for cost in (None, 5)):
        assert found.verified == (found.grid.shed_cost is not None)
        assert found.islanding.to_numpy().tolist() == [["spur", 1, pytest.approx(30), 0, "high"]]
        assert found.excused.to_numpy().tolist() == [["stub", "b", "d", 1, 7]]


def test_where_no_plan_is_secure_the_outage_and_the_bus_are_named():
    plan = lspc.solve(spurs())
    assert plan.status == "infeasible"
    assert "10 MW cannot be served at bus 'c', given the outage of 'spur'" in plan.message


def test_an_exempt_corridor_does_not_fail():
    grid = spurs()
    grid = grid.replace(corridors=grid.corridors.assign(may_fail=["yes", "no", 1, None]))
    assert lspc.solve(grid).objective == 0


def test_a_link_makes_up_for_a_line_and_may_fail_itself():
    grid = make_grid([line("a", "b")], {"b": 80}, {"a": 100}, links=pd.DataFrame(LINK), shed_cost=1)
    assert lspc.check(grid, security="preventive").objective == pytest.approx(20)
    two = make_grid([], {"b": 80}, {"a": 100}, links=pd.DataFrame(LINK).assign(existing=2, id="dc"))
    found = lspc.check(two, security="preventive")
    assert found.status == "infeasible"
    assert "'dc'" in found.message


def test_a_dispatch_that_the_search_wrongly_takes_for_secure_is_caught(monkeypatch):
    grid = make_grid([line("a", "b", existing=2)], {"b": 150}, {"a": 200}, shed_cost=1)
    monkeypatch.setattr(dispatching, "_ROUNDS_OF_CUTS", 0)
    assert lspc.check(grid, security="preventive").objective == pytest.approx(50)


def test_the_commands(cli, tmp_path):
    PLAN.to_csv(tmp_path / "plan.csv", index=False)
    rule = "--security", "preventive"
    said = cli(
        "check", GARVER, "--plan", tmp_path / "plan.csv", *rule, "--out", tmp_path, exit_code=1
    )
    assert "Overloads after an outage" in said.stdout
    assert pd.read_csv(tmp_path / "contingencies.csv")["loading"].min() > 1
    assert json.loads(cli("info", GARVER, *rule, "--json").stdout)["outages"] == 15
    assert "Under outages: " in cli("bounds", GARVER, *rule, "--pair", 1, 2, "--explain").stdout
    pair = json.loads(cli("bounds", GARVER, *rule, "--pair", 1, 2, "--json").stdout)["pairs"][0]
    assert (pair["theta_bar_n1"], pair["outage"]) == (pytest.approx(0.6), "1-2")
    cli("bounds", GARVER, *rule, "--out", tmp_path / "bounds.csv")
    assert {"big_m_n1", "big_m_n1_mw", "outage"} < set(pd.read_csv(tmp_path / "bounds.csv"))
    cli("solve", VALLEY, *rule, "--mps", tmp_path / "secure.mps")
    cli("solve", VALLEY, "--mps", tmp_path / "intact.mps")
    assert (tmp_path / "secure.mps").stat().st_size > 3 * (tmp_path / "intact.mps").stat().st_size


@pytest.mark.parametrize("solver", ["scip", "cp-sat"])
def test_the_other_solvers(solver):
    grid = spurs()
    grid = grid.replace(corridors=grid.corridors.assign(emergency_mw=[100, 100, 100, 30]))
    assert lspc.solve(grid, solver=solver).objective == 10


def test_a_huge_rating_is_as_good_as_none():
    lines = [line("a", "b", capacity=60), candidate("a", "b", 2, capacity=99999999, x=0.05)]
    grid = make_grid(lines, {"b": 80}, {"a": 1e9}, security="corrective", emergency_factor=1.2)
    assert lspc.solve(grid).objective == 20
