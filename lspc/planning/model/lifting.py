"""Security cuts that hold for every plan. docs/method.md has the proof.

A cut rests on the outage factors of one network, its *reference*. Any other plan is that network
with some circuits more or fewer, whose flows act on it as injections. Each is bounded, by a rating
or by a big-M, so the cut still holds once it is eased by the most that they could do.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.bridges import Bridges
from lspc.operation.injections import Needs
from lspc.operation.lines import Lines
from lspc.operation.security import Security
from lspc.operation.security_cuts import SecurityCuts
from lspc.operation.shift_factors import ShiftFactors, Undetermined
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.problem import Problem

_BROKEN = 1e-5
#: A reference has a circuit of which a mixture lacks no more than this share.
_NEARLY = 0.15


@dataclass(frozen=True)
class LiftedCuts:
    """Each cut is eased by what each of one stage's disjuncts can add, times its weight.

    That takes the place of the limits of the candidates.
    """

    cuts: SecurityCuts
    #: By cut and disjunct, at the highest ratings: that easing, and how far its rating could fall
    #: before it has a part in it. Then what it loses for each share that the rating falls further.
    slope: Floats
    slack: Floats
    per_rating: Floats

    def __len__(self) -> int:
        return len(self.slope)

    def only(self, kept: Bools) -> LiftedCuts:
        return LiftedCuts(self.cuts.only(kept), *(part[kept] for part in self._slopes))

    def joined(self, more: LiftedCuts) -> LiftedCuts:
        slopes = map(np.vstack, zip(self._slopes, more._slopes, strict=True))
        return LiftedCuts(SecurityCuts.joined([self.cuts, more.cuts]), *slopes)

    def slopes(self, shares: Floats | None) -> Floats:
        """By hour, cut and disjunct, with these shares of the ratings. One hour may do for all."""
        if shares is None:
            return self.slope[None]
        lost: Floats = ((1 - shares[:, None]) * self.per_rating - self.slack).clip(min=0)
        return self.slope - lost

    @property
    def _slopes(self) -> tuple[Floats, ...]:
        return self.slope, self.slack, self.per_rating


class Lifting:
    """Finds the cuts that a mixture of one stage's disjuncts breaks."""

    def __init__(self, problem: Problem, disjuncts: Disjuncts, stage: int) -> None:
        self._problem, self._disjuncts, self._stage = problem, disjuncts, stage
        self._latest: tuple[bytes, Security] | None = None
        self._left: dict[int, tuple[Ints, Floats, Floats]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": None}

    def none(self) -> LiftedCuts:
        cuts = SecurityCuts.none(self._problem.network)
        return LiftedCuts(cuts, *np.empty((3, 0, len(self._disjuncts))))

    def shares(self, rating: Floats) -> Floats | None:
        """By hour and disjunct, the share that it has of its rating. None if all have all."""
        corridors = self._problem.capacity_of(self._disjuncts, 1 + self._disjuncts.circuits)[1]
        return shares if rating.size and ((shares := rating[:, corridors]) < 1).any() else None

    def broken(
        self, chosen: Floats, needs: Needs, power: Floats, outages: Ints | None
    ) -> LiftedCuts:
        """By these dispatches, after any outage, or only after these and the likely ones."""
        problem = self._problem
        circuits, links = self._reference(chosen)
        required = problem.system.outages.of(self._stage, circuits, links)
        if outages is not None:
            required = np.intersect1d(required, np.append(outages, self._likely))
        try:
            cuts = self._security(circuits, links, required).cuts(needs, power)[0]
        except Undetermined:
            return self.none()
        lifted = self._lifted(cuts, circuits, links)
        excess = lifted.cuts.excess(problem.injections, needs, power)
        excess -= lifted.slopes(self.shares(needs.rating)) @ chosen
        return lifted.only(excess.max(axis=0) > _BROKEN)

    @cached_property
    def _likely(self) -> Ints:
        """The outages of the assets, and of the bridges that only they can make up for."""
        network = self._problem.network
        bridges = Bridges(network.size, network.tail, network.head, network.existing)
        return np.append(self._problem.assets.rows, np.flatnonzero(bridges.marked))

    def _reference(self, chosen: Floats) -> tuple[Ints, Ints]:
        """The nearest plan, with every island joined: a bridge more costs a cut nothing.

        It has no new coupler, since no big-M can stand for the lack of one.
        """
        problem, network, rows = self._problem, self._problem.network, self._problem.candidates
        mean = self._disjuncts.total(self._disjuncts.circuits * chosen)
        new = np.floor(mean + _NEARLY).astype(np.int64)
        new[: len(rows)] *= (resists := network.reactance[rows] != 0)
        ends = network.island[[network.tail[rows], network.head[rows]]].T.tolist()
        joined = DisjointSet(range(network.island.max() + 1))
        for at in np.argsort(-mean[: len(rows)], kind="stable"):
            if resists[at] and joined.merge(*ends[at]):
                new[at] = max(new[at], 1)
        return problem.in_service(new)

    def _security(self, circuits: Ints, links: Ints, outages: Ints) -> Security:
        problem, key = self._problem, np.concatenate([circuits, links, outages]).tobytes()
        if not self._latest or self._latest[0] != key:
            factors = ShiftFactors(Lines(problem.network, circuits))
            security = Security(problem.system, factors, problem.injections, links, outages, {})
            self._latest = key, security
        return self._latest[1]

    def _lifted(self, cuts: SecurityCuts, circuits: Ints, links: Ints) -> LiftedCuts:
        problem, asset = self._problem, self._disjuncts.corridor
        columns, rows = problem.link_columns, problem.candidates

        def by_disjunct(of_candidates: Floats) -> Floats:
            return problem.of_assets(of_candidates)[:, asset]

        times, limits = (by_disjunct(part[:, rows].toarray()) for part in (cuts.times, cuts.limits))
        across = (cuts.prices @ problem.incidence.T)[:, asset]
        of_links = cuts.prices @ problem.injections.at[:, columns.column]
        best = (of_links[:, None] * columns.range).min(axis=1)
        per_link = best @ (columns.asset[:, None] == asset)
        slope, slack, per_rating = np.empty((3, *across.shape))
        for outage in np.unique(cuts.outage).tolist():
            own, (count, ranges, capacity) = cuts.outage == outage, self._left_by(outage)
            there = problem.network.contingency(outage).left_of(np.append(circuits, links))
            there = there[problem.assets.branch][asset]
            price = times[own] * there + across[own] * (count - there)
            most = (price[:, None] * ranges).max(axis=1)
            slope[own] = most - per_link[own] * (count - there)
            per_rating[own] = np.abs(price) * np.nan_to_num(capacity, posinf=0)
            slack[own] = (per_rating[own] - most).clip(min=0)
        stays = sparse.diags_array(1.0 * (problem.network.max_new == 0))
        cuts = cuts._replace(ratings=cuts.ratings @ stays)
        return LiftedCuts(cuts, slope - limits, slack, per_rating)

    def _left_by(self, outage: int) -> tuple[Ints, Floats, Floats]:
        """For each disjunct: all its circuits that stay in service, and one's range and rating."""
        if outage not in self._left:
            after, asset = self._problem.after(outage), self._disjuncts.corridor
            old = np.append(after.network.existing, after.existing_links)[after.assets.branch]
            count = old[asset] + after.left_of(self._disjuncts).circuits
            ranges = after.ranges_of(self._disjuncts, count, after.ranges.closed())
            self._left[outage] = count, ranges, after.capacity_of(self._disjuncts, count)[0]
        return self._left[outage]
