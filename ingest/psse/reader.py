"""A PSS/E RAW file. powerio brings its many winding and impedance codes to per unit."""

import io
import re
from collections.abc import Iterator, Sequence
from math import inf, nan
from pathlib import Path
from typing import Any

import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid import located
from lspc.grid.intake.ratings import with_emergency_ratings
from lspc.ingest.costs import ample_mw, with_finite_limits
from lspc.ingest.devices import never_failing, note_parts, with_whole_transformers
from lspc.ingest.draft import Draft, Options
from lspc.ingest.extras import read_by, require
from lspc.ingest.psse import records
from lspc.ingest.psse.records import SWITCHES, RawFile, Record
from lspc.ingest.text import guess_notes, read_text, with_plain_newlines

#: The sections that can change a DC optimum and are not read, and what follows from that.
_NOT_MODELLED = {
    "IMPEDANCE CORRECTION": "each transformer keeps its nominal reactance",
    "MULTI-TERMINAL DC": "they carry nothing",
    "FACTS CONTROL DEVICE": "they neither carry nor steer any flow",
    "GNE DEVICE": "they neither give nor take power",
    "INDUCTION MACHINE": "their load and output are missing",
}
_FOR_POWERIO = (
    "BUS",
    "LOAD",
    "FIXED SHUNT",
    "GENERATOR",
    "BRANCH",
    SWITCHES,
    "TRANSFORMER",
    "TWO-TERMINAL DC",
)
_NO_LIMIT_MW = 9999.0  # PSS/E's default for a generator, both ways.
_LINE = ["from_bus", "to_bus", "reactance_pu", "capacity_mw", "tap", "shift_deg", "live"]
_LINE += ["rate_b", "rate_c", "is_switch", "resistance_pu"]
_LINK = ["from_bus", "to_bus", "min_mw", "max_mw", "loss_factor", "live"]

#: The line of the file, then the cells.
Row = tuple[Any, ...]


def read_psse(path: Path, options: Options) -> Draft:
    source = str(path)
    text, guess = read_text(path, options.encoding)
    case = _Case(records.split(with_plain_newlines(text), source), source)
    draft = Draft(settings={"base_mva": case.network.base_mva})
    with read_by("PSS/E", source):
        buses = _buses(case, draft)
        units = case.table([*_units(case)], ["bus", "min_mw", "max_mw", "live"])
        lines = case.table([*_branches(case), *_switches(case), *_windings(case)], _LINE)
        links = case.table([*_dc_lines(case), *_converters(case)], _LINK)
    for table in (lines, links):
        table["live"] &= ~(
            table["from_bus"].isin(draft.dormant) | table["to_bus"].isin(draft.dormant)
        )
    kinds = {"generators": units, "branches": lines, "DC lines": links}
    draft.leave_out(
        "as out of service", {k: len(t) - int(t["live"].sum()) for k, t in kinds.items()}
    )
    units, lines, links = (table.loc[table["live"].astype(bool)] for table in kinds.values())
    stars = lines["to_bus"][lines["to_bus"].astype(str).str.startswith("star ")]
    draft.add("buses", buses)
    draft.add("buses", stars.drop_duplicates().to_frame("bus").assign(demand_mw=0.0))
    draft.add("generators", units)
    most_mw = ample_mw(buses["demand_mw"], units, links)
    draft.add("links", with_finite_limits(links, most_mw, "DC lines", draft))
    names = ("RATE3", "RATE2") if case.raw.version > 33 else ("RATEC", "RATEB")
    further = dict(zip(names, (lines["rate_c"], lines["rate_b"]), strict=True))
    lines = with_emergency_ratings(lines, further, draft)
    lines = never_failing(lines, lines["is_switch"], "switches and zero impedance lines", draft)
    lines = with_whole_transformers(lines, stars, draft)
    _note_sections(case, {*buses["bus"][buses["demand_mw"] != 0], *units["bus"]}, draft)
    draft.add("corridors", lines.assign(existing=1, max_new=0))
    draft.notes += guess_notes(path, " ".join(buses["name"]), guess)
    if sinks := int((units["min_mw"] <= -_NO_LIMIT_MW).sum()):
        draft.notes.append(f"generators with no lower limit PB ({sinks:,}) may take in power")
    _note(case, draft)
    return draft


class _Case:
    """The records of a file beside what powerio made of them."""

    def __init__(self, raw: RawFile, source: str) -> None:
        self.raw, self.source = raw, source
        self._powerio = require("powerio", "psse")
        sections = {name: raw.sections.get(name, []) for name in _FOR_POWERIO}
        try:
            module = self._parse(sections)
        except self._powerio.PowerIOError as error:
            raise InputError(self._located(sections, error)) from None
        self.network, self.diagnostics = module.value, module.diagnostics
        transformers = raw.sections["TRANSFORMER"]
        self.two_winding = [record for record in transformers if len(record.texts) == 4]
        self.three_winding = [record for record in transformers if len(record.texts) == 5]

    def paired(self, records: str | list[Record], kind: str) -> Iterator[tuple[Record, Any]]:
        """Each record with its element, so that one dropped in silence is an error."""
        records = self.raw.sections.get(records, []) if isinstance(records, str) else records
        elements = getattr(self.network, kind)
        if len(elements) != len(records):
            message = f"only {len(elements)} of the {len(records)} records of {kind} could be read"
            raise InputError(Finding(message, self.source, records[0].line if records else None))
        return zip(records, elements, strict=True)

    def table(self, rows: Sequence[Row], columns: list[str]) -> pd.DataFrame:
        table = pd.DataFrame([row[1:] for row in rows], columns=columns)
        return located(table, self.source, [row[0] for row in rows])

    def _parse(self, sections: dict[str, list[Record]]) -> Any:
        return self._powerio.parse(io.StringIO(self.raw.text(sections)), format="psse")

    def _located(self, sections: dict[str, list[Record]], error: Exception) -> Finding:
        """Find the record at fault by halving, since powerio names no line."""
        records = [(name, record) for name, section in sections.items() for record in section]
        good, bad = 0, len(records)
        while bad - good > 1:
            middle = (good + bad) // 2
            start: dict[str, list[Record]] = {}
            for name, record in records[:middle]:
                start.setdefault(name, []).append(record)
            try:
                self._parse(start)
                good = middle
            except self._powerio.PowerIOError as other:
                good, bad = (good, middle) if str(other) == str(error) else (middle, bad)
        cause = re.sub(r"^[A-Z_.]+: (PSS/E \.raw read error: )?", "", str(error))
        is_header = not records or "header" in cause
        return Finding(cause, self.source, None if is_header else records[bad - 1][1].line)


def _buses(case: _Case, draft: Draft) -> pd.DataFrame:
    demand = {bus["id"]: 0.0 for bus in case.network.buses}
    for section, kind, power in (("LOAD", "loads", "p"), ("FIXED SHUNT", "shunts", "g")):
        for _, element in case.paired(section, kind):
            demand[element["bus"]] += element[power] if element["in_service"] else 0
    buses = list(case.paired("BUS", "buses"))
    draft.dormant = {str(bus["id"]) for record, bus in buses if record.fields()[3] == "4"}
    drawn = [(ends[0], mw) for mw, *ends in _conductances(case) if mw and _awake(ends, draft)]
    for bus, mw in drawn:
        demand[bus] += mw
    if drawn:
        total = sum(mw for _, mw in drawn)
        draft.notes.append(f"conductances of lines and transformers add {total:,.6g} MW of demand")
    rows = [
        (record.line, str(bus["id"]), demand[bus["id"]], record.fields()[1], bus["base_kv"] or nan)
        for record, bus in buses
    ]
    return case.table(rows, ["bus", "demand_mw", "name", "kv"])


def _awake(buses: Sequence[int], draft: Draft) -> bool:
    return draft.dormant.isdisjoint(map(str, buses))


def _conductances(case: _Case) -> Iterator[tuple[Any, ...]]:
    """The MW that each live branch draws at 1 pu, the bus where it does, and its other end."""
    base = case.network.base_mva

    def no_load_mw(record: Record) -> float:
        code, given = record.fields()[6:8]  # CM, and MAG1 in per unit or else in watts
        return float(given.upper().replace("D", "E") or 0) * (1e-6 if code == "2" else base)

    for record, line in case.paired(case.raw.sections["BRANCH"] + case.two_winding, "branches"):
        a, b = line["from_id"], line["to_id"]
        if line["in_service"] and len(record.texts) > 1:
            yield no_load_mw(record), a, b
        elif line["in_service"]:
            yield from ((line["g_fr"] * base, a, b), (line["g_to"] * base, b, a))
    for record, unit in case.paired(case.three_winding, "transformers_3w"):
        if record.fields()[11] not in ("0", "4"):
            yield no_load_mw(record), unit["windings"][0]["bus"]


def _units(case: _Case) -> Iterator[Row]:
    at = 17 if case.raw.version > 34 else 16
    for record, unit in case.paired("GENERATOR", "generators"):
        has_most, has_least = record.fields()[at : at + 2]  # powerio would take an empty one as 0.
        least = unit["pmin"] if has_least else -_NO_LIMIT_MW
        most = unit["pmax"] if has_most else _NO_LIMIT_MW
        yield record.line, str(unit["bus"]), least, most, unit["in_service"]


def _branches(case: _Case) -> Iterator[Row]:
    for record, line in case.paired(case.raw.sections["BRANCH"] + case.two_winding, "branches"):
        ends = str(line["from_id"]), str(line["to_id"])
        values = line["x"], line["rate_a"] or nan, line["tap"], line["shift"], line["in_service"]
        further = line["rate_b"], line["rate_c"]
        yield record.line, *ends, *values, *further, _is_switch(case, record, line), line["r"]


def _is_switch(case: _Case, record: Record, line: Any) -> bool:
    """A branch is a breaker if its id begins with @, a switch if with *, or else a coupler."""
    is_tie = line["r"] == 0 and abs(line["x"]) <= case.raw.zero_reactance
    return len(record.texts) == 1 and (is_tie or record.fields()[2].startswith(("@", "*")))


def _switches(case: _Case) -> Iterator[Row]:
    for record, switch in case.paired(SWITCHES, "switches"):
        ends = str(switch["from_id"]), str(switch["to_id"])
        reactance, _, *further = (float(field or 0) for field in record.fields()[3:7])
        values = reactance, switch.get("thermal_rating") or nan, 1, 0, switch["closed"]
        yield record.line, *ends, *values, *further, True, 0


def _windings(case: _Case) -> Iterator[Row]:
    """A three-winding transformer is a star of three corridors round a bus of its own."""
    for record, unit in case.paired(case.three_winding, "transformers_3w"):
        fields = record.fields()
        star = f"star {'-'.join(fields[:3])} {fields[3] or 1}"
        z12, z23, z31 = (complex(pair["r"], pair["x"]) for pair in unit["z"])
        legs = (z12 + z31 - z23) / 2, (z12 + z23 - z31) / 2, (z23 + z31 - z12) / 2
        # Status 0 takes out the whole unit; 2, 3 and 4 take out winding 2, 3 and 1.
        is_live = [fields[11] not in ("0", code) for code in "423"]
        for winding, z, live in zip(unit["windings"], legs, is_live, strict=True):
            values = z.imag, winding["rate_a"] or nan, winding["tap"], winding["shift"], live
            further = winding["rate_b"], winding["rate_c"]
            yield record.line, str(winding["bus"]), star, *values, *further, False, z.real


def _dc_lines(case: _Case) -> Iterator[Row]:
    """The file rates no DC line, so each may carry up to its scheduled power."""
    for record, line in case.paired("TWO-TERMINAL DC", "hvdc"):
        sent = line["pf"]
        loss = 1 - line["pt"] / sent if sent else 0
        yield record.line, str(line["from"]), str(line["to"]), 0, sent, loss, line["in_service"]


def _converters(case: _Case) -> Iterator[Row]:
    """A voltage source converter line runs both ways, up to the smaller rating of its ends."""
    for record in case.raw.sections["VOLTAGE SOURCE CONVERTER"]:
        ends = record.fields(1), record.fields(2)
        rating = min(float(end[8] or 0) or inf for end in ends)
        live = "0" not in (record.fields()[1], ends[0][1], ends[1][1])
        yield record.line, ends[0][0], ends[1][0], -rating, rating, 0, live


def _note_sections(case: _Case, active: set[str], draft: Draft) -> None:
    """Sections in series fail as one, unless power is given or taken at a bus between them."""
    lines = (record.fields() for record in case.raw.sections["MULTI-SECTION LINE"])
    tapped = [f"{a}-{b.lstrip('-')}" for a, b, _, _, *between in lines if active & {*between}]
    note_parts("sections of a tapped multi-section line", tapped, draft)


def _note(case: _Case, draft: Draft) -> None:
    sections = case.raw.sections
    draft.notes.append("a RAW file has no costs, so generation costs nothing")
    if sections["TWO-TERMINAL DC"]:
        draft.notes.append("each two-terminal DC line may carry from 0 to its scheduled power")
    if sections["VOLTAGE SOURCE CONVERTER"]:
        draft.notes.append("each VSC DC line may carry up to its rating, both ways, with no losses")
    code = 15 if case.raw.version > 33 else 6  # COD, of which 3 and 5 steer the flow
    windings = (r.fields(part) for r in sections["TRANSFORMER"] for part in (2, 3, 4))
    if count := sum(fields[code] in ("3", "5") for fields in windings):
        draft.notes.append(f"phase shifters that control their flow ({count:,}) keep their angle")
    for name, effect in _NOT_MODELLED.items():
        counts = {f"lines of {name.lower()} data": len(sections[name])}
        draft.leave_out(f"as not in the model, so {effect}", counts)
    draft.notes += [d.message for d in case.diagnostics if d.severity in ("warning", "error")][:5]
