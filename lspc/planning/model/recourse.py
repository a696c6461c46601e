"""What running the grid costs, as a convex function of what is built, known by its Benders cuts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.blocks import Timeline
from lspc.grid.periods import Conditions
from lspc.operation.hourly import HourlyProgram, Instances
from lspc.operation.injections import Needs
from lspc.operation.offers import Offers
from lspc.operation.scheduling import scheduled
from lspc.operation.storage import Storing, least_net_cost
from lspc.planning.model.borders import Borders
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.lifting import Lifting
from lspc.solvers.batch import Duals, Optima

#: The rounds of security cuts for a plan. Of mixtures, one in so many gets a single round.
_ROUNDS, _ONE_IN = 12, 3
#: Beyond so many security cuts, those that hold no hour back are dropped.
_MOST_IDLE = 100
#: With this to spare, a border never binds in the place of the generators behind it.
_SPARE_MW = 1e-4


@dataclass(frozen=True)
class Affine:
    """Rows of ``constant + slope @ chosen``, where ``chosen`` weighs the disjuncts."""

    constant: Floats
    slope: Floats

    @classmethod
    def joined(cls, parts: Sequence[Affine]) -> Affine:
        return cls(np.hstack([p.constant for p in parts]), np.vstack([p.slope for p in parts]))

    def widened(self, where: Bools) -> Affine:
        """One stage's rows, on the disjuncts of all."""
        slope = np.zeros((len(self.constant), len(where)))
        slope[:, where] = self.slope
        return Affine(self.constant, slope)


class Recourse:
    """Some hours of one stage, on the convex hull of each corridor's disjuncts.

    What is built only moves bounds: each disjunct's share of flow keeps to its range times its
    weight, and the empty one's is the range of the corridor's voltage law. The hour only moves
    bounds and costs. So by weak duality, any duals at all give a cut for every plan and every hour.
    """

    _program: HourlyProgram
    _at: sparse.csc_array

    def __init__(self, factors: CandidateFactors, disjuncts: Disjuncts, stage: int) -> None:
        self._factors, self._disjuncts, self._problem = factors, disjuncts, factors.problem
        self._built, self._empty = disjuncts.circuits > 0, disjuncts.circuits == 0
        problem = self._problem
        offers = problem.offers(problem.periods.extremes(), problem.system.total_weight)
        #: What each disjunct adds to the count of each link's or plant's column, and to each plant.
        self._counts = disjuncts.summed(disjuncts.circuits)[problem.counted(offers).asset]
        self._units = disjuncts.summed(disjuncts.circuits)[problem.assets.plants]
        self._borders = Borders(problem, disjuncts, stage)
        self._lifting = Lifting(problem, disjuncts, stage)
        self._cuts, self._mixtures, self._stage = self._lifting.none(), 0, stage
        self._storing: Storing | None = None
        #: Where the rows of the borders and of the security cuts begin, after the voltage laws.
        self._ends = np.cumsum([len(problem.assets), len(self._borders)])
        self._load(offers)

    def solved(
        self,
        chosen: Floats,
        conditions: Conditions,
        timeline: Timeline,
        accuracy: float,
        outages: Ints | None,
    ) -> Recourse:
        """Solve each hour, from its last basis. Tangents are refined to the share ``accuracy``.

        Under a security rule, these ``outages`` or else all are screened. It gives itself back,
        since it may be a copy on another machine.
        """
        problem, disjuncts, self._chosen = self._problem, self._disjuncts, chosen
        if problem.periods.are_tied:
            self._storing = problem.storing(self._stage, timeline, conditions, self._units @ chosen)
        self._mixtures += (is_mixed := bool(disjuncts.fractions(chosen)[1].any()))
        rounds = problem.grid.has_outages * (self._mixtures % _ONE_IN == 1 if is_mixed else _ROUNDS)
        if outages is not None and problem.grid.security == "corrective":
            rounds = min(rounds, 1)  # Each takes an LP for each outage in doubt.
        if len(self._cuts) > _MOST_IDLE:
            is_cut = np.arange(self._ends[1] + len(self._cuts)) >= self._ends[1]
            self._cuts = self._cuts.only(self._program.drop_idle(is_cut)[is_cut])
        while True:
            self._offers = offers = self._in(conditions)
            self._found = found = self._optima(offers)
            tolerance = np.where(found.solved, accuracy * np.abs(found.least) + 1e-9, np.inf)
            segments, solved = found.values[:, : len(offers)], np.flatnonzero(found.solved)
            if finer := offers.refined(segments, tolerance):
                self._load(finer)
                continue
            if not len(solved) or (rounds := rounds - 1) < 0:
                break
            needs, power = self._sized(offers).at(solved), offers.joined(segments)[solved]
            if not len(new := self._lifting.broken(chosen, needs, power, outages)):
                break
            self._cuts = self._cuts.joined(new)
            self._program.add_rows(*new.cuts.rows(offers, self._at))
        self._prices = found.duals @ self._program.weights
        return self

    @property
    def fails(self) -> bool:
        """Whether some hour is proven to have no dispatch."""
        return bool(self._found.infeasible.any())

    @property
    def binding(self) -> set[int]:
        """The outages that held some hour back."""
        return set(self._cuts.cuts.outage[self._own(self._found)[2].any(axis=0)].tolist())

    def planes(self) -> tuple[Floats, Conditions]:
        """Each hour's cost as solved, and how fast that rises with each of its conditions."""
        found, offers = self._found, self._offers
        # More to send also widens an island's border.
        wider = (self._crossing(offers, 2)[0] - self._crossing(offers)[0]) / _SPARE_MW
        of_borders = self._own(found)[1]
        shift = of_borders * np.abs(np.where(of_borders > 0, *wider)) @ self._borders.buses
        reduced = found.reduced[:, : len(offers)] + shift @ offers.at
        mw = self._problem.units.mw
        plants = self._problem.plants
        reduced[:, plants.column] *= plants.shares(self._units @ self._chosen)
        by_power = (self._prices - shift) / mw, reduced / mw
        return found.least, self._problem.injections.sensitivities(*by_power, self._per_rating())

    def worth(self) -> Floats:
        """By hour, what a MW of each injection saves the rest, as the duals have it."""
        offers, count = self._offers, len(self._problem.injections.cost)
        return (offers.cost[..., :count] - self._found.reduced[:, :count]) / offers.weight

    def cost_cuts(self, conditions: Conditions | None = None) -> Affine:
        """Under no plan do these hours cost less. Each takes the duals of the one in its place."""
        offers = self._offers
        duals: Duals = self._found
        if conditions is not None:
            duals = self._program.priced(
                duals.duals, self._instances(offers := self._in(conditions))
            )
        cuts = self._affine(duals, offers, offers.weight)
        return replace(cuts, constant=cuts.constant + offers.constant)

    def feasibility_cuts(self) -> Affine:
        """For each hour or block that failed: a plan that serves it makes this at most 0."""
        cuts, failed = self._affine(self._found.ray, self._offers, 0), self._found.infeasible
        if self._storing:
            timeline = self._storing.timeline
            cuts = Affine(timeline.means(cuts.constant), timeline.means(cuts.slope))
            failed = failed[timeline.ends[:-1]]
        return Affine(cuts.constant[failed], cuts.slope[failed])

    def _optima(self, offers: Offers) -> Optima:
        hours = self._instances(offers)
        if self._storing:
            return scheduled(self._program, hours, self._storing, offers.weight).optima
        return self._program.solve(hours)

    def _instances(self, offers: Offers) -> Instances:
        """With what is chosen."""
        disjuncts, chosen, needs = self._disjuncts, self._chosen, offers.needs
        shares, count = self._ranges(offers) * chosen, len(offers.fixed)
        laws = np.tile(self._factors.shift, (2, count, 1))
        laws[..., disjuncts.corridor[self._empty]] += shares[..., self._empty]
        turns = np.tile(np.outer([-1, 1], self._factors.most_turn)[:, None], (1, count, 1))
        lower, upper = np.dstack([[offers.lower, offers.upper], shares[..., self._built], turns])
        cost = np.zeros((*offers.cost.shape[:-1], lower.shape[1]))
        cost[..., : len(offers)] = offers.cost
        most = self._cuts.cuts.ceilings(offers.injections, self._sized(offers))
        most += self._easing(offers) @ chosen
        own = np.dstack([laws, self._crossing(offers)[0], [most - np.inf, most]])
        return Instances(offers.fixed, lower, upper, cost, needs.rating, own)

    def _sized(self, offers: Offers) -> Needs:
        """With the units that are chosen. Those of the offers themselves hold for every plan."""
        return self._problem.plants.sized(offers.needs, self._units @ self._chosen)

    def _ranges(self, offers: Offers) -> Floats:
        """By hour, those of the disjuncts. One that its rating leaves no flow is let off."""
        own = self._problem.derated(self._disjuncts, offers.needs.rating)
        shape = 2, len(offers.fixed), len(own)
        return np.broadcast_to(np.array([np.minimum(own.low, own.high), own.high]), shape)

    def _easing(self, offers: Offers) -> Floats:
        return self._cuts.slopes(self._lifting.shares(offers.needs.rating))

    def _per_rating(self) -> Floats:
        """About how fast each hour's cost rises with `Conditions.rating`: a guide to grouping."""
        found, rating = self._found, self._offers.needs.rating
        if not rating.size:
            return rating
        slopes = self._program.per_rating(found.duals)
        slopes += self._own(found)[2] @ self._cuts.cuts.ratings
        capacity, rows = self._problem.capacity_of(self._disjuncts, self._disjuncts.circuits)
        mw = (np.nan_to_num(capacity, posinf=0) * self._chosen)[self._built]
        of_shares = np.abs(found.reduced[:, len(self._offers) :][:, : len(mw)]) * mw
        np.subtract.at(slopes.T, rows[self._built], of_shares.T)
        return slopes

    def _crossing(self, offers: Offers, spare: int = 1) -> tuple[Floats, Floats]:
        """The least and the most MW out of each island, and what a circuit more adds to each."""
        constant, slope = self._borders.limits(offers, self._chosen, spare * _SPARE_MW)
        sign = [[[-1]], [[1]]]
        return sign * (constant + slope * (self._borders.circuits @ self._chosen)), sign * slope

    def _in(self, conditions: Conditions) -> Offers:
        """The offers of these hours, with the links and the units that are chosen."""
        offers = self._problem.offers(conditions, self._offers.weight, self._offers.tangents)
        counted = self._problem.counted(offers)
        ends = counted.range * (counted.existing + self._counts @ self._chosen)
        offers.lower[:, counted.column], offers.upper[:, counted.column] = ends
        return offers

    def _load(self, offers: Offers) -> None:
        problem, disjuncts, (across, _) = self._problem, self._disjuncts, self._factors.across
        turning, self._offers = self._factors.turning, offers
        circuits = disjuncts.summed(disjuncts.circuits)[:, self._built]
        flows = -problem.incidence.T @ circuits
        no_flows = sparse.csr_array((flows.shape[0], turning.shape[1]))
        self._at = at = sparse.hstack([offers.at, flows, no_flows], format="csc")
        cost = np.pad(np.atleast_2d(offers.cost)[-1], (0, at.shape[1] - len(offers)))
        crossing = np.hstack(
            [problem.injections.crossing @ offers.sums, problem.crossing @ circuits]
        )
        crossing = np.pad(crossing, [(0, 0), (0, turning.shape[1])])
        drop = disjuncts.summed(problem.reactance[disjuncts.corridor] != 0)[:, self._built]
        no_segments = sparse.csr_array((len(across), len(offers)))
        self._program = HourlyProgram(self._factors, at, cost, crossing)
        self._program.add_rows(across, sparse.hstack([no_segments, -drop, turning]).toarray())
        outwards = np.zeros((len(self._borders), at.shape[1]))
        outwards[:, len(offers) :][:, : flows.shape[1]] = self._borders.outwards[:, self._built]
        self._program.add_rows(np.zeros((len(outwards), at.shape[0])), outwards)
        self._program.add_rows(*self._cuts.cuts.rows(offers, at))

    def _own(self, duals: Duals) -> list[Floats]:
        """Those of the voltage laws, the borders and the security cuts."""
        return np.split(self._program.own(duals.duals), self._ends, axis=1)

    def _per_unit(self, of_cuts: Floats, offers: Offers) -> Floats:
        """By hour and plant: what a unit more adds, by its response to these security cuts."""
        columns, injections, needs = self._problem.plants.column, offers.injections, offers.needs
        prices = self._cuts.cuts.prices @ injections.at[:, columns]
        prices *= np.isin(columns, injections.redispatched)
        falling, rising = of_cuts @ prices.clip(min=0), of_cuts @ prices.clip(max=0)
        return np.asarray(-falling * needs.unit_lower - rising * needs.unit_upper)

    def _affine(self, duals: Duals, offers: Offers, weight: float) -> Affine:
        """A store adds what it would spend less earn at these duals, at its best in each block."""
        disjuncts, first = self._disjuncts, len(offers)
        of_laws, of_borders, of_cuts = self._own(duals)
        price = np.empty((len(duals.least), len(disjuncts)))
        price[:, self._built] = duals.reduced[:, first : first + self._built.sum()]
        price[:, self._empty] = of_laws[:, disjuncts.corridor[self._empty]]
        slope = (price * self._ranges(offers)).min(axis=0)
        counted = self._problem.counted(offers)
        each, least = (duals.reduced[:, counted.column] * counted.range).min(axis=0), duals.least
        if storing := self._storing:
            worth = -duals.reduced[:, (columns := storing.stores.column)]
            net = least_net_cost(storing, worth, weight)
            least = least + (worth * self._found.values[:, columns]).sum(axis=1)
            least += net @ storing.units
            _, stores, rows = np.intersect1d(columns, counted.column, return_indices=True)
            each[:, rows] = net[:, stores]
        slope += each @ self._counts
        slope += self._per_unit(of_cuts, offers) @ self._units
        per_circuit = of_borders * np.where(of_borders > 0, *self._crossing(offers)[1])
        slope += per_circuit @ self._borders.circuits
        slope += (of_cuts[:, None] @ self._easing(offers))[:, 0]
        return Affine(least - slope @ self._chosen, slope)
