"""The expansion MILP with each island's angles eliminated: far smaller for a large grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.operation.offers import Offers
from lspc.operation.powerflow import Dispatch
from lspc.operation.shift_factors import ShiftFactors, denoised, of_interfaces
from lspc.planning.model.disjunctions import Hull, constraint_counts
from lspc.planning.model.problem import Problem
from lspc.solvers.program import Program, Term


class CandidateFactors(ShiftFactors):
    """The shift factors of the existing lines, with the angles across the candidates."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.lines)
        self.problem = problem
        across = sparse.diags_array(1 / problem.unit) @ problem.incidence
        #: For each candidate, its angle difference over its unit if no island were turned.
        self.across = self.of_angles(across)
        # Turning the far side of a bridge can make up any difference, so its row may as well be 0.
        self.across[0][list(problem.bridges)] = 0
        #: What is left of a candidate's voltage law with nothing injected.
        self.shift: Floats = problem.shift / problem.unit - self.across[1]
        firsts = np.unique(self.island, return_index=True)[1]
        still = np.unique(problem.network.component[firsts], return_index=True)[1]
        turning = (across @ self.islands.T)[:, np.setdiff1d(np.arange(len(firsts)), still)]
        #: What turning each island adds to ``across``. One in each component of G stays still.
        self.turning = turning @ sparse.diags_array(1 / (scale := abs(turning).sum(axis=0)))
        network = problem.network
        #: Some choice of angles turns no island further than every line and bound together.
        self.most_turn = scale * (
            network.weight[network.existing > 0].sum() + problem.theta_bar.sum()
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A factorisation cannot be sent to another machine, and is soon made again."""
        return CandidateFactors, (self.problem,)


@dataclass(frozen=True)
class Redispatch:
    """A ``base`` value for each segment of some offers, and the segments that may move from it."""

    offers: Offers
    base: Floats
    movable: Ints

    @classmethod
    def of_all(cls, offers: Offers) -> "Redispatch":
        return cls(offers, np.zeros(len(offers)), np.arange(len(offers)))


class CompactModel:
    """A program's `Hull`, tied to a network of shift factors.

    Only the ``watched`` lines have limits, and only the ``movable`` segments have a variable: the
    change from their base. The network is a set of rows, each a weighted sum of what the buses
    inject: an island's balance, a candidate's voltage law, an interface or a line's flow. Each
    rating is at its highest.
    """

    def __init__(
        self,
        program: Program,
        hull: Hull,
        factors: CandidateFactors,
        watched: Ints,
        redispatch: Redispatch,
    ) -> None:
        self.problem = problem = factors.problem
        self.program, self.factors, self.watched = program, factors, watched
        self.build, self.new_flows, self.rise = hull.build, hull.flows, hull.rise
        self.offers, self.base = redispatch.offers, redispatch.base
        links, counted = problem.injections.link_columns, problem.counted(self.offers)
        crossing = problem.injections.crossing @ self.offers.sums
        always = np.concatenate([links, counted.column, np.flatnonzero(crossing.any(axis=0))])
        self.movable = np.union1d(redispatch.movable, always)
        self._at_base = self.offers.fixed + self.offers.at @ self.base
        self._new_flow_at = -problem.incidence.T

        program.offset += self.offers.constant + float(self.offers.cost @ self.base)
        self.dispatch = program.add_variables(len(self.movable), *self.moves(self.movable))
        #: The variables of the links' columns, and the values from which those count.
        self.links = self.dispatch[np.searchsorted(self.movable, links)], self.base[links]
        own = self.dispatch[np.searchsorted(self.movable, counted.column)]
        constraint_counts(program, counted, self.build, own, self.base[counted.column])
        turn = program.add_variables(factors.turning.shape[1])
        sums, ends = of_interfaces(factors)
        least, most = ends - crossing @ self.base
        over = [(crossing[:, self.movable], self.dispatch), (problem.crossing, self.new_flows)]

        islands, across, shift = factors.islands.toarray(), factors.across[0], factors.shift
        flows, low, high = self.limits(watched)
        #: The weights of the network's rows, and where those rows are.
        self.weights: Floats = np.vstack([islands, across, flows, sums])
        self.rows = np.concatenate(
            [
                self._add_rows(0.0, islands, [], 0.0),
                self._add_rows(shift, across, [(factors.turning, turn), hull.rise], shift),
                self._add_rows(low, flows, [], high),
                self._add_rows(least, sums, over, most),
            ]
        )
        #: The rows of the candidates' voltage laws.
        self.laws = self.rows[len(islands) :][: len(across)]

    def moves(self, segments: Ints) -> tuple[Floats, Floats, Floats]:
        """How far these segments may fall and rise from their base, and their costs."""
        offers, base = self.offers, self.base[segments]
        return offers.lower[segments] - base, offers.upper[segments] - base, offers.cost[segments]

    def limits(self, lines: Ints) -> tuple[Floats, Floats, Floats]:
        """The weights of these lines' flows, and their least and greatest sums."""
        weights, driven = self.factors.of_lines(lines)
        low, high = self.problem.lines.range[:, lines] - driven
        return weights, low, high

    def expand(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Rows of weights as coefficients on ``dispatch`` and ``new_flows``, and as a constant."""
        by_power = denoised(weights @ self.offers.at[:, self.movable])
        return by_power, denoised(weights @ self._new_flow_at), weights @ self._at_base

    def offers_by_hour(self) -> list[Offers]:
        return [self.offers]

    def segments(self, values: Floats, hour: int = 0) -> Floats:
        power = self.base.copy()
        known = self.dispatch < len(values)  # Any others were still at their base for this one.
        power[self.movable[known]] += values[self.dispatch[known]]
        return power

    def line_flows(self, values: Floats) -> Floats:
        injection = self.offers.fixed + self.offers.at @ self.segments(values)
        return self.factors.flows(injection + self._new_flow_at @ values[self.new_flows])

    def circuit_flows(self, values: Floats) -> Floats:
        """The MW on one circuit of each line, what the angles would put on one of each project,
        and the values of the links' columns."""
        lines, (rise, ends), (links, base) = self.problem.lines, self.rise, self.links
        each = self.line_flows(values) / lines.circuits[lines.rows]
        return np.concatenate([each, -rise @ values[ends], values[links] + base])

    def dispatched(self, values: Floats) -> Dispatch:
        """A solution as a dispatch of one hour, in MW."""
        problem, mw = self.problem, self.problem.units.mw
        flows = np.zeros(len(problem.low))
        flows[problem.lines.rows] = self.line_flows(values)
        flows[problem.candidates] += values[self.new_flows][: len(problem.candidates)]
        power = self.offers.joined(self.segments(values))
        return problem.injections.dispatch(power[None] * mw, flows[None] * mw)

    def _add_rows(
        self, low: Floats | float, weights: Floats, more: Sequence[Term], high: Floats | float
    ) -> Ints:
        by_power, by_flow, at_base = self.expand(weights)
        terms = [(by_power, self.dispatch), (by_flow, self.new_flows), *more]
        return self.program.add_rows(low - at_base, terms, high - at_base)
