"""The candidates' part of a model: each corridor is in one of its states."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from lspc.grid.arrays import Bools, Floats, Ints
from lspc.planning.problem import Problem
from lspc.planning.program import Program
from lspc.planning.states import States

#: A matrix, and the variables that it multiplies.
Expression = tuple[sparse.csr_array, Ints]


@dataclass(frozen=True)
class Corridors:
    """What the network and the cuts need to know of the candidates' variables."""

    states: States
    #: For each state, 1 if its corridor is in it.
    chosen: Expression
    #: For each corridor, the MW on all its new circuits.
    flow: Ints

    def plan(self, values: Floats) -> Ints:
        """The new circuits of each corridor, from a solution that is nearly whole."""
        states, (matrix, variables) = self.states, self.chosen
        circuits = states.total(states.circuits * np.rint(matrix @ values[variables]))
        return np.asarray(circuits, dtype=np.int64)


#: The corridors, and the rise of each: its shift less its angle difference, over its ``unit``.
Hull = tuple[Corridors, Expression]


def add_binaries(program: Program, problem: Problem, states: States) -> Ints:
    """Add a binary for each state that says "this many circuits or more".

    A branch on one splits a corridor's choices in two. That of a corridor's first state is 1.
    """
    cost = problem.circuit_cost @ states.summed(states.circuits) @ states.chosen
    at_least = program.add_variables(len(states), states.first, 1, cost, integer=True)
    later = np.flatnonzero(~states.first)
    program.add_rows(0, [(1, at_least[later - 1]), (-1, at_least[later])], np.inf)
    return at_least


def add_hull(program: Program, problem: Problem, states: States) -> Hull:
    """The convex hull of each corridor's states, for branch and bound.

    Each state has a share: one circuit's flow if the corridor is in that state, and else 0.
    """
    at_least = add_binaries(program, problem, states)
    # The only state of a corridor needs no rows, and so its range may be infinite.
    rival = np.flatnonzero(np.bincount(states.corridor)[states.corridor] > 1)
    low, high = states.low.copy(), states.high.copy()
    least, most = (sparse.diags_array(end[rival]) @ states.chosen[rival] for end in (low, high))
    low[rival], high[rival] = low[rival].clip(max=0), high[rival].clip(min=0)
    share = program.add_variables(len(states), low, high)
    program.add_rows(0, [(1, share[rival]), (-least, at_least)], np.inf)
    program.add_rows(-np.inf, [(1, share[rival]), (-most, at_least)], 0)
    identity = sparse.eye_array(len(states), format="csr")
    return _joined(program, problem, states, (states.chosen, at_least), (identity, share))


def add_corners(program: Program, problem: Problem, states: States) -> Hull:
    """The same hull with no binaries, as a mixture of the two ends of each state's range.

    That takes three rows for a corridor, however many states it has, so it suits the simplex
    method. The variables are the weights of all low ends, then of all high ends, each times its
    corridor's largest flow, which keeps the coefficients near 1.
    """
    size = np.ones(len(problem.candidates))
    largest = np.maximum(-states.low, states.high) * (states.circuits > 0)
    np.maximum.at(size, states.corridor, largest)
    weight = 1 / size[states.corridor]
    cost = problem.circuit_cost[states.corridor] * states.circuits * weight
    corners = program.add_variables(2 * len(states), 0, np.tile(1 / weight, 2), np.tile(cost, 2))

    def at_ends(low: Floats, high: Floats) -> sparse.csr_array:
        return sparse.hstack([sparse.diags_array(low), sparse.diags_array(high)], format="csr")

    chosen = at_ends(weight, weight)
    program.add_rows(size, [(states.summed(1 / weight) @ chosen, corners)], size)
    share = at_ends(weight * states.low, weight * states.high)
    return _joined(program, problem, states, (chosen, corners), (share, corners))


def add_total_flow(program: Program, states: States, each: Expression, times: Ints | Bools) -> Ints:
    """Add each corridor's new flow: the sum over its states of ``each``, so many ``times``."""
    low, high = np.zeros((2, int(states.first.sum())))
    built = states.only(states.circuits > 0)
    np.minimum.at(low, built.corridor, built.circuits * built.low)
    np.maximum.at(high, built.corridor, built.circuits * built.high)
    flow = program.add_variables(len(low), low, high)
    matrix, variables = each
    program.add_rows(0, [(states.summed(times) @ matrix, variables), (-1, flow)], 0)
    return flow


def _joined(
    program: Program, problem: Problem, states: States, chosen: Expression, share: Expression
) -> Hull:
    flow = add_total_flow(program, states, share, states.circuits)
    resists = problem.network.reactance[problem.candidates][states.corridor] != 0
    matrix, variables = share
    drop = states.summed(resists | (states.circuits == 0)) @ matrix
    return Corridors(states, chosen, flow), (-drop, variables)
