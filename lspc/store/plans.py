"""Plans in the graph. Each keeps a digest of the grid that it was solved for."""

import json
from dataclasses import fields
from hashlib import sha256
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from lspc.grid import Grid
from lspc.results.given import still_offered
from lspc.results.plan import TABLES, Plan
from lspc.schema import SETTINGS
from lspc.schema import TABLES as GRID_TABLES
from lspc.store.connection import Transaction
from lspc.store.kinds import SERIES, rows_of, storable
from lspc.store.versions import format_version, is_used

PLANS_KEPT = 10
#: The settings that a solve may have had in place of the grid's, with their defaults.
_OVERRIDES = {name: s.default for name, s in SETTINGS.items() if s.may_be_overridden}
_FIGURES = [field.name for field in fields(Plan) if field.name not in ("grid", *TABLES)]


def digest_of(grid: Grid) -> str:
    """A hash of all that a plan depends on.

    Later columns count only if they are used, so that a plan of an older release still matches.
    A grid of version 3 matches none of theirs, as they did not solve that problem.
    """
    settings = grid.settings()
    named = settings.items() if format_version(grid) > 2 else settings.values()
    digest = sha256(repr(list(named)).encode())
    for name, table in GRID_TABLES.items():
        for column in table.columns:
            cells = getattr(grid, name)[column.name]
            if column.is_remark or (column.since > 1 and not is_used(grid, name, column)):
                continue
            if column.since > 1:
                digest.update((f"{name}." * (column.since > 2) + column.name).encode())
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
    """The latest plan for this very grid, or else for this grid under other settings."""
    own = {name: getattr(grid, name) for name in _OVERRIDES}
    found = transaction.run("read_plan", digest=digest_of(grid), own=own, defaults=_OVERRIDES)
    if not found:
        return None
    figures, tables = found[0]["figures"], json.loads(found[0]["tables"])
    settings = {name: figures.get(name, default) for name, default in _OVERRIDES.items()}
    return Plan(
        grid=grid if settings == own else grid.replace(**settings),
        **{name: figures[name] for name in _FIGURES if name in figures},
        **{name: _decoded(tables[name]) for name in TABLES if name in tables},
    )


def last_build(transaction: Transaction, grid: Grid) -> pd.DataFrame | None:
    """Of the latest plan that was found, for whatever content: the rows that this grid offers."""
    rows = transaction.run("last_build")
    build = pd.DataFrame([dict(row) for row in rows], columns=["id", "circuits", "stage"])
    return still_offered(grid, build) if len(build) else None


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
