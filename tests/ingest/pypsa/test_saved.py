"""Folders and workbooks, as people change them."""

from datetime import datetime

import pytest
from openpyxl import Workbook

from lspc import read_grid
from tests.ingest.helpers import notes, refusal, write

pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")

TABLES = {
    "network": "name,pypsa_version\ncase,1.2.4\n",
    "buses": "name,v_nom\na,380\n",
    "generators": "name,bus,p_nom\ng,a,900\n",
    "loads": "name,bus\ntown,a\n",
    "snapshots": ",snapshot,objective\n0,2030-01-02,1\n1,2030-01-03,2\n2,2030-01-13,3\n",
    "loads-p_set": ",town\n0,10\n1,20\n2,30\n",
}
PERIODS = "period,timestep,objective\n2030,day,1\n2040,day,2\n2040,night,3\n"


def saved(folder, changes):
    for name, text in (TABLES | changes).items():
        if text is not None:
            write(folder / f"{name}.csv", text)
    return folder


def demand_by_weight(path):
    grid = read_grid(path, snapshot="all")
    return dict(zip(grid.points["hours"], grid.demand["a"], strict=True))


@pytest.mark.parametrize(
    "changes",
    [
        {"loads-p_set": ",town\n2,30\n0,10\n1,20\n"},
        {"loads-p_set": "t,town\n2030-01-13T00:00,30\n2030-01-02T00:00,10\n2030-01-03T00:00,20\n"},
        {"loads-p_set": "t,town,\n13.01.2030,30,\n03.01.2030,20,\n,,\n02.01.2030,10,\n"},
        {"snapshots": ",snapshot,objective\n2,c,3\n1,b,2\n0,a,1\n"},
        {
            "snapshots": "Snapshot;Objective\nx;1\ny;2\nz;3\n",
            "loads-p_set": ",town\nz,30\nx,10\ny,20",
        },
        {"snapshots": PERIODS, "loads-p_set": "t,town\nday,10\nday,20\nnight,30\n"},
        {
            "snapshots": PERIODS,
            "loads-p_set": "period,timestep,town\n2040,night,30\n2030,day,10\n2040,day,20\n",
        },
        {"loads-p_set": None, "Load P_set": TABLES["loads-p_set"]},
        {"loads-p_set": None, "loads_t.p_set": TABLES["loads-p_set"]},
        {"loads": None, "load": TABLES["loads"]},
    ],
)
def test_each_row_of_a_series_finds_its_snapshot(tmp_path, changes):
    assert demand_by_weight(saved(tmp_path, changes)) == {1: 10, 2: 20, 3: 30}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"loads-p_set": ",town\n1,10\n2,20\n3,30\n"}, "they were taken in order"),
        ({"demand": "a\n1\n"}, "none of PyPSA's tables or as a second copy: demand.csv"),
        ({"loads p_set": ",town\n0,1\n"}, "second copy: loads p_set.csv"),
        ({"snapshots": None}, "there is no snapshots.csv"),
        ({"snapshots": "snapshot,hours\n0,5\n1,5\n2,5\n"}, "ignored the columns hours"),
    ],
)
def test_what_is_assumed_is_said(tmp_path, changes, words):
    grid = read_grid(saved(tmp_path, changes), snapshot="all")
    assert words in notes(grid)
    assert grid.demand["a"].tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"loads-p_set": ",town\n0,10\n1,20\n"}, "loads-p_set.csv: has 2 rows, for the 3"),
        ({"loads-p_set": "t,town\n2030-01-03,1\n2030-01-13,2\n2030-01-14,3\n"}, "only some"),
        ({"loads-p_set": ",town\n0,10\n0,20\n2,30\n"}, "not each once"),
        ({"loads-p_set": ",town\n0,10\n1,lots\n2,30\n"}, "line 3, column town: 'lots' is not a"),
        ({"loads-p_set": ",town\n0,10,5\n1,20,5\n2,30,5\n"}, "more cells than the header"),
        ({"snapshots": ",snapshot,objective\n0,a,1\n1,b,\n2,c,1\n"}, "id 'b', column objective"),
        ({"loads": "name,bus,active\ntown,a,maybe\n"}, "line 2, column active: 'maybe'"),
    ],
)
def test_what_cannot_be_matched_is_refused(tmp_path, changes, words):
    assert words in refusal(saved(tmp_path, changes), snapshot="all")


def test_flags_mean_what_they_say(tmp_path):
    units = "name,bus,p_nom,active\non,a,90,TRUE\nblank,a,90,\noff,a,90,no\n"
    grid = read_grid(saved(tmp_path, {"generators": units}))
    assert grid.generators["id"].tolist() == ["on", "blank"]


def test_a_workbook_that_was_edited(tmp_path):
    book = Workbook()
    for name, text in TABLES.items():
        sheet = book.create_sheet(name.title())
        for row in text.splitlines():
            sheet.append(row.split(","))
    drifted = datetime(2030, 1, 12, 23, 59, 59, 998000)
    for row, time in enumerate([drifted, datetime(2030, 1, 3), datetime(2030, 1, 2)], start=2):
        sheet.cell(row, 1, time)
    # Excel allows a title no more than 31 characters.
    squares = book.create_sheet("generators-marginal_cost_quadratic"[:31])
    for row in ([None, "g"], [0, 0.5], [1, 0.5], [2, 0.5]):
        squares.append(row)
    book.save(path := tmp_path / "network.xlsx")
    assert demand_by_weight(path) == {1: 30, 2: 20, 3: 10}
    assert read_grid(path).generators["cost_quadratic"].tolist() == [0.5]
    sheet["B3"] = "#REF!"
    book.save(path)
    assert "sheet Loads-P_Set, line 3: '#REF!' is a spreadsheet error" in refusal(path)
