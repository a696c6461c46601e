"""One hour's DC optimal power flow in angles: slow, but it takes any network and any link."""

from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.grid.outages import left_by
from lspc.operation import equations
from lspc.operation.injections import Injections
from lspc.operation.lines import Lines
from lspc.operation.offers import NOTHING, Offers
from lspc.operation.powerflow import Dispatch
from lspc.operation.system import System
from lspc.solvers.jobs import Settings, run
from lspc.solvers.program import Program
from lspc.stopping import heed


class Solved(NamedTuple):
    """The injections and the lines' flows in a solver's units, and the responses in MW."""

    least: float
    power: Floats
    flows: Floats
    responses: list[Dispatch]


class _State(NamedTuple):
    lines: Lines
    offers: Offers
    dispatch: Ints
    flows: Ints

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
            circuits, left = left_by(outage, lines.circuits, links)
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
            return Solved(found.bound, power, values[intact.flows], responses)
        offers = finer


def _add_state(program: Program, system: System, lines: Lines, offers: Offers) -> _State:
    dispatch = equations.variable_dispatch(program, offers)
    angles = equations.variable_angles(program, lines.network.components(lines.circuits > 0))
    flows = equations.variable_flows(program, lines, np.arange(len(lines)))
    equations.constraint_voltage_law(program, lines, angles, flows)
    equations.constraint_current_law(program, offers, dispatch, [(lines.incidence.T, flows)])
    equations.constraint_one_way(program, offers, dispatch, system.widest)
    return _State(lines, offers, dispatch, flows)
