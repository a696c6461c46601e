"""Turn raw tables into typed, complete ones, or say everything that is wrong with them."""

from collections import Counter
from collections.abc import Callable, Mapping, Set
from math import inf, isfinite, nan
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.errors import Finding
from lspc.grid.cells import Table
from lspc.grid.groups import whole_units
from lspc.grid.intake import Intake
from lspc.grid.intake.matpower import replaced_ids
from lspc.grid.limit_checks import check_limits
from lspc.grid.project_checks import check_projects
from lspc.grid.storage_checks import check_storage
from lspc.grid.study_checks import checked_study
from lspc.schema import FREE_ANGLE_DEG, SETTINGS, TABLES

_NONE = pd.DataFrame()
_ABOVE_ZERO = ("base_mva", "lifetime_years", "block_hours")


def validated(intake: Intake) -> dict[str, pd.DataFrame]:
    """Check the tables and settings of a grid together. Raises one `InputError` for them all."""
    findings = setting_findings(intake.settings)
    tables = {name: Table(name, intake.tables.get(name, _NONE), findings) for name in TABLES}
    _check_buses(tables["buses"])
    _check_corridors(tables["corridors"])
    if (lines := tables["corridors"].cells)["replaces"].any():
        lines["replaces"][:] = replaced_ids(lines, lines, intake.notes)
    _check_emergency_ratings(tables["corridors"], str(intake.settings["security"]))
    _check_links(tables["links"], tables["corridors"])
    branches = tables["corridors"], tables["links"]
    _check_generators(tables["generators"], *branches)
    _check_units(tables["storage"], "S", tables["generators"], *branches)
    series = checked_study(tables, intake.tables, findings)
    _check_references(tables)
    check_projects(tables)
    check_limits(tables)
    check_storage(tables)
    if findings or intake.findings:
        raise intake.refusal(findings)
    return {name: table.finished() for name, table in tables.items()} | series


def setting_findings(settings: Mapping[str, object]) -> list[Finding]:
    """What is wrong with those of the settings that are given."""
    findings = []
    for name, value in settings.items():
        if value is None and SETTINGS[name].default is None:
            continue
        number = nan if isinstance(value, bool) or not isinstance(value, Real) else float(value)
        if choices := SETTINGS[name].choices:
            if not isinstance(value, str) or value not in choices:
                findings.append(Finding(f"is not one of {', '.join(choices)}", name, value=value))
        elif SETTINGS[name].is_text:
            if not isinstance(value, str):
                findings.append(Finding("is not text: write it in quotes", name, value=value))
        elif name == "emergency_factor" and not 1 <= number < inf:
            findings.append(Finding("is not a number of 1 or more", name, value=value))
        elif not isfinite(number) or number < 0 or (name in _ABOVE_ZERO and number == 0):
            least = "above 0" if name in _ABOVE_ZERO else "of 0 or more"
            findings.append(Finding(f"is not a number {least}", name, value=value))
        elif name == "discount_rate" and number >= 1:
            findings.append(Finding("is not a share below 1: 0.05 means 5%", name, value=value))
    return findings


def _check_references(tables: Mapping[str, Table]) -> None:
    for table in tables.values():
        for column in table.columns:
            if not (target := tables.get(column.refers_to or "")):
                continue
            if TABLES[target.name].required and target.columns[0].name not in target.raw:
                continue  # That has been said once.
            if unknown := set(named := table.cells[column.name]) - target.ids - {""}:
                is_unknown = pd.Index(named, dtype=object).isin(unknown)
                table.refuse(is_unknown, column.name, f"is not one of the {target.name}")


def _check_buses(buses: Table) -> None:
    if not len(buses.raw):
        buses.findings.append(Finding("the grid has no buses"))
    buses.refuse_repeats()
    buses.refuse(buses.cells["kv"] < 0, "kv", "is a negative voltage")


def _check_units(units: Table, letter: str, *others: Table) -> None:
    """A plan names what it builds by its id, and results name each store."""
    units.refuse_repeats()
    cells = units.cells

    def stems(rows: Ints) -> Any:
        return letter + cells["bus"][rows]

    if (is_named := (cells["max_new"] > 0) | (units.name == "storage")).any():
        for table in others:
            clash = is_named & pd.Index(cells["id"], dtype=object).isin({*table.cells["id"]} - {""})
            units.refuse(clash, "id", f"is the id of one of the {table.name} too")
        taken = {name for table in others for name in table.cells["id"]}
        _name_rows(units, stems, np.flatnonzero(is_named), taken)
    _name_rows(units, stems)
    _check_cost(units, "build_cost")


def _check_generators(generators: Table, *branches: Table) -> None:
    _check_output(generators)
    _check_units(generators, "G", *branches)
    _check_linear(generators, "plant")
    cells = generators.cells
    if (is_counted := (cells["max_new"] > 0) | (cells["existing"] != 1)).any():
        unit = whole_units(cells["id"], cells["bus"])
        is_counted &= np.bincount(unit)[unit] > 1
        message = "has cost segments, so it must be one existing unit"
        generators.refuse(is_counted, "id", message)


def _check_links(links: Table, corridors: Table) -> None:
    is_new = links.cells["max_new"] > 0
    if is_new.any():  # A plan names both by their ids.
        taken = corridors.ids - {""}
        clash = is_new & pd.Index(links.cells["id"], dtype=object).isin(taken)
        links.refuse(clash, "id", "is the id of a corridor too")
        _name_rows(links, _end_names(links), np.flatnonzero(is_new), taken)
    _check_ends(links)
    _check_cost(links)
    _check_linear(links, "link")
    _check_output(links)
    links.refuse(links.cells["loss_factor"] >= 1, "loss_factor", "loses everything that is sent")


def _check_linear(table: Table, what: str) -> None:
    curved = (table.cells["max_new"] > 0) & (table.cells["cost_quadratic"] > 0)
    table.refuse(curved, "cost_quadratic", f"is not 0, as that of a candidate {what} must be")


def _check_output(table: Table) -> None:
    _check_range(table, "min_mw", "max_mw")
    table.refuse(table.cells["cost_quadratic"] < 0, "cost_quadratic", "makes the cost concave")


def _check_corridors(corridors: Table) -> None:
    _check_ends(corridors)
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
    resistance = corridors.cells["resistance_pu"]
    resistance[resistance == 0] = nan  # Many files have that for "not known".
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


def _check_cost(table: Table, column: str = "cost") -> None:
    table.refuse(table.cells[column] < 0, column, "is a negative cost")
    unpriced = table.empty[column] & (table.cells["max_new"] > 0)
    table.refuse(unpriced, column, "a candidate needs a cost")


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


def _check_ends(table: Table) -> None:
    tails, heads = table.cells["from_bus"], table.cells["to_bus"]
    if (looped := tails == heads).any():
        table.refuse(looped & (tails != ""), "to_bus", "is at both ends")
    table.refuse_repeats()
    _name_rows(table, _end_names(table))


def _end_names(table: Table) -> Callable[[Ints], Any]:
    return lambda rows: table.cells["from_bus"][rows] + "-" + table.cells["to_bus"][rows]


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
