"""A mixed-integer linear program, built a family of variables or rows at a time."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints

#: Coefficients and the variables that they multiply. A matrix has a row for each constraint and a
#: column for each variable. A number or a vector gives each constraint one variable of its own.
Term = tuple[ArrayLike | sparse.sparray, Ints]


class Program:
    """Minimise ``offset + cost @ x`` with ``row_lower <= matrix @ x <= row_upper``."""

    def __init__(self, offset: float = 0.0) -> None:
        self.offset = offset
        self.lower: Floats = np.empty(0)
        self.upper: Floats = np.empty(0)
        self.cost: Floats = np.empty(0)
        self.integer: Bools = np.empty(0, dtype=bool)
        self.row_lower: Floats = np.empty(0)
        self.row_upper: Floats = np.empty(0)
        self._blocks: tuple[sparse.csr_array, ...] = ()

    def add_variables(
        self,
        count: int,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        *,
        integer: bool = False,
    ) -> Ints:
        """Add variables and return their positions."""
        first = len(self.cost)
        self.lower = _extended(self.lower, lower, count)
        self.upper = _extended(self.upper, upper, count)
        self.cost = _extended(self.cost, cost, count)
        self.integer = np.append(self.integer, np.full(count, integer))
        return np.arange(first, first + count)

    def add_rows(self, lower: ArrayLike, terms: Sequence[Term], upper: ArrayLike) -> Ints:
        """Require ``lower <= the sum of the terms <= upper``, and return the rows' positions."""
        block = self._block(*terms[0])
        for term in terms[1:]:
            block = block + self._block(*term)
        block.eliminate_zeros()
        first, count = len(self.row_lower), block.shape[0]
        self._blocks += (block,)
        self.row_lower = _extended(self.row_lower, lower, count)
        self.row_upper = _extended(self.row_upper, upper, count)
        return np.arange(first, first + count)

    def matrix(self) -> sparse.csr_array:
        width = len(self.cost)
        blocks = [
            sparse.csr_array((b.data, b.indices, b.indptr), shape=(b.shape[0], width))
            for b in self._blocks
        ]
        matrix = sparse.vstack([sparse.csr_array((0, width)), *blocks], format="csr")
        matrix.sum_duplicates()
        return matrix

    def copy(self) -> Program:
        """A program that can be changed without changing this one."""
        twin = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(twin, name, value.copy())
        return twin

    def relaxed(self) -> Program:
        """A copy with no integer variables."""
        twin = self.copy()
        twin.integer[:] = False
        return twin

    def _block(self, coefficients: ArrayLike | sparse.sparray, columns: Ints) -> sparse.csr_array:
        if sparse.issparse(coefficients) or np.ndim(coefficients) == 2:
            entries = sparse.coo_array(coefficients)
            count, rows, columns = entries.shape[0], entries.row, columns[entries.col]
            values = entries.data
        else:
            count, rows = len(columns), np.arange(len(columns))
            values = _extended(np.empty(0), coefficients, count)
        return sparse.csr_array((values, (rows, columns)), shape=(count, len(self.cost)))


def _extended(array: Floats, values: ArrayLike, count: int) -> Floats:
    return np.append(array, np.broadcast_to(np.asarray(values, dtype=float), count))
