import json
import socket
import stat
import subprocess
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import neo4j
import psutil
import pytest

import lspc
from lspc.service.watch import Watcher
from lspc.store.local import LocalServer
from tests.grids import GARVER
from tests.service.checks import spawn


def listening(pid):
    sockets = psutil.Process(pid).net_connections("inet")
    return [(s.laddr.ip.removeprefix("::ffff:"), s.laddr.port) for s in sockets if not s.raddr]


def test_two_commands_started_together_share_one_server(tmp_path, monkeypatch, cli):
    monkeypatch.setenv("LSPC_HOME", str(tmp_path))
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1")
    assert json.loads(cli("db", "status", "--json").stdout)["running"] is False
    try:
        start = spawn("db", "start", "--browser", "--json", stderr=subprocess.DEVNULL)
        again = spawn("db", "start", "--browser", "--json", stderr=subprocess.DEVNULL)
        first, second = (json.loads(process.communicate()[0]) for process in (start, again))
        assert first == second
        assert {host for host, _ in listening(first["pid"])} == {"127.0.0.1"}
        with build_opener(ProxyHandler({})).open(first["browser"]) as page:
            assert b"Neo4j Browser" in page.read()
            policy = page.headers["Content-Security-Policy"]
        assert policy.endswith(f"connect-src 'self' {first['uri'].replace('bolt', 'ws')}")
        said = cli("db", "status").stdout
        assert first["browser"] in said
        assert Path(first["password_file"]).read_text() not in said
        watcher = Watcher(None)
    finally:
        stopped = cli("db", "stop").stdout
    assert "Stopped" in stopped
    watcher.close()  # as it does when it loses the database
    with pytest.raises(lspc.DatabaseError, match="was stopped"):
        watcher.check()
    assert not LocalServer().status()["running"]
    assert "not running" in cli("db", "stop").stdout


def test_it_is_private(server, cypher):
    status = server.status()
    assert listening(status["pid"]) == [("127.0.0.1", int(status["uri"].rpartition(":")[2]))]
    assert stat.S_IMODE(server.password_file.stat().st_mode) == 0o600
    assert stat.S_IMODE(server.folder.stat().st_mode) == 0o700
    assert server.auth[1] not in " ".join(psutil.Process(status["pid"]).cmdline())
    names = ["dbms.usage_report.enabled", "client.allow_telemetry"]
    settings = cypher("SHOW SETTINGS $names YIELD value", names=names)
    assert settings == [{"value": "false"}] * 2


def test_a_server_that_has_only_just_crashed_comes_back_on_its_port(server):
    uri = server.uri
    psutil.Process(server.status()["pid"]).kill()
    while server.status()["running"]:
        pass
    assert server.start()
    assert server.uri == uri


def test_another_programs_process_id_is_not_taken_for_the_server(tmp_path):
    local = LocalServer(tmp_path)
    local.folder.mkdir()
    with subprocess.Popen(["sleep", "30"]) as other:
        (local.folder / "state.json").write_text(json.dumps({"pid": other.pid, "ready": True}))
        assert not local.status()["running"]
        assert not local.stop()
        assert other.poll() is None
        other.kill()


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_the_server_that_the_environment_names(server, cypher, cli, monkeypatch, tmp_path, scheme):
    monkeypatch.setenv("LSPC_HOME", str(tmp_path))
    monkeypatch.setenv("NEO4J_URI", server.uri.replace("bolt", scheme))
    monkeypatch.setenv("NEO4J_PASSWORD", server.auth[1])
    cli("load", GARVER)
    assert cypher("MATCH (g:Grid) RETURN g.name AS name") == [{"name": "garver6"}]
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv("NEO4J_DATABASE", "absent")
    assert "absent" in cli("grids", "list", exit_code=3).stderr


def test_a_wrong_password_is_one_line(server, cli, monkeypatch):
    monkeypatch.setenv("NEO4J_URI", server.uri)
    monkeypatch.setenv("NEO4J_PASSWORD", "wrong-s3cret")
    [said] = cli("grids", "list", exit_code=3).output.splitlines()
    assert "refused the login" in said
    assert "s3cret" not in said


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("bolt://", "cannot reach"),
        ("neo4j://", "Connection refused"),
        ("neo4j+s://", "cannot reach"),
        ("bolt://neo4j:s3cret@", "not in the URI"),
        ("http://", "not a Neo4j address"),
    ],
)
def test_an_unusable_address_is_one_line(cli, monkeypatch, start, message):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("NEO4J_URI", f"{start}127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("NEO4J_PASSWORD", "s3cret")
        [said] = cli("grids", "list", exit_code=3).output.splitlines()
    assert message in said
    assert "s3cret" not in said


@pytest.mark.usefixtures("cypher")
def test_an_open_driver_stays_open(server):
    with neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver:
        with lspc.connect(driver) as store:
            store.load(lspc.read_grid(GARVER))
        assert len(driver.execute_query("MATCH (b:Bus) RETURN b").records) == 6
