"""What the tests of stored grids have in common. They read the graph as any Bolt client would."""

import subprocess
import sys
import time

import lspc
from lspc import queries

BOUND_COLUMNS = ["theta_bar", "big_m", "rule", "exact"]
CANDIDATE = "MATCH (a:Bus {grid: 'g'})-[r:CANDIDATE {id: '2-6'}]->(b) "
EXISTING = "MATCH (a:Bus {grid: 'g'})-[r:EXISTING {id: '1-2'}]->(b) "
BUS = "MATCH (b:Bus {grid: 'g', id: '6'}) "
NEW_CANDIDATE = """
MATCH (a:Bus {grid: $grid, id: $a}), (b:Bus {grid: $grid, id: $b})
CREATE (a)-[:CANDIDATE {id: $id, max_new: 1, reactance_pu: 0.9, capacity_mw: 100, cost: 7}]->(b)
"""


def stored_bounds(cypher, name):
    rows = cypher(
        "MATCH (:Bus {grid: $grid})-[c:CANDIDATE]->() WHERE c.theta_bar IS NOT NULL "
        "RETURN c.id AS id, [c.theta_bar, c.big_m, c.rule, c.exact] AS bound",
        grid=name,
    )
    return {row["id"]: row["bound"] for row in rows}


def computed_bounds(grid, method="exact"):
    table = lspc.compute_bounds(grid, method).corridors
    return dict(zip(table["id"], table[BOUND_COLUMNS].to_numpy().tolist(), strict=True))


def is_fresh(cypher, name):
    return cypher(queries.text("fresh"), grid=name)[0]["fresh"]


def everything(cypher):
    """The whole database, in a form that can be compared."""
    nodes = cypher("MATCH (n) RETURN elementId(n) AS id, labels(n) AS kind, properties(n) AS all")
    links = cypher(
        "MATCH ()-[r]->() RETURN elementId(r) AS id, type(r) AS kind, properties(r) AS all"
    )
    return {row["id"]: (sorted(row["kind"]), row["all"]) for row in nodes + links}


def spawn(*arguments, **options):
    """Start the command line in a process of its own."""
    command = [sys.executable, "-m", "lspc", *map(str, arguments)]
    return subprocess.Popen(command, text=True, stdout=subprocess.PIPE, **options)


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
