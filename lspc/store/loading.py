"""Whole grids: load one, drop one, or list them."""

from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from lspc.bounds.result import METHODS
from lspc.errors import Finding, InputError
from lspc.grid import Grid, Network
from lspc.grid.model import assumptions
from lspc.grid.versions import FORMAT_VERSIONS, format_version
from lspc.schema import SETTINGS
from lspc.store import history, projects, writing
from lspc.store.connection import Connection, Transaction
from lspc.store.kinds import BOUND, BUS, KINDS, PROJECT
from lspc.store.shortcut import Shortcut
from lspc.store.snapshot import Header, is_unchanged, lock, lock_remains, read, table_of
from lspc.store.tables import assemble, elements_of

_NOT_FRESH = {"invalid": "invalid", "pending": "not computed"}
_NEW_HEADER = {
    "format_version": 1,
    "status": "pending",
    "revision": 0,
    "method": "exact",
    "history_limit": history.HISTORY_LIMIT,
}


def load(
    transaction: Transaction, grid: Grid, *, replace: bool, reuse: bool
) -> list[Finding] | None:
    """Store a grid, and give the strays that it shed. With ``reuse`` an equal one stays: None."""
    name = transaction.grid
    created = transaction.run("claim", header=_NEW_HEADER)[0]["created"]
    header = lock(transaction)
    occupied = not created or _has_remains(transaction)
    if reuse and not created:
        with suppress(InputError):
            if (stored := assemble(read(header)).grid) == grid:
                return None
            replace = replace or _only_gains_security(stored, grid)
    if occupied and not replace:
        other = "a different grid" if reuse else "a grid"
        raise InputError(
            f"{other} named {name!r} is already stored. Give --replace to overwrite it "
            "(replace=True in Python), or another name"
        )
    if created:
        transaction.run("drop_records")
    strays = _clear(header) if occupied else []
    _write(header, grid, occupied)
    return strays


def copy(transaction: Transaction, source: str, *, replace: bool) -> None:
    """Load another stored grid, with its options and what users have put on its elements."""
    if source == transaction.grid:
        raise InputError(f"grid {source!r} cannot be copied onto itself")
    original = lock(transaction.on(source))
    load(transaction, assemble(read(original)).grid, replace=replace, reuse=False)
    stamp = ["grid", "id", "seen", "seen_ids"]
    ours = {kind.name: [*stamp, *kind.watched, *kind.others] for kind in KINDS}
    transaction.run("copy_properties", source=source, ours=ours)
    header = lock(transaction)
    header.update(**{key: original.get(key) for key in ("method", "any_pair", "history_limit")})
    history.note_load(header, [f"copied from {source!r}"])


def drop(transaction: Transaction) -> None:
    """Delete a grid with its plans and history, or what a deleted Grid node left behind."""
    lock_remains(transaction)
    transaction.run("drop")
    transaction.run("drop_records")


def names(connection: Connection) -> list[str]:
    return [grid["name"] for grid in connection.transact("", lambda tx: tx.run("names"))]


def listing(connection: Connection, shortcut: Shortcut) -> list[dict[str, Any]]:
    """A few facts on each stored grid."""
    grids = [dict(grid) for grid in connection.transact("", lambda tx: tx.run("grids"))]
    for grid in grids:
        grid["bounds"] = "newer format"
        if grid["format_version"] in FORMAT_VERSIONS:
            known = shortcut.attempt(grid["name"], lambda _: True)
            fresh = known or connection.transact(grid["name"], is_unchanged)
            grid["bounds"] = "fresh" if fresh else _NOT_FRESH.get(str(grid["status"]), "stale")
    return grids


def withdraw_bounds(header: Header, status: str, problems: list[str] | None = None) -> None:
    """Erase the bounds, so that not even a reader who checks nothing can use them."""
    header.transaction.run("erase_bounds")
    header.update(status=status, problems=problems, seen=None, digest=None, bounds_digest=None)


def _only_gains_security(stored: Grid, grid: Grid) -> bool:
    """Whether the grid is the stored one with a rule, or with what only a rule heeds.

    That is emergency ratings where it had none or only the normal ones, and exemptions. It may
    also gain fuels, resistances and named outages, which an earlier release did not read.
    """
    if all(getattr(stored, n)["id"].equals(getattr(grid, n)["id"]) for n in ("corridors", "links")):
        resistance = stored.corridors["resistance_pu"].fillna(grid.corridors["resistance_pu"])
        outages = stored.outages if len(stored.outages) else grid.outages
        stored = stored.replace(
            corridors=stored.corridors.assign(resistance_pu=resistance), outages=outages
        )
    if len(stored.generators) == len(grid.generators) and not stored.generators["fuel"].any():
        stored = stored.replace(generators=stored.generators.assign(fuel=grid.generators["fuel"]))
    lines, given = stored.corridors, grid.corridors
    if len(lines) == len(given):
        emergency = lines["emergency_mw"]
        if emergency.isna().all():
            emergency = given["emergency_mw"]
        lines = lines.assign(emergency_mw=emergency)
        if not stored.has_outages:
            is_filler = emergency.isna() | (emergency == lines["capacity_mw"])
            lines["emergency_mw"] = emergency.mask(is_filler, given["emergency_mw"])
            lines["may_fail"] &= given["may_fail"]
    rule = grid if grid.has_outages else stored
    return (
        stored.replace(
            corridors=lines, security=rule.security, emergency_factor=rule.emergency_factor
        )
        == grid
    )


def _has_remains(transaction: Transaction) -> bool:
    remains = transaction.run("remains")[0]
    if remains["nodes"] and not remains["ours"]:
        raise InputError(
            f"nodes that lspc did not write already have the grid {transaction.grid!r}. "
            "Choose another name"
        )
    return bool(remains["nodes"])


def _clear(header: Header) -> list[Finding]:
    """Remove what would keep a replacement invalid. Other grids' nodes stay."""
    transaction, snapshot = header.transaction, read(header)
    withdraw_bounds(header, "pending")
    if header.get("method") not in list(METHODS):
        header.update(method=_NEW_HEADER["method"])
    pairs = snapshot.elements[BOUND][["element", "id"]].to_numpy()
    writing.delete(transaction, BOUND, (pair for pair, id in pairs if not isinstance(id, str)))
    ties = {stray.tie for stray in snapshot.strays if stray.tie}
    transaction.run_each("delete_relationships", list(ties))
    return [stray.finding() for stray in snapshot.strays]


def _write(header: Header, grid: Grid, occupied: bool) -> None:
    """Elements that stay keep their nodes, and so whatever users have attached to them."""
    transaction, network = header.transaction, Network(grid)
    wanted = elements_of(grid, network)
    stored = read(header).elements if occupied else {kind: table_of(kind, []) for kind in KINDS}
    settings = dict.fromkeys(SETTINGS) | grid.settings()
    history.note_load(
        header, history.replaced(header, settings, stored, wanted) if occupied else []
    )
    buses = writing.converge(transaction, BUS, stored[BUS], wanted.pop(BUS), {}, stamped=True)
    if occupied:
        transaction.run("delete_loose_generators")
        stored = read(header).elements
    addresses = dict(zip(buses["id"], buses["element"], strict=True))
    projects.converge(transaction, stored[PROJECT], wanted.pop(PROJECT), stamped=True)
    for kind, table in wanted.items():
        writing.converge(transaction, kind, stored[kind], table, addresses, stamped=True)
    writing.label_islands(transaction, buses, network)
    header.update(
        **settings,
        format_version=format_version(grid),
        notes=list(grid.notes),
        assumptions=len(assumptions(grid)),
        loaded_at=datetime.now(UTC),
        seen_count=None,
        seen_names=None,
    )
