"""The disjunct of a search: the best verified plan, the proven bound, and the clock."""

import logging
from dataclasses import dataclass
from math import inf, isfinite
from threading import Lock
from time import monotonic

import numpy as np

from lspc.arrays import Ints
from lspc.operation.powerflow import Decisions, PowerFlow, Rejected, verify
from lspc.planning.model.problem import Problem

log = logging.getLogger(__name__)

#: Solvers work to tolerances, so costs this near, as a share, count as equal.
PRECISION = 1e-7
#: So do those this near in a solver's units, in which a typical cost is in the thousands.
_NOTHING = 1e-7
_SECONDS_OF_SILENCE = 2.0
_SECONDS_BETWEEN_LINES = 3.0


class Finished(Exception):
    """The gap is closed, or the time is up."""


@dataclass(frozen=True)
class Verified:
    """A plan that has passed the power flow. ``circuits`` are by candidate."""

    cost: float
    circuits: Ints
    decisions: Decisions
    power_flow: PowerFlow


class Progress:
    """Every part of the search reports here, and no plan gets in without being verified.

    Costs are in the solver's units.
    """

    def __init__(self, problem: Problem, gap: float, started: float, deadline: float) -> None:
        self.problem, self.target = problem, gap
        self.started, self.deadline = started, deadline
        self.best: Verified | None = None
        offers = problem.offers
        least = np.minimum(offers.cost * offers.lower, offers.cost * offers.upper)
        #: No plan costs less. It is infinite once it is proven that there is no plan.
        self.bound = offers.constant + float(least.sum())
        #: The least cost of a plan that was left out for failing the power flow, not for its cost.
        self.doubted = inf
        self._horizon = inf
        self._lock = Lock()
        self._stopped: Exception | None = None
        self._shown = (started + _SECONDS_OF_SILENCE, "")

    @property
    def cost(self) -> float:
        return self.best.cost if self.best else inf

    @property
    def cutoff(self) -> float:
        """A plan that costs this much or more is of no interest, given the gap asked for."""
        if not self.best:
            return inf
        return self.cost - max(0.999 * self.target, PRECISION / 2) * abs(self.cost)

    @property
    def gap(self) -> float:
        """The most that the best plan can be above the optimum, as a share of its cost."""
        excess = self.cost - self.bound
        if self.best and excess <= max(PRECISION * abs(self.cost), _NOTHING):
            return 0.0
        return excess / abs(self.cost) if self.best and self.cost else inf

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

    def tolerance(self, cost: float) -> float:
        """How far tangents may underprice a plan of this cost: a small part of the gap."""
        return max(max(self.target / 20, PRECISION / 4) * abs(cost), _NOTHING / 4)

    def offer(self, plan: Decisions) -> bool:
        """Keep a plan if it is the cheapest yet. Gives False if the power flow rejects it."""
        problem = self.problem
        cost = sum(problem.costs(plan)) / problem.units.cost
        if cost >= self.cost:
            return True
        try:
            power_flow = verify(problem.grid, problem.given, plan)
        except Rejected as reason:
            log.debug("a plan was rejected: %s", reason)
            return False
        with self._lock:
            if cost < self.cost:
                self.best = Verified(cost, plan.new_circuits[problem.candidates], plan, power_flow)
        return True

    def prove(self, bound: float) -> None:
        with self._lock:
            self.bound = max(self.bound, min(bound, self._horizon))

    def give_up_beyond_cutoff(self) -> float:
        """The cutoff. Models may now leave out dearer plans, so they prove nothing past it."""
        self._horizon = self.cutoff
        return self._horizon

    def doubt(self, cost: float) -> None:
        """Note a plan that a solver can dispatch at this cost, but that cannot be verified."""
        self.doubted = min(self.doubted, cost)

    def stop(self, reason: Exception | None = None) -> None:
        """Make `check` raise from now on, in every thread."""
        self._stopped = self._stopped or reason or Finished()

    def check(self) -> None:
        """Show what has changed, now and then. Raises `Finished` when it is time to stop."""
        if self.proven or self.remaining <= 0:
            raise Finished
        if self._stopped:
            raise self._stopped
        due, shown = self._shown
        if monotonic() >= due and (line := self._line()) != shown:
            log.info("%5.0f s  %s", self.elapsed, line)
            self._shown = (monotonic() + _SECONDS_BETWEEN_LINES, line)

    def _line(self) -> str:
        unit = self.problem.units.cost
        plan = f"{self.cost * unit:,.8g}" if self.best else "none yet"
        gap = f"{self.gap:.2%}" if isfinite(self.gap) else "-"
        return f"best plan {plan}  bound {self.bound * unit:,.8g}  gap {gap}"
