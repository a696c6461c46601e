"""Solvers that fail, and what is read from their logs."""

import numpy as np
import pytest

import lspc
from lspc.planning.model.formulation import constraint_box, expansion_model
from lspc.planning.model.problem import Problem
from lspc.solvers import jobs
from lspc.solvers.program import Program
from tests.grids import GARVER

garver = lspc.read_grid(GARVER)


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_solver_s_own_error_reaches_the_user(solver):
    program = Program()
    program.add_variables(1, lower=2, upper=1)
    with pytest.raises(lspc.SolverError, match=f"{solver} failed: .*lower_bound > upper_bound"):
        jobs.run(program, jobs.Settings(solver), lambda: None)


def test_the_other_solver_stands_in_after_a_failure(monkeypatch):
    parameters = jobs._parameters

    def spoiled(settings, path):
        given = parameters(settings, path)
        given.highs.bool_options["no_such_option"] = True
        return given

    monkeypatch.setattr(jobs, "_parameters", spoiled)
    assert lspc.solve(garver).objective == 110


@pytest.mark.parametrize("solver", list(jobs.SOLVERS))
def test_the_bounds_read_from_a_solver_s_log_are_true(solver, monkeypatch):
    problem = Problem(garver, lspc.compute_bounds(garver), verbatim=True)
    model = expansion_model(problem, problem.hours(), problem.disjuncts, np.arange(6))
    constraint_box(model)
    heard = []
    monkeypatch.setattr(jobs.Job, "_prove", lambda self, bound: heard.append(bound))
    jobs.run(model.program, jobs.Settings(solver), lambda: None)
    assert any(90 < bound <= 110 for bound in heard[:-1])
    assert max(heard) == pytest.approx(110)
