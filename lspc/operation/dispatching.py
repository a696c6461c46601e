"""The cheapest way to run a given network in each of some hours, verified by the power flow."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.periods import Conditions
from lspc.operation.contingencies import Contingencies, Response
from lspc.operation.hourly import HourlyProgram
from lspc.operation.injections import Injections
from lspc.operation.lines import Lines
from lspc.operation.offers import NOTHING, Offers
from lspc.operation.powerflow import Dispatch, PowerFlow, verify
from lspc.operation.security import Security
from lspc.operation.security_cuts import SecurityCuts
from lspc.operation.shift_factors import ShiftFactors, Undetermined
from lspc.operation.single import alone
from lspc.operation.system import System

#: A dispatch counts as the cheapest if it is proven so to this share of what changes hands, or
#: to half the accuracy asked for, which the tangents must then do without.
_PROVEN = 1e-8
_ROUNDS_OF_CUTS = 60
#: An hour on its own takes in at most so many outages at a time.
_OUTAGES_AT_ONCE = 5


@dataclass(frozen=True)
class Dispatched:
    """A row for each hour, in the grid's own units."""

    dispatch: Dispatch
    power_flow: PowerFlow
    #: No dispatch of the hour costs less. It is infinite if there is none.
    least_cost: Floats
    #: Under a security rule. An hour that cannot be secured has its cheapest intact dispatch.
    contingencies: Contingencies | None = None
    #: The outages that make some hour dearer, or impossible.
    binding: frozenset[int] = frozenset()

    @property
    def served(self) -> Bools:
        served: Bools = (self.power_flow.faults == "") & np.isfinite(self.least_cost)
        return served & ~self.contingencies.fails.any(axis=1) if self.contingencies else served


def verified(
    system: System,
    circuits: Ints,
    links: Ints,
    conditions: Conditions,
    dispatch: Dispatch,
    least_cost: Floats,
    responses: Iterable[Response] = (),
) -> Dispatched:
    """A dispatch, once it has been through the power flow and every outage."""
    power_flow = verify(system.grid, system.given, circuits, links, conditions, dispatch)
    if not system.grid.has_outages:
        return Dispatched(dispatch, power_flow, least_cost)
    state = circuits, links, conditions, dispatch._replace(loop_flows=power_flow.flows)
    after = Contingencies(system, *state, responses, power_flow.faults == "")
    return Dispatched(dispatch, power_flow, least_cost, after)


class Dispatcher:
    """Holds what is known so far of each hour, in a solver's units.

    Curved costs are refined until each hour is priced to the share ``accuracy``. Between rounds of
    security cuts, and while a solver works, ``check`` may raise to give up.
    """

    def __init__(
        self,
        system: System,
        circuits: Ints,
        links: Ints,
        conditions: Conditions,
        accuracy: float,
        check: Callable[[], None],
    ) -> None:
        self._system, self._links, self._conditions = system, links, conditions
        self._lines, self._accuracy, self._check = Lines(system.network, circuits), accuracy, check
        self._injections = Injections(system.posed, self._lines)
        self._hours = self._injections.hours(system.scaled(conditions), links, links)
        self._power = np.zeros(self._hours.lower.shape)
        self._flows = np.zeros((len(self._power), len(circuits)))
        self._responses: list[Response] = []
        self._binding: set[int] = set()
        self._is_possible = (self._lines.range[0] <= self._lines.range[1]).all()
        #: It is −∞ where nothing is known.
        self._least = np.full(len(self._power), -np.inf if self._is_possible else np.inf)

    def run(self) -> Dispatched:
        """All hours are first solved side by side.

        One that this does not settle, such as one in which a link would burn power, gets a solver
        to itself.
        """
        with suppress(Undetermined):
            self._side_by_side()
        found = self._verified()
        unsettled = np.flatnonzero(~found.served & (self._least < np.inf))
        outages: dict[int, list[int]] = {at: [] for at in unsettled.tolist()}
        while outages:
            for at, included in outages.items():
                self._alone(at, included)
            found = self._verified()
            for at, included in list(outages.items()):
                fails = found.contingencies.fails[at] if found.contingencies else []
                new = np.setdiff1d(np.flatnonzero(fails), included)[:_OUTAGES_AT_ONCE]
                included += new.tolist()
                if not len(new) or self._least[at] == np.inf:
                    del outages[at]
        return found

    def _side_by_side(self) -> None:
        if not self._is_possible:
            return
        system, hours, injections = self._system, self._hours, self._injections
        factors, offers = ShiftFactors(self._lines), Offers(injections, hours, system.total_weight)
        cuts, security = SecurityCuts.none(system.network), None
        if system.grid.has_outages:
            outages = system.outages.of(self._lines.circuits, self._links)
            security = Security(system, factors, injections, self._links, outages)
        program = HourlyProgram(factors, offers.at, offers.cost, len(hours.fixed))
        screened, intact, rounds = np.full(hours.lower.shape, np.inf), None, 0
        while True:
            ceilings = cuts.ceilings(injections, hours)
            ends = np.array([ceilings - np.inf, ceilings])
            found = program.solve(offers.fixed, offers.lower, offers.upper, ends)
            power = offers.joined(found.values)
            tolerance = self._accuracy * np.abs(found.least + offers.constant) + NOTHING / 4
            unproven = found.values @ offers.cost - found.least
            for_tangents = tolerance - unproven.clip(0, tolerance / 2)
            if finer := offers.refined(found.values, np.where(found.solved, for_tangents, np.inf)):
                offers = finer
                program = HourlyProgram(factors, offers.at, offers.cost, len(hours.fixed))
                program.add_rows(*cuts.rows(offers, offers.at))
                continue
            intact = power if intact is None else intact
            moved = np.flatnonzero(found.solved & (np.abs(power - screened) > NOTHING).any(axis=1))
            if not security or not len(moved) or (rounds := rounds + 1) > _ROUNDS_OF_CUTS:
                break
            new, is_secure = security.cuts(hours.at(moved), power[moved])
            if not len(new.most):
                break
            self._check()
            screened[moved] = np.where(is_secure[:, None], power[moved], np.inf)
            cuts = SecurityCuts.joined([cuts, new])
            program.add_rows(*new.rows(offers, offers.at))

        turnover = np.abs(found.values) @ np.abs(offers.cost)
        proven = unproven <= np.maximum(_PROVEN * turnover + NOTHING, tolerance / 2)
        self._power = np.where(found.solved[:, None], power, intact)
        if security:
            duals = np.where(found.infeasible[:, None], found.ray.duals, found.duals)
            self._binding |= set(cuts.outage[(program.own(duals) < -1e-9).any(axis=0)].tolist())
            has_dispatch = verify(system.grid, system.given, *self._state()).faults == ""
            self._responses = list(security.responses(hours, self._power, has_dispatch))
        least = found.least + offers.constant
        self._least = np.select([found.solved & proven, found.infeasible], [least, np.inf], -np.inf)

    def _alone(self, at: int, outages: list[int]) -> None:
        offers = Offers(self._injections, self._hours.at(at), self._system.total_weight)
        network = self._system, self._lines, self._links
        found = alone(*network, offers, outages, self._accuracy, self._check)
        self._binding |= set(outages)
        self._least[at] = found.least if found else np.inf
        if found:
            self._power[at], self._flows[at, self._lines.rows] = found.power, found.flows
            self._responses = [r._replace(hours=r.hours[r.hours != at]) for r in self._responses]
            for outage, response in zip(outages, found.responses, strict=True):
                self._responses.append(Response(outage, np.array([at]), partial(_each, response)))

    def _verified(self) -> Dispatched:
        system = self._system
        least = self._least * (system.units.cost / system.total_weight)
        found = verified(system, *self._state(), least, self._responses)
        return replace(found, binding=frozenset(self._binding))

    def _state(self) -> tuple[Ints, Ints, Conditions, Dispatch]:
        mw = self._system.units.mw
        dispatch = self._injections.dispatch(self._power * mw, self._flows * mw)
        return self._lines.circuits, self._links, self._conditions, dispatch


def _each(one: Dispatch, hours: Ints) -> Dispatch:
    return one.at(0 * hours)
