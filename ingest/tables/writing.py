"""Tables out, as CSV or as a workbook. No text that is written here can run as a formula."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from io import BytesIO
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import IO, Any

import pandas as pd

from lspc.errors import Finding, InputError
from lspc.files import Replacement, replacing
from lspc.grid import Grid
from lspc.ingest.spreadsheets.cells import GUARD, guarded, is_formula
from lspc.ingest.tables.reader import table_files
from lspc.schema import COLUMNS, SERIES, SETTINGS, TABLES, Column

_MOST_SHEET_COLUMNS = 16_384
_LONGEST_TEXT = 32_000  # A cell of a workbook holds little more.
_NOT_IN_CSV = re.compile("[\0\x1a\ud800-\udfff]")
# A workbook's own escape for a character looks like _x000D_.
_NOT_IN_WORKBOOK = re.compile("[\0-\b\v-\x1f\ud800-\udfff\ufffe\uffff]|_x[0-9A-Fa-f]{4}_|x005F_")


def write_csv(table: pd.DataFrame, target: str | PathLike[str] | IO[str]) -> None:
    """Write a table as UTF-8 CSV to a path or a text stream, without its index.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which `read_grid`
    takes off again. Numbers keep every digit, and a missing value is an empty cell.

    >>> import sys
    >>> write_csv(pd.DataFrame({"id": ["=1+1"], "mw": [-2.5]}), sys.stdout)
    id,mw
    '=1+1,-2.5
    """
    if isinstance(target, str | PathLike):
        with replacing(target) as stream:
            write_csv(table, stream)
    else:
        _write_csv(table, target, lambda text: GUARD + text if is_formula(text) else text)


def write_grid(grid: Grid, path: str | PathLike[str]) -> None:
    """Write a grid so that `read_grid` gives an equal one.

    A path that ends in ``.xlsx`` gets a workbook, and any other a folder of CSV files with a
    ``case.toml``. Files of the same names are replaced, once all are written.
    """
    path = Path(path)
    tables = {name: _without_defaults(name, getattr(grid, name)) for name in TABLES}
    tables |= {name: getattr(grid, name) for name in SERIES}
    # An empty table is written only to replace that of an earlier export.
    tables = {
        name: table
        for name, table in tables.items()
        if len(table)
        or (name in TABLES and TABLES[name].required)
        or (path / f"{name}.csv").exists()
    }
    settings = {"name": grid.name} | {n: v for n, v in grid.settings().items() if v is not None}
    is_workbook = path.suffix.lower() == ".xlsx"
    _check_texts(grid, _NOT_IN_WORKBOOK if is_workbook else _NOT_IN_CSV)
    if is_workbook:
        if wide := [name for name, table in tables.items() if table.shape[1] > _MOST_SHEET_COLUMNS]:
            raise InputError(f"{wide[0]} is too wide for a sheet: export to a folder")
        case = pd.DataFrame(settings.items(), columns=["setting", "value"])
        _write_workbook(tables | {"case": case}, path)
        return
    path.mkdir(parents=True, exist_ok=True)
    ours = {f"{name}.csv" for name in (*TABLES, *SERIES)}
    if others := [
        file for file, name in table_files(path).items() if name and file.name not in ours
    ]:
        message = "would be read with the export: choose another folder"
        raise InputError(Finding(message, str(file)) for file in others)
    with Replacement() as files:
        for name, table in tables.items():
            with files.open(path / f"{name}.csv") as stream:
                _write_csv(table, stream, guarded)
        with files.open(path / "case.toml") as stream:
            for key, value in settings.items():
                # JSON's strings and numbers are also TOML's, but for the delete character.
                text = json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
                stream.write(f"{key} = {text}\n")


def write_template(path: str | PathLike[str]) -> None:
    """Write an empty workbook to fill in, with a sheet that explains each column and setting."""
    tables = {name: pd.DataFrame(columns=table.names) for name, table in TABLES.items()}
    tables |= {name: pd.DataFrame(columns=["point"]) for name in SERIES}
    defaults = {name: setting.default for name, setting in SETTINGS.items()}
    defaults = {"name": None} | defaults | {"currency": None}
    tables["case"] = pd.DataFrame(defaults.items(), columns=["setting", "value"], dtype=object)
    meanings = [(name, c.name, _help(c)) for name, table in TABLES.items() for c in table.columns]
    meanings += [(name, "(more)", f"Optional. {series.meaning}") for name, series in SERIES.items()]
    for name, setting in SETTINGS.items():
        choices = f" One of {', '.join(setting.choices)}." * bool(setting.choices)
        meanings.append(("case", name, setting.meaning + choices))
    tables["help"] = pd.DataFrame(meanings, columns=["sheet", "column", "meaning"])
    _write_workbook(tables, Path(path))


def _help(column: Column) -> str:
    if column.required:
        return column.meaning
    is_news = column.default > 0 and not column.is_expected
    return f"Optional. {column.meaning}" + f" Empty is {column.default:g}." * is_news


def _check_texts(grid: Grid, unfit: re.Pattern[str]) -> None:
    """Refuse, before anything is written, text that would not come back as it is."""
    columns = (
        getattr(grid, n)[c.name] for n in TABLES for c in TABLES[n].columns if c.kind == "text"
    )
    for text in chain([grid.name, grid.currency], *columns):
        if len(text) > _LONGEST_TEXT or unfit.search(text):
            message = "is too long, or has a character that this kind of file cannot hold"
            raise InputError(Finding(message, value=text))


def _without_defaults(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table without the optional columns that say nothing."""
    optional = [c for c in TABLES[name].columns if not (c.required or c.is_expected)]
    of_building = table.filter(["existing", "max_new", "cost", "build_cost"])
    if "max_new" in table and of_building.drop(columns="existing").any(axis=None):
        # Without the counts, a link's cost would be read as something else.
        optional = [c for c in optional if c.name not in of_building]
    return table.drop(columns=[c.name for c in optional if c.is_idle(table[c.name]).all()])


def _rows(table: pd.DataFrame, guard: Callable[[str], str]) -> Iterator[list[Any]]:
    def plain(value: Any) -> Any:
        if pd.api.types.is_scalar(value) and pd.isna(value):
            return None
        if isinstance(value, float):
            return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
        return value if pd.api.types.is_number(value) else guard(str(value))

    yield [guard(str(name)) for name in table.columns]
    for row in table.itertuples(index=False, name=None):
        yield [plain(value) for value in row]


def _write_csv(table: pd.DataFrame, target: IO[str], guard: Callable[[str], str]) -> None:
    plain = csv.writer(target, lineterminator="\n")
    # A spreadsheet may also split at these, and so find a formula in the middle of the text.
    quoted = csv.writer(target, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in _rows(table, guard):
        splits = any(mark in cell for cell in row if isinstance(cell, str) for mark in ";\t\r")
        (quoted if splits else plain).writerow(row)


def _write_workbook(tables: dict[str, pd.DataFrame], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.active)
    for name, table in tables.items():
        page = book.create_sheet(name)
        page.freeze_panes = "A2"
        for line, row in enumerate(_rows(table, guarded), start=1):
            for position, value in enumerate(row, start=1):
                cell = page.cell(line, position, value)
                if isinstance(value, str):
                    cell.data_type = "s"  # Or text such as #N/A would be an error.
                elif isinstance(value, float):
                    # openpyxl would round to 16 digits, and a double needs up to 17.
                    cell.value, cell.data_type = repr(value), "n"
        for position, column in enumerate(table.columns, start=1):
            page.cell(1, position).font = Font(bold=True)
            layout = page.column_dimensions[get_column_letter(position)]
            layout.width = 16
            if column in COLUMNS and COLUMNS[column].kind == "text":
                layout.number_format = "@"  # Or an id such as 1-2, once typed, becomes a date.
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path, binary=True) as stream:
        book.save(packed := BytesIO())  # An archive whose file fails complains again when dropped.
        stream.write(packed.getbuffer())
