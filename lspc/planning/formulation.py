"""The disjunctive MILP in terms of bus angles: the textbook's form, and the convex hull."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lspc.errors import InputError
from lspc.grid.arrays import Floats, Ints
from lspc.planning.corridors import Corridors, add_binaries, add_hull, add_total_flow
from lspc.planning.powerflow import Decisions
from lspc.planning.problem import Problem
from lspc.planning.program import Program, Term
from lspc.planning.states import States

#: Angle variables count hundredths of a radian, which makes them about as large as flows in MW.
RADIANS = 0.01


@dataclass(frozen=True)
class AngleModel:
    """A program, and where its variables are."""

    problem: Problem
    program: Program
    corridors: Corridors
    power: Ints
    angles: Ints
    line_flow: Ints
    #: The lines that have their limits.
    watched: Ints

    def injections(self, values: Floats) -> Floats:
        return values[self.power]

    def line_flows(self, values: Floats) -> Floats:
        return values[self.line_flow]

    def decisions(self, values: Floats) -> Decisions:
        return self.problem.decisions(
            self.corridors.plan(values),
            values[self.power],
            values[self.line_flow],
            values[self.corridors.flow],
        )


def textbook_model(problem: Problem) -> AngleModel:
    """The paper's model: each circuit has a flow, a binary and a pair of big-M rows."""
    program, states, network = Program(problem.fixed_cost), problem.states, problem.network
    at_least = add_binaries(program, problem, states)
    new = np.flatnonzero(states.circuits)
    corridor, built = states.corridor[new], at_least[new]
    low, high = states.low[new], states.high[new]
    flow = program.add_variables(len(new), low.clip(max=0), high.clip(min=0))
    program.add_rows(0, [(1, flow), (-low, built)], np.inf)
    program.add_rows(-np.inf, [(1, flow), (-high, built)], 0)
    each = sparse.eye_array(len(states), format="csr")[:, new], flow
    total = add_total_flow(program, states, each, states.circuits > 0)
    corridors = Corridors(states, (states.chosen, at_least), total)
    model = _with_network(program, problem, corridors, np.arange(len(problem.lines)))

    rows, unit = problem.candidates[corridor], problem.unit[corridor]
    shift = network.shift[rows]
    # `big_m` holds only while the corridor is empty, so a later circuit takes θ̄.
    later = problem.theta_bar[corridor] + np.abs(shift)
    big_m = np.where(states.circuits[new] == 1, problem.big_m[corridor], later) / np.abs(unit)
    mismatch = [_across(model, rows, unit), (-network.reactance[rows] / unit, flow)]
    program.add_rows(shift / unit - big_m, [*mismatch, (-big_m, built)], np.inf)
    program.add_rows(-np.inf, [*mismatch, (big_m, built)], shift / unit + big_m)
    return model


def hull_model(problem: Problem, states: States, watched: Ints) -> AngleModel:
    """The convex hull of each corridor's states. Only the ``watched`` lines have limits."""
    program = Program(problem.fixed_cost)
    corridors, rise = add_hull(program, problem, states)
    model = _with_network(program, problem, corridors, watched)
    shift = problem.network.shift[problem.candidates] / problem.unit
    program.add_rows(shift, [_across(model, problem.candidates, problem.unit), rise], shift)
    return model


def add_paths(model: AngleModel) -> None:
    """Add the paper's path inequalities: a path that is built holds its ends' angles together."""
    problem, network, states = model.problem, model.problem.network, model.corridors.states
    table = problem.bounds.path_inequalities()
    position = {name: at for at, name in enumerate(network.ids[problem.candidates])}
    needs = sparse.lil_array((len(table), len(position)))
    for row, names in enumerate(table["candidates"]):
        needs[row, [position[name] for name in names]] = 1
    weight = table["path_weight"].to_numpy() / RADIANS
    slack = table["theta_bar"].to_numpy() / RADIANS - weight
    chosen, binaries = model.corridors.chosen
    unbuilt = sparse.diags_array(slack) @ needs @ states.summed(states.circuits == 0) @ chosen
    a, b = (model.angles[network.positions(table[end])] for end in ("from_bus", "to_bus"))
    for sign in (1, -1):
        model.program.add_rows(-np.inf, [(sign, a), (-sign, b), (-unbuilt, binaries)], weight)


def add_directions(program: Program, problem: Problem, power: Ints) -> None:
    """A lossy link runs one way at a time. Both ways at once, it could burn power."""
    forwards, backwards = problem.directions()
    most, least = forwards @ problem.injections.upper, backwards @ problem.injections.lower
    links = np.flatnonzero(np.maximum(most, -least) <= problem.widest)  # The rest are verified.
    ahead = program.add_variables(len(links), 0, 1, integer=True)
    program.add_rows(-np.inf, [(forwards[links], power), (-most[links], ahead)], 0)
    program.add_rows(least[links], [(backwards[links], power), (least[links], ahead)], np.inf)


def add_box(model: AngleModel) -> None:
    """Give every variable finite bounds, as CP-SAT needs. No angle has to pass γ."""
    problem, program, network = model.problem, model.program, model.problem.network
    lines, x = problem.lines, np.abs(network.reactance[problem.lines])
    apart = (network.weight + np.abs(network.shift))[lines]
    by_angle = np.divide(apart, x, out=np.full(len(x), np.inf), where=x > 0)
    most_flow = np.minimum(by_angle, network.flow_limit[lines]) * network.existing[lines]
    most_angle = problem.bounds.gamma / RADIANS
    if np.isinf(most_angle) or np.isinf(most_flow).any() or problem.vast.any():
        raise InputError(
            "cp-sat needs a limit on every line: rate them, give --max-angle-deg, or use highs"
        )
    for variables, most in ((model.angles, most_angle), (model.line_flow, most_flow)):
        program.lower[variables] = np.maximum(program.lower[variables], -most)
        program.upper[variables] = np.minimum(program.upper[variables], most)


def _with_network(
    program: Program, problem: Problem, corridors: Corridors, watched: Ints
) -> AngleModel:
    """Add dispatch, the existing lines and the balance at each bus."""
    network, lines, injections = problem.network, problem.lines, problem.injections
    power = program.add_variables(
        len(injections.cost), injections.lower, injections.upper, injections.cost
    )
    add_directions(program, problem, power)
    # One reference in each component of G, and no box: either could cut off a plan.
    reach = np.full(network.size, np.inf)
    reach[np.unique(network.component, return_index=True)[1]] = 0
    angles = program.add_variables(network.size, -reach, reach)
    low, high = np.outer([-np.inf, np.inf], np.ones(len(lines)))
    low[watched], high[watched] = problem.line_range[:, watched]
    line_flow = program.add_variables(len(lines), low, high)
    model = AngleModel(problem, program, corridors, power, angles, line_flow, watched)

    x = network.reactance[lines] / network.existing[lines]
    unit = np.where(x == 0, RADIANS, x)
    shift = network.shift[lines] / unit
    program.add_rows(shift, [_across(model, lines, unit), (-x / unit, line_flow)], shift)
    leaving = [
        (network.incidence[lines].T, line_flow),
        (network.incidence[problem.candidates].T, corridors.flow),
    ]
    program.add_rows(problem.fixed, [*leaving, (-injections.at, power)], problem.fixed)
    return model


def _across(model: AngleModel, corridors: Ints, unit: Floats) -> Term:
    """The angle differences of these corridors, each over its ``unit`` of radians."""
    ends = model.problem.network.incidence[corridors]
    return sparse.diags_array(RADIANS / unit) @ ends, model.angles
