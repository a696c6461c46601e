"""``lspc bounds``."""

import json

import numpy as np
import pandas as pd
import pytest

from lspc import compute_bounds, read_grid
from lspc.ingest import write_grid
from tests.bounds.oracles import square_mesh
from tests.grids import GARVER, candidate, line, make_grid


def test_the_table_has_every_candidate_and_a_summary(cli):
    rows = [row.split() for row in cli("bounds", GARVER).stdout.splitlines()]
    assert ["2-6", "2", "6", "0.3", "0.876", "0.876", "longest_connection", "yes"] in rows
    assert ["exact", "15"] in rows


@pytest.mark.parametrize("method", ["exact", "lspc", "lpp", "gamma"])
def test_json_is_what_python_gives(cli, method):
    found = json.loads(cli("bounds", GARVER, "--method", method, "--pair", 6, 2, "--json").stdout)
    bounds = compute_bounds(read_grid(GARVER), method)
    assert found == {
        "method": method,
        "gamma": bounds.gamma,
        "corridors": bounds.corridors.to_dict("records"),
        "pairs": [vars(bounds.between("6", "2"))],
    }


def test_a_stored_grid_gives_what_its_case_gives(cli, store):
    store.load(read_grid(GARVER), name="g")
    for asked in (("--json",), ("--explain", "--method", "lspc")):
        stored, read = (
            cli("bounds", *grid, "--pair", 6, 2, *asked) for grid in (["--grid", "g"], [GARVER])
        )
        assert stored.stdout == read.stdout


def test_an_explanation_can_be_checked_by_addition(cli):
    lines = cli("bounds", GARVER, "--pair", 2, 6, "--explain").stdout.splitlines()
    assert lines[0] == "2 to 6: 0.876 rad, by rule longest_connection"
    assert [row.split() for row in lines[3:5]] == [
        ["2", "1", "1-2", "existing", "0.4", "0.4"],
        ["1", "6", "1-6", "candidate", "0.476", "0.876"],
    ]
    assert lines[5].startswith("With only 1-6 built")


def test_without_a_pair_every_corridor_is_explained(cli):
    assert cli("bounds", GARVER, "--explain").stdout.count("no smaller bound would do") == 15
    corridors = json.loads(cli("bounds", GARVER, "--explain", "--json").stdout)["corridors"]
    sums = [sum(row["weights"]) for row in corridors]
    assert sums == pytest.approx([row["theta_bar"] for row in corridors])


def test_a_loose_bound_is_not_explained_as_the_least(cli, tmp_path):
    write_grid(square_mesh(7), tmp_path / "mesh")
    asked = ("--pair", "west", "3_3", "--explain", "--work-limit", 0)
    assert "valid, but may be loose" in cli("bounds", tmp_path / "mesh", *asked).stdout
    longest = cli("bounds", GARVER, "--method", "lpp", "--pair", 2, 6, "--explain")
    assert "may give a smaller one" in longest.stdout


def test_an_unlinked_pair_has_no_bound(cli, tmp_path):
    write_grid(make_grid([line("a", "b"), candidate("c", "d")]), tmp_path / "case")
    command = ("bounds", tmp_path / "case", "--pair", "a", "d")
    assert cli(*command).stdout.splitlines()[-1].split() == ["a", "d", "-", "unlinked", "no"]
    assert "a to d: no bound" in cli(*command, "--explain").stdout
    assert json.loads(cli(*command, "--json").stdout)["pairs"][0]["theta_bar"] is None


def test_files_hold_what_python_gives(cli, tmp_path):
    out, paths, matrix = (tmp_path / name for name in ("out.csv", "paths.csv", "all.npz"))
    assert not cli(
        "bounds", GARVER, "--out", out, "--inequalities", paths, "--matrix", matrix
    ).stdout
    bounds = compute_bounds(read_grid(GARVER))
    assert pd.read_csv(out).set_index("id").loc["2-6", "big_m_mw"] == pytest.approx(292)
    written = [tuple(json.loads(path)) for path in pd.read_csv(paths)["path"]]
    assert written == bounds.path_inequalities()["path"].tolist()
    with np.load(matrix) as arrays:
        assert arrays["buses"].tolist() == list("123456")
        assert (arrays["theta_bar"] == bounds.matrix()).all(axis=None)


def test_a_matrix_of_chosen_buses(cli, tmp_path):
    cli("bounds", GARVER, "--matrix", tmp_path / "some.csv", "--bus", 6, "--bus", 2)
    found = pd.read_csv(tmp_path / "some.csv").to_dict("list")
    assert found == {"bus": [6, 2], "6": [0, 0.876], "2": [0.876, 0]}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "either CASE or --grid"),
        ((GARVER, "--pair", 1, 99), "no bus '99'"),
        ((GARVER, "--bus", 1), "--matrix FILE"),
        ((GARVER, "--matrix", "all.txt"), ".csv or .npz"),
        ((GARVER, "--matrix", "all.csv", "--bus", 99), "no bus '99'"),
        ((GARVER, "--out", "file/out.csv"), "file"),
        ((GARVER, "--matrix", "file/all.npz"), "file"),
        (("--grid", "any", "--work-limit", 1), "applies to CASE"),
    ],
)
def test_bad_usage_is_named_and_writes_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert message in cli("bounds", *arguments, exit_code=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
