"""Which buses, generators or corridors a series or a factor stands for, and in what shares."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints
from lspc.schema import SERIES

#: The generators of this group are lspc's own. No factor and no outage changes their output.
UNMOVED = "\0unmoved"
_SEGMENT = re.compile(r"(.+)/[0-9]+", re.DOTALL)


def whole_units(ids: Sequence[str], buses: Sequence[str]) -> Ints:
    """For each generator, the row of its unit: that of ``ID`` for a cost segment ``ID/2``."""
    row_of = {key: row for row, key in enumerate(zip(ids, buses, strict=True))}
    stems = (found[1] if (found := _SEGMENT.fullmatch(name)) else name for name in ids)
    keys = enumerate(zip(stems, buses, strict=True))
    return np.array([row_of.get(key, row) for row, key in keys], dtype=np.int64)


def most_units(generators: pd.DataFrame) -> Ints:
    """Those that each could have in service."""
    return np.asarray(generators["existing"] + generators["max_new"])


def curvature(generators: pd.DataFrame) -> Floats:
    """Each one's cost for the square of its MW, which its units share equally."""
    return np.asarray(generators["cost_quadratic"] / generators["existing"].clip(lower=1))


class Members:
    """Of one series: buses, corridors or whole units. A later cost segment is no member.

    ``table`` has their columns. A member's *size* gives it its share of a group's MW.
    """

    def __init__(self, series: str, table: Any) -> None:
        self._series = SERIES[series]
        kind = self._series.members
        ids = table["bus" if kind == "buses" else "id"]
        groups = table["group"] if "group" in table else np.full(len(ids), "")
        fuels, self.sizes = np.full(len(ids), ""), np.ones(len(ids))
        if kind == "buses":
            self.sizes = np.asarray(table["demand_mw"])
        elif kind == "generators":
            unit = whole_units(ids, table["bus"])
            is_unit = unit == np.arange(len(unit))
            ids, groups, fuels = (np.where(is_unit, table[c], "") for c in ("id", "group", "fuel"))
            self.sizes = np.bincount(unit, table["max_mw"], len(unit)).astype(float)
            if series == "minimum":
                least, group = np.asarray(table["min_mw"]), pd.factorize(groups)[0]
                self.sizes = np.where(np.bincount(group, least)[group], least, self.sizes)
        self.ids, self.groups, self._fuels = (
            pd.Index(c, dtype=object) for c in (ids, groups, fuels)
        )
        #: What a column may name, in order of precedence. MW are not shared out by fuel.
        self._labels = [self.ids, self.groups, self._fuels][: 3 - self._series.is_mw]

    def named(self, target: str) -> Bools:
        """Marks those that a factor with this target applies to."""
        if not target:
            return np.asarray((self.ids != "") & (self.groups != UNMOVED))
        return np.asarray((self.ids == target) | (self.groups == target) | (self._fuels == target))

    def faults(self, names: Sequence[str]) -> dict[str, str]:
        """What is wrong with those of these columns that stand for nothing, or for too much."""
        ids, found, kind = set(self.ids), {}, self._series.members
        sets = [pd.Series(range(len(self.ids))).groupby(own).indices for own in self._labels[1:]]
        label = "a group or a fuel" if self._series.name == "running_costs" else "a group"
        for name in names:
            members = [member for own in sets for member in own.get(name, ())]
            if not name or (name not in ids and not members):
                said = f"is neither one of the {kind} nor {label} of them"
                found[name] = "is not the id of a store" if kind == "storage" else said
            elif name in ids and (self.ids[members] != name).any():
                found[name] = f"is both one of the {kind} and {label} of them"
            elif len(members) > 1 and self._series.is_mw and not self.sizes[members].sum():
                found[name] = "is a group whose members add up to 0 MW, so they have no shares"
        return found

    def columns(self, names: Sequence[str]) -> Ints:
        """For each member, the column that it follows, or −1."""
        found = [pd.Index(names, dtype=object).get_indexer(own) for own in self._labels]
        columns: Ints = np.select([column >= 0 for column in found], found, -1)
        return columns

    def shares(self, names: Sequence[str]) -> sparse.csr_array:
        """A row for each column, with the share that each member takes of it."""
        group = pd.Index(names, dtype=object).get_indexer(self.groups)
        total = np.bincount(group + 1, self.sizes)[group + 1]
        is_part = ~self.ids.isin(names) & (total != 0) & self._series.is_mw
        share = np.divide(self.sizes, total, out=np.ones(len(group)), where=is_part)
        named = np.flatnonzero((column := self.columns(names)) >= 0)
        return sparse.csr_array((share[named], (column[named], named)), (len(names), len(group)))
