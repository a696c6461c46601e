"""Better plans for a study: small changes, tried in the order that the Benders cuts favour."""

from math import inf

import numpy as np

from lspc.arrays import Ints
from lspc.planning.model.problem import Problem
from lspc.planning.search.benders import Benders
from lspc.planning.search.progress import Progress

#: A descent ends after so many neighbours in a row that are no cheaper.
_PATIENCE = 30
#: It stops to have its plan verified after this share of the time so far, but no sooner than so
#: many times what that takes.
_SHARE_UNVERIFIED, _TIMES_AS_LONG = 0.6, 5


def descend(benders: Benders, plan: Ints, *, thorough: bool = False) -> None:
    """Move to a cheaper neighbour while there is one.

    A ``thorough`` descent tries every change to a single project, and none to two at once.
    """
    progress, tried = benders.progress, {plan.tobytes()}
    cost, failures, due = benders.evaluate(plan), 0, _next_offer(progress)
    while thorough or failures < _PATIENCE:
        if progress.elapsed > due and cost < progress.cost:
            progress.offer(plan)
            cost, due = benders.evaluate(plan), _next_offer(progress)
        others = _neighbours(progress.problem, plan, swaps=not thorough)
        others = others[np.array([other.tobytes() not in tried for other in others], dtype=bool)]
        least = benders.master.least_costs(others)
        if not least.min(initial=inf) < cost:
            break
        tried.add((other := others[least.argmin()]).tobytes())
        failures += 1
        if (other_cost := benders.evaluate(other)) < cost:
            plan, cost, failures = other, other_cost, 0
    if cost < progress.cost:
        progress.offer(plan)


def _next_offer(progress: Progress) -> float:
    """At the latest, just in time for the limit."""
    takes, spare = progress.seconds_to_verify, progress.remaining
    wait = max(_SHARE_UNVERIFIED * progress.elapsed, _TIMES_AS_LONG * takes)
    return progress.elapsed + min(wait, spare - 1.5 * takes)


def _neighbours(problem: Problem, plan: Ints, *, swaps: bool) -> Ints:
    """A circuit more or less, built sooner or later or moved nearby, or a project given up."""
    size, in_one = len(problem.projects), np.eye(len(plan), dtype=np.int64)
    from_then_on = np.kron(np.tri(problem.stages, dtype=np.int64).T, in_one[:size, :size])
    added = np.flatnonzero(np.diff(plan.reshape(-1, size), axis=0, prepend=0))
    sooner = in_one[added[added >= size] - size]
    given_up = -plan * (np.arange(len(plan)) % size == np.flatnonzero(plan[-size:] > 1)[:, None])
    moves = [from_then_on, -from_then_on[added], -in_one[added], sooner, given_up]
    if swaps:
        ends = abs(problem.incidence)
        meet = np.kron(np.eye(problem.stages), (ends @ ends.T).toarray())
        moves += [from_then_on[meet[at] > 0] - from_then_on[at] for at in added]
    others = plan + np.vstack(moves)
    stays = np.diff(others.reshape(len(others), -1, size), axis=1, prepend=0).min(axis=(1, 2))
    allowed: Ints = others[(others <= problem.disjuncts.most).all(axis=1) & (stays >= 0)]
    return allowed
