"""Which outages a security rule asks a grid to survive."""

import numpy as np

from lspc.arrays import Bools, Ints
from lspc.grid.backups import Backups
from lspc.grid.network import Network
from lspc.grid.tables import Tables


class Outages:
    """An outage is the loss of one circuit. They are numbered by corridor, and then by link."""

    def __init__(self, grid: Tables, network: Network) -> None:
        links, projects = grid.links, network.projects
        own = links["id"].mask(links["id"].isin(network.ids), "link " + links["id"])
        #: A link that has the id of a corridor is called ``link ID``.
        self.ids = np.append(network.ids, own.to_numpy(dtype=object))
        self.tail: Ints = np.append(network.tail, network.positions(links["from_bus"]))
        self.head: Ints = np.append(network.head, network.positions(links["to_bus"]))
        may_fail, is_backed = np.zeros((2, *projects.serves.shape), dtype=bool)
        for stage in range(len(may_fail)):
            backups = Backups(projects, stage, network.size, self.tail, self.head)
            may_fail[stage], is_backed[stage] = backups.most > 0, backups.are_possible()
        may_fail &= np.append(network.may_fail, links["may_fail"] > 0)
        #: By stage: those that split the grid whatever is built by then, so that no plan can help.
        self.excused: Bools = may_fail & ~is_backed
        self.required: Bools = may_fail & is_backed

    def __len__(self) -> int:
        return len(self.ids)

    def of(self, stage: int, circuits: Ints, links: Ints) -> Ints:
        """Those to survive with so many circuits of each corridor and link in service."""
        return np.flatnonzero(self.required[stage] & (np.append(circuits, links) > 0))


def left_by(outage: int, circuits: Ints, links: Ints) -> tuple[Ints, Ints]:
    """The circuits of each corridor and link that stay in service."""
    left = np.append(circuits, links)
    left[outage] = max(left[outage] - 1, 0)
    return left[: len(circuits)], left[len(circuits) :]
