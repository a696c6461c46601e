"""Times on one line, on which no clock changes, and how much of that line each covers."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.times.readings import Times, calendar
from lspc.grid.times.spellings import DAY, HOUR

#: Clocks change on a weekend night in these months, in one hemisphere or the other.
_MONTHS_OF_CHANGE, _HOURS_OF_CHANGE = (2, 3, 4, 9, 10, 11), (23, 0, 1, 2, 3)


class Cover(NamedTuple):
    """For each row: its hours, NaN if its time does not show them, and whether a pause precedes."""

    hours: Floats
    after_pause: Bools


def with_repeats(times: Times, stages: Ints) -> Times:
    """With the second run marked, wherever a stage has an hour twice as the clock went back."""
    rows = pd.DataFrame({"stage": stages, "time": times.instant, "again": times.again})
    is_twice = rows.groupby(list(rows))["time"].transform("size").to_numpy() == 2
    if not (is_twice := is_twice & ~times.again).any():
        return times
    is_twice[is_twice] = _may_change(times.wall[is_twice])
    twice = rows[is_twice]
    once_a_year = twice.groupby([twice["stage"], calendar(times.wall[is_twice]).year])["time"]
    twice = twice[once_a_year.transform(np.ptp) < HOUR]
    is_newest_first = np.sign(np.diff(times.instant[times.known])).sum() < 0
    again = times.again.copy()
    again[twice.index] = twice.duplicated(keep="last" if is_newest_first else "first")
    return replace(times, again=again)


def line(times: Times) -> Floats:
    """The times as by a clock that never changes, which starts as theirs does."""
    steady = times.instant + HOUR * times.again
    repeated = np.unique(times.instant[times.again & times.known])
    steady += HOUR * np.searchsorted(
        repeated[np.diff(repeated, append=np.inf) > HOUR], times.instant
    )
    if times.has_zone or not times.has_date:
        return steady
    known = np.flatnonzero(times.known)
    distinct, first, position = np.unique(steady[known], return_index=True, return_inverse=True)
    jumps = _jumps(np.diff(distinct), times.wall[known][first][:-1])
    steady[known] -= np.append(0, jumps.cumsum())[position]
    return steady


def are_ends(times: Times) -> bool:
    """Whether the stamps run from 01:00 to midnight, as those do that end their points."""
    wall = np.unique(times.wall[times.known])
    is_like = len(wall) > 2 and wall[-1] % DAY == 0 and wall[0] % DAY == wall[1] - wall[0]
    return bool((times.has_ends or is_like) and np.isnan(times.length).all())


def cover(times: Times, stages: Ints) -> Cover:
    """Each stage is measured by itself, but for one with a single point, which has no step."""
    found = Cover(np.full(len(stages), np.nan), np.zeros(len(stages), dtype=bool))
    steady, is_reversed = line(times), are_ends(times)
    known = np.flatnonzero(times.known)
    groups = [known[stages[known] == stage] for stage in np.unique(stages[known])]
    for rows in [known] * (len(groups) > 1) + groups:
        distinct, first, position = np.unique(steady[rows], return_index=True, return_inverse=True)
        steps, shown = np.diff(distinct), np.diff(times.wall[rows][first])
        way = slice(None, None, -1 if is_reversed else 1)
        seconds = _lengths(steps[way], shown[way])[way]
        stated = _stated(times.length[rows][first], steps, shown)
        seconds = np.where(np.isnan(stated), seconds, stated)
        is_pause = steps > (seconds[1:] if is_reversed else seconds[:-1])
        found.after_pause[rows] = np.append(False, is_pause)[position]
        if len(distinct) > 1 or len(groups) == 1:
            found.hours[rows] = seconds[position] / HOUR
    return found


def _may_change(wall: Floats) -> Bools:
    times = calendar(wall)
    is_night = times.hour.isin(_HOURS_OF_CHANGE) & (times.dayofweek >= 5)
    return np.asarray(is_night & times.month.isin(_MONTHS_OF_CHANGE))


def _jumps(steps: Floats, starts: Floats) -> Floats:
    """By how much each step, among even ones, is off as the clock changed within it."""
    if len(steps) < 2:
        return np.zeros(len(steps))
    before, after = np.append(steps[1], steps[:-1]), np.append(steps[1:], steps[-2])
    jumps = steps - before
    # A short step may as well be the first of a finer series, so more must speak against that.
    is_even = np.pad(_has_twin(steps), 1)
    is_short = (jumps == -HOUR) & is_even[:-2] & is_even[2:]
    is_odd = (before == after) & ((jumps == HOUR) | is_short)
    for at in np.flatnonzero(is_odd):
        within = starts[at] + np.arange(min(before[at], HOUR), min(steps[at], DAY) + 1, HOUR)
        is_odd[at] = _may_change(within).any()
    return np.where(is_odd, jumps, 0)


def _stated(lengths: Floats, steps: Floats, shown: Floats) -> Floats:
    """An interval that ends where the next begins lasts until then, though it be 02:45 to 02:00."""
    meets_next = (lengths[:-1] - shown) % DAY == 0
    meets_next &= np.isin((steps - lengths[:-1]) % DAY, (HOUR, DAY - HOUR))
    lengths = np.append(np.where(meets_next, steps, lengths[:-1]), lengths[-1:])
    return np.where(lengths > 0, lengths, np.nan)


def _lengths(steps: Floats, shown: Floats) -> Floats:
    """What each time covers, by the steps between them and the steps that the clock shows.

    A step is *even* if the one beside it is the same. Any other that is longer than the last even
    one holds a pause.
    """
    is_short = np.minimum(steps, shown) <= DAY
    even = np.where(_has_twin(shown) & (shown > 0), shown, np.nan)
    is_least = steps == min(steps.min(initial=HOUR), HOUR)
    even = np.where(is_short, np.where(_has_twin(steps) | is_least, steps, even), np.nan)
    if len(steps) and (~np.isnan(even)).mean() >= 0.5:
        usual = pd.Series(np.append(even, np.nan)).ffill().bfill().to_numpy()
        own = np.where(shown == usual[:-1], steps, np.minimum(steps, usual[:-1]))
        return np.append(own, usual[-1])
    stretches = np.diff(np.flatnonzero(np.pad(~is_short, 1, constant_values=True)))
    if is_short.all() or stretches.min() > 2:
        return np.asarray(pd.Series(np.append(np.where(is_short, steps, np.nan), np.nan)).ffill())
    # Samples from here and there have no step, but two of them cannot cover the same time.
    return np.append(np.where(steps < HOUR, steps, np.nan), np.nan)


def _has_twin(steps: Floats) -> Bools:
    is_same = np.diff(steps, prepend=np.nan, append=np.nan) == 0
    return np.asarray(is_same[:-1] | is_same[1:])
