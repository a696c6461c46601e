"""Users' own properties and nodes are welcome. But one that looks meant for lspc is named."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from difflib import get_close_matches

import lspc.queries as queries
from lspc.errors import Finding, listed
from lspc.grid.intake.headers import Headers, simplified
from lspc.store import kinds
from lspc.store.connection import Transaction
from lspc.store.kinds import Kind

_ALIKE = 0.85
#: The table whose headers say how else a kind's properties are spelled.
_TABLES = {kind: name for name, of_table in kinds.KINDS_OF.items() for kind in of_table}
_STANDS_FOR = {"reactance_percent": "reactance_pu", "reactance_ohm": "reactance_pu"}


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


def unlabelled(transaction: Transaction) -> list[Finding]:
    """Nodes that have the grid's name and the label of a part of a study, but not ``Lspc``."""
    study = [kind.name for kind in kinds.STUDY]
    cypher = queries.text("unlabelled").replace("STUDY", "|".join(study))
    message = "is not used, as it lacks the label Lspc."
    return [
        Finding(message + _likewise(ids := sorted(found)), kind, ids[0])
        for kind, found in transaction.ask(cypher, {"grid": transaction.grid, "study": study})[1]
    ]


def _meant(kind: Kind, key: str, ours: tuple[str, ...]) -> str:
    column = Headers({}).column(_TABLES[kind], key) if kind in _TABLES else None
    column = _STANDS_FOR.get(column or "", column)
    if spelled := [key for key, known in kind.columns.items() if column in (key, known.name)]:
        return spelled[0]
    by_letters = {simplified(name): name for name in ours}
    nearest = get_close_matches(simplified(key), by_letters, 1, _ALIKE)
    return by_letters[nearest[0]] if nearest else ""


def _finding(kind: str, key: str, meant: str, ids: list[str]) -> Finding:
    message = f"is not used. Is it meant for {meant}, which is not set?"
    return Finding(message + _likewise(ids), kind, ids[0] if ids else None, value=key)


def _likewise(ids: list[str]) -> str:
    return f" The same goes for {listed(map(repr, ids[1:]), 3)}" if len(ids) > 1 else ""
