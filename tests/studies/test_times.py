"""However a study's times are written, each point counts for the time that it covers."""

import random
from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lspc
from lspc.grid.intake import Intake
from lspc.grid.intake.points import settle_points, why_hours
from lspc.grid.model import assumptions
from lspc.grid.times.readings import parsed
from lspc.ingest import write_grid
from lspc.ingest.tables.writing import write_template
from tests.ingest.helpers import notes, refusal

CASE = {
    "buses": "bus,demand_mw\ndam,0\ntown,100\n",
    "generators": "id,bus,max_mw,cost_per_mwh\nhydro,dam,300,10\ngas,town,200,50\n",
    "corridors": "from_bus,to_bus,existing,max_new,reactance_pu,capacity_mw,cost\n"
    "dam,town,1,1,0.1,80,30000\n",
}
TWO_STAGES = "stage,year,years\nsoon,2030,5\nlate,2035,5\n"


def case(folder, **tables):
    for name, text in (CASE | tables).items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def table(header, names, column="town"):
    rows = (f"{name},{100 + row}\n" for row, name in enumerate(names))
    return f"{header},{column}\n{''.join(rows)}"


def read(folder, header, names, **tables):
    return lspc.read_grid(case(folder, demand=table(header, names), **tables))


def on(day, clocks):
    return [f"{day}{clock}" for clock in clocks.split()]


def numbered(counts):
    return [f"{day},{n}" for day, count in counts.items() for n in range(1, count + 1)]


def settled(**tables):
    intake = Intake({name: pd.DataFrame(table) for name, table in tables.items()})
    settle_points(intake)
    return intake


# One study, written in many ways

DAYS = [
    ("Europe/Berlin", "2030-10-26"),
    ("Europe/Berlin", "2030-03-30"),
    ("Europe/London", "2030-10-26"),
    ("America/New_York", "2030-11-02"),
    ("America/New_York", "2030-03-09"),
    ("Australia/Sydney", "2030-04-06"),
    ("Europe/Berlin", "2030-05-06"),
    ("America/Chicago", "2030-12-30"),
]
STAMPS = [
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S%z",
    "%Y-%m-%d %H:%M %Z",
    "%d.%m.%Y %H:%M",
    "%d/%m/%y %H:%M",
    "%m/%d/%Y %I:%M:%S %p",
    "%a %d %b %Y %H:%M",
    "%Y%m%dT%H%M",
    "%Y-%m-%d,%H:%M",
    "%Y,%m,%d,%H,%M",
]
HEADERS = {0: "time", 1: "Date,Time", 4: "Year,Month,Day,Hour,Minute"}


def spelled(rng, starts, ends, may_number):
    """A header, and a name for each of these intervals."""
    way, form = rng.randrange(5), rng.choice(STAMPS)
    if way == 0 and may_number:
        number = pd.Series(starts).groupby(starts.date).cumcount() + 1
        days = starts.strftime(rng.choice(["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y"]))
        return "Settlement Date,Period", [f"{d},{n}" for d, n in zip(days, number, strict=True)]
    if way == 1 and "," not in form:
        header, mark = rng.choice([("MTU (local)", " - "), ("Interval Start,Interval End", ",")])
        return header, list(starts.strftime(form) + mark + ends.strftime(form))
    return HEADERS[form.count(",")], list(starts.strftime(form))


def ordered(rng, lines):
    """With no zone, only their order tells the two runs of an hour apart. So those keep theirs."""
    names = [line.rpartition(",")[0] for line in lines]
    if rng.random() < 0.5 and len(set(names)) == len(names):
        return rng.sample(lines, len(lines))
    return lines[:: rng.choice([1, -1])]


def by_hand(hours, demand, water):
    """The cost without the new line, and with it."""
    sent = [np.minimum(np.minimum(demand, water), 80 * circuits) for circuits in (1, 2)]
    return [30000 * new + hours @ (50 * demand - 40 * mw) for new, mw in enumerate(sent)]


@pytest.mark.parametrize("seed", range(8))
def test_one_study_in_many_orders_steps_and_spellings_has_one_objective(tmp_path, seed):
    rng, (zone, day) = random.Random(seed), DAYS[seed % len(DAYS)]
    edges = pd.date_range(day, periods=13, freq="6h").tz_localize(zone)
    hours = np.diff(edges) / pd.Timedelta(hours=1)
    demand, water = (np.array([rng.randrange(40, 180) for _ in hours]) for _ in range(2))
    costs = by_hand(hours, demand, water)

    for writing in range(8):
        is_mixed, usual = rng.random() < 0.5, rng.choice([10, 15, 30, 60])
        choices = [[15, 30, 60] + [120, 180] * int(length == 6) for length in hours]
        choices[-1] = [15, 30, 60, 120]  # One long step at the very end would be a pause.
        minutes = [rng.choice(own) if is_mixed else usual for own in choices]
        blocks = [
            pd.date_range(start, end, freq=f"{step}min", inclusive="left")
            for start, end, step in zip(edges, edges[1:], minutes, strict=False)
        ]
        starts = blocks[0].append(blocks[1:])
        ends, tables = starts[1:].append(edges[-1:]), {}
        for name, column, mw in (("demand", "town", demand), ("availability", "hydro", water)):
            header, names = spelled(rng, starts, ends, not is_mixed)
            values = mw.repeat([len(block) for block in blocks])
            lines = [f"{point},{value}" for point, value in zip(names, values, strict=True)]
            tables[name] = "\n".join([f"{header},{column}", *ordered(rng, lines)])
        grid = lspc.read_grid(case(tmp_path, **tables))
        found = by_hand(grid.points["hours"], grid.demand["town"], grid.availability["hydro"])
        assert found == pytest.approx(costs)
        assert "gap" not in notes(grid)
        assert writing > 0 or lspc.solve(grid).objective == pytest.approx(min(costs))


# Steps


@pytest.mark.parametrize(
    ("header", "names", "hours"),
    [
        ("time", on("2030-05-06 ", "00:30 00:00 00:45 00:15"), [0.25] * 4),
        ("time", on("2030-05-06 ", "00:00 00:30 01:00 03:00 05:00"), [0.5, 0.5, 2, 2, 2]),
        ("time", on("2030-05-06 ", "00:00 06:00 09:00 17:00 21:00"), [6, 3, 8, 4, 4]),
        ("time", on("2030-05-06 ", "21:00 22:00 23:00 23:30 24:00"), [1, 1, 1, 0.5, 0.5]),
        (
            "time",
            on("2030-01-15T", "00 06 16") + on("2030-07-15T", "00 08 20"),
            [6, 10, 10, 8, 12, 12],
        ),
        ("time", on("2030-01-15T", "03 18") + on("2030-07-15T", "03 18"), [1] * 4),
        ("time", on("2030-10-2", "6T20 6T22 7T00 7T02 7T03 7T05 7T07"), [2] * 7),
        (
            "Interval End (UTC)",
            on("2030-05-06 ", "08:00 09:00 10:00 10:30 11:00"),
            [1, 1, 1, 0.5, 0.5],
        ),
        ("Date,Time", on("6.5.2030,", "8.00 8.15 8.30"), [0.25] * 3),
        ("Date,Period", on("47609,", "4.7E+01 48"), [0.5] * 2),
        ("date", on("2030-05-0", "6 7 8"), [24] * 3),
        ("date", on("2030-0", "1-01 2-01 3-01"), [1] * 3),
        ("time", on("2030-03-", "30T00+01 31T00+01") + on("2030-04-0", "1T00+02"), [24, 23, 24]),
        ("time", on("2030-10-27T", "00+02 03+01 06+01 09+01"), [4, 3, 3, 3]),
        ("time", on("2030-03-3", "0T22 1T00 1T03 1T05 1T07"), [2] * 5),
        ("time", on("", "23:30 23:45 00:00 00:15"), [0.25] * 4),
        ("time", on("", "00:00-06:00 06:00-08:00 08:00-24:00"), [6, 2, 16]),
        ("time", on("2030-05-06 ", "08:00-08:14 08:15-08:29"), [0.25] * 2),
        ("time", on("2030-05-06T", "08:00-05:00 08:30-05:00"), [0.5] * 2),
        ("time", ["2030-05-06T08:00Z/2030-05-06T08:05Z"], [1 / 12]),
        ("time", on("2030-05-06 ", "00:00:00.002 00:14:59.998 00:30:00"), [0.25] * 3),
        ("time", [f"2030-05-06 00:{m} Asia/Kolkata" for m in (10, 20)], [1 / 6] * 2),
        ("time", on("06-May-30 ", "0:00 0:20"), [1 / 3] * 2),
        ("time", on("20300506", "0000 0030"), [0.5] * 2),
        ("time", on("", "1893456000 1893456900"), [0.25] * 2),
        ("time", on("", "47484 47484.01042 47484.02083"), [0.25] * 3),
        ("point", on("winter ", "00:00 00:30") + on("summer ", "00:00 00:30"), [0.5] * 4),
        ("point", ["winter 18:00", "summer 12:00"], [1] * 2),
        ("point", [*on("2030-05-06 ", "00:00 00:30"), "storm"], [0.5, 0.5, 1]),
        ("point", on("", "1 2 4"), [1] * 3),
        ("point", on("1-1-", "9 10 11"), [1] * 3),
        ("Date,Hour", on("2030-05-06,", "0 6 12 18"), [6] * 4),
        ("Date,Hour Ending", on("2030-05-06,", "8 16 24"), [8] * 3),
        ("Date,Hour Ending", on("2030-05-06,", "4 18"), [1] * 2),
        ("Date,Hour Ending", on("11/03/2030,", "01:00 02:00 02:00 03:00"), [1] * 4),
        ("Date,HE", on("11/03/2030,", "1 2 2* 3"), [1] * 4),
        ("Date,Hour", on("2030-05-06,", "0 0.25 0.5"), [0.25] * 3),
        ("Date,Hour", on("2030-05-06,", "30 100 130"), [0.5] * 3),
        ("Date,From,To", on("2030-05-06,", "08:00,08:30 08:30,10:00"), [0.5, 1.5]),
        ("Date,Period", numbered({"2030-03-31": 46, "2030-04-01": 48}), [0.5] * 94),
        ("Date,Period", numbered({"2030-10-27": 100}), [0.25] * 100),
        ("Date,Period", numbered({"2030-05-06": 72}), [1 / 3] * 72),
        ("Date,Period", numbered({"2030-05-06": 6, "2030-05-07": 6}), [4] * 12),
        ("Date,Hour", [f"2030-05-0{6 + n // 24},{n + 1}" for n in range(48)], [1] * 48),
    ],
)
def test_a_point_counts_for_the_time_that_it_covers(tmp_path, header, names, hours):
    grid = read(tmp_path, header, names)
    assert grid.points["hours"].tolist() == pytest.approx(hours)
    assert grid.demand["town"].tolist() == list(range(100, 100 + len(names)))
    assert set(hours) == {1} or "counts for" in notes(grid)
    write_grid(grid, tmp_path / "export")
    assert lspc.read_grid(tmp_path / "export") == grid


@pytest.mark.parametrize(("order", "line"), [(1, 5), (-1, 4)])
def test_a_pause_is_noted_and_not_filled(tmp_path, order, line):
    grid = read(tmp_path, "time", on("2030-05-06 ", "00:00 02:00 04:00 12:00 14:00 16:00")[::order])
    assert grid.points["hours"].tolist() == [2] * 6
    assert f"gap in its times before lines {line}," in notes(grid)


@pytest.mark.parametrize(
    ("names", "fault"),
    [
        (on("2030-02-", "27 28 29 30"), "line 4, column point: '2030-02-29' looks like a time"),
        (on("2030-05-06 ", "00:00 00:75"), "'2030-05-06 00:75' looks like a time"),
        (on("06.05.2030 ", "peak base"), "'06.05.2030 peak' looks like a time"),
        (
            on("2030-05-06 ", "00:00 01:00 01:00:00"),
            "line 4, column point: '2030-05-06 01:00:00' is",
        ),
    ],
)
def test_times_that_cannot_be_read_need_hours(tmp_path, names, fault):
    [message] = refusal(case(tmp_path, demand=table("time", names))).splitlines()
    assert fault in message
    assert "with hours" in message
    grid = read(tmp_path, "time", names, points=table("point", names, "hours"))
    assert grid.points["hours"].tolist() == list(range(100, 100 + len(names)))


# Tables that must agree


@pytest.mark.parametrize(
    ("header", "names", "other"),
    [
        ("time", on("2030-05-06T", "08+02 09+02"), on("2030-05-06T", "07Z 06Z")),
        ("time", on("2030-05-06T", "08+02 09+02"), on("06/05/2030 ", "9:00 8:00")),
        ("time", on("01/02/2030 ", "08:00 09:00"), on("2030-01-02T", "09 08")),
        ("time", on("01/02/2030 ", "08:00 09:00"), on("2030-02-01T", "09 08")),
        ("Date,Hour Ending", on("2030-05-06,", "23 24"), on("2030-05-06 ", "24:00 23:00")),
        ("Date,Hour Ending", on("2030-05-06,", "23 24"), on("2030-05-06 ", "23:00 22:00")),
    ],
)
def test_tables_are_matched_by_their_times(tmp_path, header, names, other):
    grid = read(tmp_path, header, names, availability=table("time", other, "hydro"))
    assert grid.availability["hydro"].tolist() == [101, 100]


def test_other_times_are_not_taken_for_the_same(tmp_path):
    demand = table("time", on("2030-05-06T", "08 09"))
    availability = table("time", on("2030-05-06T", "09 10"), "hydro")
    message = refusal(case(tmp_path, demand=demand, availability=availability))
    assert "'2030-05-06T10' is not one of the points" in message


def test_a_workbook_s_times_of_day_may_drift(tmp_path):
    book = openpyxl.Workbook()
    for name, text in CASE.items():
        page = book.create_sheet(name)
        for line in text.split():
            page.append(line.split(","))
    clocks = [time(23, 14, 59, 998000), timedelta(hours=23.5), time(23, 45, 0, 3000)]
    page = book.create_sheet("demand")
    page.append(["Date", "Time", "town"])
    for clock in [*clocks, time(23, 59, 59, 900000)]:
        page.append([datetime(2030, 5, 5, 23, 59, 59, 990000), clock, 100])
    book.save(tmp_path / "case.xlsx")
    points = lspc.read_grid(tmp_path / "case.xlsx").points
    assert points["point"].tolist() == on("2030-05-06 ", "23:15:00 23:30:00 23:45:00 24:00:00")
    assert points["hours"].tolist() == [0.25] * 4


@pytest.mark.parametrize(
    ("header", "names", "columns", "points"),
    [
        ("run,level", ["a,x", "a,y"], {"run": ""}, ["x", "y"]),
        ("time,level", ["a,x", "a,y"], {"time": "", "level": "point"}, ["x", "y"]),
        ("term,level", ["a,x", "b,x"], {"term": "point", "level": "point"}, ["a x", "b x"]),
        ("Jour,Hour", ["2030-05-06,9"], {"Jour": "point"}, ["2030-05-06T08"]),
        ("era,point", ["soon,x", "late,x"], {"era": "stage"}, ["soon x", "late x"]),
    ],
)
def test_the_user_may_say_which_columns_name_a_point(tmp_path, header, names, columns, points):
    folder = case(tmp_path, demand=table(header, names), stages=TWO_STAGES)
    assert lspc.read_grid(folder, columns=columns).points["point"].tolist() == points


@pytest.mark.parametrize("name", ["stage", "year", "date", "hour", "end", "hours"])
def test_a_bus_may_be_named_like_a_column_of_time(tmp_path, name):
    tables = {kind: text.replace("town", name) for kind, text in CASE.items()}
    demand = table("time", on("2030-05-06 ", "00:00 00:30"), name)
    grid = lspc.read_grid(case(tmp_path, **tables, demand=demand))
    assert grid.demand[name].tolist() == [100, 101]
    assert grid.points["hours"].tolist() == [0.5] * 2


# The table of points


def test_an_empty_cell_of_hours_takes_what_its_stamp_covers_or_one(tmp_path):
    names = on("2030-05-06 ", "00:00 00:15 00:30")
    grid = read(tmp_path, "time", names, points="point,hours\n{},7\n{},\n{},7\n".format(*names))
    assert grid.points["hours"].tolist() == [7, 0.25, 7]
    assert grid.notes == ("points.csv: hours is empty on lines 3, and was taken as 15 minutes",)
    grid = read(tmp_path, "point", "ab", points="point,hours\na,\nb,9\n")
    assert grid.points["hours"].tolist() == [1, 9]
    assert grid.notes == ("points.csv: hours is empty on lines 2, and was taken as 1 hour",)


@pytest.mark.parametrize("header", ["point", "point,hours,stage\n", "Date,Hour,hours\n"])
def test_a_header_alone_is_no_table(tmp_path, header):
    names = on("2030-05-06 ", "00:00 00:15")
    without = read(tmp_path, "time", names)
    grid = read(tmp_path, "time", names, points=header)
    assert grid == without
    assert "the table of points has no rows" in notes(grid)


def test_the_template_s_sheet_of_points_may_stay_empty(tmp_path):
    write_template(path := tmp_path / "case.xlsx")
    book = openpyxl.load_workbook(path)
    for name, text in (CASE | {"demand": table("point", on("", "08:00 08:15"))}).items():
        book[name].delete_rows(1)
        for line in text.split():
            book[name].append(line.split(","))
    book.save(path)
    assert lspc.read_grid(path).points["hours"].tolist() == [0.25] * 2


def test_the_table_of_points_may_name_them_by_several_columns(tmp_path):
    points = "hours,Year,Month,Day,Period\n30,2030,5,6,24\n20,2030,5,6,23\n"
    grid = read(tmp_path, "time", on("06.05.2030 ", "22:00 23:00"), points=points)
    assert grid.points["hours"].tolist() == [30, 20]
    assert grid.demand["town"].tolist() == [101, 100]


# Stages


@pytest.mark.parametrize(
    "points",
    [
        "point,hours\npeak,10\nbase,90\n",
        "stage,point,hours\nsoon,peak,10\nlate,peak,10\nsoon,base,90\nlate,base,90\n",
    ],
)
def test_a_series_may_differ_by_stage_where_another_does_not(tmp_path, points):
    names = ["late,base", "late,peak", "soon,base", "soon,peak"]
    tables = {"points": points, "availability": table("point", ["base", "peak"], "hydro")}
    grid = read(tmp_path, "Stage,point", names, stages=TWO_STAGES, **tables)
    found = grid.points[["point", "hours", "stage"]]
    found = found.assign(town=grid.demand["town"], hydro=grid.availability["hydro"])
    assert sorted(found.to_numpy().tolist()) == [
        ["late base", 90, "late", 100, 100],
        ["late peak", 10, "late", 101, 101],
        ["soon base", 90, "soon", 102, 100],
        ["soon peak", 10, "soon", 103, 101],
    ]
    write_grid(grid, tmp_path / "export")
    assert lspc.read_grid(tmp_path / "export") == grid


def test_each_stage_has_its_own_steps(tmp_path):
    names = on("soon,2030-10-27T", "00 01 02 02 03") + on("late,2030-10-26T", "00 06 12")
    grid = read(tmp_path, "stage,time", names, stages=TWO_STAGES)
    assert grid.points["hours"].tolist() == [1] * 5 + [6] * 3
    assert why_hours(grid.points) == "by the steps of their time stamps"


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (["soon,a", "late,a", "late,a"], "line 4, column point: 'late a' is used more than once"),
        (["soon,a"], "no row for the points 'late a'"),
        (["soon,a", "late,a", "never,a"], "'never a' is not one of the points"),
    ],
)
def test_a_series_by_stage_must_fit_the_points(tmp_path, names, cause):
    tables = {"stages": TWO_STAGES, "points": "point,stage\na,soon\na,late\n"}
    assert cause in refusal(case(tmp_path, demand=table("stage,point", names), **tables))


@pytest.mark.parametrize(
    ("names", "stages", "note"),
    [
        (on("", "2036-01-01T00 2030-01-01T00"), ["late", "soon"], "the stage of its year"),
        (on("2034-12-31T", "23 24") + on("2035-01-01T", "01"), ["soon"] * 2 + ["late"], "its year"),
        (on("", "2030-01-01T00 2035-01-01T00 2050-01-01T00"), [""] * 3, "applies to every stage"),
        (on("2030-01-01T", "00 01"), [""] * 2, ""),
        (on("", "2011-12-31T23 2012-01-01T00"), [""] * 2, ""),
    ],
)
def test_points_dated_in_the_years_of_the_stages_belong_to_them(tmp_path, names, stages, note):
    grid = read(tmp_path, "time", names, stages=TWO_STAGES)
    assert grid.points["stage"].tolist() == stages
    assert note in notes(grid) if note else not assumptions(grid)


def test_a_stage_s_years_are_not_counted_twice(tmp_path):
    days = pd.date_range("2030-01-01", "2032-12-31").strftime("%Y-%m-%d")
    demand = "date,town\n" + "".join(f"{day},50\n" for day in days)
    stages = "stage,year\na,2030\nb,2032\n"
    grid = lspc.read_grid(case(tmp_path, demand=demand, stages=stages))
    assert lspc.check(grid).objective == pytest.approx(len(days) * 24 * 50 * 10)


# Tables from Python


def test_settling_changes_no_table_in_place_and_nothing_the_second_time():
    stamps = pd.date_range("2030-01-01", periods=2, freq="15min", tz="Europe/Berlin")
    demand = pd.DataFrame({"point": stamps.repeat(2), "stage": [1, 2, 1, 2], "a": 1.0})
    wind = pd.DataFrame({"point": stamps.tz_convert("UTC").astype(str), "g": [5, 6]})
    given = {"demand": demand, "availability": wind}
    before = {name: table.copy() for name, table in given.items()}
    settle_points(intake := Intake(dict(given)))
    assert all(given[name].equals(before[name]) for name in given)
    assert intake.tables["points"]["hours"].tolist() == [0.25] * 4
    assert intake.tables["availability"]["g"].tolist() == [5, 5, 6, 6]
    tables, said = dict(intake.tables), list(intake.notes)
    settle_points(intake)
    assert all(intake.tables[name] is tables[name] for name in tables)
    assert (intake.notes, intake.findings) == (said, [])


@pytest.mark.parametrize(
    "tables",
    [
        {"points": {"hours": [1]}},
        {"points": {"point": [None, [1], 2.5], "hours": ["many", None, [2]]}},
        {"points": {"point": ["2030-01-01", None], "stage": [[1], None]}},
        {"demand": {"a": [1]}},
        {"demand": {"point": on("", "2030-01-01 2031-01-01")}, "stages": {"year": ["x", None]}},
        {"demand": pd.DataFrame([["x", 1, 2]], columns=["point", "stage", "stage"])},
    ],
)
def test_junk_is_left_for_the_checks(tables):
    intake = settled(**tables)
    assert not intake.findings
    with pytest.raises(lspc.InputError):
        lspc.Grid({"bus": ["a"], "demand_mw": [0]}, None, None, **intake.tables)


@pytest.mark.parametrize(
    ("names", "hours", "why"),
    [
        (on("2030-01-01T", "00 03"), [3, 3], "by the steps of their time stamps"),
        (on("2030-01-01T", "00 03"), [1, 1], "an hour each"),
        (on("2030-01-01T", "00 01"), [5, 5], "as the column hours says"),
        (["peak", "base"], [1, 1], "an hour each"),
        ([], [], "an hour each"),
    ],
)
def test_the_hours_have_a_reason(names, hours, why):
    assert why_hours(pd.DataFrame({"point": names, "hours": hours, "stage": ""})) == why


def test_only_dated_points_have_a_place_in_a_calendar():
    assert parsed(on("2030-10-27T", "02 02#2")).hour.tolist() == [2, 2]
    assert parsed(["08:00", "09:00"]) is parsed(["2030-10-27", "peak"]) is None
