"""The check on every secure plan: each hour's flows after each outage, against every limit.

Like the power flow that it extends, it shares no equation with the search. It takes a circuit out
by sending between its ends just what that circuit then carries, so that the rest of the grid no
longer sees it. Where that cannot be done, or a dispatch responds, it runs a whole power flow.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.bridges import Bridges
from lspc.grid.outages import left_by
from lspc.grid.periods import Conditions
from lspc.operation.powerflow import (
    TOLERANCE_RADIANS,
    TOLERANCE_RELATIVE,
    Dispatch,
    Laws,
    PowerFlow,
    Solve,
    tolerance_mw,
    verify,
)
from lspc.operation.system import System

_CELLS_AT_ONCE, _MOST_AT_ONCE = 1_000_000, 128
#: If a circuit carries all but this share of a transfer between its ends, the trick is unsafe.
_NEARLY_ALL = 1e-6
#: After ``outage``, at its worst, each circuit of ``corridor`` carries ``flow`` in ``period``.
OVERLOAD = np.dtype(
    [("outage", int), ("corridor", int), ("period", int), ("flow", float), ("limit", float)]
)
#: ``outage`` cuts off so many ``buses``, which at worst have so many MW too few, or too many.
ISLAND = np.dtype(
    [("outage", int), ("buses", int), ("period", int), ("unserved", float), ("surplus", float)]
)


class Response(NamedTuple):
    """What is set in some hours once an outage has happened."""

    outage: int
    hours: Ints
    #: For any of those hours. Thousands of whole dispatches would not fit in memory.
    dispatch: Callable[[Ints], Dispatch]


class Contingencies:
    """What each outage does to some verified hours. Those with no response keep their dispatch."""

    def __init__(
        self,
        system: System,
        circuits: Ints,
        links: Ints,
        asked: Conditions,
        before: Dispatch,
        responses: Iterable[Response],
        among: Bools,
    ) -> None:
        """``before`` has all flows as its ``loop_flows``. Only the hours ``among`` count."""
        self._system, self._network = system, system.given.after()
        self._circuits, self._links, self._asked, self._before = circuits, links, asked, before
        self.hours, self._mw = np.flatnonzero(among), tolerance_mw(system.given)
        self._responses: dict[int, list[Response]] = defaultdict(list)
        for response in responses:
            self._responses[response.outage].append(response)
        #: By hour and outage, whether it breaks a limit.
        self.fails: Bools = np.zeros((len(among), len(system.outages)), dtype=bool)
        self.overloads, self.islands = [np.empty(0, OVERLOAD)], [np.empty(0, ISLAND)]
        #: By corridor: the most MW on a circuit after any outage, and that outage.
        self.most, self.worst = np.zeros(len(circuits)), np.full(len(circuits), -1)
        if among.any():
            for outages, after in self._run():
                self._test(outages, after)

    def flows_after(self) -> Iterator[tuple[Ints, Floats]]:
        """A few outages at a time, with a circuit's MW by hour, outage and corridor.

        The flows are too many to keep, so they are worked out again, on a copy of the findings.
        """
        again = copy(self)
        again.fails, again.islands = self.fails.copy(), []
        return again._run()

    def _run(self) -> Iterator[tuple[Ints, Floats]]:
        network, circuits = self._network, self._circuits
        outages = self._system.outages.of(circuits, self._links)
        laws, lines = Laws(network, circuits), outages[outages < len(circuits)]
        bridges = Bridges(network.size, network.tail, network.head, circuits)
        each = self._before.loop_flows[self.hours] / circuits.clip(min=1)
        size = np.clip(_CELLS_AT_ONCE // max(each.size, 1), 1, _MOST_AT_ONCE)
        for first in range(0, len(lines), size):
            lost = lines[first : first + size]
            at, is_bridge = np.arange(len(lost)), bridges.marked[lost]
            shares = np.zeros((len(lost), len(circuits)))
            shares[~is_bridge] = laws.transfers(lost[~is_bridge]) / circuits.clip(min=1)
            elsewhere = 1 - shares[at, lost]
            is_odd = (np.abs(elsewhere) < _NEARLY_ALL) | laws.closing[lost]
            after = (each[:, lost] / np.where(is_odd, np.inf, elsewhere))[:, :, None] * shares
            after += each[:, None]
            after[:, at, lost] *= circuits[lost] > 1
            self.fails[np.ix_(self.hours, lost)] = is_bridge & (np.abs(each[:, lost]) > self._mw)
            for k in np.flatnonzero(is_odd | np.isin(lost, list(self._responses))):
                outage, is_plain = int(lost[k]), not (is_odd[k] or is_bridge[k])
                solve = laws.without(outage, circuits[outage], elsewhere[k]) if is_plain else None
                self._in_full(outage, after[:, k], solve, everywhere=is_odd[k])
            yield lost, after
        self._cut_off(bridges, lines[bridges.marked[lines]])
        for outage in outages[len(lines) :].tolist():
            self._in_full(outage, flows := each.copy(), None, everywhere=True)
            yield np.array([outage]), flows[:, None]

    def _in_full(self, outage: int, each: Floats, solve: Solve | None, *, everywhere: bool) -> None:
        """Overwrite the flows of a circuit in the hours that have a response, or in all."""
        grid, responses = self._system.grid, self._responses.get(outage, [])
        hours = np.concatenate([self.hours[:0], *(response.hours for response in responses)])
        hours = self.hours if everywhere else np.intersect1d(hours, self.hours)
        before, (after, found, flows) = self._before.at(hours), self._without(outage, hours, solve)
        moved = np.hstack([after.shed - before.shed, after.generation - before.generation])
        moved = np.abs(moved) if grid.security == "preventive" else moved[:, : len(grid.buses)]
        self.fails[hours, outage] = (found.faults != "") | (moved > self._mw).any(axis=1)
        each[np.searchsorted(self.hours, hours)] = flows
        if outage >= len(self._circuits):
            self._unbalanced(outage, hours, found.imbalance)

    def _without(
        self, outage: int, hours: Ints, solve: Solve | None = None
    ) -> tuple[Dispatch, PowerFlow, Floats]:
        """What is set once it has happened, the whole power flow, and the MW on each circuit."""
        after = self._before.at(hours)
        for response in self._responses.get(outage, []):
            here = np.isin(hours, response.hours)
            for part, new in zip(after, response.dispatch(hours[here]), strict=True):
                part[here] = new
        circuits, links = left_by(outage, self._circuits, self._links)
        after.transfers[:, links == 0] = 0
        asked = Conditions(*(part[hours] for part in self._asked))
        found = verify(self._system.grid, self._network, circuits, links, asked, after, solve)
        return after, found, found.flows / circuits.clip(min=1)

    def _unbalanced(self, link: int, hours: Ints, imbalance: Floats) -> None:
        """Note the smallest island that cannot balance without a link, in its worst hour."""
        hour = np.abs(imbalance).max(axis=1).argmax()
        island = self._network.components(self._circuits > 0)
        if len(buses := np.flatnonzero(np.abs(imbalance[hour]) > self._mw)):
            size, mw = min(
                zip(np.bincount(island)[island[buses]], imbalance[hour, buses], strict=True)
            )
            record = link, size, hours[hour], max(-mw, 0), max(mw, 0)
            self.islands.append(np.array([record], ISLAND))

    def _test(self, outages: Ints, after: Floats) -> None:
        """``after`` has a circuit's flow by hour, outage and corridor."""
        extremes = np.array([after.min(axis=0), after.max(axis=0)])
        size = np.abs(extremes).max(axis=0)
        higher = size.max(axis=0) > self.most + self._mw
        self.most[higher] = size.max(axis=0)[higher]
        self.worst[higher] = outages[size.argmax(axis=0)[higher]]
        live = np.flatnonzero(self._circuits)
        overall = np.array([extremes[0].min(axis=0), extremes[1].max(axis=0)])[:, live]
        suspects = live[self._excess(overall, live).any(axis=0)]
        at, corridor = np.nonzero(self._excess(extremes[:, :, suspects], suspects).any(axis=0))
        corridor = suspects[corridor]
        remains = (corridor != outages[at]) | (self._circuits[corridor] > 1)
        at, corridor = at[remains], corridor[remains]
        excess = self._excess(flows := after[:, at, corridor], corridor)
        hour, pair = np.nonzero(excess)
        self.fails[self.hours[hour], outages[at[pair]]] = True
        worst = np.abs(excess).argmax(axis=0), np.arange(len(at))
        flow, limit = flows[worst], (flows - excess)[worst]
        columns = outages[at], corridor, self.hours[worst[0]], flow, limit
        self.overloads.append(np.rec.fromarrays(columns, OVERLOAD))

    def _excess(self, flows: Floats, corridors: Ints) -> Floats:
        """The MW by which a circuit's flow passes its rating or an angle limit, if it does."""
        network = self._network
        rating, x = network.capacity[corridors], network.reactance[corridors]
        angle = network.shift[corridors] + x * flows
        heat = flows - flows.clip(-rating, rating)
        turn = angle - angle.clip(network.min_angle[corridors], network.max_angle[corridors])
        heat *= ~(np.abs(heat) <= self._mw + TOLERANCE_RELATIVE * np.abs(flows))
        turn *= np.abs(turn) > TOLERANCE_RADIANS + TOLERANCE_RELATIVE * np.abs(angle)
        turn /= np.where(x == 0, np.inf, x)
        excess: Floats = np.where(np.abs(turn) > np.abs(heat), turn, heat)
        return excess

    def _cut_off(self, bridges: Bridges, lost: Ints) -> None:
        """What is shed beyond a bridge counts too, since under the rule it must be."""
        network, hours = self._network, self.hours
        sent = self._before.loop_flows[hours] @ network.incidence
        unmet = bridges.cut_off(lost, sent) * self.fails[np.ix_(hours, lost)]
        short = bridges.cut_off(lost, self._before.shed[hours]) + (-unmet).clip(min=0)
        worst = np.maximum(short, unmet).argmax(axis=0), np.arange(len(lost))
        [buses] = bridges.cut_off(lost, np.ones((1, network.size)))
        columns = lost, buses, hours[worst[0]], short[worst], unmet[worst].clip(min=0)
        found = np.rec.fromarrays(columns, ISLAND)
        self.islands.append(found[np.maximum(short, unmet)[worst] > self._mw])
