"""Ids for rows. PyPSA keeps each kind's names apart, and gives no meaning to ``ID/2``."""

from collections.abc import Iterable

import pandas as pd

from lspc.errors import listed
from lspc.ingest.draft import Draft


def unused(wanted: Iterable[str], taken: Iterable[str]) -> list[str]:
    """Each of these names, or else the first free one of ``NAME#2``, ``NAME#3``..."""
    names, used = [], set(taken)
    for stem in wanted:
        name, number = stem, 1
        while name in used:
            number += 1
            name = f"{stem}#{number}"
        used.add(name)
        names.append(name)
    return names


def renamed(table: pd.DataFrame, new: dict[str, str], why: str, draft: Draft) -> pd.DataFrame:
    """With these ids changed, to those that are wanted or to free ones like them."""
    if not new:
        return table
    new = dict(zip(new, unused(new.values(), table["id"]), strict=True))
    draft.notes.append(f"renamed, {why}: {listed(f'{old} to {new[old]}' for old in new)}")
    return table.assign(id=[new.get(name, name) for name in table["id"]])


def apart_from_segments(table: pd.DataFrame, kind: str, draft: Draft) -> pd.DataFrame:
    """Generators or links, none of which has an id that a cost segment of another has or gets."""
    while clashes := _like_segments(table):
        new = {name: "#".join(name.rsplit("/", 1)) for name in clashes}
        table = renamed(table, new, f"as ID/2 means a cost segment of the {kind} ID", draft)
    return table


def _like_segments(table: pd.DataFrame) -> list[str]:
    ids = table["id"].tolist()
    is_split = [curve.has_pieces for curve in table["curve"]]
    split = {name for name, marked in zip(ids, is_split, strict=True) if marked}
    buses = dict(zip(ids, table["bus"], strict=True)) if "bus" in table else {}
    return [
        name
        for name, (stem, _, number) in zip(ids, (id_.rpartition("/") for id_ in ids), strict=True)
        if number.isdecimal() and (stem in split or (stem in buses and buses[stem] == buses[name]))
    ]
