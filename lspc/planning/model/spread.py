"""What the mean hour of a group misses if its periods have different prices.

An hour's cost is concave in its prices, so their mean gives no lower bound. But the mean hour's
duals give one for each period, at its own prices. docs/method.md has the proof.
"""

import numpy as np

from lspc.arrays import Floats
from lspc.grid.grouping import Groups
from lspc.grid.groups import curvature
from lspc.grid.periods import Periods
from lspc.operation.system import System
from lspc.planning.model.plants import Plants

_CELLS_AT_ONCE = 1_000_000


class Spread:
    """Each period's prices and ranges, in a solver's units, where a generator's price varies."""

    def __init__(self, system: System, periods: Periods, plants: Plants) -> None:
        self._system, self._weight, sigma = system, periods.weight, system.grid.sigma
        self._units = units = np.flatnonzero(np.ptp(periods.extremes().price, axis=0))
        self._curvature = sigma * curvature(system.posed.generators)[units]
        shares = np.ones(len(system.grid.generators))
        shares[plants.column] = plants.shares(0.0)
        #: The least share of its range that each has in any plan.
        self._share = shares[units]
        pieces = min(1 + len(periods) * system.network.size // _CELLS_AT_ONCE, len(periods))
        chunks = np.array_split(np.arange(len(periods)), pieces)
        hours = (system.scaled(periods.take(rows).conditions()) for rows in chunks)
        parts = [np.array([sigma * own.price, own.least, own.most])[..., units] for own in hours]
        self._table = np.concatenate(parts, axis=1)

    def missed(self, groups: Groups, worth: Floats | None = None) -> Floats:
        """For each cluster, what to add to the weighted bounds of its groups' mean hours.

        Those bounds must come from duals by which a MW of each injection has this ``worth``.
        """
        (price, least, most), system = self._table[:, groups.among], self._system
        mean = system.grid.sigma * system.scaled(groups.conditions()).price[:, self._units]
        earned = 0 if worth is None else worth[:, self._units][groups.group]
        own, shared = (self._least(p - earned, least, most) for p in (price, mean[groups.group]))
        missed = np.zeros((groups.cluster.max() + 1, len(self._units)))
        by_period = self._weight[groups.among, None] * (own - shared)
        np.add.at(missed, groups.cluster[groups.group], by_period)
        least_missed: Floats = np.minimum(missed, missed * self._share).sum(axis=1)
        return least_missed

    def _least(self, margin: Floats, least: Floats, most: Floats) -> Floats:
        """The least that each output could cost, net of what it earns."""
        mw = np.where(margin > 0, least, most)
        is_curved = self._curvature > 0
        turn = -margin[:, is_curved] / (2 * self._curvature[is_curved])
        mw[:, is_curved] = turn.clip(least[:, is_curved], most[:, is_curved])
        cost: Floats = (margin + self._curvature * mw) * mw
        return cost
