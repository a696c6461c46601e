"""How a plan runs, as the tables and figures that users read."""

from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.errors import InputError
from lspc.grid.periods import Periods
from lspc.operation.powerflow import tolerance_mw
from lspc.operation.running import Snapshot
from lspc.results.outage_tables import outage_tables, worst_outages
from lspc.results.plan import TABLES
from lspc.results.run import Run


def period_of(periods: Periods, point: str | None) -> int | None:
    """A point's period in the last stage that it applies to."""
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
        **overview(run),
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
    circuits = run.system.given.existing + run.built.circuits
    stage, row = live = np.nonzero(circuits)
    corridors = run.grid.corridors.take(row).assign(
        circuits=circuits[live],
        hours_at_limit=operation.hours_at_limit[live],
        max_loading=lambda table: np.where(
            table["capacity_mw"].isna(), np.nan, operation.loading[live]
        ),
    )
    corridors = _columns("corridors", corridors)
    if run.grid.has_outages:
        corridors = corridors.assign(**worst_outages(run, stage, row))
    return outage_tables(run) | {
        "build": _build(run),
        "points": run.staged(points, periods.stage),
        "corridors": run.staged(corridors, stage),
    }


def _added(run: Run) -> tuple[pd.DataFrame, Floats]:
    """All corridors and links, and the circuits that each gains in each stage."""
    columns = ["id", "from_bus", "to_bus", "cost"]
    tables = [table[columns] for table in (run.grid.corridors, run.grid.links)]
    return pd.concat(tables), np.diff(np.hstack(run.built), axis=0, prepend=0)


def _build(run: Run) -> pd.DataFrame:
    table, added = _added(run)
    stage, row = np.nonzero(added)
    table = table.take(row).assign(circuits=added[stage, row])
    return run.staged(
        _columns("build", table.assign(cost=table["cost"] * table["circuits"])), stage
    )


def by_stage(run: Run) -> pd.DataFrame:
    """The table ``stages``. A stage's figures mean nothing unless all its points are served."""
    periods, hourly, (table, added) = run.periods, run.operation.hourly, _added(run)

    def summed(values: Floats) -> Floats:
        return np.bincount(periods.stage, values).astype(float)

    columns = (
        [name or None for name in periods.stage_names],
        periods.investment_weight,
        periods.operation_weight,
        periods.investment_weight * (added @ table["cost"].to_numpy(dtype=float)),
        summed(periods.weight * hourly.generation_cost),
        summed(periods.weight * hourly.shedding_cost),
        summed(periods.hours * hourly.shed_mw),
    )
    return pd.DataFrame(dict(zip(TABLES["stages"], columns, strict=True)))


def _one_hour(run: Run, snapshot: Snapshot) -> dict[str, Any]:
    grid, periods, hour = run.grid, run.periods, snapshot.dispatch
    stage = periods.stage[snapshot.period]
    circuits, links = run.system.in_service(run.built, stage)
    flows = grid.corridors.assign(
        circuits=circuits,
        flow_mw=snapshot.flows + 0.0,
        capacity_mw=grid.corridors["capacity_mw"] * circuits,
        loading=lambda table: table["flow_mw"].abs() / table["capacity_mw"],
    )
    sheds = hour.shed > tolerance_mw(run.system.given) / 1000
    tables = {
        "flows": flows[circuits > 0],
        "dispatch": grid.generators.assign(mw=hour.generation + 0.0),
        "angles": grid.buses.assign(angle_deg=np.degrees(snapshot.angles) + 0.0),
        "shedding": grid.buses.assign(shed_mw=hour.shed)[sheds],
        "transfers": grid.links.assign(mw=hour.transfers + 0.0)[links > 0],
    }
    return {name: _columns(name, table) for name, table in tables.items()} | {
        "shed_mw": float(hour.shed[sheds].sum()),
        "point": periods.point[snapshot.period] or None,
        "stage": periods.stage_names[stage] or None,
    }


def _columns(name: str, table: pd.DataFrame) -> pd.DataFrame:
    return table[TABLES[name]].reset_index(drop=True)
