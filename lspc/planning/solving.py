"""`solve`: the arguments are checked here, and the outcome is named."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from math import inf, isfinite
from time import monotonic
from typing import Any

from lspc.arrays import Counts
from lspc.bounds import Bounds, compute_bounds
from lspc.errors import InputError, SolverError
from lspc.grid import Grid
from lspc.grid.model import as_asked
from lspc.operation.powerflow import tolerance_mw
from lspc.operation.running import operate
from lspc.operation.system import Built
from lspc.operation.workers import Workers, workers
from lspc.planning.model.problem import Problem, bounds_for
from lspc.planning.search.loop import search
from lspc.planning.search.lower.models import Options
from lspc.planning.search.progress import Finished, NoPlanInSight, Progress, Verified
from lspc.results.given import built_from
from lspc.results.outage_tables import outage_tables
from lspc.results.plan import Plan, Status
from lspc.results.run import ACCURACY, Run
from lspc.results.shortfall import diagnosis, forgiving, limits_conflict
from lspc.results.tables import described, period_of
from lspc.solvers.jobs import SOLVERS, STAND_IN, Settings
from lspc.solvers.processes import Worker
from lspc.stopping import OUT_OF_TIME, STOPS, seconds_allowed, until

log = logging.getLogger(__name__)

_FORMULATIONS = ("auto", "plain")
_SECONDS_TO_DIAGNOSE = 60.0
#: Past the time limit.
_SECONDS_FOR_PRICES = 1.0
_INTERRUPTED = "the search was interrupted"


def solve(
    grid: Grid,
    bounds: Bounds | None = None,
    *,
    method: str | None = None,
    solver: str = "highs",
    time_limit: float | None = None,
    gap: float = 1e-4,
    sigma: float | None = None,
    shed_cost: float | None = None,
    formulation: str = "auto",
    path_inequalities: bool = False,
    seed: int = 0,
    point: str | None = None,
    scheduler: str | None = None,
    security: str | None = None,
    emergency_factor: float | None = None,
    start: Any = None,
    sample: int | None = None,
) -> Plan:
    """Find the cheapest plan, and check it by a power flow.

    Without ``bounds`` they are computed by ``method``, by default ``exact``. ``solver`` is
    ``highs``, ``scip`` or ``cp-sat``. The search ends when the plan is proven within ``gap`` of the
    optimum (0.01 is 1%), after ``time_limit`` seconds, or on Ctrl-C, and gives the best plan found.
    ``sigma``, ``shed_cost``, ``security`` and ``emergency_factor`` override the grid's.
    ``formulation="plain"`` hands the textbook model to the solver, as a reference. Progress goes to
    the logger ``lspc``.

    The plan is never dearer than building nothing, or than ``start``, which is a plan as `check`
    takes it. With ``sample``, so many points stand in for all: see `Grid.sampled`.

    The tables of one hour show the dearest point, or else ``point``. Chunks of points run on this
    machine's cores, or on the Dask cluster whose ``scheduler`` has this address.

    Having no plan is a `Plan.status`, not an error. Raises `InputError` for a bad argument or for
    bounds that belong to another grid, and `SolverError` if the solver fails before any plan.

    >>> import lspc
    >>> plan = lspc.solve(lspc.read_grid("examples/garver6"))
    >>> plan.status, plan.investment_cost
    ('optimal', 110.0)
    >>> plan.build
        id from_bus to_bus  circuits  cost
    0  3-5        3      5         1  20.0
    1  4-6        4      6         3  90.0
    """
    started = monotonic()
    _check_options(solver, formulation, gap, seed)
    Worker.get_ready(1)  # It starts while the bounds are computed.
    rule = {"security": security, "emergency_factor": emergency_factor}
    given, grid = grid, as_asked(grid, sample, sigma=sigma, shed_cost=shed_cost, **rule)
    if bounds and (sample or any(getattr(grid, name) != getattr(given, name) for name in rule)):
        bounds = compute_bounds(grid, bounds_for(given, bounds, method).method)
    deadline = started + seconds_allowed(time_limit)
    options = Options(Settings(solver, seed, gap), formulation == "plain", path_inequalities)
    with workers(scheduler) as pool:
        problem = Problem(grid, bounds_for(grid, bounds, method))
        job = _Solve(problem, options, started, deadline, pool, period_of(problem.periods, point))
        known = None if start is None else built_from(grid, start)
        return replace(job.plan(known), seconds=monotonic() - started)


def _check_options(solver: str, formulation: str, gap: float, seed: int) -> None:
    if solver not in SOLVERS:
        raise InputError(f"the solver {solver!r} is not one of {', '.join(SOLVERS)}")
    if formulation not in _FORMULATIONS:
        raise InputError(f"the formulation {formulation!r} is not one of auto, plain")
    if not 0 <= gap < 1:
        raise InputError(f"the gap {gap} is not a share from 0 to below 1: 0.01 means 1%")
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed {seed} is not from 0 to {2**31 - 1}")


@dataclass(frozen=True)
class _Solve:
    """One search, and the outcome that it warrants."""

    problem: Problem
    options: Options
    started: float
    deadline: float
    pool: Workers
    #: The period to show, if not the dearest.
    period: int | None = None

    def plan(self, start: Built | None) -> Plan:
        if conflict := self.problem.conflict():
            return self._outcome("infeasible", message=conflict)
        known = None if start is None else self.problem.assets.plan_of(start.new)
        plan = replace(self, options=replace(self.options, may_give_up=True))._search(known)[0]
        return self._confirmed() if plan.status == "infeasible" else plan

    def _outcome(self, status: Status, **facts: Any) -> Plan:
        facts |= {"method": self.problem.bounds.method, "solver": self.options.settings.solver}
        return Plan(grid=self.problem.grid, status=status, seconds=0, **facts)

    def _search(self, known: Counts | None = None) -> tuple[Plan, Verified | None]:
        problem, gap = self.problem, self.options.settings.gap
        progress = Progress(problem, gap, self.started, self.deadline, self.pool)
        reason = OUT_OF_TIME
        try:
            if known is not None and progress.offer(known).cost == inf and self.options.may_give_up:
                log.warning("the plan to start from fails, so the search goes on without it")
            search(progress, self.options)
        except Finished:
            pass
        except NoPlanInSight:
            return self._outcome("infeasible"), None
        except KeyboardInterrupt:
            reason = _INTERRUPTED
        except SolverError as error:
            if not progress.best:
                raise
            reason = str(error)
        if progress.doubted.least < min(progress.bound, progress.cutoff):
            progress.bound, reason = progress.doubted

        bound = progress.bound * problem.units.cost
        if not (best := progress.best):
            unknown = self._outcome("unknown", message=reason, lower_bound=bound)
            return self._outcome("infeasible") if progress.proven else unknown, None
        facts = described(self._priced(best, progress, reason), self.period)
        bound = min(bound, facts["objective"]) if progress.gap else facts["objective"]
        nothing = progress.tried(problem.nothing)
        saving = (nothing.cost - best.cost) * problem.units.cost if nothing else inf
        plan = self._outcome(
            "optimal" if progress.proven else "feasible",
            message="" if progress.proven else reason,
            lower_bound=bound,
            at_stake=facts["objective"] - bound,
            saving=saving if isfinite(saving) else None,
            gap=progress.gap if isfinite(progress.gap) else None,
            **facts,
        )
        return plan, best

    def _run(self, plan: Verified) -> Run:
        problem = self.problem
        built = problem.built(plan.circuits)
        return Run(problem.grid, problem.system, problem.periods, built, plan.operation)

    def _priced(self, plan: Verified, progress: Progress, reason: str) -> Run:
        """A dispatch that came from the search has no prices, so that one hour is run again."""
        run = self._run(plan)
        if run.operation.accounts or self.options.is_diagnosis:
            return run
        soon = monotonic() + _SECONDS_FOR_PRICES
        try:
            with until(soon if reason == _INTERRUPTED else max(soon, self.deadline)):
                again = operate(
                    run.system, run.periods, run.built, min(progress.accuracy, ACCURACY)
                )
        except STOPS:
            log.warning("no time was left for the prices: lspc check gives them")
            return run
        return replace(run, operation=again) if again.hourly.served.all() else run

    def _confirmed(self) -> Plan:
        """Test the claim that there is no plan on another model, which also says what is short."""
        log.info("The solver finds no plan. Confirming that, and finding out why")
        unconfirmed = "the solver found none, but that could not be confirmed"
        trace = tolerance_mw(self.problem.system.given) / 1000
        try:
            relief, relieved, nearest = self._least_relief(trace)
        except (InputError, SolverError) as error:
            return self._outcome("unknown", message=f"{unconfirmed}: {error}")
        if relieved.status == "infeasible":
            conflict = limits_conflict(self.problem.grid)
            return self._outcome("infeasible", message=f"{conflict} or built")
        if (relieved.lower_bound or 0) > trace:
            if not nearest:
                return self._outcome("infeasible", message="no time was left to find out where")
            run = relief._run(nearest)
            if run.grid.has_outages and len(run.periods) == 1:
                # A dispatch that came from the search does not say which outages bind.
                run = Run.of(run.grid, run.periods, run.built, self.pool)
            clause, shortfall = diagnosis(self.problem.grid, run)
            opening = "at best" if relieved.status == "optimal" else "in the nearest plan found"
            opening += " within the budgets and rules" * bool(self.problem.stated)
            tables = {"shortfall": shortfall} | outage_tables(run)
            return self._outcome("infeasible", message=f"{opening}, {clause}", **tables)
        if not nearest or (relieved.objective or 0) > trace:
            return self._outcome("unknown", message=f"{unconfirmed} in time")
        settings = self.options.settings
        settings = replace(settings, solver=STAND_IN.get(settings.solver, "highs"))
        log.info("There is a plan after all, so %s takes over", settings.solver)
        again = replace(self, options=replace(self.options, settings=settings))
        plan = again._search(nearest.circuits)[0]
        return plan if plan.verified else self._outcome("unknown", message=unconfirmed)

    def _least_relief(self, trace: float) -> tuple[_Solve, Plan, Verified | None]:
        lenient = forgiving(self.problem.grid)
        problem = Problem(lenient, compute_bounds(lenient), rules=self.problem.stated)
        soon = monotonic() + _SECONDS_TO_DIAGNOSE
        options, deadline = Options(Settings(gap=1e-4), is_diagnosis=True), min(self.deadline, soon)
        relief = _Solve(problem, options, self.started, deadline, self.pool)
        plan, nearest = relief._search()
        undecided = plan.status != "optimal" and (plan.lower_bound or 0) <= trace
        if undecided and plan.message != _INTERRUPTED:
            # Any bound above 0 will do. A second "infeasible" must come from the other solver.
            solver = "scip" if plan.status == "infeasible" else "highs"
            options = replace(options, settings=Settings(solver, gap=0.9))
            relief = replace(relief, options=options, deadline=self.deadline)
            plan, nearest = relief._search(nearest.circuits if nearest else None)
        return relief, plan, nearest
