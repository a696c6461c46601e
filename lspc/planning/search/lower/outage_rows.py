"""The limits after outages that one relaxation has taken in."""

from collections.abc import Callable

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.search.lower.shortlist import BROKEN_MW, Shortlist
from lspc.solvers.simplex import Simplex, Vertex

_BATCH = 30


class OutageRows:
    """Each has few entries, so it is cheap to follow the disjuncts that are allowed.

    ``variables_for`` adds a variable for the flow on one circuit of each of some branches.
    ``links`` are the variables of the links' columns, and the values from which those count.
    """

    def __init__(
        self,
        shortlist: Shortlist,
        simplex: Simplex,
        disjuncts: Disjuncts,
        variables_for: Callable[[Ints], Ints],
        links: tuple[Ints, Floats],
    ) -> None:
        self._shortlist, self._simplex, self._disjuncts = shortlist, simplex, disjuncts
        self._variables_for, self._variable = variables_for, dict[int, int]()
        self._links = links
        self._pairs = self._rows = np.empty(0, dtype=np.int64)
        self.allow(True)

    def allow(self, allowed: Bools | bool) -> None:
        """Make every row as tight as these disjuncts permit."""
        self.limits = self._shortlist.limits(*self._disjuncts.extremes(allowed))
        self._write(self._pairs, self._rows)

    def broken(self, flows: Floats) -> Ints:
        """The pairs with no row yet that these flows on a circuit break: each line's worst."""
        watched, excess = self.limits.watched, self.limits.excess(flows)
        excess[self._pairs] = 0
        pairs = np.argsort(-excess)[: np.count_nonzero(excess > BROKEN_MW)]
        return pairs[np.sort(np.unique(watched[pairs], return_index=True)[1])][:_BATCH]

    def suffice(self, plan: Ints, flows: Floats) -> bool:
        """Screen every outage. False if that shows some row to be missing for this plan's flows."""
        self._shortlist.screen(plan, flows)
        self.allow(self._disjuncts.between(plan, plan))
        return not len(self.broken(flows))

    def add(self, pairs: Ints) -> Ints:
        """Gives the new rows. Another thread may know pairs that are too new to have limits."""
        pairs = pairs[pairs < len(self.limits.watched)]
        branches = np.append(self.limits.watched[pairs], self.limits.failed[pairs])
        new = np.setdiff1d(branches, list(self._variable))
        self._variable.update(zip(new.tolist(), self._variables_for(new).tolist(), strict=True))
        rows = np.array([self._simplex.add_row(0, new[:0], np.empty(0), 0) for _ in pairs], int)
        self._write(pairs, rows)
        self._pairs, self._rows = np.append(self._pairs, pairs), np.append(self._rows, rows)
        return rows

    def prices(self, vertex: Vertex) -> Floats:
        """For each pair, what a MW more of room would save."""
        prices = np.zeros(len(self.limits.watched))
        prices[self._pairs] = np.abs(vertex.duals[self._rows])
        return prices

    def note(self, vertex: Vertex) -> None:
        self._shortlist.note(np.flatnonzero(self.prices(vertex)))

    def _write(self, pairs: Ints, rows: Ints) -> None:
        watched, failed, factor, transfer, *ends, _ = (part[pairs] for part in self.limits)
        links, (low, high) = self._links[0].tolist(), ends + transfer @ self._links[1]
        # GLOP wants a bound on every row, so one that says nothing becomes 0 = 0.
        holds = np.isfinite(low) | np.isfinite(high)
        numbers = np.where(holds, [np.ones(len(rows)), factor, low, high], 0).T.tolist()
        for at, (one, times, least, most) in enumerate(numbers):
            first, second = self._variable[watched[at]], self._variable[failed[at]]
            entries = {first: one + times} if first == second else {first: one, second: times}
            entries |= zip(links, (-one * transfer[at]).tolist(), strict=True)
            self._simplex.set_row(rows[at], least, entries, most)
