"""The MILP with each island's angles eliminated, which is far smaller for a large grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lspc.grid.arrays import Floats, Ints
from lspc.planning.bridges import bridges
from lspc.planning.corridors import Hull
from lspc.planning.powerflow import Decisions
from lspc.planning.problem import Problem
from lspc.planning.program import Program, Term
from lspc.planning.states import States

#: A smaller factor is rounding noise, and would only upset a solver.
_NOISE = 1e-9
_IMPLAUSIBLE = 1e6


class Undetermined(Exception):
    """The existing lines alone do not settle their flows, so there are no shift factors."""


class ShiftFactors:
    """How the flows and angles of the existing network follow from what each bus injects.

    Each island's first bus takes up its imbalance, and has angle 0.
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
        self._lock = Lock()
        try:
            self._factors = splu(laws) if len(lines) else None
        except RuntimeError as error:
            raise Undetermined from error
        # A stray voltage in each line drives a flow of about 1 MW, unless a loop has no reactance.
        stray = np.cos(np.arange(laws.shape[0])) * laws.diagonal()
        if not np.abs(self._solve(stray)).max(initial=0) < _IMPLAUSIBLE:
            raise Undetermined

        across = sparse.diags_array(1 / problem.unit) @ network.incidence[problem.candidates]
        no_flows = sparse.csr_array((len(problem.candidates), len(lines)))
        #: For each candidate, its angle difference over its unit if no island were turned.
        self.across = self._rows(sparse.hstack([no_flows, across[:, self._free]]))
        # Turning the far side of a bridge can make up any difference, so its row may as well be 0.
        self.across[0][[corridor for corridor, _, _ in bridges(problem)]] = 0
        buses = np.arange(network.size)
        #: A row for each island, with 1 at its buses.
        self.islands = sparse.csr_array((np.ones(network.size), (network.island, buses)))
        still = np.unique(network.component[firsts], return_index=True)[1]
        turning = (across @ self.islands.T)[:, np.setdiff1d(np.arange(len(firsts)), still)]
        scale = 1 / abs(turning).sum(axis=0)
        #: What turning each island adds to ``across``. One in each component of G stays still.
        self.turning = turning @ sparse.diags_array(scale)

    def flows(self, injection: Floats) -> Floats:
        """The MW on each of the problem's lines."""
        lines = self.problem.lines
        known = np.concatenate([self.problem.network.shift[lines], injection[self._free]])
        return self._solve(known)[: len(lines)]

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

    def _solve(self, known: Floats) -> Floats:
        with self._lock:
            return self._factors.solve(known) if self._factors and known.size else known


@dataclass(frozen=True)
class Rest:
    """A value for each of a problem's injections, and those that may move from it."""

    problem: Problem
    power: Floats
    movable: Ints


class FactorModel:
    """The convex hull of each corridor's states, on a network of shift factors.

    Only the ``watched`` lines have limits, and only the ``movable`` injections have a variable: the
    change from ``rest``. The network is a set of rows, each a weighted sum of what the buses
    inject: an island's balance, a candidate's voltage law, or a line's flow.
    """

    def __init__(
        self,
        factors: ShiftFactors,
        states: States,
        watched: Ints,
        rest: Rest,
        hull: Callable[[Program, Problem, States], Hull],
    ) -> None:
        self.problem = problem = rest.problem
        self.factors, self.watched = factors, watched
        self.rest, self.movable = rest.power, rest.movable
        self._at_rest = problem.fixed + problem.injections.at @ self.rest
        self._new_flow_at = -problem.network.incidence[problem.candidates].T

        self.program = Program(problem.fixed_cost + float(problem.injections.cost @ self.rest))
        self.corridors, rise = hull(self.program, problem, states)
        self.power = self.program.add_variables(len(self.movable), *self.moves(self.movable))
        turn = self.program.add_variables(factors.turning.shape[1])

        islands, (across, driven) = factors.islands.toarray(), factors.across
        shift = problem.network.shift[problem.candidates] / problem.unit - driven
        flows, low, high = self.limits(watched)
        #: The weights of the network's rows, and where those rows are.
        self.weights: Floats = np.vstack([islands, across, flows])
        self.rows = np.concatenate(
            [
                self._add_rows(0.0, islands, [], 0.0),
                self._add_rows(shift, across, [(factors.turning, turn), rise], shift),
                self._add_rows(low, flows, [], high),
            ]
        )

    def moves(self, injections: Ints) -> tuple[Floats, Floats, Floats]:
        """How far these injections may fall and rise from rest, and their costs."""
        table, rest = self.problem.injections, self.rest[injections]
        return (
            table.lower[injections] - rest,
            table.upper[injections] - rest,
            table.cost[injections],
        )

    def limits(self, lines: Ints) -> tuple[Floats, Floats, Floats]:
        """The weights of these lines' flows, and their least and greatest sums."""
        weights, driven = self.factors.of_lines(lines)
        low, high = self.problem.line_range[:, lines] - driven
        return weights, low, high

    def expand(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Rows of weights as coefficients on ``power`` and on the new flows, and as a constant."""
        by_power = denoised(weights @ self.problem.injections.at[:, self.movable])
        return by_power, denoised(weights @ self._new_flow_at), weights @ self._at_rest

    def injections(self, values: Floats) -> Floats:
        power = self.rest.copy()
        known = self.power < len(values)  # Any others were still at rest for this solution.
        power[self.movable[known]] += values[self.power[known]]
        return power

    def line_flows(self, values: Floats) -> Floats:
        injection = self.problem.fixed + self.problem.injections.at @ self.injections(values)
        return self.factors.flows(injection + self._new_flow_at @ values[self.corridors.flow])

    def decisions(self, values: Floats) -> Decisions:
        return self.problem.decisions(
            self.corridors.plan(values),
            self.injections(values),
            self.line_flows(values),
            values[self.corridors.flow],
        )

    def _add_rows(
        self, low: Floats | float, weights: Floats, more: Sequence[Term], high: Floats | float
    ) -> Ints:
        by_power, by_flow, at_rest = self.expand(weights)
        terms = [(by_power, self.power), (by_flow, self.corridors.flow), *more]
        return self.program.add_rows(low - at_rest, terms, high - at_rest)


def denoised(coefficients: Floats) -> Floats:
    return np.where(np.abs(coefficients) < _NOISE, 0, coefficients)
