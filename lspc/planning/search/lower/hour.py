"""The relaxation of one hour: a grid's only one, or a study's mean, which bounds them all."""

from dataclasses import replace
from math import inf

import numpy as np

from lspc.arrays import Ints
from lspc.planning.model.compact import Redispatch
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.search.lower.blame import blame
from lspc.planning.search.lower.hour_lp import HourLP, Optimum
from lspc.planning.search.lower.models import Models
from lspc.planning.search.lower.tightening import tightened
from lspc.planning.search.node import Node, Outgrown, Priced, share_missed
from lspc.planning.search.progress import NoPlanInSight, Progress

_ROUNDS_OF_CUTS = 3
#: Tightening waits until the root is within this share of the best plan, or in a large grid until
#: some plan is better than building nothing.
NEAR = 0.05
#: It is outgrown once it misses this share of the gap.
MOST_MISSED = 0.9
#: Under outages: an LP is loaded afresh once it has taken in so many rows, and all outages are
#: screened whenever the nodes that have been solved have grown by this factor.
_MOST_NEW, _GROWTH = 100, 8


class MeanHour:
    """A node's ``start`` is its own ranges and a dispatch near its optimum, if it was tightened.

    Plans are priced with no range tightened, since the way to a better one may lead through worse.
    """

    def __init__(self, progress: Progress, models: Models) -> None:
        self._progress, self._models, self.disjuncts = progress, models, models.disjuncts
        self.trials = 1.0 if models.shortlist else 12.0
        self._bounding: HourLP | None = None
        self._pricing: HourLP | None = None
        self._root: tuple[HourLP, Optimum] | None = None
        self._solves, self._screen_at = 0, _GROWTH

    def root(self) -> Node:
        models, best = self._models, self._progress.best
        if self._root and best:
            is_near = best.cost - self._root[1].cost <= NEAR * abs(best.cost)
            if not is_near and not (models.large and self._progress.builds):
                return self.solve(Node.between(*models.disjuncts.extremes(), models.floor))
            models.narrow(tightened(*self._root))
        elif models.shortlist:
            self.price(models.problem.fullest.clip(*self.disjuncts.extremes()), sharp=True)
        self._solve_root()
        is_short = models.shortlist and self._root and not self._root[1].feasible
        if is_short and not best and models.options.may_give_up:
            raise NoPlanInSight
        return self.solve(Node.between(*models.disjuncts.extremes(), models.floor))

    def solve(self, node: Node, enough: float = inf) -> Node:
        models = self._models
        disjuncts, base = node.start or (models.disjuncts, models.base)
        allowed = disjuncts.between(node.fewest, node.most)
        if models.shortlist or models.problem.has_rules:
            allowed = models.cuts.rules.narrowed(disjuncts, allowed)
        if np.count_nonzero(disjuncts.total(allowed)) < len(node.most):
            return replace(node, bound=inf)
        self._bounding = lp = self._loaded(self._bounding, disjuncts, base)
        if not (optimum := lp.solve(allowed, enough)):
            return node
        fewest, most = disjuncts.extremes(allowed)
        node = replace(node, fewest=fewest, most=most).solved(
            optimum.cost, disjuncts, optimum.chosen
        )
        if not models.shortlist or node.bound >= enough:
            return node
        doubt = blame(lp, allowed, optimum, self._progress.lacking(node.bound))
        self._solves += 1
        if self._solves >= self._screen_at:
            self._screen_at *= _GROWTH
            plan = disjuncts.rounded_up(node.floor + node.beyond)
            models.shortlist.screen(plan, lp.model.circuit_flows(optimum.vertex.values))
        return replace(node, doubt=np.array([doubt, doubt]))

    def tighten(self, node: Node) -> Node:
        """Under outages a split gains more, since it narrows every outage factor nearby."""
        models = self._models
        if models.shortlist:
            return node
        disjuncts, base = node.start or (models.disjuncts, models.base)
        disjuncts = disjuncts.only(disjuncts.between(node.fewest, node.most))
        if len(disjuncts.starts) < len(node.most):
            return replace(node, bound=inf)
        cutoff, lp = self._progress.cutoff, HourLP(self._progress, models, disjuncts, base)
        if not (optimum := lp.solve(enough=cutoff)) or optimum.cost >= cutoff:
            return replace(node, bound=max(node.bound, optimum.cost if optimum else -inf))
        start = tightened(lp, optimum), lp.redispatch_at(optimum)
        return self.solve(replace(node, start=start), cutoff)

    def price(self, plan: Ints, enough: float = inf, *, sharp: bool = False) -> Priced | None:
        if not self.disjuncts.hold(plan):
            return Priced(inf, np.zeros(len(plan)))
        self._pricing = lp = self._loaded(self._pricing, self.disjuncts, self._models.base)
        if not (point := lp.screened(plan, enough) if sharp else lp.evaluate(plan, enough)):
            return None
        problem, disjuncts = self._progress.problem, self.disjuncts
        spread = (-problem.incidence @ lp.prices(point.vertex))[disjuncts.corridor]
        gains = (spread * [disjuncts.low, disjuncts.high]).max(axis=0) * (disjuncts.circuits > 0)
        worth = np.maximum.reduceat(gains, disjuncts.starts)
        # Prices show neither what a link would carry, nor how a circuit would soften an outage.
        unseen = (np.arange(len(plan)) >= len(problem.candidates)) | bool(lp.outages)
        return Priced(point.cost, np.where(unseen, worth + 2 * abs(problem.circuit_cost), worth))

    def offer(self, plan: Ints) -> None:
        assert self._pricing
        if (point := self._pricing.evaluate(plan)) and point.feasible:
            model, values = self._pricing.model, point.vertex.values
            self._pricing.watchlist.update(model.line_flows(values))
            is_real = len(self._progress.problem.periods) == 1
            self._progress.offer(plan, model.dispatched(values) if is_real else None)

    def refine(self) -> bool:
        progress = self._progress
        may_miss = len(progress.problem.periods) > 1 or self._models.shortlist
        if may_miss and share_missed(progress, self, sharp=False) > MOST_MISSED:
            raise Outgrown
        return False

    def _solve_root(self) -> None:
        """With cuts and tangents for as long as they help."""
        progress, models = self._progress, self._models
        for rounds_left in reversed(range(_ROUNDS_OF_CUTS + 1)):
            self._bounding = lp = HourLP(progress, models, models.disjuncts, models.base)
            if not (optimum := lp.solve()):
                return
            self._root, models.floor = (lp, optimum), optimum.cost
            progress.prove(optimum.cost)
            tolerance = progress.tolerance(optimum.cost)
            finer = rounds_left and models.refine(lp.model, optimum.vertex.values, tolerance)
            models.base = None if finer else lp.redispatch_at(optimum)
            if not (rounds_left and (models.cuts.separate(lp.disjuncts, optimum.chosen) or finer)):
                return

    def _loaded(self, lp: HourLP | None, disjuncts: Disjuncts, base: Redispatch | None) -> HourLP:
        """That LP, unless it has other ranges, or has grown slow with all that it has gathered."""
        if lp and lp.disjuncts is disjuncts:
            if not lp.outages or not lp.latest or lp.gathered <= _MOST_NEW:
                return lp
            base = lp.redispatch_at(lp.latest)
        return HourLP(self._progress, self._models, disjuncts, base)
