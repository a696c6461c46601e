"""Transmission expansion planning with the tightest provable big-M, kept in Neo4j.

Each name is imported on first use, so that ``lspc --help`` does not wait for a solver to load.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lspc.errors import DatabaseError, Finding, InputError, LspcError, SolverError

if TYPE_CHECKING:
    from lspc.bounds import Bounds, compute_bounds
    from lspc.grid import Grid
    from lspc.ingest import read_grid
    from lspc.planning import Plan, check, compare, solve, suggest
    from lspc.report import plot, write_report
    from lspc.service import connect

__all__ = [
    "Bounds",
    "DatabaseError",
    "Finding",
    "Grid",
    "InputError",
    "LspcError",
    "Plan",
    "SolverError",
    "check",
    "compare",
    "compute_bounds",
    "connect",
    "plot",
    "read_grid",
    "solve",
    "suggest",
    "write_report",
]

_HOMES = {
    "Bounds": "bounds",
    "Grid": "grid",
    "Plan": "planning",
    "check": "planning",
    "compare": "planning",
    "compute_bounds": "bounds",
    "connect": "service",
    "plot": "report",
    "read_grid": "ingest",
    "solve": "planning",
    "suggest": "planning",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lspc' has no attribute {name!r}")
    return getattr(import_module(f"lspc.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
