"""Run a query of the library, or a user's own Cypher, without passing off a stale bound."""

from __future__ import annotations

import json
import logging
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Protocol

import numpy as np
import pandas as pd

import lspc.queries as queries
from lspc.errors import InputError
from lspc.grid import Grid, Network
from lspc.queries.shared import trusting
from lspc.store import plans
from lspc.store.connection import Answer, Connection, Transaction
from lspc.store.shortcut import Shortcut
from lspc.store.snapshot import lock

log = logging.getLogger(__name__)

# The others give no bound, or exist to show what is stale.
_NEED_A_REFRESH = ("bound", "loosest", "pairs", "plan")
_OF_PLANS = ("congested", "prices", "compare")
_BOUNDS = re.compile(r"theta_bar|big_m")


class Grids(Protocol):
    """What a query needs of the `Store`."""

    def grids(self) -> pd.DataFrame: ...
    def grid(self, name: str) -> Grid: ...
    def refresh(self, name: str) -> object: ...
    def between(self, name: str, a: str, b: str) -> object: ...


def ask_library(
    store: Grids,
    connection: Connection,
    shortcut: Shortcut,
    name: str,
    parameters: Mapping[str, Any],
) -> pd.DataFrame:
    values = _completed(store, name, parameters)
    grid = values["grid"]

    def ask(transaction: Transaction) -> Answer:
        lock(transaction)
        return transaction.ask(queries.text(name), values)

    if name in _NEED_A_REFRESH:
        store.refresh(grid)
    elif name in _OF_PLANS:
        refresh_if_valid(store, grid)
        connection.transact(grid, lambda transaction: _prepare_plans(transaction, values))
    elif name == "pair" and not shortcut.attempt(grid, lambda tx: tx.run("kept_pair", **values)):
        store.between(grid, values["from_bus"], values["to_bus"])
    answer = None
    if (quick := trusting(name)) != queries.text(name):
        answer = shortcut.attempt(grid, lambda transaction: transaction.ask(quick, values))
    table = as_table(*(answer or connection.transact(grid, ask)))
    if len(table) < len(values.get("pairs", ())):
        Network(store.grid(grid)).positions([bus for pair in values["pairs"] for bus in pair])
        raise InputError(f"grid {grid!r} has no labels yet: run lspc bounds --any-pair on it")
    if table.empty and name == "bound":
        raise InputError(f"{values['id']!r} is not one of the candidates")
    if table.empty and "bus" in values and values["bus"] not in set(store.grid(grid).buses["bus"]):
        raise InputError(f"the grid has no bus {values['bus']!r}")
    return table


def ask_own(
    store: Grids, connection: Connection, cypher: str, parameters: Mapping[str, Any], write: bool
) -> pd.DataFrame:
    columns, rows = connection.query(cypher, parameters, write=write)
    if parameters.get("grid") is None and _BOUNDS.search(cypher + repr(rows[:100])):
        grids = store.grids()
        for name in grids["name"][grids["bounds"] == "stale"]:
            log.warning("the bounds of grid %r are stale: give --grid to refresh them", name)
    return as_table(columns, rows)


def refresh_if_valid(store: Grids, grid: str, how: Callable[[str], object] | None = None) -> None:
    """An invalid grid has no bounds to pass off, and Cypher is the way to mend it."""
    try:
        (how or store.refresh)(grid)
    except InputError as error:
        if grid not in set(store.grids()["name"]):
            raise
        log.warning("grid %r is invalid, and has no bounds: %s", grid, error)


def _prepare_plans(transaction: Transaction, values: Mapping[str, Any]) -> None:
    """Refuse a plan that is asked for and not there."""
    lock(transaction)
    for which in filter(None, [values.get("plan"), *values.get("plans", ())]):
        plans.number_of(transaction, which)
    plans.unfold_older(transaction)


def _completed(store: Grids, name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters of a named query, checked, with their defaults."""
    library = queries.library()
    if name not in library:
        raise InputError(f"there is no query named {name!r}. There are: {', '.join(library)}")
    defaults = library[name].parameters
    values = {key: value for key, value in defaults.items() if value is not None} | dict(given)
    if "grid" not in values and len(stored := store.grids()) == 1:
        values["grid"] = stored["name"].iloc[0]
    if values.keys() != defaults.keys():
        others = "".join(f" --param {key}=..." for key in defaults if key != "grid")
        raise InputError(f"the query {name} takes --grid NAME{others}")
    return {key: _like(default, key, values[key]) for key, default in defaults.items()}


def _like(default: object, key: str, value: Any) -> Any:
    """A parameter has the type of its default, and is text if it has none."""
    if isinstance(default, list):
        return _listed(key, value)
    if isinstance(default, int) and not re.fullmatch(r"[0-9]{1,9}", str(value)):
        raise InputError(f"{key} is {str(value)!r}, which is not a whole number")
    return int(value) if isinstance(default, int) else str(value)


def _listed(key: str, value: Any) -> list[Any]:
    """Of ids, or for ``pairs`` of lists of two."""
    with suppress(ValueError):
        items = np.array(json.loads(value) if isinstance(value, str) else value, dtype=object)
        if items.shape == (0,) or (items.ndim and items.shape[1:] == (2,) * (key == "pairs")):
            return list(items.astype(str).tolist())
    example = '[["a", "b"], ["a", "c"]]' if key == "pairs" else '["a", "b"]'
    raise InputError(f"{key} is not a list such as {example}")


def as_table(columns: list[str], rows: list[list[Any]]) -> pd.DataFrame:
    """A column gets a numeric type only if that changes none of its values."""
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    for name, cells in table.items():
        types = set(map(type, cells))
        if types in ({int}, {bool}, {float}, {float, type(None)}):
            table[name] = cells.astype(next(iter(types - {type(None)})))
    return table
