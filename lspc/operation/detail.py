"""What is kept of a run only if it is to be drawn: hourly flows, and the worst outages in full."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.grid import Network
from lspc.grid.bridges import Bridges
from lspc.operation.verifier import Dispatched

MOST_STRESSES = 20
#: Past this share of its rating, a line is overloaded by more than the power flow's tolerance.
OVERLOADED = 1 + 1e-4
#: Loadings this near count as equal.
_EQUAL = 1e-5


class Stress(NamedTuple):
    """An outage, in the period in which it leaves a line fullest. That line is ``corridor``."""

    outage: int
    corridor: int
    period: int
    #: Flow over emergency rating: of that corridor just before, and of every corridor after.
    before: float
    after: Floats
    #: Whether it takes some line past its rating or an angle limit, in any period.
    fails: bool

    @property
    def loading(self) -> float:
        return float(self.after[self.corridor])


class Detail(NamedTuple):
    #: By period and traced corridor: the MW over all its circuits. NaN in a period not served.
    flows: Floats
    #: The worst first, and each outage once.
    stresses: list[Stress]

    @classmethod
    def of(
        cls, found: Dispatched, network: Network, circuits: Ints, traced: Ints, numbers: Ints
    ) -> Detail:
        """For hours of one stage, which have these ``numbers`` among all the periods."""
        flows = np.where(found.served[:, None], found.power_flow.flows[:, traced], np.nan)
        return cls(flows, _stresses(found, network, circuits, numbers))

    @classmethod
    def joined(cls, parts: Sequence[Detail]) -> Detail:
        flows = np.concatenate([part.flows for part in parts])
        return cls(flows, _worst(stress for part in parts for stress in part.stresses))


def _stresses(found: Dispatched, network: Network, circuits: Ints, numbers: Ints) -> list[Stress]:
    """The worst of the outages that change the loading of some line, or break a limit of one."""
    if not (contingencies := found.contingencies) or not len(hours := contingencies.hours):
        return []
    share = found.conditions.rating[hours] if found.conditions.rating.size else 1
    rating = np.broadcast_to(network.emergency * share, (len(hours), len(circuits)))
    rating = np.where(rating, rating, np.inf)
    before = found.power_flow.flows[hours] / circuits.clip(min=1) / rating
    intact = np.array([before.min(axis=0), before.max(axis=0)])
    is_radial = Bridges(network.size, network.tail, network.head, circuits).marked
    failing = set(np.concatenate(contingencies.overloads)["outage"].tolist())

    def of_one(outage: int, loading: Floats) -> Iterator[Stress]:
        extremes = np.array([loading.min(axis=0), loading.max(axis=0)])
        remains, fails = network.contingency(outage).left_of(circuits) > 0, outage in failing
        is_changed = remains & (fails | (np.abs(extremes - intact) > _EQUAL).any(axis=0))
        if not is_changed.any():
            return
        # A radial line at its limit would be the fullest after every outage, and hide them all.
        peak = np.where(is_changed | (remains & ~is_radial), np.abs(extremes).max(axis=0), -1)
        worst_lines = np.flatnonzero(peak >= peak.max() - _EQUAL)
        # Of the lines and hours that are equally full, the one that had the most room is shown.
        is_peak = np.abs(loading[:, worst_lines]) >= peak.max() - _EQUAL
        was = np.where(is_peak, np.abs(before[:, worst_lines]), np.inf)
        at, line = divmod(int(was.argmin()), len(worst_lines))
        period, after = int(numbers[hours[at]]), np.abs(loading[at])
        yield Stress(outage, int(worst_lines[line]), period, float(was[at, line]), after, fails)

    worst: list[Stress] = []
    for outage, flows in contingencies.flows_after():
        worst = _worst(chain(worst, of_one(outage, flows / rating)))
    return worst


def _worst(stresses: Iterable[Stress]) -> list[Stress]:
    """A secure plan leaves many lines at just 100%. The one that had the most room comes first."""
    by_outage: dict[int, Stress] = {}
    for stress in sorted(stresses, key=lambda stress: (-round(stress.loading, 4), stress.before)):
        worst = by_outage.setdefault(stress.outage, stress)
        by_outage[stress.outage] = worst._replace(fails=worst.fails or stress.fails)
    return sorted(by_outage.values(), key=lambda stress: not stress.fails)[:MOST_STRESSES]
