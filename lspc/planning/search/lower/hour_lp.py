"""The LP of one hour, kept small and warm so that it can be solved thousands of times."""

from dataclasses import dataclass
from math import inf

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.operation.offers import Offers
from lspc.operation.shift_factors import denoised
from lspc.operation.watchlist import Watchlist
from lspc.planning.model.compact import CompactModel, Redispatch
from lspc.planning.model.disjunctions import constraint_rules, hull_by_vertices
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.search.lower.models import Models
from lspc.planning.search.lower.outage_rows import OutageRows
from lspc.planning.search.progress import Progress
from lspc.solvers.program import Program
from lspc.solvers.simplex import Simplex, Vertex

#: Lines and injections join in batches, the most pressing first: most of the rest then never do.
_BATCH = 60
_SLACK_MW = 1e-5
_SETTLED = 1e-9


@dataclass(frozen=True)
class Optimum:
    """An optimum of the relaxation."""

    #: No plan of the disjuncts that were allowed costs less.
    cost: float
    #: The weight, from 0 to 1, on the low end of each disjunct's range, and on the high end.
    ends: Floats
    #: Whether the network's rows hold with no slack.
    feasible: bool
    vertex: Vertex

    @property
    def chosen(self) -> Floats:
        """How far each corridor is in each of its disjuncts."""
        chosen: Floats = self.ends.sum(axis=0)
        return chosen


class HourLP:
    """A `CompactModel` in GLOP that takes in lines and injections as they come to matter.

    A line gets its limit once it is overloaded, and an injection its variable once the prices say
    that it should move. Limits after outages join likewise, if its models have a shortlist. Each
    network row may be broken at a steep price, so that a plan which cannot run still has a cost,
    and prices that point the way. It remains a relaxation throughout.
    """

    def __init__(
        self,
        progress: Progress,
        models: Models,
        disjuncts: Disjuncts,
        redispatch: Redispatch | None = None,
    ) -> None:
        assert models.factors
        self.progress, self.models, self.disjuncts = progress, models, disjuncts
        #: Under outages so many lines fill up now and then that each LP keeps a list of its own.
        self.watchlist = Watchlist(models.problem.lines) if models.shortlist else models.watchlist
        watched = self.watchlist.watched()
        redispatch = redispatch or _merit_order(models.hours[0].offers)
        self.problem, self.offers, program = models.problem, redispatch.offers, Program()
        hull = hull_by_vertices(program, self.problem, disjuncts)
        self.model = model = CompactModel(program, hull, models.factors, watched, redispatch)
        constraint_rules(program, models.cuts.rules, model.build)
        self._ends = model.build.chosen[1].reshape(2, -1)
        self._size = model.program.upper[self._ends]
        dearest_mw = np.abs(self.offers.cost).max(initial=0)
        self._penalty = max(100 * dearest_mw, self.problem.circuit_cost.max(initial=0)) or 1.0
        self._simplex = self._load()
        self._slack = np.empty(0, dtype=np.int64)
        self._soften(model.rows)
        self.outages: OutageRows | None = None
        if models.shortlist:
            simplex, shortlist = self._simplex, models.shortlist
            self.outages = OutageRows(shortlist, simplex, disjuncts, self._flows, model.links)
            self._soften(self.outages.add(shortlist.lately_binding()))
        #: Its latest optimum, and the rows that it had with its first.
        self.latest: Optimum | None = None
        self._first_rows = 0

    def solve(self, allowed: Bools | bool = True, enough: float = inf) -> Optimum | None:
        """The optimum over these disjuncts, or None if GLOP finds none.

        Once it is known to cost ``enough`` or more, the search stops there.
        """
        most = (self._size * allowed).ravel()
        self._simplex.set_bounds(self._ends.ravel(), 0 * most, most)
        if self.outages:
            self.outages.allow(allowed)
        while True:
            self.progress.check()
            vertex = self._simplex.solve()
            if vertex is None:
                return None
            reduced, savings = self._savings(vertex)
            cost = vertex.objective + self.model.program.offset - savings.sum()
            if cost < enough and savings.sum() > _SETTLED * max(abs(cost), 1):
                wanted = np.flatnonzero(savings > 0)
                self._free(wanted[np.argsort(-np.abs(reduced[wanted]))[:_BATCH]])
            elif cost >= enough or not self._watch(vertex):
                break
        feasible = vertex.values[self._slack].sum() < _SLACK_MW
        self.latest = Optimum(cost, vertex.values[self._ends] / self._size, feasible, vertex)
        self._first_rows = self._first_rows or len(self.model.rows)
        return self.latest

    @property
    def gathered(self) -> int:
        """The rows that it has taken in since its first optimum."""
        return len(self.model.rows) - self._first_rows

    def evaluate(self, circuits: Ints, enough: float = inf) -> Optimum | None:
        """The cheapest dispatch of one plan."""
        return self.solve(self.disjuncts.between(circuits, circuits), enough)

    def screened(self, circuits: Ints, enough: float = inf) -> Optimum | None:
        """A plan's cheapest dispatch that survives all outages, and not only those listed."""
        while (point := self.evaluate(circuits)) and point.cost < enough and self.outages:
            if self.outages.suffice(circuits, self.model.circuit_flows(point.vertex.values)):
                break
        return point

    def prices(self, vertex: Vertex) -> Floats:
        """What one more MW injected at each bus would save."""
        rows = self.model.rows[self.model.rows < len(vertex.duals)]
        prices: Floats = vertex.duals[rows] @ self.model.weights[: len(rows)]
        return prices

    def redispatch_at(self, point: Optimum) -> Redispatch:
        """This point's dispatch, in which only the injections near the margin are movable."""
        offers, power = self.offers, self.model.segments(point.vertex.values)
        margin = np.abs(offers.cost - self.prices(point.vertex) @ offers.at)
        inside = (offers.lower + 1e-9 < power) & (power < offers.upper - 1e-9)
        movable = np.union1d(np.flatnonzero(inside), np.argsort(margin)[: 2 * _BATCH])
        return Redispatch(offers, power.clip(offers.lower, offers.upper), movable)

    def _load(self) -> Simplex:
        return Simplex(self.model.program)

    def _add(self, low: float, high: float, cost: float, rows: Ints, column: Floats) -> int:
        return self._simplex.add_variable(low, high, cost, rows, column)

    def _weight_of_cost(self, vertex: Vertex) -> float:
        return 1.0

    def _savings(self, vertex: Vertex) -> tuple[Floats, Floats]:
        """Each injection's reduced cost, and the most that freeing it could save."""
        model, offers = self.model, self.offers
        reduced = self._weight_of_cost(vertex) * offers.cost - self.prices(vertex) @ offers.at
        savings = (model.base - np.where(reduced < 0, offers.upper, offers.lower)) * reduced
        savings[model.movable] = 0
        return reduced, savings

    def _free(self, wanted: Ints) -> None:
        model, offers = self.model, self.offers
        columns = denoised(model.weights @ offers.at[:, wanted]).T
        added = [
            self._add(low, high, cost, model.rows, column)
            for column, low, high, cost in zip(columns, *model.moves(wanted), strict=True)
        ]
        model.dispatch = np.append(model.dispatch, added)
        model.movable = np.append(model.movable, wanted)

    def _watch(self, vertex: Vertex) -> bool:
        model, watchlist = self.model, self.watchlist
        if self.outages:
            if len(pairs := self.outages.broken(model.circuit_flows(vertex.values))):
                self._soften(self.outages.add(pairs))
                return True
            self.outages.note(vertex)
        lines = watchlist.overloaded(model.line_flows(vertex.values), unless=model.watched)[:_BATCH]
        if not len(lines):
            return False
        self._soften(self._add_rows(*model.limits(lines)))
        model.watched = np.append(model.watched, lines)
        watchlist.add(lines)
        return True

    def _flows(self, branches: Ints) -> Ints:
        """Add a variable for the flow on one circuit of each. They must be sorted."""
        lines, (rise, ends) = self.problem.lines, self.model.rise
        old, new = np.split(branches, [np.searchsorted(branches, len(lines))])
        weights, driven = self.model.factors.of_lines(old)
        rows = [*self._add_rows(weights, -driven, -driven)]
        for row in rise[new - len(lines)].toarray():
            rows.append(self._simplex.add_row(0, ends, -row, 0))
        counts = np.append(lines.circuits[lines.rows[old]], np.ones(len(new)))
        table = zip(np.array(rows)[:, None], -counts[:, None], strict=True)
        return np.array([self._add(-inf, inf, 0, row, column) for row, column in table])

    def _add_rows(self, weights: Floats, low: Floats, high: Floats) -> Ints:
        model = self.model
        by_power, by_flow, at_base = model.expand(weights)
        variables = np.concatenate([model.dispatch, model.new_flows])
        table = zip(low - at_base, np.hstack([by_power, by_flow]), high - at_base, strict=True)
        rows = np.array([self._simplex.add_row(a, variables, row, b) for a, row, b in table], int)
        model.rows, model.weights = np.append(model.rows, rows), np.vstack([model.weights, weights])
        return rows

    def _soften(self, rows: Ints) -> None:
        added = [
            self._add(0, inf, self._penalty, np.array([row]), np.array([sign]))
            for row in rows
            for sign in (1.0, -1.0)
        ]
        self._slack = np.append(self._slack, np.array(added, dtype=np.int64))


def _merit_order(offers: Offers) -> Redispatch:
    """A dispatch that ignores the network: the cheapest injections rise until demand is met."""
    power: Floats = np.clip(0, offers.lower, offers.upper)
    supplies = np.flatnonzero(offers.at.sum(axis=0) == 1)
    supplies = supplies[np.argsort(offers.cost[supplies], kind="stable")]
    needed = -(offers.fixed.sum() + (offers.at @ power).sum())
    given = np.cumsum((offers.upper - power)[supplies]).clip(max=max(needed, 0))
    power[supplies] += np.diff(given, prepend=0)
    power = power.clip(offers.lower, offers.upper)
    return Redispatch(
        offers, power, np.flatnonzero((offers.lower < power) & (power < offers.upper))
    )
