"""Inequalities on what is built, which the relaxation would otherwise not know."""

import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Floats
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.problem import Problem

#: The search for cut sets is dense, and a large grid's few candidates seldom lie on one.
_MOST_BUSES = 300
_LARGEST_SET = 24
_MOST_PER_ROUND = 60
_MARGIN_MW = 1e-3
_LEAST_DEPTH = 1e-3


class Cuts:
    """The problem's own rules, and further ``rules`` that some best plan keeps to."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.rules = problem, problem.rules
        if problem.stages == 1:
            self.rules = self.rules.joined(_no_dead_ends(problem), 0)

    def separate(self, disjuncts: Disjuncts, chosen: Floats) -> bool:
        """Add cut-set inequalities that this mixture of disjuncts breaks. False if there are none.

        What a set of buses must send out has to cross its border, on whole circuits.
        """
        problem, network = self._problem, self._problem.network
        if network.size > _MOST_BUSES:
            return False
        least, most = problem.mean_hours[0].offers.at_buses
        live = np.flatnonzero(network.existing)
        found: dict[bytes, tuple[float, Floats]] = {}
        inside = _tight_sets(problem, disjuncts, chosen)
        sends = np.maximum(np.where(inside, least, 0).sum(1), -np.where(inside, 0, most).sum(1))
        old = _carried(inside @ network.incidence[live].T, problem.low[live], problem.high[live])
        deficits = sends - old @ network.existing[live] - _MARGIN_MW
        short = deficits > _MARGIN_MW
        for way, deficit in zip(inside[short] @ problem.incidence.T, deficits[short], strict=True):
            each = _carried(way[disjuncts.corridor], disjuncts.low, disjuncts.high).clip(min=0)
            depth, row = _deepest(disjuncts, chosen, each, deficit)
            found[row.tobytes()] = depth, row
        deepest = sorted(found.values(), key=lambda cut: -cut[0])[:_MOST_PER_ROUND]
        if rows := [row for depth, row in deepest if depth > _LEAST_DEPTH]:
            places = disjuncts.places_in(problem.disjuncts)
            widen = sparse.eye_array(len(problem.disjuncts), format="csr")[places]
            self.rules = self.rules.joined(sparse.csr_array(np.array(rows)) @ widen, 1)
        return bool(rows)


def _no_dead_ends(problem: Problem) -> sparse.csr_array:
    """A corridor that alone reaches an idle new bus carries nothing, so only a rule can need it."""
    network, disjuncts = problem.network, problem.disjuncts
    extremes = problem.offers(problem.periods.extremes(), 1.0).at_buses
    idle = network.is_new & ~np.any(extremes, axis=(0, 1))
    used = disjuncts.summed(disjuncts.circuits > 0)
    ends = abs(problem.incidence).T.tocsr()[np.flatnonzero(idle)]
    bus, corridor = (ends * ~problem.assets.is_ruled).nonzero()
    return ends[bus] @ used - 2 * used[corridor]


def _carried(way: Floats, low: Floats, high: Floats) -> Floats:
    """The most that each circuit carries this way: 1 is along it, −1 against, and 0 neither."""
    return np.where(way > 0, high, np.where(way < 0, -low, 0))


def _deepest(
    disjuncts: Disjuncts, chosen: Floats, each: Floats, deficit: float
) -> tuple[float, Floats]:
    """The rounding of "new circuits cover the deficit" that cuts furthest into ``chosen``."""
    gives = each * disjuncts.circuits
    divisors = np.append(np.unique(each[(chosen > 0) & (gives > _MARGIN_MW)]), deficit)[:, None]
    # Mixed-integer rounding, scaled so that the right side is 1.
    needed = np.ceil(deficit / divisors)
    remainder = (deficit - (needed - 1) * divisors).clip(min=1e-9)
    whole, part = np.divmod(gives, divisors)
    rows = np.minimum((whole + np.minimum(part / remainder, 1)) / needed, 1)
    depths = (1 - rows @ chosen) / np.linalg.norm(rows @ disjuncts.chosen, axis=1).clip(min=1e-9)
    return depths.max(), rows[depths.argmax()]


def _tight_sets(problem: Problem, disjuncts: Disjuncts, chosen: Floats) -> Bools:
    """Sets grown from each bus so as to have little capacity to spare, and their complements."""
    network, size = problem.network, problem.network.size
    capacity = np.maximum(-problem.low, problem.high).clip(0, 1e9) * network.existing
    largest = np.maximum(-disjuncts.low, disjuncts.high)
    new = disjuncts.total(largest * disjuncts.circuits * chosen)
    capacity[problem.candidates] += new[: len(problem.candidates)]
    between, adjacent = (
        sparse.coo_array((values, (network.tail, network.head)), shape=(size, size)).toarray()
        for values in (capacity, network.in_g.astype(float))
    )
    between, adjacent = between + between.T, adjacent + adjacent.T
    least, most = problem.mean_hours[0].offers.at_buses
    found = []
    for need in (least, most, -least, -most):
        inside = np.eye(size, dtype=bool)
        for _ in range(min(_LARGEST_SET, size - 1)):
            found += [inside.copy(), ~inside]
            spare = between.sum(axis=1) - 2 * (inside @ between) - need
            spare[inside | (inside @ adjacent == 0)] = np.inf
            inside[np.arange(size), spare.argmin(axis=1)] = True
    sets = np.vstack(found)
    return sets[np.unique(sets.view(f"V{size}"), return_index=True)[1]]
