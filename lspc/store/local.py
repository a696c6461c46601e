"""The local Neo4j server: started on demand, shared by every command, and left running."""

import json
import logging
import os
import secrets
import socket
import subprocess
import threading
import time
from contextlib import AbstractContextManager, suppress
from dataclasses import asdict, dataclass, replace
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import psutil
from platformdirs import user_data_path

from lspc.errors import DatabaseError
from lspc.store import jars, java
from lspc.waiting import announced, locked

log = logging.getLogger(__name__)

USERNAME = "neo4j"
_START_SECONDS = 300
_STOP_SECONDS = 60


@dataclass(frozen=True)
class _State:
    """The last start. ``pid`` is None after a stop, and the ports are tried first next time."""

    pid: int | None = None
    ready: bool = False
    browser: bool = False
    bolt_port: int = 0
    http_port: int = 0


class LocalServer:
    """The server whose data is under ``home``: by default LSPC_HOME, or the user's data folder."""

    def __init__(self, home: Path | None = None) -> None:
        home = home or Path(os.environ.get("LSPC_HOME") or user_data_path("lspc"))
        self.folder = home.expanduser().resolve() / "neo4j"
        self.password_file = self.folder / "password"
        self._output = self.folder / "console.log"
        self._classes = self.folder / "classes.jsa"

    @property
    def uri(self) -> str:
        return f"bolt://127.0.0.1:{self._state().bolt_port}"

    @property
    def auth(self) -> tuple[str, str]:
        try:
            return USERNAME, self.password_file.read_text("utf-8").strip()
        except FileNotFoundError:
            raise DatabaseError(
                f"{self.password_file} is missing. Restore it, or run 'lspc db stop' and delete "
                f"{self.folder} to start again with an empty database"
            ) from None

    @property
    def was_stopped(self) -> bool:
        """Whether it was told to stop, as opposed to running or having crashed."""
        return self._state().pid is None

    def status(self) -> dict[str, Any]:
        """Whether it runs, and how to reach it."""
        state, running = self._state(), self._process() is not None
        browser = f"http://127.0.0.1:{state.http_port}/browser/"
        return {
            "running": running,
            "uri": self.uri if running else None,
            "username": USERNAME,
            "password_file": str(self.password_file),
            "browser": browser if running and state.browser else None,
            "pid": state.pid if running else None,
            "folder": str(self.folder),
        }

    def start(self, *, browser: bool = False) -> bool:
        """Return once it answers queries, and say whether this call launched it.

        Asking for Browser restarts a server that lacks it.
        """
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._lock():
                launched = self._process() is None or (browser and not self._state().browser)
                if launched:
                    self._launch(browser)
                if not self._state().ready:
                    with announced(lambda: "Waiting for the local Neo4j to start"):
                        self._wait_until_ready()
                return launched
        except OSError as error:
            raise DatabaseError(f"cannot start the local Neo4j: {error}") from error

    def stop(self) -> bool:
        """Stop it, and say whether it was running."""
        if not self.folder.is_dir():
            return False
        with self._lock():
            was_running = self._process() is not None
            self._end()
            self._save(replace(self._state(), pid=None))
        return was_running

    def _end(self) -> None:
        """See the last server out, even one that is dying already, and keep what it archived."""
        state = self._state()
        self._save(replace(state, ready=False))
        deadline = time.monotonic() + _STOP_SECONDS
        with suppress(psutil.Error), announced(lambda: "Stopping the local Neo4j"):
            if (process := self._process()) is not None:
                process.terminate()
            while process is not None and self._process() is not None:
                if time.monotonic() > deadline:
                    process.kill()
                time.sleep(0.05)
            while state.pid and _is_dying(psutil.Process(state.pid)):
                time.sleep(0.05)
        if self._classes.exists():
            java.ClassArchive(jars.fetched("server")).keep(self._classes)

    def _launch(self, browser: bool) -> None:
        names = ["server", "browser"] if browser else ["server"]
        folders = list(map(jars.fetched, names))
        self._end()
        log.info("Starting the local Neo4j in %s", self.folder)
        last = self._state()
        bolt_port, http_port = _free_ports(last.bolt_port, last.http_port)
        state = _State(browser=browser, bolt_port=bolt_port, http_port=http_port)
        self._configure(state)
        if not (self.folder / "data" / "databases").exists():
            self._set_password(folders)
        heap = os.environ.get("LSPC_HEAP") or "2g"
        command = [
            *java.command(folders),
            *(() if browser else java.ClassArchive(folders[0]).recording(self._classes)),
            *(f"-Xms{heap}", f"-Xmx{heap}"),
            "org.neo4j.server.CommunityEntryPoint",
            *(self._home_option, f"--config-dir={self.folder / 'conf'}", "--console-mode"),
        ]
        with self._output.open("wb") as output:
            process = subprocess.Popen(
                command,
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        self._save(replace(state, pid=process.pid))
        # For a moment a new process shows no command line, and would be taken for dead.
        while self._process() is None and process.poll() is None:
            time.sleep(0.01)
        # Reap it, should it end while this program still runs.
        threading.Thread(target=process.wait, daemon=True).start()

    def _configure(self, state: _State) -> None:
        self.folder.chmod(0o700)  # Neo4j writes its password hash world-readable
        for name in ("conf", "import", "web"):
            (self.folder / name).mkdir(exist_ok=True)
        template = Template(files(__package__).joinpath("server.conf").read_text("utf-8"))
        text = template.substitute(asdict(state), browser=str(state.browser).lower())
        extra = self.folder / "conf" / "extra.conf"
        text += extra.read_text("utf-8") if extra.exists() else ""
        # Neo4j refuses a setting that is given twice, so keep the last line for each.
        lines = {line.partition("=")[0].strip(): line for line in text.splitlines()}
        extra.with_name("neo4j.conf").write_text("\n".join(lines.values()) + "\n", "utf-8")

    def _set_password(self, folders: list[Path]) -> None:
        password = secrets.token_hex(16)
        _write_private(self.password_file, password)
        # An argument file keeps the password out of the process list.
        arguments = self.folder / "arguments"
        _write_private(arguments, f"dbms\nset-initial-password\n{password}\n")
        try:
            done = subprocess.run(
                [*java.command(folders), "org.neo4j.cli.AdminTool", f"@{arguments.name}"],
                cwd=self.folder,
                env=os.environ | {"NEO4J_HOME": str(self.folder), "NEO4J_CONF": "conf"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
            )
        finally:
            arguments.unlink()
        if done.returncode:
            self._output.write_bytes((done.stdout + done.stderr).replace(password.encode(), b"***"))
            raise DatabaseError(f"cannot set the local Neo4j's password: see {self._output}")

    def _wait_until_ready(self) -> None:
        # The port opens before the database does, and the console says when both have.
        deadline = time.monotonic() + _START_SECONDS
        while b" Started." not in self._output.read_bytes():
            if self._process() is None:
                raise DatabaseError(f"the local Neo4j stopped while starting: see {self._output}")
            if time.monotonic() > deadline:
                raise DatabaseError(f"the local Neo4j is still starting: see {self._output}")
            time.sleep(0.05)
        self._save(replace(self._state(), ready=True))

    @property
    def _home_option(self) -> str:
        return f"--home-dir={self.folder}"

    def _process(self) -> Any:
        """The server's process, or None. Its id alone may have passed to another program."""
        pid = self._state().pid
        with suppress(psutil.Error):
            if pid and self._home_option in (process := psutil.Process(pid)).cmdline():
                return process
        return None

    def _lock(self) -> AbstractContextManager[None]:
        return locked(self.folder / "lock", "fetching, starting or stopping the local Neo4j")

    def _state(self) -> _State:
        try:
            return _State(**json.loads((self.folder / "state.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            return _State()

    def _save(self, state: _State) -> None:
        _write_private(self.folder / "state.json", json.dumps(asdict(state)))


def _is_dying(process: Any) -> bool:
    """Java's command line vanishes before its last thread has let go of the port and the files."""
    if process.name() != "java":
        return False
    if process.status() == psutil.STATUS_ZOMBIE:
        return bool(process.num_threads() > 1)
    with suppress(psutil.ZombieProcess):
        return not process.cmdline()
    return True


def _free_ports(*preferred: int) -> list[int]:
    """The preferred ports where they are free, so that open clients outlive a restart."""
    listeners = []
    for port in preferred:
        try:
            listeners.append(socket.create_server(("127.0.0.1", port)))
        except OSError:
            listeners.append(socket.create_server(("127.0.0.1", 0)))
    ports = [listener.getsockname()[1] for listener in listeners]
    for listener in listeners:
        listener.close()
    return ports


def _write_private(path: Path, text: str) -> None:
    """Write a file in one step, for its owner's eyes only."""
    draft = path.with_suffix(".part")
    draft.touch(mode=0o600)
    draft.write_text(text, "utf-8")
    draft.replace(path)
