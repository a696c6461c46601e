"""Fixtures for every test. No test ever sees the user's database or data folder."""

import gc
import inspect
import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from lspc.cli import main

pytest_plugins = ["tests.database"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The slow database tests go first, so that parallel workers end together.

    Of those, any that may restart the server go last: it then plans every query afresh.
    """

    def turn(item):
        if "server" not in getattr(item, "fixturenames", ()):
            return 2
        return "server" in inspect.signature(item.function).parameters

    items.sort(key=turn)


def pytest_collection_finish():
    """Searching all that is imported for garbage would take a twentieth of the time."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path_factory):
    for name in ("NEO4J_URI", "NEO4J_USERNAME", "NEO4J_PASSWORD", "NEO4J_DATABASE"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("LSPC_HOME", str(tmp_path_factory.getbasetemp() / "unused-home"))


@pytest.fixture(scope="session")
def shared():
    """The folder of outside cases and formats, which is not part of the project."""
    folder = os.environ.get("LSPC_SHARED")
    if not folder or not Path(folder, "cases").is_dir():
        pytest.skip("LSPC_SHARED does not name the folder of shared cases")
    return Path(folder)


@pytest.fixture
def cli():
    """Run a command in this process: ``cli("info", path, "--json").stdout``."""

    def run(*arguments, exit_code=0):
        result = CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == exit_code, result.output
        return result

    return run
