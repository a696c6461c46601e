"""The cheapest way to run a given network in each of some hours, verified by the power flow."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.periods import Conditions
from lspc.operation import equations
from lspc.operation.hourly import HourlyProgram
from lspc.operation.injections import Hours, Injections
from lspc.operation.lines import Lines
from lspc.operation.offers import Offers
from lspc.operation.powerflow import Dispatch, PowerFlow, verify
from lspc.operation.shift_factors import ShiftFactors, Undetermined
from lspc.operation.system import System
from lspc.solvers.jobs import Settings, run
from lspc.solvers.program import Program

#: In a solver's units, in which a typical cost is in the thousands, this is nothing.
NOTHING = 1e-7
#: A dispatch counts as the cheapest if it is proven so to this share of what changes hands.
_PROVEN = 1e-8


@dataclass(frozen=True)
class Dispatched:
    """A row for each hour, in the grid's own units."""

    dispatch: Dispatch
    power_flow: PowerFlow
    #: No dispatch of the hour costs less. It is infinite if there is none.
    least_cost: Floats

    @property
    def served(self) -> Bools:
        served: Bools = (self.power_flow.faults == "") & np.isfinite(self.least_cost)
        return served


def dispatched(
    system: System, circuits: Ints, links: Ints, conditions: Conditions, accuracy: float
) -> Dispatched:
    """Curved costs are refined until each hour is priced to the share ``accuracy``.

    All hours are first solved side by side. One that this does not settle, such as one in which a
    link would burn power, gets a solver to itself.
    """
    lines, units = Lines(system.network, circuits), system.units
    injections = Injections(system.posed, lines)
    hours = injections.hours(system.scaled(conditions), links, links)
    power, flows = np.zeros(hours.lower.shape), np.zeros((len(hours.lower), len(circuits)))
    least = np.full(len(power), -np.inf)
    if (lines.range[0] > lines.range[1]).any():
        least[:] = np.inf
    else:
        with suppress(Undetermined):
            offers = Offers(injections, hours, system.total_weight)
            power, least = _side_by_side(ShiftFactors(lines), offers, accuracy)

    def verified() -> Dispatched:
        dispatch = injections.dispatch(power * units.mw, flows * units.mw)
        power_flow = verify(system.grid, system.given, circuits, links, conditions, dispatch)
        return Dispatched(dispatch, power_flow, least * (units.cost / system.total_weight))

    found = verified()
    unsettled = np.flatnonzero(~found.served & (least < np.inf))
    for at in unsettled.tolist():
        offers = Offers(injections, Hours(*(part[at] for part in hours)), system.total_weight)
        least[at], power[at], flows[at, lines.rows] = _alone(system, lines, offers, accuracy)
    return verified() if len(unsettled) else found


def _side_by_side(factors: ShiftFactors, offers: Offers, accuracy: float) -> tuple[Floats, Floats]:
    """Each hour's injections and least cost, which is −∞ if nothing is known."""
    while True:
        program = HourlyProgram(factors, offers.at, offers.cost, len(offers.fixed))
        found = program.solve(offers.fixed, offers.lower, offers.upper)
        tolerance = accuracy * np.abs(found.least + offers.constant) + NOTHING / 4
        if not (finer := offers.refined(found.values, np.where(found.solved, tolerance, np.inf))):
            break
        offers = finer
    turnover = np.abs(found.values) @ np.abs(offers.cost)
    proven = found.solved & (
        found.values @ offers.cost - found.least <= _PROVEN * turnover + NOTHING
    )
    least = np.select([proven, found.infeasible], [found.least + offers.constant, np.inf], -np.inf)
    return offers.joined(found.values), least


def _alone(
    system: System, lines: Lines, offers: Offers, accuracy: float
) -> tuple[float, Floats | float, Floats | float]:
    """One hour's least cost, injections and flows, from the DC optimal power flow in angles."""
    while True:
        program = Program()
        dispatch = equations.variable_dispatch(program, offers)
        angles = equations.variable_angles(program, lines.network.components(lines.circuits > 0))
        flows = equations.variable_flows(program, lines, np.arange(len(lines)))
        equations.constraint_voltage_law(program, lines, angles, flows)
        equations.constraint_current_law(program, offers, dispatch, [(lines.incidence.T, flows)])
        equations.constraint_one_way(program, offers, dispatch, system.widest)
        found = run(program, Settings(), lambda: None)
        if not found.solutions:
            return np.inf, 0.0, 0.0
        values = found.solutions[-1]
        finer = offers.refined(values[dispatch], accuracy * abs(found.bound) + NOTHING / 4)
        if not finer:
            return found.bound, offers.joined(values[dispatch]), values[flows]
        offers = finer
