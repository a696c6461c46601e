"""``lspc info``, ``export`` and ``template``."""

import json

import pytest
from openpyxl import load_workbook

from lspc import read_grid
from lspc.ingest import review
from tests.grids import GARVER
from tests.ingest.helpers import CASE, garver_text, garver_with, write


def test_info(cli):
    facts = json.loads(cli("info", GARVER, "--json").stdout)
    keys = "buses", "existing_circuits", "candidate_circuits", "demand_mw", "islands"
    assert [facts[key] for key in keys] == [6, 6, 75, 760, 2]
    assert (facts["new_bus_ids"], facts["suspicious"]) == (["6"], [])
    assert "2 (buses in each: 5, 1)" in cli("info", GARVER).stdout


def test_info_says_what_was_left_out_and_what_looks_wrong(cli, tmp_path):
    corridors = garver_text("corridors").replace(",0.", ",").replace("\n", ",Owner\n")
    text = cli("info", garver_with(tmp_path, corridors=corridors)).stdout
    assert "Assumed or left out\n- corridors.csv: ignored the columns Owner" in text
    assert "Suspicious\n- the reactances of the lines look like percent" in text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"capacity_mw": 0.001}, "look like per unit or GW"),
        ({"tap": 105}, "taps outside 0.5 to 2"),
        ({"cost": 0}, "candidates that cost nothing"),
        ({"max_new": 0}, "no circuit and no room for one: 1-3"),
    ],
)
def test_review(change, words):
    grid = read_grid(GARVER)
    assert words in " ".join(review(grid.replace(corridors=grid.corridors.assign(**change))))


def test_export_with_every_reading_option(cli, tmp_path):
    case = write(tmp_path / "small.m", CASE)
    new = write(tmp_path / "new.csv", "Von;to;x;cost\n1;Łódź;0,1;1.250\n".encode("cp1250"))
    options = ["--column", "Von=from_bus", "--encoding", "cp1250", "--decimal", ","]
    options += ["--candidates", new, "--max-angle-deg", 30]
    result = cli("export", case, *options, "--out", tmp_path / "out")
    assert "warning: new.csv names new buses" in result.stderr
    row = read_grid(tmp_path / "out").corridors.iloc[-1]
    assert row[["id", "cost", "max_angle_deg"]].tolist() == ["1-Łódź", 1250, 30]


def test_the_template_can_be_filled_in(cli, tmp_path):
    path = tmp_path / "case.xlsx"
    cli("template", path)
    assert "has no buses" in cli("info", path, exit_code=2).stderr
    book = load_workbook(path)
    book["buses"].append(["a", 0])
    book["buses"].append(["b", 80])
    book["generators"].append([None, "a", None, 100])
    book["corridors"].append([None, "a", "b", 0, 2, 0.4, 50, 10])
    book.save(path)
    assert "exists already" in cli("template", path, exit_code=2).stderr
    grid = read_grid(path)
    assert (grid.info()["candidate_circuits"], grid.notes) == (2, ())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["info"], "give either CASE or --grid NAME"),
        (["info", "nowhere"], "nowhere: does not exist"),
        (["info", "--grid", "a", "--decimal", ","], "--decimal applies to CASE"),
        (["info", GARVER, "--column", "Von"], "is not HEADER=COLUMN"),
        (["info", GARVER, "--snapshot", "0"], "only a PyPSA network has snapshots"),
        (["template", "case.csv"], "does not end in .xlsx"),
    ],
)
def test_bad_usage(cli, arguments, message):
    assert message in cli(*arguments, exit_code=2).stderr


def test_export_never_overwrites_its_source(cli, tmp_path):
    garver_with(tmp_path)
    assert "is CASE itself" in cli("export", tmp_path, "--out", tmp_path, exit_code=2).stderr
