"""The search for a study with too many hours for one MILP: branch and cut on `Benders`."""

from itertools import count
from math import inf
from typing import NamedTuple, NoReturn

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.search.benders import Benders, Relaxed
from lspc.planning.search.descent import descend
from lspc.planning.search.frontier import Frontier
from lspc.planning.search.models import is_large
from lspc.planning.search.progress import Progress

#: The groups of periods, until a plan shows that they underprice it by this share of the gap.
GROUPS, _MOST_UNDERPRICED = 100, 0.3
#: Rounds of cuts: at the root so many times so many, then at each node and each step of a dive.
_ROOT_TRIES, _ROOT_ROUNDS, _NODE_ROUNDS, _DIVE_ROUNDS = 12, 5, 4, 2
#: Or only so many times, where a descent takes the place of the dive.
_FEW_ROOT_TRIES = 3
#: The descent starts from the best rounding of the root, at one of these shares of a circuit.
_SHARES = (0.05, 0.15, 0.3, 0.5)
#: A bound is near enough its relaxation's optimum within this share of itself, or at a node,
#: within this share of what it still lacks.
_SETTLED, _SLACK = 2e-4, 0.1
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
    allowed: Bools
    near: Floats | None
    branch: _Branch | None = None


class Decomposition:
    """The node with the least bound goes first, and each cut serves every node."""

    def __init__(self, progress: Progress, factors: CandidateFactors) -> None:
        self._progress, self._problem = progress, progress.problem
        self._disjuncts = disjuncts = self._problem.disjuncts
        self._most = disjuncts.most
        self._nodes = Frontier[_Node]()
        #: Pseudo-costs: for each side and corridor, what its branches gained, and their number.
        self._gains = np.zeros((2, 2, len(self._most)))
        self._benders = Benders(progress, factors, GROUPS)

    def run(self) -> NoReturn:
        """Ends by raising `Finished`."""
        progress, everything = self._progress, np.ones(len(self._disjuncts), dtype=bool)
        progress.find_a_first_plan()
        if not len(self._most):
            progress.prove(progress.offer(self._most).least)
        progress.check()
        if is_large(self._problem) and self._problem.grid.has_outages:
            # Nearly every circuit is then worth a sliver, so a dive is long and leads nowhere.
            progress.offer(0 * self._most)
            root = self._root(everything, _FEW_ROOT_TRIES)
            if progress.best:
                starts = [progress.best.circuits, *self._roundings(root)]
                descend(self._benders, min(starts, key=self._benders.evaluate), thorough=True)
        else:
            self._dive(everything, root := self._root(everything, _ROOT_TRIES))
        nodes, next_dive = self._nodes, _FIRST_DIVE
        nodes.add(root.cost, _Node(everything, root.near))
        for visited in count():
            progress.prove(nodes.bound)
            progress.check()
            bound, node = nodes.take()
            found = self._solve(bound, node)
            if found.chosen is None or found.cost >= progress.cutoff:
                nodes.close(found.cost)
                continue
            for allowed, branch in self._children(node.allowed, found.chosen):
                nodes.add(found.cost, _Node(allowed, found.chosen, branch))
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

    def _roundings(self, root: Relaxed) -> list[Ints]:
        """Plans with the circuits of which a mixture has at least some share.

        Under outages a new bus needs two at once, which no single change would find.
        """
        if root.near is None:
            return []
        disjuncts, size = self._disjuncts, len(self._problem.projects)
        later = np.cumsum(root.near[::-1])[::-1]
        at_least = later - np.append(later[disjuncts.starts][1:], 0)[disjuncts.corridor]
        plans = (disjuncts.extremes((at_least >= share) | disjuncts.first)[1] for share in _SHARES)
        return [np.maximum.accumulate(plan.reshape(-1, size)).ravel() for plan in plans]

    def _solve(self, bound: float, node: _Node) -> Relaxed:
        cutoff = self._progress.cutoff
        slack = _SLACK * (cutoff - bound) if cutoff < inf else _SETTLED * abs(bound)
        found = self._benders.solve(node.allowed, cutoff, slack, _NODE_ROUNDS, node.near)
        found = found._replace(cost=max(found.cost, bound))
        if node.branch and (reached := min(found.cost, cutoff)) < inf:
            side, corridor, distance = node.branch
            self._gains[:, side, corridor] += (reached - bound) / distance, 1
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
            can_split = benders.groups < len(self._problem.periods)
            if can_split and least - grouped > _MOST_UNDERPRICED * lacking:
                benders.regroup(2 * benders.groups)
        self._nodes.close(least)
        benders.master.exclude(plan)

    def _dive(self, allowed: Bools, found: Relaxed) -> None:
        """Build what the relaxation comes nearest to building, until it is a plan."""
        disjuncts = self._disjuncts
        while found.chosen is not None:
            fewest, beyond = disjuncts.fractions(found.chosen)
            if not beyond.any():
                descend(self._benders, fewest)
                return
            for corridor in np.argsort(-beyond)[: 1 + np.count_nonzero(beyond) // 12].tolist():
                allowed = disjuncts.branches(allowed, corridor, fewest)[1]
            slack = _SETTLED * abs(found.cost)
            found = self._benders.solve(allowed, inf, slack, _DIVE_ROUNDS, found.chosen)
