"""What a bound is made of: the public records, and the form that the algorithms work in."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats

#: The algorithms count in whole picoradians. Floats add those exactly (up to 9,007 radians), so a
#: sum does not depend on the order of its terms, and CP-SAT sees the same numbers.
TICKS_PER_RADIAN = 1e12

#: The rules whose value is not the weight of any one path.
GAMMA, WORK_LIMIT, UNLINKED = "gamma", "work_limit", "unlinked"
SHORTEST_PATH = "shortest_path"

#: What is kept of the bound of a corridor, and of a pair. A security rule adds the second lot.
OF_A_CORRIDOR = ("theta_bar", "big_m", "rule", "exact"), ("theta_bar_n1", "big_m_n1", "outage")
OF_A_PAIR = ("theta_bar", "rule", "exact"), ("theta_bar_n1", "outage")

#: The row of a hop that goes nowhere, and only makes a path pass through its bus.
VIA = -1


def columns(of: tuple[tuple[str, ...], tuple[str, ...]], has_outages: bool) -> list[str]:
    return [*of[0], *(of[1] if has_outages else ())]


def to_ticks(radians: Floats) -> Floats:
    """Round up to whole picoradians, but not for the last-digit noise of a product of decimals."""
    ticks: Floats = np.ceil(radians * (TICKS_PER_RADIAN * (1 - 1e-15)))
    return ticks


@dataclass(frozen=True)
class PairBound:
    """The most that the angles of two buses need ever differ, in radians.

    ``theta_bar`` is None when no plan links them. ``rule`` says where the value comes from, and
    ``exact`` whether it is proven that no smaller path-based bound is valid.
    """

    from_bus: str
    to_bus: str
    theta_bar: float | None
    rule: str
    exact: bool


@dataclass(frozen=True)
class Explanation(PairBound):
    """A bound with the path behind it.

    ``corridors[k]`` leads from ``buses[k]`` to ``buses[k + 1]`` and weighs ``weights[k]`` radians.
    The weights add up to ``theta_bar``. If the bound is exact, this is the shortest path in the
    plan that builds just ``built``, so nothing smaller would do.

    Under the rules ``gamma`` and ``unlinked`` there is no path. Under ``work_limit`` it is the
    longest that the search came across, if any, and may weigh less than the bound.

    Where lines can leave, the path is one of ``stage``, once ``projects`` have replaced theirs.
    """

    buses: tuple[str, ...]
    corridors: tuple[str, ...]
    weights: tuple[float, ...]
    built: tuple[str, ...]
    projects: tuple[str, ...] = field(default=(), kw_only=True)
    stage: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class SecureBound(PairBound):
    """Under a security rule: also the bound that holds whichever circuit fails.

    ``outage`` is the corridor or the named outage that sets it, or None if none is known to do
    worse than the intact grid at emergency ratings. ``exact`` speaks of both bounds.
    """

    theta_bar_n1: float | None
    outage: str | None


@dataclass(frozen=True)
class SecureExplanation(Explanation, SecureBound):
    """With the path behind ``theta_bar_n1`` too, in the grid that ``outage`` leaves."""

    buses_n1: tuple[str, ...]
    corridors_n1: tuple[str, ...]
    weights_n1: tuple[float, ...]
    built_n1: tuple[str, ...]
    projects_n1: tuple[str, ...] = field(default=(), kw_only=True)
    stage_n1: str | None = field(default=None, kw_only=True)


class Hop(NamedTuple):
    """A corridor, walked from ``start`` to ``end``. All three are positions."""

    row: int
    start: int
    end: int

    def reversed(self) -> "Hop":
        return Hop(self.row, self.end, self.start)


class Way(NamedTuple):
    """A bound in ticks. Shortest existing paths fill the gaps between its hops."""

    length: float
    rule: str
    exact: bool
    hops: tuple[Hop, ...] = ()

    def reversed(self) -> "Way":
        return self._replace(hops=backwards(self.hops))


def backwards(hops: tuple[Hop, ...]) -> tuple[Hop, ...]:
    return tuple(hop.reversed() for hop in reversed(hops))
