"""The names that people give to tables and columns."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from lspc.errors import Finding, InputError
from lspc.schema import COLUMNS, PLAN, SERIES, TABLES

MAPPING_HINT = "--column HEADER=COLUMN maps a header, and HEADER= ignores it"
#: What else a file or a sheet of a case may hold.
_OTHER_TABLES = {
    "candidates": "candidate|candidate(lines|corridors|branches)|nebranch|newlines",
    "gencost": "",
    "dclinecost": "",
    "case": "settings",
    "info": "",
}
_TABLES = {t.name: t.spellings for t in TABLES.values()} | dict.fromkeys(SERIES, "") | _OTHER_TABLES
SPELLINGS = {
    table.name: {column.name: column.spellings for column in (*table.columns, *table.aids)}
    for table in (*TABLES.values(), PLAN)
}
#: Any one of these headers shows that a table has MATPOWER's meanings.
_MATPOWER = re.compile("busi|pd|genbus|genstatus|pg|mbase|[ft]bus|brx|brstatus|ratea|angm(in|ax)")
#: What only MATPOWER means by these headers.
_MATPOWER_SPELLINGS = {"angle": "shift_deg", "type": "bus_type"}


def simplified(header: object) -> str:
    """A header without letter case, spaces or punctuation.

    >>> simplified("X (Ω)"), simplified(" From_Bus "), simplified("Rating (A)")
    ('xohm', 'frombus', 'ratingamp')
    """
    text = unicodedata.normalize("NFKC", str(header)).casefold()
    text = re.sub(r"[(\[]a[)\]]", "amp", text)  # Amperes, where "Rating A" is in MVA.
    return re.sub(r"[\W_]", "", text.replace("ω", "ohm").replace("%", "percent"))


def is_matpower(header: Sequence[object]) -> bool:
    return any(map(_MATPOWER.fullmatch, map(simplified, header)))


def is_bare_cost(key: str) -> bool:
    """Whether this simplified header may be the cost of building or that of a MWh."""
    return re.fullmatch("cost(usd|eur|gbp)?", key) is not None


def table_named(name: str) -> str | None:
    """The table that a file or a sheet of this name holds."""
    return _match(_TABLES, simplified(name))


@dataclass(frozen=True)
class Heading:
    """What the header of one table said."""

    source: str
    #: For each column that it has, its header, `simplified`.
    spelled: Mapping[str, str]
    #: The headers that were not understood.
    ignored: Sequence[str] = ()
    is_matpower: bool = False


class Headers:
    """The usual spellings, and before them the user's own: ``{header: column}``."""

    def __init__(self, mapping: Mapping[str, str]) -> None:
        if unknown := [
            c for c in mapping.values() if not isinstance(c, str) or c not in {"", *COLUMNS}
        ]:
            message = f"is not a column; the columns are {', '.join(sorted(COLUMNS))}"
            raise InputError(Finding(message, value=column) for column in unknown)
        self._own = {simplified(header): column for header, column in mapping.items()}

    def column(self, table: str, header: object) -> str | None:
        """The column of the table that this header stands for."""
        key = simplified(header)
        own = self._own.get(key)
        if own == "" or own in SPELLINGS[table]:
            return own or None
        return _spelled(table, key)

    def positions(self, table: str, header: Sequence[object], place: Finding) -> dict[str, int]:
        """Where in this header each column of the table is. Equal rivals are refused."""
        headers = self._for_matpower(header)._for_links(table, header)._for_points(table, header)
        claims: dict[str, list[tuple[int, int]]] = {}
        for position, name in enumerate(header):
            if column := headers.column(table, name):
                claims.setdefault(column, []).append((headers._rank(column, name), position))
        positions = {}
        for column, rivals in claims.items():
            (rank, positions[column]), *others = sorted(rivals)
            if others and others[0][0] == rank:
                both = f"{header[positions[column]]!r} and {header[others[0][1]]!r}"
                remedy = f"remove one, or choose with --column HEADER={column}"
                raise InputError(
                    Finding(f"both {both} mean {column}: {remedy}", place.source, place.row)
                )
        return positions

    def is_dismissed(self, header: object) -> bool:
        """Whether the user said to ignore this header."""
        return self._own.get(simplified(header)) == ""

    def _for_matpower(self, header: Sequence[object]) -> "Headers":
        """These spellings, and MATPOWER's too if the row is one of its headers."""
        if not is_matpower(header):
            return self
        named = {self.column(table, cell) for table in ("buses", "corridors") for cell in header}
        return Headers({h: c for h, c in _MATPOWER_SPELLINGS.items() if c not in named} | self._own)

    def _for_links(self, table: str, header: Sequence[object]) -> "Headers":
        """In a table of links with no ``max_new``, a bare ``cost`` is that of a MWh."""
        if table != "links" or {"max_new", "cost_per_mwh"} & {
            self.column(table, h) for h in header
        }:
            return self
        prices = filter(is_bare_cost, map(simplified, header))
        return Headers(dict.fromkeys(prices, "cost_per_mwh") | self._own)

    def _for_points(self, table: str, header: Sequence[object]) -> "Headers":
        """``duration`` stands for ``hours``, unless another header does."""
        others = (cell for cell in header if simplified(cell) != "duration")
        if table != "points" or all(self.column(table, cell) != "hours" for cell in others):
            return self
        return Headers({"duration": "duration"} | self._own)

    def _rank(self, column: str, header: object) -> int:
        """Of two headers for one column, the one of lower rank is meant."""
        key = simplified(header)
        if key in self._own:
            return 0
        if key == simplified(column):
            return 2 if key == "bus" else 1
        if key == "busi":  # matpowercaseframes writes the row's number beside it, as "bus".
            return 1
        return 2 if key.endswith("uid") else 4 if key in ("id", "number") else 3


@lru_cache(maxsize=4096)  # The search for a header tries the same cells with each separator.
def _spelled(table: str, key: str) -> str | None:
    return _match(SPELLINGS[table], key)


def _match(patterns: Mapping[str, str], key: str) -> str | None:
    """A name is one of its own spellings."""
    spelled = (
        n for n, other in patterns.items() if key == simplified(n) or re.fullmatch(other, key)
    )
    return next(spelled, None) if key else None
