"""The check on every plan: a DC power flow on the network as built.

It shares no equation with the MILP and knows no big-M. It takes what the plan builds and
dispatches, works out the angles and flows that follow, and tests them against every limit.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from lspc.arrays import Bools, Floats, Ints, numbers
from lspc.grid import Grid, Network
from lspc.grid.periods import Conditions
from lspc.solvers.elimination import Factorised

#: How far a plan may pass a limit: `tolerance_mw` or a microradian, plus a millionth of the limit.
TOLERANCE_RADIANS = 1e-6
TOLERANCE_RELATIVE = 1e-6

Solve = Callable[[Floats, Floats], tuple[Floats, Floats]]


class Dispatch(NamedTuple):
    """All that is set, in MW: a row for each hour, in the order of the grid's tables."""

    generation: Floats
    shed: Floats
    #: What each link takes at its from_bus, or, if negative, delivers there.
    transfers: Floats
    #: Corridor flows. Only those that close a loop of zero reactance are read: physics leaves
    #: them open.
    loop_flows: Floats

    def at(self, hours: Ints) -> "Dispatch":
        return Dispatch(*(part[hours] for part in self))


class PowerFlow(NamedTuple):
    """For each hour: the angles in radians, and each corridor's MW over all its circuits."""

    angles: Floats
    flows: Floats
    #: The first limit that the hour breaks, in words. It is empty if there is none.
    faults: Any
    #: What each island fails to balance by, at one of its buses.
    imbalance: Floats


def tolerance_mw(network: Network) -> float:
    """A kilowatt, unless that is over 10⁻⁵ or under 10⁻⁸ of the largest demand."""
    return float(np.clip(1e-3, 1e-8 * network.peak_mw, 1e-5 * network.peak_mw))


def verify(
    grid: Grid,
    network: Network,
    circuits: Ints,
    links: Ints,
    asked: Conditions,
    hours: Dispatch,
    solve: Solve | None = None,
) -> PowerFlow:
    """Run each hour's power flow, with so many circuits of each corridor and link in service.

    ``solve`` may stand in for `Laws.solve`. Its answer is held to both laws all the same.
    """
    units, table, mw = grid.generators, grid.links, tolerance_mw(network)
    faults = np.full(len(asked.demand), "", dtype=object)

    def require(what: str, ids: Any, low: Any, values: Floats, high: Any, tolerance: float) -> None:
        excess = np.maximum(low - values, values - high)
        broken = ~(excess <= tolerance + TOLERANCE_RELATIVE * np.abs(values))  # NaN is broken too
        for hour in np.flatnonzero(broken.any(axis=1) & (faults == "")):
            at = broken[hour].argmax()
            name, value, past = np.asarray(ids)[at], values[hour, at], excess[hour, at]
            faults[hour] = f"the {what} of {name!r} is {value:g}, {past:g} past its limit"

    least, most, drawn = numbers(table, "min_mw", "max_mw", "loss_mw") * links
    forwards, share_lost = hours.transfers >= 0, table["loss_factor"].to_numpy()
    sent = np.where(forwards, hours.transfers, hours.transfers / (1 - share_lost))
    sheddable = asked.demand.clip(min=0) * (grid.shed_cost is not None)
    require("output", units["id"], asked.least, hours.generation, asked.most, mw)
    require("transfer", table["id"], least, sent, most, mw)
    require("shedding", network.bus_ids, 0, hours.shed, sheddable, mw)

    injection, lost = hours.shed - asked.demand, np.abs(sent) * share_lost
    for buses, given in (
        (units["bus"], hours.generation),
        (table["from_bus"], -sent - lost * ~forwards),
        (table["to_bus"], sent - lost * forwards - drawn),
    ):
        places = (np.arange(len(buses)), network.positions(buses))
        injection += given @ sparse.csr_array(
            (np.ones(len(buses)), places), (len(buses), network.size)
        )
    try:
        angles, flows = (solve or Laws(network, circuits).solve)(injection, hours.loop_flows)
    except RuntimeError:
        faults[:] = "reactances cancel around a loop, so its flow is not determined"
        return PowerFlow(0 * injection, 0 * hours.loop_flows, faults, 0 * injection)

    imbalance = injection - flows @ network.incidence
    require("imbalance", network.bus_ids, 0, imbalance, 0, mw)
    # Whatever the network does: all that is generated is served or lost.
    used = ((asked.demand - hours.shed).sum(axis=1) + lost.sum(axis=1) + drawn.sum())[:, None]
    require("generation", [grid.name], used, hours.generation.sum(axis=1)[:, None], used, mw)
    live = circuits > 0
    ids, flow = network.ids[live], flows[:, live] / circuits[live]
    angle = angles[:, network.tail[live]] - angles[:, network.head[live]]
    mismatch = angle - network.shift[live] - flow * network.reactance[live]
    rating = network.capacity[live] * (asked.rating[:, live] if asked.rating.size else 1)
    require("flow", ids, -rating, flow, rating, mw)
    interfaces = network.interfaces
    across = flows @ interfaces.corridors.T + hours.transfers @ interfaces.links.T
    require("flow", interfaces.names, interfaces.range[0], across, interfaces.range[1], mw)
    require(
        "angle", ids, network.min_angle[live], angle, network.max_angle[live], TOLERANCE_RADIANS
    )
    require("angle mismatch", ids, 0, mismatch, 0, TOLERANCE_RADIANS)
    return PowerFlow(angles, flows, faults, imbalance)


class Laws:
    """Kirchhoff's, for angles and flows together, which needs no division by a reactance.

    Raises `RuntimeError` if they do not determine the flows.
    """

    def __init__(self, network: Network, circuits: Ints) -> None:
        self._network = network
        self.closing = closes_a_tie_loop(network, circuits > 0)
        self._lines = lines = np.flatnonzero((circuits > 0) & ~self.closing)
        references = np.unique(network.components(circuits > 0), return_index=True)[1]
        self._free = np.setdiff1d(np.arange(network.size), references)
        ends = network.incidence[lines][:, self._free]
        drop = sparse.diags_array(network.reactance[lines] / circuits[lines])
        # Above: angle difference − reactance × flow = shift. Below: a bus sends what it injects.
        self._laws = sparse.block_array([[-drop, ends], [ends.T, None]], format="csc")
        self._factors: Any = Factorised(self._laws, len(lines)) if len(lines) else None

    def solve(self, injection: Floats, loop_flows: Floats) -> tuple[Floats, Floats]:
        """The angles and the flows, with a row for each row of injections."""
        network, lines = self._network, self._lines
        flows, angles = np.where(self.closing, loop_flows, 0.0), np.zeros(injection.shape)
        if len(lines):
            shifts = np.tile(network.shift[lines], (len(flows), 1))
            known = np.hstack([shifts, (injection - flows @ network.incidence)[:, self._free]]).T
            unknowns = self._factors.solve(known)
            unknowns += self._factors.solve(known - self._laws @ unknowns)
            flows[:, lines], angles[:, self._free] = np.split(unknowns.T, [len(lines)], axis=1)
        return angles, flows

    def without(self, corridor: int, circuits: int, elsewhere: float) -> Solve:
        """`solve` once one of its ``circuits`` is lost, with no new factorisation.

        That circuit must leave a share ``elsewhere`` of a transfer between its ends to the others.
        """
        ends = self._network.incidence[[corridor]].toarray()

        def solve(injection: Floats, loop_flows: Floats) -> tuple[Floats, Floats]:
            sent = self.solve(injection, loop_flows)[1][:, [corridor]] / (circuits * elsewhere)
            angles, flows = self.solve(injection + sent * ends, loop_flows)
            flows[:, corridor] *= 1 - 1 / circuits
            return angles, flows

        return solve

    def transfers(self, corridors: Ints) -> Floats:
        """For each of these, the flows that carry one more MW from its one end to the other."""
        count, flows = len(self._lines), np.zeros((len(corridors), len(self.closing)))
        known = np.zeros((len(corridors), self._laws.shape[0]))
        known[:, count:] = self._network.incidence[corridors][:, self._free].toarray()
        flows[:, self._lines] = self._factors.solve(known.T).T[:, :count]
        return flows


def closes_a_tie_loop(network: Network, live: Bools) -> Bools:
    """The live lines of zero reactance whose ends are already coupled by others before them."""
    couplers = np.flatnonzero(live & (network.reactance == 0))
    coupled = DisjointSet(np.union1d(network.tail[couplers], network.head[couplers]))
    closing = np.zeros_like(live)
    closing[couplers] = [
        not coupled.merge(network.tail[coupler], network.head[coupler]) for coupler in couplers
    ]
    return closing
