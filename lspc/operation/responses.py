"""The least change to a dispatch that keeps every limit after one outage, or why there is none."""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lspc.arrays import Floats, Ints
from lspc.operation.hourly import HourlyProgram
from lspc.operation.injections import Hours, Injections
from lspc.operation.shift_factors import Factors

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
    after: Aftermath, hours: Hours, power: Floats, margin: float
) -> tuple[Floats, Proofs]:
    """Each hour's injections, or NaN if no response comes within ``margin`` of every limit."""
    injections, common = after.injections, after.injections.common
    fixed, lower, upper = injections.like(hours, after.links, after.links)
    before = np.pad(power[:, :common], [(0, 0), (0, lower.shape[1] - common)])
    upper[:, injections.capped] = before[:, injections.capped]
    lower[:, injections.held] = upper[:, injections.held] = before[:, injections.held]
    before = before.clip(lower, upper)

    # Each move is a rise or a fall. The first does nothing, and is there in case no other is.
    room = np.hstack([0 * before[:, :1], upper - before, before - lower])
    each = sparse.eye_array(lower.shape[1], format="csc")
    usable = np.union1d([0], np.flatnonzero(room.max(axis=0) > 0))
    moves = sparse.hstack([0 * each[:, [0]], each, -each], format="csc")[:, usable]
    lenient = copy(after.factors)
    lenient.lines = copy(lenient.lines)
    lenient.lines.range = lenient.lines.range + np.array([[-margin], [margin]])
    program = HourlyProgram(
        lenient, injections.at @ moves, np.where(usable > 0, 1.0, 0), len(power)
    )
    found = program.solve(fixed + before @ injections.at.T, 0 * room[:, usable], room[:, usable])

    fails, is_line = found.infeasible, program.line >= 0
    rays = _deepest(-found.ray.duals[fails], found.ray.least[fails])
    balance = rays[:, ~is_line] @ program.weights[~is_line]
    response = np.where(fails[:, None], np.nan, before + found.values @ moves.T)
    return response, Proofs(program.line[is_line], rays[:, is_line], balance)


def _deepest(rays: Floats, depth: Floats) -> Floats:
    """A few that differ, each scaled to a largest entry of 1."""
    size = np.abs(rays).max(axis=1)
    rays = (rays / size[:, None])[np.argsort(-depth / size)]
    firsts: Ints = np.sort(np.unique(rays.round(6), axis=0, return_index=True)[1])
    deepest: Floats = rays[firsts[:_MOST_PROOFS]]
    return deepest
