"""`check`: what a given plan costs, and whether it can serve every point."""

from time import monotonic
from typing import Any

import numpy as np
import pandas as pd

from lspc.grid import Grid
from lspc.grid.periods import Periods
from lspc.operation.running import operate
from lspc.operation.system import Built, System
from lspc.operation.workers import Workers, workers
from lspc.planning.given import built_from
from lspc.planning.plan import TABLES, Plan
from lspc.planning.results import described, overview, period_of
from lspc.planning.run import ACCURACY, Run
from lspc.planning.shortfall import diagnosis, forgiving, limits_conflict, place


def check(
    grid: Grid,
    plan: Any = None,
    *,
    benefits: bool = False,
    point: str | None = None,
    scheduler: str | None = None,
    security: str | None = None,
    emergency_factor: float | None = None,
) -> Plan:
    """Run a plan through every point and stage at least cost, and verify each by a power flow.

    ``plan`` is a `Plan`, or a table of ``id``, ``circuits`` and, if the grid has stages, ``stage``.
    With none the grid is checked as it stands. ``benefits`` takes each project out in turn.
    The other arguments are as for `solve`.

    The status is ``feasible``, or ``infeasible`` if some point cannot be served, or cannot be made
    to survive every outage. ``message`` then names the worst, and ``contingencies`` has what the
    outages overload. Raises `InputError` for a plan that builds what the grid does not offer.

    >>> import lspc
    >>> garver = lspc.read_grid("examples/garver6")
    >>> lspc.check(garver, {"id": ["3-5", "4-6"], "circuits": [1, 3]}).objective
    110.0
    >>> lspc.check(garver).status
    'infeasible'
    """
    started, periods = monotonic(), Periods(grid)
    grid = grid.overridden(security=security, emergency_factor=emergency_factor)
    built = built_from(grid, plan.build if isinstance(plan, Plan) else plan)
    period = period_of(periods, point)
    with workers(scheduler) as pool:
        run = _run(grid, periods, built, pool)
        if run.operation.hourly.served.all():
            facts = {"status": "feasible", **described(run, period)}
            if benefits:
                facts["benefits"] = _benefits(run, facts["build"], pool)
        else:
            facts = overview(run) | _failure(run, pool)
    return Plan(grid=grid, method="exact", solver="none", seconds=monotonic() - started, **facts)


def _run(grid: Grid, periods: Periods, built: Built, pool: Workers) -> Run:
    system = System(grid, periods)
    return Run(grid, system, periods, built, operate(system, periods, built, ACCURACY, pool))


def _failure(run: Run, pool: Workers) -> dict[str, Any]:
    hourly, lenient = run.operation.hourly, forgiving(run.grid)
    if not (hopeless := np.isposinf(hourly.least_cost)).any():
        where = place(run.periods, int(hourly.served.argmin()))
        return {
            "status": "unknown",
            "message": f"the power flow could not verify a dispatch{where}",
        }
    relieved = _run(lenient, Periods(lenient).take(np.flatnonzero(hopeless)), run.built, pool)
    if not (served := relieved.operation.hourly.served).all():
        message = limits_conflict(run.grid) + place(relieved.periods, int(served.argmin()))
        return {"status": "infeasible", "message": message}
    message, shortfall = diagnosis(run.grid, relieved)
    return {"status": "infeasible", "message": message, "shortfall": shortfall}


def _benefits(run: Run, build: pd.DataFrame, pool: Workers) -> pd.DataFrame:
    """ENTSO-E's "take one out at a time": each project's worth, given all the others."""
    grid, periods, hourly, rows = run.grid, run.periods, run.operation.hourly, []
    weights = dict(zip(periods.stage_names, periods.investment_weight, strict=True))
    weighted = build["cost"] * build.get("stage", pd.Series("", build.index)).map(weights)
    for name, own in build.assign(cost=weighted).groupby("id", sort=False):
        rest = built_from(grid, build[build["id"] != name])
        without = operate(run.system, periods, rest, ACCURACY, pool).hourly
        serves, cost = bool(without.served.all()), own["cost"].sum()
        saving = periods.weight @ (without.cost - hourly.cost) if serves else np.nan
        avoided = periods.hours @ (without.shed_mw - hourly.shed_mw) if serves else np.nan
        rows.append((name, own["circuits"].sum(), cost, saving, saving - cost, avoided, not serves))
    return pd.DataFrame(rows, columns=TABLES["benefits"])
