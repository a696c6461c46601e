"""Run a query of the library, or a user's own Cypher, without passing off a stale bound."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping
from typing import Any, Protocol

import pandas as pd

import lspc.queries as queries
from lspc.errors import InputError
from lspc.grid import Grid
from lspc.queries.shared import trusting
from lspc.store.connection import Answer, Connection, Transaction
from lspc.store.shortcut import Shortcut
from lspc.store.snapshot import lock

log = logging.getLogger(__name__)

# The others give no bound, or exist to show what is stale.
_NEED_A_REFRESH = ("bound", "loosest", "plan")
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
    answer = None
    if (quick := trusting(name)) != queries.text(name):
        answer = shortcut.attempt(grid, lambda transaction: transaction.ask(quick, values))
    if name == "pair" and not (answer and answer[1]):
        store.between(grid, values["from_bus"], values["to_bus"])
        answer = None
    table = _table(*(answer or connection.transact(grid, ask)))
    if table.empty and name == "bound":
        raise InputError(f"{values['id']!r} is not one of the candidates")
    if table.empty and "bus" in values and values["bus"] not in set(store.grid(grid).buses["bus"]):
        raise InputError(f"the grid has no bus {values['bus']!r}")
    return table


def ask_own(
    store: Grids, connection: Connection, cypher: str, parameters: Mapping[str, Any], write: bool
) -> pd.DataFrame:
    grid = parameters.get("grid")
    if grid is not None:
        _refresh_if_valid(store, grid)
    columns, rows = connection.query(cypher, parameters, write=write)
    if grid is not None and write:
        _refresh_if_valid(store, grid)
    elif grid is None and _BOUNDS.search(cypher + repr(rows[:100])):
        grids = store.grids()
        for name in grids["name"][grids["bounds"] == "stale"]:
            log.warning("the bounds of grid %r are stale: give --grid to refresh them", name)
    return _table(columns, rows)


def _refresh_if_valid(store: Grids, grid: str) -> None:
    """An invalid grid has no bounds to pass off, and Cypher is the way to mend it."""
    try:
        store.refresh(grid)
    except InputError as error:
        if grid not in set(store.grids()["name"]):
            raise
        log.warning("grid %r is invalid, and has no bounds: %s", grid, error)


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
    for key, default in defaults.items():
        text = str(values[key])
        if default is not None and not re.fullmatch(r"[0-9]{1,9}", text):
            raise InputError(f"{key} is {text!r}, which is not a whole number")
        values[key] = text if default is None else int(text)
    return values


def _table(columns: list[str], rows: list[list[Any]]) -> pd.DataFrame:
    """A column gets a numeric type only if that changes none of its values."""
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    for name, cells in table.items():
        types = set(map(type, cells))
        if types in ({int}, {bool}, {float}, {float, type(None)}):
            table[name] = cells.astype(next(iter(types - {type(None)})))
    return table
