"""A case, or a file of candidates, as a folder of CSV files or as a workbook."""

import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from lspc import schema
from lspc.errors import Finding, InputError, listed
from lspc.grid.intake.conventions import refuse_what_is_missing, standard
from lspc.grid.intake.headers import Headers, simplified, table_named
from lspc.grid.intake.points import settle_points
from lspc.grid.validation import setting_findings
from lspc.ingest.draft import Draft, Options
from lspc.ingest.spreadsheets import cells
from lspc.ingest.spreadsheets.finding import RawTable, find_table, header_score, short
from lspc.ingest.spreadsheets.sheets import (
    HEADER_ROWS,
    Percentage,
    Sheet,
    Unusable,
    csv_sheet,
    is_blank,
)
from lspc.ingest.spreadsheets.values import read_number, typed
from lspc.ingest.spreadsheets.workbooks import read_workbook
from lspc.ingest.tables import cost_tables, series
from lspc.ingest.text import guess_notes, read_text, with_plain_newlines

SETTINGS = ("name", *schema.SETTINGS)
CSV_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
# Buses come first: ohms need their voltages.
_ORDER = (*schema.TABLES, "candidates")
_OF_ADDITIONS = (
    "candidates",
    "buses",
    "generators",
    "links",
    "projects",
    *cost_tables.COST_TABLES.values(),
)

Parts = list[tuple[str, Path | Sheet]]


def read_case(path: Path, options: Options) -> Draft:
    """The tables and settings of a folder or a workbook."""
    draft = Draft()
    parts = _parts(path, draft)
    found = {name for name, _ in parts}
    if "candidates" in found:
        found.add("corridors")
    if missing := [n for n, table in schema.TABLES.items() if table.required and n not in found]:
        wanted = "a file {}.csv" if path.is_dir() else "a sheet named {}"
        raise InputError(Finding(f"needs {wanted.format(name)}", str(path)) for name in missing)
    for file in sorted(path.iterdir()) if path.is_dir() else ():
        if file.name.lower() == "case.toml":
            options = _read_toml(file, options, draft)
    for name, part in parts:
        if name == "case" and isinstance(part, Sheet):
            _read_settings_sheet(part, options, draft)
        elif name == "info":
            _read_base(_sheet(part, _base_score, options, draft), options, draft)
    _read_tables(parts, options, draft, draft.add)
    settle_points(draft)
    return draft


def read_additions(path: Path, options: Options, draft: Draft) -> Draft:
    """The tables of a file of candidates. Its notes, findings and new buses go into ``draft``."""
    is_csv = not path.is_dir() and path.suffix.lower() not in WORKBOOK_SUFFIXES
    parts: Parts = (
        [("candidates", path)] if is_csv else _parts(path, draft, Headers(options.columns))
    )
    parts = [("candidates" if name == "corridors" else name, part) for name, part in parts]
    if not any(name == "candidates" for name, _ in parts):
        raise InputError(Finding("has no table named candidates or corridors", str(path)))
    if study := [name for name, _ in parts if name not in _OF_ADDITIONS]:
        draft.notes.append(f"{path.name}: ignored, as they belong in the case: {listed(study)}")
    parts, added = [(name, part) for name, part in parts if name not in study], Draft()

    def keep(name: str, table: Any) -> None:
        if name == "buses":
            table = _new_buses(table, draft)
            draft.add(name, table)
        added.add(name, table)

    _read_tables(parts, options, draft, keep)
    return added


def read_plan(path: Path, options: Options) -> pd.DataFrame:
    """A table of what to build. Each row is labelled with its file and line."""
    draft, headers = Draft(), Headers(options.columns)
    sheet = _sheet(path, partial(header_score, "plan", headers), options, draft)
    raw = find_table("plan", sheet, headers, draft)
    table = typed(raw, options.decimal or _decimal_marks([raw])[0], draft)
    if draft.findings:
        raise InputError(draft.findings)
    return table


def table_files(folder: Path) -> dict[Path, str | None]:
    """The spreadsheets of a folder, each with the table that it is named after, if any."""
    suffixes = CSV_SUFFIXES + WORKBOOK_SUFFIXES
    files = [f for f in sorted(folder.iterdir()) if f.suffix.lower() in suffixes]
    names = {f: table_named(f.stem) for f in files if not f.name.startswith((".", "~$"))}
    return {file: None if name == "case" else name for file, name in names.items()}


def _new_buses(table: Any, draft: Draft) -> Any:
    """The rows for buses that the grid lacks. The others may only repeat what it has."""
    buses = draft.tables["buses"]
    demand = table["bus"].map(dict(zip(buses["bus"], buses["demand_mw"], strict=True)))
    known = table["bus"].isin(buses["bus"])
    changed = known & table["demand_mw"].notna() & (demand != table["demand_mw"])
    draft.refuse(table[changed], "bus", "is in the grid already, with another demand")
    return table[~known]


def _parts(path: Path, draft: Draft, headers: Headers | None = None) -> Parts:
    """The files or sheets that hold tables. With ``headers``, candidates are known by theirs."""
    named: list[tuple[str | None, str, Path | Sheet]]
    if path.is_dir():
        named = [(name, file.name, file) for file, name in table_files(path).items()]
    else:
        named = [
            (table_named(t), t, sheet) for t, sheet in read_workbook(path).items() if sheet.rows
        ]
        if headers and not any(name in ("corridors", "candidates") for name, _, _ in named):
            named = [(name or _by_header(s, headers), title, s) for name, title, s in named]
    seen: dict[str, str] = {}
    for name, label, _ in named:
        if name and seen.setdefault(name, label) != label:
            raise InputError(Finding(f"both {seen[name]} and {label} hold the {name}", str(path)))
    if others := [label for name, label, _ in named if not name and label != "help"]:
        draft.notes.append(f"ignored, as not named after a table: {listed(others)}")
    return [(name, part) for name, _, part in named if name]


def _by_header(sheet: Path | Sheet, headers: Headers) -> str | None:
    rows = sheet.rows[:HEADER_ROWS] if isinstance(sheet, Sheet) else []
    return "candidates" if any(header_score("corridors", headers, r) > 2 for _, r in rows) else None


def _read_tables(
    parts: Parts, options: Options, draft: Draft, keep: Callable[[str, Any], None]
) -> None:
    """Read every table before giving up, so that one error tells of them all."""
    headers = Headers(options.columns)
    raws: list[tuple[str, RawTable]] = []
    fatal: list[Finding] = []
    for name, part in ((name, part) for name in _ORDER for n, part in parts if n == name):
        kind = "corridors" if name == "candidates" else name
        try:
            if name == "points":
                sheet = _sheet(part, partial(series.points_score, options.columns), options, draft)
                raws.append((name, series.find_points(sheet, options.columns, draft)))
            else:
                sheet = _sheet(part, partial(header_score, kind, headers), options, draft)
                raws.append((name, find_table(kind, sheet, headers, draft)))
        except InputError as error:
            fatal += error.findings
    marks = _decimal_marks([raw for _, raw in raws])
    for (name, raw), mark in zip(raws, marks, strict=True):
        try:
            table = standard(name, typed(raw, options.decimal or mark, draft), raw.heading, draft)
            refuse_what_is_missing(name, table, raw.heading)
            for part in (part for n, part in parts if n == cost_tables.COST_TABLES.get(name)):
                costs = _sheet(part, cost_tables.header_score, options, draft)
                table = cost_tables.with_cost_table(name, table, raw, costs, options.decimal, draft)
            keep("corridors" if name == "candidates" else name, table)
        except InputError as error:
            fatal += error.findings
    if fatal:
        raise InputError(fatal + draft.findings)
    for name, part in (found for found in parts if found[0] in schema.SERIES):
        known = series.names_of(name, draft)
        sheet = _sheet(part, partial(series.header_score, known, options.columns), options, draft)
        if (
            header_score(
                schema.SERIES[name].members, headers, sheet.rows[0][1] if sheet.rows else ()
            )
            > 1
        ):
            draft.notes.append(f"ignored, as it is by bus and not by point: {short(sheet)}")
            continue
        raw = series.find_series(name, known, sheet, options.columns, draft)
        mark = options.decimal or _decimal_marks([*(r for _, r in raws), raw])[-1]
        keep(name, series.as_series(typed(raw, mark, draft), raw, draft))


def _sheet(
    path: Path | Sheet, score: Callable[[Sequence[object]], int], options: Options, draft: Draft
) -> Sheet:
    """The sheet of a file whose header has the best score."""
    if isinstance(path, Sheet):
        return path
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        sheets = read_workbook(path)
        title = max(
            sheets,
            key=lambda t: max((score(row) for _, row in sheets[t].rows[:HEADER_ROWS]), default=0),
            default=None,
        )
        if others := [t for t, sheet in sheets.items() if t != title and sheet.rows]:
            draft.notes.append(f"{path.name}: read the sheet {title}, and not {listed(others)}")
        return Sheet(str(path), []) if title is None else sheets[title]
    text, guess = read_text(path, options.encoding)
    draft.notes += guess_notes(path, text, guess)
    return csv_sheet(path, text, score)


def _decimal_marks(raws: list[RawTable]) -> list[str | None]:
    """Each table's mark, by its own numbers or else by those of tables that were saved alike."""
    proofs = [(raw.sheet.separator, raw.decimal_marks()) for raw in raws]
    marks = []
    for raw, (separator, own) in zip(raws, proofs, strict=True):
        found = own or {mark for other, proof in proofs if other == separator for mark in proof}
        if not found and separator == "," and not raw.has_comma():
            found = {"."}  # Where a comma is the decimal mark, it does not separate cells.
        marks.append(min(found) if len(found) == 1 else None)
    return marks


def _read_toml(path: Path, options: Options, draft: Draft) -> Options:
    try:
        values = tomllib.loads(with_plain_newlines(read_text(path, options.encoding)[0]))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(Finding(f"is not valid TOML: {error}", str(path))) from None
    columns = values.pop("columns", {})
    if not isinstance(columns, dict):
        raise InputError(Finding('columns must be a table of "header" = "column"', str(path)))
    _keep_settings(values, str(path), options, draft)
    return replace(options, columns={**columns, **options.columns})


def _read_settings_sheet(sheet: Sheet, options: Options, draft: Draft) -> None:
    values: dict[str, object] = {}
    for _, row in sheet.rows:
        key, value, *_ = [*(cell for cell in row[:2] if not is_blank(cell)), "", ""]
        if value == "" or (simplified(value) == "value" and simplified(key) != "name"):
            continue
        values[str(key)] = cells.read_label(value) if simplified(key) == "name" else value
    _keep_settings(values, sheet.source, options, draft)


def _base_score(row: Sequence[object]) -> int:
    return 2 * (simplified(row[0]) == "basemva") * (len(row) > 1)


def _read_base(sheet: Sheet, options: Options, draft: Draft) -> None:
    """matpowercaseframes keeps the base in a table named ``info``. Nothing else there counts."""
    if bases := [row[1] for _, row in sheet.rows if _base_score(row)]:
        if "base_mva" not in draft.settings:
            _keep_settings({"base_mva": bases[0]}, sheet.source, options, draft)
    else:
        draft.notes.append(f"ignored, as it gives no baseMVA: {short(sheet)}")


def _keep_settings(
    values: Mapping[str, object], source: str, options: Options, draft: Draft
) -> None:
    names = {simplified(name): name for name in SETTINGS}
    for key, value in values.items():
        name = names.get(simplified(key))
        if name in schema.SETTINGS and schema.SETTINGS[name].choices and isinstance(value, str):
            value = value.strip().lower()
        elif name in schema.SETTINGS and schema.SETTINGS[name].is_text:
            value = value.strip() if isinstance(value, str) else value
        elif name != "name" and isinstance(value, str):
            value = None if cells.is_missing(value) else read_number(value, options.decimal)
        elif isinstance(value, Percentage):
            value = value.fraction
        if name is None:
            message = f"is not a setting; the settings are {', '.join(SETTINGS)}"
            draft.findings.append(Finding(message, source, value=key))
        elif name == "name":
            draft.settings[name] = str(value)
        elif isinstance(value, Unusable):
            draft.findings.append(Finding(value.reason, f"{source}, {name}", value=value.shown))
        elif problems := setting_findings({name: value}):
            draft.findings += [replace(p, source=f"{source}, {name}") for p in problems]
        else:
            draft.settings[name] = value
