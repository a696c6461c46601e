"""An invalid grid's tables with every cell as it is stored, to be exported and mended."""

from typing import Any

import pandas as pd

from lspc.grid import Grid
from lspc.grid.tables import unchecked
from lspc.schema import SETTINGS, TABLES
from lspc.store.kinds import SERIES, Kind
from lspc.store.snapshot import Snapshot
from lspc.store.study import LISTED
from lspc.store.tables import BY_ROW, as_columns, tables_of


def salvaged(snapshot: Snapshot) -> Grid:
    """It is unchecked, so it is fit only to be written."""
    header = snapshot.header
    raw = {kind: _raw(kind, snapshot) for kinds in BY_ROW.values() for kind in kinds}
    tables = tables_of(raw)[0] | _series(snapshot)
    for declared in TABLES.values():
        tables[declared.name] = table = tables[declared.name].reindex(columns=declared.names)
        for name in (column.name for column in declared.columns if column.kind == "text"):
            table[name] = ["" if pd.isna(cell) else str(cell) for cell in table[name]]
    settings = {name: _cell(header.get(name, s.default)) for name, s in SETTINGS.items()}
    empty = Grid({"bus": ["any"], "demand_mw": [0]}, None, None, name=header.transaction.grid)
    return unchecked(empty, **tables, **settings)


def _raw(kind: Kind, snapshot: Snapshot) -> pd.DataFrame:
    """With the strays, since an edit is only saved if its element is."""
    stored = snapshot.elements[kind].drop_duplicates("element")
    read = set(stored["element"])
    strays = [s.row for s in snapshot.strays if s.kind == kind.name and s.element not in read]
    columns = [*kind.ids, *kind.inputs, *kind.texts, *kind.remarks, "position"]
    rows = [*stored[columns].to_numpy().tolist(), *(map(row.get, columns) for row in strays)]
    table = pd.DataFrame([list(map(_cell, row)) for row in rows], columns=columns, dtype=object)
    return as_columns(kind, table)


def _series(snapshot: Snapshot) -> dict[str, pd.DataFrame]:
    """Lists of unequal length are padded with empty cells."""
    tables = {
        name: pd.DataFrame(
            {c.name: _listed(*snapshot.elements[kind][key]) for key, c in kind.columns.items()}
        )
        for name, kind in LISTED.items()
    }
    points = tables["points"]
    for name, kind in SERIES.items():
        rows = snapshot.elements[kind][["id", *kind.series]].to_numpy()
        series = [_listed(values).rename(str(id)) for id, values in rows]
        tables[name] = pd.concat([points["point"], *series], axis=1)[: None if series else 0]
    return tables


def _listed(*values: Any) -> pd.Series:
    lists = (v if isinstance(v, list) else [v] for v in values if v is not None)
    return pd.Series([_cell(cell) for cells in lists for cell in cells], dtype=object)


def _cell(value: Any) -> Any:
    """What is not a plain number becomes text, so that reading it back names it again."""
    is_plain = value is None or (type(value) in (int, float, str) and value == value)
    return value if is_plain else f"({value})"
