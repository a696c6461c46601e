"""The bounds that also hold after each named outage. docs/method.md has the proof.

An outage that leaves the paths on which a bound rests cannot raise it. For each other, the method
of the intact grid runs again on what is left.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from lspc.arrays import Ints
from lspc.bounds.existing import Existing
from lspc.bounds.graphs import pair_keys
from lspc.bounds.method import PathBased
from lspc.bounds.outages import AnyOutage, EachOutage, Worst
from lspc.stopping import heed


class NamedOutages(EachOutage):
    """The largest of a method's bounds over the intact grid, each single outage and each named."""

    def __init__(self, intact: PathBased) -> None:
        super().__init__(intact)
        network, self._left = self.network, dict[int, AnyOutage]()
        #: By the `pair_keys` of two buses, the outages that take an existing line between them.
        self._taking: dict[int, set[int]] = defaultdict(set)
        for outage, lost in enumerate(network.named.values(), len(network.projects.branches)):
            rows = np.flatnonzero(lost.left_of(network.existing) < network.existing)
            for key in pair_keys(network.tail[rows], network.head[rows], network.size).tolist():
                self._taking[key].add(outage)

    def pair(self, a: int, b: int) -> Worst:
        found = super().pair(a, b)
        for outage, _ in self._touching([(a, b)]):
            found = _worse(found, self._after(outage).pair(a, b), outage)
        return found

    def corridors(self, rows: Ints) -> list[tuple[Worst, float]]:
        found = super().corridors(rows)
        pairs = [
            *zip(self.network.tail[rows].tolist(), self.network.head[rows].tolist(), strict=True)
        ]
        for outage, places in self._touching(pairs):
            after = self._after(outage)
            offered = [at for at in places if after.network.max_new[rows[at]]]
            new = dict(zip(offered, after.corridors(rows[offered]) if offered else (), strict=True))
            for at in places:
                worst, unbuilt = new.get(at) or (lost := after.pair(*pairs[at]), lost.way.length)
                found[at] = _worse(found[at][0], worst, outage), np.fmax(found[at][1], unbuilt)
        return found

    def rests_on(self, pairs: Sequence[tuple[int, int]], among: Collection[int]) -> list[set[int]]:
        found = super().rests_on(pairs, among)
        for outage, places in self._touching(pairs):
            more = self._after(outage).rests_on([pairs[at] for at in places], among)
            for at, keys in zip(places, more, strict=True):
                found[at] |= keys
        return found

    def _touching(self, pairs: Sequence[tuple[int, int]]) -> Iterator[tuple[int, list[int]]]:
        """Each outage that may raise the bounds of some of these pairs, and their places."""
        places = defaultdict(list)
        for at, keys in enumerate(AnyOutage.rests_on(self, pairs, self._taking)):
            for outage in set[int]().union(*(self._taking[key] for key in keys)):
                places[outage].append(at)
        for outage in sorted(places):
            heed()
            yield outage, places[outage]

    def _after(self, outage: int) -> AnyOutage:
        """A candidate that it takes out whatever is built is no part of that grid."""
        if outage not in self._left:
            network, projects = self.network, self.network.projects
            lost = network.contingency(outage)
            remains = lost.left_of(projects.existing + projects.max_new)[: len(network.ids)] > 0
            left = network.with_circuits(lost.left_of(network.existing), network.max_new * remains)
            method = type(self._intact)(Existing(left), self._intact.work_limit)
            method.budgets = self._intact.budgets
            self._left[outage] = AnyOutage(method)
        return self._left[outage]


def _worse(known: Worst, after: Worst, outage: int) -> Worst:
    """Ends that the outage parts for good have no bound to give."""
    return Worst(after.way, outage) if after.rank() > known.rank() else known
