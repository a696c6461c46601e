"""Where the map's labels go, so that they cover as little as they can."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from lspc.arrays import Ints
from lspc.report.forces import Places
from lspc.report.strokes import Stroke

LONGEST_NAME = 28

# The smallest size at which a map is likely to be shown, and its lettering, in pixels.
_MAP = 650
_LETTER, _HEIGHT, _GAP = 7.5, 15, 9
_LONGEST_INSIDE = 3
_MOST_OUTER_NAMES = 40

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


class Label(NamedTuple):
    """A name beside the bus at position ``bus``. ``side`` is a text position of plotly's."""

    bus: int
    side: str
    corners: tuple[complex, complex]


def badge_places(built: list[Stroke], buses: Places) -> Places:
    """A place on each built line for its count: the middle, unless something else is there."""
    taken = buses
    for stroke in built:
        options = stroke.at(_SHARES)
        room = np.abs(options[:, None] - taken).min(axis=1)
        taken = np.append(taken, options[np.minimum(room, 2 * _HEIGHT / _MAP).argmax()])
    return taken[len(buses) :]


def inner_names(ids: list[str], names: list[str], buses: Places) -> list[str] | None:
    """What to write inside the buses, if it fits there. Of many buses, short ids beat names."""
    gaps = pdist(np.column_stack([buses.real, buses.imag]))
    if gaps.min(initial=1) < _HEIGHT / _MAP:
        return None
    choices = (names, ids) if len(names) > _MOST_OUTER_NAMES else (names,)
    return next((texts for texts in choices if max(map(len, texts)) <= _LONGEST_INSIDE), None)


def outer_names(
    names: list[str], buses: Places, strokes: list[Stroke], badges: Places
) -> list[Label]:
    """Each name on the clearest side of its bus. One that would cover a bus or name is left out."""
    lines = np.array([stroke.at(np.linspace(0, 1, 40)) for stroke in strokes]).ravel()
    marks = np.concatenate([buses, badges])
    towards = np.array(list(_SIDES.values()))
    labels = []
    for bus, (name, place) in enumerate(zip(names, buses, strict=True)):
        half = complex(len(name) * _LETTER, _HEIGHT) / 2 / _MAP
        beside = place + towards / abs(towards) * _GAP / _MAP
        centres = beside + towards.real * half.real + 1j * towards.imag * half.imag
        clashes = _covered(np.delete(marks, bus), centres, half + (1 + 1j) * _HEIGHT / 2 / _MAP)
        best = np.lexsort((_covered(lines, centres, half), clashes))[0]
        if not clashes[best]:
            centre = centres[best]
            labels.append(Label(bus, list(_SIDES)[best], (centre - half, centre + half)))
            marks = np.append(marks, centre + np.linspace(-half.real, half.real, len(name) + 1))
    return labels


def _covered(points: Places, centres: Places, half: complex) -> Ints:
    """How many of the points lie in a box round each centre."""
    offset = points - centres[:, None]
    counts: Ints = ((abs(offset.real) < half.real) & (abs(offset.imag) < half.imag)).sum(axis=1)
    return counts
