"""Programs solved side by side, against HiGHS on each one."""

import numpy as np
import pytest
from scipy.optimize import linprog

from lspc.solvers.batch import Batch


@pytest.mark.parametrize("seed", range(8))
def test_cold_and_warm_optima_equal_those_of_highs(seed):
    rng, count = np.random.default_rng(seed), 12
    size, height = rng.integers(3, 30), rng.integers(2, 14)
    matrix = rng.normal(size=(height, size)).round(seed % 3) * (rng.random((height, size)) < 0.6)
    batch = Batch(matrix[:1])
    for rows in (1, height, height):
        cost = rng.integers(-2, 4, (count, size) if seed % 2 else size) * 1.0  # with many ties
        batch.add_rows(matrix[len(batch.matrix) : rows])
        lower = -rng.integers(0, 9, (count, size)).astype(float)
        upper = lower + rng.integers(0, 15, (count, size))
        low = rng.uniform(lower, upper + 2) @ matrix[:rows].T
        high = low + rng.choice([0, 1, 9], (count, rows))
        found = batch.solve(cost, lower, upper, low, high)
        for at, own in enumerate(np.broadcast_to(cost, lower.shape)):
            sides = np.vstack([batch.matrix, -batch.matrix]), np.append(high[at], -low[at])
            best = linprog(own, *sides, bounds=np.array([lower[at], upper[at]]).T)
            assert (found.solved[at], found.infeasible[at]) == (best.success, not best.success)
            if best.success:
                assert [found.values[at] @ own, found.least[at]] == pytest.approx(
                    [best.fun] * 2, abs=1e-5
                )


def test_programs_with_no_columns_are_solved_or_proven_infeasible():
    batch, none = Batch(np.empty((2, 0))), np.empty((3, 0))
    low = np.array([[-1.0, 0], [-1, 1], [-2, 0]])
    for _ in ("cold", "warm"):
        found = batch.solve(none[0], none, none, low, low + 1)
        assert found.solved.tolist() == [True, False, False]
        assert found.infeasible.tolist() == [False, True, True]
