"""Whatever stops a write, the old state or the new is whole."""

import os
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import count

import pytest

import lspc
from lspc.service import freshness
from lspc.store.connection import Transaction
from tests.grids import EXAMPLES, GARVER
from tests.service.checks import computed_bounds, everything, is_fresh, stored_bounds

pytestmark = pytest.mark.usefixtures("garver")

WINDCOAST = EXAMPLES / "windcoast"
EDIT = "MATCH (:Bus {grid: 'g'})-[r:EXISTING]->() SET r.reactance_pu = r.reactance_pu * 2"
# The command line, killed as soon as the statement that its first argument names has run.
DOOMED = """
import os, signal, sys
from lspc.cli import main
from lspc.store.connection import Transaction

def run(self, statement, /, run=Transaction.run, **parameters):
    records = run(self, statement, **parameters)
    if statement == sys.argv[1]:
        os.kill(os.getpid(), signal.SIGKILL)
    return records

Transaction.run = run
main(sys.argv[2:])
"""


def after_each_statement(monkeypatch, act):
    run = Transaction.run

    def followed(self, statement, /, **parameters):
        records = run(self, statement, **parameters)
        act(statement)
        return records

    monkeypatch.setattr(Transaction, "run", followed)


@pytest.mark.parametrize(
    ("statement", "command"),
    [
        ("create_relationships", ["load", WINDCOAST, "--grid", "new"]),
        ("create_generators", ["load", WINDCOAST, "--grid", "g", "--replace"]),
        ("set_relationships", ["bounds", "--grid", "g"]),
    ],
)
def test_a_killed_client_leaves_the_old_state(store, cypher, cli, statement, command):
    cypher(EDIT)
    before = everything(cypher)
    killed = subprocess.run([sys.executable, "-c", DOOMED, statement, *map(str, command)])
    assert killed.returncode == -signal.SIGKILL
    store.grid("g")  # waits for its lock, and so for the rollback
    assert everything(cypher) == before
    cli(*command)
    name = command[command.index("--grid") + 1]
    assert stored_bounds(cypher, name) == computed_bounds(store.grid(name))


@pytest.mark.parametrize("write", ["load", "replace", "refresh", "remove", "drop"])
def test_a_failure_after_any_statement_leaves_the_old_state(store, cypher, monkeypatch, write):
    other = lspc.read_grid(WINDCOAST)
    action = {
        "load": lambda: store.load(other, "new"),
        "replace": lambda: store.load(other, "g", replace=True),
        "refresh": lambda: store.refresh("g"),
        "remove": lambda: store.remove_candidates("g", "2-6"),
        "drop": lambda: store.drop("g"),
    }[write]
    cypher(EDIT)
    before, done = everything(cypher), []

    def fail(statement):
        done.append(statement)
        if len(done) == last:
            raise MemoryError

    after_each_statement(monkeypatch, fail)
    for last in count(1):  # noqa: B007
        done.clear()
        with suppress(MemoryError):
            action()
            break
        assert everything(cypher) == before, done
    assert last > 3
    assert everything(cypher) != before


def test_an_edit_during_a_recomputation_starts_it_again(store, cypher, monkeypatch):
    computed = []

    def overtaken(grid, method):
        if not computed:
            cypher(EDIT)
        computed.append(grid)
        return lspc.compute_bounds(grid, method)

    cypher(EDIT)
    monkeypatch.setattr(freshness, "compute_bounds", overtaken)
    bounds = store.bounds("g")
    assert computed[0] != computed[1] == bounds.grid == store.grid("g")
    assert stored_bounds(cypher, "g") == computed_bounds(bounds.grid)
    assert store.query("history", grid="g")["revision"].tolist() == [2, 1]


def test_an_edit_just_before_the_commit_leaves_the_bounds_stale(store, cypher, monkeypatch):
    late = "MATCH (u:Generator) SET u.max_mw = 1"
    cypher(EDIT)
    with monkeypatch.context() as patch:
        after_each_statement(patch, lambda statement: statement == "fresh" and cypher(late))
        store.refresh("g")
    assert not is_fresh(cypher, "g")
    assert len(store.refresh("g").changed) == 3


def test_a_grid_that_never_rests_gets_no_bounds(store, cypher, monkeypatch):
    before = stored_bounds(cypher, "g")
    cypher(EDIT)
    after_each_statement(monkeypatch, lambda statement: statement == "read" and cypher(EDIT))
    with pytest.raises(lspc.DatabaseError, match="changed 10 times"):
        store.refresh("g")
    assert not is_fresh(cypher, "g")
    assert stored_bounds(cypher, "g") == before


def test_an_edit_during_a_solve_leaves_the_plan_unmatched(store, cypher, cli, monkeypatch):
    solve = lspc.solve

    def overtaken(*arguments, **options):
        cypher(EDIT)
        return solve(*arguments, **options)

    monkeypatch.setattr("lspc.planning.solve", overtaken)
    assert "changed during the solve" in cli("solve", "--grid", "g").stderr
    assert store.plan("g") is None
    assert not store.query("plan", grid="g")["matches_grid"].any()


def test_a_killed_server_keeps_the_old_state_and_a_watcher_survives_it(
    server, store, cypher, watcher, monkeypatch
):
    store.load(lspc.read_grid(GARVER), "watched")
    watching = watcher("--grid", "watched", "--every", "0.2s")
    watching.wait_for("revision 1")
    cypher(EDIT)
    before, pid = everything(cypher), server.status()["pid"]

    def kill(statement):
        if statement == "set_relationships":
            os.kill(pid, signal.SIGKILL)

    try:
        with monkeypatch.context() as patch:
            after_each_statement(patch, kill)
            with pytest.raises(lspc.DatabaseError):
                store.refresh("g")
        watching.wait_for("waiting for the database")
        watching.wait_for("the database is back")
    finally:
        server.start()
    assert server.status()["pid"] != pid
    assert everything(cypher) == before
    assert not is_fresh(cypher, "g")
    cypher(EDIT.replace("'g'", "'watched'"))
    watching.wait_for("revision 2")
    assert stored_bounds(cypher, "watched") == computed_bounds(store.grid("watched"))
    assert sum("waiting" in line for line in watching.stop()) == 1
