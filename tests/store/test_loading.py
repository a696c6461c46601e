import json
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pandas as pd
import pytest

import lspc
from lspc import DatabaseError, InputError
from tests.grids import GARVER, candidate, line, make_grid, random_grid
from tests.service.checks import computed_bounds, everything, stored_bounds

ODD = ["O'Hare", 'say "x"', "`tick`", " São João ", "}) DETACH DELETE n //", "$grid", "007", "東🔌"]


@pytest.fixture
def garver():
    return lspc.read_grid(GARVER)


def test_random_grids_come_back_equal_and_replace_each_other(store, cypher):
    for seed in range(10):
        grid = random_grid(seed)
        store.load(grid, "g", replace=True)
        assert store.grid("g") == grid
        assert stored_bounds(cypher, "g") == {}


def test_every_table_and_column_comes_back(store):
    lines = [
        line("b", "a", existing=2, max_new=3, tap=1.05, shift_deg=-3, max_angle_deg=30),
        line("a", "b", existing=0, max_new=0),
        line("a", "c", cost=12, capacity=None, min_angle_deg=-20),
        candidate("c", "a", id="0 sorts first"),
    ]
    grid = make_grid(lines, {"c": 5}, {"a": 9}, base_mva=50, sigma=0, shed_cost=3).replace(
        links=[{"from_bus": "c", "to_bus": "b", "min_mw": -5, "max_mw": 5, "loss_mw": 0.1}],
        notes=("first", "second"),
    )
    grid = grid.replace(buses=grid.buses.assign(name=["b", "", "See"], kv=[230, None, 0], lon=-1))
    assert store.load(grid) == "grid"
    stored = store.grid("grid")
    assert stored == grid
    assert (stored.name, stored.notes) == ("grid", grid.notes)


def test_a_grid_of_one_bus(store):
    grid = lspc.Grid({"bus": ["a"], "demand_mw": [0]}, None, None)
    store.load(grid)
    assert store.bounds("grid").grid == grid


def test_odd_text_comes_back_unchanged(store, cypher, cli):
    lines = [line(a, b, max_new=1, id=a + b) for a, b in pairwise(ODD)]
    grid = make_grid(lines, supply={ODD[0]: 1})
    grid = grid.replace(buses=grid.buses.assign(name=ODD[::-1]))
    name = "".join(ODD)
    store.load(grid, name)
    assert store.bounds(name).grid == grid
    assert stored_bounds(cypher, name) == computed_bounds(grid)
    assert store.between(name, ODD[0], ODD[3]).to_bus == ODD[3]
    assert not store.refresh(name)
    assert json.loads(cli("grids", "list", "--json").stdout)[0]["name"] == name
    assert sorted(store.query("components", grid=name)["buses"][0]) == sorted(ODD)


def test_the_graph_is_as_documented(store, cypher, garver):
    store.load(garver, "g")
    assert cypher("MATCH (g:Grid {name: 'g'}) RETURN g.format_version AS v") == [{"v": 1}]
    assert cypher("MATCH (b:Bus:Candidate) RETURN b.id AS id") == [{"id": "6"}]
    assert cypher("MATCH (b:Bus:Existing) RETURN b.component AS c, count(*) AS n") == [
        {"c": "1", "n": 5}
    ]
    assert cypher(
        "MATCH (:Bus {id: '1'})-[r {id: '1-2'}]->(:Bus {id: '2'}) "
        "RETURN type(r) AS type, r.circuits AS old, r.max_new AS new, r.weight AS w ORDER BY type"
    ) == [
        {"type": "CANDIDATE", "old": None, "new": 5, "w": pytest.approx(0.4)},
        {"type": "EXISTING", "old": 1, "new": None, "w": pytest.approx(0.4)},
    ]
    assert cypher("MATCH (u:Generator)-[:AT]->(:Bus {id: '6'}) RETURN u.max_mw AS mw") == [
        {"mw": 600}
    ]


def test_a_name_in_use_is_refused_and_an_equal_grid_is_reused(store, cypher, garver):
    store.load(garver, "g")
    store.refresh("g")
    before = everything(cypher)
    with pytest.raises(InputError, match="--replace"):
        store.load(garver, "g")
    with pytest.raises(InputError, match="a different grid"):
        store.ensure(garver.replace(sigma=0), "g")
    store.ensure(garver, "g", replace=True)
    assert everything(cypher) == before
    store.ensure(garver.replace(sigma=0), "g", replace=True)
    assert store.grid("g").sigma == 0


def test_two_loads_of_one_name_leave_one_grid(store, cypher, garver):
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda _: store.ensure(garver, "g"), range(4)))
    assert store.grid("g") == garver
    assert cypher("MATCH (g:Grid) RETURN count(*) AS n") == [{"n": 1}]


def test_other_data_is_never_touched(store, cypher, garver):
    store.load(random_grid(1), "other")
    cypher(
        "CREATE (:Grid {name: 'g'}), (:Grid {name: 'g', format_version: 1}), (:Plan {grid: 'g'}), "
        "(:Bus {id: '1', route: 7})-[:CANDIDATE {id: '1-2', theta_bar: 9}]->(:Bus {id: '1'}), "
        "(:Bus {grid: 'theirs', id: '1'}), (:Bus {grid: 'theirs', id: '1'}), "
        "(:Generator {id: 'G1'})"
    )
    before = everything(cypher)
    store.load(garver, "g")
    store.solve("g")
    store.load(random_grid(2), "g", replace=True)
    store.drop("g")
    with pytest.raises(InputError, match="lspc did not write"):
        store.load(garver, "theirs", replace=True)
    with pytest.raises(InputError, match="no grid named"):
        store.drop("theirs")
    assert everything(cypher) == before
    assert store.grids()["name"].tolist() == ["other"]


def test_what_users_attach_outlives_refreshes_and_replacement(store, cypher, garver):
    store.load(garver, "g")
    cypher(
        "MATCH (b:Bus {id: '1'})-[c:CANDIDATE {id: '1-3'}]->() "
        "SET b:Urban, b.owner = 'x', c.permit = 4 "
        "CREATE (b)-[:CANDIDATE]->(:Site {name: 'kept'})"
    )
    store.refresh("g")
    changed = garver.replace(corridors=garver.corridors.assign(cost=1)[:-1])
    store.load(changed, "g", replace=True)
    assert store.bounds("g").grid == changed
    assert cypher(
        "MATCH (s:Site)<--(b:Urban)-[c {id: '1-3'}]->() RETURN [s.name, b.owner, c.permit] AS kept"
    ) == [{"kept": ["kept", "x", 4]}]
    store.drop("g")
    assert cypher("MATCH (n) RETURN labels(n) AS left") == [{"left": ["Site"]}]


def test_replacing_mends_a_damaged_grid(store, cypher, garver):
    store.load(garver, "g")
    cypher("MATCH (b:Bus {id: '6'}) DETACH DELETE b")
    cypher("MATCH (b:Bus {id: '2'}) SET b.id = '1', b.demand_mw = 'x'")
    cypher("MATCH (a)-[r:EXISTING]->(b) CREATE (a)-[:EXISTING {id: r.id}]->(b)")
    store.ensure(garver, "g", replace=True)
    assert store.bounds("g").grid == garver


def test_a_deleted_grid_node(store, cypher, garver):
    store.load(garver, "g")
    cypher("MATCH (g:Grid) DETACH DELETE g")
    with pytest.raises(InputError, match="its buses remain"):
        store.bounds("g")
    with pytest.raises(InputError, match="--replace"):
        store.load(garver, "g")
    store.load(garver, "g", replace=True)
    assert store.bounds("g").grid == garver
    cypher("MATCH (g:Grid) DETACH DELETE g")
    store.drop("g")
    assert everything(cypher) == {}


def test_a_newer_format_is_refused(store, cypher, garver):
    store.load(garver, "g")
    cypher("MATCH (g:Grid) SET g.format_version = 99")
    before = everything(cypher)
    for action in (
        store.grid,
        store.refresh,
        store.drop,
        lambda n: store.load(garver, n, replace=True),
    ):
        with pytest.raises(DatabaseError, match=r"format_version 99.*Upgrade"):
            action("g")
    assert everything(cypher) == before
    assert store.grids()["bounds"].tolist() == ["newer format"]


def test_a_plan_comes_back_with_its_tables(store, cypher, garver):
    store.load(garver, "g")
    assert store.plan("g") is None
    plan = store.solve("g", shed_cost=1000)
    stored = store.plan("g")
    assert (stored.objective, stored.grid.shed_cost) == (pytest.approx(110), 1000)
    assert stored.to_dict() == plan.to_dict()
    for name in ("build", "flows", "dispatch", "angles", "shedding", "transfers", "shortfall"):
        pd.testing.assert_frame_equal(
            getattr(stored, name), getattr(plan, name), check_index_type=False
        )
    assert cypher("MATCH (:Plan {grid: 'g'})-[:BUILDS]->(b) RETURN sum(b.cost) AS c") == [
        {"c": 110}
    ]


def test_only_the_latest_plans_are_kept(store, cypher, monkeypatch):
    monkeypatch.setattr("lspc.store.plans.PLANS_KEPT", 2)
    store.load(make_grid([candidate("a", "b")], {"b": 500}, {"a": 500}), "g")
    for cost in (1, 2, None):
        store.solve("g", shed_cost=cost)
    assert store.plan("g").status == "infeasible"
    assert cypher("MATCH (p:Plan) RETURN p.number AS n ORDER BY n") == [{"n": 2}, {"n": 3}]
    assert cypher("MATCH (d:Details) RETURN count(*) AS n") == [{"n": 2}]


def test_the_commands(cypher, cli):
    assert "6 buses, 15 bounds" in cli("load", GARVER).stdout
    assert "--replace" in cli("load", GARVER, exit_code=2).stderr
    cli("load", GARVER, "--replace", "--method", "gamma")
    assert json.loads(cli("grids", "list", "--json").stdout) == [
        {"name": "garver6", "buses": 6, "candidates": 15, "method": "gamma"}
        | {"revision": 2, "bounds": "fresh"}
    ]
    cli("grids", "drop", "garver6")
    assert "no grid named" in cli("grids", "drop", "garver6", exit_code=2).stderr
    assert "No grid" in cli("grids", "list").stdout


def test_any_client_reads_the_known_bounds_of_south46(cypher, cli, shared):
    case = shared / "cases" / "south46"
    expected = json.loads((case / "expected.json").read_text())
    plan = json.loads(cli("run", case, "--json").stdout)
    assert plan["investment_cost"] == expected["investment_cost"]
    stored = cypher(
        "MATCH (a:Bus {grid: 'south46'})-[c:CANDIDATE]->(b) RETURN a.id AS from_bus, "
        "b.id AS to_bus, c.theta_bar AS theta_bar, c.big_m AS big_m ORDER BY c.position"
    )
    assert stored == [pytest.approx(row, abs=1e-6) for row in expected["corridors"]]


def test_a_curved_cost_is_kept_and_shuts_out_older_releases(store, cypher):
    def version():
        return cypher("MATCH (g:Grid) RETURN g.format_version AS v")[0]["v"]

    plain = lspc.read_grid(GARVER)
    curved = plain.replace(generators=plain.generators.assign(cost_quadratic=[0.1, 0, 0]))
    store.load(curved, "g")
    assert (store.grid("g"), version()) == (curved, 2)
    store.solve(store.load(plain, "g", replace=True))
    assert (store.grid("g"), version()) == (plain, 1)
    cypher("MATCH (u:Generator {id: 'G1'}) SET u.cost_quadratic = 0.1")
    assert not store.query("fresh", grid="g")["fresh"][0]
    assert store.refresh("g").changed == ("Generator 'G1': cost_quadratic none -> 0.1",)
    assert (store.grid("g"), version(), store.plan("g")) == (curved, 2, None)
