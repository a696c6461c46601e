"""A linear program that is solved once, in GLOP, with no loop in Python to load it."""

from threading import Thread

import numpy as np
from ortools.linear_solver.python import model_builder_helper as helper
from scipy import sparse

from lspc.solvers.program import Program
from lspc.solvers.simplex import Vertex
from lspc.stopping import heed

_PARAMETERS = ("use_dual_simplex: true", "use_preprocessing: false")
#: With more variables than this it is solved in a thread, so that it can be stopped.
_MANY_VARIABLES = 20_000
_POLL_SECONDS = 0.05


def optimum(program: Program) -> Vertex | None:
    """Of its relaxation. None means that no optimum was found, and proves nothing."""
    model = helper.ModelBuilderHelper()
    model.fill_model_from_sparse_data(
        program.lower,
        program.upper,
        program.cost,
        program.row_lower,
        program.row_upper,
        sparse.csr_matrix(program.matrix()),
    )
    for parameters in _PARAMETERS:
        solver = helper.ModelSolverHelper("glop")
        solver.set_solver_specific_parameters(parameters)
        if len(program.cost) > _MANY_VARIABLES:
            _solve_heeding(solver, model)
        else:
            solver.solve(model)
        heed()
        if solver.status() == helper.SolveStatus.OPTIMAL:
            values, duals = np.array(solver.variable_values()), np.array(solver.dual_values())
            return Vertex(program.offset + solver.objective_value(), values, duals)
    return None


def _solve_heeding(solver: helper.ModelSolverHelper, model: helper.ModelBuilderHelper) -> None:
    thread = Thread(target=solver.solve, args=(model,), daemon=True)
    thread.start()
    try:
        while thread.is_alive():
            heed()
            thread.join(_POLL_SECONDS)
    finally:
        solver.interrupt_solve()
        thread.join()  # A solver that outlives Python aborts the process.
