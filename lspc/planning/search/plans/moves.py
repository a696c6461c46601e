"""Small changes to a plan."""

import numpy as np

from lspc.arrays import Counts
from lspc.planning.model.cuts import Cuts
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.problem import Problem
from lspc.planning.search.node import Node, Priced

#: Some corridors, each in one stage, and the new circuits that they are to have.
Move = tuple[tuple[int, int], ...]


class Moves:
    """Among these disjuncts."""

    def __init__(self, problem: Problem, disjuncts: Disjuncts) -> None:
        self._problem, self._disjuncts, self._size = problem, disjuncts, len(problem.assets)
        self._ends, self._rules = abs(problem.incidence), Cuts(problem).rules
        self._meet = (self._ends @ self._ends.T).tolil().rows

    def promising(
        self, plan: Counts, priced: Priced, within: Node | None, *, swaps: bool
    ) -> list[Move]:
        """Each removal, the dearest first, then what the prices say might pay, the best first."""
        ranked = []
        for move in self._single(plan) + (self._swaps(plan) if swaps else []):
            if within and not all(within.fewest[at] <= n <= within.most[at] for at, n in move):
                continue
            trial = self.applied(plan, move)
            if self._problem.has_rules and not self._problem.rules.allow(trial):
                continue
            added = np.flatnonzero((change := trial - plan) > 0)
            hope = priced.worth[added] @ change[added] - self._problem.circuit_cost @ change
            if change.any() and (hope > 0 or priced.cost == np.inf):
                ranked.append((len(move), bool(len(added)), -hope, move))
        return [move for *_, move in sorted(ranked)]

    def applied(self, plan: Counts, move: Move) -> Counts:
        """Earlier and later stages follow where they must, and so does what a rule ties to it.

        Under outages a new bus is no use on a single circuit, so one that is reached gets a circuit
        in each of its corridors. A corridor that is left as a dead end loses its own.
        """
        problem, disjuncts = self._problem, self._disjuncts
        trial = self._followed(plan, move).reshape(-1, self._size)
        if problem.grid.has_outages:
            had, has = (part @ self._ends > 0 for part in (plan.reshape(trial.shape), trial))
            onwards = (problem.network.is_new & has & ~had).astype(int) @ self._ends.T > 0
            onwards[:, list(problem.bridges)] = False
            trial = np.maximum(trial, np.maximum.accumulate(onwards & ~problem.assets.is_ruled))
        flat = trial.ravel().clip(max=disjuncts.most)
        useful = self._rules.narrowed(disjuncts, disjuncts.between(0 * flat, flat))
        return flat.clip(max=disjuncts.extremes(useful)[1])

    def _followed(self, plan: Counts, move: Move) -> Counts:
        """Each count changes by no more than the move forces it to. A divisible plant only goes."""
        problem, disjuncts, trial = self._problem, self._disjuncts, plan
        for corridor, count in move:
            if disjuncts.divisible[corridor]:
                trial = trial.copy()
                trial[corridor % self._size : corridor + 1 : self._size] = 0
                trial = problem.assets.settled(trial)
                continue
            is_own = disjuncts.corridor == corridor
            nearest = disjuncts.circuits[is_own][
                np.abs(disjuncts.circuits[is_own] - count).argmin()
            ]
            allowed = problem.rules.narrowed(disjuncts, ~is_own | (disjuncts.circuits == nearest))
            if not disjuncts.total(allowed).all():
                return plan
            trial = problem.assets.settled(trial.clip(*disjuncts.extremes(allowed)))
        return trial

    def _single(self, plan: Counts) -> list[Move]:
        """One circuit more or less in a corridor, or none."""
        disjuncts, now = self._disjuncts, self._disjuncts.mixture(plan) == 1
        below, above = np.roll(now & ~disjuncts.first, -1), np.roll(now, 1) & ~disjuncts.first
        near = ((below | above) & ~disjuncts.is_divisible) | (disjuncts.first & ~now)
        counts = zip(
            disjuncts.corridor[near].tolist(), disjuncts.circuits[near].tolist(), strict=True
        )
        return [(count,) for count in counts]

    def _swaps(self, plan: Counts) -> list[Move]:
        """An asset's last circuit, or all of them, moved to another at one of its buses."""
        by_stage, moves, size = plan.reshape(-1, self._size), list[Move](), self._size
        assets = self._problem.assets
        for asset in np.flatnonzero(
            by_stage[-1] * ~(assets.follows | assets.is_divisible)
        ).tolist():
            count, stage = int(by_stage[-1, asset]), int(by_stage[:, asset].argmax())
            for moved in {1, count}:
                taken = len(plan) - size + asset, count - moved
                for other in set(self._meet[asset]) - {asset}:
                    more = int(by_stage[stage, other]) + moved
                    moves.append((taken, (stage * size + other, more)))
        return moves
