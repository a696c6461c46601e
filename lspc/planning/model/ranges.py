"""The flow that a candidate's circuit can carry, and the one that its big-M stands for."""

import numpy as np

from lspc.arrays import Floats
from lspc.errors import InputError
from lspc.grid import Network
from lspc.operation.lines import flow_range, most_flow


class Ranges:
    """Each is two rows, of the least and the most MW. ``unit`` has the radians of a MW."""

    def __init__(self, network: Network, bounds: Floats, unit: Floats, widest: float) -> None:
        self._network, rows, (theta_bar, big_m) = network, network.candidates, bounds
        low, high = flow_range(network)
        #: The most MW on one circuit of each corridor, either way.
        self.limit: Floats = np.minimum(network.flow_limit, np.maximum(-low, high))
        #: The corridors whose limits are too large to compute with, though none smaller is proven.
        self.vast = network.in_g & np.isfinite(network.flow_limit) & (self.limit > widest)
        most = most_flow(network, rows, theta_bar)
        if (unlimited := np.isinf(most)).any():
            raise InputError(
                f"the candidate {network.ids[rows][unlimited][0]!r} has no reactance and no "
                "rating, in a loop where flow can circulate: give it a capacity_mw"
            )
        self._built = np.array([np.maximum(low[rows], -most), np.minimum(high[rows], most)])
        self._mismatch = big_m / np.abs(unit)
        ordinary = network.weight[network.in_g & ~self.vast & np.isfinite(network.weight)].sum()
        self._wide_flow = self.vast[rows] & (np.abs(self._built) > widest)
        self._wide_mismatch = (self._mismatch > widest) & (theta_bar > ordinary) & self.vast.any()

    def closed(self) -> tuple[Floats, Floats]:
        """Of each candidate: one circuit's flow if it is built, and what that would be if not."""
        return self._built, self._empty(self._built, self._mismatch)

    def opened(self, after_outages: "Ranges | None") -> tuple[Floats, Floats]:
        """With no end to a range that a vast limit makes too wide, here or after an outage."""
        built = self._built.copy()
        built[self._wide_flow] *= np.inf
        empty = self._empty(built, np.where(self._wide_mismatch, np.inf, self._mismatch))
        if after_outages:
            too_wide = after_outages._wide_flow.any(axis=0) | after_outages._wide_mismatch
            empty[:, too_wide] = [[-np.inf], [np.inf]]
        return built, empty

    def _empty(self, built: Floats, mismatch: Floats) -> Floats:
        network, rows = self._network, self._network.candidates
        # An existing circuit holds the corridor's angles as a new one would.
        held = np.where(network.reactance[rows] != 0, built, 0)
        return np.where(network.existing[rows] > 0, held, [-mismatch, mismatch])
