"""What crosses an island's border needs whole circuits, however little there is in some hour.

On its own, a relaxation buys a third of a circuit for a wind farm that mostly gives a third of its
rating, and loses only the peaks. These limits make it lose two thirds of every hour.
"""

import numpy as np

from lspc.arrays import Floats
from lspc.operation.lines import flow_range
from lspc.operation.offers import Offers
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.problem import Problem


class Borders:
    """Of each island but the largest, for one stage's disjuncts."""

    def __init__(self, problem: Problem, disjuncts: Disjuncts, stage: int) -> None:
        network, system = problem.network, problem.system
        sizes = np.bincount(network.island)
        self.buses = network.island == np.delete(np.arange(len(sizes)), sizes.argmax())[:, None]
        #: By island and disjunct: the circuits on the border, and negative if they point inwards.
        self.outwards = (self.buses @ problem.incidence.T)[:, disjuncts.corridor]
        self.outwards = self.outwards * disjuncts.circuits
        self.circuits: Floats = np.abs(self.outwards)

        def largest(of_disjuncts: Floats) -> Floats:
            found: Floats = np.where(self.circuits, of_disjuncts, 0).max(axis=1, initial=0)
            return found[:, None]

        count = np.arange(2 + (self.circuits @ disjuncts.mixture(disjuncts.most)).max(initial=0))
        #: By island, the most MW that 0, 1, 2… circuits can carry.
        self._carried = count * largest(np.maximum(-disjuncts.low, disjuncts.high))
        if problem.grid.security == "preventive":
            # Unless a link can stand in, all but one of them must carry as much.
            rows = problem.assets.branch[disjuncts.corridor]
            stressed = np.append(np.abs(flow_range(system.stressed)).max(axis=0), 0)
            rating = stressed[rows.clip(max=len(stressed) - 1)]
            rating = largest(np.where(system.outages.required[stage, rows], rating, np.inf))
            links = abs(problem.injections.at[:, problem.injections.link_columns]).sum(axis=1)
            sure = np.isfinite(rating[:, 0]) & (self.buses @ links == 0)
            self._carried[sure] = self._carried[sure].clip(
                max=rating[sure] * (count - 1).clip(min=0)
            )

    def __len__(self) -> int:
        return len(self.buses)

    def limits(self, offers: Offers, chosen: Floats, more: float) -> tuple[Floats, Floats]:
        """The MW that may cross with no circuit, and those that each circuit adds.

        Both are by way (in, then out), hour and island. Of the lines that lie above what whole
        circuits can carry, this is the lowest at the mixture ``chosen``. Each island is taken
        to have so many MW ``more`` to send or to take.
        """
        least, most = offers.at_buses
        wanted = (np.array([-least, most]) @ self.buses.T).clip(min=0) + more
        carried = np.minimum(wanted[..., None], self._carried)
        each = carried[..., 1:] / np.arange(1, carried.shape[-1])
        whole = np.floor(self.circuits @ chosen).astype(int).clip(max=carried.shape[-1] - 2)
        here, beyond = (carried[..., np.arange(len(self)), whole + n] for n in (0, 1))
        is_short = whole <= each.argmax(axis=-1)
        slope = np.where(is_short, each.max(axis=-1), beyond - here)
        return np.where(is_short, 0, here - slope * whole), slope
