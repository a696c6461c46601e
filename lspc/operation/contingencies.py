"""The check on every secure plan: each hour's flows after each outage, against every limit.

Like the power flow that it extends, it shares no equation with the search. A lost circuit's flow
is rerouted. Where that cannot be done, or a dispatch responds, it runs a whole power flow.

Most pairs of an outage and a line need no look at each hour: the ranges of their two flows show
that the line neither passes a limit nor gets fuller than it has been found to get already.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.bridges import Bridges
from lspc.grid.periods import Conditions
from lspc.operation.powerflow import (
    TOLERANCE_RADIANS,
    TOLERANCE_RELATIVE,
    Dispatch,
    PowerFlow,
    Solve,
    tolerance_mw,
    verify,
)
from lspc.operation.rerouting import Detours, Rerouting
from lspc.operation.system import System
from lspc.stopping import heed

_CELLS_AT_ONCE = 1_000_000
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
        rerouting: Rerouting,
        links: Ints,
        asked: Conditions,
        before: Dispatch,
        responses: Iterable[Response],
        among: Bools,
        record: Floats,
    ) -> None:
        """``before`` has all flows as its ``loop_flows``. Only the hours ``among`` count.

        ``record`` is the `most` of other hours, which these must pass to be of interest.
        """
        self._system, self._rerouting, self._network = system, rerouting, rerouting.network
        self._circuits = circuits = rerouting.circuits
        self._links, self._asked, self._before = links, asked, before
        self.hours, self._mw = np.flatnonzero(among), tolerance_mw(system.given)
        self._responses: dict[int, list[Response]] = defaultdict(list)
        for response in responses:
            self._responses[response.outage].append(response)
        #: By hour and outage, whether it breaks a limit.
        self.fails: Bools = np.zeros((len(among), len(system.outages)), dtype=bool)
        self.overloads, self.islands = [np.empty(0, OVERLOAD)], [np.empty(0, ISLAND)]
        #: By corridor: the most MW on a circuit after any outage, and that outage, or −1 if no
        #: hour here passes the ``record``. In a derated hour each MW counts for so much more.
        self.most, self.worst = record.copy(), np.full(len(circuits), -1)
        #: By hour and corridor, the MW on a circuit before the outage.
        self._each = before.loop_flows[self.hours] / circuits.clip(min=1)
        #: By hour and corridor its share of its rating, if any varies, and each corridor's least.
        self._rating = asked.rating[self.hours]
        self._lowest = self._rating.min(axis=0) if self._rating.size else np.ones(len(circuits))
        if among.any():
            self._run()

    def flows_after(self) -> Iterator[tuple[int, Floats]]:
        """Each outage, with a circuit's MW by hour and corridor. They are too many to keep."""
        for detours in self._rerouting:
            for at, outage in enumerate(detours.lost.tolist()):
                yield outage, self._rerouted(detours, at)[0]
        for outage in self._rerouting.others.tolist():
            yield outage, self._other(outage)[0]

    def _run(self) -> None:
        rerouting, each, every = self._rerouting, self._each, np.flatnonzero(self._circuits)
        ends, allowed = np.array([each.min(axis=0), each.max(axis=0)]), self._allowed()
        cutting = rerouting.lines[rerouting.bridges.marked[rerouting.lines]]
        self.fails[np.ix_(self.hours, cutting)] = np.abs(each[:, cutting]) > self._mw
        for detours in rerouting:
            in_full = detours.is_odd | np.isin(detours.lost, list(self._responses))
            for at in np.flatnonzero(in_full).tolist():
                outage, (flows, hours, fails) = int(detours.lost[at]), self._rerouted(detours, at)
                self.fails[hours, outage] = fails
                self._test(np.full(len(every), outage), every, flows[:, every])
            self._screen(detours, np.flatnonzero(~in_full), ends, allowed)
        self._cut_off(rerouting.bridges, cutting)
        for outage in rerouting.others.tolist():
            heed()
            flows, hours, fails, imbalance = self._other(outage)
            left = self._network.contingency(outage).left_of(self._circuits)
            self.fails[hours, outage], rows = fails, np.flatnonzero(left)
            self._unbalanced(outage, left, hours, imbalance)
            self._test(np.full(len(rows), outage), rows, flows[:, rows])

    def _allowed(self) -> Floats:
        """The least and the most MW on a circuit at which it surely keeps all its limits."""
        network = self._network
        with np.errstate(divide="ignore", invalid="ignore"):
            angles = np.array([network.min_angle, network.max_angle]) - network.shift
            low, high = np.sort(angles / network.reactance, axis=0)
        is_tie = network.reactance == 0
        low, high = np.where(is_tie, -np.inf, low), np.where(is_tie, np.inf, high)
        rating = network.capacity * self._lowest
        limits = np.maximum(low, -rating), np.minimum(high, rating)
        allowed: Floats = np.where(self._circuits > 0, limits, [[-np.inf], [np.inf]])
        return allowed

    def _screen(self, detours: Detours, outages: Ints, ends: Floats, allowed: Floats) -> None:
        """Test the pairs that could matter, given the ``ends`` of each circuit's flow."""

        def room(corridors: Ints | slice) -> Floats:
            record = (self.most[corridors] + self._mw) * self._lowest[corridors]
            low, high = allowed[:, corridors]
            limits = np.array([np.maximum(low, -record), np.minimum(high, record)])
            left: Floats = limits - ends[:, corridors]
            return left

        def test(at: Ints, corridor: Ints) -> None:
            gains = detours.gains[outages[at], corridor]
            self._test(lost[at], corridor, each[:, corridor] + each[:, lost[at]] * gains)

        if not len(lost := detours.lost[outages]):
            return
        each, (down, up) = self._each, room(slice(None))
        reach = detours.largest * np.abs(ends[:, lost]).max()
        near = np.flatnonzero(~(reach <= np.minimum(-down, up)))
        one, other = detours.gains[np.ix_(outages, near)] * ends[:, lost, None]
        falls, rises = np.minimum(one, other), np.maximum(one, other)
        # Each line's likeliest outage goes first, as its record then rules out most of the others.
        past = np.maximum(rises - up[near], down[near] - falls)
        likeliest, line = past.argmax(axis=0), np.flatnonzero(~(past <= 0).all(axis=0))
        test(likeliest[line], near[line])
        down, up = room(near)
        is_open = ~((rises <= up) & (falls >= down))
        is_open[likeliest[line], line] = False
        pairs = np.array(np.nonzero(is_open))
        for at, line in np.array_split(pairs, 1 + pairs.size * len(each) // _CELLS_AT_ONCE, axis=1):
            test(at, near[line])

    def _rerouted(self, detours: Detours, at: int) -> tuple[Floats, Ints, Bools]:
        """The flows after one outage. Also the hours that took a power flow, and which fail."""
        outage, rerouting = int(detours.lost[at]), self._rerouting
        flows = self._each + self._each[:, [outage]] * detours.gains[at]
        hours, solve = self._responded(outage), None
        if detours.is_odd[at]:
            hours = self.hours
        elif not len(hours):
            return flows, hours, np.zeros(0, dtype=bool)
        elif not rerouting.bridges.marked[outage]:
            solve = rerouting.laws.without(outage, self._circuits[outage], detours.elsewhere[at])
        after, found, own = self._without(outage, hours, solve)
        flows[np.searchsorted(self.hours, hours)] = own
        return flows, hours, self._fails(hours, after, found)

    def _other(self, outage: int) -> tuple[Floats, Ints, Bools, Floats]:
        """`_rerouted` for a link or a named outage, and what those hours fail to balance by."""
        flows, hours = self._each.copy(), self.hours
        if together := self._rerouting.together(outage):
            before = self._each[:, together.lost]
            flows += before @ together.gains
            flows *= self._network.contingency(outage).left_of(self._circuits) > 0
            is_stranded = (np.abs(before @ together.stranded) > self._mw / 2).any(axis=1)
            hours = np.union1d(self._responded(outage), hours[is_stranded])
        if not len(hours):
            return flows, hours, np.zeros(0, dtype=bool), np.empty((0, self._network.size))
        after, found, flows[np.searchsorted(self.hours, hours)] = self._without(outage, hours)
        return flows, hours, self._fails(hours, after, found), found.imbalance

    def _responded(self, outage: int) -> Ints:
        hours = (response.hours for response in self._responses.get(outage, []))
        return np.intersect1d(np.concatenate([self.hours[:0], *hours]), self.hours)

    def _fails(self, hours: Ints, after: Dispatch, found: PowerFlow) -> Bools:
        """Whether the power flow finds a fault, or a response moves what the rule holds."""
        grid, before = self._system.grid, self._before.at(hours)
        moved = np.hstack([after.shed - before.shed, after.generation - before.generation])
        moved = np.abs(moved) if grid.security == "preventive" else moved[:, : len(grid.buses)]
        fails: Bools = (found.faults != "") | (moved > self._mw).any(axis=1)
        return fails

    def _without(
        self, outage: int, hours: Ints, solve: Solve | None = None
    ) -> tuple[Dispatch, PowerFlow, Floats]:
        """What is set once it has happened, the whole power flow, and the MW on each circuit."""
        after = self._before.at(hours)
        for response in self._responses.get(outage, []):
            here = np.isin(hours, response.hours)
            for part, new in zip(after, response.dispatch(hours[here]), strict=True):
                part[here] = new
        circuits, links = self._system.outages.left_by(outage, self._circuits, self._links)
        after.transfers[:, links == 0] = 0
        asked = self._asked.at(hours)
        found = verify(self._system.grid, self._network, circuits, links, asked, after, solve)
        return after, found, found.flows / circuits.clip(min=1)

    def _unbalanced(self, outage: int, circuits: Ints, hours: Ints, imbalance: Floats) -> None:
        """Note the smallest island of these circuits that cannot balance, in its worst hour."""
        if not len(hours):
            return
        hour = np.abs(imbalance).max(axis=1).argmax()
        island = self._network.components(circuits > 0)
        if len(buses := np.flatnonzero(np.abs(imbalance[hour]) > self._mw)):
            size, mw = min(
                zip(np.bincount(island)[island[buses]], imbalance[hour, buses], strict=True)
            )
            record = outage, size, hours[hour], max(-mw, 0), max(mw, 0)
            self.islands.append(np.array([record], ISLAND))

    def _test(self, outages: Ints, corridors: Ints, flows: Floats) -> None:
        """For pairs of an outage and a corridor, with a circuit's ``flows`` by hour and pair."""
        if not len(outages):
            return
        extremes = np.array([flows.min(axis=0), flows.max(axis=0)])
        size, rating = np.abs(extremes).max(axis=0), np.ones((1, len(corridors)))
        if self._rating.size:
            rating = self._rating[:, corridors]
            size = (np.abs(flows) / np.where(rating, rating, np.inf)).max(axis=0)
        higher = np.flatnonzero(size > self.most[corridors] + self._mw)
        higher = higher[np.argsort(-size[higher], kind="stable")]
        rows, first = np.unique(corridors[higher], return_index=True)
        self.most[rows], self.worst[rows] = size[higher[first]], outages[higher[first]]
        remains = self._circuits[corridors] > (corridors == outages)
        may_break = self._excess(extremes, corridors, self._lowest[corridors]).any(axis=0)
        if not len(doubted := np.flatnonzero(may_break & remains)):
            return
        outages, corridors, flows = outages[doubted], corridors[doubted], flows[:, doubted]
        hour, pair = np.nonzero(excess := self._excess(flows, corridors, rating[:, doubted]))
        self.fails[self.hours[hour], outages[pair]] = True
        worst = np.abs(excess).argmax(axis=0), np.arange(len(doubted))
        columns = outages, corridors, self.hours[worst[0]], flows[worst], (flows - excess)[worst]
        self.overloads.append(np.rec.fromarrays(columns, OVERLOAD)[excess.any(axis=0)])

    def _excess(self, flows: Floats, corridors: Ints, share: Floats) -> Floats:
        """The MW by which a circuit's flow passes this share of its rating, or an angle limit."""
        network = self._network
        rating, x = network.capacity[corridors] * share, network.reactance[corridors]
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
