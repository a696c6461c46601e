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
from lspc.grid.projects import branches_and_plants
from lspc.grid.versions import is_used
from lspc.schema import SETTINGS, TABLES, Table
from lspc.store import projects
from lspc.store.kinds import (
    BOUND,
    CANDIDATE,
    EXISTING,
    KINDS_OF,
    PROJECT,
    Elements,
    Kind,
    physics,
    storable,
)
from lspc.store.snapshot import Snapshot, in_order
from lspc.store.study import LISTED, series_elements, series_tables

#: The tables with an element, or two, for each row.
BY_ROW = {name: kinds for name, kinds in KINDS_OF.items() if name not in LISTED}
_LARGEST_EXACT_INTEGER = 2**53
_EXISTING = " (existing)"
_NO_NUMBERS = {str: "is text, not a number", bool: "is not a finite number: write 1 or 0"}


@dataclass(frozen=True)
class Assembled:
    """A stored grid, with the row of ``grid.corridors`` for each EXISTING and CANDIDATE."""

    grid: Grid
    network: Network
    rows: dict[Kind, Ints]


def elements_of(grid: Grid, network: Network) -> Elements:
    """The elements that store a grid. A corridor with no circuits at all is a CANDIDATE."""
    elements = {}
    for name, kinds in BY_ROW.items():
        declared, whole = TABLES[name], getattr(grid, name)
        later = (column for column in declared.columns if column.since > declared.since)
        table = whole.drop(columns=[c.name for c in later if not is_used(grid, name, c)])
        if name == "corridors":
            table = table.assign(weight=network.weight)
        parts = [table] if len(kinds) == 1 else _old_and_new(declared, table, whole)
        for kind, part in zip(kinds, parts, strict=True):
            part = as_properties(kind, part)
            columns = [*kind.ids, *kind.watched, *kind.texts, *kind.remarks, "position"]
            elements[kind] = storable(part.assign(position=part.index).reindex(columns=columns))
    rows = pd.concat([table[["project", "max_new"]] for table in branches_and_plants(grid)])
    elements[PROJECT] = projects.elements(elements[PROJECT], rows["project"][rows["max_new"] > 0])
    return elements | series_elements(grid)


def _old_and_new(declared: Table, table: pd.DataFrame, whole: pd.DataFrame) -> list[pd.DataFrame]:
    """A value that speaks of some of the circuits goes with the others where a row has no such."""
    has = {
        "existing": whole["existing"] > 0,
        "max_new": (whole["max_new"] > 0) | (whole["existing"] == 0),
    }
    parts = []
    for own, other in (has, reversed(has)):
        theirs = [c.name for c in declared.columns if c.speaks_of == other and c.name in table]
        part = table.assign(**{name: table[name].mask(has[other]) for name in theirs})
        parts.append(part.assign(max_new=whole["max_new"])[has[own]])
    return parts


def assemble(snapshot: Snapshot) -> Assembled:
    """Check a stored grid. `InputError` lists all that is wrong with it, by id."""
    header, findings = snapshot.header, [stray.finding() for stray in snapshot.strays]
    stored = snapshot.elements | {PROJECT: projects.stated(snapshot.elements[PROJECT])}
    typed = {k: _typed(k, stored[k], findings) for kinds in BY_ROW.values() for k in kinds}
    findings += [
        Finding("is not text", BOUND.name, None, "id", value)
        for value in snapshot.elements[BOUND]["id"]
        if not isinstance(value, str)
    ]
    tables, rows = tables_of(typed)
    series = series_tables(snapshot.elements, findings)
    notes = header.notes[: header.count("assumptions", len(header.notes))]
    # A setting that every grid has is missed if it is removed.
    settings = {n: header.get(n, s.default if s.since > 1 else None) for n, s in SETTINGS.items()}
    try:
        grid = Grid(**tables, **series, **settings, name=header.transaction.grid, notes=notes)
    except InputError as error:
        known = {(finding.source, finding.row, finding.column) for finding in findings}
        more = map(_in_terms_of_the_graph, error.findings)
        findings += [f for f in more if (f.source, f.row, f.column) not in known]
    else:
        findings += _parted_but_listed(grid, stored)
    if findings:
        raise InputError(findings + snapshot.slips)
    return Assembled(grid, Network(grid), rows)


def _parted_but_listed(grid: Grid, stored: Elements) -> list[Finding]:
    """A list that names such an id would be taken to mean the new circuits alone."""
    listed = {*grid.outages["corridor"], *grid.interfaces["corridor"], *grid.rating_factors}
    message = (
        "differs from the existing circuits of that id, which an outage, an interface or a rating "
        "factor names: give it an id of its own"
    )
    findings = []
    for name in ("corridors", "links") if listed - {"point"} else ():
        old, new = KINDS_OF[name]
        renamed = {*getattr(grid, name)["id"]} - {*stored[old]["id"], *stored[new]["id"]}
        findings += [Finding(message, new.name, id) for id in listed if id + _EXISTING in renamed]
    return findings


def tables_of(by_kind: Elements) -> tuple[dict[str, pd.DataFrame], dict[Kind, Ints]]:
    """A grid's tables, bar the series, and `Assembled.rows`."""
    tables, rows = {}, {}
    for name, kinds in BY_ROW.items():
        declared, table = TABLES[name], by_kind[kinds[0]]
        if len(kinds) > 1:
            if not (count := declared["existing"]).required:
                table = table.assign(
                    existing=table["existing"].where(table["existing"].notna(), count.default)
                )
            table, rows[kinds[1]], rows[kinds[0]] = _joined(table, by_kind[kinds[1]], declared)
        tables[name] = table.drop(columns="position")
    return tables, {kind: rows[kind] for kind in (CANDIDATE, EXISTING)}


def as_columns(kind: Kind, table: pd.DataFrame) -> pd.DataFrame:
    """Properties under the names of their columns."""
    return table.rename(columns={key: column.name for key, column in kind.columns.items()})


def as_properties(kind: Kind, table: pd.DataFrame) -> pd.DataFrame:
    """The reverse of `as_columns`."""
    return table.rename(columns={column.name: key for key, column in kind.columns.items()})


def _typed(kind: Kind, stored: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Users' properties as columns. `Grid` takes '0.4' for a number, but Cypher does not."""
    labels = _labels(kind, stored)
    table = {}
    for key in (*kind.ids, *kind.inputs, *kind.texts, *kind.remarks):
        cells = stored[key].tolist()
        is_text = kind.columns[key].kind == "text"
        faults = _text_faults(cells, key in kind.ids) if is_text else _number_faults(cells)
        for row, message in faults.items():
            if key not in kind.ends:  # a bus's id is reported once, on the bus
                findings.append(Finding(message, kind.name, labels[row], key, cells[row] or None))
            cells[row] = str(cells[row]) if key in kind.ids else None
        table[key] = np.array(cells, dtype=object if is_text else float)
    typed = pd.DataFrame(table).assign(position=stored["position"].to_numpy())
    return located(as_columns(kind, typed), kind.name, labels)


def _labels(kind: Kind, stored: pd.DataFrame) -> list[str]:
    """What to call each element in a finding: its id, or else its ends or its address."""
    labels = ["" if value is None else str(value) for value in stored["id"].tolist()]
    for row in [row for row, label in enumerate(labels) if not label.strip()]:
        ends = [str(stored[end].iloc[row]) for end in kind.ends]
        labels[row] = f"(none, at {' and '.join(ends) or stored['element'].iloc[row]})"
    return labels


def _text_faults(cells: list[Any], is_needed: bool) -> dict[int, str]:
    if set(map(type, cells)) == {str} and all(map(str.strip, cells)):
        return {}
    faults = {}
    for row, cell in enumerate(cells):
        if cell is not None and type(cell) is not str:
            faults[row] = "is not text: write it in quotes"
        elif is_needed and not (cell and cell.strip()):
            faults[row] = "a value is needed"
    return faults


def _number_faults(cells: list[Any]) -> dict[int, str]:
    if set(map(type, cells)) <= {float, NoneType} and isfinite(sum(filter(None, cells))):
        return {}
    return {
        row: _NO_NUMBERS.get(type(cell), "is not a finite number")
        for row, cell in enumerate(cells)
        if not (
            cell is None
            or (type(cell) is float and isfinite(cell))
            or (type(cell) is int and abs(cell) <= _LARGEST_EXACT_INTEGER)
        )
    }


def _joined(
    old: pd.DataFrame, new: pd.DataFrame, declared: Table
) -> tuple[pd.DataFrame, Ints, Ints]:
    """One table of lines or of links, with the row of each candidate and of each existing one.

    An existing one joins the candidate that has its id, ends and physics, unless one of them
    has a stage that one row would take to be the other's.

    Where only the physics differ they are two rows, and the existing one gets an id of its own.
    Where the ends differ too, the id is left repeated, for `Grid` to refuse.
    """
    shared = physics(declared)
    old = old.assign(max_new=0).astype({"max_new": new["max_new"].dtype})
    new = new.assign(existing=0).astype({"existing": old["existing"].dtype})
    firsts = [
        t.reset_index(drop=True).drop_duplicates("id").reset_index(names="row") for t in (old, new)
    ]
    twins = pd.merge(*firsts, on="id", suffixes=("", "_new"))

    def agree(key: str, other: str | None = None) -> pd.Series:
        a, b = twins[key], twins[f"{other or key}_new"]
        if key in shared:
            a, b = (cells.where(cells.notna(), shared[key].default) for cells in (a, b))
        return (a == b) | (a.isna() & b.isna())

    along = agree("from_bus") & agree("to_bus")
    against = agree("from_bus", "to_bus") & agree("to_bus", "from_bus")
    is_counted = pd.to_numeric(twins["existing"], errors="coerce") >= 0
    alike = along & np.all([agree(key) for key in shared], axis=0) & is_counted
    alike &= twins[["first_stage", "last_stage_new"]].isin([None, ""]).all(axis=1)
    joined, parted = twins[alike], twins[~alike & (along | against)]

    table = pd.concat([new, old])
    absorbed, hosts = len(new) + joined["row"].to_numpy(), joined["row_new"].to_numpy()
    of_old = ["existing", *(c.name for c in declared.columns if c.speaks_of == "existing")]
    columns = {key: table[key].to_numpy(copy=True) for key in (*of_old, "position")}
    for key in of_old:
        columns[key][hosts] = columns[key][absorbed]
    for key in (c.name for c in declared.columns if c.is_remark):
        cells = columns[key] = table[key].to_numpy(copy=True)
        cells[hosts] = np.where(pd.isna(cells[hosts]), cells[absorbed], cells[hosts])
    position = columns["position"]
    placed = [type(place) is int for place in position[absorbed]]
    position[hosts[placed]] = position[absorbed[placed]]
    table = table.assign(**columns)

    order = in_order(table)
    order = order[~np.isin(order, absorbed)]
    rows = np.empty(len(table), dtype=np.int64)
    rows[order] = np.arange(len(order))
    rows[absorbed] = rows[hosts]
    table = table.assign(id=_told_apart(table["id"], len(new) + parted["row"].to_numpy()))
    return table.take(order), rows[: len(new)], rows[len(new) :]


def _told_apart(ids: pd.Series, rows: Ints) -> list[str]:
    names: list[str] = ids.tolist()
    taken = set(names)
    for row in rows:
        while names[row] in taken:
            names[row] += _EXISTING
        taken.add(names[row])
    return names


def _in_terms_of_the_graph(finding: Finding) -> Finding:
    renamed = {
        (k.name, c.name): key for ks in BY_ROW.values() for k in ks for key, c in k.columns.items()
    }
    column = renamed.get((finding.source or "", finding.column or ""), finding.column)
    return replace(finding, column=column)
