"""Other ways to say what the schema says: a status for the counts, ohms for per unit."""

from numbers import Real

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid.schema import TABLES
from lspc.ingest.draft import Draft
from lspc.ingest.matpower import rules
from lspc.ingest.ratings import with_emergency_ratings
from lspc.ingest.spreadsheets.finding import MAPPING_HINT, RawTable, short
from lspc.ingest.spreadsheets.headers import simplified

_WORDS = {
    "existing": "existing exists built inservice in on active closed 1 true yes y",
    "candidate": "candidate new proposed",
    "out": "outofservice out off inactive open retired 0 false no n",
}
_STATES = {word: state for state, words in _WORDS.items() for word in words.split()}
_REACTANCES = ("reactance_pu", "reactance_percent", "reactance_ohm")


def standard(name: str, table: pd.DataFrame, raw: RawTable, draft: Draft) -> pd.DataFrame:
    """The table in the columns of the schema. ``name`` may also be ``candidates``."""
    table = _as_in_matpower(name, table, raw, draft)
    if name == "buses" and "demand_mw" in table and "shunt_mw" in table:
        table = table.assign(demand_mw=table["demand_mw"] + table["shunt_mw"].fillna(0))
    if name == "links" and "max_mw" in table and "min_mw" not in table:
        table = table.assign(min_mw=-table["max_mw"])
        draft.notes.append(f"{short(raw.sheet)} has no min_mw, so each link runs both ways")
    if name == "links" and "max_new" in table and "status" in table:
        table = _counts_from_states(table, _states(table, draft, tuple(_WORDS)), draft)
    elif name in ("generators", "links") and "status" in table:
        out = _states(table, draft, ("existing", "out")) == "out"
        draft.leave_out("as out of service", {name: int(out.sum())})
        table = table[~out]
    if name in ("corridors", "candidates"):
        table = _with_counts(table, name == "candidates", raw, draft)
        table = _with_reactance(table, raw, draft)
        if "capacity_mw" in table:
            further = {c.upper(): table[c] for c in ("rate_c", "rate_b") if c in table}
            table = with_emergency_ratings(table, further, draft)
        name = "corridors"
    _check_columns(name, table, raw, draft)
    if draft.dormant and name in ("corridors", "links"):
        cut = table["from_bus"].isin(draft.dormant) | table["to_bus"].isin(draft.dormant)
        cut &= table.get("max_new", 0) == 0
        draft.leave_out("as they reach a bus that is out of service", {name: int(cut.sum())})
        table = table[~cut]
    return table[[column.name for column in TABLES[name] if column.name in table]]


def _as_in_matpower(name: str, table: pd.DataFrame, raw: RawTable, draft: Draft) -> pd.DataFrame:
    """Under one of MATPOWER's headers, a value means what it means in MATPOWER."""
    if "bus_type" in table and "bus" in table:
        is_out = table["bus_type"].str.lower().isin([str(rules.ISOLATED), "isolated"])
        draft.dormant |= set(table["bus"][is_out])
    if raw.headers.get("capacity_mw") == "ratea":
        table = table.assign(capacity_mw=rules.rating(table["capacity_mw"]))
    if {"angmin", "angmax"} & {*raw.headers.values()}:
        low, high = (table.get(c, np.nan) for c in ("min_angle_deg", "max_angle_deg"))
        limits = table.assign(low=low, high=high)
        limits["low"] = limits["low"].fillna(-limits["high"])
        table = table.assign(**rules.angle_limits(limits["low"], limits["high"]))
    if raw.is_matpower and "status" in table:
        number = pd.to_numeric(table["status"], errors="coerce")
        is_on = number > 0 if name == "generators" else number != 0
        if name == "candidates" and number.notna().all():
            is_on = rules.offered(is_on, draft)
        words = is_on.map({True: "1", False: "0"})
        table = table.assign(status=table["status"].where(number.isna(), words))
    rules.refuse_replacements(table, draft)
    return table


def _check_columns(name: str, table: pd.DataFrame, raw: RawTable, draft: Draft) -> None:
    needed = [column.name for column in TABLES[name] if column.required]
    if name == "corridors" and raw.ignored:
        needed.append("capacity_mw")  # One of those may be the rating, under another name.
    elif name == "corridors" and "capacity_mw" not in table and len(table):
        draft.notes.append(f"{short(raw.sheet)} has no capacity_mw, so its lines are unrated")
    if "max_new" in table and (table["max_new"] > 0).any():
        needed.append("cost")
    others = ", ".join(map(repr, raw.ignored))
    hint = f"; not understood: {others} ({MAPPING_HINT})" if others else ""
    if missing := [column for column in needed if column not in table]:
        source = raw.sheet.source
        raise InputError(Finding(f"the column {c} is missing{hint}", source) for c in missing)
    if raw.ignored:
        draft.notes.append(f"{short(raw.sheet)}: ignored the columns {', '.join(raw.ignored)}")


def _states(table: pd.DataFrame, draft: Draft, allowed: tuple[str, ...]) -> pd.Series:
    words = table["status"]
    states = words.map(
        {w: None if w[:1] == "-" else _STATES.get(simplified(w)) for w in set(words)}
    )
    draft.refuse(table[~states.isin(allowed)], "status", f"is not one of: {', '.join(allowed)}")
    return states


def _with_counts(table: pd.DataFrame, is_new: bool, raw: RawTable, draft: Draft) -> pd.DataFrame:
    """Fill ``existing`` and ``max_new``. In a table of candidates, a row in service is one."""
    circuits = table.get("circuits", 1)
    if "status" in table:
        states = _states(table, draft, tuple(_WORDS))
        if is_new:
            named = table["status"].str.lower().str.startswith(("exist", "built"))
            states = states.mask((states == "existing") & ~named, "candidate")
        return _counts_from_states(table, states, draft)
    if is_new:
        return table.assign(
            existing=table.get("existing", 0), max_new=table.get("max_new", circuits)
        )
    # A cost shows that some rows are candidates, so there a missing count is not guessed.
    if "cost" in table or "max_new" in table:
        return table
    if "existing" not in table:
        draft.notes.append(f"{short(raw.sheet)} has no status, so every row is an existing line")
    return table.assign(existing=table.get("existing", circuits), max_new=0)


def _counts_from_states(table: pd.DataFrame, states: pd.Series, draft: Draft) -> pd.DataFrame:
    counts = {}
    for column, state in (("existing", "existing"), ("max_new", "candidate")):
        implied = np.where(states == state, table.get("circuits", 1), 0)
        given = table[column].to_numpy() if column in table else implied
        counts[column] = np.where(np.isnan(given), implied, given)
    table = table.assign(**counts)
    clash = (states == "candidate") & (table["existing"] > 0)
    draft.refuse(table[clash], "status", "contradicts the count of existing circuits")
    draft.leave_out("as out of service", {"corridors": int((states == "out").sum())})
    return table[states != "out"]


def _with_reactance(table: pd.DataFrame, raw: RawTable, draft: Draft) -> pd.DataFrame:
    """Each row's reactance is the first that it gives of per unit, percent and ohms."""
    if not any(column in table for column in _REACTANCES[1:]):
        return table
    per_unit, percent, ohms = table.reindex(columns=_REACTANCES).to_numpy(dtype=float).T
    values = np.where(np.isnan(per_unit), percent / 100, per_unit)
    in_ohms = np.isnan(values) & ~np.isnan(ohms)
    base = draft.settings.get("base_mva", 100)
    if in_ohms.any() and isinstance(base, Real):
        kv = _voltages(table, draft)
        message = "ohms need one voltage: give kv for this row, or the same kv for both its buses"
        draft.refuse(table[in_ohms & np.isnan(kv)], "reactance_pu", message)
        with np.errstate(all="ignore"):
            values = np.where(in_ohms, ohms * float(base) / kv**2, values)
        draft.notes.append(f"{short(raw.sheet)}: ohms were turned into per unit on {base} MVA")
    return table.assign(reactance_pu=values)


def _voltages(table: pd.DataFrame, draft: Draft) -> pd.Series:
    buses = draft.tables.get("buses", pd.DataFrame()).reindex(columns=["bus", "kv"])
    of_bus = dict(zip(buses["bus"], buses["kv"], strict=True))
    lines = table.reindex(columns=["from_bus", "to_bus", "kv"])
    tail, head = (lines[end].map(of_bus).astype(float) for end in ("from_bus", "to_bus"))
    kv = lines["kv"].where(lines["kv"] > 0, tail.where(tail == head))
    return kv.where(kv > 0)
