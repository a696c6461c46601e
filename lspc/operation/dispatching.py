"""The cheapest way to run a given network in each of some hours, verified by the power flow."""

from collections import defaultdict
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.periods import Conditions, Periods
from lspc.operation.contingencies import Response
from lspc.operation.hourly import HourlyProgram, Instances
from lspc.operation.injections import Injections, Needs
from lspc.operation.lines import Lines
from lspc.operation.offers import NOTHING, Offers
from lspc.operation.powerflow import Dispatch
from lspc.operation.scheduling import scheduled
from lspc.operation.security import Security
from lspc.operation.security_cuts import SecurityCuts
from lspc.operation.shift_factors import ShiftFactors, Undetermined
from lspc.operation.single import alone
from lspc.operation.storage import Schedule, Storing
from lspc.operation.system import Built, System
from lspc.operation.verifier import Dispatched, Verifier
from lspc.solvers.batch import Optima

#: A dispatch counts as the cheapest if it is proven so to this share of what changes hands, or
#: to half the accuracy asked for, which the tangents must then do without.
_PROVEN = 1e-8
_ROUNDS_OF_CUTS = 60
#: A line that counts less than this in a cut is there by rounding.
_TRACE = 1e-7
#: An hour on its own takes in at most so many outages at a time.
_OUTAGES_AT_ONCE = 5


@dataclass(frozen=True)
class Shared:
    """What all the hours of one network have in common, and is dear to work out. It only fills."""

    factors: dict[bytes, Any] = field(default_factory=dict)
    detours: dict[int, Any] = field(default_factory=dict)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """Another machine works it out sooner than it could be sent."""
        return Shared, ()


@dataclass
class _Known:
    """So far, of some hours."""

    conditions: Conditions
    needs: Needs
    power: Floats
    flows: Floats
    #: No dispatch costs less. It is −∞ where nothing is known.
    least: Floats
    prices: Floats
    #: With storage, in a solver's units.
    storing: Storing | None = None
    schedule: Schedule | None = None
    responses: list[Response] = field(default_factory=list)
    binding: set[int] = field(default_factory=set)
    held_back: dict[tuple[int, int], Bools] = field(default_factory=dict)


class Dispatcher:
    """For one network, and one batch of hours after another, in a solver's units.

    The limits, security cuts and bases of each batch are there for the next, which most often
    needs few others. Curved costs are refined until each hour is priced to the share ``accuracy``.
    """

    def __init__(
        self, system: System, built: Built, stage: int, accuracy: float, shared: Shared
    ) -> None:
        circuits, links = system.in_service(built, stage)
        self._system, self._links, self._accuracy = system, links, accuracy
        self._lines = Lines(system.network, circuits)
        self._injections = Injections(system.posed, self._lines)
        self._verifier = Verifier(system, stage, circuits, links, shared.detours)
        self._cuts = SecurityCuts.none(system.network)
        self._factors: ShiftFactors | None = None
        self._security: Security | None = None
        self._program: HourlyProgram | None = None
        with suppress(Undetermined):
            self._factors = factors = ShiftFactors(self._lines)
            if system.grid.has_outages:
                outages = system.outages.of(stage, circuits, links)
                self._security = Security(
                    system, factors, self._injections, links, outages, shared.factors
                )

    def run(self, periods: Periods) -> Dispatched:
        """All hours are first solved side by side, and with storage a block at a time.

        One that this does not settle, such as one in which a link would burn power, gets a solver
        to itself. Storage then keeps to its schedule.
        """
        system = self._system
        scaled = system.scaled(conditions := periods.conditions())
        needs = self._injections.needs(scaled, self._links, self._links)
        hours, corridors = len(needs.fixed), len(self._lines.circuits)
        blanks = np.zeros(needs.lower.shape), np.zeros((hours, corridors)), np.full(hours, -np.inf)
        known = _Known(conditions, needs, *blanks, np.zeros(needs.fixed.shape))
        if periods.are_tied:
            count = periods.counts[periods.stage[0], periods.stores]
            known.storing = Storing(system.posed_stores, count, periods.timeline, scaled.inflow)
            known.schedule = Schedule(*np.zeros((len(Schedule._fields), *scaled.inflow.shape)))
        is_crossed = np.greater(*self._lines.within(needs.rating)).any(axis=1)
        if self._factors and not is_crossed.all():
            with suppress(Undetermined):
                self._side_by_side(self._factors, known)
        known.least = np.where(is_crossed, np.inf, known.least)
        found = self._verified(known)
        unsettled = np.flatnonzero(~found.served & (known.least < np.inf))
        outages: dict[int, list[int]] = {at: [] for at in unsettled.tolist()}
        while outages:
            for at, included in outages.items():
                self._alone(known, at, included)
            found = self._verified(known)
            for at, included in list(outages.items()):
                fails = found.contingencies.fails[at] if found.contingencies else []
                new = np.setdiff1d(np.flatnonzero(fails), included)[:_OUTAGES_AT_ONCE]
                included += new.tolist()
                if not len(new) or known.least[at] == np.inf:
                    del outages[at]
        self._verifier.keep(found)
        if not known.storing or not known.schedule:
            return found
        schedule = Schedule(*(mw * system.units.mw for mw in known.schedule))
        given = known.storing._replace(stores=system.stores, inflow=conditions.inflow)
        least = found.least_cost + schedule.discharge @ system.stores.cost
        least[given.timeline.anywhere(np.isposinf(least))] = np.inf
        return self._verifier.scheduled(replace(found, least_cost=least), given, schedule)

    def _side_by_side(self, factors: ShiftFactors, known: _Known) -> None:
        needs, injections, security = known.needs, self._injections, self._security
        offers = Offers(injections, needs, self._system.total_weight)
        program = self._program_for(factors, offers)
        screened, rounds = np.full(needs.lower.shape, np.inf), 0
        while True:
            found = self._solved(program, offers, self._cuts.ceilings(injections, needs), known)
            power = offers.joined(found.values)
            tolerance = self._accuracy * np.abs(found.least + offers.constant) + NOTHING / 4
            unproven = (spent := found.values * offers.cost).sum(axis=1) - found.least
            for_tangents = tolerance - unproven.clip(0, tolerance / 2)
            if finer := offers.refined(found.values, np.where(found.solved, for_tangents, np.inf)):
                program = self._program_for(factors, offers := finer)
                continue
            moved = np.flatnonzero(found.solved & (np.abs(power - screened) > NOTHING).any(axis=1))
            if not security or not len(moved) or (rounds := rounds + 1) > _ROUNDS_OF_CUTS:
                break
            new, is_secure = security.cuts(needs.at(moved), power[moved])
            if not len(new.most):
                break
            screened[moved] = np.where(is_secure[:, None], power[moved], np.inf)
            self._cuts = SecurityCuts.joined([self._cuts, new])
            program.add_rows(*new.rows(offers, offers.at))

        turnover = np.abs(spent).sum(axis=1)
        proven = unproven <= np.maximum(_PROVEN * turnover + NOTHING, tolerance / 2)
        proven |= known.storing is not None  # An hour alone would prove no more.
        known.power, known.prices = power, self._prices(program, found, needs)
        if security:
            duals = np.where(found.infeasible[:, None], found.ray.duals, found.duals)
            self._note_binding(known, program.own(duals) < -1e-9)
            if not found.solved.all():
                no_cuts = np.full((len(power), len(self._cuts.most)), np.inf)
                intact = offers.joined(self._solved(program, offers, no_cuts, copy(known)).values)
                known.power = np.where(found.solved[:, None], power, intact)
            if security.needs_responses:
                faults = self._verifier.power_flow(known.conditions, self._dispatch(known)).faults
                known.responses = list(security.responses(needs, known.power, faults == ""))
        least = found.least + offers.constant
        known.least = np.select([found.solved & proven, found.infeasible], [least, np.inf], -np.inf)

    def _prices(self, program: HourlyProgram, found: Optima, needs: Needs) -> Floats:
        """Load that is shed beforehand may be served again after an outage, if the rule lets it."""
        duals = found.duals / self._system.total_weight
        of_power = of_shedding = duals @ program.weights
        if self._system.grid.security == "corrective":
            of_shedding = of_power - program.own(duals) @ self._cuts.prices.clip(min=0)
        return self._injections.prices(of_power, of_shedding, needs)

    def _note_binding(self, known: _Known, binds: Bools) -> None:
        """From a mark for each hour and cut."""
        cuts = np.flatnonzero(binds.any(axis=0))
        outages, times = self._cuts.outage[cuts].tolist(), self._cuts.times[cuts]
        known.binding |= set(outages)
        known.held_back = defaultdict(lambda: np.zeros(len(binds), dtype=bool))
        for at, corridor in np.transpose((abs(times) > _TRACE).nonzero()).tolist():
            known.held_back[corridor, outages[at]] |= binds[:, cuts[at]]

    def _program_for(self, factors: ShiftFactors, offers: Offers) -> HourlyProgram:
        """That of the earlier hours, unless these have tangents, and so columns, of their own."""
        if self._program and not offers.tangents:
            self._cuts = self._cuts.only(
                self._program.drop_idle(np.full(len(self._cuts.most), True))
            )
        else:
            crossing = self._injections.crossing @ offers.sums
            self._program = HourlyProgram(factors, offers.at, offers.cost, crossing)
            self._program.add_rows(*self._cuts.rows(offers, offers.at))
        return self._program

    @staticmethod
    def _solved(program: HourlyProgram, offers: Offers, ceilings: Floats, known: _Known) -> Optima:
        ends = np.array([np.full(ceilings.shape, -np.inf), ceilings])
        columns = offers.lower, offers.upper, offers.cost
        hours = Instances(offers.fixed, *columns, offers.needs.rating, ends)
        if not known.storing:
            return program.solve(hours)
        found, known.schedule = scheduled(program, hours, known.storing, offers.weight)
        return found

    def _alone(self, known: _Known, at: int, outages: list[int]) -> None:
        needs, stores = known.needs.at(at), self._system.stores.column
        if known.schedule:
            needs = needs._replace(lower=needs.lower.copy(), upper=needs.upper.copy())
            needs.lower[stores] = needs.upper[stores] = known.schedule.output[at]
        offers = Offers(self._injections, needs, self._system.total_weight)
        found = alone(self._system, self._lines, self._links, offers, outages, self._accuracy)
        known.binding |= set(outages)
        if not known.schedule:  # One schedule proves nothing of the others.
            known.least[at] = found.least if found else np.inf
        if found:
            known.power[at], known.flows[at, self._lines.rows] = found.power, found.flows
            intact, *after = savings = found.savings / self._system.total_weight
            if self._system.grid.security == "corrective":
                after = [own.clip(min=0) for own in after]
            known.prices[at] = self._injections.prices(
                savings.sum(axis=0), sum(after, intact), offers.needs
            )
            known.responses = [r._replace(hours=r.hours[r.hours != at]) for r in known.responses]
            for outage, response in zip(outages, found.responses, strict=True):
                known.responses.append(Response(outage, np.array([at]), partial(_each, response)))

    def _verified(self, known: _Known) -> Dispatched:
        units = self._system.units
        least = known.least * (units.cost / self._system.total_weight)
        found = self._verifier.verified(
            known.conditions, self._dispatch(known), least, known.responses
        )
        return replace(
            found,
            binding=frozenset(known.binding),
            prices=known.prices * (units.cost / units.mw),
            held_back=dict(known.held_back),
        )

    def _dispatch(self, known: _Known) -> Dispatch:
        mw = self._system.units.mw
        return self._injections.dispatch(known.power * mw, known.flows * mw)


def _each(one: Dispatch, hours: Ints) -> Dispatch:
    return one.at(0 * hours)
