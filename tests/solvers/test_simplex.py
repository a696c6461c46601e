from math import inf

import numpy as np
import pytest
from ortools.linear_solver import pywraplp

from lspc.solvers.program import Program
from lspc.solvers.simplex import Simplex


def test_a_solver_that_is_stuck_on_its_basis_is_replaced_with_every_change_kept():
    program = Program()
    x = program.add_variables(2, 0, 10, [1.0, 2.0])
    [demand] = program.add_rows(8, [(np.ones((1, 2)), x)], inf)
    simplex = Simplex(program)
    assert simplex.solve().objective == pytest.approx(8)

    simplex.set_bounds(x[:1], np.zeros(1), np.array([3.0]))
    simplex.set_cost(x[1], 4.0)
    third = simplex.add_variable(0, 10, 3.0, np.array([demand]), np.ones(1))
    simplex.add_row(-inf, np.array([third]), np.ones(1), 1)
    simplex._solver.Solve = lambda: pywraplp.Solver.ABNORMAL
    found = simplex.solve()
    assert found.values == pytest.approx([3, 4, 1])
    assert found.duals == pytest.approx([4, -1])

    simplex.set_bounds(x[:1], np.zeros(1), np.array([10.0]))
    assert simplex.solve().objective == pytest.approx(8)


def test_a_new_variable_does_not_cost_the_basis():
    rng, program = np.random.default_rng(0), Program()
    x = program.add_variables(80, 0, 1, rng.normal(size=80))
    rows = program.add_rows(-1, [(rng.normal(size=(40, 80)), x)], 1)
    simplex = Simplex(program)
    simplex.add_variable(0, 1, 1e3, rows, np.ones(40))
    first = simplex.solve()
    simplex.add_variable(0, 1, 1e3, rows, -np.ones(40))
    assert simplex.solve().values == pytest.approx([*first.values, 0])
    assert simplex._solver.iterations() == 0
