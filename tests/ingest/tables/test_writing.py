"""An export reads back as the same grid, and its text is never a formula."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from lspc import Grid, InputError, read_grid
from lspc.ingest import write_csv, write_grid
from tests.grids import GARVER, line, make_grid, random_grid
from tests.ingest.helpers import write

FORMULAS = ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", " =1", "a;=1"]
AWKWARD = [*FORMULAS, "7", "7.0", " 7", "007", "1,000", "1 000", "Total", "# x", "#N/A", "NA", "'a"]
AWKWARD += ["'=1", "''", '"', 'a" ,b', "a\nb", "bus", "value", "MW", "TRUE", "e\u0301", "\xa0x"]
LETTERS = st.characters(exclude_categories=["Cs", "Cc", "Cn"]) | st.sampled_from("'\",; \t\n#=.01")
TEXTS = (st.sampled_from(AWKWARD) | st.text(LETTERS, min_size=1, max_size=8)).filter(str.strip)


def named_grid(names, number=0.1):
    return Grid(
        buses={"bus": names, "demand_mw": number, "name": names},
        generators={"id": names, "bus": names, "max_mw": abs(number)},
        corridors=pd.DataFrame([line(names[0], name, x=number, id=name) for name in names[1:]]),
        name=names[0],
        sigma=abs(number),
    )


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_random_grids_read_back(tmp_path, target):
    for seed in range(8):
        grid = random_grid(seed)
        write_grid(grid, tmp_path / target)
        assert read_grid(tmp_path / target) == grid


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
@settings(max_examples=20)
@given(st.lists(TEXTS, min_size=2, max_size=12, unique=True), st.floats(-1e30, 1e30))
@example(AWKWARD, 0.1 + 0.2)
@example(["value", "b"], 1.234)
def test_any_text_and_any_number_read_back(tmp_path_factory, target, names, number):
    path, grid = tmp_path_factory.mktemp("export") / target, named_grid(names, number)
    write_grid(grid, path)
    back = read_grid(path)
    assert (back, back.name) == (grid, grid.name)


def test_text_is_never_a_formula(tmp_path):
    grid, stream = named_grid(FORMULAS), io.StringIO()
    write_grid(grid, tmp_path)
    write_csv(pd.DataFrame([FORMULAS], columns=FORMULAS), stream)
    for text in (stream.getvalue(), *(path.read_text() for path in tmp_path.glob("*.csv"))):
        cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
        assert "'=1+1" in cells
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    write_grid(grid, tmp_path / "a.xlsx")
    pages = load_workbook(tmp_path / "a.xlsx")
    assert "f" not in {cell.data_type for page in pages for row in page for cell in row}


@pytest.mark.parametrize(
    ("target", "text"),
    [("folder", "a\0"), ("a.xlsx", "a\x1b"), ("a.xlsx", "_x000D_"), ("a.xlsx", "a" * 40_000)],
    ids=["NUL", "control", "escape", "long"],
)
def test_text_that_would_not_come_back_is_refused_before_writing(tmp_path, target, text):
    with pytest.raises(InputError, match="cannot hold"):
        write_grid(make_grid([line("a", text)]), tmp_path / target)
    assert not (tmp_path / target).exists()


def test_a_folder_with_other_tables_is_refused(tmp_path):
    write(tmp_path / "candidates.csv", "from,to,x,cost\n1,2,0.1,5\n")
    with pytest.raises(InputError, match=r"candidates\.csv: would be read with the export"):
        write_grid(read_grid(GARVER), tmp_path)
