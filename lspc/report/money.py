"""Where the money goes, beside building nothing, and what each project saves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.planning import Plan
from lspc.report import style
from lspc.report.panels import AFTER, BEFORE, Panel, bars, named_runs, remark
from lspc.report.text import counted, number
from lspc.results.appraisal import Appraisal
from lspc.results.run import Run
from lspc.results.tables import by_scenario, by_stage

_PARTS = {
    "Investment": ("investment_cost", style.BLUE),
    "Generation": ("generation_cost", style.PALE_GREY),
    "Shedding": ("shedding_cost", style.RED),
}


def money_panels(plan: Plan, appraisal: Appraisal) -> Iterator[Panel]:
    """None for a plan that fails, whose cost means nothing."""
    if appraisal.after.operation.hourly.served.all():
        yield _costs(appraisal)
        if len(plan.grid.scenarios):
            yield _scenarios(appraisal)
        if len(plan.build):
            names = plan.build.get("project", plan.build["id"])
            yield _projects(appraisal.benefits, plan.build["id"].groupby(names).first())


def _costs(appraisal: Appraisal) -> Panel:
    before, after = appraisal.before, appraisal.after
    runs = named_runs(appraisal)
    stages = after.periods.stage_names
    tables = {name: _parts(run, by_stage(run), run.periods.stage) for name, run in runs.items()}
    costs = _side_by_side(tables, stages)
    totals = costs.sum(axis=1, skipna=False).groupby(level=1).sum(min_count=len(stages))
    caption = f"The plan costs {number(totals[AFTER])} in all."
    if failing := int((~before.operation.hourly.served).sum()):
        where = f" at {failing:,} of {counted(len(before.periods), 'point')}"
        caption += (
            f" Building nothing is no option: the grid fails{where * (len(after.periods) > 1)}."
        )
    elif before is not after:
        saving = totals[BEFORE] - totals[AFTER]
        way = "more" if saving >= 0 else "less"
        caption += f" Building nothing costs {number(totals[BEFORE])}: {number(abs(saving))} {way}."
    if len(after.grid.stages):
        caption += " Each stage's costs are weighted as in the total."
    return _stacked("Where the money goes", caption, costs)


def _scenarios(appraisal: Appraisal) -> Panel:
    runs, periods = named_runs(appraisal), appraisal.after.periods
    tables = {name: _parts(run, by_scenario(run), periods.scenario) for name, run in runs.items()}
    names = zip(periods.scenario_names, periods.probability, strict=True)
    labels = [f"{name} ({100 * share:.3g}%)" for name, share in names]
    totals = tables[AFTER].sum(axis=1)
    caption = (
        f"One plan serves them all. It costs from {number(totals.min())}, if "
        f"{periods.scenario_names[totals.argmin()]} comes true, to {number(totals.max())} in "
        f"{periods.scenario_names[totals.argmax()]}."
    )
    return _stacked("Costs by scenario", caption, _side_by_side(tables, labels))


def _side_by_side(tables: dict[str, pd.DataFrame], labels: list[str]) -> pd.DataFrame:
    """Under each label, the row of each run."""
    costs = pd.concat({name: table.set_axis(labels) for name, table in tables.items()}).swaplevel()
    return costs.loc[[(label, name) for label in labels for name in tables]]


def _stacked(title: str, caption: str, costs: pd.DataFrame) -> Panel:
    series = {name: (costs[key], colour) for name, (key, colour) in _PARTS.items()}
    series = {name: part for name, part in series.items() if part[0].fillna(0).any()}
    if np.count_nonzero(costs.fillna(0)) < 2:
        return Panel(title, caption)
    labels = [f"{label}: {name.lower()}" if label else name for label, name in costs.index]
    figure = bars(labels, series, "Cost")
    for row in np.flatnonzero(costs.isna().any(axis=1)):
        remark(figure, int(row), "The grid fails")
    return Panel(title, caption, figure.update_layout(barmode="relative"))


def _parts(run: Run, table: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """The costs of each group of periods. They are NaN if it has one that is not served."""
    table = table[[key for key, _ in _PARTS.values()]].copy()
    table.iloc[np.unique(group[~run.operation.hourly.served])] = np.nan
    return table


def _projects(benefits: pd.DataFrame, firsts: pd.Series) -> Panel:
    """``firsts`` has a candidate of each project that is built."""
    title, essential = "What each project saves", benefits["essential"].astype(bool)
    parts = ["Each is taken out in turn, with all the others built."]
    if (~essential).any():
        pay = int((benefits["net_benefit"] > 0).sum())
        parts.append(f"Those that save more than they cost: {pay:,} of {(~essential).sum():,}.")
    if essential.any():
        parts.append(f"Those that the grid fails without: {essential.sum():,}.")
    if left := len(firsts) - len(benefits):
        parts.append(f"Left out to save time, the cheapest: {left:,}. --benefits takes them all.")
    if essential.all():
        return Panel(title, " ".join(parts))
    table = benefits.sort_values("net_benefit", ascending=False, na_position="first", kind="stable")
    series = {"Cost": (table["cost"], style.BLUE), "Saving": (table["saving"], style.GREEN)}
    figure = bars(table["id"].tolist(), series, "Weighted as in the total cost")
    for row in np.flatnonzero(table["essential"]):
        remark(figure, int(row) + 0.25, "The grid fails without it")
    return Panel(
        title, " ".join(parts), figure.update_traces(customdata=firsts[table["id"]].tolist())
    )
