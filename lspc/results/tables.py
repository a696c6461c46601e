"""How a plan runs, as the tables and figures that users read."""

from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Floats, Ints
from lspc.errors import InputError
from lspc.grid.periods import Periods
from lspc.grid.projects import branches_and_plants
from lspc.operation.powerflow import tolerance_mw
from lspc.operation.running import Snapshot
from lspc.results.market import market, of_corridors
from lspc.results.outage_tables import outage_tables, worst_outages
from lspc.results.plan import TABLES
from lspc.results.run import Run


def period_of(periods: Periods, point: str | None) -> int | None:
    """A point's period in the last stage and scenario that it applies to."""
    if point is None:
        return None
    if not len(found := np.flatnonzero(periods.point == str(point))):
        raise InputError(f"the grid has no point {point!r}")
    return int(found[-1])


def described(run: Run, period: int | None) -> dict[str, Any]:
    """The fields of a `Plan` that come from the plan itself, and not from its proof."""
    stages = by_stage(run)
    parts = ("investment_cost", "generation_cost", "shedding_cost")
    figures = {name: float(stages[name].sum()) for name in (*parts, "shed_mwh")}
    snapshot = run.operation.dearest if period is None else run.snapshot(period)
    return {
        **figures,
        "objective": sum(figures[name] for name in parts),
        "verified": True,
        "stages": stages,
        "scenarios": by_scenario(run),
        **overview(run),
        **market(run),
        **_storage(run),
        **_one_hour(run, snapshot),
    }


def overview(run: Run) -> dict[str, pd.DataFrame]:
    """The tables that hold even if some points cannot be served."""
    operation, hourly = run.operation, run.operation.hourly
    periods = run.periods.take(operation.numbers)
    values = {"cost": hourly.cost, "shed_mw": hourly.shed_mw, "curtailed_mw": hourly.curtailed_mw}
    points = pd.DataFrame(
        {"point": periods.point, "hours": periods.hours, "served": hourly.served}
        | {name: np.where(hourly.served, value, np.nan) for name, value in values.items()}
    )
    circuits = run.in_service[:, : len(run.grid.corridors)]
    stage, row = live = np.nonzero(circuits)
    corridors = run.grid.corridors.take(row).assign(
        circuits=circuits[live],
        hours_at_limit=operation.hours_at_limit[live],
        max_loading=lambda table: np.where(
            table["capacity_mw"].isna(), np.nan, operation.loading[live]
        ),
    )
    corridors = corridors.filter(TABLES["corridors"]).reset_index(drop=True)
    if run.grid.has_outages:
        corridors = corridors.assign(**worst_outages(run, stage, row))
    corridors = run.staged(corridors, stage).assign(**of_corridors(run, stage, row))
    return outage_tables(run) | {
        "build": _build(run),
        "projects": _projects(run),
        "points": run.placed(points, operation.numbers),
        "corridors": corridors,
    }


def _build(run: Run) -> pd.DataFrame:
    branches = [t[["id", "from_bus", "to_bus", "cost"]] for t in branches_and_plants(run.grid)]
    stage, row = np.nonzero(added := np.diff(run.built.new, axis=0, prepend=0))
    table = pd.concat(branches).take(row).assign(circuits=added[stage, row])
    table = run.staged(
        _columns("build", table.assign(cost=table["cost"] * table["circuits"])), stage
    )
    if not len(projects := run.system.given.projects):
        return table
    return table.assign(project=pd.Series(map(projects.name_of, row.tolist()), dtype=object))


def _projects(run: Run) -> pd.DataFrame:
    """A row for each project in each stage in which it gains a circuit."""
    projects, new, rows = run.system.given.projects, run.built.new, []
    if not len(projects):
        return pd.DataFrame(columns=TABLES["projects"])
    (of_rows, own), added = projects.spending(new), np.diff(new, axis=0, prepend=0)
    begins, stages = np.diff(projects.built(new), axis=0, prepend=False), []
    for stage, gains in enumerate(added):
        for name, branches in projects.grouped(np.flatnonzero(gains)).items():
            cost, gone = of_rows[stage, branches].sum(), branches[:0]
            if (at := projects.of[branches[0]]) >= 0 and begins[stage, at]:
                cost, gone = cost + own[stage, at], projects.replaced_by(at)
            rows.append((name, *(";".join(projects.ids[each]) for each in (branches, gone)), cost))
            stages.append(stage)
    return run.staged(pd.DataFrame(rows, columns=TABLES["projects"]), stages)


def _storage(run: Run) -> dict[str, Any]:
    if not (schedule := run.operation.schedule):
        return {}
    periods = run.system.under(run.periods, run.built)
    order = np.lexsort((periods.row, periods.scenario, periods.stage))
    store, at = np.nonzero(periods.counts[periods.stage[order]][:, periods.stores].T)
    values = (mw[order[at], store].clip(min=0) + 0.0 for mw in schedule[:3])
    columns = run.grid.storage["id"].to_numpy()[store], "", *values
    table = pd.DataFrame(dict(zip(TABLES["storage"], columns, strict=True)))
    both = np.minimum(schedule.charge, schedule.discharge) > tolerance_mw(run.system.given)
    hours = float(periods.expected_hours @ both.any(axis=1))
    return {"storage": run.placed(table, order[at]), "simultaneous_hours": hours}


def by_stage(run: Run) -> pd.DataFrame:
    """The table ``stages``. A stage's figures mean nothing unless all its points are served."""
    periods = run.periods
    columns = (
        [name or None for name in periods.stage_names],
        periods.investment_weight,
        periods.operation_weight,
        _investment(run),
        *_running(run, periods.stage, periods.expected_hours),
    )
    return pd.DataFrame(dict(zip(TABLES["stages"], columns, strict=True)))


def by_scenario(run: Run) -> pd.DataFrame:
    """The table ``scenarios``, likewise. It is empty if the grid has none."""
    periods, invested = run.periods, _investment(run).sum()
    generation, shedding, shed = _running(run, periods.scenario, periods.hours)
    columns = periods.scenario_names, periods.probability, invested + generation + shedding
    values = zip(TABLES["scenarios"], (*columns, invested, generation, shedding, shed), strict=True)
    return pd.DataFrame(dict(values))[: len(run.grid.scenarios)]


def _investment(run: Run) -> Floats:
    """In each stage, with its weight."""
    parts = run.system.given.projects.spending(run.built.new, run.periods.investment_weight)
    invested: Floats = np.hstack(parts).sum(axis=1)
    return invested


def _running(run: Run, group: Ints, hours: Floats) -> list[Floats]:
    """By group of periods: the weighted costs of generation and shedding, and the MWh shed."""
    hourly, weight = run.operation.hourly, hours * run.periods.operation_weight[run.periods.stage]
    parts = weight * hourly.generation_cost, weight * hourly.shedding_cost, hours * hourly.shed_mw
    return [np.bincount(group, part).astype(float) for part in parts]


def _one_hour(run: Run, snapshot: Snapshot) -> dict[str, Any]:
    grid, periods, hour = run.grid, run.periods, snapshot.dispatch
    stage = periods.stage[snapshot.period]
    circuits, links = run.system.in_service(run.built, stage)
    flows = grid.corridors.assign(
        circuits=circuits,
        flow_mw=snapshot.flows + 0.0,
        capacity_mw=np.where(np.isinf(snapshot.capacity), np.nan, snapshot.capacity) * circuits,
        loading=lambda table: table["flow_mw"].abs() / table["capacity_mw"],
    )
    sheds = hour.shed > tolerance_mw(run.system.given) / 1000
    tables = {
        "flows": flows[circuits > 0],
        "dispatch": grid.generators.assign(mw=hour.generation[: len(grid.generators)] + 0.0),
        "angles": grid.buses.assign(angle_deg=np.degrees(snapshot.angles) + 0.0),
        "shedding": grid.buses.assign(shed_mw=hour.shed)[sheds],
        "transfers": grid.links.assign(mw=hour.transfers + 0.0)[links > 0],
    }
    if snapshot.prices is not None:
        tables["prices"] = grid.buses.assign(price=snapshot.prices + 0.0)
    return {name: _columns(name, table) for name, table in tables.items()} | {
        "shed_mw": float(hour.shed[sheds].sum()),
        "point": periods.point[snapshot.period] or None,
        "stage": periods.stage_names[stage] or None,
        "scenario": periods.scenario_names[periods.scenario[snapshot.period]] or None,
    }


def _columns(name: str, table: pd.DataFrame) -> pd.DataFrame:
    return table[TABLES[name]].reset_index(drop=True)
