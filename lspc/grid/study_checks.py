"""The checks of a study's points, stages, scenarios, series and factors."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lspc.errors import Finding, listed
from lspc.grid.cells import Table, as_numbers, as_text
from lspc.grid.groups import Members
from lspc.grid.places import place, source_of
from lspc.schema import FACTORED, MOST_SERIES_CELLS, SERIES

#: A series may have a great many faults of one kind, and the first few show what they are.
_MOST_OF_A_KIND = 10
_ROUNDING = 1e-6
_WEIGHTS = ("investment_weight", "operation_weight")


def checked_study(
    tables: dict[str, Table], raw: Mapping[str, pd.DataFrame], findings: list[Finding]
) -> dict[str, pd.DataFrame]:
    """The series, in the order of the points. With no table of points, theirs become one."""
    given = {name: raw[name] for name in SERIES if name in raw}
    given = {name: table for name, table in given.items() if table.shape[1] > 1 or len(table)}
    for name in [name for name, table in given.items() if list(table.columns[:1]) != ["point"]]:
        findings.append(Finding("its first column must be point", source_of(name, given.pop(name))))
    if given and not len(tables["points"].raw):
        tables["points"] = Table("points", next(iter(given.values())).iloc[:, :1], [])
    else:
        tables["points"].refuse_repeats()
    _check_stages(tables)
    _check_scenarios(tables)
    _check_factors(tables)
    points = pd.Index(tables["points"].cells["point"], dtype=object).unique()
    series = {name: pd.DataFrame({"point": pd.Series(dtype=object)}) for name in SERIES}
    for name, table in given.items():
        members = Members(name, tables[SERIES[name].members].cells)
        if table.shape[1] > 1:
            series[name] = _checked_series(name, table, points, members, findings)
    return series


def _check_stages(tables: dict[str, Table]) -> None:
    stages, points = tables["stages"], tables["points"]
    cells, year = stages.cells, stages.cells["year"]
    stages.refuse_repeats()
    points.refuse(points.cells["hours"] < 0, "hours", "is a negative number of hours")
    for name in (*_WEIGHTS, "demand_factor", "budget"):
        stages.refuse(cells[name] < 0, name, "is negative")
    cells["budget"][np.isinf(cells["budget"])] = np.nan
    stages.refuse(cells["years"] <= 0, "years", "is not above 0")
    if np.isnan(year).all():
        for name in _WEIGHTS:
            empty = np.isnan(cells[name]) & ~stages.unreadable[name]
            stages.refuse(empty, name, "a value is needed, or else a year for each stage")
        stages.refuse(~np.isnan(cells["years"]), "years", "means nothing without a year")
    else:
        stages.refuse(np.isnan(year) & ~stages.unreadable["year"], "year", "a value is needed")
        apart = np.diff(year, append=np.inf)
        stages.refuse(np.roll(apart <= 0, 1), "year", "is not after the year of the stage before")
        stages.refuse((cells["years"] > apart) & (apart > 0), "years", "runs into the next stage")
        for name in _WEIGHTS:
            stages.refuse(~np.isnan(cells[name]), name, "follows from the year: leave it empty")
    if len(points.raw) and "" not in (used := set(points.cells["stage"])):
        stages.refuse(~pd.Index(cells["stage"], dtype=object).isin(used), "stage", "has no point")


def _check_scenarios(tables: dict[str, Table]) -> None:
    scenarios, points = tables["scenarios"], tables["points"].cells
    if not len(probability := scenarios.cells["probability"]):
        return
    scenarios.refuse_repeats()
    scenarios.refuse(probability < 0, "probability", "is negative")
    if abs(probability.sum() - 1) > _ROUNDING:
        message = f"the probabilities add up to {probability.sum():.7g}, not to 1"
        source = source_of("scenarios", scenarios.raw)
        scenarios.findings.append(Finding(message, source, column="probability"))
    pairs = set(zip(points["stage"], points["scenario"], strict=True))
    for stage in tables["stages"].cells["stage"].tolist() or [""]:
        served = {scenario for own, scenario in pairs if own in ("", stage)}
        if served and "" not in served:
            is_left = ~pd.Index(scenarios.cells["scenario"], dtype=object).isin(served)
            where = f" in stage {stage!r}" * bool(stage)
            scenarios.refuse(is_left, "scenario", f"has no point{where}")


def _check_factors(tables: dict[str, Table]) -> None:
    factors = tables["factors"]
    if not len(series := factors.cells["series"]):
        return
    targets = factors.cells["target"]
    is_unknown = ~pd.Index(series, dtype=object).isin(["", *FACTORED])
    factors.refuse(is_unknown, "series", f"is not one of {', '.join(FACTORED)}")
    factors.refuse(factors.cells["factor"] < 0, "factor", "is negative")
    for name in FACTORED:
        members = Members(name, tables[kind := SERIES[name].members].cells)
        labels = "a group or a fuel" if kind == "generators" else "a group"
        for target in dict.fromkeys(targets[(series == name) & (targets != "")]):
            rows, named = (series == name) & (targets == target), members.named(target)
            if not named.any():
                factors.refuse(rows, "target", f"is neither one of the {kind} nor {labels} of them")
            elif named.sum() > 1 and target in members.ids:
                factors.refuse(rows, "target", f"is both one of the {kind} and {labels} of them")


def _checked_series(
    name: str, raw: pd.DataFrame, points: pd.Index, members: Members, findings: list[Finding]
) -> pd.DataFrame:
    source, before = source_of(name, raw), len(findings)
    names = [as_text(column) for column in raw.columns[1:]]
    if len(raw) * len(names) > MOST_SERIES_CELLS:
        findings.append(Finding(f"is past the limit of {MOST_SERIES_CELLS:,} values", source))
        return raw

    def refuse(rows: object, position: int, message: str) -> None:
        marked, column = np.flatnonzero(np.asarray(rows)), ["point", *names][position]
        for row in marked[:_MOST_OF_A_KIND].tolist():
            value = raw.iloc[row : row + 1, position].tolist()[0]
            shown = None if pd.isna(value) or value == "" else value
            findings.append(Finding(message, *place(raw, row), column, shown))
        if (more := len(marked) - _MOST_OF_A_KIND) > 0:
            findings.append(Finding(f"{more:,} more rows have that fault", source, column=column))

    faults = members.faults(names)
    columns = pd.Index(["point", *names], dtype=object)
    faults |= dict.fromkeys(columns[columns.duplicated()], "is there more than once")
    findings += [Finding(f"the column {c!r} {fault}", source) for c, fault in faults.items()]
    own = pd.Index([as_text(cell) for cell in raw.iloc[:, 0].tolist()], dtype=object)
    refuse(own == "", 0, "a value is needed")
    refuse(own.duplicated() & (own != ""), 0, "is used more than once")
    refuse(~own.isin(points) & (own != ""), 0, "is not one of the points")
    if not len(own):
        findings.append(Finding("has no rows", source))
    elif len(absent := points[~points.isin(own) & (points != "")]):
        shown = listed(map(repr, absent), _MOST_OF_A_KIND)
        findings.append(Finding(f"has a gap: no row for the points {shown}", source))

    values = np.empty((len(names), len(raw)))
    for position, (_, cells) in enumerate(raw.iloc[:, 1:].items()):
        values[position], bad = as_numbers(cells)
        if names[position] not in faults and not np.isfinite(values[position]).all():
            refuse(bad | np.isinf(values[position]), position + 1, "is not a finite number")
            refuse(np.isnan(values[position]) & ~bad, position + 1, "has a gap: a value is needed")
        if not SERIES[name].may_be_negative:
            what = name if SERIES[name].is_mw else "factor"
            refuse(values[position] < 0, position + 1, f"is a negative {what}")
        if name == "rating_factors" and len(own) and not values[position].any():
            message = "is 0 at every point: remove a line that carries nothing"
            findings.append(Finding(f"the column {names[position]!r} {message}", source))
    if len(findings) > before or not own.is_unique:
        return raw
    if not own.equals(points):
        values = values[:, own.get_indexer(points)]
    table = pd.DataFrame(values.T, columns=pd.Index(names, dtype=object), copy=False)
    table.insert(0, "point", pd.Series(points, dtype=object))
    return table
