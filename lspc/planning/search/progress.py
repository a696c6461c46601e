"""Evaluation, and the state of a search: the best verified plan, the bound, and the clock."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from math import inf, isfinite
from threading import Lock, Thread
from time import monotonic
from typing import NamedTuple

import numpy as np

from lspc.arrays import Counts, key_of
from lspc.operation.offers import NOTHING
from lspc.operation.powerflow import Dispatch
from lspc.operation.running import Operation, as_dispatched, operate
from lspc.operation.system import Built
from lspc.operation.workers import Workers
from lspc.planning.model.problem import Problem
from lspc.stopping import heeding
from lspc.waiting import progress_bar

log = logging.getLogger(__name__)

#: Solvers work to tolerances, so costs this near, as a share, count as equal.
PRECISION = 1e-7
_CELLS_FOR_A_BAR = 100_000
_SECONDS_OF_SILENCE = 2.0
_SECONDS_BETWEEN_LINES = 3.0
_UNVERIFIED = "a cheaper plan was found, but the power flow could not verify it"
_UNSIZED = "the best sizes of the divisible plants could not be proven"


def below(cost: float) -> float:
    """What a plan must cost less than, to count as better."""
    return cost - PRECISION * abs(cost) if cost < inf else inf


class Finished(Exception):
    """The gap is closed, or the time is up."""


class NoPlanInSight(Exception):
    """Even the relaxation cannot serve the load. That is no proof, and must be confirmed."""


class Doubt(NamedTuple):
    """The least cost of a plan that was left out for some other reason than its cost."""

    least: float
    reason: str


@dataclass(frozen=True)
class Tried:
    """A plan that has been run through every period."""

    #: What it costs as verified, and the least that it could. Both are infinite if it fails.
    cost: float
    least: float
    #: The outages that make it dearer, or fail.
    outages: frozenset[int]


@dataclass(frozen=True)
class Verified:
    """A plan that has passed the power flow in every period, and after every outage."""

    cost: float
    circuits: Counts
    operation: Operation


class Progress:
    """Every part of the search reports here, and no plan gets in without being verified.

    Costs are in the solver's units.
    """

    def __init__(
        self,
        problem: Problem,
        gap: float,
        started: float,
        deadline: float,
        workers: Workers | None = None,
    ) -> None:
        self.problem, self.target, self.workers = problem, gap, workers or Workers()
        self.started, self.deadline = started, deadline
        #: The share by which tangents may underprice a plan: a small part of the gap.
        self.accuracy = max(min(gap, 1e-3) / 20, PRECISION / 4)
        self.best: Verified | None = None
        self._tried: dict[bytes, Tried] = {}
        disjuncts = problem.disjuncts
        credit = problem.circuit_cost.clip(max=0)[disjuncts.corridor] @ disjuncts.circuits
        #: No plan costs less. It is infinite once it is proven that there is no plan.
        self.bound = float(
            credit + sum(hour.offers.least_cost_without_lines() for hour in problem.mean_hours)
        )
        self.doubted = Doubt(inf, "")
        #: Those that have mattered to some plan.
        self.outages: frozenset[int] = frozenset()
        #: How long the latest plan took to run.
        self.seconds_to_verify = 0.0
        self._horizon, self._goes_on = inf, False
        self._lock = Lock()
        self._stopped: Exception | None = None
        self._shown = (started + _SECONDS_OF_SILENCE, "")

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else inf

    @property
    def builds(self) -> bool:
        """Whether there is a best plan, and it builds something."""
        return bool(self.best and (self.best.circuits != self.problem.nothing).any())

    @property
    def cutoff(self) -> float:
        """A plan that costs this much or more is of no interest, given the gap asked for."""
        if not self.best:
            return inf
        return self.cost - max(0.999 * self.target, PRECISION / 2) * abs(self.cost)

    @property
    def gap(self) -> float:
        """The most that the best plan can be above the optimum, as a share of its cost."""
        if (cost := self.cost) == inf:
            return inf
        if (excess := cost - self.bound) <= max(PRECISION * abs(cost), NOTHING):
            return 0.0
        return excess / abs(cost) if cost else inf

    @property
    def proven(self) -> bool:
        """Whether the best plan is within the gap asked for, or there can be none."""
        return self.gap <= self.target or self.bound == inf

    @property
    def elapsed(self) -> float:
        return monotonic() - self.started

    @property
    def remaining(self) -> float:
        return self.deadline - monotonic()

    def lacking(self, bound: float) -> float:
        """What a bound lacks of the cutoff. A poor plan, or none, says little of the optimum,
        so this is no more than the bound itself."""
        return min(max(self.cutoff - bound, 0), abs(bound) + 1)

    def tried(self, circuits: Counts) -> Tried | None:
        return self._tried.get(key_of(circuits))

    def tolerance(self, cost: float) -> float:
        return self.accuracy * abs(cost) + NOTHING / 4

    def offer(self, circuits: Counts, dispatch: Dispatch | None = None) -> Tried:
        """Run a plan, and keep it if it is the cheapest yet.

        For a single hour a ``dispatch`` may be known, which then only has to be verified.
        """
        if not self.problem.rules.allow(circuits):
            return Tried(inf, inf, frozenset())
        if known := self.tried(circuits := self.problem.assets.settled(circuits)):
            return known
        problem, periods, built = self.problem, self.problem.periods, self.problem.built(circuits)
        began = monotonic()
        operation = as_dispatched(problem.system, periods, built, dispatch) if dispatch else None
        if not operation or not operation.hourly.served.all():
            operation = self._operate(built)
        hourly, investment = operation.hourly, float(circuits @ problem.investment)
        cost = least = inf
        if not np.isposinf(hourly.least_cost).any():
            least = investment + float(periods.weight @ hourly.least_cost) / problem.units.cost
        if hourly.served.all():
            cost = investment + float(periods.weight @ hourly.cost) / problem.units.cost
        with self._lock:
            self.seconds_to_verify = monotonic() - began
            # An hour that was settled alone may leave its block's schedule short of the best.
            if cost == inf or (operation.schedule and least < cost - 2 * self.tolerance(cost)):
                self.doubted = min(self.doubted, Doubt(least, _UNVERIFIED))
            # Within the tolerance, rounding must not leave a gap that nothing can close.
            least = max(least, cost - self.tolerance(cost)) if cost < inf else inf
            binding = operation.survival.binding if operation.survival else frozenset()
            tried = Tried(cost, least, binding)
            self.outages |= tried.outages
            if cost < self.cost:
                self.best = Verified(cost, circuits, operation)
            if not dispatch:
                self._tried[key_of(circuits)] = tried
        return tried

    def _operate(self, built: Built) -> Operation:
        problem, periods = self.problem, self.problem.periods
        # A search may run thousands of small plans, and a bar would take longer than they do.
        is_long = len(periods) * problem.network.size > _CELLS_FOR_A_BAR
        bar = progress_bar("Running a plan", len(periods)) if is_long else nullcontext(int)
        with heeding(self.check), bar as advance:

            def done(part: Operation) -> None:
                advance(len(part.numbers))

            return operate(problem.system, periods, built, self.accuracy, self.workers, done=done)

    def given_up(self, least: float) -> float:
        """Leave out some plans that may cost so little. Gives a bound that closes their node."""
        with self._lock:
            if least < self.cutoff:
                self.doubted = min(self.doubted, Doubt(least, _UNSIZED))
        return max(least, self.cutoff)

    def prove(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, min(bound, self._horizon))

    def give_up_beyond_cutoff(self) -> float:
        """The cutoff. Models may now leave out dearer plans, so they prove nothing past it."""
        self._horizon = self.cutoff
        return self._horizon

    @contextmanager
    def beside(self, work: Callable[[], None]) -> Iterator[None]:
        """Run ``work`` during the ``with`` block. Whichever raises first ends the other."""

        def follow() -> None:
            try:
                with heeding(self.check):
                    work()
            except Exception as reason:
                self._stop(reason)

        thread = Thread(target=follow, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stop(Finished())
            thread.join()
            self._stopped = None

    @contextmanager
    def past_the_gap(self) -> Iterator[None]:
        """In the ``with`` block, only the time limit ends the work."""
        self._goes_on = True
        try:
            yield
        finally:
            self._goes_on = False

    def _stop(self, reason: Exception) -> None:
        """Make `check` raise from now on, in every thread."""
        self._stopped = self._stopped or reason

    def check(self) -> None:
        """Show what has changed, now and then. Raises `Finished` when it is time to stop."""
        if (self.proven and not self._goes_on) or self.remaining <= 0:
            raise Finished
        if self._stopped:
            raise self._stopped
        due, shown = self._shown
        if monotonic() >= due and (line := self._line()) != shown:
            log.info("%5.0f s  %s", self.elapsed, line)
            self._shown = (monotonic() + _SECONDS_BETWEEN_LINES, line)

    def _line(self) -> str:
        unit = self.problem.units.cost
        plan = f"{self.cost * unit:,.9g}" if self.best else "none yet"
        gap = f"{self.gap:.2%}" if isfinite(self.gap) else "-"
        return f"best plan {plan}  bound {self.bound * unit:,.9g}  gap {gap}"
