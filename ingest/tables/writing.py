"""Tables out, as CSV or as a workbook. No text that is written here can run as a formula."""

import csv
import json
import re
from collections.abc import Callable, Iterator
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid import Grid
from lspc.grid.schema import SERIES, TABLES
from lspc.grid.schema import SETTINGS as DEFAULTS
from lspc.ingest.spreadsheets.cells import GUARD, guarded, is_formula
from lspc.ingest.tables.reader import SETTINGS, table_files

_NEEDED = ("buses", "generators", "corridors")
_MOST_SHEET_COLUMNS = 16_384
_LONGEST_TEXT = 32_000  # A cell of a workbook holds little more.
_NOT_IN_CSV = re.compile("[\0\x1a\ud800-\udfff]")
# A workbook's own escape for a character looks like _x000D_.
_NOT_IN_WORKBOOK = re.compile("[\0-\b\v-\x1f\ud800-\udfff\ufffe\uffff]|_x[0-9A-Fa-f]{4}_|x005F_")
_HELP = {
    "bus": "The id of a bus: any text or number.",
    "demand_mw": "MW taken at the bus; 0 for none.",
    "name": "Optional.",
    "kv": "Optional. Nominal voltage.",
    "lon": "Optional. Degrees east, for maps.",
    "lat": "Optional. Degrees north, for maps.",
    "id": "Optional. Made from the buses if empty.",
    "min_mw": "The least MW. Empty is 0 for a generator; negative lets a link run backwards.",
    "max_mw": "The most MW.",
    "cost_per_mwh": "Optional. It counts sigma times against investment.",
    "cost_per_hour": "Optional. A cost that does not depend on output.",
    "cost_quadratic": "Optional. Times the square of the MW, it adds to the cost of an hour.",
    "from_bus": "A bus in the sheet buses.",
    "to_bus": "A bus in the sheet buses.",
    "existing": "Circuits in service.",
    "max_new": "Circuits that may be built.",
    "reactance_pu": "Of one circuit, per unit on base_mva.",
    "capacity_mw": "Of one circuit. Empty is unrated.",
    "cost": "Of one new circuit.",
    "tap": "Optional. Off-nominal turns ratio; empty is 1.",
    "shift_deg": "Optional. Phase shift.",
    "min_angle_deg": "Optional. Empty mirrors max_angle_deg; -360 is no limit.",
    "max_angle_deg": "Optional. The most that the angle at from_bus may exceed that at to_bus.",
    "group": "Optional. A column of demand or availability may name it, to stand for its members.",
    "first_stage": "Optional. The earliest stage in which a new circuit may enter service.",
    "emergency_mw": "Optional. Of one circuit after an outage. Empty follows emergency_factor.",
    "may_fail": "Optional. 0 exempts it from the outages of a security rule.",
    "point": "An hour, or hours alike: any text, or a time stamp.",
    "hours": "Optional. The hours of a year that the point stands for; empty is 1.",
    "stage": "A stage's name. A point with none applies to every stage.",
    "investment_weight": "What a stage's investment counts for. Give both weights, or the year.",
    "operation_weight": "What a year of its operation counts for.",
    "year": "The stage's first year. The weights then follow from discount_rate.",
    "years": "Optional. How long it lasts: by default until the next, and the last for one.",
    "demand_factor": "Optional. Multiplies the demand of the points that have no stage.",
    "demand": "Optional. After point, a column of MW for each bus or group that varies.",
    "availability": "Optional. After point, a column of MW for each unit or group that varies.",
    "loss_mw": "Optional. MW lost whatever the flow.",
    "loss_factor": "Optional. The share of what is sent that is lost, in either direction.",
}


def write_csv(table: pd.DataFrame, target: str | PathLike[str] | TextIO) -> None:
    """Write a table as UTF-8 CSV to a path or a text stream, without its index.

    Text that a spreadsheet would run as a formula gets a leading apostrophe, which `read_grid`
    takes off again. Numbers keep every digit, and a missing value is an empty cell.

    >>> import sys
    >>> write_csv(pd.DataFrame({"id": ["=1+1"], "mw": [-2.5]}), sys.stdout)
    id,mw
    '=1+1,-2.5
    """
    _write_csv(table, target, lambda text: GUARD + text if is_formula(text) else text)


def write_grid(grid: Grid, path: str | PathLike[str]) -> None:
    """Write a grid so that `read_grid` gives an equal one.

    A path that ends in ``.xlsx`` gets a workbook, and any other a folder of CSV files with a
    ``case.toml``. Files of the same names are replaced.
    """
    path = Path(path)
    tables = {name: _without_defaults(name, getattr(grid, name)) for name in TABLES}
    tables |= {name: getattr(grid, name) for name in SERIES}
    # An empty table is written only to replace that of an earlier export.
    tables = {
        name: table
        for name, table in tables.items()
        if len(table) or name in _NEEDED or (path / f"{name}.csv").exists()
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
    for name, table in tables.items():
        _write_csv(table, path / f"{name}.csv", guarded)
    # JSON's strings and numbers are also TOML's, but for the delete character.
    lines = (
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in settings.items()
    )
    (path / "case.toml").write_text("".join(lines).replace("\x7f", r"\u007f"), encoding="utf-8")


def write_template(path: str | PathLike[str]) -> None:
    """Write an empty workbook to fill in, with a sheet that explains each column."""
    tables = {name: pd.DataFrame(columns=[c.name for c in cs]) for name, cs in TABLES.items()}
    tables |= {name: pd.DataFrame(columns=["point"]) for name in SERIES}
    tables["case"] = pd.DataFrame({"setting": SETTINGS, "value": [None, *DEFAULTS.values()]})
    tables["help"] = pd.DataFrame(
        [(name, c.name, _HELP[c.name]) for name, columns in TABLES.items() for c in columns]
        + [(name, "(more)", _HELP[name]) for name in SERIES],
        columns=["sheet", "column", "meaning"],
    )
    _write_workbook(tables, Path(path))


def _check_texts(grid: Grid, unfit: re.Pattern[str]) -> None:
    """Refuse, before anything is written, text that would not come back as it is."""
    columns = (getattr(grid, n)[c.name] for n in TABLES for c in TABLES[n] if c.kind == "text")
    for text in chain([grid.name], *columns):
        if len(text) > _LONGEST_TEXT or unfit.search(text):
            message = "is too long, or has a character that this kind of file cannot hold"
            raise InputError(Finding(message, value=text))


def _without_defaults(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table without the optional columns that say nothing."""
    kept = {"corridors": ["capacity_mw", "cost"], "points": ["hours"]}.get(name, [])
    if name == "links" and table[["max_new", "cost"]].any(axis=None):
        kept = ["existing", "max_new", "cost"]  # Without max_new, cost is read as that of a MWh.
    optional = [c for c in TABLES[name] if not c.required and c.name not in kept]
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


def _write_csv(
    table: pd.DataFrame, target: str | PathLike[str] | TextIO, guard: Callable[[str], str]
) -> None:
    if isinstance(target, str | PathLike):
        with Path(target).open("w", encoding="utf-8", newline="") as stream:
            _write_csv(table, stream, guard)
        return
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
    texts = {c.name for columns in TABLES.values() for c in columns if c.kind == "text"}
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
            if column in texts:
                layout.number_format = "@"  # Or an id such as 1-2, once typed, becomes a date.
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)
