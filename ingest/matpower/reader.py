"""A MATPOWER case, by MATPOWER's own DC model, with PowerModels' ``ne_branch`` as candidates."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError, listed
from lspc.grid import located
from lspc.grid.intake import matpower as rules
from lspc.grid.intake.ratings import with_emergency_ratings
from lspc.ingest.costs import Curve, ample_mw, with_costs, with_finite_limits
from lspc.ingest.devices import with_ids, with_link_costs
from lspc.ingest.draft import Draft, Options
from lspc.ingest.matpower import binary, interpreter
from lspc.ingest.matpower.costs import cost_curve
from lspc.ingest.text import guess_notes, read_text, with_plain_newlines

# The columns that are read, numbered from 1 as in MATPOWER's manual.
_BRANCH = {
    "f_bus": 1,
    "t_bus": 2,
    "br_r": 3,
    "br_x": 4,
    "rate_a": 6,
    "rate_b": 7,
    "rate_c": 8,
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
    "if.map": {"interface": 1, "branch": 2},
    "if.lims": {"interface": 1, "min_mw": 2, "max_mw": 3},
}
_FURTHER_RATINGS = ("rate_c", "rate_b")
_OPTIONAL = dict.fromkeys(("angmin", "angmax", "replace", *_FURTHER_RATINGS), 0.0)
_OPTIONAL_IF_NAMED = _OPTIONAL | {"br_r": 0.0, "tap": 0.0, "shift": 0.0, "br_status": 1.0}
_NOT_IN_DC = {"br_b"}
_KNOWN = {*_COLUMNS, "baseMVA", "gencost", "dclinecost", "bus_name"}
_DESCRIPTIVE = {"version", "areas", "gentype", "genfuel"}


def read_matpower(path: Path, options: Options) -> Draft:
    text, guess = read_text(path, options.encoding)
    text = with_plain_newlines(text)
    draft = _read(_Case(interpreter.run(text, str(path)), str(path), text))
    names = draft.tables["buses"].get("name", pd.Series()).dropna()
    draft.notes += guess_notes(path, " ".join(names), guess)
    return draft


def read_matpower_binary(path: Path, options: Options) -> Draft:
    return _read(_Case(binary.load(path), str(path)))


def _read(case: "_Case") -> Draft:
    draft = case.draft
    draft.settings["base_mva"] = case.base_mva()
    buses, units, links = _buses(case), _units(case), _links(case)
    most_mw = ample_mw(buses["demand_mw"], units, links)
    draft.add("buses", buses)
    for name, table, field, what, add_costs in (
        ("generators", units, "gen", "generators", with_costs),
        ("links", links, "dcline", "DC lines", with_link_costs),
    ):
        table = with_finite_limits(table, most_mw, what, draft)
        curves = case.curves(f"{field}cost", field, table["row"])
        draft.add(name, add_costs(table, curves, what, draft))
    lines = _with_interfaces(case, _corridors(case, "branch"), most_mw)
    draft.add("corridors", lines.assign(existing=1, max_new=0))
    if "ne_branch" in case.fields:
        draft.add("corridors", _corridors(case, "ne_branch").assign(existing=0, max_new=1))
    draft.leave_out("as out of service", case.idle)
    if "gencost" not in case.fields:
        draft.notes.append("the case has no gencost, so generation costs nothing")
    if others := [name for name in case.fields if name not in _KNOWN | _DESCRIPTIVE]:
        draft.notes.append(
            f"left out, as not in the model: the fields {', '.join(others)}. "
            "No limit, cost or equipment in them counts in a plan"
        )
    return draft


class _Case:
    """The fields of a case, as tables with named columns. ``text`` is that of its file."""

    def __init__(
        self, fields: dict[str, interpreter.Variable], source: str, text: str = ""
    ) -> None:
        self.fields, self.source, self.text = fields, source, text
        self.draft = Draft()
        self.idle: dict[str, int] = {}
        if missing := [name for name in ("baseMVA", "bus", "gen", "branch") if name not in fields]:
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

    def numbers(self, name: str) -> interpreter.Matrix:
        cells = self.fields[name].cells if name in self.fields else np.empty((0, 0))
        if cells.dtype == object:
            raise self.error(name, "holds text, where numbers are needed")
        return cells.astype(float, copy=False)

    def table(self, name: str) -> pd.DataFrame:
        """The columns that are read, and ``row``, the position in the matrix."""
        cells = self.numbers(name)
        numbers, optional = self._layout(name, cells.shape[1])
        columns = {}
        for column in (*_COLUMNS[name], *["replace"] * (name == "ne_branch")):
            if numbers.get(column, np.inf) <= cells.shape[1]:
                columns[column] = cells[:, numbers[column] - 1]
            elif column in optional or not len(cells):
                columns[column] = np.full(len(cells), optional.get(column, 0.0))
            else:
                raise self.error(name, f"has {cells.shape[1]} columns, and {column} is not one")
        lines = self.fields[name].row_lines if name in self.fields else []
        table = located(pd.DataFrame(columns | {"row": np.arange(len(cells))}), self.source, lines)
        for column, values in columns.items():
            if column == "br_r":
                table[column] = np.where(np.isfinite(values), values, 0)
            elif column in _FURTHER_RATINGS:
                table[column] = np.where(np.isnan(values), 0, values)
            elif np.isnan(values).any():
                self.draft.refuse(table[np.isnan(values)], column, "is NaN, not a number")
        return table.fillna(1.0)  # A stand-in, so that each fault is reported once.

    def in_service(self, name: str, what: str) -> pd.DataFrame:
        """The lines that are switched on, with bus ids. Only a candidate reaches a type 4 bus."""
        table = self.table(name)
        table = table.assign(from_bus=_ids(table["f_bus"]), to_bus=_ids(table["t_bus"]))
        live = table["br_status"] != 0
        if name == "ne_branch":
            live = rules.offered(live, self.draft)
            table = rules.with_replacements(table)
        elif dormant := self.draft.dormant:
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
            curve = cost_curve(values)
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
        if others := [n for n in names if n not in {*_COLUMNS[name], *_NOT_IN_DC, *_OPTIONAL}]:
            self.draft.notes.append(f"ne_branch: ignored the columns {', '.join(others)}")
        return {column: number for number, column in enumerate(names, 1)}, _OPTIONAL_IF_NAMED

    def _column_names(self, line: int | None) -> list[str]:
        """From a ``%column_names%`` line among the comments just above this line."""
        lines = self.text.split("\n", line)[: line - 1] if line else []
        for above in map(str.strip, reversed(lines)):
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
    case.draft.refuse(bus[~bus["type"].isin([1, 2, 3, 4])], "type", "is not 1, 2, 3 or 4")
    case.draft.dormant = set(buses["bus"][bus["type"] == rules.ISOLATED])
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
    corridors = lines[["from_bus", "to_bus", "tap", "row"]].assign(
        resistance_pu=lines["br_r"],
        reactance_pu=lines["br_x"],
        capacity_mw=rules.rating(lines["rate_a"]),
        cost=lines.get("construction_cost", 0.0),
        shift_deg=lines["shift"],
        replaces=lines.get("replaces", ""),
        **rules.angle_limits(lines["angmin"], lines["angmax"]),
    )
    further = {column.upper(): lines[column] for column in _FURTHER_RATINGS}
    return with_emergency_ratings(corridors, further, case.draft)


def _with_interfaces(case: _Case, lines: pd.DataFrame, most_mw: float) -> pd.DataFrame:
    """The branches, once ``if.map`` and ``if.lims`` are in the draft. A sign gives a direction."""
    if not {"if.map", "if.lims"} & {*case.fields}:
        return lines
    draft, members, limits = case.draft, case.table("if.map"), case.table("if.lims")
    is_known = members["branch"].abs().isin(range(1, len(case.numbers("branch")) + 1))
    draft.refuse(members[~is_known], "branch", "is not the number of a branch")
    draft.refuse(limits[limits["interface"].duplicated()], "interface", "is there more than once")
    is_empty = ~limits["interface"].isin(members["interface"])
    draft.refuse(limits[is_empty], "interface", "has no branch in if.map")
    limits = limits.drop_duplicates("interface").set_index("interface")[["min_mw", "max_mw"]]
    is_limited = members["interface"].isin(limits.index)
    draft.leave_out(
        "as if.lims has no limit", {"interfaces": members["interface"][~is_limited].nunique()}
    )
    live = pd.Index(lines["row"].where(lines["from_bus"] != lines["to_bus"], -2 - lines["row"]))
    members = members.assign(at=live.get_indexer(members["branch"].abs() - 1))
    members = members[is_known & is_limited & (members["at"] >= 0)]
    case.idle["interfaces"] = int((~is_empty).sum()) - members["interface"].nunique()
    links = draft.tables["links"]
    lines = with_ids(
        lines,
        np.isin(range(len(lines)), members["at"]),
        {*links["from_bus"] + "-" + links["to_bus"]},
    )
    ends = limits.loc[members["interface"]].replace([-np.inf, np.inf], [-most_mw, most_mw])
    table = members.assign(
        interface=_ids(members["interface"]),
        corridor=lines["id"].to_numpy()[members["at"]],
        direction=np.sign(members["branch"]),
        **{name: mw.to_numpy() for name, mw in ends.items()},
    )
    draft.add("interfaces", table)
    if len(table):
        draft.notes.append(
            "the limits of if.lims count, as they do in MATPOWER after toggle_iflims. "
            "No candidate is part of an interface"
        )
    return lines


def _links(case: _Case) -> pd.DataFrame:
    names = {"pmin": "min_mw", "pmax": "max_mw", "loss0": "loss_mw", "loss1": "loss_factor"}
    return case.in_service("dcline", "DC lines").rename(columns=names)
