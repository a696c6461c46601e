"""Security rules and emergency ratings, as files bring them."""

import numpy as np
import pytest

import lspc
from lspc.ingest import write_grid
from tests.grids import line, make_grid, random_study, with_outages

CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230; 2 1 50 0 0 0 1 1 0 230];
mpc.gen = [1 0 0 0 0 1 100 1 100 0];
mpc.branch = [{}];
"""


def matpower(tmp_path, *ratings):
    rows = (f"1 2 0 0.1 0 {a} {b} {c} 0 0 1 0 0" for a, b, c in ratings)
    (tmp_path / "case.m").write_text(CASE.format("; ".join(rows)))
    return lspc.read_grid(tmp_path / "case.m")


def test_matpower_gives_rate_c_or_else_rate_b(tmp_path):
    grid = matpower(tmp_path, (10, 11, 12), (10, 11, 0), (10, 9, 8), (0, 5, 6), (10, 10, 10))
    np.testing.assert_equal(grid.corridors["emergency_mw"].tolist(), [12, 11, *[np.nan] * 3])
    assert any(note.endswith("are from RATE_C (1), RATE_B (1)") for note in grid.notes)
    assert any(note.endswith("unrated lines: RATE_C (2), RATE_B (2)") for note in grid.notes)


@pytest.mark.parametrize("other", [(20, 0, 0), (20, 22, 24)])
@pytest.mark.parametrize(
    ("ratings", "emergency_mw"),
    [
        ((10, 10, 10), np.nan),
        ((10, 16, 10), 16),
        ((10, 16, 12), 12),
        *(((10, 16, filler), 16) for filler in (999, 9900, 9999.9, 99999, 1e10, "Inf", "NaN", -1)),
        ((10, 9999, 9999), np.nan),
        ((900, 950, 999), 999),
    ],
)
def test_a_filler_says_nothing_whatever_other_lines_have(tmp_path, other, ratings, emergency_mw):
    grid = matpower(tmp_path, ratings, other)
    np.testing.assert_equal(grid.corridors["emergency_mw"][0], emergency_mw)


@pytest.mark.parametrize("header", ["RATE_A,RATE_B,RATE_C", "Cont Rating,LTE Rating,STE Rating"])
def test_fillers_in_tables(tmp_path, header):
    write_grid(make_grid([line("a", "b")], supply={"a": 1}), tmp_path)
    rows = (f"a,b,0.1,{ratings}\n" for ratings in ("10,16,10", "10,11,12", "10,13,9999", "10,,10"))
    (tmp_path / "corridors.csv").write_text(f"from,to,x,{header}\n" + "".join(rows))
    emergency = lspc.read_grid(tmp_path).corridors["emergency_mw"]
    np.testing.assert_equal(emergency.tolist(), [16, 12, 13, np.nan])


@pytest.mark.parametrize(
    ("path", "ratings", "source"),
    [("psse/ThreeMIB_T3W_modified.raw", {10453, 103}, "RATEC"), ("rts_gmlc", {200, 220}, "RATE_C")],
)
def test_samples(shared, path, ratings, source):
    grid = lspc.read_grid(shared / "formats" / path)
    assert ratings <= set(grid.corridors["emergency_mw"])
    assert any(source in note for note in grid.notes)


@pytest.mark.parametrize("name", ["folder", "book.xlsx"])
def test_an_export_reads_back(tmp_path, name):
    grid = with_outages(random_study(3), 3)
    write_grid(grid, tmp_path / name)
    assert lspc.read_grid(tmp_path / name) == grid


def test_words_for_an_exemption(tmp_path):
    write_grid(make_grid([line("a", "b")], supply={"a": 1}), tmp_path)
    rows = (f"a,b,1,0,0.1,9,{word}\n" for word in ("No", "TRUE", "", "0"))
    header = "from,to,existing,max_new,x,rating,May fail\n"
    (tmp_path / "corridors.csv").write_text(header + "".join(rows))
    (tmp_path / "case.toml").write_text('security = "Preventive"')
    grid = lspc.read_grid(tmp_path)
    assert (grid.security, grid.corridors["may_fail"].tolist()) == ("preventive", [0, 1, 1, 0])


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        ({}, {"security": "n-1"}, "'n-1' is not one of none, preventive, corrective"),
        ({}, {"emergency_factor": 0.9}, "emergency_factor: 0.9 is not a number of 1 or more"),
        ({"may_fail": 2}, {}, "column may_fail: 2 is neither 1 nor 0"),
        ({"emergency_mw": 99}, {"security": "corrective"}, "99 is below capacity_mw"),
        ({"emergency_mw": 9, "capacity": None}, {"security": "corrective"}, "no capacity_mw"),
    ],
)
def test_bad_input_is_named(cells, settings, message):
    with pytest.raises(lspc.InputError, match=message):
        make_grid([line("a", "b", **cells)], **settings)


def test_emergency_ratings_count_only_under_a_rule():
    grid = make_grid([line("a", "b", emergency_mw=1, max_new=1)], {"b": 90}, {"a": 100})
    assert lspc.solve(grid).objective == 0
