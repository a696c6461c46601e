"""Which outages a security rule asks a grid to survive."""

import numpy as np

from lspc.arrays import Bools, Ints
from lspc.grid.bridges import Bridges
from lspc.grid.network import Network
from lspc.grid.tables import Tables


class Outages:
    """An outage is the loss of one circuit. They are numbered by corridor, and then by link."""

    def __init__(self, grid: Tables, network: Network) -> None:
        links = grid.links
        self.ids = np.append(network.ids, links["id"].to_numpy(dtype=object))
        self.tail: Ints = np.append(network.tail, network.positions(links["from_bus"]))
        self.head: Ints = np.append(network.head, network.positions(links["to_bus"]))
        most = np.append(network.existing + network.max_new, links["existing"] + links["max_new"])
        may_fail = np.append(network.may_fail, links["may_fail"] > 0) & (most > 0)
        splits = Bridges(network.size, self.tail, self.head, most).marked
        #: Those that split the grid even with everything built, so that no plan can help.
        self.excused: Bools = may_fail & splits
        self.required: Bools = may_fail & ~splits

    def __len__(self) -> int:
        return len(self.ids)

    def of(self, circuits: Ints, links: Ints) -> Ints:
        """Those to survive with so many circuits of each corridor and link in service."""
        return np.flatnonzero(self.required & (np.append(circuits, links) > 0))


def left_by(outage: int, circuits: Ints, links: Ints) -> tuple[Ints, Ints]:
    """The circuits of each corridor and link that stay in service."""
    left = np.append(circuits, links)
    left[outage] = max(left[outage] - 1, 0)
    return left[: len(circuits)], left[len(circuits) :]
