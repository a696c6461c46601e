"""Other ways to say what the schema says: a status for the counts, ohms for per unit."""

from numbers import Real

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid.intake import matpower
from lspc.grid.intake.headers import MAPPING_HINT, Heading, is_bare_cost, simplified
from lspc.grid.intake.ratings import with_emergency_ratings
from lspc.grid.intake.record import Intake
from lspc.grid.places import short
from lspc.schema import TABLES

_WORDS = {
    "existing": "existing exists built inservice in on active closed 1 true yes y",
    "candidate": "candidate new proposed",
    "out": "outofservice out off inactive open retired 0 false no n",
}
_STATES = {word: state for state, words in _WORDS.items() for word in words.split()}
_REACTANCES = ("reactance_pu", "reactance_percent", "reactance_ohm")


def standard(name: str, table: pd.DataFrame, heading: Heading, intake: Intake) -> pd.DataFrame:
    """A table of text and numbers in its declared columns. ``name`` may be ``candidates`` too."""
    table = _as_in_matpower(name, table, heading, intake)
    ignored = [*heading.ignored, *_idle_aids(name, table)]
    if name == "buses" and "demand_mw" in table and "shunt_mw" in table:
        table = table.assign(demand_mw=table["demand_mw"] + table["shunt_mw"].fillna(0))
    elif name in ("generators", "storage"):
        table = _as_units(table, heading, intake)
    elif name == "links":
        table = _as_links(table, heading, intake)
    elif name in ("corridors", "candidates"):
        table, name = _as_corridors(table, name == "candidates", heading, intake), "corridors"
    if name == "corridors" and intake.own_columns is not None:
        ignored = [header for header in ignored if header not in intake.own_columns]
    if ignored:
        intake.notes.append(f"{short(heading.source)}: ignored the columns {', '.join(ignored)}")
    if intake.dormant and {"from_bus", "to_bus"} <= {*table}:
        cut = table["from_bus"].isin(intake.dormant) | table["to_bus"].isin(intake.dormant)
        cut &= table.get("max_new", 0) == 0
        intake.leave_out("as they reach a bus that is out of service", {name: int(cut.sum())})
        table = table[~cut]
    return table.filter(TABLES[name].names)


def refuse_what_is_missing(name: str, table: pd.DataFrame, heading: Heading) -> None:
    """Of a `standard` table, with the headers that may have been meant for it."""
    declared = TABLES["corridors" if name == "candidates" else name]
    needed = [column.name for column in declared.columns if column.required]
    if declared.name == "corridors" and heading.ignored:
        needed.append("capacity_mw")  # One of those may be the rating, under another name.
    if "max_new" in table and (table["max_new"] > 0).any():
        needed.append("build_cost" if "build_cost" in declared.names else "cost")
    others = ", ".join(map(repr, heading.ignored))
    hint = f"; not understood: {others} ({MAPPING_HINT})" if others else ""
    if missing := [column for column in needed if column not in table]:
        raise InputError(
            Finding(f"the column {c} is missing{hint}", heading.source) for c in missing
        )


def _idle_aids(name: str, table: pd.DataFrame) -> list[str]:
    """The columns that would stand in for others, which the table has too."""
    if name not in ("corridors", "candidates"):
        return []
    given = table.reindex(columns=[*_REACTANCES, "kv", "circuits", "existing", "max_new"]).notna()
    in_percent = given["reactance_percent"] & ~given["reactance_pu"]
    in_ohms = given["reactance_ohm"] & ~given["reactance_percent"] & ~given["reactance_pu"]
    counted = given["existing"] & given["max_new"]
    if "status" not in table:
        counted |= given["max_new" if name == "candidates" else "existing"]
    used = {
        "reactance_percent": in_percent,
        "reactance_ohm": in_ohms,
        "kv": in_ohms,
        "circuits": ~counted,
    }
    return [aid for aid, rows in used.items() if given[aid].any() and not (given[aid] & rows).any()]


def _as_corridors(
    table: pd.DataFrame, is_new: bool, heading: Heading, intake: Intake
) -> pd.DataFrame:
    table = _with_reactance(_with_counts(table, is_new, heading, intake), heading, intake)
    if "capacity_mw" in table:
        further = {c.upper(): table[c] for c in ("rate_c", "rate_b") if c in table}
        return with_emergency_ratings(table, further, intake)
    if len(table):
        intake.notes.append(f"{short(heading.source)} has no capacity_mw, so its lines are unrated")
    return table


def _as_units(table: pd.DataFrame, heading: Heading, intake: Intake) -> pd.DataFrame:
    if "status" in table:
        out = _states(table, intake, ("existing", "out")) == "out"
        intake.leave_out("as out of service", {"generators": int(out.sum())})
        table = table[~out]
    if "existing" not in table and "max_new" in table and (table["max_new"] > 0).any():
        said = "has no column existing, so one unit of each row is in service already"
        intake.notes.append(f"{short(heading.source)} {said}")
    return table


def _as_links(table: pd.DataFrame, heading: Heading, intake: Intake) -> pd.DataFrame:
    """With a range and both counts, and with ``cost`` only where it is that of building."""

    def say(text: str) -> None:
        if len(table):
            intake.notes.append(f"{short(heading.source)} {text}")

    if "max_mw" in table and "min_mw" not in table:
        table = table.assign(min_mw=-table["max_mw"])
        say("has no min_mw, so each link runs both ways")
    is_bare = is_bare_cost(heading.spelled.get("cost_per_mwh", ""))
    if "status" in table:
        states = _states(table, intake, tuple(_WORDS))
        if is_bare and "cost" not in table and (states == "candidate").any():
            table, is_bare = table.rename(columns={"cost_per_mwh": "cost"}), False
        table = _counts_from_states("links", table, states, intake)
    elif "max_new" in table and "existing" not in table and (table["max_new"] > 0).any():
        say("has no column existing, so one link of each row is in service already")
    elif "max_new" not in table and "cost" in table:
        existing = table.reindex(columns=["existing"])["existing"]
        if (is_new := (table["cost"] > 0) & ~(existing > 0)).any():
            table = table.assign(existing=existing.mask(is_new, 0), max_new=is_new.astype(float))
            say(f"has no max_new, so links with a cost to build ({is_new.sum():,}) are candidates")
    if is_bare:
        say("has no max_new, so its cost is that of a MWh")
    return table.assign(existing=table.get("existing", 1), max_new=table.get("max_new", 0))


def _as_in_matpower(
    name: str, table: pd.DataFrame, heading: Heading, intake: Intake
) -> pd.DataFrame:
    """Under one of MATPOWER's headers, a value means what it means in MATPOWER."""
    if "bus_type" in table and "bus" in table:
        is_out = table["bus_type"].str.lower().isin([str(matpower.ISOLATED), "isolated"])
        intake.dormant |= set(table["bus"][is_out])
    if heading.spelled.get("capacity_mw") == "ratea":
        table = table.assign(capacity_mw=matpower.rating(table["capacity_mw"]))
    if {"angmin", "angmax"} & {*heading.spelled.values()}:
        low, high = (table.get(c, np.nan) for c in ("min_angle_deg", "max_angle_deg"))
        limits = table.assign(low=low, high=high)
        limits["low"] = limits["low"].fillna(-limits["high"])
        table = table.assign(**matpower.angle_limits(limits["low"], limits["high"]))
    if heading.is_matpower and "status" in table:
        number = pd.to_numeric(table["status"], errors="coerce")
        is_on = number > 0 if name == "generators" else number != 0
        if name == "candidates" and number.notna().all():
            is_on = matpower.offered(is_on, intake)
        words = is_on.map({True: "1", False: "0"})
        table = table.assign(status=table["status"].where(number.isna(), words))
    return matpower.with_replacements(table)


def _states(table: pd.DataFrame, intake: Intake, allowed: tuple[str, ...]) -> pd.Series:
    words = table["status"]
    states = words.map(
        {w: None if w[:1] == "-" else _STATES.get(simplified(w)) for w in set(words)}
    )
    intake.refuse(table[~states.isin(allowed)], "status", f"is not one of: {', '.join(allowed)}")
    return states


def _with_counts(
    table: pd.DataFrame, is_new: bool, heading: Heading, intake: Intake
) -> pd.DataFrame:
    """Fill ``existing`` and ``max_new``. In a table of candidates, a row in service is one."""
    circuits = table.get("circuits", 1)
    if "status" in table:
        states = _states(table, intake, tuple(_WORDS))
        if is_new:
            named = table["status"].str.lower().str.startswith(("exist", "built"))
            states = states.mask((states == "existing") & ~named, "candidate")
        return _counts_from_states("corridors", table, states, intake)
    if is_new:
        return table.assign(
            existing=table.get("existing", 0), max_new=table.get("max_new", circuits)
        )
    # A cost shows that some rows are candidates, so there a missing count is not guessed.
    if "cost" in table or "max_new" in table:
        return table
    if "existing" not in table:
        intake.notes.append(
            f"{short(heading.source)} has no status, so every row is an existing line"
        )
    return table.assign(existing=table.get("existing", circuits), max_new=0)


def _counts_from_states(
    name: str, table: pd.DataFrame, states: pd.Series, intake: Intake
) -> pd.DataFrame:
    counts = {}
    for column, state in (("existing", "existing"), ("max_new", "candidate")):
        implied = np.where(states == state, table.get("circuits", 1), 0)
        given = table[column].to_numpy() if column in table else implied
        counts[column] = np.where(np.isnan(given), implied, given)
    table = table.assign(**counts)
    clash = (states == "candidate") & (table["existing"] > 0)
    intake.refuse(table[clash], "status", "contradicts the count of existing circuits")
    intake.leave_out("as out of service", {name: int((states == "out").sum())})
    return table[states != "out"]


def _with_reactance(table: pd.DataFrame, heading: Heading, intake: Intake) -> pd.DataFrame:
    """Each row's reactance is the first that it gives of per unit, percent and ohms."""
    if not any(column in table for column in _REACTANCES[1:]):
        return table
    per_unit, percent, ohms = table.reindex(columns=_REACTANCES).to_numpy(dtype=float).T
    values = np.where(np.isnan(per_unit), percent / 100, per_unit)
    in_ohms = np.isnan(values) & ~np.isnan(ohms)
    base = intake.settings.get("base_mva", 100)
    if in_ohms.any() and isinstance(base, Real):
        kv = _voltages(table, intake)
        message = "ohms need one voltage: give kv for this row, or the same kv for both its buses"
        intake.refuse(table[in_ohms & np.isnan(kv)], "reactance_pu", message)
        with np.errstate(all="ignore"):
            values = np.where(in_ohms, ohms * float(base) / kv**2, values)
        intake.notes.append(
            f"{short(heading.source)}: ohms were turned into per unit on {base} MVA"
        )
    return table.assign(reactance_pu=values)


def _voltages(table: pd.DataFrame, intake: Intake) -> pd.Series:
    buses = intake.tables.get("buses", pd.DataFrame()).reindex(columns=["bus", "kv"])
    of_bus = dict(zip(buses["bus"], buses["kv"], strict=True))
    lines = table.reindex(columns=["from_bus", "to_bus", "kv"])
    tail, head = (lines[end].map(of_bus).astype(float) for end in ("from_bus", "to_bus"))
    kv = lines["kv"].where(lines["kv"] > 0, tail.where(tail == head))
    return kv.where(kv > 0)
