"""What fails in a pandapower network, by its own contingency analysis and by an LP over devices."""

import os
from itertools import compress, product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import lspc
from tests.ingest.helpers import notes

pp = pytest.importorskip("pandapower")
contingency = pytest.importorskip("pandapower.contingency")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

NORMAL, N1 = "max_loading_percent", "max_loading_percent_nminus1"
KV, BUSES, STATIONS = 110, 6, 4


def add_line(net, a, b, ohms=10, mw=80, **more):
    return pp.create_line_from_parameters(net, a, b, 1, 0, ohms, 0, mw / KV / 3**0.5, **more)


def add_trafo(net, a, b, ohms=10, mw=80, **more):
    vk_percent = 100 * ohms * mw / KV**2
    return pp.create_transformer_from_parameters(net, a, b, mw, KV, KV, 0, vk_percent, 0, 0, **more)


def add_impedance(net, a, b, ohms=10, mw=80):
    return pp.create_impedance(net, a, b, 0, ohms * mw / KV**2, mw)


def random_network(seed):
    """A network, and the same in plain numbers. No outage splits its ring of stations."""
    rng, net = np.random.default_rng(seed), pp.create_empty_network(sn_mva=10)
    pp.create_buses(net, BUSES, KV)
    pp.create_ext_grid(net, 0, min_p_mw=0, max_p_mw=0)
    loads, prices = rng.integers(20, 90, BUSES), rng.uniform(30, 90, BUSES)
    prices[rng.integers(BUSES)] = 5
    pp.create_loads(net, range(BUSES), loads)
    for bus, price in enumerate(prices):
        unit = pp.create_sgen(net, bus, 0, min_p_mw=0, max_p_mw=400, controllable=True)
        pp.create_poly_cost(net, unit, "sgen", price)
    pp.create_xward(net, 2, 7, 0, 2, 0, 1, 9, 1)
    loads[2] += 9

    def branch(kind, a, b):
        """Each of its circuits. They are rows of ``ends, ohms, MW, MW after, may fail``."""
        ohms, mw, count = rng.uniform(5, 30), rng.uniform(25, 70), int(rng.integers(1, 4))
        if kind == "impedance":
            add_impedance(net, a, b, ohms, mw)
            return [((a, b), ohms, mw, mw, False)]
        normal, after = rng.choice([70, 100]), rng.choice([np.nan, 100, 140])
        add = add_line if kind == "line" else add_trafo
        row = add(net, a, b, ohms, mw / 0.9, df=0.9, parallel=count, max_loading_percent=normal)
        net[kind].loc[row, N1] = after
        return [((a, b), ohms, mw * normal / 100, mw * np.fmax(after, normal) / 100, True)] * count

    # The first two stations have a second busbar, which takes one of the ring's branches.
    devices = []
    for a, b in [(0, 1), (5, 2), (2, 3), (3, 4), rng.choice(STATIONS, 2, replace=False)]:
        devices += branch(rng.choice(["line", "trafo", "impedance"], p=[0.5, 0.35, 0.15]), a, b)
    for bus, ohms in enumerate(rng.choice([0, 0, 0.5], BUSES - STATIONS)):
        kind = rng.choice(["CB", "DS", "LBS"])
        pp.create_switch(net, bus, bus + STATIONS, "b", type=kind, z_ohm=ohms * 5**0.5)
        devices.append(((bus, bus + STATIONS), ohms, np.inf, np.inf, False))
    pp.create_switch(net, 0, add_line(net, 0, 3, max_loading_percent=100), "l", closed=False)
    offers = [branch("line", *rng.choice(BUSES, 2, replace=False)) for _ in range(2)]
    costs = rng.uniform(100, 1500, 2)
    net["ne_line"], net["line"] = net.line[-2:].assign(construction_cost=costs), net.line[:-2]
    link = None
    if seed % 3 == 0:
        link = prices.argmin(), (prices.argmin() + 2) % BUSES, [(0, 20, 1), (20, 45, 12)]
        pp.create_dcline(net, *link[:2], 5, 0, 0, 1, 1, max_p_mw=45)
        pp.create_pwl_cost(net, 0, "dcline", [(-45, -20, 12), (-20, 0, 1)])
    facts = {"devices": devices, "offers": offers, "costs": costs, "link": link}
    return net, SimpleNamespace(loads=loads, prices=prices, **facts)


def least_cost(facts, devices):
    """One network for the intact grid and for each lost device, all with the same generation."""
    lost = [None, *(at for at, device in enumerate(devices) if device[-1])]
    variables, rows = [(price, 0, 400) for price in facts.prices], []

    def variable(low, high, cost=0):
        variables.append((cost, low, high))
        return len(variables) - 1

    for out in lost + ["link"] * bool(facts.link):
        angle = [variable(None, None) for _ in range(BUSES)]
        balance = [{bus: 1} for bus in range(BUSES)]
        for at, ((a, b), ohms, mw, mw_after, _) in enumerate(devices):
            if at != out:
                limit = mw if out is None else mw_after
                flow = variable(-limit, limit)
                balance[a][flow], balance[b][flow] = -1, 1
                rows.append(({flow: ohms, angle[a]: -1, angle[b]: 1}, 0))
        if facts.link and out != "link":
            a, b, pieces = facts.link
            # pandapower draws the piece of the most MW through the origin, which lifts the curve.
            variable(1, 1, 20 * (12 - 1) * (out is None))
            for start, end, price in pieces:
                flow = variable(0, end - start, price * (out is None))
                balance[a][flow], balance[b][flow] = -1, 1
        rows += zip(balance, facts.loads, strict=True)
    matrix = np.zeros((len(rows), len(variables)))
    for row, (entries, _) in zip(matrix, rows, strict=True):
        row[list(entries)] = list(entries.values())
    cost, bounds = [v[0] for v in variables], [v[1:] for v in variables]
    return linprog(cost, A_eq=matrix, b_eq=[row[1] for row in rows], bounds=bounds).fun


def assert_secure(net, plan):
    """pandapower takes out whole rows, so each circuit gets its own."""
    built = net.ne_line[[f"ne_line {i}" in {*plan.build["id"]} for i in net.ne_line.index]]
    net["line"] = pd.concat([net.line, built[net.line.columns]])
    net.sgen["p_mw"] = plan.dispatch.set_index("id")["mw"][
        [f"sgen {i}" for i in range(BUSES)]
    ].values
    kinds = [kind for kind in ("line", "trafo") if len(net[kind])]
    for kind in kinds:
        table = net[kind].assign(parallel=1, **{N1: net[kind][N1].fillna(net[kind][NORMAL])})
        further = table.loc[table.index.repeat(net[kind]["parallel"].astype(int) - 1)]
        net[kind] = pd.concat([table, further.set_axis(100 + np.arange(len(further)))])
    cases = {kind: {"index": net[kind].index} for kind in kinds}
    found = contingency.run_contingency(
        net, cases, contingency_evaluation_function=pp.rundcpp, numba=False, raise_errors=True
    )
    assert net.res_ext_grid["p_mw"].sum() == pytest.approx(0, abs=1e-4)
    for kind in kinds:
        for result, limit in (("loading_percent", NORMAL), ("max_loading_percent", N1)):
            assert not (found[kind][result] > net[kind][limit] + 1e-3).any()


@pytest.mark.parametrize("seed", range(int(os.environ.get("LSPC_SEEDS", 6))))
def test_a_secure_plan_is_the_cheapest_that_survives_each_real_device(seed):
    net, facts = random_network(seed)
    plan = lspc.solve(lspc.read_grid(net), security="preventive", gap=0)
    best = min(
        facts.costs @ built + least_cost(facts, sum(compress(facts.offers, built), facts.devices))
        for built in product([0, 1], repeat=2)
    )
    assert plan.objective == pytest.approx(best, rel=1e-6)
    if not facts.link:  # pandapower would not set it anew after an outage.
        assert_secure(net, plan)


@pytest.fixture
def net():
    """A load of 150 MW at bus 1, with power there at 50, and at bus 0 at 10."""
    net = pp.create_empty_network()
    pp.create_buses(net, 3, KV)
    pp.create_load(net, 1, 150)
    for bus, price in enumerate((10, 50)):
        unit = pp.create_ext_grid(net, bus, min_p_mw=0, max_p_mw=200)
        pp.create_poly_cost(net, unit, "ext_grid", price)
    add_line(net, 0, 1, max_loading_percent=100)
    return net


def imported(net, **settings):
    return lspc.check(lspc.read_grid(net), **settings).dispatch["mw"][0]


@pytest.mark.parametrize("security", ["none", "preventive", "corrective"])
def test_a_candidate_is_built_whole_though_fewer_circuits_would_do(net, security):
    net["ne_line"] = net.line.assign(parallel=4, construction_cost=1000.0)
    grid = lspc.read_grid(net)
    plan = lspc.solve(grid, security=security, gap=0)
    assert plan.objective == pytest.approx(1000 + 150 * 10)
    assert plan.build[["id", "circuits"]].to_numpy().tolist() == [["ne_line 0", 1]]
    assert "built whole, for its one cost" in notes(grid)


@pytest.mark.parametrize("column", [N1, "max_loading_nminus1_percent"])
@pytest.mark.parametrize(("percent", "mw"), [(130, 104), (100, 80), (np.nan, 120), (0, 120)])
def test_a_limit_after_outages_comes_before_the_factor(net, column, percent, mw):
    net.line["parallel"], net.line[column] = 2, percent
    assert imported(net, security="preventive", emergency_factor=1.5) == pytest.approx(mw)
    assert (N1 in notes(lspc.read_grid(net))) == (percent >= 0)


def test_a_limit_below_the_normal_one_bars_only_a_security_rule(net):
    net.line["parallel"], net.line[N1] = 2, 90
    assert imported(net) == pytest.approx(150)
    assert f"{N1} is below the normal limit: line 0" in notes(lspc.read_grid(net))
    with pytest.raises(lspc.InputError, match=r"72.* is below capacity_mw"):
        imported(net, security="preventive")


def test_each_winding_and_impedance_has_its_limit(net):
    ratings, short_circuit = (90, 60, 30), (10, 10, 10, 0, 0, 0)
    pp.create_transformer3w_from_parameters(
        net, 0, 1, 2, KV, KV, KV, *ratings, *short_circuit, 0, 0, max_loading_percent=50
    )
    add_impedance(net, 0, 2, mw=40)
    net.trafo3w[N1], net.impedance[N1], net.impedance["max_loading_percent"] = 120, 150, 50
    grid = lspc.read_grid(net)
    assert grid.corridors["emergency_mw"][1:].tolist() == pytest.approx([108, 72, 36, 60])
    assert grid.outages["outage"].tolist() == ["star 0"] * 3
    pp.create_switch(net, 2, 0, "t3", closed=False)
    assert lspc.read_grid(net).outages.empty


def test_a_line_with_no_impedance_is_a_tie(net):
    add_line(net, 0, 2)
    add_line(net, 0, 2)
    add_line(net, 2, 1, ohms=0, mw=500)
    assert imported(net, security="preventive") == pytest.approx(150)
    assert "no impedance never fail: line 3" in notes(lspc.read_grid(net))


def test_the_rating_of_a_switch_is_named(net):
    pp.create_switch(net, 1, 2, "b", in_ka=2)
    assert "in_ka of switches (1)" in notes(lspc.read_grid(net))
