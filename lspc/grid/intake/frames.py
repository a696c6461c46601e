"""What `Grid` is given in Python, read as the same tables would be from files."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid.cells import as_text, typed_numbers
from lspc.grid.intake.conventions import standard
from lspc.grid.intake.headers import Headers, Heading, is_matpower, simplified
from lspc.grid.intake.points import settle_points
from lspc.grid.intake.record import Intake
from lspc.grid.places import is_located, numbered, source_of
from lspc.schema import COLUMNS, POINT, SERIES, TABLES, Table


def taken_in(tables: Mapping[str, Any], settings: Mapping[str, Any]) -> Intake:
    """Each table is None, or anything that makes a DataFrame."""
    intake = Intake(settings=dict(settings))
    for name, given in tables.items():
        if given is not None:
            intake.tables[name] = (
                _series(name, given) if name in SERIES else table_of(name, given, intake)
            )
    if not intake.findings:
        intake.drop_dormant()
    settle_points(intake)
    return intake


def table_of(
    name: str, given: Any, intake: Intake, columns: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """The table in its declared columns. ``name`` may be ``candidates`` too.

    ``columns`` are the user's own spellings.
    """
    declared = TABLES["corridors" if name == "candidates" else name]
    headers = Headers(columns or {})
    table = numbered(declared.name, _without_index(declared, _frame(name, given), headers))
    if not len(table):
        return table.filter(declared.names)
    if _is_standard(declared, table) and not (intake.dormant or columns):
        return table
    header, source = table.columns.tolist(), source_of(name, table)
    positions = headers.positions(declared.name, header, Finding("", source))
    ignored = [
        str(header[at])
        for at in range(len(header))
        if at not in positions.values()
        and not headers.is_dismissed(header[at])
        and any(map(as_text, table.iloc[:, at].tolist()))
    ]
    if name == "candidates" and intake.own_columns is not None:
        intake.own_columns |= {
            str(h): table.iloc[:, at] for at, h in enumerate(header) if str(h) in ignored
        }
    spelled = {column: simplified(header[at]) for column, at in positions.items()}
    table = table.iloc[:, list(positions.values())].set_axis(list(positions), axis=1)
    heading = Heading(source, spelled, ignored, is_matpower(header))
    return standard(name, _typed(table, intake), heading, intake)


def _frame(name: str, given: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(given)
    except (TypeError, ValueError) as error:
        raise InputError(Finding(f"is not a table ({error})", name)) from None


def _is_standard(declared: Table, table: pd.DataFrame) -> bool:
    """Whether it says everything in the declared columns, so that no convention applies."""
    wanted = {c.name for c in declared.columns if c.required or c.name == "capacity_mw"}
    if "cost" in table or "max_new" in table:
        wanted |= {"existing", "max_new"}
    return bool(wanted <= {*table} <= {*declared.names} and table.columns.is_unique)


def _without_index(declared: Table, table: pd.DataFrame, headers: Headers) -> pd.DataFrame:
    """A level of the index is the column that it is named after, or else it may name the rows."""
    if is_located(table) or (isinstance(table.index, pd.RangeIndex) and not table.index.name):
        return table
    key = declared.columns[0]
    present = {headers.column(declared.name, header) for header in table}
    levels = {}
    for level, header in enumerate(table.index.names):
        labels = table.index.get_level_values(level)
        if (column := headers.column(declared.name, header)) is None:
            # Numbers that are left over from filtering a table are no ids.
            could_be = key.required or (labels.inferred_type == "string" and labels.is_unique)
            column = key.name if could_be and level == table.index.nlevels - 1 else None
        if column and column not in present:
            levels[column] = labels
    return table.assign(**levels)


def _typed(table: pd.DataFrame, intake: Intake) -> pd.DataFrame:
    columns = {}
    for name, cells in table.items():
        if COLUMNS[name].kind == "text":
            columns[name] = pd.array(list(map(as_text, cells.tolist())), dtype=object)
        else:
            columns[name], bad, fault = typed_numbers(COLUMNS[name], cells)
            intake.refuse(table[bad], name, fault)
    return table.assign(**columns)


def _series(name: str, given: Any) -> pd.DataFrame:
    """With ``point`` first: a column that is named so, or else the index."""
    table = _frame(name, given)
    is_labelled = table.index.name or not isinstance(table.index, pd.RangeIndex)
    is_rivalled = _has_times(table) and not isinstance(table.index, pd.DatetimeIndex)
    if "point" not in table and is_labelled and not (is_located(table) or is_rivalled):
        *stage, point = (table.index.get_level_values(n) for n in range(table.index.nlevels))
        labels = {"point": point} | ({"stage": stage[0].map(as_text)} if stage else {})
        table = pd.concat([pd.DataFrame(labels), table.reset_index(drop=True)], axis=1)
    elif named := [at for at, header in enumerate(table) if header == "point"] or _has_times(table):
        if named[0]:
            table = table.iloc[:, [named[0], *(n for n in range(table.shape[1]) if n != named[0])]]
        if table.columns[0] != "point":
            table = table.set_axis(["point", *table.columns[1:]], axis=1)
    return numbered(name, table)


def _has_times(table: pd.DataFrame) -> list[int]:
    """The positions of the columns whose headers say that they name the point."""
    return [at for at, header in enumerate(table) if re.fullmatch(POINT, simplified(header))]
