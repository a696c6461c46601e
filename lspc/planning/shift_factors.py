"""The MILP with each island's angles eliminated, which is far smaller for a large grid."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lspc.grid.arrays import Floats, Ints
from lspc.planning.formulation import add_circuits, add_hull
from lspc.planning.powerflow import Decisions
from lspc.planning.problem import Problem
from lspc.planning.program import Program
from lspc.planning.states import States

#: A smaller factor is rounding noise, and would only upset a solver.
_NOISE = 1e-9


class ShiftFactors:
    """How the flows and angles of the existing network follow from what each bus injects.

    Each island's first bus takes up its imbalance, and has angle 0. Raises `RuntimeError` if the
    existing lines leave the flows undetermined.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        network, lines = problem.network, problem.lines
        firsts = np.unique(network.island, return_index=True)[1]
        self._free = np.setdiff1d(np.arange(network.size), firsts)
        ends = network.incidence[lines][:, self._free]
        drop = sparse.diags_array(network.reactance[lines] / network.existing[lines])
        # Flows, then angles. The matrix is symmetric, so one solve also gives a row of its inverse.
        laws = sparse.block_array([[-drop, ends], [ends.T, None]], format="csc")
        self._solve = splu(laws).solve if len(lines) else np.copy
        across = sparse.diags_array(1 / problem.unit) @ network.incidence[problem.candidates]
        #: A row for each candidate: the flow that one circuit would carry if all islands were level.
        self.across, self.across_at_rest = self._rows(
            sparse.hstack(
                [sparse.csr_array((len(problem.unit), len(lines))), across[:, self._free]]
            )
        )
        buses = np.arange(network.size)
        #: A row for each island, with 1 at its buses.
        self.islands = sparse.csr_array((np.ones(network.size), (network.island, buses)))
        #: What turning each island by a radian adds to ``across``. Each component keeps one still.
        still = np.unique(network.component[firsts], return_index=True)[1]
        self.turning = (across @ self.islands.T)[:, np.setdiff1d(np.arange(len(firsts)), still)]

    def flows(self, injection: Floats) -> Floats:
        """The MW on each of the problem's lines."""
        lines = self.problem.lines
        known = np.concatenate([self.problem.network.shift[lines], injection[self._free]])
        flows: Floats = self._solve(known)[: len(lines)]
        return flows

    def of_lines(self, lines: Ints) -> tuple[Floats, Floats]:
        """For these lines: the flow from a MW at each bus, and the flow with no injection."""
        size = len(self.problem.lines) + len(self._free)
        return self._rows(sparse.eye_array(size, format="csr")[lines])

    def _rows(self, picks: sparse.sparray) -> tuple[Floats, Floats]:
        network, lines = self.problem.network, self.problem.lines
        inverse = self._solve(picks.toarray().T).T
        rows = np.zeros((len(inverse), network.size))
        rows[:, self._free] = inverse[:, len(lines) :]
        return rows, inverse[:, : len(lines)] @ network.shift[lines]


class FactorModel:
    """The convex hull of each corridor's states, on a network of shift factors.

    Only the ``watched`` lines have limits. Each injection is a change from its value in ``rest``,
    and only the ``movable`` ones have a variable. The network is a set of rows, each a weighted sum
    of what the buses inject: an island's balance, a candidate's voltage law, or a line's flow.
    """

    def __init__(
        self, factors: ShiftFactors, states: States, watched: Ints, rest: Floats, movable: Ints
    ) -> None:
        self.problem = problem = factors.problem
        self.factors, self.rest, self.movable, self.watched = factors, rest, movable, watched
        injections = problem.injections
        self.program = program = Program(problem.fixed_cost + float(injections.cost @ rest))
        self.circuits = add_circuits(program, problem, states)
        self.hull = add_hull(program, problem, self.circuits)
        self.power = program.add_variables(len(movable), *self.moves(movable))
        self._at_rest = problem.fixed + injections.at @ rest
        self._new_flow_at = -problem.network.incidence[problem.candidates].T

        turning = (
            factors.turning / abs(factors.turning).max(axis=0).toarray()
            if factors.turning.nnz
            else factors.turning
        )
        turn = program.add_variables(turning.shape[1])
        law = problem.network.shift[problem.candidates] / problem.unit - factors.across_at_rest
        own = [(turning, turn), (-self.hull.drop, self.hull.share)]
        islands = factors.islands.toarray()
        flows, low, high = self.limits(watched)
        #: The weights of the network's rows, and where those rows are.
        self.weights: Floats = np.vstack([islands, factors.across, flows])
        self.rows = np.concatenate(
            [
                self._add_rows(0, islands, [], 0),
                self._add_rows(law, factors.across, own, law),
                self._add_rows(low, flows, [], high),
            ]
        )

    def _add_rows(self, low, weights, own, high):
        by_power, by_flow, at_rest = self.expand(weights)
        terms = [(by_power, self.power), (by_flow, self.circuits.flow), *own]
        return self.program.add_rows(low - at_rest, terms, high - at_rest)

    def moves(self, injections: Ints) -> tuple[Floats, Floats, Floats]:
        """How far these injections may fall and rise from rest, and their costs."""
        table, rest = self.problem.injections, self.rest
        ends = (table.lower - rest, table.upper - rest, table.cost)
        return ends[0][injections], ends[1][injections], ends[2][injections]

    def limits(self, lines: Ints) -> tuple[Floats, Floats, Floats]:
        """The weights of these lines' flows, and their least and greatest sums."""
        problem = self.problem
        weights, driven = self.factors.of_lines(lines)
        rows = problem.lines[lines]
        existing = problem.network.existing[rows]
        return (
            weights,
            problem.low[rows] * existing - driven,
            problem.high[rows] * existing - driven,
        )

    def expand(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Rows of weights as coefficients on ``power`` and on the new flows, and as a constant."""
        by_power = denoised(weights @ self.problem.injections.at[:, self.movable])
        return by_power, denoised(weights @ self._new_flow_at), weights @ self._at_rest

    def line_flows(self, values: Floats) -> Floats:
        injection = self.problem.fixed + self.problem.injections.at @ self._power(values)
        return self.factors.flows(injection + self._new_flow_at @ values[self.circuits.flow])

    def decisions(self, values: Floats) -> Decisions:
        problem, circuits = self.problem, self.circuits
        flows = np.zeros(len(problem.network.ids))
        flows[problem.lines] = self.line_flows(values)
        flows[problem.candidates] += values[circuits.flow]
        built = circuits.states.plan(values[circuits.at_least])
        return problem.decisions(built, self._power(values), flows)

    def _power(self, values: Floats) -> Floats:
        power = self.rest.copy()
        power[self.movable] += values[self.power]
        return power


def denoised(coefficients: Floats) -> Floats:
    return np.where(np.abs(coefficients) < _NOISE, 0, coefficients)
