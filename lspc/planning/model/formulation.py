"""The expansion MILP in terms of bus angles."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.errors import InputError
from lspc.operation.equations import (
    RADIANS,
    constraint_current_law,
    constraint_interfaces,
    constraint_one_way,
    constraint_response,
    constraint_voltage_law,
    variable_angles,
    variable_dispatch,
    variable_flows,
)
from lspc.operation.lines import most_flow
from lspc.operation.offers import Offers
from lspc.operation.storage import Storing, constraint_output, variable_schedule
from lspc.planning.model.disjunctions import (
    Build,
    big_m,
    constraint_counts,
    constraint_rules,
    convex_hull,
    variable_build,
)
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.plants import Counted
from lspc.planning.model.problem import Hour, Problem
from lspc.planning.model.rules import Rules
from lspc.solvers.program import Program

#: Ties the candidates' flows to what is built and to the angles, and gives those flows.
Disjunction = Callable[[Program, Problem, Build, Ints], Ints]


def expansion_model(
    problem: Problem,
    hours: Sequence[Hour],
    disjuncts: Disjuncts,
    watched: Ints,
    outages: Sequence[Problem] = (),
    disjunction: Disjunction = convex_hull,
    rules: Rules | None = None,
) -> "AngleModel":
    """Minimise the cost of what is built and of each hour's dispatch, under Kirchhoff's laws.

    Those hold in the intact grid, and again in what each of the ``outages`` leaves of it, in the
    stages in which it is not excused. Each family's scope is its hours and its outage.
    """
    program, intact, after = Program(), [], []

    def power_flow(grid: Problem, hour: Hour, build: Build, watched: Ints) -> State:
        dispatch = variable_dispatch(program, hour.offers)
        angles = variable_angles(program, problem.network.component)
        flows = variable_flows(program, grid.lines, watched, rating := hour.offers.needs.rating)

        new_flows = disjunction(program, grid, build.derated(grid, rating), angles)
        constraint_voltage_law(program, grid.lines, angles, flows)
        leaving = [(grid.lines.incidence.T, flows), (grid.incidence.T, new_flows)]
        constraint_current_law(program, hour.offers, dispatch, leaving)
        carried = (grid.lines.rows, flows), (grid.candidates, new_flows[: len(grid.candidates)])
        constraint_interfaces(program, grid.network.interfaces, hour.offers, dispatch, *carried)
        counted = grid.counted(hour.offers)
        constraint_counts(program, counted, build, dispatch[counted.column])
        if hour.is_real:
            constraint_one_way(program, hour.offers, dispatch, problem.system.widest)
        return State(grid, hour.offers, build, dispatch, angles, flows)

    build = variable_build(program, problem, disjuncts)
    constraint_rules(program, rules or problem.rules, build)
    for at, hour in enumerate(hours):
        built, program.scope = build.in_stage(problem, hour.stage), (at, problem.outage)
        intact.append(power_flow(problem, hour, built, watched))
        for left in outages:
            if not problem.system.outages.required[hour.stage, left.outage]:
                continue
            every_line, program.scope = np.arange(len(left.lines)), (at, left.outage)
            after.append(power_flow(left, left.responses(hour), built.after(left), every_line))
            constraint_response(program, hour.offers, intact[-1].dispatch, after[-1].dispatch)
    for _, own in groupby(range(len(hours)), lambda at: hours[at].stage):
        states = {at: intact[at] for at in own}
        if parts := [storing for at in states if (storing := hours[at].storing)]:
            constraint_storage(program, problem, Storing.joined(parts), states)

    return AngleModel(problem, program, watched, build, intact, after)


def constraint_storage(
    program: Program, problem: Problem, storing: Storing, states: dict[int, "State"]
) -> None:
    """Through these hours of one stage, each store has a schedule that fits its units."""
    hours = list(states.values())
    program.scope = np.repeat([*states], len(storing.units)), problem.outage
    schedule = variable_schedule(program, storing, np.array([h.offers.weight for h in hours]))
    output = np.array([hour.dispatch[storing.stores.column] for hour in hours])
    constraint_output(program, storing.stores, schedule, output)
    counted = problem.counted(hours[0].offers)
    _, stores, rows = np.intersect1d(storing.stores.column, counted.column, return_indices=True)
    variables, limits = schedule[..., stores].ravel(), storing.unit_limits[..., stores].ravel()
    column, asset, existing = (np.resize(part[rows], len(limits)) for part in counted[:3])
    each = Counted(column, asset, existing, np.array([0 * limits, limits]))
    program.scope = np.repeat([*states], len(stores)), problem.outage
    constraint_counts(program, each, hours[0].build, variables)


def textbook_model(problem: Problem, hours: Sequence[Hour]) -> "AngleModel":
    """The paper's model: every limit and outage, and a pair of big-M rows for each circuit."""
    outages = []
    if problem.grid.has_outages:
        required = np.flatnonzero(problem.system.outages.required.any(axis=0))
        outages = [problem.after(outage, own_bounds=False) for outage in required.tolist()]
    every_line = np.arange(len(problem.lines))
    return expansion_model(problem, hours, problem.disjuncts, every_line, outages, big_m)


@dataclass(frozen=True)
class State:
    """The variables of one hour, in the intact grid or after one outage."""

    problem: Problem
    offers: Offers
    build: Build
    dispatch: Ints
    angles: Ints
    flows: Ints


@dataclass(frozen=True)
class AngleModel:
    """A program, and where its variables are."""

    problem: Problem
    program: Program
    #: The lines that have their limits.
    watched: Ints
    build: Build
    hours: list[State]
    after_outages: list[State]

    def offers_by_hour(self) -> list[Offers]:
        return [hour.offers for hour in self.hours]

    def segments(self, values: Floats, hour: int) -> Floats:
        return values[self.hours[hour].dispatch]

    def line_flows(self, values: Floats) -> Floats:
        """A row for each hour."""
        return np.array([values[hour.flows] for hour in self.hours])


def constraint_paths(model: AngleModel) -> None:
    """The paper's path inequalities: a path that is built holds its ends' angles together."""
    problem, network = model.problem, model.problem.network
    table = problem.bounds.path_inequalities()
    position = {name: at for at, name in enumerate(network.ids[problem.candidates])}
    needs = sparse.lil_array((len(table), len(problem.assets)))
    for row, names in enumerate(table["candidates"]):
        needs[row, [position[name] for name in names]] = 1
    weight = table["path_weight"].to_numpy() / RADIANS
    slack = table["theta_bar"].to_numpy() / RADIANS - weight
    tails, heads = (network.positions(table[end]) for end in ("from_bus", "to_bus"))
    for hour in model.hours:
        disjuncts, (chosen, binaries) = hour.build.disjuncts, hour.build.chosen
        empty = disjuncts.summed(disjuncts.circuits == 0) @ chosen
        unbuilt = (-sparse.diags_array(slack) @ needs @ empty, binaries)
        for sign in (1, -1):
            apart = [(sign, hour.angles[tails]), (-sign, hour.angles[heads])]
            model.program.add_rows(-np.inf, [*apart, unbuilt], weight)


def constraint_box(model: AngleModel) -> None:
    """Give every variable finite bounds, as CP-SAT needs. No angle has to pass γ."""
    problem, program, stressed = model.problem, model.program, model.problem.system.stressed
    angle = max(problem.bounds.gamma, stressed.weight[stressed.in_g].sum()) / RADIANS
    for state in (*model.hours, *model.after_outages):
        network, rows = state.problem.network, state.problem.lines.rows
        flow = most_flow(network, rows, network.weight[rows]) * network.existing[rows]
        if np.isinf(angle) or np.isinf(flow).any() or problem.vast.any():
            raise InputError(
                "cp-sat needs a limit on every line: rate them, give --max-angle-deg, or use highs"
            )
        for variables, most in ((state.angles, angle), (state.flows, flow)):
            program.lower[variables] = np.maximum(program.lower[variables], -most)
            program.upper[variables] = np.minimum(program.upper[variables], most)
