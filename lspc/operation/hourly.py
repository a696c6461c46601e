"""The DC optimal power flows of many hours on one network, as a batch of LPs on shift factors."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints
from lspc.operation.shift_factors import Factors, denoised, of_interfaces
from lspc.operation.watchlist import Watchlist
from lspc.solvers.batch import Batch, Duals, Optima, least_of

#: The most lines, or columns, that join in one round: most of the rest then never need to.
_AT_ONCE = 100
#: With more columns than this at the highest price, as for shedding, they join only as needed.
MANY_COLUMNS = 300
_BALANCE, _OWN, _INTERFACE = -1, -2, -3


class Instances(NamedTuple):
    """What differs between the hours of one program, with a row for each."""

    #: What each bus injects, and each column's range and cost. One row of costs may do for all.
    fixed: Floats
    lower: Floats
    upper: Floats
    cost: Floats
    #: As in `Conditions`.
    rating: Floats
    #: The low and the high ends of the caller's own rows.
    own: Floats | float = 0.0


class HourlyProgram:
    """Columns that inject ``at`` the buses, and rows that are weighted sums of those injections.

    The rows are each island's balance, the interfaces, the caller's *own*, and the limits of the
    lines that some hour has overloaded.
    """

    def __init__(
        self, factors: Factors, at: sparse.csc_array, cost: Floats, crossing: Floats | float = 0.0
    ) -> None:
        """``crossing`` is what the columns add to the interfaces, other than through the lines."""
        self._factors, self._at, cost = factors, at, np.atleast_2d(cost).max(axis=0)
        self._watchlist = Watchlist(factors.lines)
        dearest = (cost == cost.max(initial=0)) & (cost > 0)
        #: The columns that are in the batch, in its order. The others stay at their lower bounds.
        self._columns = np.flatnonzero(~dearest | (dearest.sum() <= MANY_COLUMNS))
        #: A row of weights on the buses for each row.
        self.weights: Floats = np.empty((0, at.shape[0]))
        #: For each row, the line that it limits, if it is not below 0.
        self.line: Ints = np.empty(0, dtype=np.int64)
        self.matrix, self._range = np.empty((0, len(cost))), np.empty((2, 0))
        self._batch = Batch(np.empty((0, len(self._columns))))
        self._add(_BALANCE, factors.islands.toarray(), np.zeros((2, factors.islands.shape[0])))
        if factors.lines.network.interfaces.names:
            self._add(_INTERFACE, *of_interfaces(factors), crossing)

    def add_rows(self, weights: Floats, more: Floats) -> None:
        """The caller's own. They have ``more`` on the columns, and get their ranges in `solve`."""
        self._add(_OWN, weights, np.zeros((2, len(weights))), more)

    def drop_idle(self, own: Bools) -> Bools:
        """Drop those of these own rows that hold no hour back. Marks the own that are kept."""
        is_own, rows = self.line == _OWN, np.zeros(len(self.line), dtype=bool)
        rows[is_own] = own
        kept = self._batch.drop_idle(rows)
        self.weights, self.line = self.weights[kept], self.line[kept]
        self.matrix, self._range = self.matrix[kept], self._range[:, kept]
        own_kept: Bools = kept[is_own]
        return own_kept

    def solve(self, hours: Instances) -> Optima:
        while True:
            found, wanted = self._solve(hours, *self.ends(hours))
            if not (self._free(wanted) | self.watch(hours, found.values, found.solved)):
                return found

    def priced(self, duals: Floats, hours: Instances) -> Duals:
        """What the duals of any hours prove of these."""
        (low, high), reduced = self.ends(hours), hours.cost - duals @ self.matrix
        of_rows = (duals * np.select([duals > 0, duals < 0], [low, high])).sum(axis=1)
        return Duals(duals, reduced, of_rows + least_of(reduced, hours.lower, hours.upper))

    def per_rating(self, duals: Floats) -> Floats:
        """By hour and corridor, about how fast the cost rises with `Conditions.rating`."""
        lines, watched = self._factors.lines, self.line[self.line >= 0]
        slopes = np.zeros((len(duals), len(lines.circuits)))
        capacity = np.nan_to_num(lines.capacity[watched], posinf=0)
        slopes[:, lines.rows[watched]] = -np.abs(duals[:, self.line >= 0]) * capacity
        return slopes

    def own(self, by_row: Floats) -> Floats:
        """The part of some duals that belongs to the caller's rows."""
        return by_row[:, self.line == _OWN]

    def ends(self, hours: Instances) -> Floats:
        """The low and the high ones of each row of the ``matrix``, by hour."""
        ends: Floats = self._range[:, None] - hours.fixed @ self.weights.T
        ends[:, :, self.line == _OWN] += hours.own
        is_line = self.line >= 0
        ends[:, :, is_line] += self._factors.lines.within(hours.rating, self.line[is_line])
        return ends

    def _solve(self, hours: Instances, low: Floats, high: Floats) -> tuple[Optima, Floats]:
        """The optima for all columns, and how much each that was left out is wanted."""
        _, lower, upper, costs, *_ = hours
        columns, wanted = self._columns, np.zeros(lower.shape[1])
        rest = np.setdiff1d(np.arange(len(wanted)), columns)
        if not len(rest) and (np.diff(columns) > 0).all():
            return self._batch.solve(costs, lower, upper, low, high), wanted
        at_rest = lower[:, rest] @ self.matrix[:, rest].T
        found = self._batch.solve(
            costs[..., columns], lower[:, columns], upper[:, columns], low - at_rest, high - at_rest
        )

        def for_all(part: Duals, cost: Floats, counts: Bools) -> tuple[Floats, Floats, Floats]:
            reduced = cost - part.duals @ self.matrix
            reduced[:, columns] = part.reduced
            saving = -reduced[:, rest].clip(max=0) * (upper - lower)[:, rest]
            matters = counts & (saving.sum(axis=1) > 1e-10 * np.abs(part.least))
            # Of a ray only the direction means anything, so each hour's best counts as 1.
            gain = np.where(saving > 0, -reduced[:, rest], 0)[matters]
            wanted[rest] += (gain / gain.max(axis=1, keepdims=True, initial=1e-300)).max(
                axis=0, initial=0
            )
            return (
                part.duals,
                reduced,
                part.least + (lower[:, rest] * cost[..., rest] - saving).sum(axis=1),
            )

        values = lower.copy()
        values[:, columns] = found.values
        ray = Duals(*for_all(found.ray, 0 * wanted, found.infeasible))
        return Optima(*for_all(found, costs, found.solved), found.solved, values, ray), wanted

    def _free(self, wanted: Floats) -> bool:
        new = np.argsort(-wanted, kind="stable")[: min(_AT_ONCE, np.count_nonzero(wanted))]
        if len(new):
            self._columns = np.append(self._columns, new)
            self._batch.add_columns(self.matrix[:, new])
        return bool(len(new))

    def watch(self, hours: Instances, values: Floats, among: Bools) -> bool:
        """Add the limits of the lines that these hours overload. False if there are none."""
        factors, watchlist = self._factors, self._watchlist
        injections, rating = (hours.fixed + values @ self._at.T)[among], hours.rating[among]
        lines = watchlist.overloaded(factors.flows(injections), rating, unless=watchlist.watched())
        if len(lines := lines[:_AT_ONCE]):
            watchlist.add(lines)
            weights, driven = factors.of_lines(lines)
            self._add(lines, weights, -np.array([driven, driven]))
        return bool(len(lines))

    def _add(
        self, line: Ints | int, weights: Floats, ends: Floats, more: Floats | float = 0.0
    ) -> None:
        rows = denoised(weights @ self._at + more)
        self.line = np.append(self.line, np.full(len(rows), line))
        self.weights = np.vstack([self.weights, weights])
        self.matrix = np.vstack([self.matrix, rows])
        self._range = np.hstack([self._range, ends])
        self._batch.add_rows(rows[:, self._columns])
