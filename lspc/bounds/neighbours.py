"""The paper's reachability set, as its Definitions 3 and 4 give it."""

from dataclasses import dataclass

import numpy as np

from lspc.arrays import Bools
from lspc.errors import InputError
from lspc.grid import Grid, Network


@dataclass(frozen=True)
class Reachability:
    """The connections that Phase I weighs for two buses, each as a pair of bus ids.

    ``pairs`` holds each neighbour of the one with each neighbour of the other that it can reach
    through neither, and the two buses themselves if a candidate joins them. In ``refined`` a bus
    stands in for its neighbour wherever existing lines make that neighbour needless.
    """

    pairs: frozenset[tuple[str, str]]
    refined: frozenset[tuple[str, str]]
    phase_1_applies: bool


def reachability(grid: Grid, from_bus: str, to_bus: str) -> Reachability:
    """The reachability set of two buses. Raises `InputError` unless they are two of the grid's.

    >>> import lspc
    >>> found = reachability(lspc.read_grid("examples/garver6"), "1", "6")
    >>> sorted(found.refined), found.phase_1_applies
    ([('1', '2'), ('1', '3'), ('1', '4'), ('1', '5'), ('1', '6')], True)
    """
    network = Network(grid)
    i, j = network.positions([str(from_bus), str(to_bus)]).tolist()
    if i == j:
        raise InputError(f"a reachability set needs two buses, not {from_bus!r} twice")
    island, is_existing = network.island, network.existing > 0
    at_either = np.isin(network.tail, (i, j)) | np.isin(network.head, (i, j))
    side = network.components(network.in_g & ~at_either)
    firsts, lasts = (_neighbours(network, bus, network.in_g) - {i, j} for bus in (i, j))
    pairs = {(first, last) for first in firsts for last in lasts if side[first] == side[last]}
    beside_i, beside_j = (_neighbours(network, bus, is_existing) for bus in (i, j))

    refined = set()
    for first, last in pairs:
        if first in beside_i or island[i] == island[last]:
            refined.add((i, j if last in beside_j else last))
        elif last in beside_j or island[first] == island[j]:
            refined.add((first, j))
        else:
            refined.add((first, last))
    # Here [i, j] stands for a path between two islands, not for a corridor, so it fails the test.
    applies = all(island[first] == island[last] for first, last in refined)
    direct = {(i, j)} if j in _neighbours(network, i, network.max_new > 0) else set()

    def named(found: set[tuple[int, int]]) -> frozenset[tuple[str, str]]:
        return frozenset((network.bus_ids[a], network.bus_ids[b]) for a, b in found | direct)

    apart = island[i] != island[j] and network.component[i] == network.component[j]
    return Reachability(named(pairs), named(refined), bool(apart and applies))


def _neighbours(network: Network, bus: int, lines: Bools) -> set[int]:
    out, back = lines & (network.tail == bus), lines & (network.head == bus)
    return {*network.head[out].tolist(), *network.tail[back].tolist()}
