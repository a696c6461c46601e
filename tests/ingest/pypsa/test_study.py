"""Every snapshot, investment periods, and extendable branches."""

import numpy as np
import pytest

import lspc
from tests.ingest.helpers import notes, refusal

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")
KINDS = ("buses", "loads", "generators", "links", "lines", "transformers")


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
    assert "no ramping" in notes(grid)
    assert not len(lspc.read_grid(network).points)


@pytest.mark.parametrize(
    ("sizes", "rows"),
    [
        ({"": 100}, [["x", 1, 3, 0.1, 100, 300]]),
        (
            {"": 100, "_mod": 50, "_max": 220},
            [["x", 1, 0, 0.1, 100, 0], ["x new", 0, 2, 0.2, 50, 150]],
        ),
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


def test_a_candidate_is_paid_for_from_its_first_period_though_it_is_needed_later(network):
    network.investment_periods = [2030, 2040]
    network.investment_period_weightings["objective"] = [8.0, 5.0]
    network.loads_t.p_set["town"] = [0.0, 0.0, 0.0, 100.0]
    grid = extendable(network, "Link", sizes={"_mod": 100, "_max": 100})
    assert lspc.solve(grid).objective == pytest.approx((8 + 5) * 100 * 3)
    assert "one investment_weight" in notes(grid)


def test_one_snapshot_weighs_capital_costs_by_its_own_period(network):
    network.investment_periods = [2030, 2040]
    network.investment_period_weightings["objective"] = [8.0, 5.0]
    extendable(network, "Link", sizes={"_mod": 100})
    grid = lspc.read_grid(network, snapshot=3, extendable=True)
    assert (grid.sigma, grid.links["cost"].tolist()) == (5 * 2, [5 * 100 * 3])


@pytest.mark.parametrize("room", [1001, 1056, 2900, 12_345])
def test_any_number_of_modules_can_be_built(network, room):
    rows = extendable(network, "Link", sizes={"": 7, "_mod": 1, "_max": 7 + room}).links[1:]
    totals = {0}
    for size, most in zip(rows["max_mw"], rows["max_new"], strict=True):
        totals = {total + size * count for total in totals for count in range(most + 1)}
    assert totals == set(range(room + 1))
    assert (rows["cost"] == 3 * rows["max_mw"]).all()


@pytest.mark.parametrize(("p_set", "modules"), [(10, 0), (20, 0), (25, 1), (-30, 1)])
def test_a_link_with_a_set_point_grows_only_to_carry_it(network, p_set, modules):
    network.add("Load", "works", bus="a", p_set=40)
    network.generators_t.p_max_pu["wind"] = 1.0
    grid = extendable(network, "Link", sizes={"": 20, "_mod": 10}, p_set=p_set, p_min_pu=-1)
    gas = 10 * (50 - p_set) + 2 * (250 - p_set)
    assert lspc.solve(grid).objective == pytest.approx(10 * gas + modules * 10 * 3)


def test_a_quadratic_cost_is_that_of_a_link_s_whole_flow(network):
    sizes = {"": 10, "_mod": 10, "_max": 20}
    grid = extendable(network, "Link", sizes=sizes, marginal_cost_quadratic=0.1)
    running = 12 * 0.1 * 20**2 + 10 * (10 * 30 + 2 * 230)
    assert lspc.solve(grid, gap=0).objective == pytest.approx(running + 10 * 3, rel=1e-5)


@pytest.mark.parametrize(
    ("unit", "mw"),
    [
        ({"p_min_pu": [0.2, 0.0]}, [20, 0]),
        ({"p_min_pu": [0.3 + 1e-8, 0.1], "p_max_pu": [0.3, 1]}, [30, 10]),
        ({"p_min_pu": 0.3, "p_max_pu": [0.1, 1]}, [10, 30]),
        ({"p_min_pu": [-0.4, -0.1], "p_max_pu": [-0.2, 1]}, [-40, -10]),
        ({"p_min_pu": -1, "p_set": [15, -25]}, [15, -25]),
        ({"p_set": [np.nan, 25]}, [0, 25]),
    ],
)
def test_a_dear_unit_gives_its_least_at_each_snapshot(network, unit, mw):
    network.add("Generator", "dear", bus="b", p_nom=100, marginal_cost=40, **unit)
    cost = 10 * np.array([50, 250]) + (40 - 10) * np.array(mw)
    grid = lspc.read_grid(network, snapshot="all")
    assert lspc.solve(grid).objective == pytest.approx(cost @ [10, 2])
    assert "may differ" not in notes(grid)


def test_what_varies_and_cannot_is_named(network):
    network.generators_t.marginal_cost_quadratic["gas"] = [0.1, 0.3]
    network.generators_t.p_set["gas"] = [-2.0, -1.0]
    said = notes(lspc.read_grid(network, snapshot="all"))
    assert "may differ: generators.marginal_cost_quadratic (1)" in said
    assert "may differ: generators with a curved cost whose least intake" in said


def test_no_series_that_pypsa_knows_passes_in_silence(network):
    network.add("Line", "x", bus0="a", bus1="b", x=10, s_nom=50)
    network.add("Transformer", "x", bus0="a", bus1="b", x=0.1, s_nom=50)
    network.add("Link", "x", bus0="a", bus1="b", p_nom=50)
    given = set()
    for kind in KINDS:
        component = network.components[kind]
        for attribute in component.defaults.query("varying and status != 'Output'").index:
            if attribute != "phase_shift":
                component.dynamic[attribute][component.static.index[-1]] = [0.5, 0.25]
                given.add(f"{kind}.{attribute}")
    said = notes(lspc.read_grid(network, snapshot="all"))
    followed = {"loads.p_set", "generators.p_min_pu", "generators.p_max_pu", "generators.p_set"}
    followed |= {"generators.marginal_cost", "lines.s_max_pu", "transformers.s_max_pu"}
    assert {name for name in given if f"{name} (1)" not in said} == followed


def test_a_phase_shift_that_varies_is_refused_unless_one_snapshot_is_taken(network):
    network.add("Transformer", "pst", bus0="a", bus1="b", x=0.1, s_nom=50)
    shifts = network.loads_t.p_set.set_axis(["pst"], axis=1) / 50
    network.components["transformers"].dynamic["phase_shift"] = shifts
    said = refusal(network, snapshot="all")
    assert "transformers, column phase_shift: differs between snapshots" in said
    assert lspc.read_grid(network, snapshot=1).corridors["shift_deg"].tolist() == [5]


@pytest.mark.parametrize(
    ("years", "stages"),
    [({"build_year": 2040}, ["2040", ""]), ({"build_year": 2020, "lifetime": 15}, ["", "2030"])],
)
def test_the_years_of_a_branch_become_its_stages(network, years, stages):
    network.add("Link", "x", bus0="a", bus1="b", p_nom=50, **years)
    assert "no effect on a DC optimum: links.build_year" in notes(lspc.read_grid(network))
    network.investment_periods = [2030, 2040]
    links = lspc.read_grid(network, snapshot="all").links.set_index("id")
    assert links.loc["x", ["first_stage", "last_stage"]].tolist() == stages


def test_names_are_kept_apart_from_those_of_cost_segments(network):
    network.add("Generator", ["wind/2", "wind#2", "wind#2/3", "gas/2"], bus="a", p_nom=5)
    grid = lspc.read_grid(network, snapshot="all")
    assert grid.generators["id"].tolist()[2:] == ["wind#2#2", "wind#2", "wind#2#3", "gas/2"]
    # A concave cost is split into segments, whose names are then taken at any bus.
    ends = {"bus0": "a", "bus1": "b", "p_nom": 5}
    network.add("Link", ["dc", "dc/2", "ac", "ac/2"], **ends, marginal_cost_quadratic=[-1, 0, 0, 0])
    assert lspc.read_grid(network).links["id"].tolist() == ["dc", "dc#2", "ac", "ac/2"]


@pytest.mark.parametrize(
    ("kind", "option"),
    [
        ("StorageUnit", {"state_of_charge_initial": 5}),
        ("StorageUnit", {"spill_cost": 1}),
        ("StorageUnit", {"p_set": [1, 2]}),
        ("Store", {"e_min_pu": 0.2}),
        ("Store", {"marginal_cost": 1}),
    ],
)
def test_an_option_of_storage_that_is_not_modelled_is_refused(network, kind, option):
    network.add(kind, "tank", bus="a", **{"e_nom" if kind == "Store" else "p_nom": 9}, **option)
    assert f"column {next(iter(option))}" in refusal(network, snapshot="all")
