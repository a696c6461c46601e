"""Where the check finds a lost circuit's flow to go. No search uses this.

It takes a circuit out by sending between its ends just what that circuit then carries, so that the
rest of the grid no longer sees it.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid import Network
from lspc.grid.bridges import Bridges
from lspc.operation.powerflow import Laws
from lspc.stopping import heed

_AT_ONCE = 128
#: Beyond this many shares, they are worked out again each time.
_MOST_KEPT = 1e8
#: If a circuit carries all but this share of a transfer between its ends, the trick is unsafe.
_NEARLY_ALL = 1e-6


class Detours(NamedTuple):
    """For some corridors that each lose a circuit."""

    lost: Ints
    #: By outage and corridor: what a circuit gains for each MW that the lost one carried.
    gains: Floats
    #: By corridor, the largest of those.
    largest: Floats
    #: The share of a transfer between its ends that the lost circuit leaves to others.
    elsewhere: Floats
    #: Marks the outages that need a whole power flow.
    is_odd: Bools


class Together(NamedTuple):
    """For corridors that lose circuits at once. Each has a row, for a MW on one of its circuits."""

    lost: Ints
    #: What a circuit of each corridor gains.
    gains: Floats
    #: What is left on those that are lost, since it has no other way to go.
    stranded: Floats


class Rerouting:
    """Of one network at its emergency ratings. Others of it may share what is ``kept``."""

    def __init__(
        self,
        network: Network,
        circuits: Ints,
        outages: Ints,
        kept: dict[int, Any] | None,
    ) -> None:
        self.network, self.circuits, self._kept = network, circuits, kept
        #: The outages of one circuit of a corridor, and those of links and the named ones.
        self.lines, self.others = np.split(outages, [np.searchsorted(outages, len(circuits))])
        self.bridges = Bridges(network.size, network.tail, network.head, circuits)
        self._together: dict[int, Together | None] = {}

    @cached_property
    def laws(self) -> Laws:
        return Laws(self.network, self.circuits)

    def __iter__(self) -> Iterator[Detours]:
        kept = {} if self._kept is None else self._kept
        for first in range(0, len(self.lines), _AT_ONCE):
            heed()
            if not (detours := kept.get(first)):
                detours = self._detours(self.lines[first : first + _AT_ONCE])
                if self._kept is not None and len(kept) * detours.gains.size < _MOST_KEPT:
                    kept[first] = detours
            yield detours

    def together(self, outage: int) -> Together | None:
        """None if it takes a link, or a coupler in a loop of them."""
        if outage not in self._together:
            contingency, circuits = self.network.contingency(outage), self.circuits
            count = circuits - contingency.left_of(circuits)
            lost, self._together[outage] = np.flatnonzero(count), None
            if contingency.branches.max() < len(circuits) and not self.laws.closing[lost].any():
                shares = self.laws.transfers(lost) / circuits.clip(min=1)
                elsewhere = np.eye(len(lost)) - count[lost, None] * shares[:, lost]
                left, sizes, right = np.linalg.svd(elsewhere)
                sent = (right.T / np.where(sizes < _NEARLY_ALL, np.inf, sizes)) @ left.T
                stranded = np.eye(len(lost)) - sent @ elsewhere
                self._together[outage] = Together(lost, sent * count[lost] @ shares, stranded)
        return self._together[outage]

    def _detours(self, lost: Ints) -> Detours:
        circuits, at, is_bridge = self.circuits, np.arange(len(lost)), self.bridges.marked[lost]
        shares = np.zeros((len(lost), len(circuits)))
        shares[~is_bridge] = self.laws.transfers(lost[~is_bridge]) / circuits.clip(min=1)
        elsewhere = 1 - shares[at, lost]
        is_odd = (np.abs(elsewhere) < _NEARLY_ALL) | self.laws.closing[lost]
        shares /= np.where(is_odd, np.inf, elsewhere)[:, None]
        shares[at, lost] = np.where(circuits[lost] > 1, shares[at, lost], -1)
        return Detours(lost, shares, np.abs(shares).max(axis=0), elsewhere, is_odd)
