"""The methods ``exact`` and ``lpp``: longest paths, taken block by block."""

import logging
from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import combinations
from math import inf, isinf

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.bounds.blocks import Block, BlockTree, Step, Tie
from lspc.bounds.existing import Existing
from lspc.bounds.matrix import longest_paths
from lspc.bounds.mesh import ASKED, Budget, Detour, Mesh
from lspc.bounds.method import PathBased
from lspc.bounds.phases import Phases
from lspc.bounds.records import WORK_LIMIT, Way
from lspc.bounds.search import is_too_large, longest_detours

log = logging.getLogger(__name__)

# All the pairs of a block share this many work limits. Small blocks are listed even with none.
_LIMITS_FOR_A_MATRIX = 10
_WORK_FOR_SMALL_BLOCKS = 0.1
_SLOW_PORTS = 25


class Longest(PathBased):
    """The longest path that enters no island of `tree` twice and crosses each the shortest way."""

    def __init__(
        self, existing: Existing, work_limit: float, tree: BlockTree | None = None
    ) -> None:
        super().__init__(existing, work_limit, tree)
        self._meshes: dict[Block, Mesh] = {}
        self._detours: dict[Block, dict[Tie, Detour]] = {}
        #: Those of which `inside` gave only upper bounds.
        self.loose_blocks: set[Block] = set()

    def meshes(self, blocks: Iterable[Block]) -> list[Mesh]:
        """Each block with its crossings. One search of the existing lines serves them all."""
        blocks = list(blocks)
        new = [block for block in dict.fromkeys(blocks) if block not in self._meshes]
        self.existing.prepare(ports for block in new for ports in block.ports.values())
        for block in new:
            pairs = ((a, b) for ports in block.ports.values() for a in ports for b in ports)
            crossing = {(a, b): self.existing.distance(a, b) for a, b in pairs if a != b}
            self._meshes[block] = Mesh(block.ties, block.ports, crossing)
        return [self._meshes[block] for block in blocks]

    def _way(self, path: Detour, blocks: list[Block]) -> Way:
        """Name the rule of a longest path through these blocks."""
        raise NotImplementedError

    def _search(self, a: int, b: int) -> Way:
        tie = self.tree.tie(a, b)
        if tie is None:
            steps = self.tree.route(self.tree.island[a], self.tree.island[b])
            return self._way(self._along(a, steps, b), [step.block for step in steps])
        path = self._detour(tie)
        if tie.weight >= path.length:
            path = Detour(tie.weight, True, (tie.hop(tie.a),))
        way = self._way(path, [self.tree.block_of[tie]])
        return way if a == tie.a else way.reversed()

    def _detour(self, tie: Tie) -> Detour:
        return self._detours_in(self.tree.block_of[tie])[tie]

    def _detours_in(self, block: Block) -> dict[Tie, Detour]:
        """The longest way round each tie of a block that a candidate may need."""
        if block not in self._detours:
            (mesh,) = self.meshes([block])
            budget = self._budget(self.work_limit)
            self._detours[block] = longest_detours(mesh, self._wanted(block), budget)
        return self._detours[block]

    def _wanted(self, block: Block) -> list[Tie]:
        return block.ties

    def _along(self, a: int, steps: list[Step], b: int) -> Detour:
        """Carry the longest path to each port of one block on to the next."""
        reached = {a: Detour(0.0, True)}
        for step, mesh in zip(steps, self.meshes(step.block for step in steps), strict=True):
            starts = self._crossed(reached, mesh.ports[step.entry])
            exits = mesh.ports[step.exit]
            if step is steps[-1]:
                ends = self._crossed({b: Detour(0.0, True)}, exits)
                targets = {b: {port: path.length for port, path in ends.items()}}
            else:
                targets = {port: {port: 0.0} for port in exits}
            share = self.work_limit / len(targets)
            reached = {
                to: _through(mesh, starts, targets[to], self._budget(share)) for to in targets
            }
        return reached[b]

    def inside(self, block: Block, ports: list[int]) -> Floats:
        """The longest path from each of these ports to each other that starts and ends by a tie."""
        if len(block.ports) == 2:
            inside = np.full((len(ports), len(ports)), -inf)
            at = {port: position for position, port in enumerate(ports)}
            for tie in block.ties:
                inside[at[tie.a], at[tie.b]] = inside[at[tie.b], at[tie.a]] = tie.weight
            return inside
        (mesh,) = self.meshes([block])
        inside = np.full((len(ports), len(ports)), mesh.ceiling)
        pairs = (
            (i, j)
            for i, j in combinations(range(len(ports)), 2)
            if mesh.island[ports[i]] != mesh.island[ports[j]]
        )
        # Where even the corridors could not be proven, there is no hope for all the pairs.
        proven = not is_too_large(mesh) and all(p.proven for p in self._detours_in(block).values())
        if proven and len(ports) >= _SLOW_PORTS:
            log.info(
                "searching all pairs of %d buses in one mesh: this may take minutes", len(ports)
            )
        budget = Budget(self.work_limit * _LIMITS_FOR_A_MATRIX + _WORK_FOR_SMALL_BLOCKS)
        for i, j in pairs:
            if not proven:
                break
            path = _through(mesh, {ports[i]: Detour(0.0, True)}, {ports[j]: 0.0}, budget)
            inside[i, j] = inside[j, i] = min(path.length, mesh.ceiling)
            proven = path.proven and budget.left > 0
        if not proven:
            self.loose_blocks.add(block)
            log.warning(
                "a mesh of %d lines reached the work limit: bounds across it may be loose",
                len(block.ties),
            )
        return inside

    def _crossed(self, reached: Mapping[int, Detour], ports: list[int]) -> dict[int, Detour]:
        """The longest of the paths into an island, carried across it to each of these ports."""
        if list(reached) == ports and len(ports) == 1:
            return dict(reached)
        paths = list(reached.values())
        lengths = self.existing.among(list(reached), ports)
        lengths = lengths + np.array([[path.length] for path in paths])
        proven = all(path.proven for path in paths)
        return {
            port: Detour(float(column.max()), proven, paths[column.argmax()].hops)
            for port, column in zip(ports, lengths.T, strict=True)
        }


def _through(
    mesh: Mesh, starts: Mapping[int, Detour], ends: Mapping[int, float], budget: Budget
) -> Detour:
    """The longest way to extend one of these paths through a block."""
    lengths = {port: path.length for port, path in starts.items()}
    if isinf(max(lengths.values()) + max(ends.values())):
        return Detour(inf, False)
    path = longest_detours(mesh.asking(lengths, ends), [ASKED], budget)[ASKED]
    if not path.hops:
        return path
    before = starts[path.hops[0].start]
    if not before.hops and not before.proven:  # an earlier search ended without any path
        return Detour(path.length, False)
    return Detour(path.length, path.proven and before.proven, before.hops + path.hops)


class Exact(Longest):
    """D, the largest shortest path over all plans."""

    def _way(self, path: Detour, blocks: list[Block]) -> Way:
        if not path.proven:
            return Way(path.length, WORK_LIMIT, False, path.hops)
        bridges = all(len(block.ties) == 1 for block in blocks)
        return Way(path.length, "bridge" if bridges else "longest_connection", True, path.hops)

    @cached_property
    def paper(self) -> Phases:
        """The method ``lspc``, which caps a bound that the work limit leaves loose."""
        return Phases(self.existing, self.work_limit, self.tree)

    def matrix(self, buses: Ints) -> Floats:
        matrix = longest_paths(
            self.tree, buses, lambda nodes: self.existing.table(nodes, nodes), self.inside
        )
        if self.loose_blocks:
            np.minimum(matrix, self.paper.matrix(buses), out=matrix)
        return matrix

    def _search(self, a: int, b: int) -> Way:
        way = super()._search(a, b)
        if way.exact:
            return way
        capped = self.paper.apart(a, b)
        return capped if capped.exact else way._replace(length=min(way.length, capped.length))

    def ties(self, rows: list[int]) -> list[tuple[Way, float]]:
        ends = ((self.network.tail[row], self.network.head[row]) for row in rows)
        self.meshes(self.tree.block_of[self.tree.parallel[frozenset(pair)][0]] for pair in ends)
        ways = super().ties(rows)
        return [
            (way, min(most, self._without(row)))
            for row, (way, most) in zip(rows, ways, strict=True)
        ]

    def _without(self, row: int) -> float:
        """D between the ends of a tie in G without it: 0 if it is their only link."""
        parallel = self.tree.parallel[frozenset((self.network.tail[row], self.network.head[row]))]
        others = [tie.weight for tie in parallel if tie.row != row]
        return max(0.0, self._detour(parallel[0]).length, *others)


class LongestSimplePath(Longest):
    """The longest simple path in G: the same search, with every bus an island of its own."""

    @cached_property
    def tree(self) -> BlockTree:
        return BlockTree(self.existing, list(range(self.network.size)), self.existing.rows_of_g)

    def crossed(self, a: int, b: int) -> list[list[int]]:
        """No bound is below D, so what D rests on will do."""
        return self._by_islands.crossed(a, b)

    @cached_property
    def _by_islands(self) -> PathBased:
        return PathBased(self.existing, 0)

    def _wanted(self, block: Block) -> list[Tie]:
        island = self.network.island
        return [tie for tie in block.ties if island[tie.a] != island[tie.b]]

    def matrix(self, buses: Ints) -> Floats:
        matrix = longest_paths(
            self.tree, buses, lambda nodes: np.zeros((len(nodes),) * 2), self.inside
        )
        island = self.network.island[buses]
        np.copyto(matrix, self.existing.table(buses, buses), where=island[:, None] == island)
        return matrix

    def _way(self, path: Detour, blocks: list[Block]) -> Way:
        if not path.proven:
            return Way(path.length, WORK_LIMIT, False, path.hops)
        only_path = all(len(block.ties) == 1 for block in blocks)
        # A candidate beside an existing line makes a path longer than any plan's shortest.
        island, existing = self.network.island, self.network.existing
        exact = only_path and all(
            existing[hop.row] or island[hop.start] != island[hop.end] for hop in path.hops
        )
        return Way(path.length, "longest_path", exact, path.hops)


class AnySimplePath(LongestSimplePath):
    """``lpp`` under outages: the longest simple path in G, even within an island."""

    @cached_property
    def tree(self) -> BlockTree:
        buses = list(range(self.network.size))
        return BlockTree(self.existing, buses, np.flatnonzero(self.network.in_g))

    def corridors(self, rows: Ints) -> list[tuple[Way, float]]:
        return self.ties(rows.tolist())

    def crossed(self, a: int, b: int) -> list[list[int]]:
        return []

    def _linked(self, a: int, b: int) -> Way:
        return self.apart(a, b)

    def _wanted(self, block: Block) -> list[Tie]:
        return block.ties

    def _way(self, path: Detour, blocks: list[Block]) -> Way:
        return super()._way(path, blocks)._replace(exact=False)
