"""A linear program that stays loaded in GLOP, so that each solve starts from the last basis."""

from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from lspc.arrays import Floats, Ints
from lspc.errors import SolverError
from lspc.solvers.program import Program
from lspc.stopping import heed

# Presolve would lose the basis, and scaling is led astray by the smallest shift factors.
_PARAMETERS = """
    use_preprocessing: false
    use_scaling: {scaled}
    use_dual_simplex: {dual}
    allow_simplex_algorithm_change: true
    max_number_of_iterations: {pivots}
"""
_PIVOTS_PER_ROW = 20
#: GLOP loses its basis whenever it gains a variable, so it gains this share more at once.
_SPARE = 0.3
#: GLOP cannot be interrupted, so it works for a second at a time, and goes on from its last basis.
_MOST_SECONDS = 20


@dataclass(frozen=True)
class Vertex:
    """An optimum. ``duals`` say how fast the objective rises with each row's bound."""

    objective: float
    values: Floats
    duals: Floats


class Simplex:
    """A `Program` with its integers relaxed, which can be changed and solved again.

    The ``dual`` method suits changes of bounds, and the primal one changes of cost.
    """

    def __init__(self, program: Program, *, dual: bool = True, scaled: bool = False) -> None:
        pivots = _PIVOTS_PER_ROW * len(program.row_lower) + 5000
        self._parameters = _PARAMETERS.format(dual=dual, scaled=scaled, pivots=pivots).lower()
        self._load(_model(program))
        self._lower, self._upper = program.lower.copy(), program.upper.copy()
        self._used = len(self._lower)

    def add_variable(self, low: float, high: float, cost: float, rows: Ints, column: Floats) -> int:
        if self._used == len(self._variables):
            more = range(1 + int(_SPARE * self._used))
            self._variables += [self._solver.NumVar(0, 0, "") for _ in more]
        variable, self._used = self._variables[self._used], self._used + 1
        variable.SetBounds(low, high)
        self._solver.Objective().SetCoefficient(variable, cost)
        for row, value in _nonzero(rows, column):
            self._rows[row].SetCoefficient(variable, value)
        return self._used - 1

    def add_row(self, low: float, variables: Ints, coefficients: Floats, high: float) -> int:
        row = self._solver.RowConstraint(low, high, "")
        for variable, value in _nonzero(variables, coefficients):
            row.SetCoefficient(self._variables[variable], value)
        self._rows.append(row)
        return len(self._rows) - 1

    def set_row(self, row: int, low: float, entries: dict[int, float], high: float) -> None:
        """Its coefficients on any other variables stay."""
        self._rows[row].SetBounds(low, high)
        for variable, value in entries.items():
            self._rows[row].SetCoefficient(self._variables[variable], value)

    def set_bounds(self, variables: Ints, low: Floats, high: Floats) -> None:
        """Change the bounds of variables that the program came with."""
        changed = (self._lower[variables] != low) | (self._upper[variables] != high)
        self._lower[variables], self._upper[variables] = low, high
        for at in variables[changed].tolist():
            self._variables[at].SetBounds(self._lower[at], self._upper[at])

    def set_cost(self, variable: int, cost: float) -> None:
        self._solver.Objective().SetCoefficient(self._variables[variable], cost)

    def solve(self) -> Vertex | None:
        """None means that no optimum was found, and proves nothing."""
        if (status := self._run()) == pywraplp.Solver.ABNORMAL:
            # GLOP would start every later solve from the same ill-conditioned basis.
            self._solver.ExportModelToProto(model := linear_solver_pb2.MPModelProto())
            self._load(model)
            status = self._run()
        if status != pywraplp.Solver.OPTIMAL:
            return None
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        values, duals = np.array(response.variable_value), np.array(response.dual_value)
        return Vertex(response.objective_value, values[: self._used], duals)

    def _load(self, model: Any) -> None:
        self._solver = solver = pywraplp.Solver.CreateSolver("GLOP")
        if error := solver.LoadModelFromProto(model):
            raise SolverError(f"GLOP refused the model: {error}")
        solver.SetSolverSpecificParametersAsString(self._parameters)
        self._variables, self._rows = list(solver.variables()), list(solver.constraints())
        assert len(self._rows) == len(model.constraint), "the loader drops rows with no bound"

    def _run(self) -> int:
        self._solver.SetTimeLimit(1000)
        for _ in range(_MOST_SECONDS):
            began, status = monotonic(), int(self._solver.Solve())
            if status == pywraplp.Solver.OPTIMAL or monotonic() < began + 0.9:
                break
            heed()
        return status


def _nonzero(places: Ints, values: Floats) -> "zip[tuple[int, float]]":
    used = values != 0
    return zip(places[used].tolist(), values[used].tolist(), strict=True)


def _model(program: Program) -> Any:
    model = linear_solver_pb2.MPModelProto()
    for low, high, cost in zip(program.lower, program.upper, program.cost, strict=True):
        model.variable.add(lower_bound=low, upper_bound=high, objective_coefficient=cost)
    matrix = program.matrix()
    columns, values = matrix.indices.tolist(), matrix.data.tolist()
    for row, (low, high) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        model.constraint.add(
            lower_bound=low, upper_bound=high, var_index=columns[span], coefficient=values[span]
        )
    return model
