"""`check`: what a given plan costs, and whether it can serve every point."""

from time import monotonic
from typing import Any

import numpy as np

from lspc.grid import Grid
from lspc.grid.model import overridden_aloud
from lspc.grid.periods import Periods
from lspc.operation.workers import Workers, workers
from lspc.planning.benefits import benefits_of
from lspc.planning.given import built_from
from lspc.planning.plan import NO_SOLVER, Plan
from lspc.planning.results import described, overview, period_of
from lspc.planning.run import Run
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
    grid = overridden_aloud(grid, security=security, emergency_factor=emergency_factor)
    built = built_from(grid, plan.build if isinstance(plan, Plan) else plan)
    period = period_of(periods, point)
    with workers(scheduler) as pool:
        run = Run.of(grid, periods, built, pool)
        if run.operation.hourly.served.all():
            facts = {"status": "feasible", **described(run, period)}
            if benefits:
                facts["benefits"] = benefits_of(run, facts["build"], pool)
        else:
            facts = overview(run) | _failure(run, pool)
    return Plan(grid=grid, method="exact", solver=NO_SOLVER, seconds=monotonic() - started, **facts)


def _failure(run: Run, pool: Workers) -> dict[str, Any]:
    hourly, lenient = run.operation.hourly, forgiving(run.grid)
    if not (hopeless := np.isposinf(hourly.least_cost)).any():
        where = place(run.periods, int(hourly.served.argmin()))
        return {
            "status": "unknown",
            "message": f"the power flow could not verify a dispatch{where}",
        }
    relieved = Run.of(lenient, Periods(lenient).take(np.flatnonzero(hopeless)), run.built, pool)
    if not (served := relieved.operation.hourly.served).all():
        message = limits_conflict(run.grid) + place(relieved.periods, int(served.argmin()))
        return {"status": "infeasible", "message": message}
    message, shortfall = diagnosis(run.grid, relieved)
    return {"status": "infeasible", "message": message, "shortfall": shortfall}
