"""The disjunctive MILP in terms of bus angles: the textbook's form, and the convex hull."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lspc.grid.arrays import Bools, Floats, Ints
from lspc.planning.powerflow import Decisions
from lspc.planning.problem import Problem
from lspc.planning.program import Program, Term
from lspc.planning.states import States

#: Angle variables count hundredths of a radian, which makes them about as large as flows in MW.
RADIANS = 0.01


@dataclass(frozen=True)
class Circuits:
    """The variables of the candidates."""

    states: States
    #: For each state, the binary "this many circuits or more".
    at_least: Ints
    #: For each corridor, the MW on all its new circuits.
    flow: Ints


@dataclass(frozen=True)
class AngleModel:
    """A program, and where its variables are."""

    problem: Problem
    program: Program
    circuits: Circuits
    power: Ints
    angles: Ints
    line_flow: Ints

    def line_flows(self, values: Floats) -> Floats:
        return values[self.line_flow]

    def decisions(self, values: Floats) -> Decisions:
        problem, circuits = self.problem, self.circuits
        flows = np.zeros(len(problem.network.ids))
        flows[problem.lines] = values[self.line_flow]
        flows[problem.candidates] += values[circuits.flow]
        built = circuits.states.plan(values[circuits.at_least])
        return problem.decisions(built, values[self.power], flows)


def textbook_model(problem: Problem) -> AngleModel:
    """The paper's model: each circuit has a flow, a binary and a pair of big-M rows."""
    model = _angle_model(problem, problem.states, np.ones(len(problem.lines), dtype=bool))
    program, states, network = model.program, problem.states, problem.network
    new = np.flatnonzero(states.circuits)
    corridor, built = states.corridor[new], model.circuits.at_least[new]
    rows, unit = problem.candidates[corridor], problem.unit[corridor]
    low, high, shift = states.low[new], states.high[new], network.shift[rows]

    flow = program.add_variables(len(new), low.clip(max=0), high.clip(min=0))
    program.add_rows(0, [(1, flow), (-low, built)], np.inf)
    program.add_rows(-np.inf, [(1, flow), (-high, built)], 0)
    total = states.summed(np.ones(len(states)))[:, new]
    program.add_rows(0, [(total, flow), (-1, model.circuits.flow)], 0)

    # `big_m` holds only while the corridor is empty, so a later circuit takes θ̄.
    later = problem.theta_bar[corridor] + np.abs(shift)
    big_m = np.where(states.circuits[new] == 1, problem.big_m[corridor], later) / np.abs(unit)
    mismatch = [_across(model, rows, unit), (-network.reactance[rows] / unit, flow)]
    program.add_rows(shift / unit - big_m, [*mismatch, (-big_m, built)], np.inf)
    program.add_rows(-np.inf, [*mismatch, (big_m, built)], shift / unit + big_m)
    return model


def hull_model(problem: Problem, states: States, watched: Bools) -> AngleModel:
    """The convex hull of each corridor's states. Only the ``watched`` lines have limits."""
    model = _angle_model(problem, states, watched)
    hull = add_hull(model.program, problem, model.circuits)
    target = problem.network.shift[problem.candidates] / problem.unit
    across = _across(model, problem.candidates, problem.unit)
    model.program.add_rows(target, [across, (-hull.drop, hull.share)], target)
    return model


def add_circuits(program: Program, problem: Problem, states: States) -> Circuits:
    """Add the binaries with their costs, and a variable for each corridor's new flow."""
    cost = problem.circuit_cost @ states.built
    at_least = program.add_variables(len(states), states.first, 1, cost, integer=True)
    later = np.flatnonzero(~states.first)
    program.add_rows(0, [(1, at_least[later - 1]), (-1, at_least[later])], np.inf)
    low, high = np.zeros((2, len(problem.candidates)))
    np.minimum.at(low, states.corridor, states.circuits * states.low)
    np.maximum.at(high, states.corridor, states.circuits * states.high)
    return Circuits(states, at_least, program.add_variables(len(low), low, high))


@dataclass(frozen=True)
class Hull:
    """Each state has a ``share``: one circuit's flow if the corridor is in that state, else 0."""

    share: Ints
    #: Turns the shares into each corridor's angle difference less its shift, over its ``unit``.
    drop: sparse.csr_array
    #: The rows that hold each share above its state's ``low``, and below its ``high``.
    floor: Ints
    ceiling: Ints


def add_hull(program: Program, problem: Problem, circuits: Circuits) -> Hull:
    """Add each corridor's disjunction as its convex hull, all but the tie to the network."""
    states = circuits.states
    share = program.add_variables(len(states), states.low.clip(max=0), states.high.clip(min=0))
    least, most = (sparse.diags_array(end) @ states.chosen for end in (states.low, states.high))
    floor = program.add_rows(0, [(1, share), (-least, circuits.at_least)], np.inf)
    ceiling = program.add_rows(-np.inf, [(1, share), (-most, circuits.at_least)], 0)
    program.add_rows(0, [(states.summed(states.circuits), share), (-1, circuits.flow)], 0)
    resists = problem.network.reactance[problem.candidates][states.corridor] != 0
    return Hull(share, states.summed(resists | (states.circuits == 0)), floor, ceiling)


def _angle_model(problem: Problem, states: States, watched: Bools) -> AngleModel:
    """Dispatch, the existing lines and the balance at each bus. New flows obey no law yet."""
    network, lines, injections = problem.network, problem.lines, problem.injections
    program = Program(problem.fixed_cost)
    circuits = add_circuits(program, problem, states)
    power = program.add_variables(
        len(injections.cost), injections.lower, injections.upper, injections.cost
    )
    # One reference in each component of G, and no box: either could cut off a plan.
    reach = np.full(network.size, np.inf)
    reach[np.unique(network.component, return_index=True)[1]] = 0
    angles = program.add_variables(network.size, -reach, reach)
    existing = network.existing[lines]
    low = np.where(watched, problem.low[lines], -np.inf) * existing
    high = np.where(watched, problem.high[lines], np.inf) * existing
    line_flow = program.add_variables(len(lines), low, high)
    model = AngleModel(problem, program, circuits, power, angles, line_flow)

    x = network.reactance[lines] / existing
    unit = np.where(x == 0, RADIANS, x)
    shift = network.shift[lines] / unit
    program.add_rows(shift, [_across(model, lines, unit), (-x / unit, line_flow)], shift)
    leaving = [
        (network.incidence[lines].T, line_flow),
        (network.incidence[problem.candidates].T, circuits.flow),
    ]
    program.add_rows(problem.fixed, [*leaving, (-injections.at, power)], problem.fixed)
    return model


def _across(model: AngleModel, corridors: Ints, unit: Floats) -> Term:
    """The angle differences of these corridors, each over its ``unit`` of radians."""
    ends = model.problem.network.incidence[corridors]
    return sparse.diags_array(RADIANS / unit) @ ends, model.angles
