"""How the flows and angles of a network follow from what each bus injects."""

from threading import Lock
from typing import Protocol

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.operation.lines import Lines
from lspc.solvers.elimination import Factorised

#: A smaller factor is rounding noise, and would only upset a solver.
_NOISE = 1e-9
_IMPLAUSIBLE = 1e6


class Undetermined(Exception):
    """The lines alone do not settle their flows, so there are no shift factors."""


class Factors(Protocol):
    """What a dispatch needs to know of a network. `ShiftFactors` says what each part means."""

    lines: Lines
    islands: sparse.csr_array

    def flows(self, injection: Floats) -> Floats: ...
    def of_lines(self, lines: Ints) -> tuple[Floats, Floats]: ...


class ShiftFactors:
    """Each island's first bus takes up its imbalance, and has angle 0.

    A quantity comes as a row of weights on what the buses inject, and its value with no injection.
    """

    def __init__(self, lines: Lines) -> None:
        self.lines = lines
        network = lines.network
        self.island = network.components(lines.circuits > 0)
        #: A row for each island, with 1 at its buses.
        self.islands = sparse.csr_array((np.ones(network.size), (self.island, range(network.size))))
        firsts = np.unique(self.island, return_index=True)[1]
        self._free = np.setdiff1d(np.arange(network.size), firsts)
        ends = lines.incidence[:, self._free]
        drop = sparse.diags_array(lines.reactance)
        # Flows, then angles. The matrix is symmetric, so one solve also gives a row of its inverse.
        laws = sparse.block_array([[-drop, ends], [ends.T, None]], format="csc")
        self._lock = Lock()
        self._known: dict[int, tuple[Floats, float]] = {}
        try:
            self._factors = Factorised(laws, len(lines)) if len(lines) else None
        except RuntimeError as error:
            raise Undetermined from error
        # A stray voltage in each line drives a flow of about 1 MW, unless a loop has no reactance.
        stray = np.cos(np.arange(laws.shape[0])) * laws.diagonal()
        if not np.abs(self._solve(stray)).max(initial=0) < _IMPLAUSIBLE:
            raise Undetermined

    def flows(self, injection: Floats) -> Floats:
        """The MW on each line, for one row of injections or for many."""
        shifts = np.broadcast_to(self.lines.shift, (*injection.shape[:-1], len(self.lines)))
        known = np.concatenate([shifts, injection[..., self._free]], axis=-1)
        return self._solve(known.T).T[..., : len(self.lines)]

    def of_lines(self, lines: Ints) -> tuple[Floats, Floats]:
        """The flows of these lines. Each is solved for once."""
        if new := [line for line in lines.tolist() if line not in self._known]:
            picks = sparse.eye_array(len(self.lines) + len(self._free), format="csr")[new]
            self._known.update(zip(new, zip(*self._rows(picks), strict=True), strict=True))
        found = [self._known[line] for line in lines.tolist()]
        weights = np.array([row for row, _ in found]).reshape(-1, self.lines.network.size)
        return weights, np.array([driven for _, driven in found], dtype=float)

    def of_angles(self, sums: sparse.csr_array) -> tuple[Floats, Floats]:
        """These weighted sums of the buses' angles."""
        no_flows = sparse.csr_array((sums.shape[0], len(self.lines)))
        return self._rows(sparse.hstack([no_flows, sums[:, self._free]]))

    def of_shifts(self, lines: Ints) -> Floats:
        """For each of these lines, the flows that a radian of phase shift in it drives."""
        picks = np.zeros((len(lines), len(self.lines) + len(self._free)))
        picks[np.arange(len(lines)), lines] = 1
        return self._solve(picks.T).T[:, : len(self.lines)]

    def _rows(self, picks: sparse.sparray) -> tuple[Floats, Floats]:
        inverse, count = self._solve(picks.toarray().T).T, len(self.lines)
        rows = np.zeros((len(inverse), self.lines.network.size))
        rows[:, self._free] = inverse[:, count:]
        return rows, inverse[:, :count] @ self.lines.shift

    def _solve(self, known: Floats) -> Floats:
        with self._lock:
            return self._factors.solve(known) if self._factors and known.size else known


def of_interfaces(factors: Factors) -> tuple[Floats, Floats]:
    """What the lines carry over each interface, as weights, and the range of that sum."""
    interfaces = factors.lines.network.interfaces
    directions = interfaces.corridors[:, factors.lines.rows]
    weights, driven = factors.of_lines(lines := np.flatnonzero(directions.any(axis=0)))
    return directions[:, lines] @ weights, interfaces.range - directions[:, lines] @ driven


def denoised(coefficients: Floats) -> Floats:
    return np.where(np.abs(coefficients) < _NOISE, 0, coefficients)
