"""A candidate corridor is in exactly one of its disjuncts. Here are three ways to say so."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from lspc.arrays import Counts, Floats, Ints
from lspc.operation.equations import across
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.plants import Counted
from lspc.planning.model.problem import Problem
from lspc.planning.model.rules import Rules
from lspc.solvers.program import About, Program

#: A matrix, and the variables that it multiplies.
Expression = tuple[sparse.csr_array, Ints]


@dataclass(frozen=True)
class Build:
    """The variables that say what is built."""

    disjuncts: Disjuncts
    #: For each disjunct, 1 if its corridor is in it.
    chosen: Expression

    def in_stage(self, problem: Problem, stage: int) -> "Build":
        """One stage's part of what `variable_build` gave."""
        disjuncts, kept = self.disjuncts.span(stage * len(problem.assets), len(problem.assets))
        return Build(disjuncts, (disjuncts.chosen, self.chosen[1][kept]))

    def after(self, outage: Problem) -> "Build":
        """What an outage leaves of one stage's part."""
        return Build(outage.left_of(self.disjuncts), self.chosen)

    def derated(self, problem: Problem, rating: Floats) -> "Build":
        """One stage's part, in an hour with these shares of the ratings."""
        return Build(problem.derated(self.disjuncts, rating), self.chosen) if rating.size else self

    def plan(self, values: Floats) -> Counts:
        """From a solution that is nearly whole."""
        return self.disjuncts.plan(values[self.chosen[1]])


@dataclass(frozen=True)
class Hull:
    """The convex hull of each corridor's disjuncts, before it is tied to a network."""

    build: Build
    #: For each corridor, the MW on all its new circuits.
    flows: Ints
    #: For each corridor, its shift less its angle difference, over its ``unit``.
    rise: Expression


def variable_build(program: Program, problem: Problem, disjuncts: Disjuncts) -> Build:
    """y, the binaries of the disjuncts, and their cost."""
    cost = problem.circuit_cost @ disjuncts.summed(disjuncts.circuits) @ disjuncts.chosen
    return Build(disjuncts, (disjuncts.chosen, disjuncts.add_binaries(program, cost)))


def constraint_rules(program: Program, rules: Rules, build: Build) -> None:
    """The plan is one that the rules allow."""
    (chosen, variables), places = build.chosen, build.disjuncts.places_in(rules.disjuncts)
    terms = [(rules.rows[:, places] @ chosen, variables)]
    program.add_rows(rules.least, terms, np.inf, About("a rule on what is built"))


def constraint_counts(
    program: Program, counted: Counted, build: Build, columns: Ints, base: Floats | float = 0.0
) -> None:
    """A candidate link or plant keeps to its range for one, times its count in service.

    ``columns`` are the variables of those that are ``counted``, which count from ``base``.
    """
    disjuncts, (chosen, variables) = build.disjuncts, build.chosen
    _, assets, existing, (low, high) = counted
    new = disjuncts.summed(disjuncts.circuits)[assets] @ chosen
    for end, lower, upper in (
        (low, low * existing - base, np.inf),
        (high, -np.inf, high * existing - base),
    ):
        terms = [(1, columns), (-sparse.diags_array(end) @ new, variables)]
        program.add_rows(lower, terms, upper, About("limit by what is built", "asset", assets))


def big_m(program: Program, problem: Problem, build: Build, angles: Ints) -> Ints:
    """For each circuit: |f| ≤ rating × y, and |θ_from − θ_to − shift − x f| ≤ M (1 − y).

    Circuits that come and go together have one flow and one binary.
    """
    disjuncts = build.disjuncts
    new = np.flatnonzero(disjuncts.circuits)
    corridor, built = disjuncts.corridor[new], build.chosen[1][new]
    low, high = disjuncts.low[new], disjuncts.high[new]
    about = partial(About, kind="asset", which=corridor, circuits=disjuncts.circuits[new])
    ends = low.clip(max=0), high.clip(min=0)
    flow = program.add_variables(len(new), *ends, about=about("flow on one circuit"))
    program.add_rows(0, [(1, flow), (-low, built)], np.inf, about("least flow if built"))
    program.add_rows(-np.inf, [(1, flow), (-high, built)], 0, about("most flow if built"))

    shift, unit = problem.shift[corridor], problem.unit[corridor]
    # `big_m` holds only while the corridor is empty, so a later circuit takes θ̄.
    later = problem.theta_bar[corridor] + np.abs(shift)
    steps = disjuncts.circuits @ disjuncts.chosen
    m = np.where(disjuncts.circuits[new] == steps[new], problem.big_m[corridor], later)
    m = np.where(disjuncts.first[new], 0, m) / np.abs(unit)
    apart = across(problem.incidence[corridor], angles, unit)
    mismatch = [apart, (-problem.reactance[corridor] / unit, flow)]
    program.add_rows(shift / unit - m, [*mismatch, (-m, built)], np.inf, about("big-M, lower"))
    program.add_rows(-np.inf, [*mismatch, (m, built)], shift / unit + m, about("big-M, upper"))
    each = sparse.eye_array(len(disjuncts), format="csr")[:, new], flow
    return _total_flow(program, disjuncts, each, steps)


def convex_hull(program: Program, problem: Problem, build: Build, angles: Ints) -> Ints:
    """`hull_by_shares`, with each corridor's angle difference as the sum of its shares."""
    hull = hull_by_shares(program, problem, build)
    shift = problem.shift / problem.unit
    program.add_rows(shift, [across(problem.incidence, angles, problem.unit), hull.rise], shift)
    return hull.flows


def hull_by_shares(program: Program, problem: Problem, build: Build) -> Hull:
    """The hull for branch and bound.

    Each disjunct has a share: one circuit's flow if the corridor is in that disjunct, and else 0.
    """
    disjuncts, (chosen, binaries) = build.disjuncts, build.chosen
    # The only disjunct of a corridor needs no rows, and so its range may be infinite.
    rival = np.flatnonzero(np.bincount(disjuncts.corridor)[disjuncts.corridor] > 1)
    low, high = disjuncts.low.copy(), disjuncts.high.copy()
    least, most = (sparse.diags_array(end[rival]) @ chosen[rival] for end in (low, high))
    low[rival], high[rival] = low[rival].clip(max=0), high[rival].clip(min=0)
    share = program.add_variables(len(disjuncts), low, high)
    program.add_rows(0, [(1, share[rival]), (-least, binaries)], np.inf)
    program.add_rows(-np.inf, [(1, share[rival]), (-most, binaries)], 0)
    return _hull(program, problem, build, (sparse.eye_array(len(disjuncts), format="csr"), share))


def hull_by_vertices(program: Program, problem: Problem, disjuncts: Disjuncts) -> Hull:
    """The same hull with no binaries, as a convex combination of the ends of each range.

    That takes three rows for a corridor, however many disjuncts it has, so it suits the simplex
    method. The variables are the weights of all low ends, then of all high ends, each times its
    corridor's largest flow, which keeps the coefficients near 1.
    """
    size = np.ones(len(problem.assets))
    largest = np.maximum(-disjuncts.low, disjuncts.high) * (disjuncts.circuits > 0)
    np.maximum.at(size, disjuncts.corridor, largest)
    weight = 1 / size[disjuncts.corridor]
    cost = problem.circuit_cost[disjuncts.corridor] * disjuncts.circuits * weight
    ends = program.add_variables(2 * len(disjuncts), 0, np.tile(1 / weight, 2), np.tile(cost, 2))

    def at_ends(low: Floats, high: Floats) -> sparse.csr_array:
        return sparse.hstack([sparse.diags_array(low), sparse.diags_array(high)], format="csr")

    chosen = at_ends(weight, weight)
    program.add_rows(size, [(disjuncts.summed(1 / weight) @ chosen, ends)], size)
    share = at_ends(weight * disjuncts.low, weight * disjuncts.high)
    return _hull(program, problem, Build(disjuncts, (chosen, ends)), (share, ends))


def _hull(program: Program, problem: Problem, build: Build, share: Expression) -> Hull:
    disjuncts, (matrix, variables) = build.disjuncts, share
    flows = _total_flow(program, disjuncts, share, disjuncts.circuits)
    resists = problem.reactance[disjuncts.corridor] != 0
    drop = disjuncts.summed(resists | (disjuncts.circuits == 0)) @ matrix
    return Hull(build, flows, (-drop, variables))


def _total_flow(program: Program, disjuncts: Disjuncts, each: Expression, times: Ints) -> Ints:
    """Add each corridor's new flow: the sum over its disjuncts of ``each``, so many ``times``."""
    low, high = np.zeros((2, len(disjuncts.starts)))
    built = disjuncts.only(disjuncts.circuits > 0)
    np.minimum.at(low, built.corridor, built.circuits * built.low)
    np.maximum.at(high, built.corridor, built.circuits * built.high)
    about = About("flow on the circuits that come or go", "asset", np.arange(len(low)))
    flow = program.add_variables(len(low), low, high, about=about)
    matrix, variables = each
    terms = [(disjuncts.summed(times) @ matrix, variables), (-1, flow)]
    program.add_rows(0, terms, 0, about._replace(what="sum of those flows"))
    return flow
