"""Inequalities that every secure dispatch keeps to, and their place in a linear program."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints
from lspc.grid import Network
from lspc.operation.injections import Injections, Needs
from lspc.operation.offers import Offers


class SecurityCuts(NamedTuple):
    """After each ``outage``, ``prices @`` what the buses inject is at ``most`` so much.

    What links and loops inject is left out, as ``most`` allows for the best that they can do.
    A cut is a sum of limits of one network, and holds for that network only.
    """

    outage: Ints
    prices: Floats
    most: Floats
    #: By corridor: how many times its flow is in the sum, what its limit adds to ``most``, and what
    #: its rating alone would. All are for the highest ratings.
    times: sparse.csr_array
    limits: sparse.csr_array
    ratings: sparse.csr_array

    @classmethod
    def none(cls, network: Network) -> SecurityCuts:
        empty = sparse.csr_array((0, len(network.ids)))
        return cls(np.empty(0, np.int64), np.empty((0, network.size)), np.empty(0), *[empty] * 3)

    @classmethod
    def joined(cls, parts: Sequence[SecurityCuts]) -> SecurityCuts:
        outage, prices, most, *by_corridor = zip(*parts, strict=True)
        stacked = (sparse.vstack(part, format="csr") for part in by_corridor)
        return cls(np.concatenate(outage), np.vstack(prices), np.concatenate(most), *stacked)

    def only(self, kept: Bools) -> SecurityCuts:
        return SecurityCuts._make(part[np.flatnonzero(kept)] for part in self)

    def coefficients(self, injections: Injections) -> Floats:
        """On the dispatch before the outage. One that may fall counts only if that is no help."""
        prices, held, capped = self.prices @ injections.at, injections.held, injections.capped
        kept = np.zeros(prices.shape)
        kept[:, held], kept[:, capped] = prices[:, held], prices[:, capped].clip(max=0)
        return kept

    def ceilings(self, injections: Injections, needs: Needs) -> Floats:
        """For each hour: ``most`` at its ratings, with the best that generators can then do."""
        units = injections.redispatched
        prices = (self.prices @ injections.at[:, units]).T
        lower, upper = needs.lower[:, units], needs.upper[:, units]
        ceilings: Floats = self.most - lower @ prices.clip(min=0) - upper @ prices.clip(max=0)
        if needs.rating.shape[1] and (rated := self.ratings.tocoo()).nnz:
            cuts, corridors = rated.coords
            lost = self.limits[cuts, corridors] - rated.data * needs.rating[:, corridors]
            ceilings -= lost.clip(min=0) @ sparse.eye_array(len(self.most), format="csr")[cuts]
        return ceilings

    def excess(self, injections: Injections, needs: Needs, power: Floats) -> Floats:
        """How far each hour's dispatch is past each cut."""
        activity = needs.fixed @ self.prices.T + power @ self.coefficients(injections).T
        return activity - self.ceilings(injections, needs)

    def rows(self, offers: Offers, at: sparse.csc_array) -> tuple[Floats, Floats]:
        """For an `HourlyProgram` whose columns inject ``at`` the buses, these offers' first."""
        more = -(self.prices @ at)
        more[:, : len(offers)] += self.coefficients(offers.injections) @ offers.sums
        return self.prices, more
