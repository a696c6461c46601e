"""The tables of a saved network as CSV text, whether they are a folder's or a workbook's."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import pandas as pd

from lspc.errors import Finding, InputError
from lspc.ingest import limits
from lspc.ingest.spreadsheets.sheets import Percentage, Sheet, Unusable
from lspc.ingest.spreadsheets.workbooks import read_workbook
from lspc.ingest.text import guess_notes, read_text, with_plain_newlines

_SHEET_TITLE = re.compile(rb'<(?:\w+:)?sheet\s[^>]*?\bname="([^"]*)"')


@dataclass(frozen=True)
class Part:
    """A file or a sheet. It is read only if it is needed, since results are often most of them."""

    title: str
    source: str
    read: Callable[[], str]

    @property
    def name(self) -> str:
        """For a note, which is stored with the grid and so holds no folder."""
        return Path(self.source).name


def is_pypsa_folder(path: Path) -> bool:
    files = {file.name.lower(): file for file in path.iterdir() if file.is_file()}
    if "network.csv" in files or "snapshots.csv" in files:
        return "corridors.csv" not in files
    if "lines.csv" not in files or "loads.csv" not in files:
        return False
    with files["lines.csv"].open("rb") as file:
        return b"bus0" in file.readline(10_000)


def is_pypsa_workbook(path: Path) -> bool:
    """By the titles of its sheets. A case may have one of PyPSA's, but not those together."""
    limits.check_workbook(path)
    try:
        with ZipFile(path) as archive:
            found = _SHEET_TITLE.findall(archive.read("xl/workbook.xml"))
    except Exception:  # The reader of cases says what is wrong with a damaged archive.
        return False
    titles = {title.decode(errors="replace").strip().lower() for title in found}
    has_series = any(title.startswith(("loads-p_", "generators-p_")) for title in titles)
    is_exported = len(titles & {"network", "snapshots", "crs", "meta"}) > 1
    return "corridors" not in titles and (has_series or is_exported)


def parts_of(path: Path, encoding: str | None, notes: list[str]) -> list[Part]:
    if not path.is_dir():
        sheets = read_workbook(path).items()
        return [Part(title, s.source, partial(_sheet_text, s)) for title, s in sheets if s.rows]
    files = [file for file in sorted(path.iterdir()) if not file.name.startswith(".")]
    return [
        Part(file.stem, str(file), partial(_file_text, file, encoding, notes))
        for file in files
        if file.suffix.lower() == ".csv"
    ]


def _file_text(path: Path, encoding: str | None, notes: list[str]) -> str:
    text, guess = read_text(path, encoding)
    text = with_plain_newlines(text)
    notes += guess_notes(path, text, guess)
    return text


def _sheet_text(sheet: Sheet) -> str:
    """Each row is on the line that has its number, so that a finding names the right one."""
    text, before = io.StringIO(), 0
    writer = csv.writer(text, lineterminator="\n")
    for line, cells in sheet.rows:
        text.write("\n" * (line - before - 1))
        writer.writerow(_plain(cell, sheet.source, line) for cell in cells)
        before = line
    return text.getvalue()


def _plain(cell: object, source: str, line: int) -> object:
    if isinstance(cell, Percentage):
        return cell.fraction
    if not isinstance(cell, Unusable):
        return cell
    if not cell.is_date:
        raise InputError(Finding(cell.reason, source, line, value=cell.shown))
    # A workbook keeps a time as a fraction of a day, which may miss it by a millisecond.
    return pd.Timestamp(cell.shown).round("s") if "-" in cell.shown else cell.shown
