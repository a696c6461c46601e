"""A spreadsheet of candidates beside a grid in any format."""

import pandas as pd
import pytest

from lspc import InputError, read_grid
from lspc.ingest import add_candidates, read_candidates
from tests.ingest.helpers import CASE, notes, write

ROWS = "From Bus;To Bus;X (ohm);Rating;Cost\n1.0;90;52,9;100;12,5\n"


@pytest.fixture
def case(tmp_path):
    return write(tmp_path / "small.m", CASE)


def test_each_row_is_one_candidate_circuit(tmp_path, case):
    path = write(tmp_path / "new.csv", ROWS)
    grid = read_grid(case, candidates=path)
    row = grid.corridors.iloc[-1]
    assert row[["id", "existing", "max_new", "cost"]].tolist() == ["1-90", 0, 1, 12.5]
    assert row["reactance_pu"] == pytest.approx(0.1)
    assert add_candidates(read_grid(case), path) == grid


def test_an_unknown_end_is_a_new_bus_and_a_note(tmp_path, case):
    path = write(tmp_path / "new.csv", "from,to,x,cost,status,circuits\n5,wind,0.1,3,1,2\n")
    grid = read_grid(case, candidates=path)
    assert (grid.info()["new_buses"], grid.info()["candidate_circuits"]) == (1, 2)
    assert "new buses, given no demand: wind" in notes(grid)


def test_existing_circuits_among_candidates_are_pointed_out(tmp_path, case):
    path = write(tmp_path / "new.csv", "from,to,n0,nmax,x,cost\n1,5,1,3,0.1,3\n")
    assert "adds existing circuits (1)" in notes(read_grid(case, candidates=path))


def test_a_workbook_may_bring_buses_and_generators(tmp_path, case):
    def save(end, demand):
        with pd.ExcelWriter(tmp_path / "new.xlsx") as book:
            for sheet, table in {
                "Sheet1": {"from": [5], "to": [end], "x": [0.1], "cost": [3]},
                "New buses": {"bus": ["wind", 5], "load": [7, demand]},
                "Generators": {"bus": ["wind"], "Pmax": [50]},
            }.items():
                pd.DataFrame(table).to_excel(book, sheet_name=sheet, index=False)
        return tmp_path / "new.xlsx"

    info = read_grid(case, candidates=save("wind", 40)).info()
    assert (info["buses"], info["demand_mw"], info["generation_mw"]) == (4, 107, 210)
    with pytest.raises(InputError, match=r"(?s)with another demand.*'wnid' is not one of the"):
        read_grid(case, candidates=save("wnid", 41))


def test_a_candidate_wakes_a_bus_of_type_4(tmp_path):
    case = write(tmp_path / "small.m", CASE.replace("90 1 60", "90 4 60"))
    assert "buses 90, with 60 MW of demand" in notes(read_grid(case))
    info = read_grid(case, candidates=write(tmp_path / "new.csv", ROWS)).info()
    assert (info["demand_mw"], info["new_buses"], info["existing_circuits"]) == (100, 1, 1)


def test_read_candidates_keeps_the_lines_and_the_ids_as_given(tmp_path, case):
    path = write(tmp_path / "new.csv", "id,from,to,x,cost\n1-5,1,5,0.1,3\n\n,5,wind,0.2,4\n")
    corridors, buses = read_candidates(path, read_grid(case))
    assert corridors["id"].to_dict() == {(str(path), 2): "1-5", (str(path), 4): ""}
    assert buses["bus"].tolist() == ["wind"]
