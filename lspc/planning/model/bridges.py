"""A candidate that alone joins two parts of the grid carries just what one part gives or takes."""

from dataclasses import replace

import numpy as np

from lspc.operation.lines import flow_range
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.problem import Hour, Problem

_ROUNDING_MW = 1e-7


def with_bridges_settled(problem: Problem, hour: Hour) -> Disjuncts:
    """The disjuncts of one stage, with each bridge held to what the buses beyond can inject.

    One that this leaves no flow is gone: a bridge that must carry power must be built.
    """
    network, disjuncts = problem.network, problem.disjuncts
    least, most = (np.bincount(network.island, mw) for mw in hour.offers.at_buses)
    low, high = np.outer([-np.inf, np.inf], np.ones(len(problem.assets)))
    for corridor, (near, far) in problem.bridges.items():
        low[corridor] = max(least[near].sum(), -most[far].sum())
        high[corridor] = min(most[near].sum(), -least[far].sum())

    low, high, empty = low[disjuncts.corridor], high[disjuncts.corridor], disjuncts.circuits == 0
    may_be_empty = (low <= _ROUNDING_MW) & (high >= -_ROUNDING_MW)
    count = disjuncts.circuits.clip(min=1)
    low = np.where(empty, disjuncts.low, np.maximum(disjuncts.low, low / count))
    high = np.where(empty, disjuncts.high, np.minimum(disjuncts.high, high / count))
    settled = replace(disjuncts, low=np.minimum(low, high), high=high)
    return settled.only(np.where(empty, may_be_empty, low <= high + _ROUNDING_MW))


def with_bridges_doubled(problem: Problem, disjuncts: Disjuncts) -> Disjuncts:
    """Under the preventive rule a bridge carries only what all but one circuit can.

    So if its outage counts, a single circuit does no more than none. No link may cross it. A rule
    may need that circuit all the same.
    """
    rows, count = problem.assets.branch[disjuncts.corridor], disjuncts.circuits
    must = np.isin(disjuncts.corridor, list(problem.bridges))
    must &= problem.system.outages.required[0, rows] & (
        count > problem.assets.is_ruled[disjuncts.corridor]
    )
    several = must & (count > 1)
    low, high = disjuncts.low.copy(), disjuncts.high.copy()
    least, most = flow_range(problem.system.stressed)[:, rows[several]] * (1 - 1 / count[several])
    low[several], high[several] = low[several].clip(min=least), high[several].clip(max=most)
    doubled = replace(disjuncts, low=np.minimum(low, high), high=high)
    return doubled.only(~must | (several & (low <= high + _ROUNDING_MW)))
