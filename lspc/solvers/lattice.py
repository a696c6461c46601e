"""A program in whole numbers, for CP-SAT, that loses no solution of the real one."""

from math import isfinite

import numpy as np
from scipy import sparse

from lspc.arrays import Floats
from lspc.solvers.program import Program

#: Each real variable takes about this many values. With more, CP-SAT can creep through them
#: one at a time.
_LEVELS = 2**16
#: No row's sum may pass this, so that a double holds it exactly.
_LARGEST_SUM = 2**44


def on_lattice(program: Program, cutoff: float) -> tuple[Program, Floats, float]:
    """An integer program, the real size of a step of each variable, and a margin on the cost.

    Each row is widened by the most that rounding its variables and coefficients can move it. So
    any real solution rounds to a solution here that costs at most the margin more, and a bound
    proven here, less the margin, holds for the real program. A solution found here may not be real.
    """
    program = program.copy()
    if isfinite(cutoff):
        everything = np.arange(len(program.cost))
        program.add_rows(-np.inf, [(program.cost[None], everything)], cutoff - program.offset)
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    step = np.where(program.integer | (reach == 0), 1, reach / _LEVELS)
    off_by = np.where(program.integer | (reach == 0), 0, 0.5)
    lower, upper = np.round(program.lower / step), np.round(program.upper / step)
    largest = np.maximum(np.abs(lower), np.abs(upper))

    real = program.matrix() @ sparse.diags_array(step)
    scale = _LARGEST_SUM / np.maximum(abs(real) @ largest.clip(min=1), 1)
    real = sparse.diags_array(scale) @ real
    whole = real.rint()
    error = abs(real) @ off_by + abs(real - whole) @ largest + 1

    lattice = Program(program.offset)
    variables = lattice.add_variables(len(step), lower, upper, program.cost * step, integer=True)
    lattice.add_rows(
        np.floor(program.row_lower * scale - error),
        [(whole, variables)],
        np.ceil(program.row_upper * scale + error),
    )
    return lattice, step, float(np.abs(program.cost * step) @ off_by)
