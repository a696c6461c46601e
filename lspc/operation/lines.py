"""The circuits that are in service, and the flows that their limits allow."""

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.grid import Network
from lspc.operation.powerflow import closes_a_tie_loop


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
        #: Of each line, over all its circuits: the reactance, and the least and the most MW.
        self.reactance: Floats = network.reactance[self.rows] / circuits[self.rows]
        self.range: Floats = flow_range(network)[:, self.rows] * circuits[self.rows]

    def __len__(self) -> int:
        return len(self.rows)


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
