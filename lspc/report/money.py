"""Where the money goes, beside building nothing, and what each project saves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lspc.planning import Plan
from lspc.report import style
from lspc.report.panels import AFTER, BEFORE, Panel, bars, named_runs, remark
from lspc.report.text import counted, number
from lspc.results.appraisal import Appraisal
from lspc.results.run import Run
from lspc.results.tables import by_stage

_PARTS = {
    "Investment": ("investment_cost", style.BLUE),
    "Generation": ("generation_cost", style.PALE_GREY),
    "Shedding": ("shedding_cost", style.RED),
}


def money_panels(plan: Plan, appraisal: Appraisal) -> Iterator[Panel]:
    """None for a plan that fails, whose cost means nothing."""
    if appraisal.after.operation.hourly.served.all():
        yield _costs(appraisal)
        if len(plan.build):
            yield _projects(appraisal.benefits, plan.build["id"].nunique())


def _costs(appraisal: Appraisal) -> Panel:
    before, after = appraisal.before, appraisal.after
    runs = named_runs(appraisal)
    costs = pd.concat({name: _parts(run) for name, run in runs.items()}).swaplevel()
    stages = after.periods.stage_names
    costs = costs.loc[[(stage, name) for stage in stages for name in runs]]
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
    series = {name: (costs[key], colour) for name, (key, colour) in _PARTS.items()}
    series = {name: part for name, part in series.items() if part[0].fillna(0).any()}
    if np.count_nonzero(costs.fillna(0)) < 2:
        return Panel("Where the money goes", caption)
    labels = [f"{stage}: {name.lower()}" if stage else name for stage, name in costs.index]
    figure = bars(labels, series, "Cost")
    for row in np.flatnonzero(costs.isna().any(axis=1)):
        remark(figure, int(row), "The grid fails")
    return Panel("Where the money goes", caption, figure.update_layout(barmode="relative"))


def _parts(run: Run) -> pd.DataFrame:
    """By stage. It is NaN in one that has a point which is not served."""
    table = by_stage(run)[[key for key, _ in _PARTS.values()]].set_axis(run.periods.stage_names)
    table.iloc[np.unique(run.periods.stage[~run.operation.hourly.served])] = np.nan
    return table


def _projects(benefits: pd.DataFrame, count: int) -> Panel:
    title, essential = "What each project saves", benefits["essential"].astype(bool)
    parts = ["Each is taken out in turn, with all the others built."]
    if (~essential).any():
        pay = int((benefits["net_benefit"] > 0).sum())
        parts.append(f"Those that save more than they cost: {pay:,} of {(~essential).sum():,}.")
    if essential.any():
        parts.append(f"Those that the grid fails without: {essential.sum():,}.")
    if left := count - len(benefits):
        parts.append(f"Left out to save time, the cheapest: {left:,}. --benefits takes them all.")
    if essential.all():
        return Panel(title, " ".join(parts))
    table = benefits.sort_values("net_benefit", ascending=False, na_position="first", kind="stable")
    series = {"Cost": (table["cost"], style.BLUE), "Saving": (table["saving"], style.GREEN)}
    figure = bars(table["id"].tolist(), series, "Weighted as in the total cost")
    for row in np.flatnonzero(table["essential"]):
        remark(figure, int(row) + 0.25, "The grid fails without it")
    return Panel(title, " ".join(parts), figure.update_traces(customdata=table["id"].tolist()))
