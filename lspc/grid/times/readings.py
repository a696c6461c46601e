"""The times that the names of a table's points stand for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.grid.times import spellings
from lspc.grid.times.spellings import DAY, HOUR

#: How many periods a day usually has. A day that is given in part has one of these.
_USUAL_COUNTS = (24, 48, 96, 288, 1440)
_RARE_COUNTS = (72, 144, 240, 480, 720)
#: Names with no date, as ``winter 18:00``, lie this far apart for each label: far more than a step.
_BETWEEN_LABELS = 7 * DAY


@dataclass(frozen=True)
class Times:
    """A value for each name, in seconds. NaN stands for what a name does not say."""

    #: What the calendar and the clock show, since 1970.
    wall: Floats
    #: How far that is ahead of UTC. It is 0 unless every time has a zone that is known.
    offset: Floats
    #: Of an interval or a numbered period.
    length: Floats
    #: Marks the second run through an hour that the clock went back for.
    again: Bools
    #: Marks the periods that are numbered within their date.
    numbered: Bools
    has_zone: bool
    has_date: bool
    #: Whether each stamp is known to be the end of its point, as when a day runs to 24:00.
    has_ends: bool
    #: What had to be assumed.
    doubts: tuple[str, ...] = ()

    @property
    def known(self) -> Bools:
        return ~np.isnan(self.wall)

    @property
    def instant(self) -> Floats:
        return self.wall - self.offset

    @property
    def span(self) -> float:
        return float(np.ptp(self.wall[self.known])) if self.known.any() else 0.0


def readings(names: Sequence[str]) -> list[Times]:
    """Nothing if these are plain names. Two if both the day and the month may stand first."""
    parts = spellings.pieces(names)
    is_timed = (parts["date"] != "") | (parts["clock"] != "")
    is_meant = any(map(spellings.is_meant_as_a_time, names))
    if not (is_meant or is_timed.any()):
        return []
    dates = [date for date in parts["date"].unique() if date and not date[:4].isdigit()]
    found = [_read(parts, day_first) for day_first in (True, False)[: 1 + bool(dates)]]
    most = max(times.known.sum() for times in found)
    found = [times for times in found if times.known.sum() == most]
    if not is_meant and most < len(names) / (1 if found[0].has_date else 2):
        return []
    # Nobody puts the month first in a date with dots, unless its numbers show it.
    is_open = any("." not in date for date in dates)
    is_open &= not np.array_equal(found[0].wall, found[-1].wall, equal_nan=True)
    return found if is_open else found[:1]


def parsed(names: Sequence[str]) -> pd.DatetimeIndex | None:
    """The times that these names stand for, in UTC if they give a zone, or None if they are not.

    01/02/2030 is read with the day first or the month, whichever keeps the dates closer together.
    """
    times = min(readings(names), key=lambda times: times.span, default=None)
    if times is None or not (times.has_date and times.known.all()):
        return None
    return calendar(times.instant)


def calendar(seconds: Floats) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(seconds.astype("datetime64[s]"))


def period_names(times: Times) -> list[str]:
    """The start of each numbered period, as a stamp: to the hour if that is enough."""
    starts = times.wall[times.numbered].astype("datetime64[s]")
    is_hourly = (times.length[times.numbered] % HOUR == 0).all()
    return list(np.datetime_as_string(starts, "h" if is_hourly else "m").tolist())


def _each(read: Callable[[str], float], texts: pd.Series) -> Floats:
    """A year of quarter-hours has few different dates, and fewer times of day."""
    codes, distinct = texts.factorize()
    values: Floats = np.array([read(text) for text in distinct], dtype=float)[codes]
    return values


def _read(parts: pd.DataFrame, day_first: bool) -> Times:
    read_date = partial(spellings.date, day_first=day_first)
    has_date = bool((parts["date"] != "").any())
    day = _each(read_date, parts["date"])
    if not has_date:
        day = np.where(parts["clock"] != "", parts["label"].factorize()[0], np.nan)
        day *= _BETWEEN_LABELS
    clock = _each(spellings.clock, parts["clock"].where(parts["clock"] != "", "0"))
    parts = _with_tight_intervals(parts, clock)
    zone = parts["zone"].where(parts["zone"] != "", parts["end_zone"])
    offset = _each(spellings.offset, zone)
    has_zone = not np.isnan(offset[~np.isnan(day)]).any()
    end_day = np.where(parts["end_date"] != "", _each(read_date, parts["end_date"]), np.nan)
    length = _each(spellings.clock, parts["end_clock"]) - clock
    length = np.where(parts["end_date"] != "", length + end_day - day, length % DAY)
    length[(parts["end_date"] == "").to_numpy() & (length == 0)] = DAY
    length -= np.nan_to_num(_each(spellings.offset, parts["end_zone"]) - offset)
    # An interval may stop short of the next, at 08:14 or at 08:14:59.
    length += np.where(length % 60 == 59, 1, np.where(length % 300 == 240, 60, 0))
    is_faulty = (parts["end_clock"] != "").to_numpy() & ~(length > -HOUR)
    times = Times(
        wall=np.where(is_faulty, np.nan, day + clock),
        offset=offset if has_zone else np.zeros(len(day)),
        length=length,
        again=(parts["again"] != "").to_numpy(),
        numbered=(parts["unit"] != "").to_numpy() & ~np.isnan(day),
        has_zone=has_zone,
        has_date=has_date,
        has_ends=bool((clock == DAY).any()),
    )
    return _with_periods(times, day, parts[times.numbered]) if times.numbered.any() else times


def _with_tight_intervals(parts: pd.DataFrame, clock: Floats) -> pd.DataFrame:
    """``08:00-08:15`` has a zone or an end. A zone has two offsets at most, an hour apart."""
    tails = [zone for zone in parts["zone"].unique() if zone.startswith("-")]
    if len(tails) < 2 or (parts["end_clock"] != "").any():
        return parts
    ends = parts["zone"].str[1:]
    if len(tails) == 2 and np.ptp((_each(spellings.clock, ends) - clock) % DAY) != 0:
        return parts
    return parts.assign(zone="", end_clock=ends)


def _with_periods(times: Times, days: Floats, parts: pd.DataFrame) -> Times:
    """Turn each period's number into its start and its length."""
    rows = times.numbered
    day, number = days[rows], parts["number"].to_numpy(dtype=float)
    is_hours = (parts["unit"].str.lower() == "hour").all()
    if is_hours and number.max() >= 100 and (number % 100 < 60).all():
        number = number // 100 + number % 100 / 60  # 0030 to 2400
    stride = _stride(number) if is_hours else 1.0
    number = _within_days(day, (number - min(number.min(), stride)) / stride)
    last = pd.Series(number).groupby(day).transform("max").to_numpy() + 1
    count, is_sure = _periods_in_a_day(day, last, is_hours)
    count = count if stride == 1 else round(24 / stride)
    is_sure |= is_hours and (count == 24 or stride != 1)
    doubts = () if is_sure else (f"took a day to have {count:,} periods",)
    start = (number * DAY / count).round()
    # The numbers do not say which hour of a long day comes twice. In most zones it is the second.
    is_later = (last > count) & (start >= 2 * HOUR)
    wall, length, again = times.wall.copy(), times.length.copy(), times.again.copy()
    wall[rows] = np.where(start < DAY + HOUR, day + start - is_later * HOUR, np.nan)
    length[rows], again[rows] = DAY / count, is_later & (start < 3 * HOUR)
    return replace(times, wall=wall, length=length, again=again, doubts=doubts)


def _stride(hours: Floats) -> float:
    """1, unless the hours run as 0, 3, 6 or as 0.25, 0.5, 0.75."""
    steps = np.diff(np.unique(hours))
    if len(steps) and steps.min() < 1:
        return max(float((steps.min() * 60).round()), 1) / 60
    is_even = len(steps) > 1 and np.ptp(steps) == 0 and 24 % steps[0] == 0
    return float(steps[0]) if is_even else 1.0


def _within_days(day: Floats, number: Floats) -> Floats:
    """The numbers, from 0 on each day, though they may have run on from one day to the next."""
    number = number.round()
    by_day = pd.Series(number).groupby(day)
    first, last = by_day.min().to_numpy(), by_day.max().to_numpy()
    is_running = len(first) > 1 and (first[1:] == last[:-1] + 1).all()
    if not (is_running and (np.diff(np.unique(day)) == DAY).all()):
        return number
    within: Floats = number - by_day.transform("min").to_numpy()
    within[day == day.min()] += (last - first).max() - (last - first)[0]
    return within


def _periods_in_a_day(day: Floats, last: Floats, is_hours: bool) -> tuple[int, bool]:
    """By the last period of each row's day. Also whether some day shows that this is right."""
    most = int(last.max())
    for count in _USUAL_COUNTS + _RARE_COUNTS:
        if most * 24 in (count * 23, count * 24, count * 25):
            return count, True
    is_each_alike = np.ptp(day) and not np.ptp(last) and len(day) >= most * len(np.unique(day))
    if is_each_alike and not is_hours and 24 % most == 0:
        return most, False
    return next((count for count in _USUAL_COUNTS if most <= count * 25 / 24), 1440), False
