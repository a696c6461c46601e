"""Which plans are allowed. Nothing else may take it that one is, not even building everything."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from lspc.arrays import Bools, Counts, Floats, Ints
from lspc.grid.rules import ROUNDING, Rule
from lspc.planning.model.assets import Assets
from lspc.planning.model.disjuncts import Disjuncts
from lspc.solvers.jobs import Settings, run
from lspc.solvers.program import Program
from lspc.stopping import heed
from lspc.subsets import needed

#: The plan that is nearest to another need only be so to this share.
_NEAR_ENOUGH = 0.02


@dataclass(frozen=True)
class Rules:
    """``rows @ chosen ≥ least``, where ``chosen`` marks a plan's ``disjuncts``."""

    disjuncts: Disjuncts
    rows: sparse.csr_array
    least: Floats

    @classmethod
    def of(cls, disjuncts: Disjuncts, assets: Assets, stated: list[Rule]) -> Rules:
        """What ties the counts of a plan together, and the rules that the planner has stated."""
        rules = _in_order(disjuncts, assets, stated)
        if not len(leaving := np.flatnonzero(assets.projects.may_leave[assets.rows])):
            return rules
        # In service = existing × (1 − the projects that replace them) + new.
        projects, branches = assets.projects, assets.rows[leaving]
        counts = disjuncts.summed(disjuncts.circuits)
        is_new = sparse.csr_array(branches[:, None] == assets.candidates, dtype=float)
        for stage in range(assets.stages):
            old = (projects.existing * projects.serves[stage])[branches]
            replaced = (projects.replaces[:, branches] * old).T @ counts[assets.built[stage]]
            rows = counts[assets.serving[stage, leaving]] + replaced
            rules = rules.equal(rows - is_new @ counts[assets.new[stage]], old)
        return rules

    def joined(self, rows: sparse.csr_array, least: ArrayLike) -> Rules:
        stacked = sparse.vstack([self.rows, rows], format="csr")
        return Rules(self.disjuncts, stacked, np.append(self.least, np.full(rows.shape[0], least)))

    def equal(self, rows: sparse.csr_array, value: Ints | int) -> Rules:
        return self.joined(rows, value).joined(-rows, -value)

    def allow(self, plan: Counts) -> bool:
        is_kept = self.rows @ self.disjuncts.mixture(plan) >= self.least - ROUNDING
        return self.disjuncts.hold(plan) and bool(is_kept.all())

    def nearest(self, counts: Counts, weights: Floats, share: float = 0.5) -> Counts | None:
        """The plan that best agrees with these counts, if any is allowed.

        Each circuit of which they have more than ``share`` is wanted, the more so by its weight.
        """
        disjuncts, program = self.disjuncts, Program()
        steps = np.diff(disjuncts.circuits, prepend=0).clip(min=1)
        had = (1 + (counts[disjuncts.corridor] - disjuncts.circuits) / steps).clip(0, 1)
        weight = steps * weights[disjuncts.corridor] / (weights.max(initial=0) or 1)
        cost = (share - had) * weight * ~(sized := disjuncts.is_divisible)
        program.offset = np.abs(cost).sum() + 1
        at_least = disjuncts.add_binaries(program, cost)
        more, less = (program.add_variables(sized.sum(), 0, 1, weight[sized]) for _ in "+-")
        program.add_rows(had[sized], [(1, at_least[sized]), (-1, more), (1, less)], had[sized])
        program.add_rows(self.least, [(self.rows @ disjuncts.chosen, at_least)], np.inf)
        found = run(program, Settings(gap=_NEAR_ENOUGH), heed).solutions
        return disjuncts.plan(found[-1][at_least]) if found else None

    def narrowed(self, some: Disjuncts, allowed: Bools | bool) -> Bools:
        """Without each of these that breaks some row, whatever the other corridors do."""
        places, left = some.places_in(self.disjuncts), np.full(len(self.disjuncts), False)
        left[places] = allowed
        row, disjunct, weight = self._entries
        begins = self.disjuncts.first[disjunct]
        while len(row) and self.disjuncts.total(left).all():
            values = np.where(left[disjunct], weight, -np.inf)
            best = np.maximum.reduceat(values, np.flatnonzero(begins))
            spare = np.bincount(row[begins], best, len(self.least)) - self.least
            breaks = best[begins.cumsum() - 1] - weight > spare[row] + ROUNDING
            breaks &= ~self.disjuncts.is_divisible[disjunct]
            if not left[disjunct[breaks]].any():
                break
            left[disjunct[breaks]] = False
        return left[places]

    @cached_property
    def _entries(self) -> tuple[Ints, Ints, Floats]:
        """In order, each row's weights on all the disjuncts of the corridors that it speaks of."""
        by_corridor = self.disjuncts.summed(np.ones(len(self.disjuncts)))
        pattern = abs(self.rows) @ by_corridor.T @ by_corridor
        row, disjunct = pattern.tocsr().sorted_indices().nonzero()
        return row, disjunct, self.rows[row, disjunct] if len(row) else np.empty(0)


def clash(disjuncts: Disjuncts, assets: Assets, stated: list[Rule], stages: list[str]) -> str:
    """Names stated rules that no plan can keep together, each of them needed for that, if any."""
    projects, zeros = assets.projects, np.zeros(assets.stages * len(assets))

    def have_no_plan(some: list[Rule]) -> bool:
        is_any_forced = any(rule.least > 0 for rule in some)
        return is_any_forced and _in_order(disjuncts, assets, some).nearest(zeros, zeros) is None

    if not have_no_plan(stated):
        return ""
    rules = needed(stated, have_no_plan)
    texts = [rule.text for rule in rules]
    for at in sorted({project for rule in rules for project in rule.projects}):
        if first := projects.opens[projects.rows[at][0]]:
            texts.append(f"{projects.names[at]!r} has the first_stage {stages[first]!r}")
    return f"the rules cannot all be kept: {'; '.join(texts)}"


def _in_order(disjuncts: Disjuncts, assets: Assets, stated: list[Rule]) -> Rules:
    """What is built stays built, a project is built with its rows, and the stated rules hold."""
    corridor, circuits, projects = disjuncts.corridor, disjuncts.circuits, assets.projects
    growing = np.hstack([assets.new, assets.built])
    now = np.flatnonzero(
        (circuits > 0) & np.isin(corridor, growing[:-1][growing[:-1] < growing[1:]])
    )
    by_corridor = disjuncts.summed(np.ones(len(disjuncts)))
    rows = (by_corridor[corridor[now] + len(assets)] - by_corridor[corridor[now]]).tocoo()
    rows.data *= circuits[rows.col] >= circuits[now][rows.row]
    rules = Rules(disjuncts, rows.tocsr(), np.zeros(len(now)))
    if len(projects):
        used, of = disjuncts.summed(circuits > 0), projects.of[assets.candidates]
        own, whole = assets.new[:, of >= 0], assets.built[:, of[of >= 0]]
        unused = used[whole.ravel()] - used[own.ravel()]
        is_whole = ~disjuncts.divisible[own.ravel()]
        rules = rules.joined(unused, 0).joined(-unused[np.flatnonzero(is_whole)], 0)
    if not stated:
        return rules
    is_counted = np.append(projects.max_new > 0, np.full(len(projects), True))
    rows = sparse.vstack([rule.rows for rule in stated], format="csr")
    rows = rows[:, np.tile(is_counted, assets.stages)] @ disjuncts.summed(circuits)[growing.ravel()]
    return rules.joined(
        rows, np.repeat([r.least for r in stated], [r.rows.shape[0] for r in stated])
    )
