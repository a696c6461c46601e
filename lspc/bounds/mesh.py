"""The one hard problem here: the longest way round a tie that enters no island twice."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import ceil, inf, isinf
from typing import NamedTuple

from lspc.bounds.blocks import Tie
from lspc.bounds.records import Hop, backwards

# A path between any two buses is the way round a made-up tie between these two made-up ports.
_SOURCE, _SINK = -1, -2
ASKED = Tie(_SOURCE, _SINK, 0.0, -1)


class Detour(NamedTuple):
    """A path from a tie's port ``a`` to its port ``b`` that avoids it.

    Unless it is ``proven`` the longest, ``length`` is an upper bound on the longest. Where there
    is no such path, as round a bridge, it is −∞.
    """

    length: float
    proven: bool
    hops: tuple[Hop, ...] = ()


NO_DETOUR = Detour(-inf, True)


@dataclass
class Budget:
    """The work that is left, in CP-SAT's deterministic time."""

    left: float


@dataclass(frozen=True)
class Mesh:
    """A block, with the distance between each two ports of one island."""

    ties: list[Tie]
    ports: Mapping[int, list[int]]
    crossing: Mapping[tuple[int, int], float]

    @cached_property
    def island(self) -> dict[int, int]:
        return {port: island for island, ports in self.ports.items() for port in ports}

    @cached_property
    def ceiling(self) -> float:
        """A weight that no path or cycle exceeds: at each island it uses two ties at most."""
        weights = defaultdict(list)
        for tie in self.ties:
            weights[self.island[tie.a]].append(tie.weight)
            weights[self.island[tie.b]].append(tie.weight)
        twice = sum(sum(sorted(found)[-2:]) for found in weights.values())
        for ports in self.ports.values():
            twice += 2 * max(self.across(a, b) for a in ports for b in ports)
        return twice if isinf(twice) else float(ceil(twice / 2))

    def across(self, a: int, b: int) -> float:
        """The distance between two ports of one island."""
        return 0.0 if a == b else self.crossing[a, b]

    def asking(self, starts: Mapping[int, float], ends: Mapping[int, float]) -> Mesh:
        """A copy in which the way round `ASKED` leads from one of ``starts`` to one of ``ends``.

        Each of the two names ports of one island, with a length to add for using that port.
        """
        ports, crossing, closed = dict(self.ports), dict(self.crossing), set()
        for made_up, lengths in ((_SOURCE, starts), (_SINK, ends)):
            island = self.island[next(iter(lengths))]
            closed |= set(ports[island]) - set(lengths)
            ports[island] = [*lengths, made_up]
            for port, length in lengths.items():
                crossing[made_up, port] = crossing[port, made_up] = length
        ties = [tie for tie in self.ties if tie.a not in closed and tie.b not in closed]
        return Mesh([ASKED, *ties], ports, crossing)


def cut_open(cycle: tuple[Hop, ...], tie: Tie) -> tuple[Hop, ...]:
    """The rest of a cycle through a tie, from its port ``a`` to its port ``b``."""
    if tie.hop(tie.a) in cycle:
        cycle = backwards(cycle)
    at = cycle.index(tie.hop(tie.b))
    return cycle[at + 1 :] + cycle[:at]
