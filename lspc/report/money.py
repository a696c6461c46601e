"""Where the money goes, beside building nothing, and what each project saves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.grid import Grid
from lspc.planning import Plan
from lspc.report import style
from lspc.report.panels import AFTER, BEFORE, Panel, bars, chart, label, named_runs, remark
from lspc.report.text import counted, in_currency, money
from lspc.results.appraisal import Appraisal
from lspc.results.run import Run
from lspc.results.tables import by_scenario, by_stage

_PARTS = {
    "Investment": ("investment_cost", style.BLUE),
    "Generation": ("generation_cost", style.PALE_GREY),
    "Shedding": ("shedding_cost", style.RED),
}
_WEIGHTED = "Weighted as in the total cost"
_MOST_PROJECTS, _MOST_ZONES = 12, 20


def money_panels(plan: Plan, appraisal: Appraisal) -> Iterator[Panel]:
    """None for a plan that fails, whose cost means nothing."""
    if appraisal.after.operation.hourly.served.all():
        yield _costs(appraisal)
        if len(plan.grid.scenarios):
            yield _scenarios(appraisal)
        if len(plan.build):
            names = plan.build.get("project", plan.build["id"])
            yield _projects(appraisal.benefits, plan.build["id"].groupby(names).first(), plan.grid)
        if appraisal.benefits["saving"].any() and appraisal.zone_benefits["zone"].nunique() > 1:
            yield _zones(appraisal.zone_benefits, appraisal.benefits, plan.grid)


def _costs(appraisal: Appraisal) -> Panel:
    before, after = appraisal.before, appraisal.after
    runs, grid = named_runs(appraisal), after.grid
    stages = after.periods.stage_names
    tables = {name: _parts(run, by_stage(run), run.periods.stage) for name, run in runs.items()}
    costs = _side_by_side(tables, stages)
    totals = costs.sum(axis=1, skipna=False).groupby(level=1).sum(min_count=len(stages))
    caption = f"The plan costs {money(totals[AFTER], grid)} in all."
    if failing := int((~before.operation.hourly.served).sum()):
        where = f" at {failing:,} of {counted(len(before.periods), 'point')}"
        caption += (
            f" Building nothing is no option: the grid fails{where * (len(after.periods) > 1)}."
        )
    elif before is not after:
        saving = totals[BEFORE] - totals[AFTER]
        way = "more" if saving >= 0 else "less"
        caption += f" Building nothing costs {money(totals[BEFORE], grid)}: "
        caption += f"{money(abs(saving), grid)} {way}."
    if len(after.grid.stages):
        caption += " Each stage's costs are weighted as in the total."
    return _stacked("Where the money goes", caption, costs, grid)


def _scenarios(appraisal: Appraisal) -> Panel:
    runs, periods = named_runs(appraisal), appraisal.after.periods
    tables = {name: _parts(run, by_scenario(run), periods.scenario) for name, run in runs.items()}
    names = zip(periods.scenario_names, periods.probability, strict=True)
    labels = [f"{name} ({100 * share:.3g}%)" for name, share in names]
    totals, grid = tables[AFTER].sum(axis=1), appraisal.after.grid
    caption = (
        f"One plan serves them all. It costs from {money(totals.min(), grid)}, if "
        f"{periods.scenario_names[totals.argmin()]} comes true, to {money(totals.max(), grid)} "
        f"in {periods.scenario_names[totals.argmax()]}."
    )
    return _stacked("Costs by scenario", caption, _side_by_side(tables, labels), grid)


def _side_by_side(tables: dict[str, pd.DataFrame], labels: list[str]) -> pd.DataFrame:
    """Under each label, the row of each run."""
    costs = pd.concat({name: table.set_axis(labels) for name, table in tables.items()}).swaplevel()
    return costs.loc[[(label, name) for label in labels for name in tables]]


def _stacked(title: str, caption: str, costs: pd.DataFrame, grid: Grid) -> Panel:
    series = {name: (costs[key], colour) for name, (key, colour) in _PARTS.items()}
    series = {name: part for name, part in series.items() if part[0].fillna(0).any()}
    if np.count_nonzero(costs.fillna(0)) < 2:
        return Panel(title, caption)
    labels = [f"{label}: {name.lower()}" if label else name for label, name in costs.index]
    figure = bars(labels, series, in_currency("Cost", grid))
    for row in np.flatnonzero(costs.isna().any(axis=1)):
        remark(figure, int(row), "The grid fails")
    return Panel(title, caption, figure.update_layout(barmode="relative"))


def _parts(run: Run, table: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """The costs of each group of periods. They are NaN if it has one that is not served."""
    table = table[[key for key, _ in _PARTS.values()]].copy()
    table.iloc[np.unique(group[~run.operation.hourly.served])] = np.nan
    return table


def _projects(benefits: pd.DataFrame, firsts: pd.Series, grid: Grid) -> Panel:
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
    figure = bars(table["id"].tolist(), series, in_currency(_WEIGHTED, grid))
    for row in np.flatnonzero(table["essential"]):
        remark(figure, int(row) + 0.25, "The grid fails without it")
    return Panel(
        title, " ".join(parts), figure.update_traces(customdata=firsts[table["id"]].tolist())
    )


def _zones(by_zone: pd.DataFrame, benefits: pd.DataFrame, grid: Grid) -> Panel:
    """Of the projects that are built."""
    ranked = benefits.dropna(subset="saving").sort_values("saving", ascending=False)["id"]
    table = by_zone.pivot(index="id", columns="zone", values="benefit").reindex(ranked)
    zones = table.abs().sum().sort_values(ascending=False, kind="stable").index
    caption = (
        "What each project takes off a zone's adjusted production cost and its shedding. A zone "
        "may lose. The zones need not add up to the saving, since the congestion rent moves too."
    )
    shown = table[:_MOST_PROJECTS][zones[:_MOST_ZONES]]
    if shown.shape != table.shape:
        caption += (
            f" These lead {counted(len(table), 'project')} and {counted(len(zones), 'zone')}."
        )
    if not (most := shown.abs().max(axis=None)) > 0:
        return Panel("Benefits by zone", "No zone gains or loses by any project.")
    names = [[label(name or "(no group)") for name in own] for own in (shown.index, shown.columns)]
    figure = chart(110 + 26 * len(shown)).add_heatmap(
        z=shown.to_numpy(float),
        hovertext=[[f"<b>{project}</b> to {zone}" for zone in names[1]] for project in names[0]],
        hovertemplate="%{hovertext}: %{z:,.6~r}<extra></extra>",
        texttemplate="%{z:.3~s}",
        colorscale=[[0, style.RED], [0.5, "white"], [1, style.GREEN]],
        zmin=-most,
        zmax=most,
        xgap=2,
        ygap=2,
        showscale=False,
    )
    rows, columns = ({"tickvals": np.arange(len(own)), "ticktext": own} for own in names)
    figure.update_xaxes(columns, title_text=in_currency(_WEIGHTED, grid), showgrid=False)
    return Panel(
        "Benefits by zone", caption, figure.update_yaxes(rows, autorange="reversed", showgrid=False)
    )
