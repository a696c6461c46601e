"""Hand a `Program` to one of OR-Tools' solvers, and follow what it finds."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import inf, isfinite
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import numpy as np
from ortools.math_opt import model_pb2, parameters_pb2, result_pb2

from lspc.arrays import Floats
from lspc.errors import SolverError
from lspc.solvers.lattice import on_lattice
from lspc.solvers.processes import Worker
from lspc.solvers.program import Program

log = logging.getLogger(__name__)

SOLVERS = {
    "highs": parameters_pb2.SOLVER_TYPE_HIGHS,
    "scip": parameters_pb2.SOLVER_TYPE_GSCIP,
    "cp-sat": parameters_pb2.SOLVER_TYPE_CP_SAT,
}
STAND_IN = {"highs": "scip", "scip": "highs"}
_LONGEST_LIMIT_SECONDS = 1e8
_GRACE_SECONDS = 0.02


@dataclass(frozen=True)
class Settings:
    """How to run a solver. With a ``cutoff`` it looks only for solutions that cost less."""

    solver: str = "highs"
    seed: int = 0
    gap: float = 0.0
    seconds: float = inf
    nodes: int | None = None
    cutoff: float = inf
    #: Whether to spend time on finding solutions, and not only on the proof.
    heuristics: bool = True


@dataclass
class Findings:
    """What a solver has found so far."""

    #: No solution costs less. It is infinite if there is no solution and no cutoff.
    bound: float = -inf
    #: Each is better than the one before.
    solutions: list[Floats] = field(default_factory=list)
    nodes: int = 0
    ended: bool = False
    #: Whether it ended because the search was over, and not at a limit.
    complete: bool = False


class Job:
    """A solver at work in the background. Leaving the ``with`` block stops it."""

    def __init__(self, program: Program, settings: Settings) -> None:
        self.findings = Findings()
        self._settings = settings
        self._folder = TemporaryDirectory(prefix="lspc-", ignore_cleanup_errors=True)
        self._step, self._margin = np.ones(len(program.cost)), 0.0
        if settings.solver == "cp-sat":
            program, self._step, self._margin = on_lattice(program, settings.cutoff)
        self._model, self._live = _model(program).SerializeToString(), bool(program.integer.any())
        self._failures: list[str] = []
        self._worker = Worker.hire()
        self._start(settings)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            with suppress(SolverError):  # One that is about to end is cheaper to keep than replace.
                self.poll(_GRACE_SECONDS)
        finally:
            if self.findings.ended:
                self._worker.release()
            else:
                self._worker.kill()
            self._folder.cleanup()

    def poll(self, seconds: float) -> Findings:
        """Take in all news, waiting this long for the first. Raises `SolverError` on a failure."""
        while not self.findings.ended and (reply := self._worker.receive(seconds)):
            kind, content = reply
            if kind == "died":
                raise SolverError(f"{self._settings.solver} failed: {content}")
            if kind == "error":
                self._recover(content)
            elif kind == "bound":
                self._prove(content)
            elif kind == "values":
                self.findings.solutions.append(np.array(content) * self._step)
            else:
                self._conclude(result_pb2.SolveResultProto.FromString(content))
            seconds = 0
        return self.findings

    def _start(self, settings: Settings) -> None:
        path = Path(self._folder.name, f"solutions{len(self._failures)}") if self._live else None
        parameters = _parameters(settings, path).SerializeToString()
        self._worker.send((SOLVERS[settings.solver], self._model, parameters, self._live))

    def _recover(self, cause: str) -> None:
        """HiGHS gives up on some models that SCIP can solve, and the other way round."""
        solver = self._settings.solver
        self._failures.append(cause)
        if len(self._failures) > 1 or solver not in STAND_IN:
            raise SolverError(f"{solver} failed: {self._failures[0]}")
        log.debug("%s failed, so %s takes over: %s", solver, STAND_IN[solver], cause)
        self._start(replace(self._settings, solver=STAND_IN[solver]))

    def _prove(self, bound: float) -> None:
        # Beyond the cutoff the solver has not looked, whatever it says.
        proven = min(bound - self._margin, self._settings.cutoff)
        self.findings.bound = max(self.findings.bound, proven)

    def _conclude(self, result: Any) -> None:
        findings, end = self.findings, result.termination
        reason = result_pb2.TerminationReasonProto.Name(end.reason)
        reason = reason.removeprefix("TERMINATION_REASON_").lower()
        # Every variable with a cost is bounded, so no program here is unbounded.
        if reason in ("infeasible", "infeasible_or_unbounded") or (
            reason == "no_solution_found" and end.limit == result_pb2.LIMIT_CUTOFF
        ):
            findings.complete = True
            self._prove(inf)
        elif reason in ("optimal", "feasible", "no_solution_found"):
            findings.complete = reason == "optimal"
            self._prove(end.objective_bounds.dual_bound)
        else:
            self._recover(f"{reason.replace('_', ' ')} {end.detail}".strip())
            return
        if result.solutions and reason in ("optimal", "feasible"):
            values = result.solutions[0].primal_solution.variable_values.values
            findings.solutions.append(np.array(values) * self._step)
        findings.nodes, findings.ended = result.solve_stats.node_count, True


def run(program: Program, settings: Settings, check: Callable[[], None]) -> Findings:
    """Wait for a solver to end. ``check`` is called meanwhile, and may raise to stop it."""
    with Job(program, settings) as job:
        while not job.poll(0.05).ended:
            check()
        return job.findings


def _model(program: Program) -> Any:
    model = model_pb2.ModelProto()
    model.variables.ids.extend(range(len(program.cost)))
    model.variables.lower_bounds.extend(program.lower.tolist())
    model.variables.upper_bounds.extend(program.upper.tolist())
    model.variables.integers.extend(program.integer.tolist())
    priced = np.flatnonzero(program.cost)
    model.objective.offset = program.offset
    model.objective.linear_coefficients.ids.extend(priced.tolist())
    model.objective.linear_coefficients.values.extend(program.cost[priced].tolist())
    model.linear_constraints.ids.extend(range(len(program.row_lower)))
    model.linear_constraints.lower_bounds.extend(program.row_lower.tolist())
    model.linear_constraints.upper_bounds.extend(program.row_upper.tolist())
    entries = program.matrix().tocoo()
    model.linear_constraint_matrix.row_ids.extend(entries.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(entries.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(entries.data.tolist())
    return model


def _parameters(settings: Settings, solutions: Path | None) -> Any:
    parameters = parameters_pb2.SolveParametersProto(
        random_seed=settings.seed,
        relative_gap_tolerance=settings.gap,
        absolute_gap_tolerance=0,
        node_limit=None if settings.solver == "cp-sat" else settings.nodes,
    )
    if settings.seconds < _LONGEST_LIMIT_SECONDS:
        parameters.time_limit.FromMilliseconds(max(int(settings.seconds * 1000), 1))
    if settings.solver == "highs":
        highs = parameters.highs
        highs.double_options["objective_bound"] = settings.cutoff
        highs.double_options["mip_min_logging_interval"] = 0.5
        if solutions:
            highs.bool_options["mip_improving_solution_save"] = True
            highs.string_options["mip_improving_solution_file"] = str(solutions)
        if not settings.heuristics:
            highs.double_options["mip_heuristic_effort"] = 0
            # Strong branching costs more on these models than it saves.
            highs.int_options["mip_pscost_minreliable"] = 1
            for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump"):
                highs.bool_options[f"mip_heuristic_run_{name}"] = False
    elif settings.solver == "scip":
        if isfinite(settings.cutoff):
            parameters.cutoff_limit = settings.cutoff
        if not settings.heuristics:
            parameters.heuristics = parameters_pb2.EMPHASIS_OFF
    else:
        parameters.threads = 1
        parameters.cp_sat.linearization_level = 2
    return parameters
