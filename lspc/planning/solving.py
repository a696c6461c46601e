"""`solve` and `write_mps`: the arguments are checked here, and the outcome is named."""

from __future__ import annotations

import logging
from dataclasses import replace
from math import inf, isfinite
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from lspc.bounds import Bounds, compute_bounds
from lspc.errors import InputError, SolverError
from lspc.grid import Grid
from lspc.operation.powerflow import Decisions, tolerance_mw
from lspc.planning.model.formulation import textbook_model
from lspc.planning.model.problem import Problem
from lspc.planning.plan import Plan, Status
from lspc.planning.results import described
from lspc.planning.search.models import Options
from lspc.planning.search.progress import Finished, Progress
from lspc.planning.search.strategy import search
from lspc.planning.shortfall import diagnosis, forgiving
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
) -> Plan:
    """Find the cheapest plan, and check it by a power flow.

    Without ``bounds`` they are computed by ``method``, by default ``exact``. ``solver`` is
    ``highs``, ``scip`` or ``cp-sat``. The search ends when the plan is proven within ``gap`` of the
    optimum (0.01 is 1%), after ``time_limit`` seconds, or on Ctrl-C, and gives the best plan found.
    ``sigma`` and ``shed_cost`` override the grid's. ``formulation="plain"`` hands the textbook
    model to the solver, as a reference. Progress goes to the logger ``lspc``.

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
    Worker.hire().release()  # It starts while the bounds are computed.
    overrides = {"sigma": sigma, "shed_cost": shed_cost}
    if given := {name: value for name, value in overrides.items() if value is not None}:
        grid = grid.replace(**given)
    problem = Problem(grid, _bounds(grid, bounds, method))
    deadline = started + (inf if time_limit is None else time_limit)
    options = Options(Settings(solver, seed, gap), formulation == "plain", path_inequalities)
    if conflict := _conflict(problem):
        plan = _outcome(problem, options, "infeasible", message=conflict)
    elif (plan := _solve(problem, options, started, deadline)[0]).status == "infeasible":
        plan = _confirmed(problem, options, started, deadline)
    return replace(plan, seconds=monotonic() - started)


def write_mps(grid: Grid, path: str | PathLike[str], bounds: Bounds | None = None) -> None:
    """Write the textbook model, whole and with these bounds, for another solver.

    The binary ``build_R_K`` is 1 if row R of ``grid.corridors``, from 1, gets a K-th new circuit.
    """
    problem = Problem(grid, _bounds(grid, bounds), verbatim=True)
    if conflict := _conflict(problem):
        raise InputError(conflict)
    model, disjuncts = textbook_model(problem, problem.offers), problem.disjuncts
    names = np.array([f"x{column}" for column in range(len(model.program.cost))], dtype=object)
    rows = problem.candidates[disjuncts.corridor] + 1
    names[model.build.chosen[1]] = [
        f"build_{row}_{count}" for row, count in zip(rows, disjuncts.circuits, strict=True)
    ]
    curvature = problem.injections.curvature
    squares = {int(model.dispatch[at]): float(curvature[at]) for at in np.flatnonzero(curvature)}
    with Path(path).open("w", encoding="ascii") as file:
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


def _outcome(problem: Problem, options: Options, status: Status, **facts: Any) -> Plan:
    method, solver = problem.bounds.method, options.settings.solver
    return Plan(grid=problem.grid, status=status, method=method, solver=solver, seconds=0, **facts)


def _solve(
    problem: Problem,
    options: Options,
    started: float,
    deadline: float,
    known: Decisions | None = None,
) -> tuple[Plan, Decisions | None]:
    progress = Progress(problem, options.settings.gap, started, deadline)
    reason = "the time limit was reached"
    try:
        if known:
            progress.offer(known)
        search(progress, options)
    except Finished:
        pass
    except KeyboardInterrupt:
        reason = _INTERRUPTED
    except SolverError as error:
        if not progress.best:
            raise
        reason = str(error)
    if progress.doubted < min(progress.bound, progress.cutoff):
        progress.bound = progress.doubted
        reason = "a cheaper plan was found, but the power flow could not verify it"

    bound = min(progress.bound, progress.cost) if progress.gap else progress.cost
    bound *= problem.units.cost
    if progress.best:
        plan = _outcome(
            problem,
            options,
            "optimal" if progress.proven else "feasible",
            message="" if progress.proven else reason,
            lower_bound=bound,
            gap=progress.gap if isfinite(progress.gap) else None,
            **described(problem, progress.best),
        )
        return plan, progress.best.decisions
    if progress.proven:
        return _outcome(problem, options, "infeasible"), None
    return _outcome(problem, options, "unknown", message=reason, lower_bound=bound), None


def _confirmed(problem: Problem, options: Options, started: float, deadline: float) -> Plan:
    """Test the claim that there is no plan on another model, which also says what is short."""
    log.info("The solver finds no plan. Confirming that, and finding out why")
    grid, solver = problem.grid, STAND_IN.get(options.settings.solver, "highs")
    unconfirmed = "the solver found none, but that could not be confirmed"
    try:
        lenient = forgiving(grid)
        relief = Problem(lenient, compute_bounds(lenient))
        soon = min(deadline, monotonic() + _SECONDS_TO_DIAGNOSE)
        relieved, nearest = _solve(relief, Options(Settings(gap=1e-4)), started, soon)
        trace = tolerance_mw(problem.given) / 1000
        undecided = relieved.status != "optimal" and (relieved.lower_bound or 0) <= trace
        if undecided and relieved.message != _INTERRUPTED:
            # Any bound above 0 will do. A second "infeasible" must come from the other solver.
            settings = Settings("scip" if relieved.status == "infeasible" else "highs", gap=0.9)
            relieved, nearest = _solve(relief, Options(settings), started, deadline, nearest)
    except (InputError, SolverError) as error:
        return _outcome(problem, options, "unknown", message=f"{unconfirmed}: {error}")
    if relieved.status == "infeasible" or (relieved.lower_bound or 0) > trace:
        message, shortfall = diagnosis(grid, relieved)
        return _outcome(problem, options, "infeasible", message=message, shortfall=shortfall)
    if not nearest or (relieved.objective or 0) > trace:
        return _outcome(problem, options, "unknown", message=f"{unconfirmed} in time")
    log.info("There is a plan after all, so %s takes over", solver)
    own = replace(nearest.dispatch, generation=nearest.dispatch.generation[: len(grid.generators)])
    known = replace(nearest, dispatch=own)
    again = replace(options, settings=replace(options.settings, solver=solver))
    plan = _solve(problem, again, started, deadline, known)[0]
    return plan if plan.verified else _outcome(problem, options, "unknown", message=unconfirmed)
