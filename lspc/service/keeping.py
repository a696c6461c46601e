"""Solve a stored grid and keep the plan, and find a plan again by what a user calls it."""

import logging
from collections.abc import Mapping
from contextlib import closing, suppress
from typing import Any

import pandas as pd

from lspc import queries
from lspc.errors import InputError, listed
from lspc.grid import Grid
from lspc.results.folders import Saved
from lspc.results.plan import Plan
from lspc.schema import SETTINGS
from lspc.service.asking import as_table
from lspc.service.freshness import Fresh
from lspc.store import loading, plans
from lspc.store.connection import Connection, Transaction
from lspc.store.snapshot import is_unchanged, lock, read
from lspc.store.tables import assemble

log = logging.getLogger(__name__)


def solve(
    connection: Connection, name: str, fresh: Fresh, keep_as: str | None, options: Mapping[str, Any]
) -> Plan:
    """A name is refused before the work. If it is taken meanwhile, the plan goes without."""
    from lspc import planning

    grid, options = fresh.bounds.grid, dict(options)
    if keep_as is not None:
        if (options.get("sample") or len(grid.points)) < len(grid.points):
            raise InputError("the plan for a sample is not stored, so it takes no name")
        connection.transact(name, lambda tx: plans.require_free(tx, keep_as))
    if options.get("start") is None:
        start = connection.transact(name, lambda tx: plans.last_build(tx, grid, fresh.digest))
        options["start"] = start
    plan = planning.solve(grid, fresh.bounds, **options)
    if len(plan.grid.points) < len(grid.points):
        log.info("The plan for a sample is not stored")
        return plan

    def save(transaction: Transaction) -> tuple[bool, str | None]:
        header = lock(transaction)
        is_named = keep_as and plan.verified and not plans.is_taken(transaction, keep_as)
        plans.save(transaction, plan, grid, fresh.digest, kept_as := keep_as if is_named else None)
        return header.get("digest") == fresh.digest and is_unchanged(transaction), kept_as

    connection.create_indexes()
    is_current, kept_as = connection.transact(name, save)
    if not is_current:
        log.warning("grid %r changed during the solve: the plan is for the grid as it was", name)
    if kept_as != keep_as:
        why = "another plan took it meanwhile" if plan.verified else "there is no plan"
        log.warning("the result is stored without the name %r, since %s", keep_as, why)
    return plan


def latest(connection: Connection, name: str) -> Plan | None:
    def find(transaction: Transaction) -> tuple[Grid, Plan | None]:
        grid = assemble(read(lock(transaction))).grid
        return grid, plans.latest(transaction, grid)

    grid, plan = connection.transact(name, find)
    if plan and plan.grid is not grid:
        own = {key: getattr(plan.grid, key) for key in SETTINGS}
        others = ", ".join(f"{k} {value}" for k, value in own.items() if value != getattr(grid, k))
        log.warning("the plan of grid %r is not for its own settings, but for %s", name, others)
    return plan


def saved(connection: Connection, name: str, which: str | int) -> Saved:
    """Even of a grid that is now invalid."""

    def find(transaction: Transaction) -> Saved:
        header, present = lock(transaction), None
        with suppress(InputError):
            present = assemble(read(header)).grid
        return plans.saved(transaction, which, present)

    return connection.transact(name, find)


def listing(connection: Connection, name: str) -> pd.DataFrame:
    cypher = queries.text("list_plans")
    return as_table(*connection.transact(name, lambda tx: tx.ask(cypher, {"grid": name})))


def find(connection: Connection, reference: str, grid: str | None) -> Saved:
    """``GRID:PLAN``, a plan of ``grid`` or the only one of that name, or a grid for its latest."""
    grids, (head, _, tail) = loading.names(connection), reference.rpartition(":")
    if head in grids and reference not in grids:
        return saved(connection, head, tail)
    if grid is not None and reference.isdecimal():
        return saved(connection, grid, reference)
    among = grids if grid is None else [grid]
    owners = [n for n in among if connection.transact(n, lambda tx: plans.is_taken(tx, reference))]
    if len(owners) > 1:
        choices = listed([repr(f"{owner}:{reference}") for owner in owners])
        raise InputError(f"several grids have a plan named {reference!r}: give one of {choices}")
    if owners or (grid is not None and reference not in grids):
        return saved(connection, (owners or among)[0], reference)
    if reference not in grids:
        raise InputError(
            f"{reference!r} is no folder, stored plan or grid. 'lspc plans list' shows the plans"
        )
    if not (plan := latest(connection, reference)):
        raise InputError(f"grid {reference!r} has no plan for it as it stands")
    return Saved.of(plan)


def find_all(references: list[str], grid: str | None) -> dict[str, Saved]:
    """In the database that the environment names."""
    with closing(Connection(None, None, None)) as connection:
        return {each: find(connection, each, grid) for each in references}
