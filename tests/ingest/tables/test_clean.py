"""Reading a column at once gives what reading it cell by cell does, messages included."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lspc import InputError, read_grid
from lspc.ingest.spreadsheets import cells, clean, sheets
from tests.ingest.helpers import write

CELLS = st.text("0123456789.,-+eE' \t#a", max_size=6) | st.sampled_from(["", "7", "2.5", "Total"])


@given(st.lists(CELLS, max_size=4))
@settings(max_examples=500)
def test_a_clean_column_needs_no_care(column):
    if numbers := clean.numbers(column):
        careful = [cells.readings(cell)[numbers.mark or "."] for cell in column]
        assert numbers.values.tolist() == pytest.approx(careful, rel=0, abs=0, nan_ok=True)
    if clean.are_labels(column):
        assert [cells.read_label(cell) for cell in column] == column
        assert not any(map(cells.is_grouped, column))
    if clean.are_data(column):
        assert not any(map(cells.is_remark, column))


def outcome(folder):
    try:
        grid = read_grid(folder)
    except InputError as error:
        return str(error)
    return grid, grid.notes


@given(st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=3), st.sampled_from(",;\t"))
@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_a_file_reads_the_same_either_way(tmp_path, rows, separator):
    lines = map(separator.join, [("bus", "demand_mw"), ("a", "1"), *rows])
    write(tmp_path / "buses.csv", "\r\n".join(lines))
    write(tmp_path / "generators.csv", "bus,max_mw\na,9\n")
    write(tmp_path / "corridors.csv", "from,to,x\n")
    quick = outcome(tmp_path)
    with pytest.MonkeyPatch.context() as patch:
        for module, name in ((sheets, "block_of"), (clean, "numbers"), (clean, "are_labels")):
            patch.setattr(module, name, lambda *_: None)
        assert outcome(tmp_path) == quick
