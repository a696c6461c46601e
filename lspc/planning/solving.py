"""`solve` and `write_mps`: the arguments are checked here, and the outcome is named."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from math import inf, isfinite
from os import PathLike
from time import monotonic
from typing import Any

import numpy as np

from lspc.arrays import Ints
from lspc.bounds import Bounds, compute_bounds
from lspc.errors import InputError, SolverError
from lspc.files import replacing
from lspc.grid import Grid
from lspc.grid.model import overridden_aloud
from lspc.operation.powerflow import tolerance_mw
from lspc.operation.workers import Workers, workers
from lspc.planning.model.formulation import textbook_model
from lspc.planning.model.problem import Problem
from lspc.planning.outage_tables import outage_tables
from lspc.planning.plan import Plan, Status
from lspc.planning.results import described, period_of
from lspc.planning.run import Run
from lspc.planning.search.models import Options
from lspc.planning.search.progress import Finished, Progress, Verified
from lspc.planning.search.strategy import NoPlanInSight, search
from lspc.planning.shortfall import diagnosis, forgiving, limits_conflict
from lspc.solvers.jobs import SOLVERS, STAND_IN, Settings
from lspc.solvers.mps import mps_lines
from lspc.solvers.processes import Worker

log = logging.getLogger(__name__)

_FORMULATIONS = ("auto", "plain")
_SECONDS_TO_DIAGNOSE = 60.0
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
) -> Plan:
    """Find the cheapest plan, and check it by a power flow.

    Without ``bounds`` they are computed by ``method``, by default ``exact``. ``solver`` is
    ``highs``, ``scip`` or ``cp-sat``. The search ends when the plan is proven within ``gap`` of the
    optimum (0.01 is 1%), after ``time_limit`` seconds, or on Ctrl-C, and gives the best plan found.
    ``sigma``, ``shed_cost``, ``security`` and ``emergency_factor`` override the grid's.
    ``formulation="plain"`` hands the textbook model to the solver, as a reference. Progress goes to
    the logger ``lspc``.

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
    _check_options(solver, formulation, time_limit, gap, seed)
    Worker.get_ready(1)  # It starts while the bounds are computed.
    rule = {"security": security, "emergency_factor": emergency_factor}
    given, grid = grid, overridden_aloud(grid, sigma=sigma, shed_cost=shed_cost, **rule)
    if bounds and any(getattr(grid, name) != getattr(given, name) for name in rule):
        bounds = compute_bounds(grid, _bounds(given, bounds, method).method)
    deadline = started + (inf if time_limit is None else time_limit)
    options = Options(Settings(solver, seed, gap), formulation == "plain", path_inequalities)
    with workers(scheduler) as pool:
        problem = Problem(grid, _bounds(grid, bounds, method))
        job = _Solve(problem, options, started, deadline, pool, period_of(problem.periods, point))
        return replace(job.plan(), seconds=monotonic() - started)


def write_mps(grid: Grid, path: str | PathLike[str], bounds: Bounds | None = None) -> None:
    """Write the textbook model, whole and with these bounds, for another solver.

    The binary ``build_R_K`` is 1 if row R of ``grid.corridors``, from 1, gets a K-th new circuit,
    and ``link_R_K`` likewise. With stages, ``build_R_K_S`` says so of stage S, from 1.
    """
    problem = Problem(grid, _bounds(grid, bounds), verbatim=True)
    if conflict := _conflict(problem):
        raise InputError(conflict)
    model, disjuncts = textbook_model(problem, problem.hours()), problem.disjuncts
    names = np.array([f"x{column}" for column in range(len(model.program.cost))], dtype=object)
    projects = [f"build_{row + 1}" for row in problem.candidates]
    projects += [f"link_{row + 1}" for row in problem.links]
    stage, project = np.divmod(disjuncts.corridor, max(len(projects), 1))
    names[model.build.chosen[1]] = [
        f"{projects[at]}_{circuits}" + f"_{number + 1}" * bool(len(grid.stages))
        for at, circuits, number in zip(project, disjuncts.circuits, stage, strict=True)
    ]
    curvature = problem.injections.curvature
    squares = {
        int(hour.dispatch[at]): float(hour.offers.weight * curvature[at])
        for hour in model.hours
        for at in np.flatnonzero(curvature)
    }
    with replacing(path) as file:
        file.writelines(f"{line}\n" for line in mps_lines(model.program, names.tolist(), squares))


def _check_options(
    solver: str, formulation: str, time_limit: float | None, gap: float, seed: int
) -> None:
    if solver not in SOLVERS:
        raise InputError(f"the solver {solver!r} is not one of {', '.join(SOLVERS)}")
    if formulation not in _FORMULATIONS:
        raise InputError(f"the formulation {formulation!r} is not one of auto, plain")
    if time_limit is not None and not time_limit > 0:
        raise InputError(f"the time limit {time_limit} is not a number of seconds above 0")
    if not 0 <= gap < 1:
        raise InputError(f"the gap {gap} is not a share from 0 to below 1: 0.01 means 1%")
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed {seed} is not from 0 to {2**31 - 1}")


def _bounds(grid: Grid, bounds: Bounds | None, method: str | None = None) -> Bounds:
    if bounds is None:
        return compute_bounds(grid, method or "exact")
    if method not in (None, bounds.method):
        raise InputError(f"the bounds are by the method {bounds.method!r}, not {method!r}")
    return bounds


def _conflict(problem: Problem) -> str:
    """Names an existing line that can carry no flow at all, if there is one."""
    network = problem.network
    stuck = network.ids[(network.existing > 0) & (problem.low > problem.high)]
    if not len(stuck):
        return ""
    return f"no flow on line {stuck[0]!r} meets both its rating and its angle limits"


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

    def plan(self) -> Plan:
        if conflict := _conflict(self.problem):
            return self._outcome("infeasible", message=conflict)
        plan = replace(self, options=replace(self.options, may_give_up=True))._search()[0]
        return self._confirmed() if plan.status == "infeasible" else plan

    def _outcome(self, status: Status, **facts: Any) -> Plan:
        facts |= {"method": self.problem.bounds.method, "solver": self.options.settings.solver}
        return Plan(grid=self.problem.grid, status=status, seconds=0, **facts)

    def _search(self, known: Ints | None = None) -> tuple[Plan, Verified | None]:
        problem, gap = self.problem, self.options.settings.gap
        progress = Progress(problem, gap, self.started, self.deadline, self.pool)
        reason = "the time limit was reached"
        try:
            if known is not None:
                progress.offer(known)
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
        if progress.doubted < min(progress.bound, progress.cutoff):
            progress.bound = progress.doubted
            reason = "a cheaper plan was found, but the power flow could not verify it"

        bound = progress.bound * problem.units.cost
        if not (best := progress.best):
            unknown = self._outcome("unknown", message=reason, lower_bound=bound)
            return self._outcome("infeasible") if progress.proven else unknown, None
        facts = described(self._run(best), self.period)
        plan = self._outcome(
            "optimal" if progress.proven else "feasible",
            message="" if progress.proven else reason,
            lower_bound=min(bound, facts["objective"]) if progress.gap else facts["objective"],
            gap=progress.gap if isfinite(progress.gap) else None,
            **facts,
        )
        return plan, best

    def _run(self, plan: Verified) -> Run:
        problem = self.problem
        built = problem.built(plan.circuits)
        return Run(problem.grid, problem.system, problem.periods, built, plan.operation)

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
        problem = Problem(lenient, compute_bounds(lenient))
        soon = monotonic() + _SECONDS_TO_DIAGNOSE
        options, deadline = Options(Settings(gap=1e-4)), min(self.deadline, soon)
        relief = _Solve(problem, options, self.started, deadline, self.pool)
        plan, nearest = relief._search()
        undecided = plan.status != "optimal" and (plan.lower_bound or 0) <= trace
        if undecided and plan.message != _INTERRUPTED:
            # Any bound above 0 will do. A second "infeasible" must come from the other solver.
            options = Options(Settings("scip" if plan.status == "infeasible" else "highs", gap=0.9))
            relief = replace(relief, options=options, deadline=self.deadline)
            plan, nearest = relief._search(nearest.circuits if nearest else None)
        return relief, plan, nearest
