"""A linear program that stays loaded in GLOP, so that each solve starts from the last basis."""

from dataclasses import dataclass

import numpy as np
from ortools.linear_solver import linear_solver_pb2, pywraplp

from lspc.grid.arrays import Floats, Ints
from lspc.planning.program import Program

_WARM = "use_preprocessing: false, use_dual_simplex: true, allow_simplex_algorithm_change: true"
_LONGEST_LIMIT_SECONDS = 1e6


@dataclass(frozen=True)
class Vertex:
    """An optimum. ``duals`` say how fast the objective rises with each row's bound."""

    objective: float
    values: Floats
    duals: Floats


class Simplex:
    """A `Program` with its integers relaxed, which can be changed and solved again."""

    def __init__(self, program: Program) -> None:
        model = linear_solver_pb2.MPModelProto()
        for low, high, cost in zip(program.lower, program.upper, program.cost, strict=True):
            model.variable.add(lower_bound=low, upper_bound=high, objective_coefficient=cost)
        matrix = program.matrix()
        columns, values, starts = matrix.indices.tolist(), matrix.data.tolist(), matrix.indptr
        for row, ends in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
            span = slice(starts[row], starts[row + 1])
            model.constraint.add(
                lower_bound=ends[0],
                upper_bound=ends[1],
                var_index=columns[span],
                coefficient=values[span],
            )
        self._solver = pywraplp.Solver.CreateSolver("GLOP")
        self._solver.LoadModelFromProto(model)
        self._solver.SetSolverSpecificParametersAsString(_WARM)
        self._variables, self._rows = (
            list(self._solver.variables()),
            list(self._solver.constraints()),
        )
        self._lower, self._upper, self._cost = (
            program.lower.copy(),
            program.upper.copy(),
            program.cost.copy(),
        )

    def add_variable(self, lower: float, upper: float, rows: Ints, coefficients: Floats) -> int:
        variable = self._solver.NumVar(lower, upper, "")
        used = coefficients != 0
        for row, value in zip(rows[used].tolist(), coefficients[used].tolist(), strict=True):
            self._rows[row].SetCoefficient(variable, value)
        self._variables.append(variable)
        self._cost = np.append(self._cost, 0)
        return len(self._variables) - 1

    def add_row(self, lower: float, variables: Ints, coefficients: Floats, upper: float) -> int:
        row = self._solver.RowConstraint(lower, upper, "")
        used = coefficients != 0
        for at, value in zip(variables[used].tolist(), coefficients[used].tolist(), strict=True):
            row.SetCoefficient(self._variables[at], value)
        self._rows.append(row)
        return len(self._rows) - 1

    def set_coefficient(self, row: int, variable: int, value: float) -> None:
        self._rows[row].SetCoefficient(self._variables[variable], value)

    def set_row_upper(self, row: int, upper: float) -> None:
        self._rows[row].SetUb(upper)

    def set_bounds(self, variables: Ints, lower: Floats, upper: Floats) -> None:
        """Change the bounds of variables that the program came with."""
        changed = (self._lower[variables] != lower) | (self._upper[variables] != upper)
        self._lower[variables], self._upper[variables] = lower, upper
        for at in variables[changed].tolist():
            self._variables[at].SetBounds(self._lower[at], self._upper[at])

    def solve(self, cost: Floats, seconds: float) -> Vertex | None:
        """Minimise ``cost @ x``. None means no optimum was found, and proves nothing."""
        objective = self._solver.Objective()
        for at in np.flatnonzero(cost != self._cost).tolist():
            objective.SetCoefficient(self._variables[at], cost[at])
        self._cost = cost.copy()
        self._solver.SetTimeLimit(max(int(min(seconds, _LONGEST_LIMIT_SECONDS) * 1000), 1))
        if self._solver.Solve() != pywraplp.Solver.OPTIMAL:
            return None
        response = linear_solver_pb2.MPSolutionResponse()
        self._solver.FillSolutionResponseProto(response)
        values, duals = np.array(response.variable_value), np.array(response.dual_value)
        return Vertex(response.objective_value, values, duals)
