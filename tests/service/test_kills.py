"""SIGKILL at a random moment of a study's load, labels or plan, for the client or the server.

LSPC_SEEDS=50 runs as many.
"""

import multiprocessing
import os
import random
import signal
import time
from contextlib import suppress
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import lspc
from tests.grids import VALLEY
from tests.service.checks import computed_bounds, stored_bounds

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 3)))
EDIT = "MATCH (:Bus {grid: 'g'})-[r:EXISTING]->() SET r.reactance_pu = r.reactance_pu * 2"


def a_year():
    """The valley's points over and over, with other ratings and a security rule."""
    grid, names = lspc.read_grid(VALLEY), [f"h{hour}" for hour in range(8760)]
    series = {
        name: table.iloc[np.arange(8760) % len(table)].assign(point=names)
        for name, table in (("demand", grid.demand), ("availability", grid.availability))
    }
    corridors = grid.corridors.assign(capacity_mw=grid.corridors["capacity_mw"] + 5)
    points = pd.DataFrame({"point": names})
    return grid.replace(corridors=corridors, points=points, security="preventive", **series)


def write(job, given, announce=lambda: None):
    with lspc.connect() as store, patch("lspc.planning.solve", return_value=given):
        announce()
        with suppress(lspc.DatabaseError):
            if job == "load":
                store.load(given, "g", replace=True)
            else:
                getattr(store, job)("g", **{"keep_as": "kept"} if job == "solve" else {})


def state(cypher):
    """The whole database, without its addresses and clock times."""

    def plain(properties):
        return sorted((k, v) for k, v in properties.items() if not hasattr(v, "tzinfo"))

    nodes = cypher("MATCH (n) RETURN labels(n) AS kind, properties(n) AS all, [] AS ends")
    links = cypher(
        "MATCH (a)-[r]->(b) RETURN type(r) AS kind, properties(r) AS all, [a.id, b.id] AS ends"
    )
    return sorted(repr((row["kind"], plain(row["all"]), row["ends"])) for row in nodes + links)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_kill_leaves_the_old_state_or_the_new(server, store, cypher, seed, record_property):
    job, victim = ("load", "refresh", "solve")[seed % 3], ("client", "server")[seed % 2]
    valley = lspc.read_grid(VALLEY).replace(security="preventive")
    plan = lspc.check(valley, {"id": ["ridge-mill", "cable"], "circuits": [2, 1]})
    given = a_year() if job == "load" else replace(plan, grid=valley)

    def prepare():
        cypher("MATCH (n) DETACH DELETE n")
        store.refresh(store.load(valley, "g"), any_pair=True)
        if job == "refresh":
            cypher(EDIT)

    for _ in range(2):  # The first run warms the server up.
        prepare()
        started = time.monotonic()
        write(job, given)
        seconds = time.monotonic() - started
    new = state(cypher)
    prepare()
    old = state(cypher)
    assert old != new

    context = multiprocessing.get_context("spawn")
    ready = context.Event()
    client = context.Process(target=write, args=(job, given, ready.set))
    client.start()
    try:
        assert ready.wait(90)
        time.sleep(random.Random(seed).uniform(0, 1.5 * seconds))
        os.kill(client.pid if victim == "client" else server.status()["pid"], signal.SIGKILL)
        if victim == "server":
            server.stop()  # The client must not find it again, and finish.
            client.kill()
    finally:
        client.join(90)
        server.start()
    store.grid("g")  # waits for its lock, and so for a commit or rollback under way
    found = state(cypher)
    assert found in (old, new)
    record_property("left", "old" if found == old else "new")
    assert store.bounds("g").grid == store.grid("g")
    assert stored_bounds(cypher, "g") == computed_bounds(store.grid("g"))
