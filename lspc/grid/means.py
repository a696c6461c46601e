"""The mean hours of groups of periods.

An hour's least cost is convex in its demand and its limits. So under any plan, a group's mean hour
can be served if all its hours can, and if they have the same prices it costs no more than they do.
"""

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.grid.periods import Conditions, Periods

_CELLS_AT_ONCE = 1_000_000
#: Two series are in proportion if three random sums of them are, to so many digits.
_DIGITS = 13
#: Beside MW, a share of a rating counts as one of so many.
_RATING_MW = 100.0


class Means:
    """Keeps those of the periods' conditions that vary, side by side in one table.

    Most of them are shares of a few series, so those that are in proportion have one column.
    """

    def __init__(self, periods: Periods) -> None:
        extremes = periods.extremes()
        self._weight, self._ends = periods.weight, np.cumsum([p.shape[1] for p in extremes])[:-1]
        least, most = np.hstack(extremes)
        kind = np.repeat(Conditions._fields, [part.shape[1] for part in extremes])
        self._scale = np.where(kind == "rating", _RATING_MW, 1)
        varies, self._steady = np.flatnonzero(least != most), np.where(least == most, least, 0)
        pieces = min(1 + len(periods) * len(most) // _CELLS_AT_ONCE, len(periods))
        chunks = np.array_split(np.arange(len(periods)), pieces)
        rng, sums = np.random.default_rng(0), np.zeros((4, len(varies)))
        for rows in chunks:
            mw = np.hstack(periods.take(rows).conditions())[:, varies]
            sums += np.vstack([np.abs(mw).sum(axis=0), rng.normal(size=(3, len(rows))) @ mw])
        varies, sums = varies[sums[0] > 0], sums[:, sums[0] > 0]
        size, shapes = sums[0] * self._scale[varies], (sums[1:] / sums[0]).round(_DIGITS)
        column = np.unique(shapes, axis=1, return_inverse=True)[1].ravel()
        shares = size / np.sqrt(np.bincount(column, size**2))[column]
        #: What each condition takes of its column. The rows are orthonormal.
        self._shares = sparse.csr_array(
            (shares, (column, varies)), (column.max(initial=-1) + 1, len(most))
        )
        #: A row for each period.
        self.table = np.vstack([self.columns(periods.take(rows).conditions()) for rows in chunks])
        #: Those of its columns that some price follows.
        self.prices = self.table[:, np.unique(column[kind[varies] == "price"])]

    def columns(self, conditions: Conditions) -> Floats:
        """These in the table's terms."""
        columns: Floats = (np.hstack(conditions) * self._scale) @ self._shares.T
        return columns

    def slopes(self, of_conditions: Conditions) -> Floats:
        """Slopes with respect to the conditions, in the table's terms."""
        slopes: Floats = (np.hstack(of_conditions) / self._scale) @ self._shares.T
        return slopes

    def of(self, group: Ints, count: int, among: Ints | slice = slice(None)) -> Conditions:
        """A row for each of so many groups of these periods, averaged by weight."""
        weight = self._weight[among]
        weight = np.where(np.bincount(group, weight)[group] > 0, weight, 1)
        entries = (weight / np.bincount(group, weight)[group], group, np.arange(len(group) + 1))
        columns = sparse.csc_array(entries, (count, len(group))) @ self.table[among]
        means = self._steady + columns @ self._shares / self._scale
        return Conditions(*np.split(means, self._ends, axis=1))
