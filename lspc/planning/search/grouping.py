"""Which periods may be averaged with little loss: those that have the same duals.

Between such hours the cost is linear, so their mean costs just what they do. The duals depend on
the plan, so no fixed grouping suits a search. Instead, after each solve of the groups, each period
moves to the group whose duals price it highest, as a point does in k-means.
"""

import numpy as np

from lspc.arrays import Floats
from lspc.grid.means import Means
from lspc.grid.periods import Conditions

#: Periods are compared along so many principal axes of their conditions, found from a sample.
_AXES, _SAMPLE = 40, 300


class Groups:
    """The periods ``among`` a study's, in ``count`` groups, of which none is empty."""

    def __init__(self, means: Means, among: slice, weight: Floats, count: int) -> None:
        self._means, self._among, self._weight = means, among, weight[among]
        self._rng, table = np.random.default_rng(0), means.table[among]
        self.count, self.is_exact = min(count, len(table)), count >= len(table)
        self.group = (
            np.arange(len(table)) if self.is_exact else np.zeros(len(table), dtype=np.int64)
        )
        if not self.is_exact:
            sample = table[:: -(-len(table) // _SAMPLE)]
            _, sizes, axes = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
            self._axes = axes[: min(_AXES, (sizes > 1e-9 * sizes.max(initial=0)).sum())].T
            self._places = table @ self._axes
        self.refill()

    def weights(self) -> Floats:
        return np.bincount(self.group, self._weight, self.count).astype(float)

    def conditions(self) -> Conditions:
        return self._means.of(self.group, self.count, self._among)

    def follow(self, solved: Conditions, cost: Floats, slopes: Conditions) -> None:
        """Move each period to the highest of the planes that touch its cost at the ``solved``."""
        if self.is_exact:
            return
        at, rise = (self._means.columns(part) @ self._axes for part in (solved, slopes))
        heights = self._places @ rise.T
        heights += cost - (at * rise).sum(axis=1)
        self.group = heights.argmax(axis=1)

    def refill(self) -> None:
        """Give each empty group the outer part of one of those that spread most."""
        while len(empty := np.flatnonzero(np.bincount(self.group, minlength=self.count) == 0)):
            group, places = self.group, self._places
            size = np.bincount(group, minlength=self.count)
            centres = np.array([np.bincount(group, axis, self.count) for axis in places.T]).T
            apart = places - centres.reshape(self.count, -1)[group] / size[group, None]
            ways = self._rng.normal(size=(self.count, places.shape[1]))
            reach = (apart * ways[group]).sum(axis=1) + self._rng.normal(0, 1e-9, len(group))
            spread = np.bincount(group, np.abs(reach) * (self._weight + 1e-9), self.count)
            spread *= size > 1
            split = np.argsort(-spread)[: min(len(empty), (size > 1).sum())]
            heir = np.arange(self.count)
            heir[split] = empty[: len(split)]
            middle = np.bincount(group, reach, self.count)[group] / size[group]
            self.group = np.where(reach > middle, heir[group], group)
