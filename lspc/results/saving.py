"""A plan and its grid as JSON, which keeps every digit and type, for the graph and for folders."""

import gzip
import json
import zlib
from dataclasses import fields
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lspc import schema
from lspc.errors import InputError
from lspc.grid import Grid
from lspc.grid.model import assumptions
from lspc.results.plan import TABLES, Plan

#: In a plan's folder, beside its tables.
RECORD = "plan.json.gz"
_FIGURES = [field.name for field in fields(Plan) if field.name not in ("grid", *TABLES)]


def figures_of(plan: Plan) -> dict[str, Any]:
    """As plain values. One that is not finite is None."""
    return {name: _plain(getattr(plan, name)) for name in _FIGURES}


def tables_of(plan: Plan) -> dict[str, Any]:
    return {name: _encoded(getattr(plan, name)) for name in TABLES}


def plan_from(grid: Grid, figures: dict[str, Any], tables: dict[str, Any]) -> Plan:
    """It passes over what it does not know, and leaves empty what an earlier release lacked."""
    return Plan(
        grid=grid,
        **{name: figures[name] for name in _FIGURES if name in figures},
        **{name: decoded(tables[name]) for name in TABLES if name in tables},
    )


def content_of(grid: Grid) -> dict[str, Any]:
    tables = {name: getattr(grid, name) for name in (*schema.TABLES, *schema.SERIES)}
    return {
        "settings": grid.settings() | {"name": grid.name, "notes": assumptions(grid)},
        "tables": {name: _encoded(table) for name, table in tables.items() if len(table)},
    }


def grid_from(content: dict[str, Any]) -> Grid:
    tables = {name: decoded(columns) for name, columns in content["tables"].items()}
    return Grid(**tables, **content["settings"])


def packed(content: dict[str, Any]) -> bytes:
    return gzip.compress(json.dumps(content).encode(), compresslevel=1, mtime=0)


def unpacked(data: bytes) -> Any:
    return json.loads(gzip.decompress(data))


def record_of(plan: Plan) -> bytes:
    parts = {"figures": figures_of(plan), "tables": tables_of(plan), "grid": content_of(plan.grid)}
    return packed(parts)


def recorded(folder: Path) -> Plan | None:
    """The plan that was written to a folder, unless an earlier release wrote it."""
    if not (path := folder / RECORD).is_file():
        return None
    try:
        parts = unpacked(path.read_bytes())
        return plan_from(grid_from(parts["grid"]), parts["figures"], parts["tables"])
    except (gzip.BadGzipFile, zlib.error, EOFError, ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"{path}: is damaged, or from a later lspc. Delete it to use build.csv alone"
        ) from error


def decoded(columns: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame({name: pd.Series(c, dtype=dtype) for name, (dtype, c) in columns.items()})


def _encoded(table: pd.DataFrame) -> dict[str, Any]:
    return {
        name: [str(cells.dtype) if cells.dtype.kind in "biuf" else "object", cells.tolist()]
        for name, cells in table.items()
    }


def _plain(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not isfinite(value) else value
