"""The choices that remain for each asset."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Counts, Floats, Ints
from lspc.schema import MOST_CIRCUITS
from lspc.solvers.program import About, Program

#: A lesser weight on a disjunct is rounding.
USED = 1e-6
_SLIVER = 1e-4
#: Of a divisible unit, less than this is rounding.
_TRACE = 1e-9
#: Of existing circuits and new ones together.
_MOST = 2 * MOST_CIRCUITS


@dataclass(frozen=True)
class Disjuncts:
    """A disjunct is a corridor, or another asset, with some circuits. They are sorted by both.

    In it each circuit carries from ``low`` to ``high`` MW. With no new circuit, the range is that
    of the flow which one would carry: the big-M. Tightening narrows the ranges and removes
    disjuncts, and a neighbourhood of a plan is a subset of them.
    """

    #: Places in a plan: among the assets, stage after stage. Only a corridor has a range.
    corridor: Ints
    circuits: Ints
    low: Floats
    high: Floats
    #: Marks both disjuncts of a divisible plant, none and all. Any mixture of them is a plan.
    is_divisible: Bools

    def __len__(self) -> int:
        return len(self.corridor)

    def only(self, kept: Bools) -> Disjuncts:
        return Disjuncts(*(getattr(self, field.name)[kept] for field in fields(self)))

    def span(self, first: int, count: int) -> tuple[Disjuncts, Bools]:
        """Those of so many corridors, numbered from 0, and where they are among these."""
        kept = (first <= self.corridor) & (self.corridor < first + count)
        part = self.only(kept)
        return replace(part, corridor=part.corridor - first), kept

    def between(self, least: Counts, most: Counts) -> Bools:
        """Marks the disjuncts that give each corridor from ``least`` to ``most`` new circuits.

        Divisible plants are left free.
        """
        circuits, corridor = self.circuits, self.corridor
        are_within = (least[corridor] <= circuits) & (circuits <= most[corridor])
        return are_within | self.is_divisible

    def extremes(self, allowed: Bools | bool = True) -> tuple[Ints, Ints]:
        """The fewest and the most circuits that these disjuncts leave to each corridor."""
        fewest = np.minimum.reduceat(np.where(allowed, self.circuits, _MOST), self.starts)
        return fewest, np.maximum.reduceat(self.circuits * allowed, self.starts).clip(min=fewest)

    def mixture(self, plan: Counts) -> Floats:
        """A plan as weights on the disjuncts: 1 on each corridor's own, or else shared by two."""
        weights: Floats = (plan[self.corridor] == self.circuits).astype(float)
        if (divisible := self.divisible).any():
            share, none = plan[divisible] / self.most[divisible], self.starts[divisible]
            weights[none], weights[none + 1] = 1 - share, share
        return weights

    def hold(self, plan: Counts) -> bool:
        """Whether each corridor has a disjunct with this plan's circuits."""
        return bool(np.isclose(np.abs(self.mixture(plan)).sum(), len(plan), rtol=0, atol=USED))

    @cached_property
    def divisible(self) -> Bools:
        """For each corridor."""
        return self.is_divisible[self.first]

    @cached_property
    def first(self) -> Bools:
        first: Bools = np.diff(self.corridor, prepend=-1) > 0
        return first

    @property
    def most(self) -> Ints:
        """The highest count of each. As a plan it may well not be allowed."""
        return self.circuits[np.roll(self.first, -1)]

    @property
    def are_bounded(self) -> bool:
        return bool(np.isfinite(self.high - self.low).all())

    @cached_property
    def open_ended(self) -> Ints:
        """The corridors that have a choice, and some disjunct with an infinite range."""
        infinite = self.total(np.isinf(self.high - self.low)) > 0
        return np.flatnonzero(infinite & (np.bincount(self.corridor) > 1))

    @cached_property
    def starts(self) -> Ints:
        """Where each corridor's disjuncts begin."""
        return np.flatnonzero(self.first)

    @cached_property
    def chosen(self) -> sparse.csr_array:
        """Turns "this many circuits or more" into "exactly this many", for each disjunct."""
        later = np.flatnonzero(~self.first)
        shape = (len(self), len(self))
        following = sparse.csr_array((np.ones(len(later)), (later - 1, later)), shape=shape)
        return sparse.eye_array(len(self), format="csr") - following

    def add_binaries(self, program: Program, cost: Floats) -> Ints:
        """One for each, that says "this many circuits or more". A corridor's first is 1.

        A branch on one splits a corridor's choices in two. That of a divisible plant is a share.
        """
        what = np.where(self.first, "always 1", "1 with so many circuits or more")
        about, whole = About(what, "asset", self.corridor, self.circuits), ~self.is_divisible
        at_least = program.add_variables(len(self), self.first, 1, cost, integer=whole, about=about)
        later = np.flatnonzero(~self.first)
        about = About("circuits in order", "asset", self.corridor[later], self.circuits[later])
        program.add_rows(0, [(1, at_least[later - 1]), (-1, at_least[later])], np.inf, about)
        return at_least

    def plan(self, binaries: Floats) -> Counts:
        """From values that are nearly whole."""
        chosen = self.chosen @ binaries
        whole = self.total(self.circuits * np.rint(chosen)).astype(np.int64)
        return self.sized(whole, self.total(self.circuits * chosen))

    def fractions(self, chosen: Floats) -> tuple[Counts, Floats]:
        """For each corridor, the fewest circuits that a mixture uses, and its mean beyond them.

        A divisible plant has its mean, and nothing beyond.
        """
        used = chosen > USED
        fewest = self.extremes(used)[0]
        beyond = self.total(chosen * used * (self.circuits - fewest[self.corridor]))
        return self.sized(fewest, self.total(chosen * self.circuits)), beyond * ~self.divisible

    def rounded_up(self, circuits: Floats) -> Counts:
        """The least plan of these disjuncts that builds so much, as far as they allow."""
        is_last = np.roll(self.first, -1)
        whole = self.extremes(is_last | (self.circuits >= circuits[self.corridor] - _SLIVER))[0]
        return self.sized(whole, circuits)

    def sized(self, plan: Counts, units: Counts) -> Counts:
        """With so many ``units`` of each divisible plant."""
        if not self.divisible.any():
            return plan
        units = np.where(np.abs(units - np.rint(units)) < _TRACE, np.rint(units), units)
        return np.where(self.divisible, units.clip(0, self.most), plan)

    def places_in(self, whole: Disjuncts) -> Ints:
        """Where these are, among some of which they are a subset."""
        keys = (s.corridor * (_MOST + 1) + s.circuits for s in (whole, self))
        return np.searchsorted(next(keys), next(keys))

    def total(self, values: Floats | Ints | Bools) -> Floats:
        """For each corridor, the sum of these values over its disjuncts."""
        return np.bincount(self.corridor, values).astype(float)

    def summed(self, weights: Floats | Ints | Bools) -> sparse.csr_array:
        """A row for each corridor, with these weights on its disjuncts."""
        shape = (int(self.first.sum()), len(self))
        entries = (weights.astype(float), (self.corridor, np.arange(len(self))))
        return sparse.csr_array(entries, shape=shape)
