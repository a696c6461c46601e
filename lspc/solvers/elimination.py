"""Sparse linear equations that are solved for many right-hand sides."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lspc.arrays import Floats

#: Below this size the order of elimination does not matter.
LARGE = 1000
#: SuperLU takes three times as long for each right-hand side if they do not fit in the cache.
_CELLS_AT_ONCE = 120_000
_LEAST_PIVOT, _MOST_RESIDUAL = 1e-8, 1e-9


class Factorised:
    """A symmetric matrix whose ``first`` rows have nothing among themselves but a diagonal.

    Taking those first, and the rest by minimum degree, halves the size of the factors. It forgoes
    most pivoting, so it is tested before it is trusted. Raises `RuntimeError` if it is singular.
    """

    def __init__(self, matrix: sparse.csc_array, first: int) -> None:
        if (size := matrix.shape[0]) >= LARGE:
            with suppress(RuntimeError):
                self._in_order(matrix, first)
                wanted = matrix @ np.cos(np.arange(size))
                if np.abs(matrix @ self.solve(wanted) - wanted).max() < _MOST_RESIDUAL:
                    return
        self._order: Any = slice(None)
        self._factors = splu(matrix)

    def solve(self, known: Floats) -> Floats:
        """For one column, or for many."""
        columns = known.reshape(len(known), -1)
        found, step = np.empty(columns.shape, order="F"), max(_CELLS_AT_ONCE // len(known), 1)
        for at in range(0, columns.shape[1], step):
            part = self._order, slice(at, at + step)
            found[part] = self._factors.solve(columns[part])
        return found.reshape(known.shape)

    def _in_order(self, matrix: sparse.csc_array, first: int) -> None:
        links, symmetric = matrix[:first, first:], {"SymmetricMode": True}
        rest = links.T @ links + sparse.eye_array(links.shape[1])
        places = splu(rest.tocsc(), "MMD_AT_PLUS_A", 0, options=symmetric).perm_c
        self._order = np.append(np.arange(first), first + np.argsort(places))
        ordered = matrix[self._order][:, self._order].tocsc()
        self._factors = splu(ordered, "NATURAL", _LEAST_PIVOT, relax=1, options=symmetric)
