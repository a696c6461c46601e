"""Warm a server that has just started, so that the first real grid does not pay for that.

A new Java process loads Neo4j's planner, plans each statement and compiles its hot code on first
use, which takes longer than the load of a regional grid itself.
"""

from contextlib import closing
from uuid import uuid4

import numpy as np
import pandas as pd

from lspc.grid import Grid
from lspc.service import freshness
from lspc.store import loading
from lspc.store.connection import Connection, Transaction
from lspc.store.local import LocalServer

_BUSES = 4000
_TIMES = 2


def rehearse(server: LocalServer) -> None:
    """Load and bound a made-up grid in a transaction that is rolled back."""
    grid = _made_up_grid()

    def work(transaction: Transaction) -> None:
        loading.load(transaction, grid, replace=False, reuse=False)
        freshness.refresh_or_mark(transaction, freshness.Request())

    with closing(Connection(server.uri, server.auth, "neo4j")) as connection:
        connection.create_indexes()
        for _ in range(_TIMES):
            connection.transact(f"rehearsal {uuid4()}", work, commit=False)


def _made_up_grid() -> Grid:
    """A binary tree, of whose last lines a few are only candidates."""
    buses = np.arange(_BUSES)
    is_new = buses[1:] >= _BUSES - 20
    lines = {"from_bus": buses[1:] // 2, "to_bus": buses[1:], "existing": 1 - is_new}
    return Grid(
        buses=pd.DataFrame({"bus": buses, "demand_mw": 1.0}),
        generators=pd.DataFrame({"bus": buses[::10], "max_mw": 10.0}),
        corridors=pd.DataFrame(lines).assign(
            max_new=is_new.astype(int), reactance_pu=0.1, capacity_mw=100.0, cost=1.0
        ),
    )
