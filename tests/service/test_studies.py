"""A study in the graph."""

import json

import pytest

import lspc
from tests.grids import VALLEY, random_study
from tests.service.checks import everything, is_fresh


@pytest.fixture
def valley(store):
    grid = lspc.read_grid(VALLEY)
    store.load(grid, "valley")
    store.refresh("valley")
    return grid


def test_studies_come_back_whole_with_their_plans(store, cypher):
    for seed in range(6):
        grid = random_study(seed)
        grid = grid.replace(corridors=grid.corridors.fillna({"capacity_mw": 150}))
        store.load(grid, grid.name)
        assert store.grid(grid.name) == grid
        solved = store.solve(grid.name)
        assert store.plan(grid.name).to_dict() == solved.to_dict()
        assert store.plan(grid.name).points.equals(solved.points)
    assert cypher("MATCH (g:Grid) RETURN min(g.format_version) AS v") == [{"v": 2}]


def test_the_commands_work_on_a_stored_study(valley, store, cli, tmp_path):
    plan = json.loads(cli("solve", "--grid", "valley", "--json", "--out", tmp_path).stdout)
    assert plan["objective"] == pytest.approx(lspc.solve(valley).objective, rel=1e-4)
    rows = store.query("plan", grid="valley")[["id", "circuits", "stage"]].to_dict("records")
    assert sorted(map(str, rows)) == sorted(
        str({key: row[key] for key in ("id", "circuits", "stage")}) for row in plan["build"]
    )
    checked = cli("check", "--grid", "valley", "--plan", tmp_path / "build.csv", "--json")
    assert json.loads(checked.stdout)["objective"] == pytest.approx(plan["objective"])
    cli("export", "--grid", "valley", "--out", tmp_path / "copy")
    assert lspc.read_grid(tmp_path / "copy") == valley
    assert json.loads(cli("run", VALLEY, "--json").stdout)["status"] == "optimal"


@pytest.mark.parametrize(
    "edit",
    [
        "MATCH (d:Demand {id: 'works'}) SET d.mw = [mw IN d.mw | 1.5 * mw]",
        "MATCH (a:Availability {id: 'wind'}) DETACH DELETE a",
        "MATCH (p:Points) SET p.hours = [h IN p.hours | h / 2]",
        "MATCH (s:Stage {id: '2035'}) SET s.demand_factor = 2",
        "MATCH ()-[c:CANDIDATE_LINK]->() SET c.cost = 1",
        "MATCH (g:Grid) SET g.discount_rate = 0.1",
    ],
)
def test_an_edit_outdates_the_plan_and_the_watcher_solves_again(store, cypher, cli, edit):
    year = lspc.read_grid(VALLEY)
    winter = {name: getattr(year, name)[:3] for name in ("points", "demand", "availability")}
    winter["points"] = winter["points"].assign(hours=2920)
    store.load(year.replace(**winter), "valley")
    before = store.solve("valley").objective
    cypher(edit)
    assert not store.query("plan", grid="valley")["matches_grid"].any()
    cli("watch", "--once", "--solve")
    assert is_fresh(cypher, "valley")
    assert store.query("plan", grid="valley")["matches_grid"].all()
    after = store.plan("valley").objective
    assert after == pytest.approx(lspc.solve(store.grid("valley")).objective, rel=1e-4)
    assert after != pytest.approx(before, rel=1e-3)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ("MATCH (d:Demand {id: 'works'}) SET d.mw = d.mw[1..]", "one for each of the 12 points"),
        ("MATCH (d:Demand {id: 'works'}) SET d.id = 'nowhere'", "'nowhere' is neither"),
        ("MATCH (s:Stage {id: '2035'}) SET s.year = 1990", "is not after"),
    ],
)
def test_a_bad_edit_is_named_and_nothing_is_lost(valley, store, cypher, edit, cause):
    cypher(edit)
    with pytest.raises(lspc.InputError, match=cause):
        store.solve("valley")
    assert cypher("MATCH (n:Demand|Stage) RETURN count(n) AS n") == [{"n": 4}]


def test_dropping_a_study_leaves_nothing(valley, store, cypher):
    store.solve("valley")
    store.drop("valley")
    assert everything(cypher) == {}
