"""The circuits that are in service, and the flows that their limits allow."""

from copy import copy

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.grid import Network
from lspc.operation.powerflow import closes_a_tie_loop

#: For an hour in which every rating is at its highest.
FULLY_RATED = np.empty(0)


class Lines:
    """A network with so many circuits in each corridor."""

    def __init__(self, network: Network, circuits: Ints) -> None:
        self.network, self.circuits = network, circuits
        in_service = circuits > 0
        loops = closes_a_tie_loop(network, in_service) & np.isfinite(network.flow_limit)
        loops &= not network.shift[in_service & (network.reactance == 0)].any()
        #: Any flow may circulate in a loop of couplers, so the one that closes it acts as a link.
        self.loops: Ints = np.flatnonzero(loops)
        #: The other corridors in service, which obey Kirchhoff's voltage law. These are the lines.
        self.rows: Ints = np.flatnonzero(in_service & ~loops)
        self.incidence = network.incidence[self.rows]
        self.shift: Floats = network.shift[self.rows]
        #: Of each line, over all its circuits: the reactance, and at its highest rating, that and
        #: the least and the most MW.
        self.reactance: Floats = network.reactance[self.rows] / circuits[self.rows]
        self.capacity: Floats = network.capacity[self.rows] * circuits[self.rows]
        self.range: Floats = flow_range(network)[:, self.rows] * circuits[self.rows]
        #: The MW by which `within` lets each limit be passed.
        self.margin = 0.0

    def __len__(self) -> int:
        return len(self.rows)

    def within(self, rating: Floats, which: Ints | slice = slice(None)) -> Floats:
        """The `derated` range of these lines."""
        ends = derated(self.range[:, which], self.capacity[which], rating, self.rows[which])
        return np.array([ends[0] - self.margin, ends[1] + self.margin]) if self.margin else ends

    def with_share(self, share: Floats) -> "Lines":
        """With the limits that are left to each once it has only this share of its circuits."""
        lines = copy(self)
        lines.range, lines.capacity = (part(ends, share) for ends in (self.range, self.capacity))
        return lines


def part(limits: Floats, share: Floats) -> Floats:
    """No share even of an infinite limit is 0."""
    return np.where(share > 0, limits, 0) * share


def derated(ends: Floats, capacity: Floats, rating: Floats, corridors: Ints) -> Floats:
    """The least and the most MW in one hour, or by hour, with that of `Conditions.rating`.

    ``ends`` and ``capacity`` are those at the highest ratings of these ``corridors``.
    """
    if not rating.shape[-1]:
        return ends[:, None] if rating.ndim > 1 else ends
    most = capacity * np.where(np.isinf(capacity), 1, rating[..., corridors])
    return np.array([np.maximum(ends[0], -most), np.minimum(ends[1], most)])


def flow_range(network: Network) -> Floats:
    """The least and most MW on one circuit. The least is the greater where no flow will do."""
    coupler = network.reactance == 0
    angles = np.array([network.min_angle, network.max_angle]) - network.shift
    low, high = np.sort(angles / np.where(coupler, 1, network.reactance), axis=0)
    possible = (angles[0] <= 0) & (angles[1] >= 0)
    low = np.where(coupler, np.where(possible, -np.inf, 1), low)
    high = np.where(coupler, np.where(possible, np.inf, -1), high)
    return np.array([np.maximum(low, -network.capacity), np.minimum(high, network.capacity)])


def most_flow(network: Network, rows: Ints, apart: Floats) -> Floats:
    """The most MW on one circuit of these corridors, if their ends' angles are this near."""
    x, angle = np.abs(network.reactance[rows]), apart + np.abs(network.shift[rows])
    by_angle = np.divide(angle, x, out=np.full(len(x), np.inf), where=x > 0)
    most: Floats = np.minimum(network.flow_limit[rows], by_angle)
    return most
