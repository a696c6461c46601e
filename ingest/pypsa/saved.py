"""A network that is saved as PyPSA's tables, which a spreadsheet may have saved since.

PyPSA passes over a file or a column whose name is not exact, and gives every row the default.
So it is handed a tidy copy, and what cannot be tidied is refused.
"""

import csv
import io
from collections.abc import Collection, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from lspc.errors import Finding, InputError, listed
from lspc.grid.intake.headers import simplified
from lspc.ingest import limits
from lspc.ingest.pypsa.series import Series
from lspc.ingest.pypsa.sources import Part, parts_of
from lspc.ingest.spreadsheets import cells
from lspc.ingest.spreadsheets.sheets import HEADER_ROWS, csv_sheet, is_blank
from lspc.schema import FLAGS

#: The kinds of component that are tidied, and whose series are read, with the columns they need.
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
_SNAPSHOTS = ("snapshot", "period", "timestep")
_WEIGHTINGS = ("objective", "stores", "generators", "weightings")
_PERIODS = ("period", "objective", "years")
#: Excel cuts the title of a sheet off here.
_LONGEST_TITLE = 31

#: The cells of each row by their column, under the row's line number.
Records = dict[int, dict[str, str]]


def import_tables(network: Any, path: Path, encoding: str | None) -> list[str]:
    """Fill an empty network from a folder or a workbook, and return what was assumed."""
    notes: list[str] = []
    parts = _by_exact_name(network, parts_of(path, encoding, notes), notes)
    texts: dict[str, str] = {}
    series: dict[tuple[str, str], Series] = {}
    for name, part in parts.items():
        kind, _, attribute = name.partition("-")
        if name.endswith("-pw"):
            texts |= _curves(network, name, part, notes)
        elif name in _NEEDED:
            texts[name] = _components(part, kind, network.components[kind].defaults, notes)
        elif name == "snapshots":
            texts[name] = _snapshots(part, notes)
        elif name == "investment_periods":
            texts[name] = _periods(part, notes)
        elif not attribute:
            texts[name] = part.read()
        elif kind in _NEEDED and not _is_result(network, kind, attribute):
            series[kind, attribute] = Series.read(part)
    if "buses" not in texts:
        raise InputError(Finding("needs a table of buses", str(path)))
    first = next(iter(series.values()), None)
    if "snapshots" not in texts and first and len(first.labels) > 1:
        texts["snapshots"] = _snapshots_of(first, notes)
    with TemporaryDirectory() as tidy:
        for name, text in texts.items():
            Path(tidy, f"{name}.csv").write_text(text, encoding="utf-8", newline="")
        network.import_from_csv_folder(tidy, encoding="utf-8")
    keys = [row[0] for row in csv.reader(io.StringIO(texts.get("snapshots", "")))][1:]
    for (kind, attribute), given in series.items():
        component = network.components[kind]
        values = given.checked(kind, component.static.index)
        if len(values.columns):
            rows = given.rows_of(network.snapshots, keys, notes)
            component.dynamic[attribute] = values.iloc[rows].set_axis(network.snapshots)
    return notes


def _by_exact_name(network: Any, parts: list[Part], notes: list[str]) -> dict[str, Part]:
    """Under the names that PyPSA looks for. ``Load p_set`` is ``loads-p_set``."""
    exact = {simplified(name): name for name in ("network", "snapshots", "investment_periods")}
    for component in network.components.values():
        kind, defaults = component.list_name, component.defaults
        for stem in (kind, component.name, f"{kind}_t"):
            exact[simplified(stem)] = kind
            for name in (f"-{attribute}" for attribute in defaults.index):
                exact[simplified(stem + name)] = kind + name
        for name in (f"{kind}-{attribute}" for attribute in defaults.index):
            exact.setdefault(simplified(name[:_LONGEST_TITLE]), name)
    found: dict[str, Part] = {}
    kinds, ignored = set(exact.values()), []
    for part in sorted(parts, key=lambda part: part.title not in kinds):
        title = part.title.lower()
        name = exact.get(simplified(title), title)
        if name not in found and name.partition("-")[0] in kinds:
            found[name] = part
        elif title not in ("crs", "meta"):
            ignored.append(part.name)
    if ignored:
        notes.append(f"ignored, as none of PyPSA's tables or as a second copy: {listed(ignored)}")
    return found


def _is_result(network: Any, kind: str, attribute: str) -> bool:
    return bool(network.components[kind].defaults["status"].get(attribute) == "Output")


def _curves(network: Any, name: str, part: Part, notes: list[str]) -> dict[str, str]:
    """A table of piecewise curves. A workbook has a row for each attribute of each breakpoint."""
    if not hasattr(network.components["links"], "piecewise"):
        notes.append(f"left out {part.name}: piecewise curves need a later PyPSA")
        return {}
    if not (text := part.read()).startswith("breakpoint,attribute,"):
        return {name: text}
    table = pd.read_csv(io.StringIO(text), index_col=[0, 1]).rename_axis(columns="name")
    return {name: table.unstack("attribute", sort=False).to_csv()}


def _components(part: Part, kind: str, defaults: pd.DataFrame, notes: list[str]) -> str:
    """A table of components, with exact names and the name first."""
    known = {*defaults.index, "name", *["reversed"] * (kind == "links")}
    line, header, records = _records(part, known, "name", notes)
    for name in _NEEDED[kind]:
        if name not in header:
            raise InputError(Finding(f"needs the column {name}, once", part.source, line))
    kept = _kept(part, header, {*known, *filter(_is_port, header)}, notes)
    for name in (n for n in kept if n in _SIZES and (kind, n) != ("buses", "x")):
        if empty := [at for at, record in records.items() if _is_empty(record[name])]:
            notes.append(
                f"{part.name}: {name} is empty, so PyPSA's default, on lines {listed(empty)}"
            )
    for name, default in defaults["default"][defaults["type"] == "boolean"].items():
        if name in kept:
            _settle_flags(part, records, name, bool(default))
    return _text(sorted(kept, key=lambda name: name != "name"), records)


def _settle_flags(part: Part, records: Records, column: str, default: bool) -> None:
    """PyPSA takes any word for true, and an empty cell among words for false."""
    words = FLAGS | {"1": 1, "1.0": 1, "0": 0, "0.0": 0}
    for line, record in records.items():
        cell = record[column]
        flag = default if _is_empty(cell) else words.get(cell.strip().lower())
        if flag is None:
            raise InputError(Finding("is neither True nor False", part.source, line, column, cell))
        record[column] = str(bool(flag))


def _snapshots(part: Part, notes: list[str]) -> str:
    """With a column of keys first, which PyPSA takes for their names if no other has them."""
    known = {*_SNAPSHOTS, *_WEIGHTINGS}
    _, header, records = _records(part, known, None, notes)
    if header[0] == "period" or header[0] in _WEIGHTINGS:
        header = ["", *header]
        records = {line: {"": str(key), **row} for key, (line, row) in enumerate(records.items())}
    return _text(_kept(part, header, {header[0], *known}, notes), records)


def _periods(part: Part, notes: list[str]) -> str:
    _, header, records = _records(part, _PERIODS, "period", notes)
    kept = _kept(part, header, _PERIODS, notes)
    return _text(sorted(kept, key=lambda name: name != "period"), records)


def _snapshots_of(series: Series, notes: list[str]) -> str:
    notes.append(
        f"there is no snapshots.csv, so the rows of {series.part.name} are the snapshots, "
        "each with a weighting of 1"
    )
    names = ["snapshot"] if series.labels.shape[1] == 1 else ["period", "timestep"]
    table = series.labels.set_axis(names, axis=1).reset_index(drop=True)
    return str(table.to_csv())


def _records(
    part: Part, known: Collection[str], key: str | None, notes: list[str]
) -> tuple[int, list[str], Records]:
    """The line of the header, its names as PyPSA spells them, and the rows below it.

    If no column is called ``key``, the first is, since PyPSA takes that whatever it is called.
    """
    exact = {simplified(name): name for name in known}

    def score(row: Sequence[object]) -> int:
        return sum(simplified(cell) in exact for cell in row[:200])

    source = part.source
    rows = csv_sheet(Path(source), part.read(), score).rows or [(1, [""])]
    top = max(range(min(len(rows), HEADER_ROWS)), key=lambda at: score(rows[at][1]))
    (line, given), *rows = rows[top:]
    header = [exact.get(simplified(cell), str(cell)) for cell in given]
    if key and key not in header:
        header[0] = key
    for name in sorted({*header} & {*known}):
        if header.count(name) != 1:
            raise InputError(Finding(f"needs the column {name}, once", source, line))
    if wide := [at for at, row in rows if not all(map(is_blank, row[len(header) :]))]:
        raise InputError(Finding("has more cells than the header", source, at) for at in wide)
    if rows and simplified(rows[-1][1][0]) in ("total", "sum"):
        notes.append(f"{part.name}: skipped the totals on line {rows.pop()[0]}")
    if len(rows) * len(header) > limits.MOST_CELLS:
        raise InputError(limits.past_limit(limits.MOST_CELLS, "cells", source))
    # Of columns with no name, the first counts: an export has its keys there.
    places = {name: header.index(name) for name in header}
    records = {
        at: {name: str(row[p]) if p < len(row) else "" for name, p in places.items()}
        for at, row in rows
    }
    return line, list(places), records


def _kept(part: Part, header: list[str], known: Collection[str], notes: list[str]) -> list[str]:
    if others := [name for name in header if name and name not in known]:
        notes.append(f"{part.name}: ignored the columns {listed(others)}")
    return [name for name in header if name in known]


def _text(header: list[str], records: Records) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([header, *([row[n] for n in header] for row in records.values())])
    return text.getvalue()


def _is_empty(cell: str) -> bool:
    return is_blank(cell) or cells.is_missing(cell)


def _is_port(name: str) -> bool:
    return name.startswith("bus") and name[3:].isdecimal()
