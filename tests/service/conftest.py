import pytest

import lspc
from tests.grids import GARVER
from tests.service.checks import spawn, wait_for


@pytest.fixture
def garver(store):
    """Garver's system, stored as 'g' with fresh bounds."""
    grid = lspc.read_grid(GARVER)
    store.load(grid, "g")
    store.refresh("g")
    return grid


class Watching:
    """``lspc watch`` in a process of its own, and its log."""

    def __init__(self, log, arguments):
        self.log = log
        with log.open("w") as file:
            self.process = spawn("watch", *arguments, stderr=file)

    def wait_for(self, text):
        wait_for(lambda: text in self.log.read_text() or self.process.poll() is not None)
        assert text in self.log.read_text()

    def stop(self):
        """Send SIGTERM, and give the lines that it logged."""
        self.process.terminate()
        assert self.process.wait(90) == 0
        lines = self.log.read_text().splitlines()
        assert lines[-1].endswith("stopped")
        return lines


@pytest.fixture
def watcher(cypher, tmp_path):
    """Start a watcher with the given arguments. None outlives the test."""
    started = []

    def start(*arguments):
        started.append(Watching(tmp_path / f"watcher{len(started)}.log", arguments))
        return started[-1]

    yield start
    for watching in started:
        watching.process.kill()
        watching.process.communicate()
