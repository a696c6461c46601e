"""A damaged file gives a grid or a clear error: never a traceback, and never a warning."""

import re
import shutil
from zipfile import ZipFile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lspc import InputError, read_grid
from lspc.ingest import write_grid
from tests.grids import GARVER
from tests.ingest.helpers import CASE, RAW, garver_with, write

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PROGRAM = f"""{CASE}define_constants;
%column_names% f_bus t_bus br_x rate_a construction_cost
mpc.ne_branch = [1 90 0.3 70 12];
mpc.dcline = [5 90 1 0 0 0 0 1 1 -10 70 0 0 0 0 1 0.02];
mpc.bus_name = {{'a'; 'b'; 'c'}};
mpc.gencost = [1 0 0 3 0 0 50 100 100 400; 2 0 0 3 0.1 7 5 0 0 0];
mpc.gen(end + 1, :) = mpc.gen(1, :);
if size(mpc.bus, 1) > 2, mpc.bus(find(mpc.bus(:, PD) > 0), [PD QD]) = sum(max(1:2, 3)) / 2; end
"""
TABLES = {
    "buses": "Title\nBus;Load;kV;Gs\n;MW;kV;MW\n1;0,5;230;1\n2;1.240,5;230;\n",
    "generators": "bus,Pmax,status\n1,2000,1\n2,5,0\n",
    "corridors": "from,to,status,circuits,X (ohm),X (%),rating,cost\n1,2,new,2,20,,90,$4\n",
    "candidates": "from,to,n0,nmax,x,cost,angmax\n1,2,0,3,0.1,5,30\n",
    "links": "from,to,max_mw,loss1\n1,2,50,2%\n",
    "case": 'name = "a"\nbase_mva = 100\nsigma = 0.5\n[columns]\nVon = "from_bus"\n',
}
PIECES = [
    *(bytes([byte]) for byte in b"\0\xff\n\r\t ,;:'\"()[]{}%#/=-+*^.<>&Q"),
    *b"0 1 2 4 -1 0.5 1e308 -1e308 1e-320 1e999 NaN Inf end [] ... x true".split(),
    b"9" * 400,
    "²".encode(),
    b"",
]
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["replace"] * 4 + ["insert", "cut", "drop line", "repeat line"]),
        st.randoms(use_true_random=True),
        st.sampled_from(PIECES),
    ),
    min_size=1,
    max_size=3,
)


def mutated(data, edits):
    for how, random, piece in edits:
        parts = data.splitlines(True) if "line" in how else re.findall(rb"(?s)[\w.]+| +|.", data)
        at = random.randrange(len(parts) or 1)
        part = parts[at : at + 1]
        new = {"replace": [piece], "insert": [piece, *part], "repeat line": part * 2}.get(how, [])
        data = b"".join(parts[:at] + new + ([] if how == "cut" else parts[at + 1 :]))
    return data


def assert_grid_or_clear_error(path):
    try:
        outcome = read_grid(path).info()["buses"]
    except InputError as error:
        outcome = all(
            f.source or f.value is not None or "buses" in f.message for f in error.findings
        )
    assert outcome


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutations")


def test_the_originals_are_valid(tmp_path):
    assert read_grid(garver_with(tmp_path, **TABLES)).info()["candidate_circuits"] == 5
    assert read_grid(write(tmp_path / "a.m", PROGRAM)).info()["demand_mw"] == 6


@settings(max_examples=80)
@given(st.sampled_from(list(TABLES)), EDITS)
def test_tables(folder, name, edits):
    tables = TABLES | {name: mutated(TABLES[name].encode(), edits)}
    assert_grid_or_clear_error(garver_with(folder / "case", **tables))


@settings(max_examples=150)
@given(EDITS)
def test_matpower(folder, edits):
    assert_grid_or_clear_error(write(folder / "a.m", mutated(PROGRAM.encode(), edits)))


def test_psse(folder):
    pytest.importorskip("powerio")

    @settings(max_examples=100)
    @given(EDITS)
    def check(edits):
        assert_grid_or_clear_error(write(folder / "a.raw", mutated(RAW.encode(), edits)))

    check()


def test_workbooks(folder):
    write_grid(read_grid(GARVER), folder / "whole.xlsx")
    with ZipFile(folder / "whole.xlsx") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    @settings(max_examples=25)
    @given(st.sampled_from([name for name in members if "sheet" in name or "book" in name]), EDITS)
    def check(damaged, edits):
        with ZipFile(folder / "a.xlsx", "w") as archive:
            for name, data in members.items():
                archive.writestr(name, mutated(data, edits) if name == damaged else data)
        assert_grid_or_clear_error(folder / "a.xlsx")

    check()


def test_pandapower(folder):
    pandapower = pytest.importorskip("pandapower")
    data = pandapower.to_json(pytest.importorskip("pandapower.networks").case5()).encode()

    @settings(max_examples=8)
    @given(EDITS)
    def check(edits):
        assert_grid_or_clear_error(write(folder / "a.json", mutated(data, edits)))

    check()


def test_pypsa(folder, shared):
    pytest.importorskip("pypsa")
    original = shared / "formats" / "pypsa" / "ac_dc_meshed"

    @settings(max_examples=8)
    @given(st.sampled_from(["buses", "lines", "links", "generators", "loads-p_set"]), EDITS)
    def check(name, edits):
        copy = folder / "pypsa"
        copy.mkdir(exist_ok=True)
        for path in original.glob("*.csv"):
            shutil.copyfile(path, copy / path.name)
        write(copy / f"{name}.csv", mutated((original / f"{name}.csv").read_bytes(), edits))
        assert_grid_or_clear_error(copy)

    check()
