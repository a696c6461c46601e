"""Plans in the graph. Each keeps a digest of the grid that it was solved for.

That grid's content is on a ``Problem`` node, which its plans share. So they outlast any change.
"""

import json
from typing import Any

import pandas as pd

from lspc.errors import InputError, listed
from lspc.grid import Grid
from lspc.grid.digest import digest_of
from lspc.results import saving
from lspc.results.folders import Saved
from lspc.results.given import still_offered
from lspc.results.plan import Plan
from lspc.schema import SETTINGS
from lspc.store.connection import Transaction
from lspc.store.kinds import rows_of, storable

#: Of those that have no name.
PLANS_KEPT = 10
#: The settings that a solve may have had in place of the grid's, with their defaults.
_OVERRIDES = {name: s.default for name, s in SETTINGS.items() if s.may_be_overridden}
#: The label of each row of these tables of a plan.
_RESULTS = {
    "buses": "BusResult",
    "zones": "ZoneResult",
    "corridors": "CorridorResult",
    "links": "LinkResult",
}


def save(transaction: Transaction, plan: Plan, solved: Grid, digest: str, name: str | None) -> None:
    """Store a plan for the grid as it was ``solved``, and forget all but the latest few."""
    settings = {key: getattr(plan.grid, key) for key in _OVERRIDES}
    if not transaction.run("find_problem", digest=digest):
        content = saving.packed(saving.content_of(solved))
        transaction.run("save_problem", digest=digest, content=content)
    tables = saving.tables_of(plan)
    [(number,)] = transaction.run(
        "save_plan",
        figures=saving.figures_of(plan) | settings | {"digest": digest, "kept_as": name},
        build=rows_of(storable(plan.build.assign(position=range(len(plan.build))))),
        tables=json.dumps(tables),
    )
    _unfold(transaction, number, tables)
    unnamed = [row["number"] for row in transaction.run("plans") if row["name"] is None]
    transaction.run("drop_plans", numbers=unnamed[:-PLANS_KEPT])


def unfold_older(transaction: Transaction) -> None:
    """Give their result nodes to the plans that an earlier release stored."""
    for number, tables in transaction.run("folded_plans"):
        _unfold(transaction, number, json.loads(tables))


def require_free(transaction: Transaction, name: str) -> None:
    if not isinstance(name, str) or not name.strip() or name.isdecimal() or ":" in name:
        raise InputError(
            f"{name!r} cannot name a plan: give some text that is no number, without ':'"
        )
    if is_taken(transaction, name):
        raise InputError(
            f"grid {transaction.grid!r} already has a plan named {name!r}. "
            "Give another name, or drop that one with 'lspc plans drop'"
        )


def is_taken(transaction: Transaction, name: str) -> bool:
    return any(row["name"] == name for row in transaction.run("plans"))


def number_of(transaction: Transaction, which: str | int) -> int:
    """Of the plan with this name or number."""
    rows = transaction.run("plans")
    for row in rows:
        if str(which) in (row["name"], str(row["number"])):
            return int(row["number"])
    known = listed([repr(row["name"] or row["number"]) for row in rows]) if rows else "none"
    raise InputError(f"grid {transaction.grid!r} has no plan {which!r}. It has {known}")


def latest(transaction: Transaction, grid: Grid) -> Plan | None:
    """The latest plan for this very grid, or else for this grid under other settings."""
    own = {name: getattr(grid, name) for name in _OVERRIDES}
    found = transaction.run("latest_plan", digest=digest_of(grid), own=own, defaults=_OVERRIDES)
    return _plan(grid, *_read(transaction, found[0]["number"])) if found else None


def saved(transaction: Transaction, which: str | int, present: Grid | None) -> Saved:
    """An earlier release kept no content, so its plan has a grid only if that is the present."""
    figures, tables = _read(transaction, number_of(transaction, which))
    if present and digest_of(present) == figures["digest"]:
        return Saved.of(_plan(present, figures, tables))
    if found := transaction.run("read_problem", digest=figures["digest"]):
        grid = saving.grid_from(saving.unpacked(found[0]["content"]))
        return Saved.of(_plan(grid, figures, tables))
    if not figures["verified"]:
        raise InputError(f"{which!r} holds no plan: {figures['message']}")
    return Saved(saving.decoded(tables["build"]))


def last_build(transaction: Transaction, grid: Grid, digest: str) -> pd.DataFrame | None:
    """Of the latest plan for this content, or else for any: the rows that this grid offers."""
    rows = transaction.run("last_build", digest=digest)
    build = pd.DataFrame([dict(row) for row in rows], columns=["id", "circuits", "stage"])
    return still_offered(grid, build) if len(build) else None


def _read(transaction: Transaction, number: int) -> tuple[dict[str, Any], dict[str, Any]]:
    [(figures, tables)] = transaction.run("read_plan", number=number)
    return figures, json.loads(tables)


def _plan(grid: Grid, figures: dict[str, Any], tables: dict[str, Any]) -> Plan:
    settings = {name: figures.get(name, default) for name, default in _OVERRIDES.items()}
    is_own = all(getattr(grid, name) == value for name, value in settings.items())
    return saving.plan_from(grid if is_own else grid.replace(**settings), figures, tables)


def _unfold(transaction: Transaction, number: int, tables: dict[str, Any]) -> None:
    for name, label in _RESULTS.items():
        rows = rows_of(storable(saving.decoded(tables.get(name, {}))))
        transaction.run_each("save_results", rows, number=number, label=label)
