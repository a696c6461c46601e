"""The order of the points, and the *blocks* of them over which storage runs in a cycle."""

from __future__ import annotations

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.intake.listings import Listing, read_times
from lspc.grid.times import steps
from lspc.grid.times.spellings import HOUR


class Clock(NamedTuple):
    """For each point, in hours. With no stamps, they start in the table's order."""

    start: Floats
    duration: Floats
    #: The duration by the stamps alone.
    step: Floats
    is_dated: Bools


def clock_of(points: Any) -> Clock:
    """From the columns of a table of points."""
    stages, given = list(points["stage"]), np.asarray(points["duration"], dtype=float)
    names = [n.removeprefix(f"{s} ") for n, s in zip(points["point"], stages, strict=True)]
    read_times([listing := Listing("points", pd.DataFrame({"point": names}), names, stages)], [])
    start, step = np.arange(len(names), dtype=float), np.ones(len(names))
    is_dated = np.zeros(len(names), dtype=bool)
    if times := listing.times:
        start, is_dated = steps.line(times) / HOUR, times.known
        step = np.nan_to_num(steps.cover(times, listing.stage_codes).hours, nan=1)
    return Clock(start, np.where(np.isnan(given), step, given), step, is_dated)


class Timeline(NamedTuple):
    """For each of some periods, which are whole blocks, each in its order."""

    block: Ints
    duration: Floats
    #: What it counts for beside the others of its block.
    hours: Floats
    #: Whether its block is only a piece of one, and so may begin at any level.
    is_open: Bools

    @classmethod
    def apart(cls, hours: Floats) -> Timeline:
        """Each period is a block of its own, as where there is no storage."""
        count = len(hours)
        return cls(np.arange(count), np.ones(count), hours, np.zeros(count, dtype=bool))

    def at(self, which: Ints | slice) -> Timeline:
        return Timeline._make(column[which] for column in self)

    @property
    def ends(self) -> Ints:
        """Where each block begins, and then where the last one ends."""
        return np.flatnonzero(np.diff(self.block, prepend=-1, append=-1))

    @property
    def spans(self) -> list[slice]:
        return [slice(*pair) for pair in pairwise(self.ends.tolist())]

    @property
    def before(self) -> Ints:
        """The period whose level each begins with. For a block's first, that is its last."""
        before, ends = np.arange(len(self.block)) - 1, self.ends
        before[ends[:-1]] = ends[1:] - 1
        return before

    @property
    def shares(self) -> Floats:
        """Each period's hours, over the mean of its block's."""
        means = np.add.reduceat(self.hours, self.ends[:-1]) / self._sizes
        return np.asarray(self.hours / self.spread(means))

    def means(self, values: Floats) -> Floats:
        """A row for each block, of its periods' rows by their hours."""
        sums = np.add.reduceat((values.T * self.shares).T, self.ends[:-1])
        return np.asarray((sums.T / self._sizes).T)

    def spread(self, of_blocks: Any) -> Any:
        """Each period gets its block's."""
        return np.repeat(of_blocks, self._sizes, axis=0)

    def anywhere(self, marks: Bools) -> Bools:
        """For each period, whether any of its block has the mark."""
        return np.asarray(self.spread(np.logical_or.reduceat(marks, self.ends[:-1])))

    def in_pieces(self, size: int, longest: int) -> Timeline:
        """A relaxation: each block above the ``longest`` is cut every ``size`` periods."""
        is_open = self.spread(self._sizes > longest)
        place = np.arange(len(self.block)) - self.spread(self.ends[:-1])
        begins = np.where(is_open, place % size, place) == 0
        return self._replace(block=begins.cumsum() - 1, is_open=is_open)

    def split(self, count: int) -> list[Ints]:
        """Into so many runs of whole blocks, or one for each block."""
        ends = self.ends
        runs = np.array_split(np.arange(len(ends) - 1), min(count, len(ends) - 1))
        return [np.arange(ends[run[0]], ends[run[-1] + 1]) for run in runs]

    @property
    def _sizes(self) -> Ints:
        return np.diff(self.ends)


def in_blocks(
    points: pd.DataFrame, row: Ints, study: Ints, block_hours: float | None
) -> tuple[Ints, Timeline]:
    """The order of some periods, and their timeline in that order.

    Each is a ``row`` of the points. No block reaches beyond one ``study``, a stage's scenario.
    """
    clock, label = clock_of(points), pd.factorize(points["block"].to_numpy())[0][row]
    order = np.lexsort((clock.start[row], label, study))
    duration = clock.duration[row[order]]
    keys = pd.DataFrame({"study": study[order], "label": label[order]})
    if block_hours:
        elapsed = pd.Series(duration).groupby([keys["study"], keys["label"]]).cumsum() - duration
        keys["part"] = np.floor(elapsed / block_hours + 1e-9)
    block = keys.groupby(list(keys)).ngroup().to_numpy()
    apart = Timeline.apart(points["hours"].to_numpy(dtype=float)[row[order]])
    return order, apart._replace(block=block, duration=duration)
