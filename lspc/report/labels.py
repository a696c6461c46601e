"""Where the map's labels go, so that they cover as little as they can."""

import numpy as np

from lspc.grid.arrays import Ints
from lspc.report.forces import Places
from lspc.report.strokes import Stroke

# The smallest size at which a map is likely to be shown, and its lettering, in pixels.
_MAP = 650
_LETTER, _HEIGHT, _GAP = 7.5, 15, 9

_SIDES = {
    "top center": 1j,
    "bottom center": -1j,
    "middle right": 1,
    "middle left": -1,
    "top right": 1 + 1j,
    "top left": -1 + 1j,
    "bottom right": 1 - 1j,
    "bottom left": -1 - 1j,
}
_SHARES = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74])


def badge_places(built: list[Stroke], buses: Places) -> Places:
    """A place on each built line for its count: the middle, unless something else is there."""
    taken = buses
    for stroke in built:
        options = stroke.at(_SHARES)
        room = np.abs(options[:, None] - taken).min(axis=1)
        taken = np.append(taken, options[np.minimum(room, 2 * _HEIGHT / _MAP).argmax()])
    return taken[len(buses) :]


def name_sides(
    names: list[str], buses: Places, strokes: list[Stroke], badges: Places
) -> tuple[list[str], Places]:
    """The side of each bus that its name goes on, and the corners of all the names."""
    lines = np.array([stroke.at(np.linspace(0, 1, 40)) for stroke in strokes]).ravel()
    marks = np.concatenate([buses, badges])
    directions = np.array(list(_SIDES.values()))
    sides, corners = [], []
    for name, bus in zip(names, buses, strict=True):
        half = complex(len(name) * _LETTER, _HEIGHT) / 2 / _MAP
        centres = bus + _scaled(directions, half) + directions / abs(directions) * _GAP / _MAP
        margin = half + (1 + 1j) * (_GAP - 1) / _MAP
        best = (_covered(lines, centres, half) + 20 * _covered(marks, centres, margin)).argmin()
        sides.append(list(_SIDES)[best])
        corners += [centres[best] - half, centres[best] + half]
        marks = np.append(marks, centres[best] + np.linspace(-half.real, half.real, len(name)))
    return sides, np.array(corners)


def _scaled(directions: Places, half: complex) -> Places:
    return directions.real * half.real + 1j * directions.imag * half.imag


def _covered(points: Places, centres: Places, half: complex) -> Ints:
    """How many of the points lie in a box round each centre."""
    offset = points - centres[:, None]
    counts: Ints = ((abs(offset.real) < half.real) & (abs(offset.imag) < half.imag)).sum(axis=1)
    return counts
