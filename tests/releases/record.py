"""Record what a release offers and what it stores, for `test_releases` to hold later ones to.

    PYTHONPATH=CHECKOUT_OF_THE_RELEASE python -P tests/releases/record.py tests/releases/COMMIT.json

It starts a Neo4j of its own.
"""

import inspect
import json
import os
import sys
from dataclasses import asdict
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import neo4j
from click.testing import CliRunner

import lspc
from lspc import queries
from lspc.cli import main
from lspc.ingest import write_grid
from lspc.store.local import LocalServer

GARVER, VALLEY = (str(Path(__file__).parents[2] / "examples" / n) for n in ("garver6", "valley"))
PACKAGES = ["", ".bounds", ".grid", ".ingest", ".planning", ".report", ".service"]
COMMANDS = [["info"], ["bounds"], ["bounds", "--pair", "1", "6", "--explain"], ["solve"]]
OF_A_STUDY = [["info"], ["bounds"], ["check", "--benefits"], ["solve", "--gap", "0.2"]]
RULE = ["--security", "preventive", "--emergency-factor", "1.25"]


def surface():
    """Each public name, argument, flag and JSON key, as one line of text."""
    return sorted({*_python(), *_flags(main, "lspc"), *_keys()})


def _python():
    for package in (import_module(f"lspc{name}") for name in PACKAGES):
        for name in package.__all__:
            thing, label = getattr(package, name), f"{package.__name__}.{name}"
            yield from _parameters(thing, label)
            for member in dir(thing) if inspect.isclass(thing) else ():
                if not member.startswith("_") and not hasattr(Exception, member):
                    yield from _parameters(getattr(thing, member), f"{label}.{member}")


def _parameters(thing, label):
    yield label
    if inspect.isfunction(thing) or (inspect.isclass(thing) and not issubclass(thing, Exception)):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            by_place = f"{place}: " * (parameter.kind is parameter.POSITIONAL_OR_KEYWORD)
            yield f"{label}({by_place}{parameter.name})"


def _flags(command, label):
    yield from (f"{label} {flag}" for option in command.params for flag in option.opts)
    context = click.Context(command)
    for name in command.list_commands(context) if isinstance(command, click.Group) else ():
        yield from _flags(command.get_command(context, name), f"{label} {name}")


def _keys():
    def within(value, label):
        yield label
        if isinstance(value, dict):
            for key, item in value.items():
                yield from within(item, f"{label}.{key}")
        elif isinstance(value, list) and value:
            yield from within(value[0], f"{label}[]")

    secure = [[*command, *RULE] for command in OF_A_STUDY]
    for case, commands in ((GARVER, COMMANDS), (VALLEY, secure)):
        for name, *flags in commands:
            printed = CliRunner().invoke(main, [name, case, *flags, "--json"]).stdout
            yield from within(json.loads(printed), " ".join(["lspc", name, *flags, "--json"]))


def _export(store, name):
    with TemporaryDirectory() as folder:
        write_grid(store.grid(name), folder)
        return {path.name: path.read_text() for path in sorted(Path(folder).iterdir())}


def _study(store):
    """Points, series, stages and both kinds of link under a security rule, a pair and a plan."""
    valley = lspc.read_grid(VALLEY)
    lines = valley.corridors
    lines = lines.assign(
        emergency_mw=[110, *[None] * (len(lines) - 1)], may_fail=lines["id"] != "lake-plain"
    )
    rule = {"security": "preventive", "emergency_factor": 1.25}
    store.load(
        valley.replace(corridors=lines, links=valley.links.assign(existing=1), **rule), "study"
    )
    pair, plan = store.between("study", "ridge", "lake"), store.solve("study", gap=0.02)
    return {"pair": asdict(pair), "plan": plan.to_dict(), "export": _export(store, "study")}


def _stored(store, driver):
    """A grid with a link, edits by lspc and in Cypher, a pair and a plan. And a study."""
    link = {"from_bus": ["6"], "to_bus": ["5"], "min_mw": [0], "max_mw": [30], "loss_factor": [0.1]}
    store.refresh(store.load(lspc.read_grid(GARVER).replace(links=link), "old"))
    new = {"from_bus": "6", "to_bus": "7", "reactance_pu": 0.2, "capacity_mw": 90, "cost": 5}
    store.add_candidates("old", [new], buses=[{"bus": "7", "demand_mw": 10}])
    driver.execute_query("MATCH (u:Generator {id: 'G1'}) SET u.cost_per_mwh = 0.1, u.owner = 'us'")
    pair, plan = store.between("old", "1", "7"), store.solve("old")
    export, study = _export(store, "old"), _study(store)
    nodes, relationships = (
        [list(record) for record in driver.execute_query(statement).records]
        for statement in (
            "MATCH (n) RETURN id(n), labels(n), properties(n)",
            "MATCH (a)-[r]->(b) RETURN id(a), type(r), id(b), properties(r)",
        )
    )
    answers = {"theta_bar": pair.theta_bar, "plan": plan.to_dict(), "export": export}
    answers |= {"study": study, "fresh": queries.text("fresh")}
    return {"nodes": nodes, "relationships": relationships, **answers}


if __name__ == "__main__":
    with TemporaryDirectory() as home:
        os.environ["LSPC_HOME"] = home
        server = LocalServer()
        server.start()
        try:
            with neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver:
                found = {"surface": surface(), **_stored(lspc.connect(driver), driver)}
        finally:
            server.stop()
    lines = (f"{json.dumps(k)}: {json.dumps(v, default=str)}" for k, v in found.items())
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")
