"""`Grid` reads DataFrames as `read_grid` reads the same tables from files."""

import pandas as pd
import pytest

import lspc
from tests.grids import VALLEY

BUSES = {"Bus ID": ["dam", "town"], "Load": [0, 150], "baseKV": [230, 230]}
UNITS = {
    "GEN UID": ["cheap", "dear"],
    "Bus": ["dam", "town"],
    "Pmax": [500, 400],
    "marginal_cost": [10, 50],
}
LINE = {"From": ["dam"], "To": ["town"], "X": [0.1], "Rating": [80]}
LINK = {"from_bus": ["dam"], "to_bus": ["town"], "max_mw": [70]}
CONGESTED, FREE = 4300, 1500


@pytest.mark.parametrize(
    ("tables", "objective", "noted"),
    [
        ({}, CONGESTED, "every row is an existing line"),
        ({"corridors": LINE | {"Owner": ["us"]}}, CONGESTED, "ignored the columns Owner"),
        ({"corridors": LINE | {"circuits": [2]}}, FREE, ""),
        (
            {"corridors": LINE | {"n0": [1], "nmax": [0], "circuits": [2]}},
            CONGESTED,
            "columns circuits",
        ),
        ({"corridors": LINE | {"X (ohm)": [5], "kV": [110]}}, CONGESTED, "reactance_ohm, kv"),
        ({"corridors": {"fbus": ["dam"], "tbus": ["town"], "x": [0.1], "rateA": [0]}}, FREE, ""),
        ({"generators": UNITS | {"status": ["out", "in service"]}}, 7500, "out of service"),
        ({"links": LINK | {"status": ["candidate"], "construction_cost": [500]}}, 2000, ""),
        ({"links": LINK | {"status": ["candidate"], "cost": [500]}}, 2000, ""),
        ({"links": LINK | {"status": ["out"]}}, CONGESTED, "out of service: links (1)"),
        ({"links": LINK | {"construction_cost": [500]}}, 2000, "are candidates"),
        ({"links": LINK | {"capex": [500], "existing": [0]}}, 2000, "are candidates"),
        (
            {"links": LINK | {"capex": [500], "existing": [1]}},
            FREE,
            "nothing to build: cost of links",
        ),
        ({"links": LINK | {"capex": [500], "max_new": [1]}}, FREE, "in service already"),
        ({"links": LINK | {"cost": [2]}}, FREE + 140, "its cost is that of a MWh"),
    ],
)
def test_frames_and_files_give_one_grid_and_the_same_notes(tmp_path, tables, objective, noted):
    tables = {"buses": BUSES, "generators": UNITS, "corridors": LINE} | tables
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(tmp_path / f"{name}.csv", index=False)
    grid, read = lspc.Grid(**tables), lspc.read_grid(tmp_path)
    assert grid == read
    assert list(grid.notes) == [note.replace(".csv", "") for note in read.notes]
    assert noted in "\n".join(grid.notes)
    assert lspc.solve(grid).objective == pytest.approx(objective)


def test_a_rating_that_is_not_understood_is_named():
    lines = {"From": ["dam"], "To": ["town"], "X": [0.1], "Rating (A)": [400]}
    notes = "\n".join(lspc.Grid(BUSES, UNITS, lines).notes)
    assert "ignored the columns Rating (A)" in notes
    assert "its lines are unrated" in notes


@pytest.mark.parametrize("is_named", [True, False])
def test_ids_may_be_the_index(is_named):
    tables = {
        path.stem: pd.read_csv(path, dtype={"first_stage": str}) for path in VALLEY.glob("*.csv")
    }
    for name in tables.keys() - {"corridors"}:
        table = tables[name].set_index(tables[name].columns[0])
        tables[name] = table if is_named else table.rename_axis(None)
    valley = lspc.read_grid(VALLEY)
    grid = lspc.Grid(**tables, **valley.settings())
    assert (grid, grid.notes) == (valley, ())


def test_what_is_left_of_an_index_after_filtering_is_no_id():
    units = pd.DataFrame(UNITS).drop(columns="GEN UID").iloc[[1, 0]]
    assert lspc.Grid(BUSES, units, LINE).generators["id"].tolist() == ["Gtown", "Gdam"]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("as_column", [False, True])
def test_a_time_index_gives_the_points_and_their_hours(zone, as_column):
    times = pd.date_range("2030-01-01", periods=8, freq="15min", tz=zone, name="Timestamp")
    demand = pd.DataFrame({"town": 150.0}, times)[::-1]
    given = demand.reset_index().iloc[:, ::-1] if as_column else demand
    grid = lspc.Grid(BUSES, UNITS, LINE, demand=given)
    assert grid.points["hours"].tolist() == [0.25] * 8
    assert lspc.solve(grid).objective == pytest.approx(2 * CONGESTED)
    assert demand.columns.tolist() == ["town"]


def test_faults_are_named_by_their_row_as_it_was_given():
    lines = {key: 3 * values for key, values in LINE.items()}
    lines |= {
        "status": ["out", "existing", "existing"],
        "X": [0.1, "high", 0.1],
        "To": ["town", "town", "twon"],
    }
    with pytest.raises(lspc.InputError) as refusal:
        lspc.Grid(BUSES, UNITS, lines)
    assert list(map(str, refusal.value.findings)) == [
        "corridors, row 2, column reactance_pu: 'high' is not a finite number",
        "corridors, row 3, column to_bus: 'twon' is not one of the buses",
    ]


def test_a_bus_that_is_out_of_service_is_left_out():
    buses = {"bus_i": ["dam", "town", "far"], "type": [3, 1, 4], "Pd": [0, 150, 9]}
    assert lspc.Grid(buses, None, None).buses["bus"].tolist() == ["dam", "town"]
