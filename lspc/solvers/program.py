"""A mixed-integer linear program, built a family of variables or rows at a time."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lspc.arrays import Ints

#: Coefficients and the variables that they multiply. A matrix has a row for each constraint and a
#: column for each variable. A number or a vector gives each constraint one variable of its own.
Term = tuple[ArrayLike | sparse.sparray, Ints]


class About(NamedTuple):
    """What a family of variables or rows means. Each array is repeated to the family's length."""

    what: ArrayLike
    #: The kind of thing that each belongs to, and which of them.
    kind: str = ""
    which: ArrayLike = -1
    #: Where a thing has several, this one is for so many circuits.
    circuits: ArrayLike = -1


class Family(NamedTuple):
    are_rows: bool
    places: Ints
    about: About
    scope: Any


class _Vector:
    """An array that grows by pieces, which are joined only when it is looked at."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, program: Program, owner: type) -> Any:
        pieces = program._pieces[self._name]
        if len(pieces) > 1:
            pieces[:] = [np.concatenate(pieces)]
        return pieces[0]


class Program:
    """Minimise ``offset + cost @ x`` with ``row_lower <= matrix @ x <= row_upper``."""

    lower, upper, cost, integer = _Vector(), _Vector(), _Vector(), _Vector()
    row_lower, row_upper = _Vector(), _Vector()

    def __init__(self, offset: float = 0.0) -> None:
        self.offset = offset
        names = ("lower", "upper", "cost", "row_lower", "row_upper")
        self._pieces: dict[str, list[Any]] = {name: [np.empty(0)] for name in names}
        self._pieces["integer"] = [np.empty(0, dtype=bool)]
        self._entries: list[tuple[Any, Any, Any]] = [(np.empty(0), *np.empty((2, 0), dtype=int))]
        self._height = self._width = 0
        #: Those that were added with an `About`, each with the ``scope`` that was set at the time.
        self.families: list[Family] = []
        self.scope: Any = None

    def add_variables(
        self,
        count: int,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        *,
        integer: ArrayLike = False,
        about: About | None = None,
    ) -> Ints:
        """Add variables and return their positions."""
        self._extend(count, lower=lower, upper=upper, cost=cost, integer=integer)
        self._width += count
        return self._noted(False, np.arange(self._width - count, self._width), about)

    def add_rows(
        self, lower: ArrayLike, terms: Sequence[Term], upper: ArrayLike, about: About | None = None
    ) -> Ints:
        """Require ``lower <= the sum of the terms <= upper``, and return the rows' positions."""
        for coefficients, columns in terms:
            if sparse.issparse(coefficients) or np.ndim(coefficients) == 2:
                entries = sparse.coo_array(coefficients)
                count, rows, values = entries.shape[0], entries.row, entries.data
                columns = columns[entries.col]
            else:
                count, rows = len(columns), np.arange(len(columns))
                values = np.full(count, coefficients, dtype=float)
            self._entries.append((values, self._height + rows.astype(np.int64), columns))
        self._extend(count, row_lower=lower, row_upper=upper)
        self._height += count
        return self._noted(True, np.arange(self._height - count, self._height), about)

    def matrix(self) -> sparse.csr_array:
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = sparse.csr_array((values, (rows, columns)), shape=(self._height, self._width))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    def copy(self) -> Program:
        """A program that can be changed without changing this one."""
        twin = copy(self)
        twin._pieces = {name: [getattr(self, name).copy()] for name in self._pieces}
        twin._entries, twin.families = self._entries.copy(), self.families.copy()
        return twin

    def relaxed(self) -> Program:
        """A copy with no integer variables."""
        twin = self.copy()
        twin.integer[:] = False
        return twin

    def _noted(self, are_rows: bool, places: Ints, about: About | None) -> Ints:
        if about:
            self.families.append(Family(are_rows, places, about, self.scope))
        return places

    def _extend(self, count: int, **vectors: ArrayLike) -> None:
        for name, values in vectors.items():
            pieces = self._pieces[name]
            pieces.append(np.full(count, values, dtype=pieces[0].dtype))
