"""PyPSA networks, live and as files."""

import shutil

import pytest

from lspc import read_grid
from tests.ingest.helpers import dc_flows, notes, refusal, write

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture(scope="module", autouse=True)
def _offline():
    with pypsa.option_context("general.allow_network_requests", False):
        yield


def small():
    network = pypsa.Network()
    network.set_snapshots(["night", "day"])
    network.add("Bus", ["a", "b", "Köln", "lone"], v_nom=[380, 380, 110, 110])
    network.add("Line", "ab", bus0="a", bus1="b", x=14.44, s_nom=500, s_max_pu=0.7)
    network.add("Line", "typed", bus0="a", bus1="b", type="Al/St 240/40 4-bundle 380.0", length=90)
    ends = {"bus0": ["a", "b"], "bus1": "Köln"}
    network.add(
        "Transformer", ["t", "u"], **ends, x=0.1, s_nom=200, tap_ratio=1.05, phase_shift=[2, 0]
    )
    network.add("Load", "town", bus="Köln", p_set=[60, 90])
    network.add("Generator", "g", bus="a", p_nom=200, p_max_pu=[1, 0.5], marginal_cost=7)
    return network


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pypsa")
    small().export_to_csv_folder(folder)
    return folder, read_grid(small())


def assert_same_flows(grid, network, snapshot):
    network.lpf()
    outputs = [(network.generators["bus"], network.generators_t["p"])]
    outputs += [(network.links[f"bus{n}"], -network.links_t[f"p{n}"]) for n in (0, 1)]
    generation = [(bus, p.loc[snapshot, n]) for buses, p in outputs for n, bus in buses.items()]
    expected = {
        name: mw
        for results in (network.lines_t, network.transformers_t)
        for name, mw in results["p0"].loc[snapshot].items()
    }
    assert dc_flows(grid, generation) == pytest.approx(expected, abs=1e-5)


def test_flows_agree_with_pypsas_own_through_taps_shifts_and_types():
    assert_same_flows(read_grid(small()), small(), "day")


def test_flows_agree_with_pypsas_own_on_an_ac_and_dc_grid(shared):
    folder = shared / "formats" / "pypsa" / "ac_dc_meshed"
    network = pypsa.Network(folder)
    # The DC ring has no generator to take up a slack, so its converters must balance.
    network.links["p_set"] = [300.0, -100.0, -200.0, 50.0]
    network.links_t["p_set"] = network.links_t["p_set"].iloc[:, :0]
    network.generators["p_set"] = 100.0
    assert_same_flows(read_grid(folder, snapshot=3), network, network.snapshots[3])


def test_the_snapshot_is_chosen_and_named():
    network = small()
    peak, night = read_grid(network), read_grid(network, snapshot="night")
    assert "took the snapshot day, of 2, which has the highest demand" in notes(peak)
    assert (peak.info()["demand_mw"], peak.info()["generation_mw"]) == (90, 100)
    assert (night.info()["demand_mw"], night.info()["generation_mw"]) == (60, 200)
    assert read_grid(network, snapshot=0) == night
    assert "is not one of the snapshots" in refusal(network, snapshot="noon")


def test_what_has_no_place_is_listed():
    network = small()
    network.add("Bus", "tank", carrier="H2")
    network.add("Link", ["in", "dc"], bus0="a", bus1=["tank", "lone"], p_nom=9, efficiency=0.75)
    network.add("StorageUnit", "lake", bus="b")
    network.add("Line", "off", bus0="a", bus1="b", x=1, active=False)
    grid = read_grid(network)
    assert grid.buses["bus"].tolist() == ["a", "b", "Köln", "lone"]
    assert grid.corridors["capacity_mw"][0] == pytest.approx(350)
    assert grid.links.iloc[0][:"may_fail"].tolist() == [
        "dc",
        "a",
        "lone",
        0,
        9,
        0,
        0.25,
        0,
        0,
        0,
        1,
        0,
        0,
        "",
        1,
    ]
    for words in ("storage_units (1)", "other carriers (1)", "not active: lines (1)", "unrated"):
        assert words in notes(grid)


def test_whatever_is_set_and_not_modelled_is_named():
    network = small()
    network.add("Generator", "h", bus="b", e_sum_max=5, ramp_limit_up=[0.1, 0.2], capital_cost=3)
    network.generators["from_the_future"] = [1.5, None]
    differs, harmless = (note for note in read_grid(network).notes if "generators." in note)
    for name in ("e_sum_max", "ramp_limit_up", "from_the_future"):
        assert f"generators.{name} (1)" in differs
    assert "no effect on a DC optimum: generators.capital_cost (1)" in harmless
    assert "may differ" not in notes(read_grid(small()))


def test_the_new_components_api(saved):
    with pypsa.option_context("api.new_components_api", True):
        assert read_grid(small()) == saved[1] == read_grid(saved[0])


def test_lines_that_carry_nothing():
    network = small()
    planned = {"type": "Al/St 240/40 4-bundle 380.0", "length": 9, "num_parallel": 0}
    network.add("Line", "planned", bus0="a", bus1="b", **planned)
    network.add("Transformer", "unsized", bus0="a", bus1="Köln", x=0.1)
    lines = read_grid(network).corridors.set_index("id")
    assert lines.index.tolist() == ["ab", "typed", "t", "u"]
    assert lines.loc["typed", ["min_angle_deg", "max_angle_deg"]].tolist() == [0, 0]
    network.lines["s_nom"] = 0.0
    network.remove("Transformer", network.transformers.index)
    assert read_grid(network).corridors["max_angle_deg"].isna().all()


def test_each_difference_from_optimize_is_noted():
    network = small()
    network.add("Link", "dc", bus0="a", bus1="b", p_nom=9, p_min_pu=-1, efficiency=0.9)
    network.add("ShuntImpedance", "leak", bus="a", g=1e-5)
    network.add("Generator", "h", bus="b", p_set=5)
    for words in ("its inverse", "as in lpf but not in optimize", "even beyond their limits (1)"):
        assert words in notes(read_grid(network))


def test_files_give_the_same(tmp_path, saved):
    folder, grid = saved
    small().export_to_netcdf(tmp_path / "small.nc")
    assert read_grid(tmp_path / "small.nc") == grid == read_grid(folder)
    assert "cannot be read as PyPSA data" in refusal(write(tmp_path / "bad.nc", "no"))


def test_a_folder_that_a_spreadsheet_saved_again(tmp_path, saved):
    folder, grid = saved
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    for name, change in {
        "buses": lambda text: (text.replace("v_nom", "V Nom") + "Total,980\n").encode("cp1252"),
        "lines": lambda text: "Lines\n" + text.replace(",", ";") + ";;;\n",
        "loads": lambda text: text.replace(",", "\t").encode("utf-16"),
        "loads-p_set": lambda text: text.replace("\n", "\r"),
    }.items():
        path = tmp_path / f"{name}.csv"
        write(path, change(path.read_text("utf-8"))).rename(path.with_suffix(".CSV"))
    assert read_grid(tmp_path) == grid


def test_what_pypsa_would_pass_over_is_said(tmp_path, saved):
    shutil.copytree(saved[0], tmp_path, dirs_exist_ok=True)
    write(tmp_path / "lines.csv", "name,bus0,bus1,x,owner\nab,a,b,,us\n")
    found = notes(read_grid(tmp_path))
    assert "lines.csv: x is empty" in found
    assert "lines.csv: ignored the columns owner" in found
    write(tmp_path / "loads-p_set.csv", ",TOWN\n0,60\n1,90\n")
    assert "line 1: 'TOWN' is not one of the loads" in refusal(tmp_path)
    write(tmp_path / "lines.csv", "name,bus0,to,x\nab,a,b,1\n")
    assert "line 1: needs the column bus1" in refusal(tmp_path)
