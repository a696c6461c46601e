"""Users' own properties are welcome. But one that looks like a missing one of ours is named."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from lspc.errors import Finding, listed
from lspc.ingest.spreadsheets.headers import Headers, simplified
from lspc.store import kinds
from lspc.store.kinds import Kind

_ALIKE = 0.85
#: The table whose headers say how else a kind's properties are spelled.
_TABLES = {
    kinds.BUS: "buses",
    kinds.GENERATOR: "generators",
    kinds.EXISTING: "corridors",
    kinds.CANDIDATE: "corridors",
    kinds.DC_LINK: "links",
    kinds.CANDIDATE_LINK: "links",
    kinds.STAGE: "stages",
    kinds.POINTS: "points",
}
#: The property for a column of another name.
_PROPERTIES = {
    "existing": "circuits",
    "reactance_percent": "reactance_pu",
    "reactance_ohm": "reactance_pu",
    "stage": "stages",
}


def slips_in(groups: Iterable[tuple[Kind, Collection[str], list[object]]]) -> list[Finding]:
    """Each group is a kind, the keys that some of its elements have, and their ids.

    >>> print(*slips_in([(kinds.CANDIDATE, ["id", "capacity", "owner"], ["6-7"])]))
    CANDIDATE, id '6-7': 'capacity' is not used. Is it meant for capacity_mw, which is not set?
    """
    found: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for kind, keys, ids in groups:
        ours = ("id", *kind.inputs, *kind.texts, *kind.series, *kind.remarks)
        missing = {*ours} - {*keys}
        for key in {*keys} - {*ours, *kind.results, *kind.marks}:
            if (meant := _meant(kind, key, ours)) in missing:
                found[kind.name, key, meant] += [str(id) for id in ids if id is not None]
    return [_finding(*slip, sorted(ids)) for slip, ids in sorted(found.items())]


def _meant(kind: Kind, key: str, ours: tuple[str, ...]) -> str:
    column = Headers({}).column(_TABLES[kind], key) if kind in _TABLES else None
    if (spelled := _PROPERTIES.get(column or "", column)) in ours:
        return str(spelled)
    by_letters = {simplified(name): name for name in ours}
    nearest = get_close_matches(simplified(key), by_letters, 1, _ALIKE)
    return by_letters[nearest[0]] if nearest else ""


def _finding(kind: str, key: str, meant: str, ids: list[str]) -> Finding:
    message = f"is not used. Is it meant for {meant}, which is not set?"
    if len(ids) > 1:
        message += f" The same goes for {listed(map(repr, ids[1:]), 3)}"
    return Finding(message, kind, ids[0] if ids else None, value=key)
