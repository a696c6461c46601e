import logging
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from hashlib import sha256
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from lspc import DatabaseError, waiting
from lspc.store import jars
from tests.grids import GARVER
from tests.service.checks import wait_for

JARS = [
    jars.Jar("org.example", "core", "1.0", "", sha256(b"core").hexdigest()),
    jars.Jar("org.example", "native", "2.0", "linux", sha256(b"native").hexdigest()),
]


@pytest.fixture
def requests(tmp_path, monkeypatch):
    """Serve a Maven repository on loopback, as the mirror, and list the jars asked of it."""
    for jar in JARS:
        folder = tmp_path / "repository/org/example" / jar.artifact / jar.version
        folder.mkdir(parents=True)
        (folder / jar.filename).write_text(jar.artifact)
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.extend([self.path] * self.path.endswith(".jar"))

    handler = partial(Handler, directory=tmp_path / "repository")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("LSPC_MAVEN_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("LSPC_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield asked
        server.shutdown()


def test_concurrent_fetches_share_one(requests):
    with ThreadPoolExecutor() as pool:
        [folder] = set(pool.map(lambda _: jars.fetched("server", JARS), range(3)))
    assert sorted(jar.name for jar in folder.iterdir()) == ["core-1.0.jar", "native-2.0-linux.jar"]
    assert len(requests) == len(JARS)


@pytest.mark.usefixtures("requests")
def test_a_damaged_jar_is_fetched_again():
    jar = jars.fetched("server", JARS) / "core-1.0.jar"
    jar.write_text("damaged")
    jars.fetched("server", JARS)
    assert jar.read_text() == "core"


@pytest.mark.usefixtures("requests")
@pytest.mark.parametrize(
    ("fault", "message"), [({"sha256": "0" * 64}, "checksum"), ({"version": "9"}, "not found")]
)
def test_a_failed_fetch_keeps_nothing(tmp_path, fault, message):
    with pytest.raises(DatabaseError, match=message):
        jars.fetched("server", [JARS[0], replace(JARS[1], **fault)])
    assert not list((tmp_path / "cache").rglob("*.jar"))


def test_with_no_repository_it_says_what_to_do_and_cases_still_work(tmp_path, monkeypatch, cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("LSPC_MAVEN_URL", f"http://u:s3cret@127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.setenv("LSPC_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("LSPC_HOME", str(tmp_path / "home"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        said = cli("load", GARVER, exit_code=3).stderr
    assert "NEO4J_URI" in said
    assert "s3cret" not in said
    cli("info", GARVER)


def test_the_lists_name_each_file_once():
    listed = jars.listed("server") + jars.listed("browser")
    assert len({jar.filename for jar in listed}) == len(listed) > 200
    assert all(len(bytes.fromhex(jar.sha256)) == 32 for jar in listed)


@pytest.mark.usefixtures("requests")
def test_whoever_waits_for_a_fetch_is_told_and_whoever_fetches_sees_a_bar(monkeypatch, caplog):
    monkeypatch.setattr(waiting, "_SECONDS_FOR_A_LOCK", 0)
    monkeypatch.setattr(waiting, "_SECONDS_BETWEEN_LINES", 0.01)
    monkeypatch.setattr(logging.getLogger("lspc"), "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "lspc")
    fetch = jars._fetch_with_jgo

    def slowly(*arguments):
        fetch(*arguments)
        wait_for(lambda: "#] 2/2" in caplog.text and "Waiting for another lspc" in caplog.text)

    monkeypatch.setattr(jars, "_fetch_with_jgo", slowly)
    with ThreadPoolExecutor() as pool:
        assert len(set(pool.map(lambda _: jars.fetched("server", JARS), range(2)))) == 1
