"""A transformer's vector group turns all angles beyond it by a multiple of 30°.

Around any loop those turns cancel. A line that leaves them out would carry a huge flow for no
reason, so a candidate that gives no shift gets the one that its ends call for.
"""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from lspc.arrays import Floats, Ints

_STEP_DEG = 30.0


def turns_between(lines: pd.DataFrame, pairs: pd.DataFrame) -> Floats:
    """The degrees by which these lines turn each pair's ``from_bus`` against its ``to_bus``.

    It is NaN where the lines do not join the two, or where their turns do not cancel: there a
    multiple of 30° is the setting of a phase shifter.
    """
    shift = lines.reindex(columns=["shift_deg"]).to_numpy(dtype=float).ravel()
    turn = np.where(shift % _STEP_DEG == 0, shift, 0)
    if not turn.any():
        return np.full(len(pairs), np.nan)
    ends = [table[end] for table in (lines, pairs) for end in ("from_bus", "to_bus")]
    codes, buses = pd.factorize(np.concatenate(ends))
    tail, head, a, b = np.split(codes, np.cumsum([len(lines), len(lines), len(pairs)]))
    island, angle = _angles(len(buses), tail, head, turn)
    unsound = np.isin(island, island[tail][angle[tail] - angle[head] != turn])
    return np.where((island[a] == island[b]) & ~unsound[a], angle[a] - angle[b], np.nan)


def _angles(size: int, tail: Ints, head: Ints, turn: Floats) -> tuple[Ints, Floats]:
    """Each bus's island, and its angle along a spanning tree of it."""

    def graph(tails: Ints, heads: Ints) -> coo_array:
        return coo_array((np.ones(len(tails)), (tails, heads)), shape=(size + 1, size + 1))

    island = connected_components(graph(tail, head), directed=False)[1][:size]
    firsts = np.unique(island, return_index=True)[1]
    rooted = graph(np.append(tail, np.full(len(firsts), size)), np.append(head, firsts))
    order, parent = breadth_first_order(rooted.tocsr(), size, directed=False)
    pairs = zip(np.append(tail, head).tolist(), np.append(head, tail).tolist(), strict=True)
    rise = dict(zip(pairs, np.append(-turn, turn).tolist(), strict=True))
    angle = np.zeros(size + 1)
    for bus, before in zip(order[1:].tolist(), parent[order[1:]].tolist(), strict=True):
        angle[bus] = angle[before] + rise.get((before, bus), 0)
    return island, angle
