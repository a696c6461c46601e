"""Whether some plan leaves a way round a circuit that has failed."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lspc.arrays import Bools, Ints
from lspc.grid.bridges import Bridges
from lspc.grid.projects import Projects
from lspc.stopping import heed

if TYPE_CHECKING:
    import networkx as nx


class _Part(NamedTuple):
    """The existing circuits of a branch, or its new ones."""

    branch: int
    is_new: bool


class Backups:
    """In the *fullest* grids of one stage. Budgets and ``requires`` are left aside.

    Each has all that may serve and that neither replaces nor excludes anything, and some compatible
    choice of the projects that do.
    """

    def __init__(self, projects: Projects, stage: int, size: int, tail: Ints, head: Ints) -> None:
        self._projects, self._graph = projects, (size, tail, head)
        is_open, branches = projects.opens <= stage, slice(len(tail))
        self._old = (projects.existing * projects.serves[stage])[branches]
        self._new = (projects.max_new * is_open * projects.lasts[stage])[branches]
        #: The circuits of each branch that are in any of these grids.
        self.most: Ints = self._old + self._new
        self._rivals = {pair for of in projects.rivals.values() for pair in combinations(of, 2)}
        chosen = {*projects.replaces.nonzero()[0].tolist(), *chain(*projects.rivals.values())}
        choices = [at for at in chosen if is_open[projects.rows[at][0]]]
        stays = projects.replaces[choices].sum(axis=0) == 0
        self._is_sure = stays[branches], ~np.isin(projects.of[branches], choices)

    def are_possible(self) -> Bools:
        """Marks the branches of which a circuit is no bridge in some grid that has it."""
        sure = self._old * self._is_sure[0] + self._new * self._is_sure[1]
        possible = (self.most > 0) & ~Bridges(*self._graph, self.most).marked
        if (sure == self.most).all():
            return possible
        # What is a loop in each of the grids shrinks to a node, which leaves a small graph.
        is_looped = (sure > 0) & ~Bridges(*self._graph, sure).marked
        size, tail, head = self._graph
        loops = coo_array((sure[is_looped], (tail[is_looped], head[is_looped])), (size, size))
        node = connected_components(loops, directed=False)[1]
        import networkx as nx

        graph = nx.MultiGraph()
        doubtful = np.flatnonzero(possible & (node[tail] != node[head])).tolist()
        for branch in doubtful:
            for part in self._parts(branch):
                graph.add_edge(node[tail[branch]], node[head[branch]], part)
        for branch in doubtful:
            ends = node[tail[branch]], node[head[branch]]
            possible[branch] = any(
                (self._old, self._new)[part.is_new][branch] > 1
                or self._has_way(graph, ends, part, frozenset([part]))
                for part in self._parts(branch)
            )
        return possible

    def _parts(self, branch: int) -> Iterator[_Part]:
        counts = self._old[branch], self._new[branch]
        return (_Part(branch, is_new) for is_new in (False, True) if counts[is_new])

    def _has_way(
        self, graph: nx.MultiGraph, ends: tuple[int, int], lost: _Part, barred: frozenset[_Part]
    ) -> bool:
        """If the shortest has two parts that no grid has together, each is barred in turn."""
        import networkx as nx

        def usable(_: int, __: int, part: _Part) -> bool:
            return part not in barred and not self._clash(part, lost)

        heed()
        try:
            nodes = nx.shortest_path(left := nx.subgraph_view(graph, filter_edge=usable), *ends)
        except nx.NetworkXNoPath:
            return False
        way = [next(iter(left[a][b])) for a, b in nx.utils.pairwise(nodes)]
        clash = next((pair for pair in combinations(way, 2) if self._clash(*pair)), ())
        return not clash or any(self._has_way(graph, ends, lost, barred | {p}) for p in clash)

    def _clash(self, *parts: _Part) -> bool:
        first, second = sorted(parts, key=lambda part: part.is_new)
        one, other = self._projects.of[[first.branch, second.branch]].tolist()
        if first.is_new:
            return (one, other) in self._rivals or (other, one) in self._rivals
        return second.is_new and other >= 0 and first.branch in self._projects.replaced_by(other)
