"""`check`: what a given plan costs, and whether it can serve every point."""

from time import monotonic
from typing import Any

import numpy as np

from lspc.grid import Grid
from lspc.grid.model import as_asked
from lspc.grid.periods import Periods
from lspc.operation.system import Built
from lspc.operation.workers import Workers, workers
from lspc.results.benefits import benefits_of
from lspc.results.given import built_from
from lspc.results.plan import NO_SOLVER, Plan
from lspc.results.run import Run, Unfinished
from lspc.results.shortfall import diagnosis, forgiving, limits_conflict, place
from lspc.results.tables import described, overview, period_of
from lspc.stopping import STOPS, heeding, seconds_allowed, until, why


def check(
    grid: Grid,
    plan: Any = None,
    *,
    benefits: bool = False,
    point: str | None = None,
    scheduler: str | None = None,
    security: str | None = None,
    emergency_factor: float | None = None,
    time_limit: float | None = None,
    sample: int | None = None,
) -> Plan:
    """Run a plan through every point and stage at least cost, and verify each by a power flow.

    ``plan`` is a `Plan`, or a table of ``id``, ``circuits`` and, if the grid has stages, ``stage``.
    With none the grid is checked as it stands. ``benefits`` takes each project out in turn, and
    then puts in each candidate that it does not build.
    The other arguments are as for `solve`.

    The status is ``feasible``, or ``infeasible`` if some point cannot be served, or cannot be made
    to survive every outage. ``message`` then names the worst, and ``contingencies`` has what the
    outages overload. Raises `InputError` for a plan that builds what the grid does not offer, or
    that breaks one of its rules.

    After ``time_limit`` seconds, or on Ctrl-C, it gives the points and benefits that are finished,
    and ``message`` says so. With points left over the status is ``unknown``, unless one has failed.

    >>> import lspc
    >>> garver = lspc.read_grid("examples/garver6")
    >>> lspc.check(garver, {"id": ["3-5", "4-6"], "circuits": [1, 3]}).objective
    110.0
    >>> lspc.check(garver).status
    'infeasible'
    """
    started, grid = (
        monotonic(),
        as_asked(grid, sample, security=security, emergency_factor=emergency_factor),
    )
    periods, deadline = Periods(grid), started + seconds_allowed(time_limit)
    built = built_from(grid, plan)
    period = period_of(periods, point)
    with workers(scheduler) as pool, until(deadline):
        facts = _facts(grid, periods, built, pool, period, benefits)
    return Plan(grid=grid, method="exact", solver=NO_SOLVER, seconds=monotonic() - started, **facts)


def _facts(
    grid: Grid, periods: Periods, built: Built, pool: Workers, period: int | None, benefits: bool
) -> dict[str, Any]:
    try:
        run = Run.of(grid, periods, built, pool)
    except Unfinished as unfinished:
        return _in_part(unfinished)
    if not run.operation.hourly.served.all():
        return overview(run) | _failure(run, pool)
    with heeding(lambda: None):  # All is run, so that one more hour is worth the wait.
        facts = {"status": "feasible", **described(run, period)}
    if benefits:
        facts |= benefits_of(run, pool, unbuilt=True)
    return facts


def _in_part(unfinished: Unfinished) -> dict[str, Any]:
    """The tables cover the points that were run. One that cannot be served settles the matter."""
    if not (run := unfinished.run):
        return {"status": "unknown", "message": f"{unfinished.reason} before any point was run"}
    numbers, hourly = run.operation.numbers, run.operation.hourly
    message = f"{unfinished.reason} after {len(numbers):,} of {len(run.periods):,} points"
    if len(hopeless := numbers[np.isposinf(hourly.least_cost)]):
        message = f"there is no dispatch{place(run.periods, hopeless[0])}, and {message}"
    return overview(run) | {
        "status": "infeasible" if len(hopeless) else "unknown",
        "message": message,
    }


def _failure(run: Run, pool: Workers) -> dict[str, Any]:
    hourly, lenient = run.operation.hourly, forgiving(run.grid)
    if not len(hopeless := np.flatnonzero(np.isposinf(hourly.least_cost))):
        where = place(run.periods, int(hourly.served.argmin()))
        return {
            "status": "unknown",
            "message": f"the power flow could not verify a dispatch{where}",
        }
    try:
        periods = Periods(lenient).take(hopeless)
        relieved = Run.of(lenient, periods, run.built, pool, what="Finding what is short")
        if not (served := relieved.operation.hourly.served).all():
            message = limits_conflict(run.grid) + place(periods, int(served.argmin()))
            return {"status": "infeasible", "message": message}
        message, shortfall = diagnosis(run.grid, relieved)
    except STOPS as stop:
        message = f"there is no dispatch{place(run.periods, hopeless[0])}, and {why(stop)}"
        return {"status": "infeasible", "message": message + " before it was known why"}
    return {"status": "infeasible", "message": message, "shortfall": shortfall}
