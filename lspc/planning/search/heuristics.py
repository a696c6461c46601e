"""Good plans from the relaxation: a dive to a first one, and single changes to improve it."""

from math import inf

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.planning.search.relaxation import Optimum, Relaxation

_DOUBTFUL = 0.7
_WORTHWHILE = 1e-7
#: A descent stops to have its plan verified no sooner than after so many times what that takes.
_TIMES_AS_LONG = 8


def dive(
    relaxation: Relaxation, *, wary: bool, among: Bools | bool = True, bias: Floats | float = 1.0
) -> Ints | None:
    """Build one more circuit of the relaxation's at a time, until it builds only whole ones.

    A bold dive follows Garver's rule: the corridor with the most flow, times ``bias``, goes first.
    A ``wary`` one takes the circuit that is nearest to whole, and if that is doubtful, also tries
    leaving it out. That suits a grid where lines save on generation, but can strand one that needs
    them to serve load.
    """
    disjuncts = relaxation.disjuncts
    allowed = np.full(len(disjuncts), among)
    point = relaxation.solve(allowed)
    while point:
        fewest, beyond = disjuncts.fractions(point.chosen)
        if not beyond.any():
            relaxation.offer(relaxation.evaluate(fewest, relaxation.progress.cost))
            return fewest
        flow = np.abs(point.vertex.values[relaxation.model.new_flows])
        urgency = beyond if wary else np.where(beyond > 0, bias * flow, -1)
        without, with_it = disjuncts.branches(allowed, int(urgency.argmax()), fewest)
        roads = [with_it, without] if wary and beyond.max() < _DOUBTFUL else [with_it]
        tried = [(found, road) for road in roads if (found := relaxation.solve(road))]
        point, allowed = min(tried, key=lambda pair: pair[0].cost, default=(None, allowed))
    return None


def descend(
    relaxation: Relaxation, circuits: Ints | None, among: Bools | bool = True
) -> Ints | None:
    """Add or remove one circuit at a time, for as long as that saves anything."""
    if circuits is None or not (point := relaxation.evaluate(circuits)):
        return None
    progress, improved, due = relaxation.progress, True, 0.0
    # Under outages a trial is dear, so a move that fails waits until others save what it lost.
    waits: dict[tuple[int, int], float] = {}
    while improved:
        improved = False
        for corridor, count in _moves(relaxation, circuits, point, among):
            if point.cost > waits.get((corridor, count), inf):
                continue
            trial = _moved(relaxation, circuits, corridor, count)
            enough = point.cost - _WORTHWHILE * abs(point.cost)
            if (other := relaxation.evaluate(trial, enough)) and other.cost < enough:
                circuits, point, improved = trial, other, True
            elif other and relaxation.outages:
                waits[corridor, count] = 2 * point.cost - other.cost
        if not improved or progress.elapsed >= due:
            screened = relaxation.offer(point) or point
            if screened.cost - point.cost > _WORTHWHILE * abs(point.cost):
                improved, waits = True, {}
            point, due = screened, progress.elapsed + _TIMES_AS_LONG * progress.seconds_to_verify
    return circuits


def _moved(relaxation: Relaxation, circuits: Ints, corridor: int, count: int) -> Ints:
    """Under outages the corridors in series with it follow, since no dive would find that."""
    trial, problem, disjuncts = circuits.copy(), relaxation.problem, relaxation.disjuncts
    trial[corridor] = count
    if not relaxation.outages:
        return trial
    ends = abs(problem.incidence)
    reached = problem.network.is_new * (ends.T @ trial > 0) * (ends.T @ circuits == 0)
    onwards = np.setdiff1d(np.flatnonzero(ends @ reached), [corridor, *problem.bridges])
    trial[onwards] = 1
    useful = relaxation.models.cuts.narrowed(disjuncts, disjuncts.between(0 * trial, trial))
    return trial.clip(max=disjuncts.extremes(useful)[1])


def _moves(
    relaxation: Relaxation, circuits: Ints, point: Optimum, among: Bools | bool
) -> list[tuple[int, int]]:
    """Each removal, dearest first, then each addition that the prices say might pay."""
    problem, disjuncts = relaxation.problem, relaxation.disjuncts
    cost = problem.circuit_cost[disjuncts.corridor]
    now = np.flatnonzero(disjuncts.circuits == circuits[disjuncts.corridor])
    fewer = now[~disjuncts.first[now]] - 1
    more = now[~np.roll(disjuncts.first, -1)[now]] + 1
    spread = -problem.incidence @ relaxation.prices(point.vertex)
    gain = (spread[disjuncts.corridor] * [disjuncts.low, disjuncts.high]).max(axis=0) - cost
    if not relaxation.outages:  # Prices do not show how a circuit would soften an outage.
        more = more[gain[more] > 0]
    moves = np.concatenate([fewer[np.argsort(-cost[fewer])], more[np.argsort(-gain[more])]])
    moves = moves[np.full(len(disjuncts), among)[moves]]
    return list(
        zip(disjuncts.corridor[moves].tolist(), disjuncts.circuits[moves].tolist(), strict=True)
    )
