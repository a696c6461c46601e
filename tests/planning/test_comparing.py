"""Plans in folders, and `compare`."""

from dataclasses import replace

import pandas as pd
import pytest

import lspc
from lspc.results import saving
from tests.grids import EXAMPLES, GARVER
from tests.projects.grids import HARBOUR, random_projects
from tests.projects.test_cases import LOOP
from tests.storage.oracle import random_storage

BEST, DEARER = ({"id": ["3-5", "4-6", "1-2"], "circuits": [1, 3, n]} for n in (0, 1))


@pytest.fixture(scope="module")
def garver():
    return lspc.read_grid(GARVER)


def test_a_grid_comes_back_from_its_record_as_it_was():
    grids = [lspc.read_grid(path.parent) for path in EXAMPLES.glob("*/case.toml")]
    for grid in grids + [
        make(seed) for make in (random_projects, random_storage) for seed in range(5)
    ]:
        again = saving.grid_from(saving.unpacked(saving.packed(saving.content_of(grid))))
        assert (again, again.name, again.notes) == (grid, grid.name, grid.notes)


def test_a_regret_within_the_gaps_may_be_noise(garver):
    best, dearer = (lspc.check(garver, build) for build in (BEST, DEARER))
    for at_stake, is_noise in (39, False), (41, True):
        found = lspc.compare([best, replace(dearer, at_stake=at_stake)])
        assert found.regrets["regret"].tolist() == [0, 40]
        assert found.regrets["within_gap"].tolist() == [False, is_noise]
    assert found.projects["shared"].tolist() == [True] * 4 + [False]


def test_each_scenario_has_its_own_regrets():
    grid = lspc.read_grid(HARBOUR)
    plans = [lspc.solve(grid), lspc.check(grid, LOOP)]
    table = lspc.compare(plans).regrets.dropna(subset="scenario")
    costs = pd.DataFrame([plan.scenarios["objective"] for plan in plans])
    assert table["regret"].tolist() == pytest.approx((costs - costs.min()).T.stack().tolist())
    assert table["regret"].any()


def test_what_cannot_be_compared_is_refused(garver):
    plan, lines = lspc.check(garver, BEST), garver.corridors
    swapped = lines.assign(id=lines["id"].replace({"3-5": "1-5", "1-5": "3-5"}))
    for plans, cases, message in [
        ([plan], {"x": garver.replace(corridors=swapped)}, "'3-5' lies between other buses"),
        ([BEST], {}, "none of these plans has a grid"),
        ([lspc.solve(garver.replace(budget=1))], {}, "holds no plan"),
        ([], {}, "no plan to compare"),
        (plan, {}, "give a list"),
    ]:
        with pytest.raises(lspc.InputError, match=message):
            lspc.compare(plans, cases)
    late = lspc.compare([plan, DEARER], time_limit=1e-9).regrets
    assert set(zip(late["status"], late["message"], strict=True)) == {
        ("unknown", "the time limit was reached")
    }


def test_folders_bring_their_grids(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("solve", GARVER, "--out", "intact")
    cli("solve", GARVER, "--security", "corrective", "--gap", 0.3, "--out", "secure")
    text = cli("compare", "intact", "secure", "--out", "both").stdout
    assert "intact in secure: " in text
    table = pd.read_csv("both/compared_regrets.csv").set_index(["case", "plan"])
    assert table["status"]["secure", "intact"] == "infeasible"
    extra = pd.read_csv("secure/build.csv")["cost"].sum() - 110
    assert table["regret"]["intact", "secure"] == extra

    pd.DataFrame(DEARER).to_csv("secure/build.csv")
    edited = lspc.compare(["intact", "secure"])
    assert edited.regrets["regret"].tolist()[:2] == [0, 40]
    assert edited.plans["gap"].isna().tolist() == [False, True]
    (tmp_path / "secure" / saving.RECORD).write_text("damaged")
    assert "is damaged" in cli("compare", "secure", exit_code=2).stderr
    (tmp_path / "secure" / saving.RECORD).unlink()
    assert "give --case" in cli("compare", "secure", exit_code=2).stderr
    cli("compare", "secure", "--case", GARVER)
