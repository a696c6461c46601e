"""Projects, scenarios and factors in the graph."""

import pandas as pd
import pytest

import lspc
from lspc import queries
from tests.projects.grids import HARBOUR, random_projects, reroute
from tests.service.checks import everything, is_fresh

RULES = "MATCH (p:Project)-[r]->(o) RETURN p.id + ' ' + type(r) + ' ' + o.id AS rule ORDER BY rule"
TWO = "MATCH (p:Project {id: 'port feeder'}), (o:Project {id: 'ridge spur'}) "


@pytest.fixture
def harbour(store):
    store.refresh(store.load(grid := lspc.read_grid(HARBOUR), "g"))
    return grid


def test_any_grid_comes_back_whole_with_its_bounds(store, cypher):
    for seed in range(10):
        store.refresh(store.load(grid := random_projects(seed), "g", replace=True))
        assert (store.grid("g"), is_fresh(cypher, "g")) == (grid, True)
        pd.testing.assert_frame_equal(
            store.bounds("g").corridors, lspc.compute_bounds(grid).corridors
        )
        assert not store.refresh("g")


def test_rules_are_relationships_that_can_be_edited(store, cypher, harbour):
    assert [row["rule"] for row in cypher(RULES)] == [
        "ridge loop ONE_OF wind farm",
        "ridge spur ONE_OF wind farm",
        "trunk at 400 kV REQUIRES ridge loop",
    ]
    listed = store.query("projects", grid="g").set_index("project").loc["ridge loop"]
    assert listed[["builds", "replaces", "cost"]].tolist() == [
        ["ridge west", "ridge east"],
        ["north"],
        23e6,
    ]
    assert store.solve("g").scenarios.equals(store.plan("g").scenarios)

    cypher(TWO + "CREATE (p)-[:REQUIRES]->(o)")
    assert not is_fresh(cypher, "g")
    assert store.refresh("g").changed == ("Project 'port feeder': requires none -> 'ridge spur'",)
    assert store.plan("g") is None
    cypher(TWO + "CREATE (o)-[:REQUIRES]->(p)")
    with pytest.raises(lspc.InputError, match=r"Project, id .* circle"):
        store.refresh("g")
    store.refresh(store.load(harbour, "g", replace=True))
    assert (len(cypher(RULES)), store.grid("g")) == (3, harbour)
    store.drop("g")
    assert not everything(cypher)


def test_an_edit_of_replaces_is_caught(store, cypher):
    def bound(id):
        return [row["theta_bar"] for row in cypher(queries.text("bound"), grid="g", id=id)]

    grid = reroute()
    store.refresh(store.load(grid.replace(corridors=grid.corridors.assign(replaces="")), "g"))
    cypher("MATCH ()-[e:EXISTING {id: 'ab'}]->() SET e.outage = 'our own'")
    assert (bound("direct"), bound("short")) == ([0.01], [])
    cypher("MATCH ()-[c:CANDIDATE {id: 'rebuild'}]->() SET c.replaces = 'short'")
    assert bound("direct") == [None]
    assert store.refresh("g").moved["id"].tolist() == ["direct", "short"]
    assert bound("direct") == bound("short") == [pytest.approx(1.2)]
    assert cypher("MATCH (g:Grid) RETURN g.format_version AS v") == [{"v": 3}]

    cypher("MATCH ()-[e:EXISTING {id: 'short'}]->() SET e.big_m = 0")
    assert not is_fresh(cypher, "g")
    store.update_candidate("g", "rebuild", replaces=None)
    assert (bound("direct"), bound("short")) == ([0.01], [])
    kept = cypher(
        "MATCH ()-[e:EXISTING]->() WHERE coalesce(e.outage, e.rule) <> '' RETURN e.id AS id"
    )
    assert kept == [{"id": "ab"}]


def test_a_reconductoring_and_a_loop_in_take_one_command_each(store, cypher, cli, garver):
    grid = ("--grid", "g")
    cli(
        "candidates",
        "reconductor",
        *grid,
        "1-2",
        "--capacity-mw",
        180,
        "--cost",
        15,
        "--set",
        "sponsor=East",
    )
    cli("candidates", "loop-in", *grid, "2-3", "tap", "--at", 0.25, "--cost", 8, "--demand-mw", 5)
    columns = ["from_bus", "to_bus", "reactance_pu", "capacity_mw", "cost", "replaces", "project"]
    assert store.grid("g").corridors[columns][-3:].round(9).to_numpy().tolist() == [
        ["1", "2", 0.4, 180, 15, "1-2", ""],
        ["2", "tap", 0.05, 100, 2, "2-3", "2-3 into tap"],
        ["tap", "3", 0.15, 100, 6, "", "2-3 into tap"],
    ]
    assert cypher("MATCH ()-[c {sponsor: 'East'}]->() RETURN c.id AS id") == [
        {"id": "1-2 reconductored"}
    ]
    assert cypher("MATCH (p:Project) RETURN p.id AS id") == [{"id": "2-3 into tap"}]
    assert (
        "no existing line '2-6'"
        in cli("candidates", "loop-in", *grid, "2-6", "tap", "--cost", 1, exit_code=2).stderr
    )
    store.remove_candidates("g", "1-2 reconductored", buses=["tap"])
    assert (store.grid("g"), cypher("MATCH (p:Project) RETURN p")) == (garver, [])


def test_a_register_brings_its_projects_and_its_own_columns(store, cypher, harbour, tmp_path):
    own = "MATCH ()-[c {id: 'cross'}]->() RETURN c.sponsor AS a, c.`length (km)` AS b, c.code AS c"
    rows = harbour.corridors.query("max_new > 0").assign(sponsor="`}) DELETE", code="007", weight=1)
    rows.assign(**{"length (km)": 4.5}).to_csv(tmp_path / "candidates.csv", index=False)
    (tmp_path / "projects.csv").write_text("project,requires\ncross,ridge loop\n")
    store.sync_candidates("g", tmp_path)
    assert cypher(own) == [{"a": "`}) DELETE", "b": 4.5, "c": "007"}]
    assert [row["rule"] for row in cypher(RULES)] == ["cross REQUIRES ridge loop"]
    assert store.grid("g").corridors.equals(harbour.corridors)
    before = everything(cypher)
    assert not store.sync_candidates("g", tmp_path)
    with pytest.raises(lspc.InputError, match="'ridge loop' is neither"):
        store.remove_candidates("g", "ridge west", "ridge east")
    assert everything(cypher) == before
