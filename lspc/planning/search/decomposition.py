"""The search for a study with too many hours for one MILP: branch and cut on `Benders`."""

from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple, NoReturn

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.search.benders import Benders, Relaxed
from lspc.planning.search.models import is_large
from lspc.planning.search.progress import Progress

#: The groups of periods, until a plan shows that they underprice it by this share of the gap.
GROUPS, _MOST_UNDERPRICED = 100, 0.3
#: Rounds of cuts: at the root so many times so many, then at each node and each step of a dive.
_ROOT_TRIES, _ROOT_ROUNDS, _NODE_ROUNDS, _DIVE_ROUNDS = 12, 5, 4, 2
_FEW_ROOT_TRIES = 3
#: A descent has its plan verified whenever it has gone on for this share of the time so far.
_UNVERIFIED = 0.6
#: A bound is near enough its relaxation's optimum within this share of itself, or at a node,
#: within this share of what it still lacks.
_SETTLED, _SLACK = 2e-4, 0.1
#: A descent ends after so many neighbours in a row that are no cheaper.
_PATIENCE = 30
#: A dive starts from this node, and again each time that the nodes have grown by this factor.
_FIRST_DIVE, _DIVE_GROWTH = 16, 2
#: Until a branch on a project has been tried, it is expected to gain this share of its cost.
_HOPE = 0.3


class _Branch(NamedTuple):
    """Down (0) or up (1) in one corridor, and how far that moves the parent's mixture."""

    side: int
    corridor: int
    distance: float


class _Node(NamedTuple):
    bound: float
    number: int
    allowed: Bools
    near: Floats | None
    branch: _Branch | None = None


class Decomposition:
    """The node with the least bound goes first, and each cut serves every node."""

    def __init__(self, progress: Progress, factors: CandidateFactors) -> None:
        self._progress, self._problem = progress, progress.problem
        self._disjuncts = disjuncts = self._problem.disjuncts
        self._most = disjuncts.most
        #: The bound of the nodes and plans that are done with.
        self._closed = inf
        #: Pseudo-costs: for each side and corridor, what its branches gained, and their number.
        self._gains = np.zeros((2, 2, len(self._most)))
        self._benders = Benders(progress, factors, GROUPS)

    def run(self) -> NoReturn:
        """Ends by raising `Finished`."""
        progress, everything = self._progress, np.ones(len(self._disjuncts), dtype=bool)
        all_built = progress.offer(self._most)
        if not len(self._most):
            progress.prove(all_built.least)
            progress.check()
        if is_large(self._problem) and self._problem.grid.has_outages:
            # Nearly every circuit is then worth a sliver, so a dive is long and leads nowhere.
            progress.offer(0 * self._most)
            root = self._root(everything, _FEW_ROOT_TRIES)
            while (best := progress.best) and self._descend(best.circuits) < best.cost:
                pass
        else:
            self._dive(everything, root := self._root(everything, _ROOT_TRIES))
        numbers, next_dive = count(), _FIRST_DIVE
        queue = [_Node(root.cost, next(numbers), everything, root.near)]
        for visited in count():
            progress.prove(min(queue[0].bound if queue else inf, self._closed))
            progress.check()
            node = heappop(queue)
            found = self._solve(node)
            if found.chosen is None or found.cost >= progress.cutoff:
                self._closed = min(self._closed, found.cost)
                continue
            for allowed, branch in self._children(node.allowed, found.chosen):
                heappush(queue, _Node(found.cost, next(numbers), allowed, found.chosen, branch))
            if visited >= next_dive:
                next_dive = _DIVE_GROWTH * visited
                self._dive(node.allowed, found)
        raise AssertionError

    def _root(self, everything: Bools, tries: int) -> Relaxed:
        progress, disjuncts = self._progress, self._disjuncts
        near = disjuncts.mixture(self._most)
        root = Relaxed(-inf, near, near, inf)
        for _ in range(tries):
            root = self._benders.solve(everything, progress.cutoff, 0, _ROOT_ROUNDS, root.near)
            progress.prove(root.cost)
            if root.chosen is None or root.reached - root.cost <= _SETTLED * abs(root.cost):
                break
        return root

    def _solve(self, node: _Node) -> Relaxed:
        cutoff = self._progress.cutoff
        slack = _SLACK * (cutoff - node.bound) if cutoff < inf else _SETTLED * abs(node.bound)
        found = self._benders.solve(node.allowed, cutoff, slack, _NODE_ROUNDS, node.near)
        found = found._replace(cost=max(found.cost, node.bound))
        if node.branch and (reached := min(found.cost, cutoff)) < inf:
            side, corridor, distance = node.branch
            self._gains[:, side, corridor] += (reached - node.bound) / distance, 1
        return found

    def _children(self, allowed: Bools, chosen: Floats) -> list[tuple[Bools, _Branch | None]]:
        """A node's halves. If its optimum is a plan, the same node without that plan."""
        fewest, beyond = self._disjuncts.fractions(chosen)
        if not beyond.any():
            self._settle(fewest)
            return [(allowed, None)]
        # A sliver of a circuit frees the voltage law, so it counts for more than its size.
        distance = np.sqrt(np.array([beyond, 1 - beyond]).clip(0.05, 1))
        total, tried = self._gains
        hope = _HOPE * np.abs(self._problem.circuit_cost)
        gain = distance * np.where(tried > 0, total / tried.clip(min=1), hope)
        at = int(np.where(beyond > 0, np.prod(gain + 1e-6 * gain.max(), axis=0), -1).argmax())
        halves = enumerate(self._disjuncts.branches(allowed, at, fewest))
        return [(half, _Branch(side, at, distance[side, at])) for side, half in halves]

    def _settle(self, plan: Ints) -> None:
        """Run a plan through every period, unless the groups rule it out, and be done with it."""
        progress, benders = self._progress, self._benders
        least = grouped = benders.evaluate(plan)
        if grouped < progress.cutoff:
            least = progress.offer(plan).least
            lacking = min(progress.cost, least) - progress.bound
            if least - grouped > _MOST_UNDERPRICED * lacking and benders.groups < len(
                self._problem.periods
            ):
                benders.regroup(2 * benders.groups)
        self._closed = min(self._closed, least)
        benders.master.exclude(plan)

    def _dive(self, allowed: Bools, found: Relaxed) -> None:
        """Build what the relaxation comes nearest to building, until it is a plan."""
        disjuncts = self._disjuncts
        while found.chosen is not None:
            fewest, beyond = disjuncts.fractions(found.chosen)
            if not beyond.any():
                self._descend(fewest)
                return
            for corridor in np.argsort(-beyond)[: 1 + np.count_nonzero(beyond) // 12].tolist():
                allowed = disjuncts.branches(allowed, corridor, fewest)[1]
            slack = _SETTLED * abs(found.cost)
            found = self._benders.solve(allowed, inf, slack, _DIVE_ROUNDS, found.chosen)

    def _descend(self, plan: Ints) -> float:
        """Move to a cheaper neighbour while there is one, trying first what the cuts favour.

        Gives the cost of the best plan known.
        """
        progress, benders, tried = self._progress, self._benders, {plan.tobytes()}
        cost, patience, due = benders.evaluate(plan), _PATIENCE, self._next_offer()
        while patience:
            if progress.elapsed > due and cost < progress.cost:
                progress.offer(plan)
                cost, due = benders.evaluate(plan), self._next_offer()
            others = [other for other in self._neighbours(plan) if other.tobytes() not in tried]
            least = benders.master.least_costs(np.array(others).reshape(-1, len(plan)))
            if not least.min(initial=inf) < cost:
                break
            tried.add((other := others[least.argmin()]).tobytes())
            patience -= 1
            if (other_cost := benders.evaluate(other)) < cost:
                plan, cost, patience = other, other_cost, _PATIENCE
        if cost < progress.cost:
            progress.offer(plan)
        return progress.cost

    def _next_offer(self) -> float:
        """When a descent must next stop to have its plan verified: at the latest, just in time."""
        progress = self._progress
        if (
            spare := progress.remaining - 1.5 * progress.seconds_to_verify
        ) < progress.seconds_to_verify:
            spare = inf
        return progress.elapsed + min(
            max(_UNVERIFIED * progress.elapsed, 5 * progress.seconds_to_verify), spare
        )

    def _neighbours(self, plan: Ints) -> list[Ints]:
        """A circuit more or less, built sooner or later or moved nearby, or a project given up."""
        problem, size = self._problem, len(self._problem.projects)
        in_one = np.eye(len(plan), dtype=np.int64)
        from_then_on = np.kron(np.tri(problem.stages, dtype=np.int64).T, in_one[:size, :size])
        added = np.flatnonzero(np.diff(plan.reshape(-1, size), axis=0, prepend=0))
        ends = abs(problem.incidence)
        meet = np.kron(np.eye(problem.stages), (ends @ ends.T).toarray())
        swaps = [from_then_on[b] - from_then_on[a] for a in added for b in np.flatnonzero(meet[a])]
        sooner = in_one[added[added >= size] - size]
        whole = [
            -plan * (np.arange(len(plan)) % size == at) for at in np.flatnonzero(plan[-size:] > 1)
        ]
        others = plan + np.vstack(
            [from_then_on, -from_then_on[added], -in_one[added], sooner, *swaps, *whole]
        )
        stays = np.diff(others.reshape(len(others), -1, size), axis=1, prepend=0).min(axis=(1, 2))
        return list(others[(others <= self._most).all(axis=1) & (stays >= 0)])
