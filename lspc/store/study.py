"""A study's points and series in the graph: one node, with lists, for each."""

from collections.abc import Set
from typing import Any

import pandas as pd

from lspc.errors import Finding
from lspc.grid import Grid, located
from lspc.store.kinds import POINTS, SERIES, Elements


def series_elements(grid: Grid) -> Elements:
    points = grid.points
    stages = points["stage"].tolist() if (points["stage"] != "").any() else None
    rows = [["points", points["point"].tolist(), stages, points["hours"].tolist(), 0]]
    columns = ["id", *POINTS.others]
    elements = {POINTS: pd.DataFrame(rows[: len(points)], columns=columns, dtype=object)}
    for name, kind in SERIES.items():
        series = enumerate(getattr(grid, name).iloc[:, 1:].items())
        rows = [[column, mw.tolist(), position] for position, (column, mw) in series]
        elements[kind] = pd.DataFrame(rows, columns=["id", *kind.others], dtype=object)
    return elements


def series_tables(elements: Elements, findings: list[Finding]) -> dict[str, pd.DataFrame]:
    """The grid's ``points``, ``demand`` and ``availability``, from all that is sound."""
    nodes = elements[POINTS].to_dict("records")
    if len(nodes) > 1:
        findings.append(Finding("a grid has only one such node", POINTS.name))
    node = nodes[0] if nodes else {"points": [], "stages": None, "hours": None}
    size = len(node["points"]) if isinstance(node["points"], list) else 0

    def is_sound(kind: str, row: dict[str, Any], key: str, types: Set[type]) -> bool:
        cells, what = row[key], "text" if str in types else "numbers"
        sound = isinstance(cells, list) and len(cells) == size and set(map(type, cells)) <= types
        if not sound:
            message = f"is not a list of {what}, with one for each of the {size:,} points"
            findings.append(Finding(message, kind, str(row["id"]), key))
        return sound

    if nodes and type(node["id"]) is not str:
        findings.append(Finding("is not text", POINTS.name, None, "id", node["id"]))
    if not is_sound(POINTS.name, node, "points", {str}):
        return {}
    names, points = node["points"], {"point": node["points"]}
    for key, column, types in (("stages", "stage", {str}), ("hours", "hours", {int, float})):
        if node[key] is not None and is_sound(POINTS.name, node, key, types):
            points[column] = node[key]
    tables = {"points": located(pd.DataFrame(points), POINTS.name, names)}
    for name, kind in SERIES.items():
        rows = elements[kind].to_dict("records")
        if odd := [row for row in rows if type(row["id"]) is not str]:
            findings += [Finding("is not text", kind.name, None, "id", row["id"]) for row in odd]
        elif rows := [row for row in rows if is_sound(kind.name, row, "mw", {int, float})]:
            table = pd.DataFrame([row["mw"] for row in rows], [row["id"] for row in rows]).T
            table.insert(0, "point", names, allow_duplicates=True)
            tables[name] = located(table, kind.name, names)
    return tables
