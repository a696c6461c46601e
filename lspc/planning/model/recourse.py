"""What running the grid costs, as a convex function of what is built, known by its Benders cuts."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.grid.periods import Conditions
from lspc.operation.hourly import HourlyProgram
from lspc.operation.offers import Offers
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.lifting import Lifting
from lspc.solvers.batch import Duals, least_of

#: The rounds of security cuts for a plan. Of mixtures, one in so many gets a single round.
_ROUNDS, _ONE_IN = 12, 3
#: Beyond so many security cuts, those that hold no hour back are dropped.
_MOST_IDLE = 100


@dataclass(frozen=True)
class Affine:
    """Rows of ``constant + slope @ chosen``, where ``chosen`` weighs the disjuncts."""

    constant: Floats
    slope: Floats


class Recourse:
    """So many hours of one stage, on the convex hull of each corridor's disjuncts.

    What is built only moves bounds: each disjunct's share of flow keeps to its range times its
    weight, and the empty one's is the range of the corridor's voltage law. The hour only moves
    bounds too. So by weak duality, any duals at all give a cut for every plan and every hour.
    """

    _program: HourlyProgram
    _at: sparse.csc_array

    def __init__(self, factors: CandidateFactors, disjuncts: Disjuncts, hours: int) -> None:
        self._factors, self._disjuncts, self._problem = factors, disjuncts, factors.problem
        self._built, self._empty = disjuncts.circuits > 0, disjuncts.circuits == 0
        problem, self._hours = self._problem, hours
        self._counts = disjuncts.summed(disjuncts.circuits)[problem.link_columns.project]
        self._lifting = Lifting(problem, disjuncts)
        self._cuts, self._screenings = self._lifting.none(), cycle([1] + [0] * (_ONE_IN - 1))
        self._load(problem.offers(problem.periods.extremes(), problem.system.total_weight))

    def solve(
        self, chosen: Floats, conditions: Conditions, accuracy: float, outages: Ints | None
    ) -> None:
        """Solve each hour, from its last basis. Tangents are refined to the share ``accuracy``.

        Under a security rule, these ``outages`` or else all are screened.
        """
        problem, disjuncts, self._chosen = self._problem, self._disjuncts, chosen
        shares = np.array([disjuncts.low, disjuncts.high]) * chosen
        law = np.tile(problem.shift / problem.unit - self._factors.across[1], (2, 1))
        law[:, disjuncts.corridor[self._empty]] += shares[:, self._empty]
        more = np.hstack([shares[:, self._built], np.outer([-1, 1], self._factors.most_turn)])
        rounds = next(self._screenings) if disjuncts.fractions(chosen)[1].any() else _ROUNDS
        rounds *= problem.grid.has_outages
        if len(self._cuts) > _MOST_IDLE:
            is_cut = np.arange(law.shape[1] + len(self._cuts)) >= law.shape[1]
            self._cuts = self._cuts.only(self._program.drop_idle(is_cut)[is_cut])
        while True:
            self._offers = offers = self._in(conditions)
            lower, upper = (
                np.hstack([blocks, np.tile(others, (self._hours, 1))])
                for blocks, others in zip((offers.lower, offers.upper), more, strict=True)
            )
            most = self._cuts.ceilings(offers, chosen)
            own = np.dstack([np.tile(law[:, None], (1, self._hours, 1)), [most - np.inf, most]])
            self._found = found = self._program.solve(offers.fixed, lower, upper, own)
            tolerance = np.where(found.solved, accuracy * np.abs(found.least) + 1e-9, np.inf)
            blocks, solved = found.values[:, : len(offers)], np.flatnonzero(found.solved)
            if finer := offers.refined(blocks, tolerance):
                self._load(finer)
                continue
            if not len(solved) or (rounds := rounds - 1) < 0:
                break
            hours, power = offers.hours.at(solved), offers.joined(blocks)[solved]
            if not len(new := self._lifting.broken(chosen, hours, power, outages)):
                break
            self._cuts = self._cuts.joined(new)
            self._program.add_rows(*new.cuts.rows(offers, self._at))
        self._prices = found.duals @ self._program.weights

    def planes(self) -> tuple[Floats, Conditions]:
        """Each hour's cost as solved, and how fast that rises with each of its conditions."""
        per_mw = self._problem.injections.sensitivities(self._prices, self._found.reduced)
        return self._found.least, Conditions(*(part / self._problem.units.mw for part in per_mw))

    def cost_cuts(self, conditions: Conditions) -> Affine:
        """Under no plan do these hours cost less. Each takes the duals of the one in its place."""
        found, solved, other = self._found, self._offers, self._in(conditions)
        reduced = found.reduced[:, : len(solved)]
        change = least_of(reduced, other.lower, other.upper) + other.constant
        change -= least_of(reduced, solved.lower, solved.upper)
        change += (self._prices * (solved.fixed - other.fixed)).sum(axis=1)
        if len(self._cuts):
            eased = (self._cuts.ceilings(offers, self._chosen) for offers in (other, solved))
            change += (self._of_cuts(found) * np.subtract(*eased)).sum(axis=1)
        cuts = self._affine(found)
        return Affine(cuts.constant + change, cuts.slope)

    def feasibility_cuts(self) -> Affine:
        """For each hour that could not be served: a plan that serves it makes this at most 0."""
        ray, failed = self._found.ray, self._found.infeasible
        return self._affine(Duals(ray.duals[failed], ray.reduced[failed], ray.least[failed]))

    def _in(self, conditions: Conditions) -> Offers:
        """The offers of these hours, with the links that are chosen."""
        offers = self._problem.offers(conditions, self._offers.weight, self._offers.tangents)
        links = self._problem.link_columns
        ends = links.range * (links.existing + self._counts @ self._chosen)
        offers.lower[:, links.column], offers.upper[:, links.column] = ends
        return offers

    def _load(self, offers: Offers) -> None:
        problem, disjuncts, (across, _) = self._problem, self._disjuncts, self._factors.across
        turning, self._offers = self._factors.turning, offers
        flows = -problem.incidence.T @ disjuncts.summed(disjuncts.circuits)[:, self._built]
        no_flows = sparse.csr_array((flows.shape[0], turning.shape[1]))
        self._at = at = sparse.hstack([offers.at, flows, no_flows], format="csc")
        cost = np.pad(offers.cost, (0, at.shape[1] - len(offers)))
        drop = disjuncts.summed(problem.reactance[disjuncts.corridor] != 0)[:, self._built]
        no_blocks = sparse.csr_array((len(across), len(offers)))
        self._program = HourlyProgram(self._factors, at, cost)
        self._program.add_rows(across, sparse.hstack([no_blocks, -drop, turning]).toarray())
        self._program.add_rows(*self._cuts.cuts.rows(offers, at))

    def _of_cuts(self, duals: Duals) -> Floats:
        return self._program.own(duals.duals)[:, len(self._problem.projects) :]

    def _affine(self, duals: Duals) -> Affine:
        disjuncts, first = self._disjuncts, len(self._offers)
        price = np.empty((len(duals.least), len(disjuncts)))
        price[:, self._built] = duals.reduced[:, first : first + self._built.sum()]
        price[:, self._empty] = self._program.own(duals.duals)[:, disjuncts.corridor[self._empty]]
        slope = np.minimum(price * disjuncts.low, price * disjuncts.high)
        links = self._problem.link_columns
        slope += (duals.reduced[:, None, links.column] * links.range).min(axis=1) @ self._counts
        slope += self._of_cuts(duals) @ self._cuts.slope
        return Affine(duals.least - slope @ self._chosen, slope)
