"""A MATPOWER case, by MATPOWER's own DC model, with PowerModels' ``ne_branch`` as candidates."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid import located
from lspc.grid.schema import FREE_ANGLE_DEG
from lspc.ingest import matlab
from lspc.ingest.costs import Curve, ample_mw, with_costs, with_finite_limits
from lspc.ingest.draft import Draft, Options, listed
from lspc.ingest.text import guess_notes, read_text, with_plain_newlines

# The columns that are read, numbered from 1 as in MATPOWER's manual.
_BRANCH = {
    "f_bus": 1,
    "t_bus": 2,
    "br_x": 4,
    "rate_a": 6,
    "tap": 9,
    "shift": 10,
    "br_status": 11,
    "angmin": 12,
    "angmax": 13,
}
_COLUMNS = {
    "bus": {"bus_i": 1, "type": 2, "pd": 3, "gs": 5, "base_kv": 10},
    "gen": {"gen_bus": 1, "gen_status": 8, "pmax": 9, "pmin": 10},
    "branch": _BRANCH,
    "ne_branch": _BRANCH | {"construction_cost": 14},
    "dcline": {
        "f_bus": 1,
        "t_bus": 2,
        "br_status": 3,
        "pmin": 10,
        "pmax": 11,
        "loss0": 16,
        "loss1": 17,
    },
}
_OPTIONAL = {"angmin": 0.0, "angmax": 0.0}
_OPTIONAL_IF_NAMED = _OPTIONAL | {"tap": 0.0, "shift": 0.0, "br_status": 1.0}
_NOT_IN_DC = {"br_r", "br_b", "rate_b", "rate_c"}
_KNOWN = {*_COLUMNS, "baseMVA", "gencost", "dclinecost", "bus_name"}
_DESCRIPTIVE = {"version", "areas", "gentype", "genfuel"}
_ISOLATED = 4
_UNRATED_MW = 1e10  # MATPOWER sets no limit from here on.


def read_matpower(path: Path, options: Options) -> Draft:
    text, guess = read_text(path, options.encoding)
    case = _Case(with_plain_newlines(text), str(path))
    draft = case.draft
    draft.settings["base_mva"] = case.base_mva()
    buses = _buses(case)
    draft.notes += guess_notes(path, " ".join(buses.get("name", ())), guess)
    units, links = _units(case), _links(case)
    most_mw = ample_mw(buses["demand_mw"], units, links)
    units = with_finite_limits(units, most_mw, "generators", draft)
    links = with_finite_limits(links, most_mw, "DC lines", draft)
    draft.tables = {
        "buses": buses,
        "generators": with_costs(units, case.curves("gencost", "gen", units["row"]), draft),
        "corridors": _corridors(case, "branch").assign(existing=1, max_new=0),
        "links": _with_link_costs(links, case.curves("dclinecost", "dcline", links["row"]), draft),
    }
    if "ne_branch" in case.fields:
        draft.add("corridors", _corridors(case, "ne_branch").assign(existing=0, max_new=1))
    draft.leave_out("as out of service", case.idle)
    if "gencost" not in case.fields:
        draft.notes.append("the case has no gencost, so generation costs nothing")
    if others := [name for name in case.fields if name not in _KNOWN | _DESCRIPTIVE]:
        draft.notes.append(f"left out, as not in the model: the fields {', '.join(others)}")
    return draft


class _Case:
    """The fields that a case file computed, as tables with named columns."""

    def __init__(self, text: str, source: str) -> None:
        self.text, self.source = text, source
        self.fields = matlab.run(text, source)
        self.draft = Draft()
        self.idle: dict[str, int] = {}
        if missing := [
            name for name in ("baseMVA", "bus", "gen", "branch") if name not in self.fields
        ]:
            raise InputError(
                Finding(f"is not a MATPOWER case: it sets no {listed(missing)}", source)
            )

    def base_mva(self) -> float:
        cells = self.numbers("baseMVA")
        if cells.size != 1 or not 0 < cells.item() < np.inf:
            raise self.error("baseMVA", "is not one number above 0")
        return float(cells.item())

    def error(self, name: str, message: str) -> InputError:
        return InputError(Finding(f"{name} {message}", self.source, self.fields[name].line))

    def numbers(self, name: str) -> matlab.Matrix:
        cells = self.fields[name].cells if name in self.fields else np.empty((0, 0))
        if cells.dtype == object:
            raise self.error(name, "holds text, where numbers are needed")
        return cells.astype(float, copy=False)

    def table(self, name: str) -> pd.DataFrame:
        """The columns that are read, and ``row``, the position in the matrix."""
        cells = self.numbers(name)
        numbers, optional = self._layout(name, cells.shape[1])
        columns = {}
        for column in _COLUMNS[name]:
            if numbers.get(column, np.inf) <= cells.shape[1]:
                columns[column] = cells[:, numbers[column] - 1]
            elif column in optional or not len(cells):
                columns[column] = np.full(len(cells), optional.get(column, 0.0))
            else:
                raise self.error(name, f"has {cells.shape[1]} columns, and {column} is not one")
        lines = self.fields[name].row_lines if name in self.fields else []
        table = located(pd.DataFrame(columns | {"row": np.arange(len(cells))}), self.source, lines)
        for column, values in columns.items():
            if np.isnan(values).any():
                self.draft.refuse(table[np.isnan(values)], column, "is NaN, not a number")
        return table.fillna(1.0)  # A stand-in, so that each fault is reported once.

    def in_service(self, name: str, what: str) -> pd.DataFrame:
        """The lines that are switched on, with bus ids. Only a candidate reaches a type 4 bus."""
        table = self.table(name)
        table = table.assign(from_bus=_ids(table["f_bus"]), to_bus=_ids(table["t_bus"]))
        live = table["br_status"] != 0
        if name != "ne_branch" and (dormant := self.draft.dormant):
            live &= ~(table["from_bus"].isin(dormant) | table["to_bus"].isin(dormant))
        self.idle[what] = int((~live).sum())
        return table[live]

    def curves(self, name: str, owner: str, rows: pd.Series) -> list[Curve]:
        """The costs of these rows of the owner. A second set of rows is for reactive power."""
        cells, count = self.numbers(name), len(self.numbers(owner))
        if not cells.size:
            return [Curve()] * len(rows)
        if len(cells) not in (count, 2 * count):
            raise self.error(name, f"has {len(cells)} rows, and {owner} has {count}")
        curves = []
        for row, values in zip(rows.tolist(), cells[rows.to_numpy()].tolist(), strict=True):
            curve = _curve(values)
            if isinstance(curve, str):
                line = self.fields[name].row_lines[row]
                self.draft.findings.append(Finding(f"{name} {curve}", self.source, line))
            curves.append(Curve() if isinstance(curve, str) else curve)
        return curves

    def _layout(self, name: str, width: int) -> tuple[Mapping[str, int], Mapping[str, float]]:
        """The number of each column, and the values of those that may be absent."""
        if name != "ne_branch" or not width:
            return _COLUMNS[name], _OPTIONAL
        names = self._column_names(self.fields[name].line)
        if not names:
            if width > _COLUMNS[name]["construction_cost"]:
                self.draft.notes.append("ne_branch has no %column_names%: its cost is column 14")
            return _COLUMNS[name], _OPTIONAL
        if not len(names) == len(set(names)) == width:
            message = (
                f"has {width} columns, and %column_names% has {len(set(names))} distinct names"
            )
            raise self.error(name, message)
        if others := [n for n in names if n not in _COLUMNS[name] and n not in _NOT_IN_DC]:
            self.draft.notes.append(f"ne_branch: ignored the columns {', '.join(others)}")
        return {column: number for number, column in enumerate(names, 1)}, _OPTIONAL_IF_NAMED

    def _column_names(self, line: int) -> list[str]:
        """From a ``%column_names%`` line among the comments just above this line."""
        for above in map(str.strip, reversed(self.text.split("\n", line)[: line - 1])):
            if above.startswith("%column_names%"):
                return above.removeprefix("%column_names%").lower().replace(",", " ").split()
            if above and not above.startswith("%"):
                break
        return []


def _ids(numbers: pd.Series) -> pd.Series:
    ids = [str(int(n)) if n.is_integer() else str(n) for n in numbers.tolist()]
    return pd.Series(ids, index=numbers.index, dtype=object)


def _buses(case: _Case) -> pd.DataFrame:
    bus = case.table("bus")
    buses = bus.assign(
        bus=_ids(bus["bus_i"]),
        demand_mw=bus["pd"] + bus["gs"],
        kv=bus["base_kv"].where(bus["base_kv"] != 0),
    )
    case.draft.refuse(bus[~bus["type"].isin([1, 2, 3, _ISOLATED])], "type", "is not 1, 2, 3 or 4")
    case.draft.dormant = set(buses["bus"][bus["type"] == _ISOLATED])
    if names := case.fields.get("bus_name"):
        if names.cells.size and len(buses) in (len(names.cells), names.cells.size):
            cells = names.cells[:, 0] if len(names.cells) == len(buses) else names.cells.ravel()
            buses["name"] = [str(name).strip() for name in cells]
        else:
            case.draft.notes.append("left out bus_name, which has not one name for each bus")
    return buses


def _units(case: _Case) -> pd.DataFrame:
    gen = case.table("gen")
    case.idle["generators"] = int((gen["gen_status"] <= 0).sum())
    gen = gen[gen["gen_status"] > 0]
    ids = [f"gen{row + 1}" for row in gen["row"].tolist()]
    return gen.assign(id=ids, bus=_ids(gen["gen_bus"]), min_mw=gen["pmin"], max_mw=gen["pmax"])


def _corridors(case: _Case, name: str) -> pd.DataFrame:
    lines = case.in_service(name, "branches" if name == "branch" else "candidates")
    is_free = (lines["angmin"] == 0) & (lines["angmax"] == 0)
    is_rated = (lines["rate_a"] != 0) & (lines["rate_a"] < _UNRATED_MW)
    return lines[["from_bus", "to_bus", "tap"]].assign(
        reactance_pu=lines["br_x"],
        capacity_mw=lines["rate_a"].where(is_rated),
        cost=lines.get("construction_cost", 0.0),
        shift_deg=lines["shift"],
        min_angle_deg=lines["angmin"].mask(is_free, -FREE_ANGLE_DEG),
        max_angle_deg=lines["angmax"].mask(is_free, FREE_ANGLE_DEG),
    )


def _links(case: _Case) -> pd.DataFrame:
    names = {"pmin": "min_mw", "pmax": "max_mw", "loss0": "loss_mw", "loss1": "loss_factor"}
    return case.in_service("dcline", "DC lines").rename(columns=names)


def _with_link_costs(links: pd.DataFrame, curves: list[Curve], draft: Draft) -> pd.DataFrame:
    slopes = [
        (curve.at(high) - curve.at(low)) / (high - low) if high > low else 0.0
        for curve, low, high in zip(curves, links["min_mw"], links["max_mw"], strict=True)
    ]
    if not all(curve.is_linear and curve.at(0) == 0 for curve in curves):
        draft.notes.append("each DC line's cost was taken as its mean slope, with no fixed part")
    return links.assign(cost_per_mwh=slopes)


def _curve(row: list[float]) -> Curve | str:
    """A row of costs without its padding, or what is wrong with it."""
    if len(row) < 4 or row[0] not in (1, 2):
        return "needs model 1 (piecewise) or 2 (polynomial) in column 1, and a count in column 4"
    count, values = row[3] * (2 if row[0] == 1 else 1), row[4:]
    if not (row[3].is_integer() and 0 <= count <= len(values)):
        return f"should have {count:g} values after column 4, and has {len(values)}"
    values = values[: int(count)]
    if not np.isfinite(values).all():
        return "has a value that is not a finite number"
    if row[0] == 2:
        return Curve(coefficients=values[::-1])
    points = list(dict.fromkeys(zip(values[::2], values[1::2], strict=True)))
    if len(points) < 2:
        return Curve(coefficients=values[1:2])
    if any(start[0] >= end[0] for start, end in pairwise(points)):
        return "has points whose MW do not rise"
    return Curve(points=points)
