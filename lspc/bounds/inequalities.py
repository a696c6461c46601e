"""The paths for the paper's path inequalities."""

from collections import defaultdict
from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import count, islice

import pandas as pd
from scipy.sparse.csgraph import dijkstra

from lspc.bounds.existing import Existing
from lspc.bounds.graphs import simple_graph
from lspc.bounds.records import TICKS_PER_RADIAN

# The search for one pair stops here, which keeps the whole table linear in the candidates.
_MOST_STEPS = 500
_COLUMN_TYPES = {
    "from_bus": object,
    "to_bus": object,
    "theta_bar": float,
    "path_weight": float,
    "path": object,
    "candidates": object,
}


def path_inequalities(existing: Existing, corridors: pd.DataFrame, per_pair: int) -> pd.DataFrame:
    """The lightest paths between the ends of each corridor that weigh less than their bound.

    A line that is out of service in some stage is left out, as its ends may then have no bound.
    """
    network = existing.network
    search = _Search(existing)
    pairs: dict[frozenset[int], tuple[int, int, float]] = {}
    for row, theta_bar in zip(network.bounded, corridors["theta_bar"], strict=True):
        a, b = int(network.tail[row]), int(network.head[row])
        if not network.projects.may_be_absent[row]:
            pairs.setdefault(frozenset((a, b)), (a, b, theta_bar))
    records = [
        (
            network.bus_ids[a],
            network.bus_ids[b],
            theta_bar,
            weight / TICKS_PER_RADIAN,
            tuple(network.ids[row] for row in rows),
            tuple(network.ids[row] for row in rows if not network.existing[row]),
        )
        for a, b, theta_bar in pairs.values()
        for weight, rows in islice(search.paths(a, b, theta_bar), per_pair)
    ]
    return pd.DataFrame(records, columns=list(_COLUMN_TYPES)).astype(_COLUMN_TYPES)


class _Search:
    """A* in G, over pairs of a bus and the candidates that it took to get there."""

    def __init__(self, existing: Existing) -> None:
        network = existing.network
        rows = existing.rows_of_g
        edges = network.tail[rows], network.head[rows], existing.weight[rows]
        self.graph = simple_graph(*edges, network.size)
        self.lines: dict[int, list[tuple[int, float, int, bool]]] = defaultdict(list)
        columns = (*edges, rows, network.existing[rows] == 0)
        for a, b, weight, row, is_new in zip(*(column.tolist() for column in columns), strict=True):
            self.lines[a].append((b, weight, row, is_new))
            self.lines[b].append((a, weight, row, is_new))

    def paths(self, start: int, end: int, bound: float) -> Iterator[tuple[float, tuple[int, ...]]]:
        """The weight and rows of each candidate path below the bound in radians, lightest first.

        A path is left out if a lighter one needs only some of its candidates.
        """
        limit = round(bound * TICKS_PER_RADIAN)
        to_go = dijkstra(self.graph, indices=end, limit=limit)
        settled: dict[int, list[frozenset[int]]] = defaultdict(list)
        order = count()
        heap: list[tuple[float, int, float, int, tuple[int, ...], frozenset[int]]]
        heap = [(0.0, next(order), 0.0, start, (), frozenset())]
        for _ in range(_MOST_STEPS):
            if not heap:
                return
            _, _, length, bus, rows, built = heappop(heap)
            if any(fewer <= built for fewer in settled[bus]):
                continue
            settled[bus].append(built)
            if bus == end and not built:
                return
            if bus == end:
                yield length, rows
                continue
            for other, weight, row, is_new in self.lines[bus]:
                longer = length + weight
                if (least := longer + to_go[other]) < limit:
                    needs = built | {row} if is_new else built
                    heappush(heap, (least, next(order), longer, other, (*rows, row), needs))
