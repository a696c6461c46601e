import json

import pytest

import lspc
from lspc import InputError, queries
from lspc.service import freshness
from tests.grids import candidate, line, make_grid
from tests.service.checks import (
    BUS,
    CANDIDATE,
    EXISTING,
    NEW_CANDIDATE,
    computed_bounds,
    everything,
    is_fresh,
    stored_bounds,
)

pytestmark = pytest.mark.usefixtures("garver")


@pytest.fixture
def computations(monkeypatch):
    calls = []

    def counted(*arguments):
        calls.append(arguments)
        return lspc.compute_bounds(*arguments)

    monkeypatch.setattr(freshness, "compute_bounds", counted)
    return calls


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        (CANDIDATE + "SET r.reactance_pu = 2", "CANDIDATE '2-6': reactance_pu 0.3 -> 2"),
        (CANDIDATE + "REMOVE r.capacity_mw", "CANDIDATE '2-6': capacity_mw 100 -> none"),
        (CANDIDATE + "SET r.max_new = 0", "CANDIDATE '2-6': max_new 5 -> 0"),
        (CANDIDATE + "SET r.id = 'x'", "CANDIDATE 'x': id '2-6' -> 'x'"),
        (CANDIDATE + "DELETE r", "CANDIDATE '2-6' deleted"),
        (CANDIDATE + "SET r.theta_bar = 0.01", "edited by hand"),
        (CANDIDATE + "SET r.big_m = 'none', r.weight = [1]", "edited by hand"),
        (EXISTING + "SET r.capacity_mw = 10", "EXISTING '1-2': capacity_mw 100 -> 10"),
        (EXISTING + "SET r.circuits = 0", "EXISTING '1-2': circuits 1 -> 0"),
        (EXISTING + "DELETE r", "1 element deleted"),
        (BUS + "MATCH (u)-[:AT]->(b) DETACH DELETE u, b", "Bus '6' deleted"),
        ("CREATE (:Bus {grid: 'g', id: '7', demand_mw: 0})", "Bus '7' added"),
        ("MATCH (g:Grid) SET g.base_mva = 10", "base_mva 100 -> 10"),
    ],
)
def test_a_direct_edit_is_noticed(store, cypher, edit, told):
    cypher(edit)
    assert not is_fresh(cypher, "g")
    assert len(store.query("stale", grid="g")) == 1
    assert told in "\n".join(store.refresh("g").changed)
    assert stored_bounds(cypher, "g") == computed_bounds(store.grid("g"))
    assert is_fresh(cypher, "g")
    assert store.query("stale", grid="g").empty


def test_a_forged_stamp_does_not_save_a_wrong_bound(store, cypher, garver):
    cypher(CANDIDATE + "SET r.big_m = 0.001, r.seen = r.seen[..-1] + 0.001, r.exact = false")
    store.refresh("g")
    assert stored_bounds(cypher, "g") == computed_bounds(garver)


def test_an_unchanged_grid_is_neither_recomputed_nor_written(store, cypher, computations):
    store.between("g", "1", "6")
    before = everything(cypher)
    assert not store.refresh("g")
    assert everything(cypher) == before
    cypher(CANDIDATE + "SET r.cost = 1")
    assert store.refresh("g").moved.empty
    assert not computations


def test_only_what_changed_is_written(store, cypher, monkeypatch):
    written = []
    run_each = freshness.Transaction.run_each

    def spy(self, statement, rows, /, **parameters):
        written.extend(rows)
        return run_each(self, statement, rows, **parameters)

    monkeypatch.setattr(freshness.Transaction, "run_each", spy)
    cypher(NEW_CANDIDATE, grid="g", a="1", b="2", id="x")
    assert store.refresh("g").moved["id"].tolist() == ["x"]
    assert len(written) == 1


def test_rows_made_in_cypher_come_last_and_stay_there(store, cypher, garver):
    for name in ("z", "b"):
        cypher(NEW_CANDIDATE, grid="g", a="1", b="2", id=name)
    store.refresh("g")
    cypher(NEW_CANDIDATE, grid="g", a="1", b="2", id="a")
    assert store.grid("g").corridors["id"].tolist() == [*garver.corridors["id"], "b", "z", "a"]


def test_one_half_of_a_corridor_can_be_edited(store, cypher, garver):
    cypher(EXISTING + "SET r.reactance_pu = 0.1")
    rows = store.grid("g").corridors[["id", "existing", "max_new", "reactance_pu"]][:2]
    assert rows.to_numpy().tolist() == [["1-2", 0, 5, 0.4], ["1-2 (existing)", 1, 0, 0.1]]
    assert store.bounds("g").between("1", "2").theta_bar == pytest.approx(0.1)
    cypher(EXISTING + "SET r.reactance_pu = 0.4")
    assert store.grid("g") == garver


def test_labels_and_components_follow_the_lines(store, cypher):
    cypher(
        BUS + "MATCH (a:Bus {id: '5'}) "
        "CREATE (a)-[:EXISTING {id: 'x', circuits: 1, reactance_pu: 1}]->(b)"
    )
    cypher("MATCH (:Bus {id: '4'})-[r:EXISTING]-() SET r.circuits = 0")
    store.refresh("g")
    assert cypher("MATCH (b:Candidate) RETURN b.id AS id, b.component AS c") == [
        {"id": "4", "c": "4"}
    ]
    assert cypher("MATCH (b:Existing {component: '1'}) RETURN count(*) AS n") == [{"n": 5}]


def test_demand_moves_the_bounds_of_unrated_lines(store, cypher):
    store.load(make_grid([line("a", "b", capacity=None, max_new=1)], {"b": 100}), "u")
    store.refresh("u")
    cypher("MATCH (b:Bus {grid: 'u', id: 'b'}) SET b.demand_mw = 300")
    moved = store.refresh("u").moved
    assert moved[["old_theta_bar", "theta_bar"]].to_numpy().tolist() == [pytest.approx([0.1, 0.3])]


def test_an_infinite_bound_marks_the_grid_only_under_its_own_method(store, cypher):
    loop = [line("a", "b", capacity=None, shift_deg=5), line("a", "b"), candidate("b", "c")]
    store.load(make_grid(loop), "u")
    store.refresh("u")
    with pytest.raises(InputError, match="no finite bound"):
        store.bounds("u", "gamma")
    assert is_fresh(cypher, "u")
    cypher("MATCH (:Bus {grid: 'u'})-[r]->() REMOVE r.capacity_mw")
    cypher(NEW_CANDIDATE, grid="u", a="a", b="b", id="x")
    with pytest.raises(InputError, match="no finite bound"):
        store.refresh("u")
    assert store.grids().set_index("name")["bounds"].to_dict() == {"g": "fresh", "u": "invalid"}


def test_the_method_is_kept(store, cypher, garver):
    store.refresh("g", "gamma")
    assert store.bounds("g").method == "gamma"
    assert stored_bounds(cypher, "g") == computed_bounds(garver, "gamma")


def test_a_pair_is_kept_once_and_stays_fresh(store, cypher):
    cypher("CREATE (:Bus {grid: 'g', id: 'far', demand_mw: 0})")
    assert store.between("g", "1", "far").theta_bar is None
    assert store.between("g", "far", "1").from_bus == "far"
    cypher(NEW_CANDIDATE, grid="g", a="1", b="far", id="x")
    store.refresh("g")
    assert cypher("MATCH ()-[p:BOUND]->() RETURN p.theta_bar AS t") == [{"t": pytest.approx(0.9)}]
    cypher("MATCH ()-[p:BOUND]->() SET p.theta_bar = 0")
    assert store.between("g", "1", "far").theta_bar == pytest.approx(0.9)
    with pytest.raises(InputError, match="no bus 'nowhere'"):
        store.between("g", "1", "nowhere")
    assert is_fresh(cypher, "g")


def test_a_pair_can_be_asked_for_in_cypher(store, cypher):
    cypher("MATCH (a:Bus {id: '1'}), (b:Bus {id: '2'}) CREATE (a)-[:BOUND]->(b)")
    store.refresh("g")
    assert cypher("MATCH ()-[p:BOUND]->() RETURN p.theta_bar AS t") == [{"t": pytest.approx(0.4)}]


@pytest.mark.parametrize(
    ("edit", "matches"),
    [
        (BUS + "SET b.demand_mw = 1", False),
        (CANDIDATE + "SET r.cost = 1", False),
        ("MATCH (u:Generator) SET u.cost_per_mwh = 1", False),
        ("MATCH (g:Grid) SET g.shed_cost = 1", False),
        (BUS + "SET b.name = 'North', b.owner = 'x'", True),
    ],
)
def test_a_plan_says_whether_it_matches_its_grid(store, cypher, edit, matches):
    store.solve("g")
    cypher(edit)
    assert (store.plan("g") is not None) == matches
    assert {row["matches_grid"] for row in cypher(queries.text("plan"), grid="g")} == {matches}
    assert set(store.query("plan", grid="g")["matches_grid"]) == {matches}


def test_commands_never_print_a_stale_bound(cypher, cli):
    cypher(EXISTING + "SET r.capacity_mw = 10")
    printed = json.loads(cli("bounds", "--grid", "g", "--json").stdout)["corridors"][0]
    assert printed["theta_bar"] == pytest.approx(0.04)


def test_history_has_a_limit(store, cypher):
    cypher("MATCH (g:Grid) SET g.history_limit = 2")
    for reactance in (1, 2, 3):
        store.update_candidate("g", "2-6", reactance_pu=reactance)
    history = store.query("history", grid="g")
    assert history["revision"].tolist() == [4, 3]
    assert history["changed"][0] == ["CANDIDATE '2-6': reactance_pu 2 -> 3"]
    assert history["moved"][0][1].startswith("'2-6': theta_bar 2 -> 3")
