"""The master problem of Benders decomposition: what to build, with the cuts on what follows."""

from math import inf

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.planning.model.cuts import Cuts
from lspc.planning.model.disjunctions import constraint_rules, variable_build
from lspc.planning.model.problem import Problem
from lspc.planning.model.recourse import Affine
from lspc.solvers.jobs import Settings, run
from lspc.solvers.program import Program
from lspc.solvers.simplex import Simplex

#: The cost of each stage is split among so many variables. A round of cuts then tells far more.
#: With no more periods than the second number, each has its own.
CLUSTERS, FEW_PERIODS = 8, 64
#: With storage a round takes so long that a larger master pays, which needs fewer.
TIED_CLUSTERS = 400
#: The LP is loaded afresh once it has this many cuts more than it last began with.
_MOST_NEW = 60
_MORE_PER_CLUSTER = 5
_AT_ONCE = 15
_BROKEN = 1e-7


class Master:
    """Keeps every cut in a pool, and only those that have lately mattered in its LP.

    A cut says that ``row @ variables ≥ least``. The variables are the binaries of
    `variable_build`, and then the cost of each *cluster* of periods.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._disjuncts = problem, problem.disjuncts
        self.rules = Cuts(problem).rules
        clusters = FEW_PERIODS if len(problem.periods) <= FEW_PERIODS else CLUSTERS
        self.groups = problem.groups(TIED_CLUSTERS if problem.periods.are_tied else clusters)
        floors = (
            np.bincount(
                groups.cluster,
                groups.weights() * problem.offers(groups.conditions(), 1.0).least_cost(),
            )
            + (problem.spread.missed(groups) if groups.mix_prices else 0)
            for groups in self.groups
        )
        self._floor = floor = np.hstack(list(floors))
        self._size, self._count = len(problem.disjuncts), 0
        self._rows, self._least = np.empty((0, self._size + len(floor))), np.empty(0)
        #: For each cut, the number of the solve in which it last held the optimum back.
        self._used: Ints = np.empty(0, dtype=np.int64)
        self._solves, self._room = 0, _MOST_NEW + _MORE_PER_CLUSTER * len(floor)
        self._load(np.empty(0, dtype=np.int64))

    def add_cuts(self, cost: Affine, clusters: Bools, violation: Affine, at: Floats) -> None:
        """Each row of ``clusters`` costs at least ``cost``, and a plan that serves all hours makes
        each ``violation`` at most 0. Of those, the worst at the mixture ``at`` are kept."""
        count, steps = len(self._floor), self._disjuncts.chosen
        worst = np.argsort(-violation.constant - violation.slope @ at)[:count]
        violation = self._tightened(Affine(violation.constant[worst], violation.slope[worst]), 0.0)
        cuts = Affine.joined([self._tightened(cost, self._floor @ clusters.T), violation])
        # A corridor's first binary is always 1, and GLOP is quicker without it in the rows.
        rows, first = -cuts.slope @ steps, self._disjuncts.first
        least = cuts.constant - rows @ first
        self._add(np.hstack([rows * ~first, np.pad(clusters, [(0, len(worst)), (0, 0)])]), least)

    def solve(self, allowed: Bools) -> tuple[float, Floats | None]:
        """The LP's optimum over these disjuncts, which must be a run in each corridor."""
        disjuncts, self._solves = self._disjuncts, self._solves + 1
        before: Ints = np.cumsum(allowed) - allowed
        before -= before[disjuncts.starts][disjuncts.corridor]
        lower, upper = before == 0, before < disjuncts.total(allowed)[disjuncts.corridor]
        if len(self._loaded) > self._began_with + self._room:
            recent = np.argsort(-self._used[: self._count], kind="stable")
            self._load(recent[: min((self._used[: self._count] > 0).sum(), self._room)])
        while True:
            cost, values = self._optimum(lower.astype(float), upper.astype(float))
            if values is None:
                return cost, None
            rows, least = self._rows[: self._count], self._least[: self._count]
            broken = (least - rows @ values) / (1 + np.abs(least))
            self._used[: self._count][broken > -_BROKEN] = self._solves
            broken[self._loaded] = 0
            if not (broken > _BROKEN).any():
                return cost, (disjuncts.chosen @ values[: self._size]).clip(0, 1)
            wanted = min(_AT_ONCE + len(self._floor), (broken > _BROKEN).sum())
            for cut in np.argsort(-broken)[:wanted].tolist():
                self._simplex.add_row(least[cut], np.arange(rows.shape[1]), rows[cut], inf)
                self._loaded.append(cut)

    def _program(self, cuts: Ints) -> Program:
        program = Program()
        constraint_rules(
            program, self.rules, variable_build(program, self._problem, self._disjuncts)
        )
        program.add_variables(len(self._floor), self._floor, inf, 1)
        program.add_rows(self._least[cuts], [(self._rows[cuts], np.arange(len(program.cost)))], inf)
        return program

    def _optimum(self, lower: Floats, upper: Floats) -> tuple[float, Floats | None]:
        self._simplex.set_bounds(np.arange(self._size), lower, upper)
        if vertex := self._simplex.solve():
            return vertex.objective, vertex.values
        # That proves nothing, so HiGHS is asked.
        program = self._program(np.array(self._loaded, dtype=np.int64)).relaxed()
        program.lower[: self._size], program.upper[: self._size] = lower, upper
        found = run(program, Settings(), lambda: None)
        return found.bound, found.solutions[-1] if found.solutions else None

    def _load(self, cuts: Ints) -> None:
        self._simplex = Simplex(self._program(cuts), scaled=True)
        self._loaded: list[int] = cuts.tolist()
        self._began_with = len(cuts)

    def _add(self, rows: Floats, least: Floats) -> None:
        size = np.abs(rows).max(axis=1, keepdims=True)
        faint = np.abs(rows) < 1e-9 * size
        faint[:, self._size :] = False
        least, rows = least - (rows * faint).clip(min=0).sum(axis=1), rows * ~faint
        if (end := self._count + len(rows)) > len(self._least):
            self._rows = np.pad(self._rows, [(0, end), (0, 0)])
            self._least, self._used = np.pad(self._least, (0, end)), np.pad(self._used, (0, end))
        self._rows[self._count : end], self._least[self._count : end] = rows, least
        self._count = end

    def _tightened(self, cut: Affine, floor: Floats | float) -> Affine:
        """With no slope steeper than it takes to bring the cut down to what is known anyway."""
        disjuncts = self._disjuncts
        top = np.maximum.reduceat(cut.slope, disjuncts.starts, axis=1)
        highest = cut.constant + top.sum(axis=1)
        deepest = (floor - highest).clip(max=0)[:, None]
        deepest = np.where(disjuncts.is_divisible, -inf, deepest)
        return Affine(highest, np.maximum(cut.slope - top[:, disjuncts.corridor], deepest))
