"""A stochastic network costs the mean of what its scenarios cost, each read alone."""

import pytest

import lspc
from tests.ingest.helpers import notes, refusal

pypsa = pytest.importorskip("pypsa")
SHARES = {"calm": 0.25, "windy": 0.75}


@pytest.fixture
def network():
    network = pypsa.Network()
    network.set_snapshots(range(3))
    network.add("Bus", ["farm", "town"], v_nom=220)
    network.add("Line", "l", bus0="farm", bus1="town", x=10, s_nom=80)
    network.add("Load", "d", bus="town", p_set=[60, 120, 90])
    network.add("Load", "works", bus="town", p_set=10)
    network.add("Generator", "wind", bus="farm", p_nom=100, p_max_pu=[0.2, 0.9, 0.5])
    network.add("Generator", "gas", bus="town", p_nom=200, marginal_cost=50)
    network.set_scenarios(SHARES)
    network.generators_t.p_max_pu["calm", "wind"] *= 0.5
    network.generators.loc[("windy", "gas"), "marginal_cost"] = 30
    network.generators.loc[("windy", "wind"), "marginal_cost"] = 2
    network.loads.loc[("windy", "works"), "p_set"] = 25
    return network


@pytest.mark.parametrize("snapshot", ["all", 1])
def test_demand_output_and_prices_may_differ(network, snapshot, tmp_path):
    alone = [
        lspc.check(lspc.read_grid(network.get_scenario(n), snapshot=snapshot)).objective
        for n in SHARES
    ]
    network.export_to_netcdf(tmp_path / "n.nc")
    for source in (network, tmp_path / "n.nc"):
        grid = lspc.read_grid(source, snapshot=snapshot)
        plan = lspc.check(grid)
        assert plan.scenarios["objective"].tolist() == pytest.approx(alone)
        assert plan.objective == pytest.approx(0.25 * alone[0] + 0.75 * alone[1])
        assert "may differ" not in notes(grid)


def test_what_else_differs_is_named(network):
    network.set_risk_preference(alpha=0.9, omega=0.5)
    assert "the risk preference" in notes(lspc.read_grid(network))
    network.lines.loc[("windy", "l"), "s_nom"] = 90
    assert "column s_nom: differs between scenarios, which lspc cannot model (l)" in refusal(
        network
    )
