"""Where the money goes, beside building nothing, and what each project saves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.planning import Plan
from lspc.report import style
from lspc.report.listings import shaded, with_bars
from lspc.report.panels import AFTER, BEFORE, COLOURS, Panel, named_runs
from lspc.report.text import counted, money
from lspc.results.appraisal import Appraisal
from lspc.results.run import Run
from lspc.results.tables import by_scenario, by_stage

_PARTS = {
    "investment_cost": "Investment",
    "generation_cost": "Generation",
    "shedding_cost": "Shedding",
}
_MOST_PROJECTS, _MOST_ZONES = 12, 10
_FAILS = "fails"


def money_panels(plan: Plan, appraisal: Appraisal) -> Iterator[Panel]:
    """None for a plan that fails, whose cost means nothing."""
    if appraisal.after.operation.hourly.served.all():
        yield _costs(appraisal)
        if len(plan.grid.scenarios):
            yield _scenarios(appraisal)
        firsts = plan.build["id"].groupby(_projects_of(plan)).first()
        if len(plan.build):
            yield _projects(appraisal.benefits, firsts)
        if appraisal.benefits["saving"].any() and appraisal.zone_benefits["zone"].nunique() > 1:
            yield _zones(appraisal.zone_benefits, appraisal.benefits, firsts)


def worth_in_words(plan: Plan, benefits: pd.DataFrame) -> dict[str, str]:
    """For each row that is built, what its project saves."""
    said = {
        row.id: "The grid fails without it."
        if row.essential
        else f"It saves {money(row.saving, plan.grid)} for a cost of {money(row.cost, plan.grid)}."
        for row in benefits.itertuples()
    }
    unknown = "Its saving was left out to save time: --benefits gives it." * plan.verified
    return {
        id: said.get(project, unknown)
        for id, project in zip(plan.build["id"], _projects_of(plan), strict=True)
    }


def _projects_of(plan: Plan) -> pd.Series:
    return plan.build.get("project", plan.build["id"])


def _costs(appraisal: Appraisal) -> Panel:
    before, after = appraisal.before, appraisal.after
    grid, stages = after.grid, after.periods.stage_names
    names = [f"{part} in {s}" if s else part for s in stages for part in _PARTS.values()]
    costs = pd.DataFrame(
        {
            name: _parts(run, by_stage(run), run.periods.stage).to_numpy().ravel()
            for name, run in named_runs(appraisal).items()
        },
        index=names,
    )
    totals = costs.sum(skipna=False)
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
    if len(costs := costs[costs.fillna(0).any(axis=1)]) < 2:
        return Panel("Where the money goes", caption)
    costs.loc["In all"] = totals
    return _beside("Where the money goes", caption, costs.rename_axis("Cost"))


def _scenarios(appraisal: Appraisal) -> Panel:
    periods, grid = appraisal.after.periods, appraisal.after.grid
    costs = pd.DataFrame(
        {
            name: _parts(run, by_scenario(run), periods.scenario).sum(axis=1, skipna=False)
            for name, run in named_runs(appraisal).items()
        }
    )
    totals, names = costs[AFTER], periods.scenario_names
    caption = (
        f"One plan serves them all. It costs from {money(totals.min(), grid)}, if "
        f"{names[totals.argmin()]} comes true, to {money(totals.max(), grid)} "
        f"in {names[totals.argmax()]}."
    )
    costs.index = [f"{n} ({100 * p:.3g}%)" for n, p in zip(names, periods.probability, strict=True)]
    return _beside("Costs by scenario", caption, costs.rename_axis("Scenario"))


def _beside(title: str, caption: str, costs: pd.DataFrame) -> Panel:
    """Most of a cost is often fuel that no plan can save, so the bars are of the difference."""
    colours = {AFTER: COLOURS[AFTER]}
    if BEFORE in costs and costs[BEFORE].notna().all():
        costs, colours = costs.assign(Saved=costs[BEFORE] - costs[AFTER]), {"Saved": style.GREEN}
    table = costs.reset_index()
    return Panel(title, caption, table, with_bars(table, colours, missing=_FAILS))


def _parts(run: Run, table: pd.DataFrame, group: Ints) -> pd.DataFrame:
    """The costs of each group of periods. They are NaN if it has one that is not served."""
    table = table[[*_PARTS]].copy()
    table.iloc[np.unique(group[~run.operation.hourly.served])] = np.nan
    return table


def _projects(benefits: pd.DataFrame, firsts: pd.Series) -> Panel:
    """``firsts`` has a candidate of each project that is built."""
    title, essential = "What each project saves", benefits["essential"].astype(bool)
    parts = [
        "Each is taken out in turn, with the others built. Costs are weighted as in the total."
    ]
    if (~essential).any():
        pay = int((benefits["net_benefit"] > 0).sum())
        parts.append(f"Those that save more than they cost: {pay:,} of {(~essential).sum():,}.")
    if essential.any():
        parts.append(f"Those that the grid fails without: {essential.sum():,}.")
    if left := len(firsts) - len(benefits):
        parts.append(f"Left out to save time, the cheapest: {left:,}. --benefits takes them all.")
    if essential.all():
        return Panel(title, " ".join(parts))
    ranked = benefits.sort_values(
        "net_benefit", ascending=False, na_position="first", kind="stable"
    )
    heads = {"id": "Project", "cost": "Cost", "saving": "Saving", "net_benefit": "Net"}
    table = ranked[[*heads]].rename(columns=heads)
    colours, ids = {"Cost": style.BLUE, "Saving": style.GREEN}, firsts[ranked["id"]].tolist()
    return Panel(title, " ".join(parts), ranked, with_bars(table, colours, ids, "essential"))


def _zones(by_zone: pd.DataFrame, benefits: pd.DataFrame, firsts: pd.Series) -> Panel:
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
    if not shown.abs().max(axis=None) > 0:
        return Panel("Benefits by zone", "No zone gains or loses by any project.")
    cells = shown.rename(columns={"": "(no group)"}).reset_index(
        names="Project", allow_duplicates=True
    )
    listed, whole = shaded(cells, firsts[shown.index].tolist()), by_zone[by_zone["id"].isin(ranked)]
    return Panel("Benefits by zone", caption, whole, listed, is_wide=shown.shape[1] > 5)
