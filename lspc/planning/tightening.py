"""Narrow each state's range of flow to what a plan cheaper than the best one could have.

The new ranges depend on demand and on the cutoff, so they never leave the solve.
"""

from math import inf

import numpy as np

from lspc.grid.arrays import Bools, Floats, Ints
from lspc.planning.relaxation import Point, Relaxation
from lspc.planning.simplex import Simplex, Vertex
from lspc.planning.states import States

_USED = 1e-6
_MARGIN_MW = 1e-3
#: A probe is paid this many times the gap for crossing a whole range. Cost stays in its objective,
#: which loses about one part in this many of a range, and halves the pivots.
_REWARD = 30
_OVERSPENDING = 1000


def tightened(relaxation: Relaxation, root: Point) -> States:
    """The relaxation's states, after a probe of each end that holds its optimum back."""
    states, cutoff = relaxation.states, relaxation.progress.give_up_beyond_cutoff()
    used = root.corners > _USED
    undecided = states.total(root.chosen > _USED) > 1
    pressed = used & ~used[::-1] & undecided[states.corridor]
    probe = _Probe(relaxation, root, cutoff)
    reward = _REWARD * (cutoff - root.cost)

    reach = np.ones_like(root.corners)
    for state, end in np.argwhere(pressed.T):
        allowed = (states.corridor != states.corridor[state]) & (reach.sum(axis=0) >= 1)
        allowed[state] = True
        if pressed[end, state] and (point := probe.push(allowed, end, state, reward)):
            reach[end, state] = min((cutoff - point.cost) / reward + _USED, 1)
            pressed &= point.corners < 1 - _USED  # No probe can move an end that was reached.

    low, high = (states.high - states.low) * (1 - reach) - _MARGIN_MW
    low, high = states.low + low.clip(min=0), states.high - high.clip(min=0)
    return States(states.corridor, states.circuits, low, high).only(reach.sum(axis=0) >= 1)


class _Probe(Relaxation):
    """The relaxation with a row that holds its cost to the cutoff."""

    def __init__(self, of: Relaxation, root: Point, cutoff: float) -> None:
        self._cutoff = cutoff
        super().__init__(of.progress, of.models, of.states, of.rest_at(root))

    def push(self, allowed: Bools, end: int, state: int, reward: float) -> Point | None:
        """The optimum if reaching this end of this state earns a reward.

        Any plan within the cutoff has ``cutoff − reward × its weight on that end ≥ point.cost``.
        """
        corner = self._corners[end, state]
        cost = self.model.program.cost[corner]
        self._simplex.set_cost(corner, cost - reward / self._size[end, state])
        point = self.solve(allowed)
        self._simplex.set_cost(corner, cost)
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
        """No: the extremes that a probe visits would overload lines that no good plan does."""
        return False

    def _weight_of_cost(self, vertex: Vertex) -> float:
        return float(1 - vertex.duals[self._budget[0]] / self._price)
