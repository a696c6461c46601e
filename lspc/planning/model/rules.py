"""Which plans are allowed. Nothing else may take it that one is, not even building everything."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints
from lspc.planning.model.disjuncts import Disjuncts

_ROUNDING = 1e-6


@dataclass(frozen=True)
class Rules:
    """``rows @ chosen ≥ least``, where ``chosen`` marks a plan's ``disjuncts``."""

    disjuncts: Disjuncts
    rows: sparse.csr_array
    least: Floats

    @classmethod
    def of(cls, disjuncts: Disjuncts, projects: int) -> Rules:
        """What has so many circuits or more in one stage has as many in the next."""
        corridor, circuits = disjuncts.corridor, disjuncts.circuits
        now = np.flatnonzero((circuits > 0) & (corridor < len(disjuncts.starts) - projects))
        by_corridor = disjuncts.summed(np.ones(len(disjuncts)))
        rows = (by_corridor[corridor[now] + projects] - by_corridor[corridor[now]]).tocoo()
        rows.data *= circuits[rows.col] >= circuits[now][rows.row]
        return cls(disjuncts, rows.tocsr(), np.zeros(len(now)))

    def joined(self, rows: sparse.csr_array, least: float) -> Rules:
        stacked = sparse.vstack([self.rows, rows], format="csr")
        return Rules(self.disjuncts, stacked, np.append(self.least, np.full(rows.shape[0], least)))

    def allow(self, plan: Ints) -> bool:
        is_kept = self.rows @ self.disjuncts.mixture(plan) >= self.least - _ROUNDING
        return self.disjuncts.hold(plan) and bool(is_kept.all())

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
            breaks = best[begins.cumsum() - 1] - weight > spare[row] + _ROUNDING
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
