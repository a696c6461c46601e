"""The planner's best plan. A relaxation prices it, and it may wait a while to be verified."""

from math import inf

import numpy as np

from lspc.arrays import Ints
from lspc.planning.search.node import Priced, Relaxation
from lspc.planning.search.progress import Progress, below

#: A sharp price, or the run of a plan, waits for so many times as long as the last one took.
_TIMES_AS_LONG = 4
#: The last run begins so many times as long before the time limit.
_LAST_CALL = 1.4


class Incumbent:
    def __init__(self, progress: Progress, pricing: Relaxation) -> None:
        self._progress, self._pricing = progress, pricing
        self.plan: Ints | None = None
        self.cost, self.is_offered = inf, True
        #: The cost of the latest verified plan that has had a descent, at the present prices.
        self.descended = inf
        self._least: dict[bytes, float] = {}
        self._sharpen_at = self._offered_at = progress.elapsed

    def price(self, plan: Ints, enough: float = inf, *, sharp: bool = False) -> Priced:
        """The most that is known. It is infinite if the plan is not allowed, or has failed."""
        key, is_allowed = plan.tobytes(), self._progress.problem.rules.allow(plan)
        least = self._least.get(key, -inf) if is_allowed else inf
        if least >= enough or not (priced := self._pricing.price(plan, enough, sharp=sharp)):
            return Priced(least if least >= enough else inf, np.full(len(plan), inf))
        self._least[key] = least = max(least, priced.cost)
        return priced._replace(cost=least)

    def review(self, plan: Ints, priced: Priced, *, at_rest: bool = False) -> Priced:
        """Take a plan if a sharp price confirms that it is better. Gives its latest price.

        In the midst of a descent, that waits until it is due.
        """
        progress, began = self._progress, self._progress.elapsed
        is_due = at_rest or began >= min(self._sharpen_at, self._offer_at)
        if is_due and priced.cost < below(self.cost):
            priced = self.price(plan, sharp=True)
            self._sharpen_at = progress.elapsed + _TIMES_AS_LONG * (progress.elapsed - began)
            if priced.cost < below(self.cost):
                self.plan, self.cost, self.is_offered = plan, priced.cost, False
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
        if progress.best and self.equals(progress.best.circuits):
            self.descended = progress.cost
        else:
            self._least[plan.tobytes()] = inf
        if self._pricing.refine():
            self.descended = inf
        self.adopt_the_verified()
        self._offered_at = progress.elapsed

    def adopt_the_verified(self) -> None:
        self.plan, self.cost, self.is_offered = None, inf, True
        if best := self._progress.best:
            self.plan, self.cost = best.circuits, self.price(best.circuits, sharp=True).cost

    def equals(self, plan: Ints) -> bool:
        return self.plan is not None and np.array_equal(plan, self.plan)

    @property
    def _offer_at(self) -> float:
        progress, takes = self._progress, self._progress.seconds_to_verify
        last_call = progress.deadline - progress.started - _LAST_CALL * takes
        return min(self._offered_at + _TIMES_AS_LONG * takes, last_call)
