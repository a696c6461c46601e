"""Which corridors keep a secure relaxation from the truth: a guide to branching, and no proof."""

import numpy as np

from lspc.arrays import Bools, Floats
from lspc.planning.search.lower.hour_lp import HourLP, Optimum

#: A MW of overload counts as so many that stray from the voltage law.
_OVERLOAD = 3
#: The share of what a bound lacks that is put down to such MW.
_UNPRICED = 0.5


def blame(lp: HourLP, allowed: Bools, optimum: Optimum, lacking: float) -> Floats:
    """For each corridor, an estimate of what settling it would add to the latest ``optimum``.

    Prices tell only a part, since flows that are steered round a congestion leave it with none. So
    what the bound is ``lacking`` is also shared out, by the MW that break the laws of the network.
    """
    disjuncts, model, vertex = lp.disjuncts, lp.model, optimum.vertex
    outages, shortlist = lp.outages, lp.models.shortlist
    assert outages
    assert shortlist
    (fewest, most), flows = disjuncts.extremes(allowed), model.circuit_flows(vertex.values)
    by_angle = flows[len(lp.problem.lines) + disjuncts.corridor]
    carried = vertex.values[model.new_flows]

    # A mixture gives each of a corridor's disjuncts an angle of its own.
    apart = (optimum.ends * ([disjuncts.low, disjuncts.high] - by_angle)).sum(axis=0)
    steering = np.abs(vertex.duals[model.laws]) * disjuncts.total(np.abs(apart))
    misfit = np.abs(disjuncts.circuits * by_angle - carried[disjuncts.corridor])
    stray = np.minimum.reduceat(np.where(allowed, misfit, np.inf), disjuncts.starts)
    stray = stray.clip(max=np.abs(carried))
    stray[list(lp.problem.bridges)] = 0

    # A limit after an outage is eased, or is left out until its circuits are sure to be there.
    ease, plan = (
        outages.limits.ease,
        disjuncts.rounded_up(mean := disjuncts.total(disjuncts.circuits * optimum.chosen)),
    )
    is_out = np.isinf(ease)
    overload = _OVERLOAD * is_out * shortlist.limits(plan, plan).excess(flows)[: len(ease)]
    price = _UNPRICED * lacking / max(stray.sum() + overload.sum(), 1)
    doubt = outages.prices(vertex) * np.where(is_out, 0, ease) + price * overload
    pairs = np.flatnonzero(doubt)
    factors = doubt[pairs] @ shortlist.ranges.influence(shortlist.pairs.only(pairs), fewest, most)
    # A link that is not paid for in full still gives its whole response.
    links = ((most - mean) * np.abs(lp.problem.circuit_cost))[len(factors) :]
    return np.where(fewest < most, steering + price * stray + np.append(factors, links), 0)
