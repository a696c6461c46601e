"""The names of operating points, which are often time stamps, spelled in many ways."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

_DAY_FIRST = r"^(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})\b"
_HOUR = pd.Timedelta(hours=1)
#: Clocks go back on a weekend night in these months, in one hemisphere or the other.
_MONTHS_OF_CHANGE, _HOURS_OF_CHANGE = (2, 3, 4, 9, 10, 11), (23, 0, 1, 2, 3)


def parsed(names: Sequence[str]) -> pd.DatetimeIndex | None:
    """The times that these names stand for, in UTC if they give a zone, or None if they are not.

    01/02/2030 is read with the day first or the month, whichever makes the steps more even.
    """
    texts = pd.Series(names, dtype=object).str.strip()
    if not len(texts) or not re.match(r"\d{1,4}[./-]\d{1,2}[./-]\d", texts.iloc[0]):
        return None
    spellings = [texts.str.replace(r"^(\d{4})[./](\d+)[./](\d+)", r"\1-\2-\3", regex=True)]
    if re.match(_DAY_FIRST, texts.iloc[0]):
        century = "20" * (not re.match(r"\S+[./-]\d{4}", texts.iloc[0]))
        orders = (rf"{century}\4-\3-\1", rf"{century}\4-\1-\3")
        spellings = [texts.str.replace(_DAY_FIRST, order, regex=True) for order in orders]
    found = [times for times in map(_iso, spellings) if times is not None]
    return min(found, key=lambda times: np.abs(np.diff(times.asi8)).sum(), default=None)


def _iso(texts: pd.Series) -> pd.DatetimeIndex | None:
    ends_the_day = texts.str.contains(r"[ T]24(?::00)*$")
    texts = texts.str.replace(r"([ T])24((?::00)*)$", r"\g<1>00\2", regex=True)
    for form in ("ISO8601", "%Y-%m-%d %I:%M %p", "%Y-%m-%d %I:%M:%S %p", "%Y-%m-%d %H:%M"):
        with warnings.catch_warnings(action="ignore"):
            times = pd.to_datetime(texts, format=form, errors="coerce", utc=True)
        if times.notna().all():
            times += pd.to_timedelta(ends_the_day.astype(int), "D")
            return pd.DatetimeIndex(times).tz_localize(None).as_unit("s")
    return None


def from_periods(year: pd.Series, month: pd.Series, day: pd.Series, period: pd.Series) -> list[str]:
    """Names for RTS-GMLC's columns, in which a day's periods count from 1. Empty for no date."""
    days = pd.to_datetime({"year": year, "month": month, "day": day}, errors="coerce")
    in_a_day = next((n for n in (24, 48, 96, 288) if period.max() <= n + n / 24), 1440)
    number = period - min(period.min(), 1)
    minutes = (number * 1440 / in_a_day).tolist()
    return [
        ""
        if pd.isna(date) or not minute.is_integer()
        else f"{date:%Y-%m-%d}T{int(minute // 60):02}" + f":{int(minute % 60):02}" * (in_a_day > 24)
        for date, minute in zip(days, minutes, strict=True)
    ]


def repeated_by_the_clock(times: pd.DatetimeIndex) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    """Marks the second run through an hour that the clock went back for."""
    again = times.duplicated() & times.month.isin(_MONTHS_OF_CHANGE) & (times.dayofweek >= 5)
    again &= times.hour.isin(_HOURS_OF_CHANGE)
    hours = pd.Series(times[again].floor("h"))
    is_once_a_year = (hours.groupby(hours.dt.year).transform("nunique") == 1).to_numpy()
    again[again] = is_once_a_year & ~times[again].duplicated()
    return np.asarray(again)


def step_and_gaps(times: pd.DatetimeIndex) -> tuple[float, list[int]]:
    """The usual hours between two rows, and the rows that follow a longer pause in such a series.

    The hour that a clock skips in spring is no pause. Times with no usual step have no gaps.
    """
    steps = pd.Series(np.diff(times) / _HOUR)
    if not len(steps) or (steps == (step := steps.mode().iloc[0])).mean() < 0.5 or step <= 0:
        return 1.0, []
    later = times[1:]
    skipped = (steps == step + 1) & later.month.isin(_MONTHS_OF_CHANGE) & (later.dayofweek >= 5)
    gaps = (steps > step) & ~(skipped & (later.hour <= 4))
    return float(step), (np.flatnonzero(gaps) + 1).tolist()
