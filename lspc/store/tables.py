"""Turn the elements of the graph into a `Grid`, and a `Grid` into elements."""

from dataclasses import dataclass, replace
from math import isfinite
from types import NoneType
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.errors import Finding, InputError
from lspc.grid import Grid, Network, located
from lspc.grid.schema import TABLES
from lspc.store.kinds import (
    BOUND,
    BUS,
    CANDIDATE,
    DC_LINK,
    EXISTING,
    GENERATOR,
    KINDS,
    PHYSICS,
    SETTINGS,
    Elements,
    Kind,
    later_columns,
    storable,
)
from lspc.store.snapshot import Snapshot, in_order

_DEFAULTS = {column.name: column.default for column in TABLES["corridors"]}
# A property whose column has another name.
_COLUMNS = {BUS: {"id": "bus"}, EXISTING: {"circuits": "existing"}}
_LARGEST_EXACT_INTEGER = 2**53


@dataclass(frozen=True)
class Assembled:
    """A stored grid, with the row of ``grid.corridors`` for each EXISTING and CANDIDATE."""

    grid: Grid
    network: Network
    rows: dict[Kind, Ints]


def elements_of(grid: Grid, network: Network) -> Elements:
    """The elements that store a grid. A corridor with no circuits at all is a CANDIDATE."""
    unused = [place for place, used in later_columns(grid).items() if not used]
    buses, units, lines, links = (
        getattr(grid, name).drop(columns=[column for table, column in unused if table == name])
        for name in ("buses", "generators", "corridors", "links")
    )
    lines = lines.assign(weight=network.weight)
    lines = lines.rename(columns={"existing": "circuits"})
    is_candidate = (lines["max_new"] > 0) | (lines["circuits"] == 0)
    buses = buses.rename(columns={"bus": "id"})
    tables = {
        BUS: buses.assign(name=buses["name"].where(buses["name"] != "")),
        GENERATOR: units,
        EXISTING: lines.assign(cost=lines["cost"].mask(is_candidate))[lines["circuits"] > 0],
        CANDIDATE: lines[is_candidate],
        DC_LINK: links,
    }
    elements = {}
    for kind, table in tables.items():
        columns = [*kind.ids, *kind.watched, *kind.remarks, "position"]
        elements[kind] = storable(table.assign(position=table.index).reindex(columns=columns))
    return elements


def assemble(snapshot: Snapshot) -> Assembled:
    """Check a stored grid. `InputError` lists all that is wrong with it, by id."""
    header, findings = snapshot.header, list(snapshot.strays)
    tables = {k: _typed(k, snapshot.elements[k], findings) for k in KINDS if k is not BOUND}
    findings += [
        Finding("is not text", BOUND.name, None, "id", value)
        for value in snapshot.elements[BOUND]["id"]
        if not isinstance(value, str)
    ]
    corridors, rows = _corridors(tables[EXISTING], tables[CANDIDATE])
    notes = header.get("notes", [])
    try:
        grid = Grid(
            tables[BUS],
            tables[GENERATOR],
            corridors,
            tables[DC_LINK],
            name=header.transaction.grid,
            notes=tuple(map(str, notes if isinstance(notes, list) else [notes])),
            **{name: header.get(name) for name in SETTINGS},
        )
    except InputError as error:
        known = {(finding.source, finding.row, finding.column) for finding in findings}
        more = map(_in_terms_of_the_graph, error.findings)
        findings += [f for f in more if (f.source, f.row, f.column) not in known]
    if findings:
        raise InputError(findings)
    return Assembled(grid, Network(grid), rows)


def _typed(kind: Kind, stored: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Users' properties as columns. `Grid` takes '0.4' for a number, but Cypher does not."""
    labels = _labels(kind, stored)
    table = {}
    for key in (*kind.ids, *kind.inputs, *kind.remarks):
        cells = stored[key].tolist()
        is_text = key == "name" or key in kind.ids
        faults = _text_faults(cells, key) if is_text else _number_faults(cells)
        for row, message in faults.items():
            if key not in kind.ends:  # a bus's id is reported once, on the bus
                findings.append(Finding(message, kind.name, labels[row], key, cells[row] or None))
            cells[row] = str(cells[row]) if key in kind.ids else None
        table[key] = np.array(cells, dtype=object if is_text else float)
    typed = pd.DataFrame(table).assign(position=stored["position"])
    typed = typed.rename(columns=_COLUMNS.get(kind, {}))
    return located(typed, kind.name, labels)


def _labels(kind: Kind, stored: pd.DataFrame) -> list[str]:
    """What to call each element in a finding: its id, or else its ends or its address."""
    labels = ["" if value is None else str(value) for value in stored["id"].tolist()]
    for row in [row for row, label in enumerate(labels) if not label.strip()]:
        ends = [str(stored[end].iloc[row]) for end in kind.ends]
        labels[row] = f"(none, at {' and '.join(ends) or stored['element'].iloc[row]})"
    return labels


def _text_faults(cells: list[Any], key: str) -> dict[int, str]:
    if set(map(type, cells)) == {str} and all(map(str.strip, cells)):
        return {}
    faults = {}
    for row, cell in enumerate(cells):
        if cell is not None and type(cell) is not str:
            faults[row] = "is not text: write it in quotes"
        elif key != "name" and not (cell and cell.strip()):
            faults[row] = "a value is needed"
    return faults


def _number_faults(cells: list[Any]) -> dict[int, str]:
    if set(map(type, cells)) <= {float, NoneType} and isfinite(sum(filter(None, cells))):
        return {}
    return {
        row: "is text, not a number" if type(cell) is str else "is not a finite number"
        for row, cell in enumerate(cells)
        if not (
            cell is None
            or (type(cell) is float and isfinite(cell))
            or (type(cell) is int and abs(cell) <= _LARGEST_EXACT_INTEGER)
        )
    }


def _corridors(old: pd.DataFrame, new: pd.DataFrame) -> tuple[pd.DataFrame, dict[Kind, Ints]]:
    """Join each EXISTING to the CANDIDATE that has its id, ends and physics.

    Where only the physics differ they are two rows, and the existing one gets an id of its own.
    Where the ends differ too, the id is left repeated, for `Grid` to refuse.
    """
    old, new = old.assign(max_new=0), new.assign(existing=0.0)
    firsts = [
        t.reset_index(drop=True).drop_duplicates("id").reset_index(names="row") for t in (old, new)
    ]
    twins = pd.merge(*firsts, on="id", suffixes=("", "_new"))

    def agree(key: str, other: str | None = None) -> pd.Series:
        a, b = twins[key], twins[f"{other or key}_new"]
        if key in PHYSICS:
            a, b = a.fillna(_DEFAULTS[key]), b.fillna(_DEFAULTS[key])
        return (a == b) | (a.isna() & b.isna())

    along = agree("from_bus") & agree("to_bus")
    against = agree("from_bus", "to_bus") & agree("to_bus", "from_bus")
    alike = along & np.all([agree(key) for key in PHYSICS], axis=0) & (twins["existing"] >= 0)
    joined, parted = twins[alike], twins[~alike & (along | against)]

    table = pd.concat([new, old])
    absorbed, hosts = len(new) + joined["row"].to_numpy(), joined["row_new"].to_numpy()
    existing, position = (table[key].to_numpy(copy=True) for key in ("existing", "position"))
    existing[hosts] = existing[absorbed]
    placed = [type(place) is int for place in position[absorbed]]
    position[hosts[placed]] = position[absorbed[placed]]
    table = table.assign(existing=existing, position=position)

    order = in_order(table)
    order = order[~np.isin(order, absorbed)]
    rows = np.empty(len(table), dtype=np.int64)
    rows[order] = np.arange(len(order))
    rows[absorbed] = rows[hosts]
    table = table.assign(id=_told_apart(table["id"], len(new) + parted["row"].to_numpy()))
    return table.take(order), {CANDIDATE: rows[: len(new)], EXISTING: rows[len(new) :]}


def _told_apart(ids: pd.Series, rows: Ints) -> list[str]:
    names: list[str] = ids.tolist()
    taken = set(names)
    for row in rows:
        while names[row] in taken:
            names[row] += " (existing)"
        taken.add(names[row])
    return names


def _in_terms_of_the_graph(finding: Finding) -> Finding:
    renamed = {(k.name, c): key for k, names in _COLUMNS.items() for key, c in names.items()}
    column = renamed.get((finding.source or "", finding.column or ""), finding.column)
    return replace(finding, column=column)
