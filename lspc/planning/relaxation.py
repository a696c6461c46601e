"""The linear relaxation, kept small and warm so that it can be solved thousands of times."""

from dataclasses import dataclass
from math import inf

import numpy as np

from lspc.grid.arrays import Bools, Floats, Ints
from lspc.planning.corridors import add_corners
from lspc.planning.models import Models
from lspc.planning.problem import Problem
from lspc.planning.progress import Progress
from lspc.planning.shift_factors import FactorModel, Rest, denoised
from lspc.planning.simplex import Simplex, Vertex
from lspc.planning.states import States

#: Lines and injections join in batches, the most pressing first: most of the rest then never do.
_BATCH = 60
_SLACK_MW = 1e-5
_SETTLED = 1e-9


@dataclass(frozen=True)
class Point:
    """An optimum of the relaxation."""

    #: No plan of the states that were allowed costs less.
    cost: float
    #: The weight, from 0 to 1, on the low end of each state's range, and on the high end.
    corners: Floats
    #: Whether the network's rows hold with no slack.
    feasible: bool
    vertex: Vertex

    @property
    def chosen(self) -> Floats:
        """How far each corridor is in each of its states."""
        chosen: Floats = self.corners.sum(axis=0)
        return chosen


class Relaxation:
    """A `FactorModel` in GLOP that takes in lines and injections as they come to matter.

    A line gets its limit once it is overloaded, and an injection its variable once the prices say
    that it should move. Each network row may be broken at a steep price, so that a plan which
    cannot run still has a cost, and prices that point the way. It remains a relaxation throughout.
    """

    def __init__(
        self, progress: Progress, models: Models, states: States, rest: Rest | None = None
    ) -> None:
        assert models.factors
        self.progress, self.models, self.states = progress, models, states
        watched = models.watchlist.watched()
        rest = rest or _merit_order(models.problem)
        self.problem = rest.problem
        self.model = model = FactorModel(models.factors, states, watched, rest, add_corners)
        models.cuts.add_to(model.program, model.corridors)
        self._corners = model.corridors.chosen[1].reshape(2, -1)
        self._size = model.program.upper[self._corners]
        dearest_mw = np.abs(self.problem.injections.cost).max(initial=0)
        self._penalty = max(100 * dearest_mw, self.problem.circuit_cost.max(initial=0)) or 1.0
        self._simplex = self._load()
        self._slack = np.empty(0, dtype=np.int64)
        self._soften(model.rows)

    def solve(self, allowed: Bools | bool = True, enough: float = inf) -> Point | None:
        """The optimum over these states, or None if GLOP finds none.

        Once it is known to cost ``enough`` or more, the search stops there.
        """
        most = (self._size * allowed).ravel()
        self._simplex.set_bounds(self._corners.ravel(), 0 * most, most)
        while True:
            self.progress.check()
            vertex = self._simplex.solve(self.progress.remaining)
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
        return Point(cost, vertex.values[self._corners] / self._size, feasible, vertex)

    def evaluate(self, circuits: Ints, enough: float = inf) -> Point | None:
        """The cheapest dispatch of one plan."""
        return self.solve(self.states.between(circuits, circuits), enough)

    def offer(self, point: Point | None) -> None:
        """Report a point that builds whole circuits as a plan, if it is one."""
        if point and point.feasible and point.cost < self.progress.cost:
            plan = self.model.decisions(point.vertex.values)
            self.models.watchlist.update(self.model.line_flows(point.vertex.values))
            self.progress.offer(plan)

    def prices(self, vertex: Vertex) -> Floats:
        """What one more MW injected at each bus would save."""
        rows = self.model.rows[self.model.rows < len(vertex.duals)]
        prices: Floats = vertex.duals[rows] @ self.model.weights[: len(rows)]
        return prices

    def rest_at(self, point: Point) -> Rest:
        """This point's dispatch, in which only the injections near the margin are movable."""
        table, power = self.problem.injections, self.model.injections(point.vertex.values)
        margin = np.abs(table.cost - self.prices(point.vertex) @ table.at)
        inside = (table.lower + 1e-9 < power) & (power < table.upper - 1e-9)
        movable = np.union1d(np.flatnonzero(inside), np.argsort(margin)[: 2 * _BATCH])
        return Rest(self.problem, power.clip(table.lower, table.upper), movable)

    def _load(self) -> Simplex:
        return Simplex(self.model.program)

    def _add(self, low: float, high: float, cost: float, rows: Ints, column: Floats) -> int:
        return self._simplex.add_variable(low, high, cost, rows, column)

    def _weight_of_cost(self, vertex: Vertex) -> float:
        return 1.0

    def _savings(self, vertex: Vertex) -> tuple[Floats, Floats]:
        """Each injection's reduced cost, and the most that freeing it could save."""
        model, table = self.model, self.problem.injections
        reduced = self._weight_of_cost(vertex) * table.cost - self.prices(vertex) @ table.at
        savings = (model.rest - np.where(reduced < 0, table.upper, table.lower)) * reduced
        savings[model.movable] = 0
        return reduced, savings

    def _free(self, wanted: Ints) -> None:
        model, table = self.model, self.problem.injections
        columns = denoised(model.weights @ table.at[:, wanted]).T
        added = [
            self._add(low, high, cost, model.rows, column)
            for column, low, high, cost in zip(columns, *model.moves(wanted), strict=True)
        ]
        model.power, model.movable = np.append(model.power, added), np.append(model.movable, wanted)

    def _watch(self, vertex: Vertex) -> bool:
        model, watchlist = self.model, self.models.watchlist
        flows = model.line_flows(vertex.values)
        lines = watchlist.overloaded(flows, unless=model.watched)[:_BATCH]
        if not len(lines):
            return False
        weights, low, high = model.limits(lines)
        by_power, by_flow, at_rest = model.expand(weights)
        variables = np.concatenate([model.power, model.corridors.flow])
        table = zip(low - at_rest, np.hstack([by_power, by_flow]), high - at_rest, strict=True)
        rows = np.array([self._simplex.add_row(a, variables, row, b) for a, row, b in table])
        self._soften(rows)
        model.rows, model.watched = np.append(model.rows, rows), np.append(model.watched, lines)
        model.weights = np.vstack([model.weights, weights])
        watchlist.add(lines)
        return True

    def _soften(self, rows: Ints) -> None:
        added = [
            self._add(0, inf, self._penalty, np.array([row]), np.array([sign]))
            for row in rows
            for sign in (1.0, -1.0)
        ]
        self._slack = np.append(self._slack, added)


def _merit_order(problem: Problem) -> Rest:
    """A dispatch that ignores the network: the cheapest injections rise until demand is met."""
    table = problem.injections
    power: Floats = np.clip(0, table.lower, table.upper)
    supplies = np.flatnonzero(table.at.sum(axis=0) == 1)
    supplies = supplies[np.argsort(table.cost[supplies], kind="stable")]
    needed = -(problem.fixed.sum() + (table.at @ power).sum())
    given = np.cumsum((table.upper - power)[supplies]).clip(max=max(needed, 0))
    power[supplies] += np.diff(given, prepend=0)
    power = power.clip(table.lower, table.upper)
    return Rest(problem, power, np.flatnonzero((table.lower < power) & (power < table.upper)))
