"""Lock a stored grid, and read it as it is: anyone may have written anything to it in Cypher."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.errors import DatabaseError, Finding, InputError
from lspc.grid import Grid
from lspc.grid.limit_checks import oversights
from lspc.grid.unused import unused
from lspc.grid.versions import FORMAT_VERSIONS
from lspc.store.connection import Transaction
from lspc.store.kinds import BUS, GRID, KINDS, STUDY, Elements, Kind
from lspc.store.slips import slips_in, unlabelled

#: Its place in a row that was read.
_ID = 2
_STRAYS = {
    "bus": "reaches bus {bus!r}, whose grid is {grid}",
    "generator": "is at bus {bus!r} of this grid, but its own grid is {grid}",
    "nowhere": "is not AT exactly one bus of this grid",
}


@dataclass
class Header:
    """A grid's node, locked until the transaction ends."""

    transaction: Transaction
    element: str
    properties: dict[str, Any]

    def get(self, key: str, default: Any = None) -> Any:
        return self.properties.get(key, default)

    def count(self, key: str, default: int) -> int:
        """A whole number, whatever an edit has left there."""
        value = self.get(key)
        return value if type(value) is int and value >= 0 else default

    @property
    def notes(self) -> list[str]:
        """Those that the grid had when it was loaded."""
        notes = self.get("notes", [])
        return list(map(str, notes if isinstance(notes, list) else [notes]))

    def update(self, **values: Any) -> None:
        """Write the values that differ. None removes a property."""
        if changed := {key: value for key, value in values.items() if self.get(key) != value}:
            self.transaction.run("set_nodes", rows=[{"element": self.element, "values": changed}])
            merged = self.properties | changed
            self.properties = {key: value for key, value in merged.items() if value is not None}


class Stray(NamedTuple):
    """An element that is tied to the grid, yet cannot be part of it."""

    kind: str
    element: str
    #: The address of the relationship that ties it. A generator of the grid's own has none.
    tie: str | None
    fault: str
    #: Its properties and its ends.
    row: dict[str, Any]
    bus: Any
    grid: Any

    def finding(self) -> Finding:
        grid, id = "not set" if self.grid is None else repr(self.grid), self.row.get("id")
        message = _STRAYS[self.fault].format(bus=self.bus, grid=grid)
        return Finding(message, self.kind, None if id is None else str(id))


@dataclass(frozen=True)
class Snapshot:
    """A stored grid, unchecked.

    Each table is in the grid's order. Besides an element's properties it has ``element``, its
    address in this transaction, and ``was``, its stamp if it has changed since that was made.
    """

    header: Header
    elements: Elements
    strays: list[Stray]
    #: Properties and nodes that lspc ignores, though they look meant for it.
    slips: list[Finding]

    def warnings(self, grid: Grid) -> list[str]:
        """Its slips, and what its grid has come to leave unused or unlisted since the load."""
        known, notes = self.header.notes, [*unused(grid), *oversights(grid)]
        return [*map(str, self.slips), *(note for note in notes if note not in known)]


def lock(transaction: Transaction) -> Header:
    """Wait for other lspc clients to finish with the grid. Direct edits are not held off."""
    name = transaction.grid
    found = transaction.run("lock")
    if not found:
        if transaction.run("remains")[0]["ours"]:
            raise InputError(
                f"the Grid node of {name!r} was deleted, but its buses remain. "
                "Load it again with --replace, or drop it"
            )
        raise InputError(
            f"no grid named {name!r} is stored. 'lspc grids list' shows those that are"
        )
    header = Header(transaction, *found[0])
    if (version := header.get("format_version")) not in FORMAT_VERSIONS:
        raise DatabaseError(
            f"grid {name!r} has format_version {version!r}, and this lspc knows only those up to "
            f"{FORMAT_VERSIONS[-1]}. Upgrade lspc to use it"
        )
    return header


def lock_remains(transaction: Transaction) -> Header:
    """`lock`, or an empty header for what a deleted Grid node has left behind."""
    try:
        return lock(transaction)
    except InputError:
        if not transaction.run("remains")[0]["ours"]:
            raise
    return Header(transaction, "", {})


def read(header: Header) -> Snapshot:
    transaction = header.transaction
    found = transaction.run(
        "read",
        study=[kind.name for kind in STUDY],
        stamped={kind.name: list(kind.stamped.values()) for kind in KINDS},
        wanted={kind.name: [*kind.watched, *kind.others] for kind in KINDS},
    )
    groups = [(k, keys, rows) for name, keys, rows in found for k in KINDS if k.name == name]
    elements = {
        kind: _joined(kind, [(keys, rows) for of, keys, rows in groups if of is kind])
        for kind in KINDS
    }
    keyed = [(kind, keys, [row[_ID] for row in rows]) for kind, keys, rows in groups]
    slips = slips_in([(GRID, {"id", *header.properties}, []), *keyed]) + unlabelled(transaction)
    return Snapshot(header, elements, [Stray(*stray) for stray in transaction.run("strays")], slips)


def is_unchanged(transaction: Transaction) -> bool:
    """Whether each element still matches its stamp: the check that Cypher alone can make."""
    return any(check["fresh"] for check in transaction.run("fresh"))


def table_of(kind: Kind, rows: list[list[Any]]) -> pd.DataFrame:
    return _joined(kind, [([*kind.watched, *kind.others], rows)])


def _joined(kind: Kind, groups: list[tuple[list[str], list[list[Any]]]]) -> pd.DataFrame:
    """The rows of each group have only those of the kind's properties that are among its keys."""
    first, wanted = ["element", "was", *kind.ids], [*kind.watched, *kind.others]
    last = ["labelled_existing", "labelled_candidate"] if kind is BUS else []
    columns = pd.Index([*first, *wanted, *last])
    cells, start = np.full((sum(len(rows) for _, rows in groups), len(columns)), None), 0
    for keys, rows in groups:
        own = [*first, *(key for key in wanted if key in keys), *last]
        part = pd.DataFrame(rows, columns=own, dtype=object).to_numpy()
        cells[start : (start := start + len(rows)), columns.get_indexer(own)] = part
    table = pd.DataFrame(cells, columns=columns, dtype=object)
    return table.take(in_order(table)).reset_index(drop=True) if "position" in table else table


def in_order(table: pd.DataFrame) -> Ints:
    """Row numbers by position. Rows that have none yet come last, by id."""
    places = [place if type(place) is int else np.inf for place in table["position"].tolist()]
    ids = list(map(str, table["id"].tolist()))
    by_id = np.array(sorted(range(len(ids)), key=ids.__getitem__), dtype=np.int64)
    return by_id[np.argsort(np.array(places)[by_id], kind="stable")]
