"""Thousands of small linear programs that differ only in bounds and costs, solved side by side.

A library solver spends far longer on taking in such a program than on its few pivots. Here each
step of the dual simplex method is a few array operations over all the programs at once.

A program keeps only the rows that hold it back, in a few *slots*, so its basis is as small as
their number. Each slot has a slack variable, which equals its row's activity. The method proves
nothing by itself: callers check the values, and take bounds from `Duals.least`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.stopping import heed

_FEASIBLE = 1e-7
_PIVOT = 1e-7
#: Costs are nudged by up to this share, as equal ones would let the method circle.
_NUDGE = 1e-9
_MORE_SLOTS = 4
_PIVOTS_PER_ROW, _PIVOTS = 6, 100
#: Beside those of the latest solve, bases are remembered up to this number in all.
_BASES = 128


@dataclass(frozen=True)
class Duals:
    """A row for each program."""

    #: How fast the objective rises with each row's bound, and with each variable.
    duals: Floats
    reduced: Floats
    #: A lower bound by weak duality, which holds whatever the duals are.
    least: Floats


@dataclass(frozen=True)
class Optima(Duals):
    #: Whether ``values`` keep to every bound.
    solved: Bools
    values: Floats
    #: Duals for a cost of 0. Where they bound that above 0, they prove that there are no values.
    ray: Duals

    @property
    def infeasible(self) -> Bools:
        return self.ray.least > 10 * _FEASIBLE


class Batch:
    """Minimise ``cost @ x`` with bounds on x and on ``matrix @ x``. Those on x must be finite.

    So any basis will do for a start. Each program takes that one, of those that earlier programs
    ended with, whose duals give it the highest bound at the mean costs.
    """

    def __init__(self, matrix: Floats) -> None:
        self.matrix = matrix
        #: For each basis, the latest first: the rows that bind, as many variables, and the rows'
        #: duals. The first two have −1 in a slot that is free.
        self._rows = np.zeros((0, 0), dtype=np.int64)
        self._basis = np.zeros((0, 0), dtype=np.int64)
        self._duals = np.zeros((0, len(matrix)))

    def add_rows(self, matrix: Floats) -> None:
        self.matrix = np.vstack([self.matrix, matrix])
        self._duals = _widened(self._duals, len(self.matrix), 0)

    def drop_idle(self, rows: Bools) -> Bools:
        """Drop those of these rows that are in no remembered basis. Marks all that are kept."""
        kept = ~rows | np.isin(np.arange(len(rows)), self._rows)
        self.matrix, self._duals = self.matrix[kept], self._duals[:, kept]
        self._rows = np.append(np.cumsum(kept) - 1, -1)[self._rows]
        return kept

    def add_columns(self, matrix: Floats) -> None:
        self.matrix = np.hstack([self.matrix, matrix])

    def solve(
        self, cost: Floats, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats
    ) -> Optima:
        """Each argument has a row for each program, but one ``cost`` may do for all."""
        no_floor, no_ceiling = np.isinf(row_lower), np.isinf(row_upper)
        if is_open := no_floor.any() or no_ceiling.any():
            reach = 1 + np.abs(self.matrix) @ np.maximum(-lower, upper).max(axis=0)
            row_lower = np.where(no_floor, np.minimum(-reach, row_upper), row_lower)
            row_upper = np.where(no_ceiling, np.maximum(reach, row_lower), row_upper)
        count, size = lower.shape
        solved, values = np.zeros(count, dtype=bool), np.empty((count, size))
        duals, rays = np.zeros((2, *row_lower.shape))
        bounds = lower, upper, row_lower, row_upper
        starts = self._starts(np.atleast_2d(cost).mean(axis=0), *bounds)
        work, costs = _Work(self.matrix, cost, *starts, *bounds), np.broadcast_to(cost, lower.shape)
        ends = []
        for left in reversed(range(_PIVOTS + _PIVOTS_PER_ROW * len(self.matrix))):
            worst, excess = work.violations()
            feasible = (np.abs(excess) <= _FEASIBLE) & ~work.stuck
            if (done := feasible | work.stuck | (left == 0)).any():
                which = work.which[done]
                solved[which], values[which] = feasible[done], work.x[done, :size]
                duals[which] = work.duals(costs[which], done)
                rays[work.which[work.stuck]] = work.rays()
                sound = (feasible | work.stuck)[done]
                rows, variables = work.binding(done)
                ends.append((rows[sound], variables[sound], duals[which[sound]]))
                if done.all():
                    break
                work.only(~done)
            work.pivot(worst[~done], excess[~done])
            heed()
        self._remember(ends)

        def priced(cost: Floats | float, duals: Floats) -> tuple[Floats, Floats, Floats]:
            if is_open:  # A bound that was made up must prove nothing.
                duals = np.where(np.where(duals > 0, no_floor, no_ceiling), 0, duals)
            reduced = cost - duals @ self.matrix
            least = least_of(reduced, lower, upper) + least_of(duals, row_lower, row_upper)
            return duals, reduced, least

        return Optima(*priced(cost, duals), solved, values, Duals(*priced(0.0, rays)))

    def _starts(
        self, cost: Floats, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats
    ) -> tuple[Ints, Ints]:
        """The rows and the variables of each program's first basis."""
        if not len(duals := self._duals):
            none = np.zeros((len(lower), 0), dtype=np.int64)
            return none, none
        reduced = cost - duals @ self.matrix
        least = lower @ reduced.clip(min=0).T + upper @ reduced.clip(max=0).T
        least += row_lower @ duals.clip(min=0).T + row_upper @ duals.clip(max=0).T
        best = least.argmax(axis=1)
        return self._rows[best], self._basis[best]

    def _remember(self, ends: list[tuple[Ints, Ints, Floats]]) -> None:
        """These bases, each once, and then as many of the earlier ones as there is room for."""
        parts = [*ends, (self._rows, self._basis, self._duals)]
        slots = max(rows.shape[1] for rows, *_ in parts)
        rows, basis = (
            -np.sort(-np.vstack([_widened(part[at], slots, -1) for part in parts]), axis=1)
            for at in (0, 1)
        )
        firsts = {
            key.tobytes(): at for at, key in reversed(list(enumerate(np.hstack([rows, basis]))))
        }
        kept = np.sort(list(firsts.values())).astype(np.int64)
        kept = kept[: max(_BASES, (kept < len(rows) - len(self._rows)).sum())]
        slots = (rows[kept] >= 0).sum(axis=1).max(initial=0)
        self._rows, self._basis = rows[kept, :slots], basis[kept, :slots]
        self._duals = np.vstack([duals for *_, duals in parts])[kept]


def least_of(prices: Floats, lower: Floats, upper: Floats) -> Floats:
    """For each row, the least that ``prices @ x`` can be within these bounds."""
    least: Floats = (prices * np.where(prices > 0, lower, upper)).sum(axis=-1)
    return least


class _Work:
    """The programs that are not yet solved. Their variables are x, and then the slots' slacks."""

    def __init__(
        self,
        matrix: Floats,
        cost: Floats,
        rows: Ints,
        basis: Ints,
        lower: Floats,
        upper: Floats,
        row_lower: Floats,
        row_upper: Floats,
    ) -> None:
        self._matrix, self._size = matrix, matrix.shape[1]
        self.which = np.arange(len(lower))
        self.stuck = np.zeros(len(lower), dtype=bool)
        #: Of the last pivot: where in the basis it was, and the side of the bound that was passed.
        self.position, self.sign = np.zeros(len(lower), dtype=np.int64), np.zeros(len(lower))
        slots = (rows >= 0).sum(axis=1).max(initial=0)
        rows, basis = rows[:, :slots], basis[:, :slots]
        #: For each slot: its row, and a basic variable.
        self.rows = rows.clip(min=0)
        self.basis = np.where(basis < 0, self._size + np.arange(slots), basis)
        self.row_lower, self.row_upper = row_lower, row_upper
        self.lower = np.hstack([lower, _pick(row_lower, self.rows)])
        self.upper = np.hstack([upper, _pick(row_upper, self.rows)])
        self.inverse = self._inverted()
        cost = np.broadcast_to(_nudged(cost), lower.shape)
        duals = self.duals(cost, ~self.stuck)
        self.reduced = np.hstack([cost - duals @ self._matrix, _pick(duals, self.rows)])
        np.put_along_axis(self.reduced, self.basis, 0, axis=1)
        self.x = np.where(self.reduced > 0, self.lower, self.upper)

    def only(self, kept: Bools) -> None:
        for name, value in vars(self).items():
            if not name.startswith("_"):
                setattr(self, name, value[kept])

    def duals(self, cost: Floats, chosen: Bools) -> Floats:
        """``cost`` has a row for each of those that are chosen."""
        basis = self.basis[chosen]
        basic = _pick(cost, basis.clip(max=self._size - 1)) if self._size else 0 * basis
        basic = np.where(basis < self._size, basic, 0)
        return self._on_rows((basic[:, None] @ self.inverse[chosen])[:, 0], self.rows[chosen])

    def binding(self, chosen: Bools) -> tuple[Ints, Ints]:
        """The rows that bind and the basic x, or else −1."""
        basis = self.basis[chosen]
        rows = np.where(self._is_free()[chosen], -1, self.rows[chosen])
        return rows, np.where(basis >= self._size, -1, basis)

    def rays(self) -> Floats:
        """For those that are stuck, the direction in which the duals could go on for ever."""
        row = self.inverse[self.stuck, self.position[self.stuck]]
        return self._on_rows(self.sign[self.stuck, None] * row, self.rows[self.stuck])

    def violations(self) -> tuple[Ints, Floats]:
        """Settle the basic variables. Gives the worst of them and the rows, and its excess."""
        size, x, each = self._size, self.x, np.arange(len(self.x))
        np.put_along_axis(x, self.basis, 0, axis=1)
        missing = x[:, size:] - _pick(x[:, :size] @ self._matrix.T, self.rows)
        basic = (self.inverse @ missing[:, :, None])[:, :, 0]
        np.put_along_axis(x, self.basis, basic, axis=1)
        activity = x[:, :size] @ self._matrix.T
        own = basic - basic.clip(_pick(self.lower, self.basis), _pick(self.upper, self.basis))
        rows = activity - activity.clip(self.row_lower, self.row_upper)
        rows[self._on_rows(~self._is_free(), self.rows) > 0] = 0  # These are at their bounds.
        excess = np.hstack([own * (self.basis < size), rows])
        worst = np.abs(excess).argmax(axis=1)
        return worst - self.rows.shape[1], excess[each, worst]

    def pivot(self, worst: Ints, excess: Floats) -> None:
        """The worst, a row or if negative a basic variable, leaves the basis at its bound."""
        each = np.arange(len(worst))
        position = worst + self.rows.shape[1]
        is_row = np.flatnonzero(worst >= 0)
        if len(is_row):
            position[is_row] = self._take_in(is_row, worst[is_row])
        self.position, self.sign = position, np.sign(excess)
        leaving, row = self.basis[each, position], self.inverse[each, position]
        # Raising a variable by 1 takes this much off the excess.
        pull = np.hstack([self._on_rows(row, self.rows) @ self._matrix, -row])
        pull *= self.sign[:, None]
        np.put_along_axis(pull, self.basis, 0, axis=1)
        entering, flips = self._ratio_test(pull, np.abs(excess))

        at = np.where(self.stuck, 1, pull[each, entering])
        step = np.where(self.stuck, 0, np.maximum(self.reduced[each, entering] / at, 0))
        self.reduced -= step[:, None] * pull
        self.reduced[each, leaving], self.reduced[each, entering] = -step * self.sign, 0
        self.x[flips] = np.where(pull[flips] > 0, self.upper[flips], self.lower[flips])
        ends = self.upper[each, leaving], self.lower[each, leaving]
        self.x[each, leaving] = np.where(excess > 0, *ends)

        entering = np.where(self.stuck, leaving, entering)
        column = (self.inverse @ self._columns(entering[:, None]))[:, :, 0]
        row = row / column[each, position, None]
        self.inverse -= column[:, :, None] * row[:, None]
        self.inverse[each, position], self.basis[each, position] = row, entering

    def _ratio_test(self, pull: Floats, excess: Floats) -> tuple[Ints, tuple[Ints, Ints]]:
        """Variables flip to their other bound, the cheapest first, until one need not go so far."""
        room = pull * (np.where(pull > 0, self.upper, self.lower) - self.x)
        useless = (room <= 0) | (np.abs(pull) < _PIVOT)
        room[useless] = 0
        with np.errstate(all="ignore"):
            price = self.reduced / pull
        price[useless] = np.inf
        each, entering = np.arange(len(pull)), price.argmin(axis=1)
        far = np.flatnonzero(room[each, entering] < excess - _FEASIBLE / 2)
        order = price[far].argsort(axis=1)
        short = _pick(room[far], order).cumsum(axis=1) < excess[far, None] - _FEASIBLE / 2
        self.stuck[far] = short[:, -1]
        short[short[:, -1]] = False
        entering[far] = order[np.arange(len(far)), short.sum(axis=1)]
        which, rank = np.nonzero(short)
        return entering, (far[which], order[which, rank])

    def _take_in(self, which: Ints, row: Ints) -> Ints:
        """Put a row into a free slot of each of these. Gives its slack's position in the basis."""
        size = self._size
        if not (self.basis[which] >= size).any(axis=1).all():
            self._grow()
        basis, each = self.basis[which], np.arange(len(which))
        position = (basis >= size).argmax(axis=1)
        slack = basis[each, position]
        on_basis = self._entries(row[:, None], basis)
        inverse = (on_basis[:, None] @ self.inverse[which])[:, 0]
        inverse[each, slack - size] = -1
        self.inverse[which, position], self.rows[which, slack - size] = inverse, row
        self.lower[which, slack] = self.row_lower[which, row]
        self.upper[which, slack] = self.row_upper[which, row]
        return np.asarray(position)

    def _grow(self) -> None:
        slots, wider = self.rows.shape[1], [(0, 0), (0, _MORE_SLOTS)]
        for name in ("rows", "basis", "lower", "upper", "x", "reduced"):
            setattr(self, name, np.pad(getattr(self, name), wider))
        self.basis[:, slots:] = self._size + slots + np.arange(_MORE_SLOTS)
        self.inverse = np.pad(self.inverse, [*wider, wider[1]])
        new = np.arange(slots, slots + _MORE_SLOTS)
        self.inverse[:, new, new] = -1

    def _is_free(self) -> Bools:
        """Marks the slots whose slack is basic. Their rows do not bind, and may be out of date."""
        free = np.zeros((len(self.rows), self.rows.shape[1] + 1), dtype=bool)
        np.put_along_axis(free, (self.basis - self._size + 1).clip(min=0), True, axis=1)
        return free[:, 1:]

    def _columns(self, variables: Ints) -> Floats:
        """These variables' coefficients in each slot."""
        slack = np.arange(self.rows.shape[1])[:, None] == variables[:, None] - self._size
        columns: Floats = self._entries(self.rows[:, :, None], variables[:, None]) - slack
        return columns

    def _entries(self, rows: Ints, variables: Ints) -> Floats:
        """Those of the matrix, which may have no columns at all. A slack has 0."""
        matrix = self._matrix if self._size else np.zeros((len(self._matrix), 1))
        entries: Floats = matrix[rows, variables.clip(max=self._size - 1)]
        return np.where(variables < self._size, entries, 0.0)

    def _inverted(self) -> Floats:
        try:
            return np.asarray(np.linalg.inv(self._columns(self.basis)), dtype=float)
        except np.linalg.LinAlgError:
            self.basis[:] = self._size + np.arange(self.rows.shape[1])
            return self._columns(self.basis)

    def _on_rows(self, by_slot: Floats | Bools, rows: Ints) -> Floats:
        count, height = len(rows), len(self._matrix)
        places = (rows + height * np.arange(count)[:, None]).ravel()
        sums = np.bincount(places, by_slot.ravel(), count * height)
        return sums.astype(float, copy=False).reshape(count, height)


def _nudged(cost: Floats) -> Floats:
    size = np.abs(cost) + (np.abs(cost[cost != 0]).min() if cost.any() else 1)
    nudged: Floats = cost + _NUDGE * size * np.random.default_rng(0).uniform(0.5, 1, cost.shape[-1])
    return nudged


def _widened(table: Any, width: int, empty: int) -> Any:
    more = np.full((len(table), width - table.shape[1]), empty, dtype=table.dtype)
    return np.hstack([table, more])


def _pick(table: Floats, columns: Ints) -> Floats:
    return np.take_along_axis(table, columns, axis=1)
