"""The least change to a dispatch that keeps every limit after one outage, or why there is none."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lspc.arrays import Bools, Floats, Ints
from lspc.operation.hourly import HourlyProgram, Instances
from lspc.operation.injections import Injections, Needs
from lspc.operation.shift_factors import Factors
from lspc.solvers.batch import Duals, Optima

_MOST_PROOFS = 4


class Aftermath(NamedTuple):
    """The network that an outage leaves, at its emergency ratings."""

    outage: int
    factors: Factors
    injections: Injections
    links: Ints


class Proofs(NamedTuple):
    """Each row is a sum of limits that no response can keep to."""

    lines: Ints
    #: The multiple of each of those lines' flows.
    times: Floats
    #: What the balances of the islands add, as weights on the buses.
    balance: Floats


def least_response(
    after: Aftermath, needs: Needs, power: Floats, start: Floats, margins: Sequence[float]
) -> tuple[Floats, Bools, list[Proofs]]:
    """Each hour's injections. It marks the hours in which none keep every limit, with proofs.

    The injections are as near to ``start`` as can be, and ``power`` is what was set before the
    outage. A limit may be passed by the first of the ``margins`` that decides every hour.
    """
    injections, common = after.injections, after.injections.common
    fixed, lower, highest, *_ = injections.like(needs, after.links, after.links)
    upper, capped, held = highest.copy(), injections.capped, injections.held
    upper[:, capped] = power[:, capped]
    lower[:, held] = upper[:, held] = power[:, held]
    before = np.pad(start[:, :common], [(0, 0), (0, lower.shape[1] - common)]).clip(lower, upper)
    fixed = fixed + before @ injections.at.T

    each = sparse.eye_array(lower.shape[1], format="csc")
    moves = sparse.hstack([each, -each], format="csc")
    at, room = injections.at @ moves, np.hstack([upper - before, before - lower])
    # A dispatch that just meets a cut may need every move, even those too faint to pivot on.
    for margin in margins:
        lenient = _widened(after.factors, margin)
        program, found = _cheapest(lenient, fixed, needs.rating, at, room, np.ones(at.shape[1]))
        if (found.solved | found.infeasible).all():
            break
    response, fails = before + found.values @ moves.T, found.infeasible
    if not fails.any():
        return response, fails, []
    proofs = [_proofs(program, found.ray, fails)]
    if len(capped):
        # A ray is the first proof that the simplex meets, and may be barely true. The prices of
        # the least further shedding give one that asks for all of that.
        at = sparse.hstack([at, injections.at[:, capped]], format="csc")
        room = np.hstack([room, (highest - upper)[:, capped]])[fails]
        is_shed = np.arange(at.shape[1]) >= moves.shape[1]
        program, found = _cheapest(
            lenient, fixed[fails], needs.rating[fails], at, room, 1.0 * is_shed
        )
        proofs.append(_proofs(program, found, found.solved & (found.least > 0)))
    return response, fails, proofs


def _widened(factors: Factors, margin: float) -> Factors:
    lenient = copy(factors)
    lenient.lines = copy(factors.lines)
    lenient.lines.margin = margin
    return lenient


def _cheapest(
    factors: Factors,
    fixed: Floats,
    rating: Floats,
    at: sparse.csc_array,
    room: Floats,
    cost: Floats,
) -> tuple[HourlyProgram, Optima]:
    """The moves, each from 0 to its ``room``, that keep every limit at the least cost."""
    usable = np.flatnonzero(room.max(axis=0) > 0)
    # The first column does nothing. The program needs one while all others wait to be wanted.
    columns = sparse.hstack([sparse.csc_array((at.shape[0], 1)), at[:, usable]], format="csc")
    upper, values = np.pad(room[:, usable], [(0, 0), (1, 0)]), np.zeros(room.shape)
    program = HourlyProgram(factors, columns, cost := np.append(0, cost[usable]))
    found = program.solve(Instances(fixed, 0 * upper, upper, cost, rating))
    values[:, usable] = found.values[:, 1:]
    return program, replace(found, values=values)


def _proofs(program: HourlyProgram, found: Duals, hours: Bools) -> Proofs:
    rays, is_line = _deepest(-found.duals[hours], found.least[hours]), program.line >= 0
    balance = rays[:, ~is_line] @ program.weights[~is_line]
    return Proofs(program.line[is_line], rays[:, is_line], balance)


def _deepest(rays: Floats, depth: Floats) -> Floats:
    """A few that differ, each scaled to a largest entry of 1."""
    size = np.abs(rays).max(axis=1)
    rays = (rays / size[:, None])[np.argsort(-depth / size)]
    firsts: Ints = np.sort(np.unique(rays.round(6), axis=0, return_index=True)[1])
    deepest: Floats = rays[firsts[:_MOST_PROOFS]]
    return deepest
