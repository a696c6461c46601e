"""A security rule in the graph, and bounds under outages that stay as fresh as the others."""

import json

import pytest

import lspc
from lspc import queries
from tests.grids import GARVER, candidate, line, make_grid

DETOUR = make_grid(
    [
        line("a", "b", x=0.02, id="short"),
        line("a", "c", x=0.4),
        line("c", "b", x=0.4),
        candidate("a", "b", x=0.02, id="twin"),
    ],
    {"b": 100},
    {"a": 200},
    name="g",
    security="preventive",
)
GRID = "MATCH (g:Grid {name: 'g'})"


def under_outages(cypher):
    [row] = cypher(queries.text("bound"), grid="g", id="twin")
    return row["theta_bar_n1"], row["outage"]


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (f"{GRID} SET g.emergency_factor = 1.5", (1.2, "short")),
        (f"{GRID} REMOVE g.security", (None, None)),
        ("MATCH ()-[e {id: 'short'}]->() SET e.may_fail = 0", (0.02, None)),
        ("MATCH ()-[e {id: 'short'}]->() SET e.circuits = 2", (0.02, None)),
        ("MATCH ()-[e {id: 'short'}]->() SET e.id = 'main'", (0.8, "main")),
        ("MATCH ()-[e {id: 'a-c'}]->() SET e.emergency_mw = 150", (1.0, "short")),
        ("MATCH ()-[e {id: 'twin'}]->() SET e.theta_bar_n1 = 0.1", (0.8, "short")),
    ],
)
def test_an_edit_is_caught(store, cypher, edit, expected):
    store.load(DETOUR)
    store.between("g", "a", "b")
    assert under_outages(cypher) == (0.8, "short")
    cypher(edit)
    assert under_outages(cypher) == (None, None)
    assert store.refresh("g")
    assert under_outages(cypher) == expected
    [pair] = cypher(queries.text("pair"), grid="g", from_bus="b", to_bus="a")
    assert (pair["theta_bar_n1"], pair["outage"], pair["fresh"]) == (*expected, True)
    assert not store.refresh("g")


def test_the_rule_is_stored_and_makes_the_format_2(store, cypher):
    rated = DETOUR.replace(corridors=DETOUR.corridors.assign(emergency_mw=120))
    for grid, version in [
        (DETOUR.replace(security="none"), 1),
        (rated.replace(security="none"), 1),
        (rated, 2),
    ]:
        store.ensure(grid)
        assert store.grid("g") == grid
        assert cypher(f"{GRID} RETURN g.format_version AS v") == [{"v": version}]
    assert store.between("g", "a", "b") == lspc.compute_bounds(rated).between("a", "b")
    assert store.bounds("g").corridors.equals(lspc.compute_bounds(rated).corridors)
    assert not store.sync_candidates("g", rated.corridors)
    with pytest.raises(lspc.InputError, match="--replace"):
        store.ensure(rated.replace(security="none"))


def test_a_stored_grid_is_solved_under_another_rule(store, cli):
    store.load(lspc.read_grid(GARVER), "g")
    rule = "--grid", "g", "--security", "corrective", "--emergency-factor", 1.2, "--json"
    assert json.loads(cli("solve", *rule).stdout)["objective"] == 160
    assert "big_m_n1" in json.loads(cli("bounds", *rule).stdout)["corridors"][0]
    plan = store.plan("g")
    assert (plan.grid.security, store.grid("g").security) == ("corrective", "none")
    assert plan.corridors["outage_loading"].max() < 1.0001


@pytest.mark.parametrize(
    "other", [{"security": "none"}, {"emergency_factor": 1}, {"sigma": 2}, {"shed_cost": 0.01}]
)
def test_a_plan_matches_only_the_settings_that_it_was_solved_for(store, cypher, other):
    def latest():
        return store.query("plan", grid="g")[["objective", "matches_grid"]].iloc[0].tolist()

    lines = [line("a", "b", existing=2, max_new=2, capacity=45)]
    store.load(
        make_grid(lines, {"b": 100}, {"a": 200}, security="preventive", emergency_factor=1.2), "g"
    )
    store.solve("g", emergency_factor=1.2)
    assert latest() == [10, True]
    assert [store.solve("g", **other).objective, False] == latest()
    assert store.plan("g").grid == store.grid("g")


def test_a_case_gives_a_stored_grid_what_only_a_rule_heeds(store):
    """Its reader may have come to tell fillers from ratings, and switches from lines."""
    lines = DETOUR.corridors
    stored = DETOUR.replace(
        security="none", corridors=lines.assign(emergency_mw=[100, 150, None, None])
    )
    store.load(stored)
    better = lines.assign(emergency_mw=[120, 150, None, None], may_fail=[1, 1, 0, 1])
    store.ensure(case := DETOUR.replace(security="none", corridors=better))
    assert store.grid("g") == case
    with pytest.raises(lspc.InputError, match="--replace"):
        store.ensure(stored)
