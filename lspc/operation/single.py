"""One hour's DC optimal power flow in angles: slow, but it takes any network and any link."""

from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.operation import equations
from lspc.operation.injections import Injections
from lspc.operation.lines import Lines
from lspc.operation.offers import NOTHING, Offers
from lspc.operation.powerflow import Dispatch
from lspc.operation.system import System
from lspc.solvers.jobs import Settings, run
from lspc.solvers.program import Program
from lspc.solvers.simplex import Simplex
from lspc.stopping import heed


class Solved(NamedTuple):
    """The injections and the lines' flows in a solver's units, and the responses in MW."""

    least: float
    power: Floats
    flows: Floats
    responses: list[Dispatch]
    #: By state, the intact one first: what a MW more injected at each bus would save there.
    savings: Floats


class _State(NamedTuple):
    lines: Lines
    offers: Offers
    dispatch: Ints
    flows: Ints
    balances: Ints

    def in_mw(self, values: Floats, mw: float) -> Dispatch:
        flows = np.zeros((1, len(self.lines.circuits)))
        flows[0, self.lines.rows] = values[self.flows]
        power = self.offers.joined(values[self.dispatch])[None]
        return self.offers.injections.dispatch(power * mw, flows * mw)


def alone(
    system: System,
    lines: Lines,
    links: Ints,
    offers: Offers,
    outages: list[int],
    accuracy: float,
) -> Solved | None:
    """The cheapest dispatch that survives these outages, if there is any."""
    while True:
        program = Program()
        intact, after = _add_state(program, system, lines, offers), []
        for outage in outages:
            circuits, left = system.outages.left_by(outage, lines.circuits, links)
            injections = Injections(system.posed, rest := Lines(system.stressed, circuits))
            free = Offers(injections, injections.like(offers.needs, left, left), 0, {})
            after.append(state := _add_state(program, system, rest, free))
            equations.constraint_response(program, offers, intact.dispatch, state.dispatch)
        found = run(program, Settings(), heed)
        if not found.solutions:
            return None
        values = found.solutions[-1]
        finer = offers.refined(values[intact.dispatch], accuracy * abs(found.bound) + NOTHING / 4)
        if not finer:
            responses = [state.in_mw(values, system.units.mw) for state in after]
            power = offers.joined(values[intact.dispatch])
            balances = np.array([state.balances for state in (intact, *after)])
            savings = -_duals(program, values)[balances]
            return Solved(found.bound, power, values[intact.flows], responses, savings)
        offers = finer


def _duals(program: Program, values: Floats) -> Floats:
    """With each link held to the way in which it runs. They are NaN if GLOP finds no optimum."""
    fixed, is_binary = program.relaxed(), program.integer
    fixed.lower[is_binary] = fixed.upper[is_binary] = values[is_binary].round()
    vertex = Simplex(fixed, scaled=True).solve()
    return vertex.duals if vertex else np.full(len(program.row_lower), np.nan)


def _add_state(program: Program, system: System, lines: Lines, offers: Offers) -> _State:
    dispatch = equations.variable_dispatch(program, offers)
    angles = equations.variable_angles(program, lines.network.components(lines.circuits > 0))
    flows = equations.variable_flows(program, lines, np.arange(len(lines)), offers.needs.rating)
    equations.constraint_voltage_law(program, lines, angles, flows)
    rows = equations.constraint_current_law(program, offers, dispatch, [(lines.incidence.T, flows)])
    interfaces = lines.network.interfaces
    equations.constraint_interfaces(program, interfaces, offers, dispatch, (lines.rows, flows))
    equations.constraint_one_way(program, offers, dispatch, system.widest)
    return _State(lines, offers, dispatch, flows, rows)
