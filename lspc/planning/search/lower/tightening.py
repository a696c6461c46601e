"""Optimality-based bound tightening.

Each disjunct's range of flow is narrowed to what a plan cheaper than the best one could have. The
new ranges depend on demand and on the cutoff, so they never leave the solve.
"""

from dataclasses import replace
from math import inf

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.planning.model.disjuncts import USED, Disjuncts
from lspc.planning.search.lower.hour_lp import HourLP, Optimum
from lspc.solvers.simplex import Simplex, Vertex

_MARGIN_MW = 1e-3
#: A bounding LP is paid this many times the gap for crossing a whole range. Cost stays in its
#: objective, which loses about one part in this many of a range, and halves the pivots.
_REWARD = 30
_OVERSPENDING = 1000


def tightened(lp: HourLP, root: Optimum) -> Disjuncts:
    """The relaxation's disjuncts, after an LP for each end that holds its optimum back."""
    disjuncts, cutoff = lp.disjuncts, lp.progress.give_up_beyond_cutoff()
    used = root.ends > USED
    undecided = disjuncts.total(root.chosen > USED) > 1
    pressed = used & ~used[::-1] & undecided[disjuncts.corridor]
    bounding = _BoundingLP(lp, root, cutoff)
    reward = _REWARD * (cutoff - root.cost)

    reach = np.ones_like(root.ends)
    for disjunct, end in np.argwhere(pressed.T):
        allowed = (disjuncts.corridor != disjuncts.corridor[disjunct]) & (reach.sum(axis=0) >= 1)
        allowed[disjunct] = True
        if pressed[end, disjunct] and (point := bounding.push(allowed, end, disjunct, reward)):
            reach[end, disjunct] = min((cutoff - point.cost) / reward + USED, 1)
            pressed &= point.ends < 1 - USED  # No LP can move an end that was reached.

    low, high = (disjuncts.high - disjuncts.low) * (1 - reach) - _MARGIN_MW
    low, high = disjuncts.low + low.clip(min=0), disjuncts.high - high.clip(min=0)
    return replace(disjuncts, low=low, high=high).only(reach.sum(axis=0) >= 1)


class _BoundingLP(HourLP):
    """The relaxation with a row that holds its cost to the cutoff."""

    def __init__(self, of: HourLP, root: Optimum, cutoff: float) -> None:
        self._cutoff = cutoff
        super().__init__(of.progress, of.models, of.disjuncts, of.redispatch_at(root))

    def push(self, allowed: Bools, end: int, disjunct: int, reward: float) -> Optimum | None:
        """The optimum if reaching this end of this disjunct earns a reward.

        Any plan within the cutoff has ``cutoff − reward × its weight on that end ≥ point.cost``.
        """
        vertex = self._ends[end, disjunct]
        cost = self.model.program.cost[vertex]
        self._simplex.set_cost(vertex, cost - reward / self._size[end, disjunct])
        point = self.solve(allowed)
        self._simplex.set_cost(vertex, cost)
        return point

    def _load(self) -> Simplex:
        program, self._price = self.model.program, self._penalty / 100
        spent = (program.cost[None] / self._price, np.arange(len(program.cost)))
        over = program.add_variables(1, 0, inf, _OVERSPENDING * self._price)
        budget = (self._cutoff - program.offset) / self._price
        self._budget = program.add_rows(-inf, [spent, (-1, over)], budget)
        return Simplex(program, dual=False)

    def _add(self, low: float, high: float, cost: float, rows: Ints, column: Floats) -> int:
        rows, column = np.append(rows, self._budget), np.append(column, cost / self._price)
        return super()._add(low, high, cost, rows, column)

    def _watch(self, vertex: Vertex) -> bool:
        """No: the extremes that it visits would overload lines that no good plan does."""
        return False

    def _weight_of_cost(self, vertex: Vertex) -> float:
        return float(1 - vertex.duals[self._budget[0]] / self._price)
