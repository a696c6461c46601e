"""The columns that together name a point, such as a date and an hour, and that of its stage."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from lspc.grid.intake.headers import simplified
from lspc.ingest.spreadsheets import cells
from lspc.ingest.spreadsheets.sheets import Unusable
from lspc.schema import POINT

_MARKET = "(delivery|settlement|trading|trade|operating|opr|market)?"
_OF = "(interval|period|time|date|datetime|timestamp)?"
#: What a column may hold, by its simplified header.
_ROLES = {
    "year": "year",
    "month": "month",
    "day": f"{_MARKET}day",
    "date": f"{_MARKET}(date|dt)|datum",
    "hour": f"{_MARKET}(hour|hr)(end|ending|beginning|starting|ofday)?|he|stunde",
    "minute": "minutes?",
    "period": f"{_MARKET}(period|interval|halfhour|quarterhour)(id|no|number)?",
    "time": "time(ofday)?|(uhr)?zeit",
    "start": f"{_OF}(start|begin|beginning|from){_OF}|(datum)?von",
    "end": f"{_OF}(end|ending|to|until){_OF}|(datum)?bis",
    "point": POINT,
    "stage": "stage",
}
_WITHIN_A_DAY = (("hour", "minute"), ("start", "end"), ("time",), ("period",), ("hour",))
#: The roles that can name a point, best first.
_KEYS = (
    *(("year", "month", "day", *rest) for rest in (*_WITHIN_A_DAY, ())),
    *((day, *rest) for day in ("date", "day") for rest in (*_WITHIN_A_DAY, ("start",), ("end",))),
    ("start", "end"),
)
_ALONE = ("point", "date", "time", "hour", "period")
_ASIDE = re.compile(r"\([^()]*\)|\[[^][]*\]|(?<![a-z])(utc|gmt|local)(?![a-z])", re.IGNORECASE)
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? AM)$")


@dataclass(frozen=True)
class Key:
    """The role and the position of each column that is part of a point's name."""

    roles: Sequence[str]
    positions: Sequence[int]

    def names(self, columns: Sequence[Sequence[object]]) -> Sequence[object]:
        """One text for each row, in a spelling that `lspc.grid.times.spellings` reads."""
        own = [with_dates(columns[position]) for position in self.positions]
        if len(own) == 1:
            return own[0]
        readers = (_time_of_day if role == "time" else cells.read_label for role in self.roles)
        rows = zip(*map(map, readers, own), strict=True)
        return [_joined(self.roles, row) if all(row) else "" for row in rows]


def find_key(
    header: Sequence[object], known: Collection[str], mapping: Mapping[str, str]
) -> Key | None:
    """The columns that name the point, by their headers or by the user's ``mapping``."""
    roles = _roles(header, known, mapping)
    mapped = [at for at, role in roles.items() if role == "mapped"]
    if len(mapped) > 1:
        own = [_role(str(header[at])) or ("period" if at > mapped[0] else "date") for at in mapped]
        return Key(own, mapped)
    if mapped:  # It may be a date, with a column of hours beside it.
        roles = {mapped[0]: _role(str(header[mapped[0]])) or "date"} | {
            at: role for at, role in roles.items() if at not in mapped
        }
    first = {role: at for at, role in reversed(roles.items())}
    for wanted in _KEYS:
        positions = [first[role] for role in wanted if role in first]
        if len(positions) == len(wanted) and set(mapped) <= set(positions):
            return Key(wanted, positions)
    alone = mapped or [at for at, role in roles.items() if role in _ALONE]
    return Key(("point",), alone[:1]) if alone else None


def find_stage(
    header: Sequence[object], known: Collection[str], mapping: Mapping[str, str], key: Key | None
) -> int | None:
    """The column of a series that gives each row's stage: ``stage``, or a year with no month."""
    if "stage" in known:
        return None
    roles = _roles(header, known, mapping)
    stages = [at for at, role in roles.items() if role == "stage"]
    years = [at for at, role in roles.items() if role == "year" and key and at not in key.positions]
    return next(iter(stages + years), None)


def has_ends(header: Sequence[object], key: Key) -> bool:
    """Whether the time is that at which each point ends, as under ``Hour Ending``."""
    return any(re.search("end(ing)?$|^end|^he$", _bare(str(header[at]))) for at in key.positions)


def with_dates(column: Sequence[object]) -> Sequence[object]:
    """A column in which a workbook's dates are names too."""
    return [cell.shown if isinstance(cell, Unusable) and cell.is_date else cell for cell in column]


def _roles(
    header: Sequence[object], known: Collection[str], mapping: Mapping[str, str]
) -> dict[int, str]:
    """By position. A header that is also the name of a bus is that bus, unless it is first."""
    own = {simplified(text): column for text, column in mapping.items()}
    roles = {}
    for at, cell in enumerate(header):
        if own and (column := own.get(simplified(cell))) in ("", "point", "stage"):
            roles[at] = "mapped" if column == "point" else column or ""
        elif (role := _role(str(cell))) and not (at and cells.read_label(cell) in known):
            roles[at] = role
    return roles


@lru_cache(maxsize=4096)  # The search for a header tries the same cells with each separator.
def _role(header: str) -> str:
    if len(header) > 80 or not any(map(str.isalpha, header)):
        return ""
    key = _bare(header)
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, key)), "")


def _bare(header: str) -> str:
    """Simplified, and with no word of its zone."""
    return simplified(_ASIDE.sub("", header))


def _time_of_day(cell: object) -> str:
    """8.00 and 8.15 are no numbers here."""
    dotted = re.fullmatch(r"\s*([0-9]+)\.([0-5][0-9])\s*", cell) if isinstance(cell, str) else None
    return ":".join(dotted.groups()) if dotted else cells.read_label(cell)


def _joined(roles: Sequence[str], texts: Sequence[str]) -> str:
    part = dict(zip(roles, texts, strict=True))
    if len(part) < len(roles):
        return " ".join(texts)
    if {"year", "month", "day"} <= part.keys():
        day = "-".join(part.pop(role).zfill(2) for role in ("year", "month", "day"))
    elif part.keys() & {"date", "day"}:
        day = _MIDNIGHT.sub("", part.pop("date" if "date" in part else "day"))
    elif part.keys() == {"start", "end"}:
        day = ""
    else:
        return " ".join(texts)
    return f"{day} {_within_a_day(part)}".strip()


def _within_a_day(part: Mapping[str, str]) -> str:
    if part.keys() == {"start", "end"}:
        return f"{part['start']} - {part['end']}"
    if part.keys() == {"hour", "minute"}:
        return f"{part['hour'].zfill(2)}:{part['minute'].zfill(2)}"
    text = " ".join(part.values())
    if len(part) != 1:
        return text
    if not text.isascii() or not text.isdigit():
        text = next((f"{number:g}" for number in cells.readings(text).values()), text)
    is_number = re.fullmatch(r"(HE? ?)?[0-9]+(\.[0-9]+)?[*ABX]?", text)
    return f"{'period' if 'period' in part else 'hour'} {text}" if is_number else text
