"""A write that fails leaves the earlier files whole, and says so in one line."""

import errno
import resource
import subprocess
import sys
from pathlib import Path

import pytest

from lspc.files import Replacement, replacing
from tests.grids import GARVER, VALLEY


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "command",
    [
        "export --out tables",
        "export --out book.xlsx",
        "report --bounds-only --out page.html",
        "solve --out plan",
        "solve --mps model.mps",
        "bounds --out bounds.csv",
        "bounds --matrix matrix.npz",
    ],
)
def test_no_room_for_a_file(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, *flags = command.split()
    cli(name, GARVER, *flags)
    before = contents(tmp_path)
    # To a process, a limit on the size of its files is as a full disk. The small ones still fit.
    failed = subprocess.run(
        [sys.executable, "-B", "-m", "lspc", "--quiet", name, VALLEY, *flags],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (250, 250)),
        capture_output=True,
        text=True,
    )
    [line] = failed.stderr.splitlines()
    assert (failed.returncode, line.startswith(f"error: {flags[-1]}")) == (2, True)
    assert contents(tmp_path) == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_no_room_for_standard_output():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "lspc", "info", GARVER]
        failed = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (failed.returncode, len(failed.stderr.splitlines())) == (2, 1)


def test_an_interrupted_set_of_files_replaces_none(tmp_path):
    (tmp_path / "a").write_text("old")

    def write():
        with Replacement() as files:
            with files.open(tmp_path / "a") as stream:
                stream.write("new")
            with files.open(tmp_path / "b"):
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write()
    assert contents(tmp_path) == {tmp_path / "a": b"old"}


def test_a_link_and_the_permissions_stay(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    with replacing(link) as stream:
        stream.write("new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o600,
    )


def test_an_error_names_the_file_that_was_asked_for(tmp_path):
    with (
        pytest.raises(OSError, match="nowhere/a") as failure,
        replacing(tmp_path / "nowhere" / "a"),
    ):
        pass
    assert failure.value.errno == errno.ENOENT
