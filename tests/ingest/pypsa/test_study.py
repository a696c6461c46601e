"""Every snapshot, investment periods, and extendable branches."""

import pytest

import lspc
from tests.ingest.helpers import notes

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def network():
    network = pypsa.Network(snapshots=range(2))
    network.snapshot_weightings["objective"] = [10.0, 2.0]
    network.add("Bus", ["a", "b"], v_nom=100)
    network.add("Load", "town", bus="b", p_set=[50, 250])
    network.add("Generator", "wind", bus="a", p_nom=300, p_max_pu=[0.1, 1])
    network.add("Generator", "gas", bus="b", p_nom=300, marginal_cost=10)
    return network


def extendable(network, kind="Line", **more):
    size = "p_nom" if kind == "Link" else "s_nom"
    sizes = {size + key: value for key, value in more.pop("sizes").items()}
    more |= {"bus0": "a", "bus1": "b", "capital_cost": 3, f"{size}_extendable": True}
    network.add(kind, "x", **sizes, **more, **({} if kind == "Link" else {"x": 10}))
    return lspc.read_grid(network, snapshot="all", extendable=True)


def test_snapshots_become_points(network):
    grid = lspc.read_grid(network, snapshot="all")
    assert grid.points["hours"].tolist() == [10, 2]
    assert (grid.demand["b"].tolist(), grid.availability["wind"].tolist()) == ([50, 250], [30, 300])
    assert "no storage" in notes(grid)
    assert not len(lspc.read_grid(network).points)


@pytest.mark.parametrize(
    ("sizes", "rows"),
    [
        ({"": 100}, [["x", 1, 3, 0.1, 100, 300]]),
        ({"": 100, "_mod": 50, "_max": 220}, [["x", 2, 2, 0.2, 50, 150]]),
        ({"": 0, "_mod": 80, "_max": 160}, [["x", 0, 2, 0.1, 80, 240]]),
        (
            {"": 100, "_mod": 40, "_max": 150},
            [["x", 1, 0, 0.1, 100, 0], ["x new", 0, 1, 0.25, 40, 120]],
        ),
    ],
)
def test_a_line_grows_by_its_module_or_by_its_present_circuit(network, sizes, rows):
    columns = ["id", "existing", "max_new", "reactance_pu", "capacity_mw", "cost"]
    found = extendable(network, sizes=sizes).corridors[columns].to_numpy().tolist()
    assert found == [pytest.approx(row) for row in rows]
    assert not lspc.read_grid(network).corridors["max_new"].any()


@pytest.mark.parametrize("kind", ["Line", "Link"])
def test_the_plan_pays_pypsa_s_capital_cost(network, kind):
    plan = lspc.solve(extendable(network, kind, sizes={"": 100, "_mod": 100}))
    assert plan.build[["id", "circuits"]].to_numpy().tolist() == [["x", 2]]
    assert plan.objective == pytest.approx(2 * 100 * 3 + 10 * 20 * 10)


def test_investment_periods_become_stages(network):
    network.investment_periods = [2030, 2040]
    network.investment_period_weightings["objective"] = [8.0, 5.0]
    grid = extendable(network, sizes={"_mod": 100}, build_year=2035)
    weights = grid.stages[["stage", "investment_weight", "operation_weight"]].to_numpy().tolist()
    assert weights == [["2030", 13, 8], ["2040", 5, 5]]
    assert grid.corridors["first_stage"].tolist() == ["2040"]
    assert grid.points["stage"].tolist() == ["2030", "2030", "2040", "2040"]


def test_what_varies_and_cannot_is_named(network):
    network.generators_t.marginal_cost["gas"] = [10.0, 30.0]
    network.generators_t.p_min_pu["gas"] = [0.0, 0.2]
    said = notes(lspc.read_grid(network, snapshot="all"))
    assert "generators.marginal_cost (1)" in said
    assert "least output" in said
