"""A real Neo4j for the tests, started in a temporary folder and shared by the session."""

import neo4j
import pytest

import lspc
from lspc.store.local import LocalServer


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The running `LocalServer`. A test that stops it must start it again."""
    local = LocalServer(tmp_path_factory.mktemp("lspc home"))
    # Tests are many and small: optimising code and planning queries again would never pay.
    (local.folder / "conf").mkdir(parents=True)
    (local.folder / "conf" / "extra.conf").write_text("dbms.cypher.min_replan_interval=1h\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")
        try:
            local.start()
            yield local
        finally:
            local.stop()


@pytest.fixture
def cypher(server, monkeypatch):
    """Run Cypher as any Bolt client would: ``cypher("RETURN $x AS x", x=1) == [{"x": 1}]``.

    The database starts empty. Commands, child processes and ``lspc.connect()`` all reach it.
    """
    monkeypatch.setenv("LSPC_HOME", str(server.folder.parent))
    with neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver:

        def run(statement, **parameters):
            return [record.data() for record in driver.execute_query(statement, parameters).records]

        run("MATCH (n) DETACH DELETE n")
        yield run


@pytest.fixture
def store(cypher):
    """An open store on the empty database."""
    with lspc.connect() as opened:
        yield opened
