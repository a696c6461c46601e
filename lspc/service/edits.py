"""Edits to the candidates of a stored grid. Each acts on CANDIDATEs, projects and new buses alone.

They work on the graph as it is, not on a `Grid`, so that they can also mend an invalid one.
The refresh that follows in the same transaction checks the outcome.
"""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError, listed
from lspc.grid import Grid, Network
from lspc.grid.intake import Intake
from lspc.grid.intake.frames import table_of
from lspc.grid.places import place
from lspc.ingest.draft import Options
from lspc.ingest.reading import Register, read_register
from lspc.schema import TABLES, Need
from lspc.service import registers
from lspc.store import writing
from lspc.store.kinds import (
    BOUND,
    BUS,
    CANDIDATE,
    EXISTING,
    KINDS_OF,
    PROJECT,
    SERIES,
    physics,
    rows_of,
    storable,
)
from lspc.store.snapshot import Snapshot
from lspc.store.tables import assemble, elements_of

log = logging.getLogger(__name__)

_VALUES = [*CANDIDATE.inputs, *CANDIDATE.texts, *CANDIDATE.remarks]
_PROPERTIES = [*CANDIDATE.ids, *_VALUES]
_PHYSICS = physics(TABLES["corridors"])
_INTACT_PHYSICS = [name for name, column in _PHYSICS.items() if Need.RULE not in column.needs]
_Row = dict[str, Any]


@dataclass(frozen=True)
class Given:
    """A path or a table of corridors, a table of new buses or None, and how to read them."""

    corridors: Any
    buses: Any
    options: Options


def add(snapshot: Snapshot, given: Given) -> None:
    """Create a CANDIDATE for each row, and the new buses."""
    _, register = _given(snapshot, given)
    table = register.corridors
    taken = table["id"].isin(snapshot.elements[CANDIDATE]["id"]) & (table["id"] != "")
    findings = _findings(table, taken, "id", "is already a candidate: update it instead")
    findings += _findings(table, table["existing"] > 0, "existing", "is not 0, as a candidate's is")
    if findings:
        raise InputError(findings)
    rows, keys = _rows(table), _PROPERTIES[1:]
    stored = {_key(row, keys): row["id"] for row in rows_of(snapshot.elements[CANDIDATE])}
    if twins := [
        stored[key] for row in rows if not row["id"] and (key := _key(row, keys)) in stored
    ]:
        log.warning(
            "some rows have no id and equal stored candidates (%s), so each is now offered twice. "
            "Unless that is meant, remove the new ones; sync adds nothing twice",
            listed(twins),
        )
    _create(snapshot, rows, register.buses)
    registers.keep_own_columns(snapshot, register.own, [row["id"] for row in rows])
    registers.keep_projects(snapshot, register.projects)


def update(snapshot: Snapshot, candidate: str, changes: Mapping[str, Any]) -> None:
    """Set properties of a CANDIDATE. None removes one."""
    if not changes or changes.keys() - set(_VALUES):
        raise InputError(f"give one or more of {', '.join(_VALUES)} to change")
    stored = _candidates(snapshot, [candidate])
    plain = {key: v.item() if hasattr(v, "item") else v for key, v in changes.items()}
    numbers = {key: v for key, v in plain.items() if key not in CANDIDATE.texts}
    if odd := [key for key, v in numbers.items() if not isinstance(v, int | float | None)]:
        raise InputError(Finding("is not a number", CANDIDATE.name, candidate, odd[0]))
    # An integer may be beyond what Neo4j can hold. As a float, the checks get to refuse it.
    plain |= {key: float(v) for key, v in numbers.items() if v and abs(v) >= 2**63}
    wanted = pd.DataFrame([plain] * len(stored), dtype=object)
    writing.update(snapshot.header.transaction, CANDIDATE, stored, wanted, stamped=False)
    registers.keep_projects(snapshot)


def remove(snapshot: Snapshot, ids: Iterable[str], buses: Iterable[str]) -> None:
    """Delete CANDIDATEs, and new buses with the candidates that reach them."""
    transaction, stored = snapshot.header.transaction, snapshot.elements[BUS]
    writing.delete(transaction, CANDIDATE, _candidates(snapshot, list(ids))["element"])
    for bus in buses:
        found = stored["element"][stored["id"].map(str) == bus]
        if found.empty:
            raise InputError(f"the grid has no bus {bus!r}")
        for line in transaction.run("neighbourhood", bus=bus):
            if line["kind"] != CANDIDATE.name:
                raise InputError(
                    f"bus {bus!r} is not new: {line['kind']} {line['id']!r} reaches it"
                )
        writing.delete(transaction, BUS, found)
    registers.keep_projects(snapshot)


def sync(snapshot: Snapshot, given: Given) -> None:
    """Make the CANDIDATEs those of the table. Buses are added, and never removed."""
    base, register = _given(snapshot, given)
    _check_existing(base, table := register.corridors)
    is_offered = ((table["max_new"] > 0) | (table["existing"] == 0)).to_numpy()
    table = table[is_offered]
    # Beside existing circuits, last_stage is theirs.
    rows = _rows(table.assign(last_stage=table["last_stage"].mask(table["existing"] > 0, "")))
    stored = snapshot.elements[CANDIDATE]
    matches = _matches(rows_of(stored), rows)
    transaction, kept = snapshot.header.transaction, stored.loc[list(matches.values())]
    writing.delete(transaction, CANDIDATE, stored["element"].drop(kept.index))
    wanted = pd.DataFrame([rows[n] for n in matches], columns=_VALUES, dtype=object)
    writing.update(transaction, CANDIDATE, kept, wanted, stamped=False)
    snapshot.elements[CANDIDATE] = kept
    unmatched = [n for n in range(len(rows)) if n not in matches]
    taken = {*kept["id"], *(row["id"] for row in rows)}
    _name_after_lines(base, [rows[n] for n in unmatched if table["existing"].iloc[n]], taken)
    _create(snapshot, [rows[n] for n in unmatched], register.buses)
    for row, id in zip(matches, kept["id"], strict=True):
        rows[row]["id"] = id
    registers.keep_own_columns(snapshot, register.own[is_offered], [row["id"] for row in rows])
    registers.keep_projects(snapshot, register.projects, only_given=True)


def warn_of_stranded_buses(grid: Grid) -> None:
    network = Network(grid)
    reached = {*network.tail[network.in_g], *network.head[network.in_g]}
    reached |= {
        *network.positions(grid.links["from_bus"]),
        *network.positions(grid.links["to_bus"]),
    }
    loaded = grid.buses["bus"][grid.buses["demand_mw"] > 0].drop(list(reached), errors="ignore")
    for bus in loaded[~loaded.isin(grid.generators["bus"])]:
        log.warning("bus %r has demand, but no line or candidate reaches it", bus)


def _given(snapshot: Snapshot, given: Given) -> tuple[Grid, Register]:
    """The grid without its candidates and what may name them, and the checked ones given."""
    lists = *KINDS_OF["outages"], *KINDS_OF["interfaces"], SERIES["rating_factors"]
    bare = {kind: snapshot.elements[kind][:0] for kind in (CANDIDATE, PROJECT, BOUND, *lists)}
    base = assemble(replace(snapshot, elements=snapshot.elements | bare)).grid
    known, intake = base, Intake({"buses": base.buses}, base.settings())
    if given.buses is not None:
        intake.add("buses", table_of("buses", given.buses, intake, given.options.columns))
        if intake.findings:
            raise intake.refusal()
        known = base.replace(buses=intake.tables["buses"].reset_index(drop=True))
    for note in intake.notes:
        log.warning("%s", note)
    register = read_register(given.corridors, known, given.options)
    buses = [table for table in (known.buses[len(base.buses) :], register.buses) if len(table)]
    return base, register._replace(buses=pd.concat(buses or [register.buses]))


def _check_existing(base: Grid, table: pd.DataFrame) -> None:
    """A whole table of corridors may be synced, as long as its existing lines are those stored."""
    keys = ["from_bus", "to_bus", "existing"]
    stored = storable(base.corridors[[*keys, *_INTACT_PHYSICS]]).to_numpy().tolist()
    # Where a row also has new circuits, its physics are taken to be theirs.
    known = {tuple(row[:length]) for row in stored for length in (len(keys), None)}
    rows = storable(table[[*keys, *_INTACT_PHYSICS]]).to_numpy().tolist()
    lengths = [len(keys) if more else None for more in table["max_new"]]
    unknown = [tuple(row[:n]) not in known for row, n in zip(rows, lengths, strict=True)]
    message = "does not match a stored line. Load the grid with --replace to change existing lines"
    if findings := _findings(
        table, (table["existing"] > 0) & np.array(unknown, bool), "existing", message
    ):
        raise InputError(findings)


def _matches(stored: list[_Row], rows: list[_Row]) -> dict[int, int]:
    """For each row that has one, its stored candidate.

    A row without an id takes one between the same buses, an equal one first, so that syncing the
    same file again changes nothing.
    """
    named = {row["id"] for row in rows}
    matches: dict[int, int] = {}
    for keys in (CANDIDATE.ids, _PROPERTIES[1:], CANDIDATE.ends):
        by_id, claimed = "id" in keys, set(matches.values())
        free: dict[str, list[int]] = {}
        for number, row in enumerate(stored):
            usable = type(row["id"]) is str and row["id"] and (by_id or row["id"] not in named)
            if usable and number not in claimed:
                free.setdefault(_key(row, keys), []).append(number)
        for number, row in enumerate(rows):
            found = free.get(_key(row, keys))
            if found and number not in matches and bool(row["id"]) == by_id:
                matches[number] = found.pop(0)
    return matches


def _name_after_lines(base: Grid, rows: list[_Row], taken: set[str]) -> None:
    """Give rows that have no id that of their existing line, which makes the two one corridor."""
    keys = [*CANDIDATE.ends, *_PHYSICS]
    free: dict[str, list[str]] = {}
    for line in _rows(base.corridors[~base.corridors["id"].isin(taken)]) if rows else ():
        free.setdefault(_key(line, keys), []).append(line["id"])
    for row in rows:
        if not row["id"] and (found := free.get(_key(row, keys))):
            row["id"] = found.pop(0)


def _key(row: _Row, keys: Iterable[str]) -> str:
    return repr([float(row[key]) if type(row[key]) is int else row[key] for key in keys])


def _create(snapshot: Snapshot, rows: list[_Row], new_buses: pd.DataFrame) -> None:
    transaction, elements = snapshot.header.transaction, snapshot.elements
    addresses = dict(zip(elements[BUS]["id"], elements[BUS]["element"], strict=True))
    if len(new_buses):
        added = Grid(new_buses, None, None)
        table = elements_of(added, Network(added))[BUS]
        table["position"] = _next_positions(len(table), elements[BUS])
        created = writing.create(transaction, BUS, table, {}, stamped=False)
        addresses |= dict(zip(table["id"], created, strict=True))
    taken = {*map(str, elements[CANDIDATE]["id"]), *elements[EXISTING]["id"]}
    taken |= {row["id"] for row in rows}
    for row in rows:
        row["id"] = row["id"] or _free_id(f"{row['from_bus']}-{row['to_bus']}", taken)
    table = pd.DataFrame(rows, columns=_PROPERTIES, dtype=object)
    table["position"] = _next_positions(len(rows), elements[CANDIDATE], elements[EXISTING])
    writing.create(transaction, CANDIDATE, table, addresses, stamped=False)


def _free_id(stem: str, taken: set[str]) -> str:
    names = (stem if number == 1 else f"{stem}#{number}" for number in count(1))
    name = next(name for name in names if name not in taken)
    taken.add(name)
    return name


def _next_positions(how_many: int, *tables: pd.DataFrame) -> range:
    places = [place for table in tables for place in table["position"] if type(place) is int]
    first = max(places, default=-1) + 1
    return range(first, first + how_many)


def _candidates(snapshot: Snapshot, ids: list[str]) -> pd.DataFrame:
    stored = snapshot.elements[CANDIDATE]
    names = stored["id"].map(str)
    if missing := sorted(set(ids) - set(names)):
        raise InputError([Finding("is not one of the candidates", value=name) for name in missing])
    return stored[names.isin(ids)]


def _rows(table: pd.DataFrame) -> list[_Row]:
    return rows_of(storable(table[_PROPERTIES]))


def _findings(table: pd.DataFrame, marked: pd.Series, column: str, message: str) -> list[Finding]:
    rows = table[marked.to_numpy()]
    cells = enumerate(rows[column].tolist())
    return [Finding(message, *place(rows, position), column, value) for position, value in cells]
