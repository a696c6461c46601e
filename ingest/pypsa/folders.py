"""A folder of PyPSA's CSV files, which a spreadsheet may have saved since.

PyPSA passes over a file or a column whose name is not exact, and gives every row the default.
So it is handed a tidy copy, and what cannot be tidied is refused.
"""

import csv
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lspc.errors import Finding, InputError, listed
from lspc.grid.intake.headers import simplified
from lspc.ingest import limits
from lspc.ingest.spreadsheets import cells
from lspc.ingest.spreadsheets.sheets import HEADER_ROWS, csv_sheet, is_blank
from lspc.ingest.text import guess_notes, read_text, with_plain_newlines

_NEEDED = {
    "buses": [],
    "generators": ["bus"],
    "loads": ["bus"],
    "shunt_impedances": ["bus"],
    "lines": ["bus0", "bus1"],
    "links": ["bus0", "bus1"],
    "transformers": ["bus0", "bus1"],
}
# The defaults of these, 0 and 1 kV, are never what a planner means.
_SIZES = ("v_nom", "x", "s_nom", "p_nom")


def is_pypsa_folder(path: Path) -> bool:
    files = {file.name.lower(): file for file in path.iterdir() if file.is_file()}
    if "network.csv" in files or "snapshots.csv" in files:
        return "corridors.csv" not in files
    if "lines.csv" not in files or "loads.csv" not in files:
        return False
    with files["lines.csv"].open("rb") as file:
        return b"bus0" in file.readline(10_000)


def import_folder(network: Any, folder: Path, encoding: str | None) -> list[str]:
    """Fill an empty network from the folder, and return what was assumed."""
    notes, series = [], {}
    with TemporaryDirectory() as tidy:
        for path in sorted(folder.iterdir()):
            if path.suffix.lower() != ".csv" or path.name.startswith("."):
                continue
            if path.stem.endswith("-pw") and not hasattr(network.components["links"], "piecewise"):
                notes.append(f"left out {path.name}: piecewise curves need a later PyPSA")
                continue
            text, guess = read_text(path, encoding)
            text = with_plain_newlines(text)
            notes += guess_notes(path, text, guess)
            kind, _, attribute = path.stem.lower().partition("-")
            with Path(tidy, path.name.lower()).open("w", encoding="utf-8", newline="") as copy:
                if kind in _NEEDED and not attribute:
                    rows = _table(path, text, network.components[kind].defaults.index, notes)
                    csv.writer(copy).writerows(rows)
                else:
                    copy.write(text)
            if kind in _NEEDED and attribute:
                series[path] = kind, next(csv.reader([text.partition("\n")[0]]), [])
        network.import_from_csv_folder(tidy, encoding="utf-8")
    for path, (kind, header) in series.items():
        _check_series(path, kind, header, network.components[kind].static.index)
    return notes


def _table(path: Path, text: str, attributes: Sequence[str], notes: list[str]) -> list[list[str]]:
    """The header and rows of a table of components, with exact names and the name first."""
    kind = path.stem.lower()
    exact = {simplified(name): name for name in (*attributes, "name")}

    def score(row: Sequence[object]) -> int:
        return sum(simplified(cell) in exact for cell in row[:200])

    rows = csv_sheet(path, text, score).rows or [(1, [""])]
    top = max(range(min(len(rows), HEADER_ROWS)), key=lambda at: score(rows[at][1]))
    (line, given), *rows = rows[top:]
    header = [exact.get(simplified(cell), str(cell)) for cell in given]
    if "name" not in header:
        header[0] = "name"  # PyPSA takes the first column, whatever it is called.
    for name in {*header, *_NEEDED[kind]} & {*exact.values()}:
        if header.count(name) != 1:
            raise InputError(Finding(f"needs the column {name}, once", str(path), line))
    if wide := [at for at, row in rows if not all(map(is_blank, row[len(header) :]))]:
        raise InputError(Finding("has more cells than the header", str(path), at) for at in wide)
    if rows and simplified(rows[-1][1][0]) in ("total", "sum"):
        notes.append(f"{path.name}: skipped the totals on line {rows.pop()[0]}")
    if len(rows) * len(header) > limits.MOST_CELLS:
        raise InputError(limits.past_limit(limits.MOST_CELLS, "cells", str(path)))
    kept = [name for name in header if name in exact.values() or _is_port(name)]
    if others := [name for name in header if name and name not in kept]:
        notes.append(f"{path.name}: ignored the columns {listed(others)}")
    records = {at: dict(zip(header, map(str, row), strict=False)) for at, row in rows}
    for name in (n for n in kept if n in _SIZES and (kind, n) != ("buses", "x")):
        texts = {at: record.get(name, "") for at, record in records.items()}
        if empty := [at for at, cell in texts.items() if is_blank(cell) or cells.is_missing(cell)]:
            notes.append(
                f"{path.name}: {name} is empty, so PyPSA's default, on lines {listed(empty)}"
            )
    kept.sort(key=lambda name: name != "name")
    return [kept, *([record.get(name, "") for name in kept] for record in records.values())]


def _is_port(name: str) -> bool:
    return name.startswith("bus") and name[3:].isdecimal()


def _check_series(path: Path, kind: str, header: list[str], names: Sequence[str]) -> None:
    if len(header) < 2 and any(mark in "".join(header) for mark in ";\t"):
        raise InputError(Finding("needs commas between its cells", str(path), 1))
    if unknown := [name for name in header[1:] if name not in names]:
        raise InputError(
            Finding(f"is not one of the {kind}", str(path), 1, value=n) for n in unknown
        )
