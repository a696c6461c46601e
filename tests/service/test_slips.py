"""Edits in Cypher that are wrong, or look it."""

import logging

import pandas as pd
import pytest

import lspc
from lspc import InputError, queries
from tests.grids import EXAMPLES
from tests.service.checks import BUS, CANDIDATE, EXISTING, computed_bounds, stored_bounds

pytestmark = pytest.mark.usefixtures("garver")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (CANDIDATE + "SET r.reactance_pu = '0.3'", "id '2-6', column reactance_pu: '0.3' is text"),
        (CANDIDATE + "SET r.capacity_mw = 0.0 / 0.0", "id '2-6', column capacity_mw: nan"),
        (CANDIDATE + "SET r.max_new = true", "id '2-6', column max_new"),
        (CANDIDATE + "SET r.tap = [1, 2]", "id '2-6', column tap"),
        (CANDIDATE + "REMOVE r.cost", "id '2-6', column cost: a candidate needs a cost"),
        (CANDIDATE + "REMOVE r.id", "at 2 and 6)', column id: a value is needed"),
        (CANDIDATE + "SET r.id = '3-6'", "id '3-6', column id: '3-6' is used more than once"),
        (EXISTING + "SET r.id = '3-6'", "'3-6' is used more than once"),
        (EXISTING + "REMOVE r.circuits", "EXISTING, id '1-2', column circuits: a value is needed"),
        (BUS + "SET b.id = 6", "Bus, id '6', column id: 6 is not text"),
        (BUS + "CREATE (:Bus {grid: 'g', id: '6', demand_mw: 1})", "'6' is used more than once"),
        (BUS + "DETACH DELETE b", "Generator, id 'G6': is not AT exactly one bus"),
        (BUS + "CREATE (:Generator {id: 'u', max_mw: 1})-[:AT]->(b)", "its own grid is not set"),
        (
            BUS + "CREATE (b)<-[:CANDIDATE {id: 'x'}]-(:Bus {grid: 'h', id: '1'})",
            "CANDIDATE, id 'x': reaches bus '1', whose grid is 'h'",
        ),
        (CANDIDATE + "CREATE (a)-[:BOUND {id: 1}]->(b)", "BOUND, column id: 1 is not text"),
        ("MATCH (g:Grid) SET g.sigma = 'one'", "sigma: 'one' is not a number"),
        ("MATCH (g:Grid) SET g.method = 'guess'", "'guess' is not one of"),
    ],
)
def test_a_bad_edit_is_named_and_withdraws_the_bounds_and_there_is_a_way_out(
    store, cypher, garver, tmp_path, edit, message
):
    cypher(edit)
    with pytest.raises(InputError) as caught:
        store.bounds("g")
    assert message in str(caught.value)
    assert len(caught.value.findings) == 1
    [check] = cypher(queries.text("fresh"), grid="g")
    assert (check["fresh"], check["status"]) == (False, "invalid")
    assert check["problems"] == [str(caught.value)]
    assert stored_bounds(cypher, "g") == {}

    store.export("g", tmp_path)
    assert len(pd.read_csv(tmp_path / "corridors.csv")) >= 10
    store.load(garver, "g", replace=True)
    assert store.bounds("g").grid == garver


def test_a_mended_grid_gets_its_bounds_back(store, cypher, garver):
    cypher(CANDIDATE + "SET r.cost = 'dear'")
    with pytest.raises(InputError):
        store.refresh("g")
    cypher(CANDIDATE + "SET r.cost = 30")
    change = store.refresh("g")
    assert (change.changed, len(change.moved)) == (("valid again",), 0)
    assert stored_bounds(cypher, "g") == computed_bounds(garver)


def test_an_export_keeps_every_edit_of_an_invalid_grid(store, cypher, cli, garver, tmp_path):
    store.load(garver, "h")
    cypher(CANDIDATE + "SET r.cost = '=dear', r.capacity_mw = 77")
    cypher(BUS + "CREATE (:Generator {id: 'u', max_mw: 1})-[:AT]->(b)")
    cypher(
        BUS + "MATCH (o:Bus {grid: 'h', id: '1'}) "
        "CREATE (b)-[:CANDIDATE {id: 'x', max_new: 1, reactance_pu: 2, cost: 3}]->(o)"
    )
    for out in (tmp_path / "g.xlsx", tmp_path / "g"):
        said = cli("export", "--grid", "g", "--out", out).stderr
        assert all(part in said for part in ("invalid", "'=dear'", "id 'u'", "id 'x'"))
        with pytest.raises(InputError, match="=dear"):
            lspc.read_grid(out)
    lines = out / "corridors.csv"
    lines.write_text(lines.read_text().replace("'=dear", "31"))
    assert "cut from it" in cli("load", out, "--grid", "g", "--replace").stderr

    mended = store.bounds("g").grid
    by_id = mended.corridors.set_index("id")
    assert by_id.loc["2-6", ["cost", "capacity_mw"]].tolist() == [31, 77]
    assert by_id.loc["x", ["from_bus", "to_bus", "cost"]].tolist() == ["6", "1", 3]
    assert mended.generators["id"].tolist() == [*garver.generators["id"], "u"]
    assert by_id["existing"].sum() == 6
    assert store.bounds("h").grid == garver


def test_a_study_with_a_short_series_or_no_grid_node_is_exported_too(store, cypher, tmp_path):
    valley = lspc.read_grid(EXAMPLES / "valley")
    store.load(valley, "v")
    cypher("MATCH (g:Grid {name: 'v'}) DELETE g")
    store.export("v", tmp_path)
    assert lspc.read_grid(tmp_path).replace(**valley.settings()) == valley
    cypher("MATCH (d:Demand {position: 0}) SET d.mw = d.mw[..-1]")
    store.export("v", tmp_path)
    assert pd.read_csv(tmp_path / "demand.csv").isna().sum().sum() == 1


@pytest.mark.parametrize(
    ("edit", "meant"),
    [
        (CANDIDATE + "SET r.capacity = 100 REMOVE r.capacity_mw", "capacity_mw"),
        (EXISTING + "SET r.capcity_mw = 100 REMOVE r.capacity_mw", "capacity_mw"),
        (EXISTING + "SET r.emergencyMW = 120", "emergency_mw"),
        (BUS + "SET b.latitude = 1", "lat"),
        ("MATCH (g:Grid) SET g.shedCost = 1", "shed_cost"),
        (CANDIDATE + "SET r.capacity = 9, r.owner = 'x', r.length_km = 3, r.cost_eur = 1", None),
    ],
)
def test_a_property_that_looks_meant_for_a_missing_one_is_named(cypher, cli, edit, meant):
    cypher(edit)
    for _ in range(3):  # The last finds that nothing has changed.
        said = cli("query", "bound", "--grid", "g", "--param", "id=1-6").stderr
        assert f"meant for {meant}, " in said if meant else said == ""
    assert len(cypher(queries.text("fresh"), grid="g")[0]["warnings"]) == bool(meant)


def test_a_slip_is_logged_once_and_explains_an_invalid_grid(store, cypher, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("lspc"), "handlers", [caplog.handler])
    cypher("MATCH ()-[r:CANDIDATE]->() SET r.rating = r.capacity_mw REMOVE r.capacity_mw")
    for _ in range(3):
        store.refresh("g")
    [said] = {record: record.getMessage() for record in caplog.records}.values()
    assert "and 11 more" in said
    cypher(CANDIDATE + "SET r.x = r.reactance_pu REMOVE r.reactance_pu")
    with pytest.raises(InputError, match="meant for reactance_pu"):
        store.refresh("g")


def test_a_stage_without_the_label_is_named(cypher, cli):
    cypher(
        "CREATE (:Stage {grid: 'g', id: '2040', year: 2040}), (:Stage {grid: 'theirs', id: 'x'})"
    )
    said = cli("solve", "--grid", "g").stderr
    assert "Stage, id '2040': is not used, as it lacks the label Lspc.\n" in said
    assert len(cypher(queries.text("fresh"), grid="g")[0]["warnings"]) == 1


def test_an_edit_with_no_effect_is_named(cypher, cli):
    cypher(BUS + "SET b.group = 'north'")
    assert (
        "a zone of the results: group of buses 6 ('north')" in cli("bounds", "--grid", "g").stderr
    )
