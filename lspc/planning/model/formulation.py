"""The expansion MILP in terms of bus angles."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.errors import InputError
from lspc.operation.equations import (
    RADIANS,
    constraint_current_law,
    constraint_one_way,
    constraint_voltage_law,
    variable_angles,
    variable_dispatch,
    variable_flows,
)
from lspc.operation.lines import most_flow
from lspc.operation.offers import Offers
from lspc.operation.powerflow import Decisions
from lspc.planning.model.disjunctions import Build, big_m, convex_hull, variable_build
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.problem import Problem
from lspc.solvers.program import Program

#: Ties the candidates' flows to what is built and to the angles, and gives those flows.
Disjunction = Callable[[Program, Problem, Build, Ints], Ints]


def expansion_model(
    problem: Problem,
    offers: Offers,
    disjuncts: Disjuncts,
    watched: Ints,
    disjunction: Disjunction = convex_hull,
) -> "AngleModel":
    """Minimise the cost of what is built and of the dispatch, under both of Kirchhoff's laws."""
    program, lines = Program(), problem.lines

    build = variable_build(program, problem, disjuncts)
    dispatch = variable_dispatch(program, offers)
    angles = variable_angles(program, problem.network.component)
    flows = variable_flows(program, lines, watched)

    new_flows = disjunction(program, problem, build, angles)
    constraint_voltage_law(program, lines, angles, flows)
    leaving = [(lines.incidence.T, flows), (problem.incidence.T, new_flows)]
    constraint_current_law(program, offers, dispatch, leaving)
    constraint_one_way(program, offers, dispatch, problem.widest)

    return AngleModel(problem, offers, program, watched, build, dispatch, angles, flows, new_flows)


def textbook_model(problem: Problem, offers: Offers) -> "AngleModel":
    """The paper's model: every limit, and a pair of big-M rows for each circuit."""
    return expansion_model(problem, offers, problem.disjuncts, np.arange(len(problem.lines)), big_m)


@dataclass(frozen=True)
class AngleModel:
    """A program, and where its variables are."""

    problem: Problem
    offers: Offers
    program: Program
    #: The lines that have their limits.
    watched: Ints
    build: Build
    dispatch: Ints
    angles: Ints
    flows: Ints
    new_flows: Ints

    def blocks(self, values: Floats) -> Floats:
        return values[self.dispatch]

    def line_flows(self, values: Floats) -> Floats:
        return values[self.flows]

    def decisions(self, values: Floats) -> Decisions:
        power = self.offers.joined(self.blocks(values))
        flows = values[self.flows], values[self.new_flows]
        return self.problem.decisions(self.build.plan(values), power, *flows)


def constraint_paths(model: AngleModel) -> None:
    """The paper's path inequalities: a path that is built holds its ends' angles together."""
    problem, network, disjuncts = model.problem, model.problem.network, model.build.disjuncts
    table = problem.bounds.path_inequalities()
    position = {name: at for at, name in enumerate(network.ids[problem.candidates])}
    needs = sparse.lil_array((len(table), len(position)))
    for row, names in enumerate(table["candidates"]):
        needs[row, [position[name] for name in names]] = 1
    weight = table["path_weight"].to_numpy() / RADIANS
    slack = table["theta_bar"].to_numpy() / RADIANS - weight
    chosen, binaries = model.build.chosen
    unbuilt = sparse.diags_array(slack) @ needs @ disjuncts.summed(disjuncts.circuits == 0) @ chosen
    a, b = (model.angles[network.positions(table[end])] for end in ("from_bus", "to_bus"))
    for sign in (1, -1):
        model.program.add_rows(-np.inf, [(sign, a), (-sign, b), (-unbuilt, binaries)], weight)


def constraint_box(model: AngleModel) -> None:
    """Give every variable finite bounds, as CP-SAT needs. No angle has to pass γ."""
    problem, program, network = model.problem, model.program, model.problem.network
    rows = problem.lines.rows
    flow = most_flow(network, rows, network.weight[rows]) * network.existing[rows]
    angle = problem.bounds.gamma / RADIANS
    if np.isinf(angle) or np.isinf(flow).any() or problem.vast.any():
        raise InputError(
            "cp-sat needs a limit on every line: rate them, give --max-angle-deg, or use highs"
        )
    for variables, most in ((model.angles, angle), (model.flows, flow)):
        program.lower[variables] = np.maximum(program.lower[variables], -most)
        program.upper[variables] = np.minimum(program.upper[variables], most)
