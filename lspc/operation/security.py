"""What the outages of a given network ask of a dispatch.

Links, and under the corrective rule generators, *respond* to an outage. Where no response keeps
all limits, a *security cut* says why: an inequality that every secure dispatch keeps to.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints
from lspc.operation.contingencies import Response
from lspc.operation.injections import Injections, Needs
from lspc.operation.lines import Lines
from lspc.operation.outage_factors import AfterOutage, OutageFactors, Overloads
from lspc.operation.powerflow import Dispatch, tolerance_mw
from lspc.operation.responses import Aftermath, Proofs, least_response
from lspc.operation.security_cuts import SecurityCuts
from lspc.operation.shift_factors import ShiftFactors
from lspc.operation.system import System
from lspc.solvers.batch import least_of
from lspc.stopping import heed

#: The most cuts that one round takes from overloads.
_MOST_CUTS = 150
#: A round ends once so many outages have no response, if that leaves no hour secure.
_ENOUGH_FAILURES = 8
_RESPONSES_KEPT = 30
#: In a solver's units, the most by which a limit counts as kept. It is well above rounding.
_MARGIN = 1e-5


class _Answer(NamedTuple):
    after: Aftermath
    #: The hours in doubt that have a response. Outages share these, so they have all hours' rows.
    answered: Ints
    response: Floats
    #: The hours that have none, and why.
    failing: Ints
    proofs: list[Proofs]


class Security:
    """Raises `Undetermined`, now or later, if some outage leaves flows that are not determined."""

    def __init__(
        self,
        system: System,
        factors: ShiftFactors,
        injections: Injections,
        links: Ints,
        outages: Ints,
        kept: dict[bytes, Any],
    ) -> None:
        """``kept`` is for the outage factors. Others of this network may share it."""
        self._system, self._injections, self._links = system, injections, links
        lines = self._lines = Lines(system.stressed, factors.lines.circuits)
        self._factors = OutageFactors(factors, lines, kept)
        self._kept: dict[int, Aftermath] = {}
        #: The most by which a limit may be passed, if the check is still to accept it.
        self._widest = tolerance_mw(system.given) / system.units.mw / 2
        self._margin = min(_MARGIN, self._widest / 2)
        self._can_respond = injections.at.shape[1] > len(injections.held)
        # With loops of couplers, the loss of a coupler changes which of them obey the voltage law.
        is_plain = np.isin(lines.rows, outages) & ((lines.reactance != 0) | (not len(lines.loops)))
        #: The lines whose outages are screened by factors, and all the outages.
        self._screened, self._outages = np.flatnonzero(is_plain), outages
        self._branches = len(lines.circuits) + len(links)

    @property
    def needs_responses(self) -> bool:
        """Whether the check needs to be told of any, for the outages that have been screened."""
        by_factors = len(self._screened) - int(self._factors.is_degenerate.sum())
        return self._can_respond or by_factors < int(np.sum(self._outages < self._branches))

    def cuts(self, needs: Needs, power: Floats) -> tuple[SecurityCuts, Bools]:
        """Some that these dispatches break, if any is not secure. It marks those that are."""
        overloads = self._overloads(needs, flows := self._flows(needs, power))
        cuts = self._of_overloads(overloads)
        broken = cuts.excess(self._injections, needs, power) > self._margin
        found, is_secure = [cuts.only(broken.sum(axis=0) > 0)], broken.sum(axis=1) == 0
        if not self._can_respond:
            is_secure &= (np.abs(overloads.excess) <= self._margin).all(axis=1)
        # An hour that has a cut already will change, so it needs no closer look yet.
        for answer in self._answers(needs, power, flows, overloads, is_secure.copy()):
            if len(answer.failing):
                is_secure[answer.failing] = False
                parts = [self._cuts(answer.after, proofs) for proofs in answer.proofs]
                found.append(SecurityCuts.joined(parts))
            if len(found) > _ENOUGH_FAILURES and not is_secure.any():
                break
        return SecurityCuts.joined(found), is_secure

    def responses(self, needs: Needs, power: Floats, among: Bools) -> Iterator[Response]:
        """For each outage that needs one and has one, in the grid's own units."""
        flows = self._flows(needs, np.where(among[:, None], power, power[among.argmax()]))
        answers = self._answers(needs, power, flows, self._overloads(needs, flows), among)
        for after, answered, response, *_ in answers:
            if len(answered):
                settings = partial(_in_mw, self._system, after.injections, response)
                yield Response(after.outage, answered, settings)

    def _answers(
        self, needs: Needs, power: Floats, flows: Floats, overloads: Overloads, among: Bools
    ) -> Iterator[_Answer]:
        """To each outage in doubt: the `least_response`, or another that will do.

        Many outages overload the same line, and the response to the worst often answers them all.
        Each response starts from the last, so it keeps the room that the others have made.
        """
        recent = deque[tuple[Floats, Floats]](maxlen=_RESPONSES_KEPT)
        for outage, which in self._in_doubt(needs, flows, overloads, among):
            heed()
            after, latest = self._after(outage), recent[0][0] if recent else power
            if alike := self._alike(after):
                # A response may itself have used up the margin.
                survives = partial(
                    alike.keeps_limits, rating=needs.rating[which], margin=2 * self._margin
                )
                known = next((old for old, own in recent if survives(own[which]).all()), None)
                if known is not None:
                    yield _Answer(after, which, known, which[:0], [])
                    continue
            response, fails, proofs = least_response(
                after, needs.at(which), power[which], latest[which], (self._margin, self._widest)
            )
            whole = latest.copy() if alike else np.zeros((len(power), response.shape[1]))
            whole[which[~fails]] = response[~fails]
            if alike:
                recent.appendleft((whole, self._flows(needs, whole)))
            yield _Answer(after, which[~fails], whole, which[fails], proofs)

    def _flows(self, needs: Needs, power: Floats) -> Floats:
        return self._factors.intact.flows(needs.fixed + power @ self._injections.at.T)

    def _alike(self, after: Aftermath) -> AfterOutage | None:
        """Its factors, if whatever may be set in the intact network may be set in it too."""
        has_links = np.array_equal(after.links, self._links)
        return after.factors if isinstance(after.factors, AfterOutage) and has_links else None

    def _overloads(self, needs: Needs, flows: Floats) -> Overloads:
        return self._factors.overloads(flows, self._screened, self._margin, needs.rating)

    def _in_doubt(
        self, needs: Needs, flows: Floats, overloads: Overloads, among: Bools
    ) -> Iterator[tuple[int, Ints]]:
        """Each outage that may need a response, and the hours in which it may."""
        rows, screened = self._lines.rows, self._screened
        if not among.any():
            return
        by_factors = rows[screened[~self._factors.is_degenerate[screened]]]
        for outage in np.setdiff1d(self._outages, by_factors).tolist():
            alike = self._alike(self._after(outage))
            is_sure = alike.keeps_limits(flows, needs.rating, self._margin) if alike else ~among
            if len(which := np.flatnonzero(among & ~is_sure)):
                yield outage, which
        worst_first = overloads.failed[np.argsort(-np.abs(overloads.excess).max(axis=0))]
        for failed in dict.fromkeys(worst_first.tolist()) if self._can_respond else ():
            passes = np.abs(overloads.excess[:, overloads.failed == failed]) > self._margin
            if len(which := np.flatnonzero(passes.any(axis=1) & among)):
                yield int(rows[failed]), which

    def _of_overloads(self, overloads: Overloads) -> SecurityCuts:
        """Each hour's worst overloads, as limits: one for a line, or for the loss of a bridge."""
        failed, line, excess = overloads
        size, chosen = np.abs(excess), dict[int, None]()
        if size.size:
            by_size = np.argsort(-size.max(axis=0), kind="stable")
            worst = by_size[np.sort(np.unique(line[by_size], return_index=True)[1])]
            chosen = dict.fromkeys([*worst.tolist(), *np.unique(size.argmax(axis=1)).tolist()])
        pairs = np.array(list(chosen)[:_MOST_CUTS], dtype=np.int64)
        failed, line, factors = failed[pairs], line[pairs], self._factors
        side = np.sign(excess[size[:, pairs].argmax(axis=0), pairs])
        (own, own_driven), (lost, lost_driven) = map(factors.intact.of_lines, (line, failed))
        moved = factors.of(failed)[np.arange(len(pairs)), line]
        after = own + moved[:, None] * lost, own_driven + moved * lost_driven
        proofs = Proofs(line, np.diag(side), np.zeros(1))
        ranges, outages = factors.limits(failed, line), self._lines.rows[failed]
        return self._summed(
            outages, proofs, after, ranges, self._lines, self._injections, self._links
        )

    def _cuts(self, after: Aftermath, proofs: Proofs) -> SecurityCuts:
        lines, outages = after.factors.lines, np.full(len(proofs.times), after.outage)
        flows = after.factors.of_lines(proofs.lines)
        ranges = np.vstack([lines.range[:, proofs.lines], lines.capacity[proofs.lines]])
        return self._summed(outages, proofs, flows, ranges, lines, after.injections, after.links)

    @staticmethod
    def _summed(
        outages: Ints,
        proofs: Proofs,
        flows: tuple[Floats, Floats],
        ranges: Floats,
        lines: Lines,
        injections: Injections,
        links: Ints,
    ) -> SecurityCuts:
        """A cut for each proof, from its lines' ``flows`` and `OutageFactors.limits`."""
        (rows, times, balance), (weights, driven), (low, high, capacity) = proofs, flows, ranges
        prices = sparse.csr_array(times) @ weights + balance
        limits = times * np.select([times > 0, times < 0], [high, low])
        lower, upper = injections.free_ranges(links, links)
        most = limits.sum(axis=1) - times @ driven - least_of(prices @ injections.at, lower, upper)
        places, shape = (np.arange(len(rows)), lines.rows[rows]), (len(rows), len(lines.circuits))
        to_corridors = sparse.csr_array((np.ones(len(rows)), places), shape)
        ratings = np.abs(times) * np.nan_to_num(capacity, posinf=0)
        by_corridor = (sparse.csr_array(part) @ to_corridors for part in (times, limits, ratings))
        return SecurityCuts(outages, prices, most, *by_corridor)

    def _after(self, outage: int) -> Aftermath:
        """Those of the screened lines are too many to keep, and are soon made again."""
        if known := self._kept.get(outage):
            return known
        lines, factors = self._lines, self._factors
        circuits, links = self._system.outages.left_by(outage, lines.circuits, self._links)
        lost = lines.circuits - circuits
        failed = np.flatnonzero(lost[lines.rows])
        moved, count = None, lost[lines.rows[failed]]
        if not len(lines.loops) or lines.network.reactance[lost > 0].all():
            moved = factors.together(failed, count)
        if moved is None:
            own = ShiftFactors(Lines(lines.network, circuits))
            after = Aftermath(outage, own, Injections(self._system.posed, own.lines), links)
        else:
            by_factors = AfterOutage(factors, failed, count, moved)
            after = Aftermath(outage, by_factors, self._injections, links)
        if moved is None or outage >= len(circuits):
            self._kept[outage] = after
        return after


def _in_mw(system: System, injections: Injections, response: Floats, hours: Ints) -> Dispatch:
    no_flows = np.zeros((len(hours), len(system.network.ids)))
    return injections.dispatch(response[hours] * system.units.mw, no_flows)
