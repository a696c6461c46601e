"""The planner's best plan. A relaxation prices it, and it may wait a while to be verified."""

from math import inf

import numpy as np

from lspc.arrays import Counts, key_of
from lspc.planning.search.node import Priced, Relaxation
from lspc.planning.search.progress import Progress, below

#: A sharp price, or the run of a plan, waits for so many times as long as the last one took.
_TIMES_AS_LONG = 4
#: The last run begins so many times as long before the time limit. The first of a plan that builds
#: gets more: it takes longer than that of building nothing, and all is lost if it is cut short.
_LAST_CALL, _FIRST_CALL = 1.4, 2.5


class Incumbent:
    def __init__(self, progress: Progress, pricing: Relaxation) -> None:
        self._progress, self._pricing = progress, pricing
        self.plan: Counts | None = None
        self.cost, self.is_offered = inf, True
        #: Whether it, or the prices, have changed since this was last set to False.
        self.is_new = False
        self._verified = inf
        self._least: dict[bytes, float] = {}
        self._sharpen_at = self._offered_at = progress.elapsed

    def price(self, plan: Counts, enough: float = inf, *, sharp: bool = False) -> Priced:
        """The most that is known. It is infinite if the plan is not allowed, or has failed."""
        key, is_allowed = key_of(plan), self._progress.problem.rules.allow(plan)
        least = self._least.get(key, -inf) if is_allowed else inf
        if least >= enough or not (priced := self._pricing.price(plan, enough, sharp=sharp)):
            return Priced(least if least >= enough else inf, np.full(len(plan), inf))
        self._least[key] = least = max(least, priced.cost)
        return priced._replace(cost=least)

    def review(self, plan: Counts, priced: Priced, *, at_rest: bool = False) -> Priced:
        """Take a plan if a sharp price confirms that it is better. Gives its latest price.

        In the midst of a descent, that waits until it is due. A first plan that is late goes
        straight to its run.
        """
        progress, began = self._progress, self._progress.elapsed
        is_due = at_rest or began >= min(self._sharpen_at, self._offer_at)
        if is_due and priced.cost < below(self.cost):
            if progress.builds or not self.is_late:
                priced = self.price(plan, sharp=True)
            self._sharpen_at = progress.elapsed + _TIMES_AS_LONG * (progress.elapsed - began)
            if priced.cost < below(self.cost):
                self.plan, self.cost = plan, priced.cost
                self.is_offered, self.is_new = False, True
        # Waiting would only hold the tree back if the plan halves the gap, or closes it.
        near = max((progress.cost - progress.bound) / 2, progress.target * abs(self.cost))
        if self.is_due or (at_rest and not self.is_offered and self.cost - progress.bound < near):
            self.offer()
            return self.price(plan)
        return priced

    @property
    def is_due(self) -> bool:
        """Whether it is time to `offer` it."""
        return not self.is_offered and self._progress.elapsed >= self._offer_at

    def offer(self) -> None:
        progress, plan = self._progress, self.plan
        assert plan is not None
        if self.cost < progress.cost:
            self._pricing.offer(plan)
        self.is_new |= self._pricing.refine()
        self._adopt()
        if not self.equals(plan):  # Whatever its price, it has proved to be no better.
            self._least[key_of(plan)] = max(self._least[key_of(plan)], self.cost)
        self._offered_at = progress.elapsed

    def catch_up(self) -> None:
        """Take a better plan that another part of the search has found, or that the user gave."""
        if self.is_offered and self._progress.cost < self._verified:
            self._adopt()

    def equals(self, plan: Counts) -> bool:
        return self.plan is not None and np.array_equal(plan, self.plan)

    @property
    def last_call(self) -> float:
        progress = self._progress
        runs = _LAST_CALL if progress.builds else _FIRST_CALL
        return progress.deadline - progress.started - runs * progress.seconds_to_verify

    @property
    def is_late(self) -> bool:
        return self._progress.elapsed >= self.last_call

    @property
    def _offer_at(self) -> float:
        wait = _TIMES_AS_LONG * self._progress.seconds_to_verify
        return min(self._offered_at + wait, self.last_call)

    def _adopt(self) -> None:
        best, verified = self._progress.best, self._verified
        self.is_new |= bool(best and best.cost < verified and not self.equals(best.circuits))
        self.plan, self.cost, self.is_offered, self._verified = None, inf, True, inf
        if best:
            self.plan, self._verified = best.circuits, best.cost
            self.cost = self.price(best.circuits, sharp=True).cost
