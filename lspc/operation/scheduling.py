"""The hours of an `HourlyProgram`, tied together by storage: an LP for each block.

Most of a dispatch is the same whatever storage does. So each hour is first solved with the stores
idle. A block's LP then has only the columns near that margin, and the rows that bind. Others join
as its duals or its flows call for them, until it is the optimum of the whole.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Floats
from lspc.operation.hourly import HourlyProgram, Instances
from lspc.operation.storage import Schedule, Storing, constraint_output, variable_schedule
from lspc.solvers.batch import Duals, Optima
from lspc.solvers.once import optimum
from lspc.solvers.program import Program

#: The most columns that join an hour at first in each direction, and in each later round.
_AT_ONCE = 25
_BROKEN, _NEGLIGIBLE = 1e-6, 1e-10


class Scheduled(NamedTuple):
    """The bounds of the ``optima`` take the stores' output as given, and leave out their cost.

    They hold only for a whole block, and so do the rays.
    """

    optima: Optima
    schedule: Schedule


def scheduled(
    program: HourlyProgram, hours: Instances, storing: Storing, weight: float
) -> Scheduled:
    """The columns' costs count ``weight`` times, and so will those of the stores."""
    return _Blocks(program, hours, storing, weight).solved()


class _Blocks:
    def __init__(
        self, program: HourlyProgram, hours: Instances, storing: Storing, weight: float
    ) -> None:
        self._program, self._hours, self._storing, self._weight = program, hours, storing, weight
        self._cost = np.broadcast_to(hours.cost, hours.lower.shape)
        self._shares = storing.timeline.shares
        idle = program.solve(self._held(0.0))
        self._values = idle.values.clip(hours.lower, hours.upper)
        self._duals, self._is_ray = idle.duals, np.zeros(len(idle.solved), dtype=bool)
        self._solved = np.zeros(len(idle.solved), dtype=bool)
        self._schedule = np.zeros((len(Schedule._fields), *storing.inflow.shape))
        #: By hour: the columns and the rows that are in its block's LP.
        self._movable = self._near_the_margin(idle.reduced) | ~idle.solved[:, None]
        self._movable[:, storing.stores.column] = True
        (low, high), activity = program.ends(hours), self._values @ program.matrix.T
        binds = (idle.duals != 0) | (idle.ray.duals != 0)
        is_tight = np.minimum(activity - low, high - activity) < _BROKEN
        self._kept = storing.timeline.anywhere(binds) | is_tight

    def solved(self) -> Scheduled:
        program, hours, timeline = self._program, self._hours, self._storing.timeline
        waiting, ends = timeline.spans, program.ends(hours)
        while waiting:
            for span in waiting:
                self._solve(span, ends[:, span])
            if program.watch(hours, self._values, self._solved):
                ends = program.ends(hours)
                more = [(0, 0), (0, ends.shape[2] - self._kept.shape[1])]
                self._kept, self._duals = np.pad(self._kept, more), np.pad(self._duals, more)
            lacks = self._add_rows(ends) | self._add_columns()
            waiting = [span for span in timeline.spans if lacks[span].any()]
        duals = np.where(np.isinf(np.where(self._duals > 0, *ends)), 0, self._duals)
        held = self._held(self._values[:, self._storing.stores.column])
        bound = program.priced(duals * self._solved[:, None], held)
        ray = program.priced(duals * self._is_ray[:, None], held._replace(cost=0 * hours.cost))
        ray = Duals(ray.duals, ray.reduced, timeline.spread(timeline.means(ray.least)))
        optima = Optima(bound.duals, bound.reduced, bound.least, self._solved, self._values, ray)
        return Scheduled(optima, Schedule(*self._schedule))

    def _held(self, output: Floats | float) -> Instances:
        lower, upper = self._hours.lower.copy(), self._hours.upper.copy()
        lower[:, self._storing.stores.column] = upper[:, self._storing.stores.column] = output
        return self._hours._replace(lower=lower, upper=upper)

    def _near_the_margin(self, reduced: Floats) -> Bools:
        """In order of their reduced costs, enough to make up for half of what the stores can do."""
        storing, hours = self._storing, self._hours
        wanted = storing.stores.max_mw @ storing.units / 2
        rooms = hours.upper - self._values, self._values - hours.lower
        near: Bools = (rooms[0] > _BROKEN) & (rooms[1] > _BROKEN)
        for room in rooms:
            order = np.argsort(np.where(room > _BROKEN, np.abs(reduced), np.inf))[:, :_AT_ONCE]
            each = np.take_along_axis(room, order, axis=1)
            is_needed = (each > _BROKEN) & (each.cumsum(axis=1) - each < wanted)
            near[np.arange(len(near))[:, None], order] |= is_needed
        return near

    def _add_rows(self, ends: Floats) -> Bools:
        """Those that are broken, and likewise in their block. Marks the hours that break any."""
        activity = self._values @ self._program.matrix.T
        excess = np.maximum(ends[0] - activity, activity - ends[1])
        broken = (excess > _BROKEN) & ~self._kept & self._solved[:, None]
        is_near = excess > -self._storing.stores.max_mw.max()
        self._kept |= self._storing.timeline.anywhere(broken) & is_near
        return np.asarray(broken.any(axis=1))

    def _add_columns(self) -> Bools:
        """Those that the duals would move. Marks the hours that gain any."""
        hours, values = self._hours, self._values
        reduced = self._cost - self._duals @ self._program.matrix
        saving = reduced * (values - np.where(reduced > 0, hours.lower, hours.upper))
        least = _NEGLIGIBLE * (1 + np.abs(values * self._cost).sum(axis=1, keepdims=True))
        wanted = (saving > least) & ~self._movable & self._solved[:, None]
        first = np.argsort(np.where(wanted, -np.abs(reduced), np.inf))[:, : 2 * _AT_ONCE]
        self._movable[np.arange(len(first))[:, None], first] |= np.take_along_axis(wanted, first, 1)
        return np.asarray(wanted.any(axis=1))

    def _solve(self, span: slice, ends: Floats) -> None:
        """With all its columns if it has no optimum, and failing that for the least violation."""
        is_solved = self._optimised(span, ends, elastic=False)
        if not is_solved and not self._movable[span].all():
            self._movable[span] = True
            is_solved = self._optimised(span, ends, elastic=False)
        self._solved[span] = is_solved
        self._is_ray[span] = not is_solved and self._optimised(span, ends, elastic=True)

    def _optimised(self, span: slice, ends: Floats, *, elastic: bool) -> bool:
        """In an ``elastic`` LP any row may be broken, and only that has a cost."""
        program, matrix, storing = Program(), self._program.matrix, self._storing.at(span)
        movable, kept, shares = self._movable[span], self._kept[span], self._shares[span]
        weight = shares * (not elastic)
        variable = np.zeros(movable.shape, dtype=np.int64)
        parts = self._hours.lower[span], self._hours.upper[span], self._cost[span] * weight[:, None]
        variable[movable] = own = program.add_variables(
            int(movable.sum()), *(part[movable] for part in parts)
        )
        hour, row = np.nonzero(kept)
        used = np.flatnonzero(movable.any(axis=0))
        at, column = np.nonzero((matrix[:, used] != 0)[row] & movable[:, used][hour])
        entries = matrix[row[at], used[column]], (at, variable[hour[at], used[column]])
        activity = sparse.coo_array(entries, shape=(len(row), len(own))), own
        low, high = (ends - (self._values[span] * ~movable) @ matrix.T)[:, kept]
        if elastic:
            under, over = (program.add_variables(len(row), 0, np.inf, shares[hour]) for _ in "<>")
            rows = [
                program.add_rows(low, [activity, (1, under)], np.inf),
                program.add_rows(-np.inf, [activity, (-1, over)], high),
            ]
        else:
            rows = [program.add_rows(low, [activity], high)]
        schedule = variable_schedule(program, storing, weight * self._weight)
        constraint_output(program, storing.stores, schedule, variable[:, storing.stores.column])
        if not (vertex := optimum(program)):
            return False
        self._values[span][movable] = vertex.values[own]
        self._schedule[:, span], self._duals[span] = vertex.values[schedule], 0
        self._duals[span][kept] = vertex.duals[np.array(rows)].sum(axis=0) / shares[hour]
        return True
