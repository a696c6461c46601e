"""Which buses or generators a series or a factor stands for, and in what shares."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints

#: The generators of this group are lspc's own. No factor and no outage changes their output.
UNMOVED = "\0unmoved"
_SEGMENT = re.compile(r"(.+)/[0-9]+", re.DOTALL)


def whole_units(ids: Sequence[str], buses: Sequence[str]) -> Ints:
    """For each generator, the row of its unit: that of ``ID`` for a cost segment ``ID/2``."""
    row_of = {key: row for row, key in enumerate(zip(ids, buses, strict=True))}
    stems = (found[1] if (found := _SEGMENT.fullmatch(name)) else name for name in ids)
    keys = enumerate(zip(stems, buses, strict=True))
    return np.array([row_of.get(key, row) for row, key in keys], dtype=np.int64)


class Members:
    """Buses, or whole units, each with its id, its group, its size in MW and perhaps its fuel."""

    def __init__(self, ids: Any, groups: Any, sizes: Floats, fuels: Any = "") -> None:
        self.ids, self.groups = pd.Index(ids, dtype=object), pd.Index(groups, dtype=object)
        self.sizes, self._fuels = sizes, fuels

    @classmethod
    def of(cls, kind: str, table: Any) -> "Members":
        """From the columns of the buses or of the generators. A later segment is no member."""
        if kind == "buses":
            return cls(table["bus"], table["group"], np.asarray(table["demand_mw"]))
        unit = whole_units(table["id"], table["bus"])
        is_unit = unit == np.arange(len(unit))
        ids, groups, fuels = (np.where(is_unit, table[c], "") for c in ("id", "group", "fuel"))
        return cls(ids, groups, np.bincount(unit, table["max_mw"], len(unit)).astype(float), fuels)

    def named(self, target: str) -> Bools:
        """Marks those that a factor with this target applies to."""
        if not target:
            return np.asarray((self.ids != "") & (self.groups != UNMOVED))
        return np.asarray((self.ids == target) | (self.groups == target) | (self._fuels == target))

    def faults(self, names: Sequence[str], kind: str) -> dict[str, str]:
        """What is wrong with those of these columns that stand for nothing, or for too much."""
        ids, found = set(self.ids), {}
        groups = pd.Series(np.arange(len(self.ids))).groupby(self.groups).indices
        for name in names:
            members = groups.get(name, ())
            if not name or (name not in ids and not len(members)):
                found[name] = f"is neither one of the {kind} nor a group of them"
            elif name in ids and (self.ids[list(members)] != name).any():
                found[name] = f"is both one of the {kind} and a group of them"
            elif len(members) > 1 and not self.sizes[members].sum():
                found[name] = "is a group whose members add up to 0 MW, so they have no shares"
        return found

    def shares(self, names: Sequence[str]) -> sparse.csr_array:
        """A row for each column, with the share that each member takes of it."""
        columns = pd.Index(names, dtype=object)
        own, group = columns.get_indexer(self.ids), columns.get_indexer(self.groups)
        total = np.bincount(group + 1, self.sizes)[group + 1]
        is_part = (own < 0) & (total != 0)
        share = np.divide(self.sizes, total, out=np.ones(len(own)), where=is_part)
        column = np.where(own < 0, group, own)
        named = np.flatnonzero(column >= 0)
        shape = (len(columns), len(own))
        return sparse.csr_array((share[named], (column[named], named)), shape=shape)
