"""PSS/E RAW files."""

import pytest

from lspc import read_grid
from tests.ingest.helpers import RAW, dc_flows, notes, refusal, write

pytest.importorskip("powerio")

BRANCH = "1, 2,'1', 0.0, 0.05, 0.0, 250.0"
TWO_TERMINAL = "BEGIN TWO-TERMINAL DC DATA\n"
CONVERTER = "BEGIN VOLTAGE SOURCE CONVERTER DATA\n"


@pytest.fixture
def raw(tmp_path):
    def changed(*old_and_new):
        text = RAW
        for old, new in zip(old_and_new[::2], old_and_new[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return write(tmp_path / "small.raw", text)

    return changed


def test_a_small_case(raw):
    grid = read_grid(raw())
    assert grid.buses["name"].tolist() == ["NORTH/1", "SOUTH, 2", "TOWN", "WORKS", ""]
    assert grid.buses["demand_mw"].tolist() == [0, 2, 68, 20, 0]
    assert grid.generators[["min_mw", "max_mw"]].to_numpy().tolist() == [[10, 200]]
    lines = grid.corridors
    assert lines["reactance_pu"].tolist() == pytest.approx([0.05, 0.16, 0.07, 0.03, 0.13])
    assert lines["capacity_mw"].tolist() == [250, 70, 120, 90, 30]
    assert lines.loc[1, ["tap", "shift_deg"]].tolist() == [1.05, 3]


@pytest.mark.parametrize(
    "change",
    [
        (BRANCH, "1 2 '1' 0.0 0.05 0.0 250.0"),
        (BRANCH, "1,-2,,,5D-2,,250.0 / metered at 2"),
        ("\n", "\r\n"),
        ("100.0, 33", "100.0, 32"),
        ("0, 100.0, 33", "@!IC,SBASE,REV\n0, , 33"),
        ("0.0, 0.08, 50.0", ", 0.08, 50.0"),
        ("1.0, 0.0, 0.0, 120.0", ", 0.0, 0.0, 120.0"),
        ("0 / END OF", "0 /", " BEGIN ", " "),
    ],
)
def test_other_ways_to_write_it(raw, change):
    assert read_grid(raw(*change)) == read_grid(raw())


def test_names_with_an_apostrophe_or_an_accent(raw):
    path = raw("'TOWN'", "'O'HARE'", "WORKS", "KÖLN")
    grid = read_grid(write(path, path.read_bytes().decode().encode("cp1252")))
    assert grid.buses.loc[2:3, ["name", "kv"]].to_numpy().tolist() == [
        ["O'HARE", 115],
        ["KÖLN", 13.8],
    ]
    assert "read as cp1252" in notes(grid)


@pytest.mark.parametrize("name", ["L' ANSE", "D' L' ILE", "JOHNS'"])
def test_names_with_an_apostrophe_before_a_space(raw, name):
    grid = read_grid(
        raw("'TOWN', 115.0, 1", f"'{name}  ', 115.0, 1 / it's here", "TWO'", f"{name} '")
    )
    assert grid.buses.loc[2, ["name", "kv"]].tolist() == [name, 115]
    assert grid.corridors.equals(read_grid(raw()).corridors)


def test_conductances_are_demand(raw):
    grid = read_grid(
        raw(
            *(BRANCH, BRANCH + ", 0, 0, 0.03, 0, 0.02, 0"),
            *("1,2,1, 0.0, 0.0", "1,2,1, 0.015, 0.0"),
            *("1,1,1, 0.0, 0.0, 2", "1,1,2, 80000, 0.01, 2"),
        )
    )
    assert grid.buses["demand_mw"].tolist() == pytest.approx([4.5, 4.08, 68, 20, 0])
    assert "add 6.58 MW of demand" in notes(grid)


@pytest.mark.parametrize(
    ("code", "windings"),
    [
        (1, "1.05, 0.0, 3.0, 70.0\n0.9, 0.0"),
        (2, "241.5, 0.0, 3.0, 70.0\n103.5, 0.0"),
        (3, "1.0, 241.5, 3.0, 70.0\n1.0, 103.5"),
    ],
)
def test_both_winding_ratios_count(raw, code, windings):
    path = raw("'1',1,2,1", f"'1',{code},2,1", "1.05, 0.0, 3.0, 70.0\n1.0, 0.0", windings)
    line = read_grid(path).corridors.iloc[1]
    assert line["reactance_pu"] * line["tap"] == pytest.approx(0.16 * 1.05 * 0.9)


@pytest.mark.parametrize(("status", "ends"), [(0, ""), (1, "234"), (2, "24"), (3, "23"), (4, "34")])
def test_the_status_of_three_windings(raw, status, ends):
    lines = read_grid(raw("'THREE',1", f"'THREE',{status}")).corridors
    assert "".join(lines["from_bus"][2:]) == ends


def test_a_bus_of_type_4_takes_its_lines_out(raw):
    grid = read_grid(raw("13.8, 1", "13.8, 4"))
    assert (len(grid.buses), len(grid.corridors)) == (4, 4)
    assert "buses 4, with 20 MW of demand" in notes(grid)


def test_a_generator_without_limits_has_the_defaults_of_the_format(raw):
    grid = read_grid(raw(", 200.0, 10.0", ""))
    assert grid.generators[["min_mw", "max_mw"]].to_numpy().tolist() == [[-9999, 9999]]
    assert "may take in power" in notes(grid)


def test_dc_lines(raw):
    classic = "'D', 1, 5.0, 100, 500\n1,1,25,15,0,0,230\n3,1,25,15,0,0,115\n"
    modern = "'V',1,0.7\n1,2,2,-209,0.95,100,0.1,50,400\n4,1,2,100,0.95,100,0.1,50,350\n"
    links = read_grid(
        raw(TWO_TERMINAL, TWO_TERMINAL + classic, CONVERTER, CONVERTER + modern)
    ).links
    ranges = links[["id", "min_mw", "max_mw"]].to_numpy().tolist()
    assert ranges == [["1-3", 0, 100], ["1-4", -350, 350]]
    assert links["loss_factor"][0] == pytest.approx(5 * (100 / 500) ** 2 / 100)


@pytest.mark.parametrize(
    ("version", "rating"),
    [
        (34, "'7', 250.0"),
        (34, "250.0" + ", 0" * 6 + ", 1" * 11),
        (35, "'', 250.0" + ", 0" * 15 + ", 1" * 12),
    ],
    ids=["cut short", "older layout", "whole"],
)
def test_later_versions(raw, version, rating):
    switches = "BEGIN SYSTEM SWITCHING DEVICE DATA\n1, 4,'1', 0.0001, 55" + ", 0" * 11 + ", 1\n0 /"
    grid = read_grid(
        raw(
            *("100.0, 33", f"100.0, {version}"),
            *("a title\n0\n", "a title\n\nGENERAL, THRSHZ=0.0001\n0 / END OF SYSTEM-WIDE DATA\n"),
            *("20.0, 0.0\n4,'2'", "20.0, 0.0, 0, 0, 0, 0, 1, 1, 0, 6.0, 0.0, 1\n4,'2'"),
            *("3.0, 0.0\n", "3.0, 0.0, 1, 1, 0, 9.0, 0.0, 0\n"),
            *("1.0, 0, 100.0", "1.0, 0, 0, 100.0" if version == 35 else "1.0, 0, 100.0"),
            *("0.0, 250.0", f"0.0, {rating}"),
            *("BEGIN TRANSFORMER DATA", switches),
        )
    )
    assert grid.buses["demand_mw"].tolist() == [0, 2, 68, 14, 0]
    assert grid.corridors["capacity_mw"].tolist() == [250, 70, 55, 120, 90, 30]
    assert grid.generators[["min_mw", "max_mw"]].to_numpy().tolist() == [[10, 200]]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("100.0, 33", "100.0, 30"), "line 1: '0, 100.0, 30, 0, 0, 60.0' is not the first line"),
        (("0, 100.0, 33", "1, 100.0, 33"), "line 1: the file holds changes to a case"),
        (("0.05,", "abc,"), 'line 17: field 4 "abc" is not a finite number'),
        (("0.05,", ","), "line 17: this branch has no reactance X"),
        (("0.0, 0.16, 100.0", "0.0, , 100.0"), "line 23: this transformer has no reactance X"),
        (("1, 2,'1'", "1, 9,'1'"), "line 17: branch 0 references unknown bus 9"),
        (("'TOWN'", "'TOWN"), "line 6: a quotation mark is unmatched"),
        (("'1',1,2,1", "'1',1,9,1"), "line 19: CZ is 9"),
        (("'THREE',1", "'THREE',7"), "line 23: STAT is 7"),
        (("70.0\n1.0, 0.0\n", "70.0\n"), "line 19: this record should have 4 lines"),
        ((RAW[RAW.index("1, 3, 0") :], ""), "line 18: the file is cut short"),
        (("0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA\n", ""), "is a line 0 missing?"),
    ],
)
def test_faults_are_named_by_line(raw, change, message):
    assert message in refusal(raw(*change))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_flows_agree_with_pandapower_on_the_same_grid(shared):
    pandapower = pytest.importorskip("pandapower")
    net = pytest.importorskip("pandapower.networks").case14()
    pandapower.rundcpp(net, numba=False)
    generation = [
        (bus + 1, mw)
        for kind in ("ext_grid", "gen")
        for bus, mw in zip(net[kind]["bus"], net[f"res_{kind}"]["p_mw"], strict=True)
    ]
    ends = [*net.line[["from_bus", "to_bus"]].values, *net.trafo[["hv_bus", "lv_bus"]].values]
    powers = [*net.res_line["p_from_mw"], *net.res_trafo["p_hv_mw"]]
    expected = {f"{a + 1}-{b + 1}": mw for (a, b), mw in zip(ends, powers, strict=True)}
    for name in ("IEEE_14_bus.raw", "IEEE_14_bus_rev35.raw"):
        grid = read_grid(shared / "formats" / "psse" / name)
        assert dc_flows(grid, generation) == pytest.approx(expected, abs=1e-4)
