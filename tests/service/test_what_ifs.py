"""Named plans, their results as data, copies of a grid, comparisons and the record of changes."""

import json

import pytest

import lspc
from lspc import queries
from lspc.store import plans
from tests.grids import EXAMPLES, GARVER, VALLEY
from tests.service.checks import CANDIDATE, EXISTING


def test_a_base_case_and_two_sensitivities(cli, store, cypher):
    base = lspc.read_grid(VALLEY)
    grids = {
        "base": base,
        "dear": base.replace(corridors=base.corridors.assign(cost=4 * base.corridors["cost"])),
        "low": base.replace(stages=base.stages.assign(demand_factor=0.7)),
    }
    for name, grid in grids.items():
        store.load(grid, "g", replace=True)
        cli("solve", "--grid", "g", "--name", name)
    found = json.loads(cli("compare", *grids, "--json").stdout)
    kept = {name: store.plan("g", name) for name in grids}
    assert all(kept[name].grid == grid for name, grid in grids.items())
    costs = {(c, p): lspc.check(grids[c], kept[p]).objective for c in grids for p in grids}
    assert {(row["case"], row["plan"]): row["regret"] for row in found["regrets"]} == {
        (case, plan): pytest.approx(cost - min(costs[case, other] for other in grids), abs=1e-3)
        for (case, plan), cost in costs.items()
    }
    assert sum(row["regret"] > 0 for row in found["regrets"]) >= 4
    shared = set.intersection(*(set(plan.build["id"]) for plan in kept.values()))
    assert {row["project"] for row in found["projects"] if row["shared"]} == shared
    rows = cypher(queries.text("compare"), grid="g", plans=[])
    assert {row["id"] for row in rows if row["shared"]} == shared
    assert rows[0]["plans"] == [*grids]

    store.load(base, "g", replace=True)
    assert store.plans("g")["matches_grid"].tolist() == [True, False, False]
    assert set(store.query("plan", grid="g")["plan"]) == {"base"}
    assert store.plan("g").objective == kept["base"].objective
    for name, plan in (("", kept["base"]), ("low", kept["low"])):
        prices = store.query("prices", {"plan": name}, grid="g").set_index(["bus", "stage"])
        own = plan.buses.set_index(["bus", "stage"])["mean_price"]
        assert prices["mean_price"].dropna().to_dict() == own.dropna().to_dict()
        [worst] = cypher(queries.text("congested"), grid="g", plan=name, limit=1)
        assert worst["hours_at_limit"] == plan.corridors["hours_at_limit"].max()
        assert worst["matches_grid"] == (not name)
    zones = cypher("MATCH ({kept_as: 'dear'})-->(z:ZoneResult) RETURN sum(z.load_payment) AS paid")
    assert zones == [{"paid": pytest.approx(kept["dear"].zones["load_payment"].sum())}]


@pytest.mark.usefixtures("garver")
def test_a_named_plan_stays_until_it_is_dropped(cli, store, cypher, monkeypatch):
    monkeypatch.setattr(plans, "PLANS_KEPT", 1)
    store.solve("g", keep_as="it's `mine`")
    for cost in (31, 32):
        store.update_candidate("g", "2-6", cost=cost)
        store.solve("g")
    listed = json.loads(cli("plans", "list", "--json").stdout)
    assert [(row["number"], row["name"]) for row in listed] == [(1, "it's `mine`"), (3, None)]
    for arguments, message in [
        (["solve", "--grid", "g", "--name", "it's `mine`"], "already has a plan named"),
        (["solve", "--grid", "g", "--name", "7"], "cannot name a plan"),
        (["solve", GARVER, "--name", "x"], "--name keeps the plan of a stored grid"),
        (["compare", "g", "other"], "'other' is no folder, stored plan or grid"),
        (["compare", "g:2", "g:3"], "grid 'g' has no plan '2'. It has"),
        (["query", "prices", "--param", "plan=other"], "has no plan 'other'"),
        (["plans", "drop", "other", "--grid", "g"], "has no plan 'other'"),
    ]:
        assert message in cli(*arguments, exit_code=2).stderr
    cli("plans", "drop", "it's `mine`", "--grid", "g")
    counts = "RETURN COUNT { (:Plan) } AS plans, COUNT { (:Problem) } AS problems, "
    assert cypher(counts + "COUNT { (:BusResult) } AS buses") == [
        {"plans": 1, "problems": 1, "buses": 6}
    ]


def test_a_copy_is_a_variant_of_its_own(cli, garver, store, cypher):
    cypher(CANDIDATE + "SET r.sponsor = 'us', b.owner = 'them'")
    store.refresh("g", any_pair=True)
    store.solve("g", keep_as="base")
    cli("grids", "copy", "g", "h")
    assert store.grid("h") == garver
    assert cypher("MATCH ()-[{sponsor: 'us'}]->({grid: 'h', owner: 'them'}) RETURN 1 AS one")
    assert cypher(queries.text("pair"), grid="h", from_bus="1", to_bus="6")[0]["theta_bar"] == 0.88
    assert store.query("history", grid="h")["changed"].tolist() == [["loaded", "copied from 'g'"]]
    for names, message in ("gh", "already stored"), ("xy", "no grid named 'x'"), ("gg", "itself"):
        assert message in cli("grids", "copy", *names, exit_code=2).stderr

    store.update_candidate("h", "4-6", cost=100)
    store.solve("h", keep_as="base")
    assert store.grid("g") == garver
    assert "several grids have a plan named 'base'" in cli("compare", "base", exit_code=2).stderr
    assert (store.compare("g:base", "h").regrets["regret"] > 0).tolist() == [0, 1, 1, 0]
    store.remove_candidates("h", "4-6")
    store.solve("h")
    said = cli("compare", "g", "h", exit_code=2).stderr
    assert "the plan 'g' does not fit the case 'h'" in said
    assert "'4-6' is not one of the candidates" in said


def test_the_history_says_who_changed_what(garver, store, cypher, monkeypatch):
    def latest():
        return store.query("history", grid="g").iloc[0][["by", "changed", "found"]].tolist()

    monkeypatch.setenv("LSPC_USER", "planner")
    cypher(EXISTING + "SET r.capacity_mw = 90")
    store.refresh("g")
    assert latest() == [None, ["EXISTING '1-2': capacity_mw 100 -> 90"], None]
    cypher(EXISTING + "SET r.capacity_mw = 100")
    store.update_candidate("g", "2-6", cost=31)
    theirs = "EXISTING '1-2': capacity_mw 90 -> 100"
    assert latest() == ["planner", [theirs, "CANDIDATE '2-6': cost 30 -> 31"], [theirs]]
    store.query(CANDIDATE + "SET r.cost = 32", grid="g", write=True)
    assert latest() == ["planner", ["CANDIDATE '2-6': cost 31 -> 32"], None]
    store.load(garver.replace(sigma=2, corridors=garver.corridors[:-1]), "g", replace=True)
    monkeypatch.setenv("LSPC_USER", "watcher")
    store.refresh("g")
    lines = [f"sigma {garver.sigma:g} -> 2", "CANDIDATE '2-6': cost 32 -> 30"]
    assert latest() == ["planner", ["loaded", *lines, "CANDIDATE '5-6' deleted"], None]


def test_loading_the_same_grid_changes_nothing(store):
    for path in sorted(EXAMPLES.glob("*/case.toml")):
        for _ in range(2):
            change = store.refresh(store.load(lspc.read_grid(path.parent), "g", replace=True))
        assert change.changed == ("loaded",), path
