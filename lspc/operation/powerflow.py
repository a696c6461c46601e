"""The check on every plan: a DC power flow on the network as built.

It shares no equation with the MILP and knows no big-M. It takes what the plan builds and
dispatches, works out the angles and flows that follow, and tests them against every limit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.linalg import splu

from lspc.arrays import Bools, Floats, Ints
from lspc.grid import Grid, Network

#: How far a plan may pass a limit: `tolerance_mw` or a microradian, plus a millionth of the limit.
TOLERANCE_RADIANS = 1e-6
TOLERANCE_RELATIVE = 1e-6


class Rejected(Exception):
    """The plan is not one that the grid could run."""


@dataclass(frozen=True)
class Dispatch:
    """All that is set for one hour, in MW and in the order of the grid's tables."""

    generation: Floats
    shed: Floats
    #: What each link takes at its from_bus, or, if negative, delivers there.
    transfers: Floats
    #: Corridor flows. Only those that close a loop of zero reactance are read: physics leaves
    #: them open.
    loop_flows: Floats


@dataclass(frozen=True)
class Decisions:
    """All that a plan chooses."""

    new_circuits: Ints
    dispatch: Dispatch


@dataclass(frozen=True)
class PowerFlow:
    """Each bus's angle in radians, and each corridor's flow in MW over all its circuits."""

    angles: Floats
    flows: Floats


def tolerance_mw(network: Network) -> float:
    """A kilowatt, unless that is over 10⁻⁵ or under 10⁻⁸ of the largest demand."""
    return float(np.clip(1e-3, 1e-8 * network.peak_mw, 1e-5 * network.peak_mw))


def verify(grid: Grid, network: Network, plan: Decisions) -> PowerFlow:
    """Run the power flow of a plan. Raises `Rejected` with the first limit that it breaks."""
    generators, links, demand = grid.generators, grid.links, grid.buses["demand_mw"].to_numpy()
    sheddable = demand.clip(min=0) * (grid.shed_cost is not None)
    hour, mw = plan.dispatch, tolerance_mw(network)
    forwards, share_lost = hour.transfers >= 0, links["loss_factor"].to_numpy()
    sent = np.where(forwards, hour.transfers, hour.transfers / (1 - share_lost))
    _require("circuits", network.ids, 0, plan.new_circuits, network.max_new, 0)
    least, most = generators["min_mw"], generators["max_mw"]
    _require("output", generators["id"], least, hour.generation, most, mw)
    _require("transfer", links["id"], links["min_mw"], sent, links["max_mw"], mw)
    _require("shedding", network.bus_ids, 0, hour.shed, sheddable, mw)

    injection, lost = hour.shed - demand, np.abs(sent) * share_lost
    tails, heads = network.positions(links["from_bus"]), network.positions(links["to_bus"])
    np.add.at(injection, network.positions(generators["bus"]), hour.generation)
    np.add.at(injection, np.where(forwards, tails, heads), -np.abs(sent))
    np.add.at(injection, np.where(forwards, heads, tails), np.abs(sent) - lost)
    np.add.at(injection, heads, -links["loss_mw"].to_numpy())

    circuits = network.existing + plan.new_circuits
    result = _solve(network, circuits, injection, hour.loop_flows)

    leaving = np.bincount(network.tail, result.flows, network.size)
    arriving = np.bincount(network.head, result.flows, network.size)
    _require("imbalance", network.bus_ids, 0, injection - leaving + arriving, 0, mw)
    # Whatever the network does: all that is generated is served or lost.
    used = (demand - hour.shed).sum() + lost.sum() + links["loss_mw"].sum()
    _require("generation", [grid.name], used, hour.generation.sum(keepdims=True), used, mw)
    live = circuits > 0
    ids, flow = network.ids[live], result.flows[live] / circuits[live]
    angle = (result.angles[network.tail] - result.angles[network.head])[live]
    mismatch = angle - network.shift[live] - flow * network.reactance[live]
    low, high = network.min_angle[live], network.max_angle[live]
    _require("flow", ids, -network.capacity[live], flow, network.capacity[live], mw)
    _require("angle", ids, low, angle, high, TOLERANCE_RADIANS)
    _require("angle mismatch", ids, 0, mismatch, 0, TOLERANCE_RADIANS)
    return result


def _solve(network: Network, circuits: Ints, injection: Floats, loop_flows: Floats) -> PowerFlow:
    """Solve for angles and flows together, which needs no division by a reactance."""
    closing = closes_a_tie_loop(network, circuits > 0)
    flows = np.where(closing, loop_flows, 0.0)
    lines = np.flatnonzero((circuits > 0) & ~closing)
    angles = np.zeros(network.size)
    if not len(lines):
        return PowerFlow(angles, flows)

    references = np.unique(network.components(circuits > 0), return_index=True)[1]
    free = np.setdiff1d(np.arange(network.size), references)
    ends = network.incidence[lines][:, free]
    drop = sparse.diags_array(network.reactance[lines] / circuits[lines])
    # Above: angle difference − reactance × flow = shift. Below: what leaves a bus is its injection.
    laws = sparse.block_array([[-drop, ends], [ends.T, None]], format="csc")
    known = np.concatenate([network.shift[lines], (injection - network.incidence.T @ flows)[free]])
    try:
        factors = splu(laws)
    except RuntimeError as error:
        raise Rejected("reactances cancel around a loop, so its flow is not determined") from error
    unknowns = factors.solve(known)
    unknowns += factors.solve(known - laws @ unknowns)
    flows[lines], angles[free] = np.split(unknowns, [len(lines)])
    return PowerFlow(angles, flows)


def closes_a_tie_loop(network: Network, live: Bools) -> Bools:
    """The live lines of zero reactance whose ends are already tied by others before them."""
    ties = np.flatnonzero(live & (network.reactance == 0))
    tied = DisjointSet(np.union1d(network.tail[ties], network.head[ties]))
    closing = np.zeros_like(live)
    closing[ties] = [not tied.merge(network.tail[tie], network.head[tie]) for tie in ties]
    return closing


def _require(
    what: str,
    ids: object,
    low: object,
    values: Floats | Ints,
    high: object,
    tolerance: float,
) -> None:
    excess = np.maximum(np.asarray(low) - values, values - np.asarray(high))
    broken = ~(excess <= tolerance + TOLERANCE_RELATIVE * np.abs(values))  # NaN is broken too
    if broken.any():
        at = np.flatnonzero(broken)[0]
        name = np.asarray(ids)[at]
        raise Rejected(f"the {what} of {name!r} is {values[at]:g}, {excess[at]:g} past its limit")
