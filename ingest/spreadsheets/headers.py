"""The names that people give to tables and columns."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from lspc.errors import Finding, InputError

_TABLES = {
    "buses": "bus|buses|busses|nodes?|newbuses",
    "generators": "gens?|generators?|generation|units",
    "corridors": "corridors?|branch|branches|lines?|circuits",
    "candidates": "candidates?|candidate(lines|corridors|branches)|nebranch|newlines",
    "links": "links?|dc(branch|branches|lines?|links?)|hvdc",
    "points": "(operating)?points",
    "demand": "demand",
    "availability": "availability",
    "stages": "stages",
    "gencost": "gencost",
    "dclinecost": "dclinecost",
    "case": "case|settings",
    "info": "info",
}

# A unit is part of a spelling, so that "Load (kW)" is never taken for MW.
_BUS = "(bus|node)(id|i|no|nr|num|number)?"
_ID = "u?id|(line|branch|corridor|link)u?id"
_STATUS = "(br|gen|line|branch)?status|state|inservice|active"
_MAY_FAIL = "(may|can)fail"
_KV = "(base|nominal|un|vn|vnom|voltage)?kv|voltage|vnom"
_REACTANCE = "(x|brx|xij|reactance)"
_PRICE = "(marginal|variable)?(cost|price)(usd|eur|gbp)?((per)?mwh)?"
#: The header of the column that names an operating point.
POINT = "(operating)?point(id)?|time(stamp|step)?|date(time)?|snapshots?|hour|period"
_COUNTS = {
    "existing": "existing(circuits|lines)?|n0|nij0|n0ij|nexisting",
    "max_new": "maxnew(circuits|lines)?|nmax|nijmax|newcircuits",
}
_INVESTMENT = {
    "cost": "(construction|investment|capital|build)?cost"
    "(k|m|thousand|million)?(us|usd|eur|gbp)?|capex",
    "first_stage": "(first|earliest)stage",
}
_COSTS = {
    "cost_per_mwh": f"{_PRICE}|c1|cp1eurpermw",
    "cost_per_hour": "costperhour|noloadcost|c0|cp0eur",
    "cost_quadratic": "(marginal)?costquadratic|quadraticcost|c2|cp2eurpermw2",
}
_ENDS = {
    "from_bus": f"from({_BUS})?|fr?bus|(bus|node)(from|0)|i",
    "to_bus": f"to({_BUS})?|tbus|(bus|node)to|j",
}
SPELLINGS = {
    "buses": {
        "bus": f"{_BUS}|id|number",
        "demand_mw": "(mw)?(demand|load|pd|pload)(mw)?",
        "shunt_mw": "gs|shuntmw|mwshuntg",
        "bus_type": "bustype",
        "name": "(bus|node)?name",
        "kv": _KV,
        "lon": "lon|lng|long|longitude",
        "lat": "lat|latitude",
        "group": "group",
    },
    "generators": {
        "id": "(gen|generator|unit)?u?id",
        "bus": f"(gen)?{_BUS}",
        "min_mw": "(pg?min|min|minimum|mingen)(mw)?",
        "max_mw": "(pg?max|max|maximum|maxgen|capacity|pnom)(mw)?",
        **_COSTS,
        "group": "group",
        "status": _STATUS,
    },
    "corridors": {
        "id": _ID,
        **_ENDS,
        **_COUNTS,
        "status": _STATUS,
        "circuits": "(n|num|numberof)?circuits",
        "reactance_pu": f"{_REACTANCE}(pu|perunit)?",
        "reactance_percent": f"{_REACTANCE}percent",
        "reactance_ohm": f"{_REACTANCE}ohms?",
        "kv": _KV,
        "capacity_mw": "(capacity|rat(e|ing)a?|(cont|normal|thermal)(rating|limit)|limit"
        "|fmax|fijmax|snom)(mw|mva)?",
        "emergency_mw": "emergency(rating|limit|capacity)?(mw|mva)?",
        "rate_b": "(rat(e|ing)b|lte(rating)?)(mw|mva)?",
        "rate_c": "(rat(e|ing)c|ste(rating)?)(mw|mva)?",
        "may_fail": _MAY_FAIL,
        **_INVESTMENT,
        "tap": "tap|(tap|tr)?ratio",
        "shift_deg": "(phase)?shift(deg|degrees?)?",
        "replace": "replace",
        "min_angle_deg": "(minangle|angmin|anglemin)(deg|degrees?)?",
        "max_angle_deg": "(maxangle|angmax|anglemax)(deg|degrees?)?",
    },
    "links": {
        "id": _ID,
        **_ENDS,
        "min_mw": "p?min(mw)?",
        "max_mw": "(p?max|capacity|rating)(mw)?|mwload",
        "loss_mw": "lossmw|loss0",
        "loss_factor": "lossfactor|loss1",
        "may_fail": _MAY_FAIL,
        **_COUNTS,
        **_INVESTMENT,
        **_COSTS,
        "status": _STATUS,
    },
    "points": {
        "point": f"{POINT}|id|name",
        "hours": "hours|duration|weight(ing)?",
        "stage": "stage",
    },
    "stages": {
        "stage": "stage|id|name",
        "investment_weight": "investmentweight",
        "operation_weight": "operation(s|al)?weight",
        "year": "(first|start)?year",
        "years": "years|duration",
        "demand_factor": "(demand|load)factor",
    },
    # Not part of a case: what `lspc check` is given.
    "plan": {"id": _ID, "circuits": "(new|n|num|numberof)?circuits", "stage": "stage"},
}
BUS_COLUMNS = frozenset(["bus", "from_bus", "to_bus"])
TEXT_COLUMNS = BUS_COLUMNS | {"id", "name", "status", "bus_type", "group"}
TEXT_COLUMNS |= {"point", "stage", "first_stage"}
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


def table_named(name: str) -> str | None:
    """The table that a file or a sheet of this name holds."""
    return _match(_TABLES, simplified(name))


class Headers:
    """The usual spellings, and before them the user's own: ``{header: column}``."""

    def __init__(self, mapping: Mapping[str, str]) -> None:
        known = {column for spellings in SPELLINGS.values() for column in spellings}
        if unknown := [
            c for c in mapping.values() if not isinstance(c, str) or c not in {"", *known}
        ]:
            message = f"is not a column; the columns are {', '.join(sorted(known))}"
            raise InputError(Finding(message, value=column) for column in unknown)
        self._own = {simplified(header): column for header, column in mapping.items()}

    def column(self, table: str, header: object) -> str | None:
        """The column of the table that this header stands for."""
        key = simplified(header)
        own = self._own.get(key)
        if own == "" or own in SPELLINGS[table]:
            return own or None
        return _spelled(table, key)

    def for_row(self, header: Sequence[object]) -> "Headers":
        """These spellings, and MATPOWER's too if the row is one of its headers."""
        if not is_matpower(header):
            return self
        named = {self.column(table, cell) for table in ("buses", "corridors") for cell in header}
        return Headers({h: c for h, c in _MATPOWER_SPELLINGS.items() if c not in named} | self._own)

    def without_investment(self, header: Sequence[object]) -> "Headers":
        """For links that are not candidates, whose ``cost`` is that of a MWh."""
        costs = (simplified(cell) for cell in header if self.column("links", cell) == "cost")
        priced = "cost_per_mwh" in {self.column("links", cell) for cell in header}
        prices = [cost for cost in costs if re.fullmatch(_PRICE, cost) and not priced]
        return Headers(dict.fromkeys(prices, "cost_per_mwh") | self._own)

    def is_dismissed(self, header: object) -> bool:
        """Whether the user said to ignore this header."""
        return self._own.get(simplified(header)) == ""

    def rank(self, column: str, header: object) -> int:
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
    return next((name for name, pattern in patterns.items() if re.fullmatch(pattern, key)), None)
