import csv
import io
import json
import random
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import product

import neo4j
import networkx as nx
import pytest

from lspc import queries
from lspc.queries.shared import up_to_date
from tests.grids import candidate, line, make_grid, random_grid
from tests.service.checks import everything

VALUES = {"grid": "g", "id": "2-6", "bus": "6", "from_bus": "6", "to_bus": "1", "limit": 3}
VALUES |= {"pairs": [["6", "1"]], "plan": "", "plans": []}
EDIT = "MATCH ()-[c:CANDIDATE {id: '2-6'}]->() SET c.reactance_pu = 3"
WITH_BOUNDS = [name for name in queries.library() if "theta_bar" in queries.text(name)]


def values_for(name):
    return {key: VALUES[key] for key in queries.library()[name].parameters}


@pytest.fixture
def ask(cli):
    return lambda *arguments: json.loads(cli("query", *arguments, "--json").stdout)


def test_the_library_is_listed_and_shown_without_a_database(cli, ask):
    listed = {row["name"]: row for row in ask()}
    assert listed["pair"]["parameters"] == "grid, from_bus, to_bus"
    assert all(row["gives"].endswith(".") for row in listed.values())
    assert cli("query", "bound", "--show").stdout == queries.text("bound")
    assert "loosest" in cli("query", "drop", "--show", exit_code=2).stderr


def test_each_copy_of_the_check_is_that_of_its_source():
    assert all(queries.text(name) == up_to_date(name) for name in queries.library()), "make queries"
    assert all("// begin freshness" in queries.text(name) for name in [*WITH_BOUNDS, "plan"])


@pytest.mark.usefixtures("garver")
def test_each_file_runs_as_it_is_and_only_reads(server, store, cypher):
    store.between("g", "1", "6")
    store.solve("g")
    cypher(EDIT)
    with neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver:
        for name in queries.library():
            records, summary, _ = driver.execute_query(queries.text(name), values_for(name))
            assert records, name
            assert summary.query_type == "r"
            assert not [s for s in summary.gql_status_objects if s.classification == "DEPRECATION"]


@pytest.mark.usefixtures("garver")
@pytest.mark.parametrize("name", WITH_BOUNDS)
def test_a_stale_bound_is_withheld_in_cypher_and_refreshed_by_the_command(store, cypher, ask, name):
    store.between("g", "1", "6")
    cypher(EDIT)
    rows = cypher(queries.text(name), **values_for(name))
    assert {(row["theta_bar"], row.get("big_m"), row["fresh"]) for row in rows} == {
        (None, None, False)
    }
    rows = ask(
        name, *(f"--param={key}:={json.dumps(value)}" for key, value in values_for(name).items())
    )
    assert rows == cypher(queries.text(name), **values_for(name))
    bounds = store.bounds("g")
    for row in rows:
        assert row["fresh"]
        assert row["theta_bar"] == bounds.between(row["from_bus"], row["to_bus"]).theta_bar >= 3


@pytest.mark.usefixtures("garver")
def test_what_the_named_queries_give(store, cypher, ask):
    largest = store.bounds("g").corridors["theta_bar"].nlargest(10).tolist()
    assert [row["theta_bar"] for row in ask("loosest")] == largest
    assert [(r["bus"], r["tied_to"]) for r in ask("new_buses")] == [("6", b) for b in "12345"]
    around = [(r["neighbour"], r["kind"]) for r in ask("neighbourhood", "--param", "bus=4")]
    assert set(around) == {*product("12", ["EXISTING"]), *product("12356", ["CANDIDATE"])}
    assert ask("plan") == []
    store.solve("g")
    assert [(r["id"], r["circuits"]) for r in ask("plan")] == [("3-5", 1), ("4-6", 3)]
    ask("pair", "--param", "from_bus=1", "--param", "to_bus=6")
    assert cypher("MATCH (a)-[:BOUND]->(b) RETURN a.id + b.id AS ends") == [{"ends": "16"}]


@pytest.mark.usefixtures("garver")
def test_a_bad_query_says_why(cli):
    for arguments, message in [
        (["absent"], "no query named 'absent'"),
        (["drop"], "no query named 'drop'"),
        (["bound"], "takes --grid NAME --param id=..."),
        (["bound", "--param", "id=9-9"], "'9-9' is not one of the candidates"),
        (["neighbourhood", "--param", "bus=9"], "no bus '9'"),
        (["loosest", "--param", "limit=many"], "not a whole number"),
        (["history", "--grid", "h"], "no grid named 'h'"),
        (["RETURN 1", "--grid", "h"], "no grid named 'h'"),
        (["RETURN $x", "--param", "x"], "not KEY=VALUE"),
        (["RETURN $x", "--param", f"x:={10**30}"], "cannot be sent"),
        (["RETURN $x"], "Expected parameter(s): x"),
        (["MATCH n RETURN"], "Invalid input"),
        (["RETURN 1 / 0"], "by zero"),
    ]:
        assert message in cli("query", *arguments, exit_code=2).stderr


@pytest.mark.usefixtures("garver")
def test_own_cypher_writes_only_when_allowed(cli, cypher, ask):
    before = everything(cypher)
    for statement in (
        EDIT,
        f"PROFILE {EDIT}",
        "DROP INDEX lspc_bus_id",
        "/* SHOW */ DROP USER x IF EXISTS",
        "TERMINATE TRANSACTIONS 'neo4j-transaction-0'",
        "SHOW TRANSACTIONS 'neo4j-transaction-0' YIELD transactionId AS t "
        "TERMINATE TRANSACTIONS t YIELD message RETURN message",
        "CALL dbms.killConnection('none')",
    ):
        assert "--write" in cli("query", statement, exit_code=2).stderr
    cli("query", "CALL dbms.components() YIELD name CREATE (:Part)", exit_code=2)
    assert everything(cypher) == before
    for statement in (
        "CALL db.labels()",
        "// the indexes\nSHOW INDEXES YIELD name",
        "/* all */ SHOW DATABASES",
        "CYPHER 5 SHOW USERS",
        "CYPHER runtime=slotted PROFILE RETURN 1",
        "CALL dbms.components() YIELD edition CALL db.labels() YIELD label RETURN *",
    ):
        assert ask(statement)
    cli("query", EDIT, "--write", "--grid", "g")
    assert ask("fresh")[0]["fresh"]
    assert ask("fresh")[0]["revision"] == 2


@pytest.mark.usefixtures("garver")
def test_own_cypher_never_passes_off_a_stale_bound(cli, cypher, ask):
    cypher(EDIT)
    statement = "MATCH ()-[c:CANDIDATE {id: '2-6'}]->() RETURN c"
    assert "'g' are stale" in cli("query", statement).stderr
    assert ask(statement, "--grid", "g")[0]["c"]["theta_bar"] == pytest.approx(3)


@pytest.mark.usefixtures("cypher")
def test_tables_csv_and_json(cli, ask):
    statement = "RETURN $a AS text, $b AS list, null AS none, date('2030-01-02') AS day, 1.5 AS x"
    arguments = statement, "--param", "a==1+1", "--param", "b:=[1, 2]"
    assert ask(*arguments) == [
        {"text": "=1+1", "list": [1, 2], "none": None, "day": "2030-01-02", "x": 1.5}
    ]
    assert list(csv.reader(io.StringIO(cli("query", *arguments, "--csv").stdout))) == [
        ["text", "list", "none", "day", "x"],
        ["'=1+1", "[1, 2]", "", "2030-01-02", "1.5"],
    ]
    row = cli("query", *arguments).stdout.splitlines()[2]
    assert row.split() == ["=1+1", "1;", "2", "-", "2030-01-02", "1.5"]


@pytest.mark.usefixtures("cypher")
def test_the_local_server_reads_no_file_and_no_url(cli, tmp_path):
    (tmp_path / "mine.csv").write_text("private")
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), Handler) as web:
        threading.Thread(target=web.serve_forever, args=(0.01,)).start()
        try:
            for url in ((tmp_path / "mine.csv").as_uri(), f"http://127.0.0.1:{web.server_port}/"):
                load = "LOAD CSV FROM $url AS row RETURN row", "--param", f"url={url}"
                assert "refused the query" in cli("query", *load, exit_code=2).stderr
        finally:
            web.shutdown()
    assert not asked


def test_components_are_those_of_networkx(store):
    for seed in range(6):
        grid = random_grid(seed, most_buses=30)
        store.load(grid, "g", replace=True)
        found = store.query("components", grid="g")
        expected = nx.connected_components(grid.to_networkx(candidates=False))
        assert {min(buses): buses for buses in expected} == {
            row.component: set(row.buses) for row in found.itertuples()
        }


def test_extraction_takes_work_in_proportion_to_the_grid(server, store):
    """A ladder has exponentially many paths. Work is counted in database hits."""

    def hits(plan):
        return plan.get("dbHits", 0) + sum(map(hits, plan.get("children", [])))

    work = {}
    with neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver:
        for rungs in (50, 400):
            ids = list(map(str, random.Random(1).sample(range(10**6), 4 * rungs)))
            lines = [candidate(ids[0], ids[-1])]
            for ladder in (ids[: 2 * rungs], ids[2 * rungs :]):
                lines += map(line, ladder[::2], ladder[1::2])
                lines += map(line, ladder, ladder[2:])
            store.load(make_grid(lines), "g", replace=True)
            for name in ("components", "neighbourhood"):
                done = driver.execute_query(f"PROFILE {queries.text(name)}", grid="g", bus=ids[5])
                work[name, rungs] = hits(done.summary.profile)
    assert work["components", 400] < 1.5 * 8 * work["components", 50]
    assert work["neighbourhood", 400] == work["neighbourhood", 50]
