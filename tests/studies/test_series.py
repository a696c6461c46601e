"""Points, series and stages as people save them."""

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.grid import study_checks
from lspc.grid.periods import Periods
from lspc.ingest import write_grid
from tests.grids import VALLEY, random_study
from tests.ingest.helpers import garver_with, notes, refusal


def series(header, names, values=None):
    values = values or range(100, 100 + len(names))
    return f"{header}\n" + "".join(f"{n},{v}\n" for n, v in zip(names, values, strict=True))


def stamps(form, start="2030-01-31 22:00", **options):
    return pd.date_range(start, periods=6, **{"freq": "h"} | options).strftime(form).tolist()


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("point", "%Y-%m-%dT%H:%M:%SZ"),
        ("timestamp", "%d.%m.%Y %H:%M"),
        ("Datetime", "%m/%d/%Y %I:%M %p"),
        ("time", "%Y/%m/%d %H:%M"),
        ("", "%Y-%m-%d %H:%M:%S"),
        ("Date,Time", "%Y-%m-%d,%H:%M"),
    ],
)
def test_tables_may_spell_the_same_times_differently(tmp_path, header, form):
    rts = ["2030,1,31,23", "2030,1,31,24", *(f"2030,2,1,{period}" for period in range(1, 5))]
    unit = lspc.read_grid(garver_with(tmp_path)).generators["id"][0]
    available = series(f"Year,Month,Day,Period,{unit}", rts[::-1], range(6, 0, -1))
    demand = series(f"{header},2", stamps(form))
    grid = lspc.read_grid(garver_with(tmp_path, demand=demand, availability=available))
    assert grid.demand["2"].tolist() == list(range(100, 106))
    assert grid.availability[unit].tolist() == list(range(1, 7))
    assert grid.points["hours"].tolist() == [1] * 6


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%d %H:%M%z"])
@pytest.mark.parametrize("start", ["2030-10-27 00:00", "2030-03-31 00:00"])
def test_a_clock_change_loses_no_hour_and_is_no_gap(tmp_path, form, start):
    demand = series("time,2", stamps(form, start, tz="Europe/Berlin"))
    grid = lspc.read_grid(garver_with(tmp_path, demand=demand))
    assert grid.demand["2"].tolist() == list(range(100, 106))
    assert "gap" not in notes(grid)


def test_the_columns_of_time_may_stand_anywhere(tmp_path):
    demand = "2,Period,Day,Month,Year\n70,24,31,1,2030\n80,1,1,2,2030\n"
    grid = lspc.read_grid(garver_with(tmp_path, demand=demand))
    assert grid.demand.to_numpy().tolist() == [["2030-01-31T23", 70], ["2030-02-01T00", 80]]


def test_quarter_hours_count_for_a_quarter(tmp_path):
    demand = series("time,2", stamps("%Y-%m-%d %H:%M", freq="15min"))
    assert lspc.read_grid(garver_with(tmp_path, demand=demand)).points["hours"].sum() == 1.5


def test_a_missing_hour_and_a_per_unit_profile_are_noted(tmp_path):
    names = np.delete(stamps("%Y-%m-%d %H:%M"), 3)
    demand = series("time,2", names, [0.5, 0.7, 1, 0.9, 0.6])
    said = notes(lspc.read_grid(garver_with(tmp_path, demand=demand)))
    assert "gap in its times before lines 5" in said
    assert "per unit" in said.replace("per-unit", "per unit")


@pytest.mark.parametrize(
    ("tables", "place", "cause"),
    [
        ({"demand": "point,2,north\na,1,2\n"}, "demand.csv", "'north' is neither one of the buses"),
        ({"demand": "point,2,4\na,1,2\nb,,2\n"}, "demand.csv, line 3", "a value is needed"),
        ({"demand": "point,2\na,1\nb,2\na,3\n"}, "demand.csv, line 4", "more than once"),
        ({"demand": "point,2,2\na,1,2\n"}, "demand.csv", "more than once"),
        ({"demand": "point,2\na,high\n"}, "demand.csv, line 2", "number"),
        ({"points": "point,hours\na,1\nb,-2\n"}, "points.csv, line 3", "negative"),
        ({"points": "point\na\nb\n", "demand": "point,2\na,1\n"}, "demand.csv", "points 'b'"),
        ({"points": "point,stage\na,later\n"}, "points.csv, line 2", "not one of the stages"),
        ({"stages": "stage,year\na,2040\nb,2030\n"}, "stages.csv, line 3", "is not after"),
        ({"stages": "stage,investment_weight\na,1\n"}, "stages.csv, line 2", "operation_weight"),
    ],
)
def test_a_fault_is_named_with_its_place(tmp_path, tables, place, cause):
    message = refusal(garver_with(tmp_path, **tables))
    assert place in message
    assert cause in message


def test_a_series_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(study_checks, "MOST_SERIES_CELLS", 30)
    assert "limit of 30 values" in refusal(VALLEY)


def test_availability_limits_a_unit_s_cost_segments_as_a_whole():
    units = {"id": ["u", "u/2", "u/3"], "bus": "a", "max_mw": [50, 30, 20], "min_mw": [20, 0, 0]}
    available = {"point": ["low", "middle", "high"], "u": [10, 60, 120]}
    grid = lspc.Grid({"bus": ["a"], "demand_mw": [0]}, units, None, availability=available)
    conditions = Periods(grid).conditions()
    assert conditions.most.tolist() == [[10, 0, 0], [50, 10, 0], [50, 30, 40]]
    assert conditions.least[:, 0].tolist() == [10, 20, 20]


def test_weights_follow_from_years():
    factor = 1.05 ** -np.arange(40.0)
    stages = lspc.check(lspc.read_grid(VALLEY)).stages
    assert stages["operation_weight"].tolist() == pytest.approx(
        [sum(factor[:5]), sum(factor[5:15])]
    )
    annuities = np.array([sum(factor[:15]), sum(factor[5:15])]) / sum(factor)
    assert stages["investment_weight"].to_numpy() == pytest.approx(annuities)


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
@pytest.mark.parametrize("seed", range(6))
def test_a_study_comes_back_as_it_was_written(tmp_path, name, seed):
    grid = random_study(seed) if seed else lspc.read_grid(VALLEY)
    write_grid(grid, tmp_path / name)
    assert lspc.read_grid(tmp_path / name) == grid
