"""The mean hours of groups of periods.

An hour's least cost is convex in its conditions. So under any plan, a group's mean hour costs no
more than its hours do on average, and it can be served if they all can.
"""

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.grid.periods import Conditions, Periods

_CELLS_AT_ONCE = 1_000_000


class Means:
    """Keeps those of the periods' conditions that vary, side by side in one table."""

    def __init__(self, periods: Periods) -> None:
        extremes = periods.extremes()
        self._weight, self._ends = periods.weight, np.cumsum([p.shape[1] for p in extremes])[:-1]
        self._steady, most = np.hstack(extremes)
        self._varies = np.flatnonzero(self._steady != most)
        #: A row for each period.
        self.table = np.empty((len(periods), len(self._varies)))
        pieces = 1 + len(periods) * len(most) // _CELLS_AT_ONCE
        for rows in np.array_split(np.arange(len(periods)), min(pieces, len(periods))):
            self.table[rows] = self.columns(periods.take(rows).conditions())

    def columns(self, conditions: Conditions) -> Floats:
        """The part of these that is in the table."""
        return np.hstack(conditions)[:, self._varies]

    def of(self, group: Ints, count: int, among: Ints | slice = slice(None)) -> Conditions:
        """A row for each of so many groups of these periods, averaged by weight."""
        weight = self._weight[among]
        weight = np.where(np.bincount(group, weight)[group] > 0, weight, 1)
        entries = (weight / np.bincount(group, weight)[group], group, np.arange(len(group) + 1))
        means = np.tile(self._steady, (count, 1))
        means[:, self._varies] = sparse.csc_array(entries, (count, len(group))) @ self.table[among]
        return Conditions(*np.split(means, self._ends, axis=1))
