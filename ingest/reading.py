"""Choose the reader for a source, and add a file of candidates to what it read."""

import logging
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError, listed
from lspc.grid import Grid, located
from lspc.grid.cells import as_text
from lspc.grid.intake.frames import table_of
from lspc.grid.intake.matpower import replaced_ids
from lspc.grid.model import assumptions
from lspc.ingest.draft import Draft, Options
from lspc.ingest.matpower.reader import read_matpower, read_matpower_binary
from lspc.ingest.pandapower.reader import read_pandapower, read_pandapower_file
from lspc.ingest.psse.reader import read_psse
from lspc.ingest.pypsa.reader import read_pypsa, read_pypsa_file
from lspc.ingest.pypsa.sources import is_pypsa_folder, is_pypsa_workbook
from lspc.ingest.tables.reader import SETTINGS, WORKBOOK_SUFFIXES, read_additions, read_case
from lspc.schema import SERIES, TABLES

log = logging.getLogger(__name__)

_READERS: dict[str, Callable[[Path, Options], Draft]] = {
    **dict.fromkeys(WORKBOOK_SUFFIXES, read_case),
    ".m": read_matpower,
    ".mat": read_matpower_binary,
    ".raw": read_psse,
    ".nc": read_pypsa_file,
    ".json": read_pandapower_file,
}
_ADVICE = {
    ".csv": "it is one table, so give the folder that holds them all",
    ".toml": "give the folder that holds it",
    ".xls": "save it as .xlsx",
    ".ods": "save it as .xlsx",
    ".sav": "export it from PSS/E as .raw",
    ".p": "a pickle can run any code, so save it with pandapower.to_json",
}


def read_grid(
    source: object,
    *,
    candidates: str | PathLike[str] | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    snapshot: object = None,
    extendable: bool = False,
) -> Grid:
    """Read a grid from a path, or from a live PyPSA or pandapower network.

    The path is a folder of CSV files, a workbook, a MATPOWER ``.m`` or ``.mat`` file, a PSS/E
    ``.raw`` file, a PyPSA folder or ``.nc`` file, or a pandapower ``.json`` file. ``candidates`` is
    a table of more corridors, as for `add_candidates`.

    ``columns`` maps a spreadsheet's headers to columns, as in ``{"Von": "from_bus"}``; ``encoding``
    and ``decimal`` (``"."`` or ``","``) settle what a text file leaves open. ``snapshot`` is a
    label or position in a PyPSA network, by default that of the highest demand, or ``"all"``.
    ``extendable`` makes candidates of its extendable lines, links, generators and storage.

    The grid's ``notes`` say what was assumed or left out, what has no effect, and what `review`
    finds. `InputError` lists all that is wrong.

    >>> read_grid("examples/garver6").info()["demand_mw"]
    760.0
    """
    options = Options(columns or {}, encoding, decimal, snapshot, extendable)
    with np.errstate(all="ignore"):  # What overflows is refused as not finite.
        draft = _read(source, options)
        draft.drop_self_loops()
        draft.match_vector_groups()
        if candidates is not None:
            _add(draft, Path(candidates), options)
        return draft.finish()


def add_candidates(
    grid: Grid,
    path: str | PathLike[str],
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Grid:
    """A copy of the grid with the corridors of a CSV file, a workbook or a folder.

    Without counts or a status, each row is one candidate circuit. A workbook or a folder may also
    have tables of new ``buses``, ``generators`` and ``projects``. If it has no buses, an end that
    the grid lacks becomes a new bus without demand, and a note says so. The options are those of
    `read_grid`.
    """
    draft = _draft_of(grid)
    draft.notes += assumptions(grid)
    _add(draft, Path(path), Options(columns or {}, encoding, decimal))
    return draft.finish()


def read_candidates(
    path: str | PathLike[str],
    grid: Grid,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The corridors and the new buses that `add_candidates` would add, checked and complete.

    Each row is labelled with its file and line. An id is empty where the file gives none, and may
    be one that the grid already has. What was assumed is logged as a warning.
    """
    register = read_register(path, grid, Options(columns or {}, encoding, decimal), whole=False)
    return register.corridors, register.buses


class Register(NamedTuple):
    """A list of candidates for a grid. Nothing has checked the ids that its projects name."""

    corridors: pd.DataFrame
    buses: pd.DataFrame
    projects: pd.DataFrame | None
    #: The columns that are none of lspc's, with the rows of the corridors.
    own: pd.DataFrame


def read_register(source: Any, grid: Grid, options: Options, *, whole: bool = True) -> Register:
    """From a path or a table. Only a ``whole`` one has its projects and its own columns."""
    lists = dict.fromkeys(("projects", "outages", "interfaces", "rating_factors"))
    draft = _draft_of(grid.replace(**lists, links=grid.links.assign(replaces="")))
    draft.own_columns = {} if whole else None
    if isinstance(source, str | PathLike):
        added = _extend(draft, Path(source), options).tables
        draft.tables["corridors"] = draft.tables["corridors"][len(grid.corridors) :]
    else:
        draft.tables["corridors"] = table_of("candidates", source, draft, options.columns)
        added = {"corridors": draft.tables["corridors"]}
    others = ("generators", "links", *["projects"] * (not whole))
    unused = {name: len(added.get(name, ())) for name in others}
    draft.leave_out("as only corridors and buses are taken from this file", unused)
    given = added["corridors"].reindex(columns=["id", "from_bus", "to_bus", "replaces"])
    replaces = replaced_ids(given, grid.corridors, draft.notes)
    draft.tables |= {
        "corridors": draft.tables["corridors"].drop(columns="replaces", errors="ignore"),
        "generators": grid.generators,
        "links": grid.links.assign(replaces=""),
        "projects": grid.projects[:0],
    }
    checked, first = draft.finish(), len(grid.buses)
    for note in assumptions(checked):
        log.warning("%s", note)
    corridors = checked.corridors.set_axis(given.index)
    return Register(
        corridors.assign(id=list(map(as_text, given["id"])), replaces=replaces),
        checked.buses[first:].set_axis(draft.tables["buses"].index[first:]),
        added.get("projects"),
        pd.DataFrame(draft.own_columns or {}, dtype=object).reindex(given.index),
    )


def _read(source: object, options: Options) -> Draft:
    # By name, so that neither package is imported to learn that it is not needed.
    packages = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "pypsa" in packages:
        return read_pypsa(source, options)
    if not isinstance(source, str | PathLike) and "pandapower" not in packages:
        kind = type(source).__name__
        raise InputError(f"a {kind} is neither a path, nor a PyPSA or pandapower network")
    path = Path(source) if isinstance(source, str | PathLike) else None
    reader = _reader(path) if path else None
    if options.snapshot is not None and reader is not read_pypsa_file:
        raise InputError("only a PyPSA network has snapshots")
    if options.extendable and reader is not read_pypsa_file:
        raise InputError("only a PyPSA network has extendable lines and links")
    if path is None or reader is None:
        return read_pandapower(source)
    draft = reader(path, options)
    draft.settings.setdefault("name", path.resolve().name if path.is_dir() else path.stem)
    return draft


def _reader(path: Path) -> Callable[[Path, Options], Draft]:
    if not path.exists():
        raise InputError(Finding("does not exist", str(path)))
    if path.is_dir():
        return read_pypsa_file if is_pypsa_folder(path) else read_case
    suffix = path.suffix.lower()
    if suffix in WORKBOOK_SUFFIXES and is_pypsa_workbook(path):
        return read_pypsa_file
    if suffix in _READERS:
        return _READERS[suffix]
    advice = _ADVICE.get(suffix, f"a case is a folder, or ends in {', '.join(_READERS)}")
    raise InputError(Finding(f"cannot be read as a case: {advice}", str(path)))


def _draft_of(grid: Grid) -> Draft:
    tables = {name: getattr(grid, name) for name in (*TABLES, *SERIES)}
    return Draft(
        {name: located(t, f"the grid's {name}", t.iloc[:, 0]) for name, t in tables.items()},
        {name: getattr(grid, name) for name in SETTINGS},
    )


def _add(draft: Draft, path: Path, options: Options) -> None:
    if built := int(_extend(draft, path, options).tables["corridors"]["existing"].sum()):
        draft.notes.append(f"{path.name} adds existing circuits ({built:,}) to those of the grid")


def _extend(draft: Draft, path: Path, options: Options) -> Draft:
    """Add a file of candidates to the draft, and return what it held."""
    added = read_additions(path, options, draft)
    corridors = added.tables["corridors"]
    if "buses" not in added.tables:
        ends = pd.concat([corridors["from_bus"], corridors["to_bus"]])
        new = ends[~ends.isin(draft.tables["buses"]["bus"]) & (ends != "")].drop_duplicates()
        draft.add("buses", new.to_frame("bus").assign(demand_mw=0.0))
        if len(new):
            draft.notes.append(f"{path.name} names new buses, given no demand: {listed(new)}")
    for name, table in added.tables.items():
        if name != "buses":
            draft.add(name, table)
    draft.match_vector_groups()
    return added
