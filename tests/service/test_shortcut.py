"""Nothing is gone through again while nothing has changed, and no change is missed."""

import subprocess
from contextlib import closing

import pytest

import lspc
from lspc import queries
from lspc.store import jars
from lspc.store.connection import Connection, Transaction
from lspc.store.java import command
from tests.service.checks import BUS, CANDIDATE, computed_bounds, stored_bounds

pytestmark = pytest.mark.usefixtures("garver")


@pytest.fixture
def passes(store, garver, monkeypatch):
    """The statements that go through a whole grid from now on. 'g' has just been found fresh."""
    store.between("g", "1", "6")
    store.solve("g")
    store.refresh("g")
    made, run, ask = [], Transaction.run, Transaction.ask

    def running(self, statement, /, **parameters):
        made.extend({statement} & {"read", "fresh"})
        return run(self, statement, **parameters)

    def asking(self, cypher, parameters):
        made.extend(["stamps"] * ("seen_ids" in cypher))
        return ask(self, cypher, parameters)

    monkeypatch.setattr(Transaction, "run", running)
    monkeypatch.setattr(Transaction, "ask", asking)
    return made


def bound(store):
    return store.query("bound", {"id": "2-6"}, grid="g")["theta_bar"].item()


def test_other_clients_make_no_pass_and_get_the_same_answers(cypher, cli, passes):
    assert cli("watch", "--once", "--solve").output == ""
    assert "fresh" in cli("grids", "list").stdout
    asked = {"bound": {"id": "2-6"}, "pair": {"from_bus": "6", "to_bus": "1"}, "plan": {}}
    with lspc.connect() as other:
        for name, values in (asked | {"loosest": {"limit": 3}}).items():
            rows = cypher(queries.text(name), grid="g", **values)
            columns = [column for column, cell in rows[0].items() if type(cell) in (float, bool)]
            table = other.query(name, values, grid="g")[columns]
            assert table.to_dict("records") == [{c: row[c] for c in columns} for row in rows]
        assert other.refresh("g").revision == 1
    assert passes == []


@pytest.mark.parametrize(
    "edit",
    [
        CANDIDATE + "SET r.reactance_pu = 3",
        CANDIDATE + "SET r.rule = 'forged'",
        CANDIDATE + "SET r.big_m = 0.001, r.seen = r.seen[..-3] + 0.001 + r.seen[-2..]",
        CANDIDATE + "DELETE r",
        BUS + "REMOVE b:Candidate",
        "CREATE (:Unrelated)",
    ],
)
def test_any_commit_brings_a_full_check(store, cypher, passes, edit):
    cypher(edit)
    store.refresh("g")
    assert "read" in passes
    assert stored_bounds(cypher, "g") == computed_bounds(store.grid("g"))


@pytest.mark.usefixtures("passes")
def test_an_edit_just_before_the_bound_is_read_is_caught(store, cypher, monkeypatch):
    ask = Transaction.ask

    def overtaken(self, text, parameters):
        if "seen_ids" not in text:
            cypher(CANDIDATE + "SET r.reactance_pu = 3")
        return ask(self, text, parameters)

    monkeypatch.setattr(Transaction, "ask", overtaken)
    assert bound(store) is None


def test_where_bookmarks_are_in_doubt_each_check_is_a_full_one(passes, monkeypatch):
    text = queries.text
    other = text("incarnation").replace("RETURN edition", "RETURN 'enterprise'")
    for statement in (other, "CALL not.allowed()"):
        replaced = {"incarnation": statement}
        monkeypatch.setattr(queries, "text", lambda name, r=replaced: r.get(name) or text(name))
        with lspc.connect() as store:
            assert not store.refresh("g")
    assert passes == ["read", "read"]


def test_a_restore_is_caught_though_the_bookmark_comes_round_again(server, cypher, tmp_path):
    def offline(*arguments):
        server.stop()
        admin = [*command([jars.fetched("server")]), "org.neo4j.cli.AdminTool"]
        home = {"NEO4J_HOME": str(server.folder), "NEO4J_CONF": str(server.folder / "conf")}
        try:
            subprocess.run([*admin, "database", *arguments], env=home, check=True)
        finally:
            server.start()

    def set_reactance(x):
        with lspc.connect() as editor:
            editor.query(CANDIDATE + f"SET r.reactance_pu = {x}", write=True)
        with closing(Connection(None, None, None)) as connection:
            return connection.moment().bookmarks

    offline("dump", "neo4j", f"--to-path={tmp_path}")
    with lspc.connect() as store:
        set_reactance(0.4)
        before = set_reactance(0.3)
        assert not store.refresh("g")
        offline("load", "neo4j", f"--from-path={tmp_path}", "--overwrite-destination")
        set_reactance(0.4)
        assert set_reactance(3) == before
        assert bound(store) == pytest.approx(3)
