"""Which corridors keep a secure relaxation from the truth: a guide to branching, and no proof."""

import numpy as np

from lspc.arrays import Bools, Floats
from lspc.planning.search.relaxation import Optimum, Relaxation

#: A MW of overload counts as so many that stray from the voltage law.
_OVERLOAD = 3
#: The share of what a bound lacks that is put down to such MW.
_UNPRICED = 0.5


def blame(relaxation: Relaxation, allowed: Bools, optimum: Optimum, lacking: float) -> Floats:
    """For each corridor, an estimate of what settling it would add to the latest ``optimum``.

    Prices tell only a part, since flows that are steered round a congestion leave it with none. So
    what the bound is ``lacking`` is also shared out, by the MW that break the laws of the network.
    """
    disjuncts, model, vertex = relaxation.disjuncts, relaxation.model, optimum.vertex
    outages, shortlist = relaxation.outages, relaxation.models.shortlist
    assert outages
    assert shortlist
    (fewest, most), flows = disjuncts.extremes(allowed), model.circuit_flows(vertex.values)
    one, carried = flows[-len(most) :][disjuncts.corridor], vertex.values[model.new_flows]

    shares = (optimum.ends * [disjuncts.low, disjuncts.high]).sum(axis=0)
    steering = np.abs(vertex.duals[model.laws]) * disjuncts.total(
        abs(shares - optimum.chosen * one)
    )
    misfit = np.where(
        allowed, np.abs(disjuncts.circuits * one - carried[disjuncts.corridor]), np.inf
    )
    stray = np.minimum(np.minimum.reduceat(misfit, disjuncts.starts), np.abs(carried))
    stray[list(relaxation.problem.bridges)] = 0

    ease, plan = outages.limits.ease, disjuncts.rounded_up(optimum.chosen)
    overload = np.isinf(ease) * shortlist.limits(plan, plan).excess(flows)[: len(ease)]
    price = _UNPRICED * lacking / max(stray.sum() + _OVERLOAD * overload.sum(), 1)
    doubt = (
        outages.prices(vertex) * np.where(np.isinf(ease), 0, ease) + _OVERLOAD * price * overload
    )
    pairs = np.flatnonzero(doubt)
    factors = doubt[pairs] @ shortlist.ranges.influence(shortlist.pairs.only(pairs), fewest, most)
    return np.where(fewest < most, steering + price * stray + factors, 0)
