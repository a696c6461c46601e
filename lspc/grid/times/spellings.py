"""The ways to spell a date, a time of day and a zone. Each is read as seconds, or else as NaN."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from math import nan

import pandas as pd

MINUTE, HOUR, DAY = 60, 3600, 86400

#: A spreadsheet counts days, and shows that count where a date has lost its format.
_SERIAL_OF_1970 = 25569
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_ZONES = {
    -10: "HST",
    -9: "AKST",
    -8: "PST AKDT",
    -7: "MST PDT",
    -6: "CST MDT",
    -5: "EST CDT",
    -4: "AST EDT",
    -3: "ADT BRT",
    0: "Z UTC GMT WET",
    1: "CET MEZ BST WEST",
    2: "CEST MESZ EET SAST",
    3: "EEST MSK",
    8: "AWST",
    9: "JST KST",
    9.5: "ACST",
    10: "AEST",
    10.5: "ACDT",
    11: "AEDT",
    12: "NZST",
    13: "NZDT",
}
_OFFSETS = {name: hours * HOUR for hours, names in _NAMED_ZONES.items() for name in names.split()}

_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}[.,]?\ )?"


def _date(year: str) -> str:
    return rf"""(?: \d{{4}} [./-] (?:\d\d?|{_MONTH}) [./-] \d\d?
        | \d\d? [./-]\ ? \d\d? [./-]\ ? {year}
        | \d\d? [ ./-]* {_MONTH} [ .,/-]* {year}
        | {_MONTH} [ ./-]+ \d\d? [ ,/-]+ {year} ) (?!\d)"""


#: Nothing but a date is written like this. With a short year, or no marks, it may be an id.
_PLAINLY_A_DATE = _date(r"\d{4}")
_DATE = (
    _date(r"(?:\d{4}|\d\d(?!:))") + r"| (?:19|20|21)\d{6} | [3-7]\d{4}(?=\ (?:period|hour|\d\d?:))"
)
_CLOCK = r"(?: \d\d? [:.h] \d\d (?:[:.]\d\d (?:[.,]\d+)?)? | \d{6} | \d{4} | \d\d? )"
_CLOCK += r"(?:\ ?[ap]\.?m\.?)?"
_ZONE = r"(?:UTC|GMT)? [+-]\d\d? (?::?\d\d)? (?:\[\S+\])? | Z | (?-i:[A-Z]{2,5}) | [a-z]+/[a-z_/]+"
_NAME = re.compile(
    rf"""^(?: {_WEEKDAY} (?P<date>{_DATE})
        | (?!{_WEEKDAY}{_PLAINLY_A_DATE}) (?P<label>(?:.*?[^\d:])??) (?=\d\d?:\d\d) )
    (?: [ T_,:-]* (?P<clock>{_CLOCK}) (?:\ ?\(? (?P<zone>{_ZONE}) \)?)? )?
    (?: \ ?(?:[-/\u2013\u2014]|to)\ ? (?:{_WEEKDAY} (?P<end_date>{_DATE}) [ T_,]*)?
        (?P<end_clock>{_CLOCK}) (?:\ ?\(? (?P<end_zone>{_ZONE}) \)?)? )?
    (?: \ (?P<unit>period|hour)\ (?:HE?\ ?)? (?P<number>\d{{1,6}}(?:\.\d+)?) )?
    (?: \ ?(?:DST|[*ABX]) )? (?P<again>\#2)? $""",
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)
_MEANT_AS_A_TIME = re.compile(
    rf"{_WEEKDAY}{_PLAINLY_A_DATE} | \d.*\ period\ ", re.VERBOSE | re.IGNORECASE | re.ASCII
)
_LONGEST_NAME = 120


def pieces(names: Sequence[str]) -> pd.DataFrame:
    """A row for each name, with the groups of `_NAME`. They are empty if it spells no time."""
    texts = (" ".join(name[:_LONGEST_NAME].split()) for name in _without_counts(names))
    nothing = ("",) * _NAME.groups
    rows = [found.groups("") if (found := _NAME.match(text)) else nothing for text in texts]
    return pd.DataFrame(rows, columns=list(_NAME.groupindex), dtype=object)


def is_meant_as_a_time(name: str) -> bool:
    return _MEANT_AS_A_TIME.match(name.strip()) is not None


def _without_counts(names: Sequence[str]) -> Sequence[str]:
    """The names, or the stamps that they stand for if they are a spreadsheet's days, or Unix's."""

    def all_like(pattern: str) -> bool:
        return all(map(re.compile(pattern).fullmatch, names))

    if all_like(r"[3-7][0-9]{4}([.,][0-9]+)?") and not all_like("[0-9]+"):
        # A saved file may keep only five decimals, which is less than a second.
        days = (float(name.replace(",", ".")) - _SERIAL_OF_1970 for name in names)
        return [str(datetime(1970, 1, 1) + timedelta(minutes=round(day * 1440))) for day in days]
    if all_like("[12][0-9]{8}0(000)?") and not any(int(name[:10]) % MINUTE for name in names):
        return [str(datetime.fromtimestamp(int(name[:10]), UTC)) for name in names]
    return names


def date(text: str, *, day_first: bool) -> float:
    """Its midnight, since 1970.

    >>> [date(text, day_first=True) / DAY for text in ("1970-01-03", "3/1/1970", "Jan 3, 1970")]
    [2.0, 2.0, 2.0]
    """
    words = re.findall(r"\d+|[a-z]+", text.lower())
    if len(text) == 5:
        return (int(text) - _SERIAL_OF_1970) * DAY
    if len(words) == 1:
        words = [text[:4], text[4:6], text[6:]]
    if not words:
        return nan
    if len(words[0]) == 4 and words[0].isdigit():
        year, month, day = words
    elif words[1].isalpha() or (day_first and words[0].isdigit()):
        day, month, year = words
    else:
        month, day, year = words
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
        return datetime(
            int(year) + 2000 * (len(year) < 4), number, int(day), tzinfo=UTC
        ).timestamp()
    except ValueError:
        return nan


def clock(text: str) -> float:
    """Since midnight, to the second.

    >>> [clock(text) / HOUR for text in ("06:30", "0630", "12:00 AM", "6 pm", "24:00", "6:61")]
    [6.5, 6.5, 0.0, 18.0, 24.0, nan]
    """
    if not (found := re.match(r"(\d\d?)[:.h]?(\d\d)?[:.]?(\d\d[.,]?\d*)? ?([ap])?", text.lower())):
        return nan
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in found.groups()[:3])
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "p") if hour <= 12 else nan
    seconds = hour * HOUR + minute * MINUTE + round(second)
    return seconds if minute < 60 and second < 60 and hour <= 24 else nan


def offset(zone: str) -> float:
    """How far it is ahead of UTC.

    >>> [offset(zone) / HOUR for zone in ("Z", "EDT", "+05:30", "UTC-3", "")]
    [0.0, -4.0, 5.5, -3.0, nan]
    """
    if found := re.search(r"([+-])(\d\d?):?(\d\d)?", zone):
        return (int(found[2]) * HOUR + int(found[3] or 0) * MINUTE) * (-1 if found[1] == "-" else 1)
    return _OFFSETS.get(zone.upper(), nan)
