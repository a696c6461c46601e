"""Input past a limit is refused before the work is done."""

import os
import sys
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from lspc import read_grid
from lspc.ingest import limits, write_grid
from tests.grids import GARVER
from tests.ingest.helpers import CASE, RAW, garver_with, refusal, write


@pytest.mark.parametrize("name", ["a.m", "a.raw", "a.json", "a.xlsx"])
def test_file_size(tmp_path, name):
    with (tmp_path / name).open("wb") as file:
        file.truncate(limits.MOST_FILE_BYTES + 1)
    assert "past the limit of 500,000,000 bytes" in refusal(tmp_path / name)


def test_rows(tmp_path):
    rows = "1\n" * (limits.MOST_ROWS + 1)
    assert "2,000,000 rows" in refusal(garver_with(tmp_path, buses=rows))
    assert "2,000,000 rows" in refusal(write(tmp_path / "a.raw", rows))
    assert "2,000,000 rows" in refusal(write(tmp_path / "a.m", f"mpc.bus = [\n{rows}];"))


@pytest.mark.parametrize(("limit", "what"), [("MOST_ROWS", "rows"), ("MOST_CELLS", "cells")])
def test_the_size_of_a_sheet(tmp_path, monkeypatch, limit, what):
    write_grid(read_grid(GARVER), tmp_path / "a.xlsx")
    monkeypatch.setattr(limits, limit, 15)
    assert f"sheet corridors: is past the limit of 15 {what}" in refusal(tmp_path / "a.xlsx")
    assert f"corridors.csv: is past the limit of 15 {what}" in refusal(GARVER)


def test_the_unpacked_size_of_a_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1_000_000)
    with ZipFile(tmp_path / "a.xlsx", "w", ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 1_000_001)
    assert "1,000,000 bytes when unpacked" in refusal(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("statement", "what"),
    [
        ("x = " + "(" * 5000, "32 levels of nesting"),
        ("x = " + "[" * 5000, "32 levels of nesting"),
        ("x = " + "-" * 5000, "32 levels of nesting"),
        ("if 1, " * 5000, "32 levels of nesting"),
        ("x = zeros(1e9, 1e9);", "50,000,000 cells"),
        ("x = 1:1e300;", "50,000,000 cells"),
        ("x = (1:1e5)' + (1:1e5);", "50,000,000 cells"),
        ("mpc.bus(1e6, 1e6) = 1;", "50,000,000 cells"),
    ],
    ids=lambda text: text[:12],
)
def test_what_a_case_file_may_compute(tmp_path, statement, what):
    path = write(tmp_path / "a.m", CASE + statement)
    assert f"line 17: is past the limit of {what}" in refusal(path)


def test_a_long_sum_is_not_nesting(tmp_path):
    path = write(tmp_path / "a.m", CASE + "mpc.baseMVA = " + "+".join(["1"] * 3000))
    assert read_grid(path).base_mva == 3000


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_not_waited_for(tmp_path):
    os.mkfifo(tmp_path / "a.m")
    assert "is not a file" in refusal(tmp_path / "a.m")


@pytest.mark.parametrize(
    ("name", "text", "package", "extra"),
    [
        ("a.raw", RAW, "powerio", "psse"),
        ("a.nc", "", "pypsa", "pypsa"),
        ("a.json", "pandapowerNet", "pandapower", "pandapower"),
    ],
    ids=["psse", "pypsa", "pandapower"],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, text, package, extra):
    monkeypatch.setitem(sys.modules, package, None)
    assert f"lspc[{extra}]" in refusal(write(tmp_path / name, text))
