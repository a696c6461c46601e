"""What can be checked of docker/ without a Docker engine."""

import json
import re
import tomllib
from pathlib import Path

import yaml

from lspc.cli.watch import watch
from lspc.store import jars

ROOT = Path(__file__).parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker" / "compose.yaml").read_text())
NEO4J, WATCHER = (COMPOSE["services"][name] for name in ("neo4j", "watcher"))


def test_it_is_private_and_has_no_default_password():
    assert all(port.startswith("127.0.0.1:") for port in NEO4J["ports"])
    assert "ports" not in WATCHER
    assert NEO4J["environment"]["NEO4J_AUTH"].startswith("neo4j/${NEO4J_PASSWORD:?")
    assert WATCHER["environment"]["NEO4J_PASSWORD"].startswith("${NEO4J_PASSWORD:?")


def test_neo4j_has_time_to_stop_cleanly():
    assert int(NEO4J["stop_grace_period"].removesuffix("m")) >= 1


def test_its_neo4j_is_the_release_that_is_tested_and_knows_each_setting(cypher):
    [version] = [jar.version for jar in jars.listed("server") if jar.artifact == "neo4j"]
    assert NEO4J["image"] == f"neo4j:{version.rpartition('.')[0]}-community"
    keys = [key.removeprefix("NEO4J_") for key in NEO4J["environment"] if key != "NEO4J_AUTH"]
    names = {key.replace("_", ".").replace("..", "_") for key in keys}
    assert names <= {row["name"] for row in cypher("SHOW SETTINGS YIELD name")}


def test_the_image_runs_a_real_command_and_not_as_root():
    path = ROOT / WATCHER["build"]["dockerfile"]
    last = dict(re.findall(r"^([A-Z]+) (.*)$", path.read_text(), re.MULTILINE))
    assert int(last["USER"]) > 0
    assert json.loads(last["ENTRYPOINT"]) == ["lspc"]
    for name, *arguments in (json.loads(last["CMD"]), WATCHER["command"]):
        assert name == watch.name
        watch.make_context(name, arguments)


def test_the_build_context_holds_the_whole_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = {project["project"]["readme"], *project["tool"]["setuptools"]["package-dir"].values()}
    assert needed <= set(re.findall(r"^!(.*)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
