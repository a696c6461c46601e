"""The package as users get it: installed, and run in a folder of their own."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.grids import GARVER

ROOT = Path(__file__).parents[1]
SOURCES = ("pyproject.toml", "README.md", "lspc", "ingest", "queries")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(source):
    run(sys.executable, "-m", "build", "--no-isolation", "--wheel", source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (["init"], ["add", "."], [*author, "commit", "--no-gpg-sign", "-m", "Copy"]):
        run("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_it_runs_beside_the_user_s_own_modules(package, cypher, tmp_path):
    source, home, folder = (tmp_path / name for name in ("source", "venv", "work"))
    source.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, source / name, symlinks=True)
        else:
            shutil.copy(ROOT / name, source)
    # The dependencies are borrowed as a plain path, which leaves out this checkout's own hook.
    venv.create(home)
    [packages] = home.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    install = ("-m", "pip", "install", "--no-deps", "--no-build-isolation", "--ignore-installed")
    run(home / "bin" / "python", *install, package(source), env=environment, cwd=tmp_path)
    shutil.rmtree(source)

    shutil.copytree(GARVER, folder / "mine")
    for name in ("ingest.py", "queries.py"):
        (folder / name).write_text("raise SystemExit('the wrong module was imported')")
    here = {"cwd": folder, "env": environment | {"PYTHONPATH": str(folder)}}
    assert (
        json.loads(run(home / "bin" / "lspc", "run", "mine", "--json", **here))["objective"] == 110
    )
    assert cypher("MATCH (p:Plan) RETURN p.objective AS cost") == [{"cost": 110}]
    where = run(home / "bin" / "python", "-c", "import lspc.ingest as m; print(m.__file__)", **here)
    assert Path(where.strip()).is_relative_to(packages)


def test_help_imports_nothing_heavy():
    code = "import sys, lspc.cli; lspc.cli.main(['-h'], standalone_mode=False); print(*sys.modules)"
    loaded = set(run(sys.executable, "-c", code).split())
    assert "lspc.cli.solve" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "networkx", "neo4j", "ortools", "plotly"}
