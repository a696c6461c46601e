"""Turn raw tables into typed, complete ones, or say everything that is wrong with them."""

from collections import Counter
from collections.abc import Callable, Mapping, Set
from math import inf, isfinite, nan
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.errors import Finding, InputError
from lspc.grid.cells import Table
from lspc.grid.schema import FREE_ANGLE_DEG, SECURITY_RULES, SETTINGS, TABLES
from lspc.grid.study_checks import checked_study

_ABOVE_ZERO = ("base_mva", "lifetime_years")


def validated(
    raw: Mapping[str, pd.DataFrame | None], settings: Mapping[str, object]
) -> dict[str, pd.DataFrame]:
    """Check the tables and settings of a grid together. Raises one `InputError` for them all."""
    findings = setting_findings(settings)
    tables = {name: Table(name, raw[name], findings) for name in TABLES}
    buses = tables["buses"]
    _check_buses(buses)
    _check_generators(tables["generators"], buses)
    _check_corridors(tables["corridors"], buses)
    _check_emergency_ratings(tables["corridors"], str(settings["security"]))
    _check_links(tables["links"], buses, tables["corridors"])
    series = checked_study(tables, raw, findings)
    if findings:
        raise InputError(sorted(findings, key=_reading_order))
    return {name: table.finished() for name, table in tables.items()} | series


def setting_findings(settings: Mapping[str, object]) -> list[Finding]:
    """What is wrong with those of the settings that are given."""
    findings = []
    for name, value in settings.items():
        if value is None and SETTINGS[name] is None:
            continue
        number = nan if isinstance(value, bool) or not isinstance(value, Real) else float(value)
        if name == "security":
            if not isinstance(value, str) or value not in SECURITY_RULES:
                rules = ", ".join(SECURITY_RULES)
                findings.append(Finding(f"is not one of {rules}", name, value=value))
        elif name == "emergency_factor" and not 1 <= number < inf:
            findings.append(Finding("is not a number of 1 or more", name, value=value))
        elif not isfinite(number) or number < 0 or (name in _ABOVE_ZERO and number == 0):
            least = "above 0" if name in _ABOVE_ZERO else "of 0 or more"
            findings.append(Finding(f"is not a number {least}", name, value=value))
        elif name == "discount_rate" and number >= 1:
            findings.append(Finding("is not a share below 1: 0.05 means 5%", name, value=value))
    return findings


def _reading_order(finding: Finding) -> tuple[str, int]:
    return finding.source or "", finding.row if isinstance(finding.row, int) else 0


def _check_buses(buses: Table) -> None:
    if not len(buses.raw):
        buses.findings.append(Finding("the grid has no buses"))
    buses.refuse_repeats()
    buses.refuse(buses.cells["kv"] < 0, "kv", "is a negative voltage")


def _check_generators(generators: Table, buses: Table) -> None:
    _check_known(generators, "bus", buses)
    _check_output(generators)
    generators.refuse_repeats()
    _name_rows(generators, lambda rows: "G" + generators.cells["bus"][rows])


def _check_links(links: Table, buses: Table, corridors: Table) -> None:
    is_new = links.cells["max_new"] > 0
    if is_new.any():  # A plan names both by their ids.
        taken = corridors.ids - {""}
        clash = is_new & pd.Index(links.cells["id"], dtype=object).isin(taken)
        links.refuse(clash, "id", "is the id of a corridor too")
        _name_rows(links, _end_names(links), np.flatnonzero(is_new), taken)
    _check_ends(links, buses)
    _check_cost(links)
    curved = is_new & (links.cells["cost_quadratic"] > 0)
    links.refuse(curved, "cost_quadratic", "is not 0, as that of a candidate link must be")
    _check_output(links)
    links.refuse(links.cells["loss_factor"] >= 1, "loss_factor", "loses everything that is sent")


def _check_output(table: Table) -> None:
    _check_range(table, "min_mw", "max_mw")
    table.refuse(table.cells["cost_quadratic"] < 0, "cost_quadratic", "makes the cost concave")


def _check_corridors(corridors: Table, buses: Table) -> None:
    _check_ends(corridors, buses)
    capacity, tap = corridors.cells["capacity_mw"], corridors.cells["tap"]
    corridors.refuse(
        capacity == 0,
        "capacity_mw",
        "is ambiguous: leave it empty for an unrated line, or remove a line that carries nothing",
    )
    corridors.refuse(capacity < 0, "capacity_mw", "is a negative rating")
    _check_cost(corridors)
    corridors.refuse(tap < 0, "tap", "is a negative ratio")
    capacity[np.isinf(capacity)] = nan
    tap[tap == 0] = 1  # MATPOWER's way to say "no transformer"
    _complete_angle_limits(corridors)


def _check_emergency_ratings(corridors: Table, security: str) -> None:
    """With no security rule they are not used, so they cannot be wrong."""
    normal, emergency = corridors.cells["capacity_mw"], corridors.cells["emergency_mw"]
    emergency[np.isinf(emergency)] = nan
    if security != "none":
        corridors.refuse(emergency < normal, "emergency_mw", "is below capacity_mw")
        unrated = np.isnan(normal) & ~corridors.unreadable["capacity_mw"] & ~np.isnan(emergency)
        corridors.refuse(unrated, "emergency_mw", "would limit a line that has no capacity_mw")


def _check_cost(table: Table) -> None:
    cost = table.cells["cost"]
    table.refuse(cost < 0, "cost", "is a negative cost")
    unpriced = np.isnan(cost) & ~table.unreadable["cost"] & (table.cells["max_new"] > 0)
    table.refuse(unpriced, "cost", "a candidate needs a cost")
    cost[np.isnan(cost)] = 0


def _complete_angle_limits(corridors: Table) -> None:
    low, high = corridors.cells["min_angle_deg"], corridors.cells["max_angle_deg"]
    low[np.isnan(low)] = -high[np.isnan(low)]
    _check_range(corridors, "min_angle_deg", "max_angle_deg")
    corridors.refuse(low >= FREE_ANGLE_DEG, "min_angle_deg", "is a full turn or more")
    corridors.refuse(high <= -FREE_ANGLE_DEG, "max_angle_deg", "is a full turn or more")
    high[high >= FREE_ANGLE_DEG] = nan
    # An empty minimum would mirror the maximum, so a limit on one side keeps -360 on the other.
    free = low <= -FREE_ANGLE_DEG
    low[free] = np.where(np.isnan(high[free]), nan, -FREE_ANGLE_DEG)


def _check_ends(table: Table, buses: Table) -> None:
    _check_known(table, "from_bus", buses)
    _check_known(table, "to_bus", buses)
    tails, heads = table.cells["from_bus"], table.cells["to_bus"]
    if (looped := tails == heads).any():
        table.refuse(looped & (tails != ""), "to_bus", "is at both ends")
    table.refuse_repeats()
    _name_rows(table, _end_names(table))


def _end_names(table: Table) -> Callable[[Ints], Any]:
    return lambda rows: table.cells["from_bus"][rows] + "-" + table.cells["to_bus"][rows]


def _check_known(table: Table, column: str, buses: Table) -> None:
    if "bus" in buses.raw:
        ids = table.cells[column]
        if unknown := set(ids) - buses.ids - {""}:
            table.refuse(
                pd.Index(ids, dtype=object).isin(unknown), column, "is not one of the buses"
            )


def _check_range(table: Table, low: str, high: str) -> None:
    table.refuse(table.cells[low] > table.cells[high], high, f"is below {low}")


def _name_rows(
    table: Table,
    stems: Callable[[Ints], Any],
    among: Ints | None = None,
    avoid: Set[str] = frozenset(),
) -> None:
    """Give each row without an id the first free one of ``STEM``, ``STEM#2``, ``STEM#3``..."""
    ids, taken = table.cells["id"], table.ids
    unnamed = np.flatnonzero(ids == "") if among is None else among[ids[among] == ""]
    tried: Counter[str] = Counter()
    for position, stem in zip(unnamed.tolist(), stems(unnamed), strict=True):
        name = stem
        while name in taken or name in avoid:
            tried[stem] += 1
            name = f"{stem}#{tried[stem] + 1}"
        taken.add(name)
        ids[position] = name
