"""Proposes plans: each by a dive and then a descent, in some part of the best or from afar."""

from collections.abc import Callable

import numpy as np

from lspc.arrays import Counts, Floats
from lspc.planning.search.choice import Parts
from lspc.planning.search.node import Node
from lspc.planning.search.plans.descent import descend
from lspc.planning.search.plans.dive import dive, roundings
from lspc.planning.search.plans.incumbent import Incumbent
from lspc.planning.search.plans.moves import Moves
from lspc.planning.search.plans.neighbourhoods import draw_part
from lspc.planning.search.progress import Progress
from lspc.planning.search.tree import Tree

#: So many assets are freed for a dive, and at first so many for a solver.
_DIVE_SIZE, _FIRST_SIZE, _LEAST_SIZE = 25.0, 14.0, 5.0
#: A solver gets so many nodes and this share of the time so far: in a part, and between two plans.
_IN_A_PART, _BETWEEN_PLANS = (30, 0.05), (200, 1.0)
#: A dive gets this share of the time so far, and these seconds more.
_DIVE_SHARE, _DIVE_SECONDS = 0.05, 5.0
#: For each second of its own, the planner leaves so many to the lower bound. So many tries in a
#: row with no better plan add one more.
_REST, _PATIENCE = 2.0, 5
#: It leaves only so many while its best plan awaits a descent.
_BRIEF_REST = 0.3
#: Failures do not count once the tree has closed this share of the gap since the last dive from it.
_NEWS = 0.4


class Planner:
    """In a grid so small that a solver does the branching, that also takes the dive's place."""

    def __init__(
        self,
        progress: Progress,
        parts: Parts,
        tree: Tree,
        seed: int,
        is_awaited: Callable[[], bool],
    ) -> None:
        """``is_awaited`` says whether the lower bound could use the time."""
        self._progress, self._tree, self._rng = progress, tree, np.random.default_rng(seed)
        _, self._guide, pricing = parts.relaxations
        self._best, self._disjuncts = Incumbent(progress, pricing), pricing.disjuncts
        self._moves = Moves(progress.problem, disjuncts := pricing.disjuncts)
        self._solver = None if parts.branching else parts.milp
        self._size = _FIRST_SIZE if self._solver else _DIVE_SIZE
        self._is_awaited, self._failures = is_awaited, 0
        #: When the latest step ended, and how long it took.
        self._ended = self._took = 0.0
        #: What lay between the cutoff and the node of the latest dive from afar.
        self._apart = 0.0
        #: The seconds that each way has had since it last gave a better plan.
        self._fruitless = {self._in_a_part: 0.0, self._from_afar: 0.0}
        rating = np.maximum(-disjuncts.low, disjuncts.high) * (disjuncts.circuits > 0)
        self._flow = np.maximum.reduceat(rating, disjuncts.starts).clip(min=1)

    def begin(self) -> None:
        """Find first plans. Where lines save on running costs, Garver's rule builds too many."""
        progress, root, began = self._progress, self._tree.root.node, self._progress.elapsed
        if saves := progress.problem.injections.cost.any():
            self._improve(self._dive(root))
        if not saves or not progress.best:
            self._improve(self._dive(root, self._flow))
        if not progress.best:
            progress.offer(progress.problem.fullest)
        self._ended, self._took = progress.elapsed, progress.elapsed - began
        self._apart = progress.cutoff - root.bound

    @property
    def is_due(self) -> bool:
        rest = _REST + (0 if self._has_news else self._failures / _PATIENCE)
        rest = _BRIEF_REST if self._best.is_new else rest
        is_rested = self._progress.elapsed >= self._ended + rest * self._took
        return is_rested or self._best.is_due or not self._is_awaited()

    @property
    def _has_news(self) -> bool:
        latest = self._tree.latest
        return bool(latest and 0 < self._progress.cutoff - latest.bound < (1 - _NEWS) * self._apart)

    def step(self) -> None:
        progress, best = self._progress, self._best
        began, cost = progress.elapsed, best.cost
        if best.is_due:
            best.offer()
            return
        best.catch_up()
        if best.is_new and best.plan is not None:
            best.is_new = False
            if np.array_equal(start := best.plan, descend(best, self._moves, start)):
                descend(best, self._moves, start, swaps=True)
        elif self._has_news or best.plan is None:
            self._from_afar()
        else:
            (way := min(self._fruitless, key=self._fruitless.__getitem__))()
            self._fruitless[way] += progress.elapsed - began
            self._fruitless[way] *= best.cost >= cost
        self._failures = (self._failures + 1) * (best.cost >= cost)
        self._ended, self._took = progress.elapsed, progress.elapsed - began

    def _from_afar(self) -> None:
        """Dive from the tree's latest node, or else at random. A solver then crosses the plans."""
        tree, best = self._tree, self._best.plan
        self._apart = self._progress.cutoff - (node := tree.latest or tree.root.node).bound
        flow = None if tree.latest else self._flow * self._rng.uniform(0.4, 1, len(self._flow))
        rival = self._improve(self._dive(node, flow))
        if self._solver and best is not None:
            between = Node.between(np.minimum(best, rival), np.maximum(best, rival))
            self._solve(between, _BETWEEN_PLANS)

    def _in_a_part(self) -> None:
        """A solver's parts grow for as long as it can finish them."""
        assert self._best.plan is not None
        problem, root, size = self._progress.problem, self._tree.root.node, int(self._size)
        part = draw_part(problem, self._rng, self._best.plan, root, size, saves=bool(self._solver))
        if self._solver:
            self._size *= 1.1 if self._solve(part, _IN_A_PART) else 0.8
            self._size = max(min(self._size, len(problem.assets)), _LEAST_SIZE)
        else:
            self._improve(self._dive(self._guide.solve(part)), part)

    def _solve(self, part: Node, effort: tuple[int, float]) -> bool:
        assert self._solver
        plan, is_complete = self._solver.best_in(part, *effort)
        if plan is not None:
            self._best.review(plan, self._best.price(plan), at_rest=True)
        return is_complete

    def _dive(self, node: Node, flow: Floats | None = None) -> list[Counts]:
        """The plans at which it ends. If it has no time to, the best plan may fill in the rest."""
        progress, best = self._progress, self._best
        seconds = _DIVE_SHARE * progress.elapsed + _DIVE_SECONDS
        until = progress.elapsed + min(seconds, abs(best.last_call - progress.elapsed) / 4)
        end = dive(self._guide, node, lambda: progress.elapsed < until and not best.is_due, flow)
        plans = roundings(end, self._disjuncts, progress.problem)
        if best.plan is not None:
            plans.append(progress.problem.allowed(best.plan.clip(end.fewest, end.most)))
        return plans

    def _improve(self, starts: list[Counts], part: Node | None = None) -> Counts:
        """Descend from the cheapest of these."""
        best = self._best
        if not (fresh := [plan for plan in starts if not best.equals(plan)]):
            return starts[0]
        plan = descend(best, self._moves, self._cheapest(fresh), part)
        if self._disjuncts.divisible.any():
            self._resize(plan)
        return plan

    def _cheapest(self, plans: list[Counts]) -> Counts:
        """Once it is late, the first that would be worth a run will do."""
        costs = []
        for plan in plans:
            costs.append(self._best.price(plan).cost)
            if self._best.is_late and min(costs) < self._progress.cost:
                break
        return plans[int(np.argmin(costs))]

    def _resize(self, plan: Counts) -> None:
        """No move gives a divisible plant another size, so the relaxation does."""
        node = self._guide.tighten(Node.between(plan, plan, start=self._disjuncts.mixture(plan)))
        self._best.review(node.floor, self._best.price(node.floor), at_rest=True)
