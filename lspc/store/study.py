"""A study's series and its other long tables in the graph: one node, with lists, for each."""

from collections.abc import Set
from typing import Any

import pandas as pd

from lspc.errors import Finding
from lspc.grid import Grid, located
from lspc.grid.places import numbered
from lspc.grid.versions import is_used
from lspc.schema import TABLES
from lspc.store.kinds import KINDS_OF, POINTS, SERIES, Elements, Kind

#: The tables that are one node each.
LISTED = {name: KINDS_OF[name][0] for name, table in TABLES.items() if table.as_lists}
_TEXT, _NUMBERS = {str}, {int, float}


def series_elements(grid: Grid) -> Elements:
    elements = {}
    for name, kind in LISTED.items():
        table, node = getattr(grid, name), dict.fromkeys(("id", *kind.others), None)
        for key, column in kind.columns.items():
            if column.is_expected or is_used(grid, name, column):
                node[key] = table[column.name].tolist()
        elements[kind] = pd.DataFrame([node | {"id": name, "position": 0}], dtype=object)[
            : len(table)
        ]
    for name, kind in SERIES.items():
        series = enumerate(getattr(grid, name).iloc[:, 1:].items())
        rows = [[column, values.tolist(), position] for position, (column, values) in series]
        elements[kind] = pd.DataFrame(rows, columns=["id", *kind.others], dtype=object)
    return elements


def series_tables(elements: Elements, findings: list[Finding]) -> dict[str, pd.DataFrame]:
    """The grid's `LISTED` tables and its series, from all that is sound."""
    found = {name: _listed(kind, elements[kind], findings) for name, kind in LISTED.items()}
    tables = {name: table for name, table in found.items() if table is not None}
    if "points" not in tables:
        return tables
    names = tables["points"]["point"].tolist()
    for name, kind in SERIES.items():
        rows, [key] = elements[kind].to_dict("records"), kind.series
        if odd := [row for row in rows if type(row["id"]) is not str]:
            findings += [Finding("is not text", kind.name, None, "id", row["id"]) for row in odd]
        elif rows := [r for r in rows if _is_sound(kind, r, key, _NUMBERS, len(names), findings)]:
            table = pd.DataFrame([row[key] for row in rows], [row["id"] for row in rows]).T
            table.insert(0, "point", names, allow_duplicates=True)
            tables[name] = located(table, kind.name, names)
    return tables


def _listed(kind: Kind, stored: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame | None:
    """None if not even its first list is sound."""
    first, nodes = next(iter(kind.columns)), stored.to_dict("records")
    if len(nodes) > 1:
        findings.append(Finding("a grid has only one such node", kind.name))
    node: dict[str, Any] = nodes[0] if nodes else dict.fromkeys(kind.columns) | {first: []}
    if nodes and type(node["id"]) is not str:
        findings.append(Finding("is not text", kind.name, None, "id", node["id"]))
    size = len(node[first]) if isinstance(node[first], list) else 0
    if not _is_sound(kind, node, first, _TEXT, size, findings):
        return None
    columns = {}
    for key, column in kind.columns.items():
        types = _TEXT if column.kind == "text" else _NUMBERS
        if node[key] is not None and _is_sound(kind, node, key, types, size, findings):
            columns[column.name] = node[key]
    table = pd.DataFrame(columns)
    return located(table, kind.name, node[first]) if kind is POINTS else numbered(kind.name, table)


def _is_sound(
    kind: Kind, row: dict[str, Any], key: str, types: Set[type], size: int, findings: list[Finding]
) -> bool:
    cells, what = row[key], "text" if str in types else "numbers"
    sound = isinstance(cells, list) and len(cells) == size and set(map(type, cells)) <= types
    if not sound:
        rows = "points" if kind is POINTS or kind in SERIES.values() else "rows"
        message = f"is not a list of {what}, with one for each of the {size:,} {rows}"
        findings.append(Finding(message, kind.name, str(row["id"]), key))
    return sound
