"""Which periods may be averaged with little loss: those that have the same duals.

Between such hours the cost is linear, so their mean costs just what they do. The duals depend on
the plan, so no fixed grouping suits a search. Instead, after each solve of the groups, each period
moves to the group whose duals price it highest, as a point does in k-means.
"""

import numpy as np
from scipy.cluster.vq import kmeans, vq

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.blocks import Timeline
from lspc.grid.means import Means
from lspc.grid.periods import Conditions

#: Periods are compared along so many principal axes of their conditions, found from a sample.
_AXES, _SAMPLE = 40, 300
#: Up to so many different sets of prices get clusters of their own. More share so many *bands*.
BANDS = 32


class Groups:
    """The periods ``among`` a study's. No group is empty, or reaches beyond its *cluster*.

    The clusters are fixed, and each is at first one group. There are about so many, by k-means, or
    else one for each band of prices.
    """

    #: Whether periods may change their groups.
    can_follow = True

    def __init__(self, means: Means, among: slice, weight: Floats, clusters: int) -> None:
        self._means, self.among, self._weight = means, among, weight[among]
        self._rng, table = np.random.default_rng(0), means.table[among]
        self.group, self._is_banded = np.arange(len(table)), False
        if clusters < len(table):
            sample = table[:: -(-len(table) // _SAMPLE)]
            _, sizes, axes = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
            self._axes = axes[: min(_AXES, (sizes > 1e-9 * sizes.max(initial=0)).sum())].T
            self._places = table @ self._axes
            band = np.unique(prices := means.prices[among], axis=0, return_inverse=True)[1].ravel()
            if band.max() >= BANDS:
                band, self._is_banded = _k_means(prices, BANDS), True
            each = -(-clusters // (band.max() + 1))
            for number in range(band.max() + 1):
                own = band == number
                self.group[own] = number * each + _k_means(self._places[own], each)
            self.group = np.unique(self.group, return_inverse=True)[1]
        #: That of each group.
        self.cluster: Ints = np.arange(self.group.max() + 1)

    def __len__(self) -> int:
        return len(self.cluster)

    @property
    def are_exact(self) -> bool:
        return len(self) == len(self.group)

    @property
    def mix_prices(self) -> bool:
        """Whether the periods of some group may differ in their prices."""
        return self._is_banded and not self.are_exact

    @property
    def timeline(self) -> Timeline:
        """That of the groups' mean hours."""
        return Timeline.apart(np.ones(len(self)))

    def cuts(self) -> tuple[Bools, Bools]:
        """For each of their cuts: which groups it sums, and which clusters it bounds."""
        clusters = np.unique(self.cluster)
        return self.cluster == clusters[:, None], np.eye(len(clusters), dtype=bool)

    def grow(self, count: int) -> None:
        """Split groups until there are so many, or one for each period."""
        self.cluster = np.pad(self.cluster, (0, max(min(count, len(self.group)) - len(self), 0)))
        self.refill()

    def weights(self) -> Floats:
        return np.bincount(self.group, self._weight, len(self)).astype(float)

    def conditions(self) -> Conditions:
        return self._means.of(self.group, len(self), self.among)

    def follow(self, cost: Floats, slopes: Conditions) -> None:
        """Move each period to the highest of the planes that touch its cost at the groups."""
        at = self._means.columns(self.conditions()) @ self._axes
        rise = self._means.slopes(slopes) @ self._axes
        heights = self._places @ rise.T
        heights += cost - (at * rise).sum(axis=1)
        heights[self.cluster[self.group, None] != self.cluster] = -np.inf
        self.group = heights.argmax(axis=1)

    def refill(self) -> None:
        """Give each empty group the outer part of one of those that spread most."""
        while len(empty := np.flatnonzero(np.bincount(self.group, minlength=len(self)) == 0)):
            group, places = self.group, self._places
            size = np.bincount(group, minlength=len(self))
            centres = np.array([np.bincount(group, axis, len(self)) for axis in places.T]).T
            apart = places - centres.reshape(len(self), -1)[group] / size[group, None]
            ways = self._rng.normal(size=(len(self), places.shape[1]))
            reach = (apart * ways[group]).sum(axis=1) + self._rng.normal(0, 1e-9, len(group))
            spread = np.bincount(group, np.abs(reach) * (self._weight + 1e-9), len(self))
            spread *= size > 1
            split = np.argsort(-spread)[: min(len(empty), (size > 1).sum())]
            heir = np.arange(len(self))
            heir[split] = empty[: len(split)]
            self.cluster[heir[split]] = self.cluster[split]
            middle = np.bincount(group, reach, len(self))[group] / size[group]
            self.group = np.where(reach > middle, heir[group], group)


def _k_means(places: Floats, count: int) -> Ints:
    """Up to so many clusters, numbered with no gap."""
    if not places.size or count == 1:
        return np.zeros(len(places), dtype=np.int64)
    centres = kmeans(places, places[:: -(-len(places) // count)])[0]
    return np.unique(vq(places, centres)[0], return_inverse=True)[1]
