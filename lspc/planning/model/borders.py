"""What crosses an island's border needs whole circuits, however little there is in some hour.

On its own, a relaxation buys a third of a circuit for a wind farm that mostly gives a third of its
rating, and loses only the peaks. These limits make it lose two thirds of every hour.
"""

from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats
from lspc.operation.lines import flow_range
from lspc.operation.offers import Offers
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.problem import Problem


class Limits(NamedTuple):
    """By way (in, then out), hour and island: the MW that may cross, and what adds to that."""

    constant: Floats
    per_circuit: Floats
    #: And by plant.
    per_unit: Floats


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
        #: By plant: what each disjunct adds to it, and the most that it may gain.
        self.units = disjuncts.summed(disjuncts.circuits)[problem.assets.plants]
        self._most_units = network.projects.max_new[len(network.projects.branches) :]
        self._plants = self.buses @ problem.injections.at[:, problem.plants.column]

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

    def limits(self, offers: Offers, chosen: Floats, more: float) -> Limits:
        """Of the planes that lie above what whole circuits can carry, the lowest at ``chosen``.

        One kind counts on every unit that a plant may have, and the other only on those that are
        built, but lets their power cross for nothing. Each island is taken to have so many MW
        ``more`` to send or to take.
        """
        (least, most), needs = offers.at_buses, offers.needs
        wanted = np.array([-least, most]) @ self.buses.T
        per_unit = np.zeros((*wanted.shape, len(self._most_units)))
        found = Limits(*self._lines(wanted.clip(min=0) + more, chosen), per_unit)
        if not self._plants.any():
            return found
        per_unit = np.array([-needs.unit_lower, needs.unit_upper]).clip(min=0)[:, :, None]
        per_unit = per_unit * self._plants
        wanted = (wanted - per_unit @ self._most_units).clip(min=0) + more
        other = Limits(*self._lines(wanted, chosen), per_unit)
        is_lower = self.mw(other, chosen) < self.mw(found, chosen)
        constant, per_circuit = np.where(is_lower, other[:2], found[:2])
        return Limits(constant, per_circuit, per_unit * is_lower[..., None])

    def mw(self, limits: Limits, chosen: Floats) -> Floats:
        built = limits.per_circuit * (self.circuits @ chosen) + limits.per_unit @ (
            self.units @ chosen
        )
        return np.asarray(limits.constant + built)

    def _lines(self, wanted: Floats, chosen: Floats) -> tuple[Floats, Floats]:
        carried = np.minimum(wanted[..., None], self._carried)
        each = carried[..., 1:] / np.arange(1, carried.shape[-1])
        whole = np.floor(self.circuits @ chosen).astype(int).clip(max=carried.shape[-1] - 2)
        here, beyond = (carried[..., np.arange(len(self)), whole + n] for n in (0, 1))
        is_short = whole <= each.argmax(axis=-1)
        slope = np.where(is_short, each.max(axis=-1), beyond - here)
        return np.where(is_short, 0, here - slope * whole), slope
