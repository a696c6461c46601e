"""The grids that one stage may have, as the projects that replace lines are built or not.

A *choice* is a set of such projects, with a bit for each. In its grid their circuits exist, and
those that they replace are candidates.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from math import inf
from operator import or_

import numpy as np

from lspc.arrays import Ints
from lspc.bounds.graphs import pair_keys
from lspc.bounds.records import to_ticks
from lspc.grid import Network


def bits(choice: int) -> Iterator[int]:
    """
    >>> list(bits(0b1010))
    [1, 3]
    """
    while choice:
        yield (lowest := choice & -choice).bit_length() - 1
        choice ^= lowest


def together(choices: Iterator[int]) -> int:
    return reduce(or_, choices, 0)


class Choices:
    """In all its grids, the existing circuits that the outage ``failed`` takes are gone.

    With ``any_outage``, the bounds that are sought hold after any outage.
    """

    def __init__(self, network: Network, stage: int, failed: int, *, any_outage: bool) -> None:
        self.stage, self._network, projects = stage, network, network.projects
        count, self._lost = len(network.ids), network.contingency(failed)
        self._old = network.existing * projects.serves[stage, :count]
        self._at_first = (projects.at_first * projects.lasts[stage])[:count]
        can_leave = projects.is_replaceable[:count] & (self._old > 0)
        self._max_new = np.maximum(network.max_new, can_leave)
        #: For each project that replaces a line which serves: those lines, and its own.
        self._takes, self._adds = dict[int, Ints](), dict[int, Ints]()
        for project in np.flatnonzero(projects.replaces[:, :count] @ can_leave).tolist():
            takes, adds = (
                r[r < count] for r in (projects.replaced_by(project), projects.rows[project])
            )
            self._takes[project] = takes[can_leave[takes]]
            self._adds[project] = adds[self._at_first[adds] > 0]
        #: For each, the others that replace one of the same branches.
        self.rivals = dict.fromkeys(self._takes, 0)
        takers = defaultdict(list)
        for project in self._takes:
            for branch in projects.replaced_by(project).tolist():
                takers[branch].append(project)
        for group in takers.values():
            for project in group:
                self.rivals[project] |= together(1 << p for p in group if p != project)

        #: The reconductorings that make every bound its largest, and all that need no branch.
        self.worst = self.settled = 0
        #: The most that the ends of a reconductored line can differ while this row of it is empty.
        self.beside: dict[int, float] = {}
        rated = network.after() if any_outage else network
        named = {row for lost in network.named.values() for row in lost.branches if any_outage}
        for line, group in takers.items():
            own = {line, *(row for project in group for row in self._adds[project])}
            if self._are_reconductorings(line, group) and not own & named:
                self._settle(line, group, rated, any_outage)
        #: By the `pair_keys` of two buses, the other projects that add or take a line between them.
        self.touching: dict[int, int] = defaultdict(int)
        for project in set(self._takes) - set(bits(self.settled)):
            for key in self._keys(np.append(self._takes[project], self._adds[project])).tolist():
                self.touching[key] |= 1 << project

    def __bool__(self) -> bool:
        return bool(self._takes)

    def grid(self, choice: int) -> Network:
        return self._with(choice, choice)

    def loosest(self) -> Network:
        """It counts on no line that an unsettled project touches, so its bounds hold for any."""
        return self._with(self.worst, self.worst | together(iter(self.touching.values())))

    def _with(self, adding: int, taking: int) -> Network:
        existing = self._old.copy()
        for project in bits(taking):
            existing[self._takes[project]] = 0
        for rows in (self._adds[project] for project in bits(adding)):
            existing[rows] += self._at_first[rows]
        existing, network = self._lost.left_of(existing), self._network
        if not self and np.array_equal(existing, network.existing):
            return network
        return network.with_circuits(existing, self._max_new)

    def _keys(self, rows: Ints) -> Ints:
        return pair_keys(self._network.tail[rows], self._network.head[rows], self._network.size)

    def _are_reconductorings(self, line: int, group: list[int]) -> bool:
        """Whether each is one new row between the ends of this line, and has no other rival."""
        network, everyone = self._network, together(1 << project for project in group)
        return all(
            self._takes[project].tolist() == [line]
            and len(rows := self._adds[project]) == 1
            and self._keys(rows)[0] == self._keys(self._takes[project])[0]
            and not (network.existing[rows[0]] or network.max_new[line])
            and not self.rivals[project] & ~everyone
            for project in group
        )

    def _settle(self, line: int, group: list[int], rated: Network, any_outage: bool) -> None:
        """One of the rows is in service. The heaviest is the worst, unless only others fail."""
        rows = np.array([line, *(self._adds[project][0] for project in group)])
        left = self._lost.left_of(np.where(self._old, self._old, self._at_first))[rows]
        weight = np.where(left > 0, to_ticks(rated.weight[rows]), inf)
        can_go = (left == 0) | (any_outage & (left == 1) & rated.may_fail[rows])
        for at, row in enumerate(rows.tolist()):
            self.beside[row] = inf if can_go.any() else np.delete(weight, at).max()
        if (is_worst := (weight == weight.max()) & (can_go == can_go.max())).any():
            self.settled |= together(1 << project for project in group)
            self.worst |= [0, *(1 << project for project in group)][is_worst.argmax()]
