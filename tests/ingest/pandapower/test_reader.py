"""pandapower networks, live and as JSON."""

import pytest

from lspc import read_grid, solve
from tests.ingest.helpers import dc_flows, notes, refusal, write

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture
def net():
    net = pp.create_empty_network(sn_mva=7)
    pp.create_buses(net, 4, vn_kv=110, index=[3, 10, 20, 99])
    pp.create_ext_grid(net, 3)
    pp.create_load(net, 10, p_mw=40, scaling=0.5)
    pp.create_load(net, 99, p_mw=5)
    pp.create_line_from_parameters(net, 3, 10, 30, 0.1, 0.4, 0, max_i_ka=1, parallel=2, df=0.5)
    pp.create_line_from_parameters(net, 10, 20, 10, 0.1, 0.4, 0, max_i_ka=1)
    return net


@pytest.mark.parametrize("name", ["case300", "case1354pegase", "example_multivoltage"])
def test_flows_agree_with_pandapowers_own(name):
    net = getattr(networks, name)()
    grid = read_grid(net)
    pp.rundcpp(net, numba=False)
    generation = [
        pair
        for kind in ("ext_grid", "gen", "sgen")
        for pair in zip(net[kind]["bus"], net[f"res_{kind}"]["p_mw"], strict=True)
    ]
    flows = dc_flows(grid, generation)
    results = {
        "line {}": net.res_line["p_from_mw"],
        "trafo {}": net.res_trafo["p_hv_mw"],
        "trafo3w {} hv": net.res_trafo3w["p_hv_mw"],
        "trafo3w {} lv": -net.res_trafo3w["p_lv_mw"],
        "impedance {}": net.res_impedance["p_from_mw"],
    }
    expected = {name.format(i): mw for name, powers in results.items() for i, mw in powers.items()}
    assert {name: flows.get(name, 0) for name in expected} == pytest.approx(expected, abs=1e-3)


def test_ratings_are_real_and_unreached_buses_stay(net):
    grid = read_grid(net)
    assert grid.buses["demand_mw"].tolist() == [0, 20, 0, 5]
    assert "5 MW of demand to a generator, at buses 99" in notes(grid)
    lines = grid.corridors
    assert lines["existing"].tolist() == [2, 1]
    assert lines["reactance_pu"].tolist() == pytest.approx([12 / 121, 4 / 121])
    assert lines["capacity_mw"].tolist() == pytest.approx([55 * 3**0.5, 110 * 3**0.5])
    net.line["max_loading_percent"] = [50, float("nan")]
    assert (read_grid(net).corridors["capacity_mw"] / lines["capacity_mw"]).tolist() == [0.5, 1]


def test_switches_and_what_is_out_of_service(net):
    pp.create_switch(net, 20, 1, "l", closed=False)
    pp.create_switch(net, 10, 99, "b")
    pp.create_load(net, 10, p_mw=9, in_service=False)
    net.bus.loc[20, "in_service"] = False
    grid = read_grid(net)
    assert grid.corridors["id"].tolist() == ["line 0", "switch 1"]
    assert (grid.info()["islands"], grid.info()["demand_mw"]) == (1, 25)


def test_generators_costs_and_dc_lines(net):
    unit = pp.create_gen(net, 10, p_mw=5, min_p_mw=2, max_p_mw=30)
    pp.create_pwl_cost(net, unit, "gen", [[0, 10, 3], [10, 30, 8]])
    pp.create_sgen(net, 20, p_mw=4)
    pp.create_dcline(net, 20, 99, 5, 2, 0.1, 1, 1, max_p_mw=50)
    pp.create_svc(net, 10, 1, -10, 1, 90)
    grid = read_grid(net)
    units = grid.generators[["min_mw", "max_mw", "cost_per_mwh"]].to_numpy().tolist()
    assert units[1:] == [[2, 10, 3], [0, 20, 8], [4, 4, 0]]
    link = grid.links.iloc[0].tolist()
    assert link[:3] == ["dcline 0", "20", "99"]
    assert link[3:7] == pytest.approx([0.1, 50, 0.1 / 1.02, 0.02 / 1.02])
    assert "not in the model: svc (1)" in notes(grid)


def test_each_difference_from_rundcopp_is_noted(net):
    pp.create_ext_grid(net, 10)
    pp.create_dcline(net, 20, 10, -5, 2, 0.1, 1, 1, max_p_mw=50)
    net["gadget"] = net.load.copy()
    for words in (
        "no max_loading_percent (2)",
        "not 1 a MW",
        "in rundcopp it gains",
        "multiplies it by sn_mva",
        "between slack buses",
        "rundcopp drops them: 99",
        "not in the model: gadget (2)",
    ):
        assert words in notes(read_grid(net))


@pytest.mark.parametrize("in_service", [True, False])
def test_ne_line_holds_candidates(net, in_service):
    net["ne_line"] = net.line[:1].assign(to_bus=99, construction_cost=250.0, in_service=in_service)
    net.ne_line["parallel"] = 1
    grid = read_grid(net)
    row = grid.corridors.iloc[-1].tolist()
    assert row[:5] == ["ne_line 0", "3", "99", 0, 1]
    assert row[5:8] == pytest.approx([12 / 121, 55 * 3**0.5, 250])
    assert solve(grid).objective == 250


def test_a_line_from_a_bus_to_itself_is_left_out(net):
    pp.create_line_from_parameters(net, 10, 10, 10, 0.1, 0.4, 0, max_i_ka=1)
    grid = read_grid(net)
    assert (len(grid.corridors), "start and end at one bus (10)" in notes(grid)) == (2, True)


def test_a_candidate_gets_the_vector_group_between_its_ends(net, tmp_path):
    low = pp.create_bus(net, 20)
    pp.create_transformer(net, 20, low, "25 MVA 110/20 kV")
    rows = f"from,to,x,rating,cost,shift\n3,{low},1,9,1,\n{low},20,1,9,1,\n3,20,1,9,1,\n"
    grid = read_grid(net, candidates=write(tmp_path / "new.csv", rows + f"10,{low},1,9,1,0\n"))
    assert grid.corridors["shift_deg"][-4:].tolist() == [150, -150, 0, 0]
    assert f"3-{low} (150°)" in notes(grid)
    assert f"from the phase shift between their ends: 10-{low}" in notes(grid)


def test_a_file_gives_the_same_and_the_network_is_not_changed(tmp_path, net):
    text = pp.to_json(net)
    assert read_grid(write(tmp_path / "net.json", text.encode("utf-16"))) == read_grid(net)
    assert pp.to_json(net) == text
    assert "cannot be read as pandapower data" in refusal(write(tmp_path / "a.json", text[:900]))
    assert "pandapower.to_json" in refusal(write(tmp_path / "a.json", "{}"))
