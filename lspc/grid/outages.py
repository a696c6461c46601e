"""Which outages a security rule asks a grid to survive."""

import numpy as np

from lspc.arrays import Bools, Ints
from lspc.grid.backups import Backups
from lspc.grid.network import Network
from lspc.grid.tables import Tables


class Outages:
    """The loss of one circuit of each corridor, then of each link, and then the named ones."""

    def __init__(self, grid: Tables, network: Network) -> None:
        links, projects = grid.links, network.projects
        self._network, self.ids = network, network.outage_ids
        #: Of each branch.
        self.tail: Ints = np.append(network.tail, network.positions(links["from_bus"]))
        self.head: Ints = np.append(network.head, network.positions(links["to_bus"]))
        may_fail, is_backed = np.zeros((2, len(projects.serves), len(self.tail)), dtype=bool)
        for stage in range(len(may_fail)):
            backups = Backups(projects, stage, network.size, self.tail, self.head)
            may_fail[stage], is_backed[stage] = backups.most > 0, backups.are_possible()
        may_fail &= np.append(network.may_fail, links["may_fail"] > 0)
        #: By stage and branch: those that split the grid whatever is built, so that no plan helps.
        self.excused: Bools = may_fail & ~is_backed
        #: By stage and outage. A named one is never excused.
        self.required: Bools = np.pad(
            may_fail & is_backed, [(0, 0), (0, len(network.named))], constant_values=True
        )

    def __len__(self) -> int:
        return len(self.ids)

    def of(self, stage: int, circuits: Ints, links: Ints) -> Ints:
        """Those to survive with so many circuits of each corridor and link in service."""
        is_live = np.append(circuits, links) > 0
        named = [is_live[lost.branches].any() for lost in self._network.named.values()]
        return np.flatnonzero(self.required[stage] & np.append(is_live, np.array(named, bool)))

    def left_by(self, outage: int, circuits: Ints, links: Ints) -> tuple[Ints, Ints]:
        """The circuits of each corridor and link that stay in service."""
        left = self._network.contingency(outage).left_of(np.append(circuits, links))
        return left[: len(circuits)], left[len(circuits) :]
