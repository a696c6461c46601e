"""The points as each table lists them, and one name for each across the tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.grid.places import short, source_of
from lspc.grid.times import steps
from lspc.grid.times.readings import Times, period_names, readings
from lspc.grid.times.spellings import HOUR, pieces


@dataclass
class Listing:
    """A table, and for each of its rows a name, a stage or ``""``, and perhaps a time."""

    kind: str
    table: pd.DataFrame
    names: list[str]
    stages: list[str]
    has_ends: bool = False
    times: Times | None = None

    @property
    def source(self) -> str:
        return short(source_of(self.kind, self.table))

    @property
    def stage_codes(self) -> Ints:
        return np.asarray(pd.factorize(np.array(self.stages, dtype=object))[0], dtype=np.int64)


def read_times(listings: Sequence[Listing], notes: list[str]) -> None:
    """Give the listings their times, and each time the name that the first listing has for it."""
    known: dict[tuple[str, ...], list[Times]] = {}  # Tables often have the very same names.
    for listing in listings:
        if tuple(listing.names) not in known:
            known[tuple(listing.names)] = readings(listing.names)
    options = [[_for(own, times) for times in known[tuple(own.names)]] for own in listings]
    for listing, own, times in zip(listings, options, _chosen(options), strict=True):
        listing.times = times
        if len(own) > 1:
            first = "day" if times is own[0] else "month"
            example = pieces(listing.names[:1])["date"][0] or listing.names[0]
            notes.append(f"{listing.source}: dates such as {example} have the {first} first")
        _name_by_time(listing)
    for listing in listings[1:]:
        _rename(listing, listings[0], notes)


def _for(listing: Listing, times: Times) -> Times:
    """The times of its names, with what the rest of the table shows."""
    if listing.has_ends and np.isnan(times.length).all():
        times = replace(times, has_ends=True)
    return steps.with_repeats(times, listing.stage_codes)


def _chosen(options: list[list[Times]]) -> list[Times | None]:
    """One order of day and month for the case: that in which tables agree, and dates lie closer."""
    choices = [[own[at] if own else None for own in options] for at in (0, -1)]
    if all(len(own) < 2 for own in options):
        return choices[0]
    choices.sort(key=lambda choice: sum(times.span for times in choice if times))
    # An hour can come twice only on some dates.
    choices.sort(key=lambda choice: -sum(times.again.sum() for times in choice if times))
    # Only tables that agree in neither order can have come from two countries.
    choices.append([min(own, key=lambda times: times.span, default=None) for own in options])

    def disagreement(choice: list[Times | None]) -> int:
        first, *others = filter(None, choice)
        return sum(bool((_matched(times, first)[0] < 0).any()) for times in others)

    return min(choices, key=disagreement)


def _name_by_time(listing: Listing) -> None:
    """A numbered period is named by its start, and an hour that comes twice gets two names."""
    if (times := listing.times) is None:
        return
    names = np.array(listing.names, dtype=object)
    if times.numbered.any():
        starts = np.array(period_names(times), dtype=object)
        names[times.numbered] = np.where(times.known[times.numbered], starts, names[times.numbered])
    first_run = set(names[~times.again])
    for row in np.flatnonzero(times.again):
        names[row] += "#2" * (names[row] in first_run)
    listing.names = names.tolist()


def _rename(listing: Listing, first: Listing, notes: list[str]) -> None:
    if not listing.times or not first.times or set(listing.names) <= set(first.names):
        return
    if listing.times.has_date and first.times.has_date:
        rows, is_shifted = _matched(listing.times, first.times)
        if is_shifted:
            notes.append(
                f"{listing.source} keeps another clock than {first.source}: "
                f"{listing.names[0]} was taken for {first.names[rows[0]]}"
            )
        pairs = zip(rows.tolist(), listing.names, strict=True)
        listing.names = [name if row < 0 else first.names[row] for row, name in pairs]


def _matched(times: Times, first: Times) -> tuple[Ints, bool]:
    """For each time, its row among the first, or -1. Also whether their clocks differ."""
    rows = _rows_in(*(t.instant + 0.5 * t.again for t in (times, first)))
    if (rows >= 0).all() or not (times.known.all() and first.known.all()):
        return rows, False
    own, other = steps.line(times), steps.line(first)
    shifted = _rows_in(own - own.min(), other - other.min())
    is_whole = (shifted >= 0).all() and len(np.unique(own)) == len(np.unique(other))
    return (shifted, True) if is_whole and _start_alike(times, first) else (rows, False)


def _rows_in(keys: object, among: object) -> Ints:
    rows = pd.Series(np.arange(len(index := pd.Index(among))), index)
    rows = rows[~index.duplicated() & index.notna()]
    return np.asarray(rows.reindex(keys, fill_value=-1), dtype=np.int64)


def _start_alike(one: Times, other: Times) -> bool:
    """Whether both can mean the same first point, each by its own clock and its own custom."""
    if one.has_zone and other.has_zone:
        return False
    return any(a == b for a, b in product(_first_stamps(one), _first_stamps(other)))


def _first_stamps(times: Times) -> list[float]:
    """The first point's stamp, and the one at its other end if it may be named by that."""
    row = int(times.instant.argmin())
    stamp = float(times.wall[row])
    if times.has_ends:
        later = np.unique(times.wall)[1:2]
        return [stamp, stamp - (float(later[0]) - stamp if len(later) else HOUR)]
    return [stamp, stamp + float(times.length[row])]
