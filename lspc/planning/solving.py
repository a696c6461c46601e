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
from lspc.grid import Grid, Network
from lspc.planning.formulation import textbook_model
from lspc.planning.models import Options
from lspc.planning.mps import mps_lines
from lspc.planning.plan import Plan
from lspc.planning.problem import Problem
from lspc.planning.processes import Worker
from lspc.planning.progress import Finished, Progress
from lspc.planning.results import described
from lspc.planning.search import search
from lspc.planning.shortfall import diagnosis, forgiving
from lspc.planning.solvers import SOLVERS, Settings

log = logging.getLogger(__name__)

_FORMULATIONS = ("auto", "plain")
_SECONDS_TO_DIAGNOSE = 60.0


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
    problem = _problem(grid, bounds, method, sigma, shed_cost)
    deadline = started + (inf if time_limit is None else time_limit)
    options = Options(Settings(solver, seed, gap), formulation == "plain", path_inequalities)
    plan = _solve(problem, options, started, deadline)
    if plan.status == "infeasible":
        plan = _explained(plan, min(deadline, monotonic() + _SECONDS_TO_DIAGNOSE))
    return replace(plan, seconds=monotonic() - started)


def write_mps(grid: Grid, path: str | PathLike[str], bounds: Bounds | None = None) -> None:
    """Write the textbook model, whole and with these bounds, for another solver.

    The binary ``build_R_K`` is 1 if row R of ``grid.corridors``, from 1, gets a K-th new circuit.
    """
    problem = _problem(grid, bounds)
    if conflict := _conflict(problem):
        raise InputError(conflict)
    model, states = textbook_model(problem), problem.states
    names = np.array([f"x{column}" for column in range(len(model.program.cost))], dtype=object)
    rows = problem.candidates[states.corridor] + 1
    names[model.corridors.chosen[1]] = [
        f"build_{row}_{count}" for row, count in zip(rows, states.circuits, strict=True)
    ]
    with Path(path).open("w", encoding="ascii") as file:
        file.writelines(f"{line}\n" for line in mps_lines(model.program, names.tolist()))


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


def _problem(
    grid: Grid,
    bounds: Bounds | None,
    method: str | None = None,
    sigma: float | None = None,
    shed_cost: float | None = None,
) -> Problem:
    overrides = {"sigma": sigma, "shed_cost": shed_cost}
    if given := {name: value for name, value in overrides.items() if value is not None}:
        grid = grid.replace(**given)
    if bounds is None:
        bounds = compute_bounds(grid, method or "exact")
    elif method not in (None, bounds.method):
        raise InputError(f"the bounds are by the method {bounds.method!r}, not {method!r}")
    elif bounds.fingerprint != Network(grid).fingerprint:
        raise InputError("the bounds belong to another grid, or it has changed: compute them again")
    return Problem(grid, bounds)


def _conflict(problem: Problem) -> str:
    """Names an existing line that can carry no flow at all, if there is one."""
    network = problem.network
    stuck = network.ids[(network.existing > 0) & (problem.low > problem.high)]
    if not len(stuck):
        return ""
    return f"no flow on line {stuck[0]!r} meets both its rating and its angle limits"


def _solve(problem: Problem, options: Options, started: float, deadline: float) -> Plan:
    facts: dict[str, Any] = {
        "grid": problem.grid,
        "method": problem.bounds.method,
        "solver": options.settings.solver,
        "seconds": 0.0,
    }
    if conflict := _conflict(problem):
        return Plan(status="infeasible", message=conflict, **facts)
    progress = Progress(problem, options.settings.gap, started, deadline)
    reason = "the time limit was reached"
    try:
        search(progress, options)
    except Finished:
        pass
    except KeyboardInterrupt:
        reason = "the search was interrupted"
    except SolverError as error:
        if not progress.best:
            raise
        reason = str(error)
    if progress.doubted < min(progress.bound, progress.cutoff):
        progress.bound = progress.doubted
        reason = "a cheaper plan was found, but the power flow could not verify it"

    if progress.best:
        return Plan(
            status="optimal" if progress.proven else "feasible",
            message="" if progress.proven else reason,
            lower_bound=min(progress.bound, progress.cost) if progress.gap else progress.cost,
            gap=progress.gap if isfinite(progress.gap) else None,
            **described(problem, progress.best),
            **facts,
        )
    if progress.proven:
        return Plan(status="infeasible", **facts)
    return Plan(status="unknown", message=reason, lower_bound=progress.bound, **facts)


def _explained(plan: Plan, deadline: float) -> Plan:
    if plan.message:
        return plan
    log.info("There is no plan. Finding out why")
    try:
        problem = _problem(forgiving(plan.grid), None)
        relieved = _solve(problem, Options(Settings(gap=1e-4)), monotonic(), deadline)
    except (InputError, SolverError) as error:
        return replace(plan, message=f"the cause could not be found: {error}")
    message, shortfall = diagnosis(plan.grid, relieved)
    return replace(plan, message=message, shortfall=shortfall)
