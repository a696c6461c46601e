"""The choices that remain for each candidate corridor."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from lspc.grid.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class States:
    """A state is a corridor with some number of new circuits. They are sorted by both.

    In that state each circuit carries from ``low`` to ``high`` MW. With no new circuit, the range
    is that of the flow which one would carry: the big-M. Tightening narrows the ranges and removes
    states, and a neighbourhood of a plan is a subset of them.

    Models give each state a binary that says "this many circuits or more", so that a branch splits
    a corridor's choices in two. That of a corridor's first state is always 1.
    """

    #: Positions among the candidates.
    corridor: Ints
    circuits: Ints
    low: Floats
    high: Floats

    def __len__(self) -> int:
        return len(self.corridor)

    def only(self, kept: Bools) -> States:
        return States(self.corridor[kept], self.circuits[kept], self.low[kept], self.high[kept])

    def between(self, least: Ints, most: Ints) -> States:
        """The states that give each corridor from ``least`` to ``most`` new circuits."""
        circuits = self.circuits
        return self.only((least[self.corridor] <= circuits) & (circuits <= most[self.corridor]))

    @cached_property
    def first(self) -> Bools:
        first: Bools = np.diff(self.corridor, prepend=-1) > 0
        return first

    @cached_property
    def chosen(self) -> sparse.csr_array:
        """Turns the binaries into 1 for each corridor's own state, and 0 for its others."""
        later = np.flatnonzero(~self.first)
        shape = (len(self), len(self))
        following = sparse.csr_array((np.ones(len(later)), (later - 1, later)), shape=shape)
        return sparse.eye_array(len(self), format="csr") - following

    def summed(self, weights: Floats | Ints) -> sparse.csr_array:
        """A row for each corridor, with these weights on its states."""
        shape = (int(self.first.sum()), len(self))
        entries = (weights.astype(float), (self.corridor, np.arange(len(self))))
        return sparse.csr_array(entries, shape=shape)

    @cached_property
    def built(self) -> sparse.csr_array:
        """Turns the binaries into each corridor's number of new circuits."""
        return self.summed(self.circuits) @ self.chosen

    def plan(self, binaries: Floats) -> Ints:
        """The new circuits of each corridor, from binaries that are nearly whole."""
        circuits: Ints = np.rint(self.built @ np.rint(binaries)).astype(np.int64)
        return circuits
