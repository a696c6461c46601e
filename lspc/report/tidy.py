"""Nudge the buses of a small schematic until none covers another, or lies on another's line."""

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.report.forces import Edges, Places

_MOST_ATTEMPTS, _BUSES_IN_ALL_ATTEMPTS = 4, 200
_SWEEPS = 14
_TRIES = 24
# What each fault costs, where a line of twice its proper length costs 1.
_CROSSING, _ON_A_LINE, _ON_A_BUS = 1.2, 8.0, 25.0


def tidied(places: Places, edges: Edges) -> Places:
    """The tidiest of a few attempts. A smaller grid gets more of them."""
    room = np.ptp(places.real) * min(0.3, 0.62 / np.sqrt(edges.size))

    def untidiness(places: Places) -> float:
        return sum(_cost(bus, places[[bus]], places, edges, room)[0] for bus in range(edges.size))

    seeds = range(min(_MOST_ATTEMPTS, max(1, _BUSES_IN_ALL_ATTEMPTS // edges.size)))
    return min((_attempt(places, edges, room, seed) for seed in seeds), key=untidiness)


def _attempt(places: Places, edges: Edges, room: float, seed: int) -> Places:
    """Move each bus in turn to the best of some places near it, in ever smaller steps."""
    places = places.copy()
    rng = np.random.default_rng(seed)
    corners = [extreme([places.real, places.imag], axis=1) for extreme in (np.min, np.max)]
    for reach in np.geomspace(2 * room, 0.15 * room, _SWEEPS):
        for bus in range(edges.size):
            here = np.array([places[bus].real, places[bus].imag])
            tries = np.clip(here + rng.normal(scale=reach, size=(_TRIES, 2)), *corners)
            options = np.append(places[bus], tries @ np.array([1, 1j]))
            places[bus] = options[_cost(bus, options, places, edges, room).argmin()]
    return places


def _cost(bus: int, options: Places, places: Places, edges: Edges, room: float) -> Floats:
    """How untidy the drawing is with the bus at each of these places."""
    own = (edges.a == bus) | (edges.b == bus)
    neighbours: Ints = edges.a[own] + edges.b[own] - bus
    others = np.delete(np.arange(edges.size), bus)
    starts, ends = places[edges.a[~own]], places[edges.b[~own]]
    here, far_ends = options[:, None], places[neighbours]

    def within(distance: Floats, least: float) -> Floats:
        return np.clip(1 - distance / least, 0, None) ** 2

    stretch = (np.abs(here - far_ends) / edges.length[own] - 1) ** 2
    crowding = within(np.abs(here - places[others]), room)
    on_lines = within(_to_segment(here, starts, ends), room / 2)
    over_buses = within(
        _to_segment(places[others], here[..., None], far_ends[:, None]), room / 2
    ) * (others != neighbours[:, None])
    crossings = _cross(here[..., None], far_ends[:, None], starts, ends)
    cost: Floats = (
        stretch.sum(axis=1)
        + _ON_A_BUS * crowding.sum(axis=1)
        + _ON_A_LINE * (on_lines.sum(axis=1) + over_buses.sum(axis=(1, 2)))
        + _CROSSING * crossings.sum(axis=(1, 2))
    )
    return cost


def _to_segment(points: Places, starts: Places, ends: Places) -> Floats:
    along, offset = ends - starts, points - starts
    share = np.clip((offset * along.conj()).real / (np.abs(along) ** 2 + 1e-12), 0, 1)
    distance: Floats = np.abs(offset - share * along)
    return distance


def _cross(a: Places, b: Places, c: Places, d: Places) -> Bools:
    """Whether the segments ab and cd cross, other than at an end."""

    def side(start: Places, end: Places, point: Places) -> Floats:
        return ((point - start) * (end - start).conj()).imag

    crossing: Bools = (side(a, b, c) * side(a, b, d) < -1e-9) & (
        side(c, d, a) * side(c, d, b) < -1e-9
    )
    return crossing
