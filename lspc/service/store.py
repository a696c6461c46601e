"""`connect`, and the `Store` that it gives."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from lspc.errors import InputError
from lspc.ingest import write_grid
from lspc.ingest.draft import Options
from lspc.service import asking, edits, freshness, keeping
from lspc.service.freshness import Request
from lspc.store import history, loading, plans
from lspc.store.connection import Connection, Transaction
from lspc.store.history import Change, no_change
from lspc.store.salvage import salvaged
from lspc.store.shortcut import Shortcut
from lspc.store.snapshot import Snapshot, lock, lock_remains, read
from lspc.store.tables import assemble

if TYPE_CHECKING:
    from lspc.bounds import Bounds, PairBound
    from lspc.grid import Grid
    from lspc.planning import Comparison, Plan

log = logging.getLogger(__name__)


def connect(uri_or_driver: Any = None, *, auth: Any = None, database: str | None = None) -> Store:
    """Open the store of grids. Use it in a ``with`` block, or close it.

    Give an address such as ``neo4j+s://HOST`` with ``auth=(username, password)``, or an open
    ``neo4j.Driver`` or ``py2neo.Graph``, which stays yours to close. With none it is the server
    that NEO4J_URI names, or else the local one, started on demand. Raises `DatabaseError` if that
    cannot be reached or refuses the login. docs/service.md has examples.
    """
    if type(uri_or_driver).__module__.startswith("py2neo"):
        graph = getattr(uri_or_driver, "graph", uri_or_driver)
        profile = graph.service.profile
        if profile.protocol != "bolt":
            raise InputError("open the py2neo Graph with a bolt:// or neo4j:// address")
        scheme = "neo4j" if profile.routing else "bolt"
        scheme += ("+s" if profile.verify else "+ssc") if profile.secure else ""
        return Store(Connection(f"{scheme}://{profile.address}", profile.auth, graph.name))
    return Store(Connection(uri_or_driver, auth, database))


class Store:
    """The grids in one Neo4j database. Made by `connect`.

    Each change is one transaction, and no method gives a stale bound. Each raises `DatabaseError`
    for trouble with Neo4j, and `InputError` for a grid that is not stored or that an edit in Cypher
    has made invalid. A ``method`` becomes the grid's stored method, and None means that one.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection, self._shortcut = connection, Shortcut(connection)
        #: For each grid, the warnings that it had when it was last read. Only new ones are logged.
        self._warnings: dict[str, list[str]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the connection. The local server keeps running."""
        self._connection.close()

    def load(self, grid: Grid, name: str | None = None, *, replace: bool = False) -> str:
        """Store a grid, by default under its own name, and give the name.

        A name that is in use is refused without ``replace``. Bounds are computed on first use.
        """
        return self._load(grid, name, replace=replace, reuse=False)

    def ensure(self, grid: Grid, name: str | None = None, *, replace: bool = False) -> str:
        """`load`, except that a stored grid which equals this one is kept, with its bounds."""
        return self._load(grid, name, replace=replace, reuse=True)

    def copy(self, name: str, new_name: str, *, replace: bool = False) -> None:
        """Start a variant: the grid as it stands, without its plans and history."""
        _require_name(new_name)
        self._connection.transact(new_name, lambda tx: loading.copy(tx, name, replace=replace))

    def drop(self, name: str) -> None:
        """Delete a grid with its plans and history."""
        self._connection.transact(name, loading.drop)

    def grids(self) -> pd.DataFrame:
        """The stored grids, and whether Cypher's check finds their ``bounds`` fresh or stale."""
        columns = ["name", "buses", "candidates", "method", "revision", "bounds"]
        return pd.DataFrame(loading.listing(self._connection, self._shortcut), columns=columns)

    def grid(self, name: str) -> Grid:
        """The grid as it now stands, with every edit."""
        snapshot = self._connection.transact(name, lambda tx: read(lock(tx)))
        grid = assemble(snapshot).grid
        self._warn(name, snapshot.warnings(grid))
        return grid

    def export(self, name: str, path: str | PathLike[str]) -> None:
        """`lspc.ingest.write_grid`, even of an invalid grid: its faults are logged and kept."""
        snapshot = self._connection.transact(name, lambda tx: read(lock_remains(tx)))
        try:
            grid = assemble(snapshot).grid
        except InputError as error:
            log.warning("grid %r is invalid, and is written as it stands. %s", name, error)
            grid = salvaged(snapshot)
        else:
            self._warn(name, snapshot.warnings(grid))
        write_grid(grid, path)

    def refresh(
        self, name: str, method: str | None = None, *, any_pair: bool | None = None
    ) -> Change:
        """Bring a grid's stored bounds up to date, and say what had changed.

        With ``any_pair`` the grid keeps labels from then on, by which Cypher alone gives the bound
        of any two buses. False removes them.
        """
        if any_pair:
            self._connection.create_indexes()
        known = self._shortcut.attempt(name, lambda tx: tx.run("summary"))
        if not known or method not in (None, known[0]["method"]) or any_pair is not None:
            return self._fresh(name, Request(method, any_pair=any_pair)).change
        self._warn(name, known[0]["warnings"])
        return no_change(name, known[0]["revision"])

    def bounds(self, name: str, method: str | None = None) -> Bounds:
        """The grid's bounds, refreshed if need be. Their ``grid`` is the one they belong to."""
        return self._fresh(name, Request(method)).bounds

    def between(self, name: str, a: str, b: str, method: str | None = None) -> PairBound:
        """The bound of two buses. It is kept as a BOUND, and refreshed with the others."""
        pair = self._fresh(name, Request(method, (str(a), str(b)))).pair
        assert pair is not None
        return pair

    def solve(
        self, name: str, *, method: str | None = None, keep_as: str | None = None, **options: Any
    ) -> Plan:
        """`lspc.solve` on the stored grid and its stored bounds.

        Without a ``start``, it starts from what is still on offer of the grid's last plan. The plan
        is stored too, unless it is for a ``sample``. One with the name ``keep_as`` stays until it
        is dropped, whatever becomes of the grid.
        """
        fresh = self._fresh(name, Request(method))
        return keeping.solve(self._connection, name, fresh, keep_as, options)

    def plan(self, name: str, which: str | int | None = None) -> Plan | None:
        """The plan with this name or number, with the grid that it was solved for.

        By default it is the latest for the grid as it stands, or None. If each was solved with
        other settings than the grid's, such as another ``sigma``, it is the latest of those, with a
        warning. Its ``grid`` has those settings.
        """
        if which is None:
            return keeping.latest(self._connection, name)
        if plan := keeping.saved(self._connection, name, which).plan:
            return plan
        raise InputError(
            f"an earlier release stored the plan {which!r} without its grid, which has changed "
            "since. Load that grid again, or compare the plan with others"
        )

    def plans(self, name: str) -> pd.DataFrame:
        """The grid's stored plans, and whether each ``matches_grid`` as it stands."""
        asking.refresh_if_valid(self, name)
        return keeping.listing(self._connection, name)

    def drop_plan(self, name: str, which: str | int) -> None:
        """Delete the plan with this name or number."""

        def drop(transaction: Transaction) -> None:
            lock(transaction)
            transaction.run("drop_plans", numbers=[plans.number_of(transaction, which)])

        self._connection.transact(name, drop)

    def compare(
        self,
        *which: str | int,
        grid: str | None = None,
        cases: Mapping[str, Grid] | None = None,
        **options: Any,
    ) -> Comparison:
        """`lspc.compare` of stored plans.

        Each is ``GRID:PLAN`` by its name or number, or the name of a plan or a grid alone. A plan
        alone is looked for in ``grid``, or else in all.
        """
        from lspc.planning import compare

        found = {str(each): keeping.find(self._connection, str(each), grid) for each in which}
        if grid is not None and not all(each.grid for each in found.values()):
            cases = {grid: self.grid(grid), **(cases or {})}
        return compare(found, cases, **options)

    def add_candidates(
        self,
        name: str,
        corridors: Any,
        *,
        buses: Any = None,
        dry_run: bool = False,
        columns: Mapping[str, str] | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> Change:
        """Add candidates from a file, a DataFrame or a list of dicts, and any new ``buses``.

        They have the columns of a case's tables; ``max_new`` is 1 unless given, and any other
        column is kept as a property. Like each edit, it is checked, happens whole or not at all,
        and leaves the bounds fresh. With ``dry_run`` it says what would change. The other arguments
        are those of `lspc.read_grid`.
        """
        given = edits.Given(corridors, buses, Options(columns or {}, encoding, decimal))
        return self._edit(name, lambda stored: edits.add(stored, given), dry_run)

    def update_candidate(
        self, name: str, id: str, *, dry_run: bool = False, **changes: float | str | None
    ) -> Change:
        """Change a candidate, as in ``cost=40``. An existing line beside it stays as it is."""
        return self._edit(name, lambda stored: edits.update(stored, str(id), changes), dry_run)

    def remove_candidates(
        self, name: str, *ids: str, buses: Iterable[str] = (), dry_run: bool = False
    ) -> Change:
        """Remove candidates, and new ``buses`` with the candidates that reach them."""
        names = [buses] if isinstance(buses, str) else list(map(str, buses))
        return self._edit(name, lambda stored: edits.remove(stored, map(str, ids), names), dry_run)

    def sync_candidates(
        self,
        name: str,
        corridors: Any,
        *,
        buses: Any = None,
        dry_run: bool = False,
        columns: Mapping[str, str] | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> Change:
        """Add, change and remove candidates until they are those given, as to `add_candidates`."""
        given = edits.Given(corridors, buses, Options(columns or {}, encoding, decimal))
        return self._edit(name, lambda stored: edits.sync(stored, given), dry_run)

    def query(
        self,
        query: str,
        parameters: Mapping[str, Any] | None = None,
        *,
        grid: str | None = None,
        write: bool = False,
    ) -> pd.DataFrame:
        """Run a query of the library by name, or Cypher, which may write only with ``write``.

        ``grid`` is passed as ``$grid``, and that grid's bounds are refreshed first. Nodes and
        relationships come back as dicts of their properties, and times as ISO 8601 text.
        """
        values = dict(parameters or {}) | ({} if grid is None else {"grid": grid})
        if query.isidentifier():
            return asking.ask_library(self, self._connection, self._shortcut, query, values)
        own, mine = values.get("grid"), Request(author=history.Author(history.user()))
        if own is not None:
            asking.refresh_if_valid(self, own)
        table = asking.ask_own(self, self._connection, query, values, write)
        if own is not None and write:
            asking.refresh_if_valid(self, own, lambda name: self._fresh(name, mine))
        return table

    def _load(self, grid: Grid, name: str | None, *, replace: bool, reuse: bool) -> str:
        _require_name(name := grid.name if name is None else name)
        self._connection.create_indexes()
        strays = self._connection.transact(
            name, lambda tx: loading.load(tx, grid, replace=replace, reuse=reuse)
        )
        if strays is None:
            log.info("Grid %r is already stored, and unchanged", name)
        else:
            log.info("Loaded grid %r: %s buses", name, f"{len(grid.buses):,}")
        if strays:
            log.warning(
                "what could not be part of %r was cut from it. %s", name, InputError(strays)
            )
        return name

    def _fresh(self, name: str, request: Request) -> freshness.Fresh:
        moment = self._connection.moment()
        fresh = self._connection.transact(
            name, lambda tx: freshness.refresh_or_mark(tx, request), after=moment
        )
        if isinstance(fresh, InputError):
            raise fresh
        self._shortcut.note(name, moment)
        self._warn(name, fresh.warnings)
        return fresh

    def _edit(self, name: str, edit: Callable[[Snapshot], None], dry_run: bool) -> Change:
        def work(transaction: Transaction) -> freshness.Fresh:
            header = lock(transaction)
            author = history.author_of_an_edit(before := read(header))
            edit(before)
            return freshness.refresh_or_fail(read(header), author)

        fresh = self._connection.transact(name, work, commit=not dry_run)
        self._warn(name, fresh.warnings)
        edits.warn_of_stranded_buses(fresh.bounds.grid)
        return fresh.change

    def _warn(self, name: str, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self._warnings.get(name, ()):
                log.warning("grid %r: %s", name, warning)
        self._warnings[name] = warnings


def _require_name(name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise InputError("a grid needs a name")
