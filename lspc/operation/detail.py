"""What is kept of a run only if it is to be drawn: hourly flows, and the worst outages in full."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.grid import Network
from lspc.operation.dispatching import Dispatched

MOST_STRESSES = 20
#: Past this share of its rating, a line is overloaded by more than the power flow's tolerance.
OVERLOADED = 1 + 1e-4
#: An outage counts if it overloads a line, or adds this share of its rating to its intact peak.
_NOTICEABLE = 1e-3


class Stress(NamedTuple):
    """An outage, in the period in which it loads ``corridor`` most."""

    outage: int
    corridor: int
    period: int
    #: Flow over emergency rating: of that corridor just before, and of every corridor after.
    before: float
    after: Floats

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
        return cls(flows, _worst(_stresses(found, network, circuits, numbers)))

    @classmethod
    def joined(cls, parts: Sequence[Detail]) -> Detail:
        flows = np.concatenate([part.flows for part in parts])
        return cls(flows, _worst(stress for part in parts for stress in part.stresses))


def _stresses(
    found: Dispatched, network: Network, circuits: Ints, numbers: Ints
) -> Iterator[Stress]:
    """Of the outages that are some corridor's worst, those that load it most."""
    if not (contingencies := found.contingencies) or not len(hours := contingencies.hours):
        return
    before = np.abs(found.power_flow.flows[hours]) / circuits.clip(min=1) / network.emergency
    loading = contingencies.most / network.emergency
    rise = loading - before.max(axis=0)
    order = np.lexsort((-rise, -loading.round(3)))
    order = order[((rise > _NOTICEABLE) | (loading > OVERLOADED))[order]]
    firsts = np.sort(np.unique(contingencies.worst[order], return_index=True)[1])
    for corridor in order[firsts[:MOST_STRESSES]].tolist():
        outage = int(contingencies.worst[corridor])
        after = np.abs(contingencies.flows_after(outage)) / network.emergency
        at = after[:, corridor].argmax()
        period = int(numbers[hours[at]])
        yield Stress(outage, corridor, period, float(before[at, corridor]), after[at].copy())


def _worst(stresses: Iterable[Stress]) -> list[Stress]:
    """A secure plan leaves many lines at just 100%. The one that had the most room comes first."""
    by_outage: dict[int, Stress] = {}
    for stress in sorted(stresses, key=lambda stress: (-round(stress.loading, 3), stress.before)):
        by_outage.setdefault(stress.outage, stress)
    return list(by_outage.values())[:MOST_STRESSES]
