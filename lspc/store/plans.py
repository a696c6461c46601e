"""Plans in the graph. Each keeps a digest of the grid that it was solved for."""

import json
from dataclasses import fields
from hashlib import sha256
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from lspc.grid import Grid
from lspc.grid.schema import SETTINGS
from lspc.grid.schema import TABLES as GRID_TABLES
from lspc.planning.plan import TABLES, Plan
from lspc.store.connection import Transaction
from lspc.store.kinds import BUS, SERIES, later_columns, rows_of, storable

PLANS_KEPT = 10
#: The settings that a solve may have had in place of the grid's.
_OVERRIDES = ("sigma", "shed_cost", "security", "emergency_factor")
_FIGURES = [field.name for field in fields(Plan) if field.name not in ("grid", *TABLES)]


def digest_of(grid: Grid) -> str:
    """A hash of all that a plan depends on: everything but what is only said about a bus."""
    digest = sha256(repr(list(grid.settings().values())).encode())
    used = later_columns(grid)  # Without those that are not, a plan of an older release matches.
    for name, columns in GRID_TABLES.items():
        for column in columns:
            cells = getattr(grid, name)[column.name]
            if column.name in BUS.remarks or not used.get((name, column.name), True):
                continue
            if column.since > 1:
                digest.update(column.name.encode())
            if column.kind == "text":
                digest.update(json.dumps(cells.tolist()).encode())
            else:  # one bit pattern for NaN, and one for zero
                digest.update((cells.fillna(np.inf) + 0.0).to_numpy(dtype="<f8").tobytes())
    for name in SERIES:
        if (values := getattr(grid, name).iloc[:, 1:]).size:
            digest.update(json.dumps([name, *values.columns]).encode())
            digest.update((values.to_numpy(dtype="<f8") + 0.0).tobytes())
    return digest.hexdigest()


def save(transaction: Transaction, plan: Plan, digest: str) -> None:
    """Store a plan, and forget all but the latest few."""
    figures = {name: _plain(getattr(plan, name)) for name in _FIGURES}
    figures |= {"digest": digest} | {name: getattr(plan.grid, name) for name in _OVERRIDES}
    transaction.run(
        "save_plan",
        figures=figures,
        build=rows_of(storable(plan.build.assign(position=range(len(plan.build))))),
        tables=json.dumps({name: _encoded(getattr(plan, name)) for name in TABLES}),
        keep=PLANS_KEPT,
    )


def latest(transaction: Transaction, grid: Grid) -> Plan | None:
    """The latest plan, if it was solved for this very grid."""
    found = transaction.run("read_plan", digest=digest_of(grid))
    if not found:
        return None
    figures, tables = found[0]["figures"], json.loads(found[0]["tables"])
    settings = {name: figures.get(name, SETTINGS[name]) for name in _OVERRIDES}
    return Plan(
        grid=grid.replace(**settings),
        **{name: figures[name] for name in _FIGURES if name in figures},
        **{name: _decoded(tables[name]) for name in TABLES if name in tables},
    )


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not isfinite(value) else value


def _encoded(table: pd.DataFrame) -> dict[str, Any]:
    return {
        name: [str(cells.dtype) if cells.dtype.kind in "biuf" else "object", cells.tolist()]
        for name, cells in table.items()
    }


def _decoded(columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(c, dtype=dtype) for name, (dtype, c) in columns.items()})
