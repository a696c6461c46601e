"""Lay out a connected graph that has no coordinates. The same graph always gets the same places."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import map_coordinates
from scipy.sparse import coo_array, csr_array, eye_array
from scipy.sparse.csgraph import dijkstra, laplacian
from scipy.sparse.linalg import splu

from lspc.arrays import Floats, Ints

#: Points of the plane, as x + iy.
Places = NDArray[np.complex128]

#: The width of a layout over its height, to suit a slide.
ASPECT = 1.5

_MOST_BY_STRESS = 400
_STRESS_ROUNDS = 150
_PIVOTS = 50
_STAGES, _ROUNDS_IN_A_STAGE = 12, 10
_CELLS = 192
# In a unit that gives each node an area of about 1.
_REPULSION, _REST_LENGTH = 0.015, 0.2


class Edges(NamedTuple):
    """An undirected graph on ``size`` nodes, with the length that each edge should be drawn at."""

    size: int
    a: Ints
    b: Ints
    length: Floats

    def graph(self) -> csr_array:
        one_way = coo_array((self.length, (self.a, self.b)), shape=(self.size, self.size))
        return csr_array(one_way + one_way.T)


def placed(edges: Edges) -> Places:
    """The place of each node, with the long axis level."""
    graph = edges.graph()
    if edges.size <= _MOST_BY_STRESS:
        return _landscape(_by_stress(dijkstra(graph)))
    return _by_springs(_landscape(_by_scaling(_from_pivots(graph))), edges)


def _by_scaling(distances: Floats) -> Places:
    """Classical scaling from the distances to some nodes, shaken a little so that twins part."""
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes = np.linalg.eigh(centred.T @ centred)[1][:, -2:]
    x, y = (centred @ (axes * np.copysign(1, axes[0]))).T[::-1]  # an eigenvector has either sign
    places = x + 1j * y
    places *= distances.mean() / np.abs(places).mean()
    shake = np.random.default_rng(0).normal(scale=0.1, size=(2, len(places)))
    shaken: Places = places + shake[0] + 1j * shake[1]
    return shaken


def _from_pivots(graph: csr_array) -> Floats:
    """Every node's distance to a few that are each the farthest from those before."""
    columns = [dijkstra(graph, indices=0)]
    while len(columns) < _PIVOTS:
        columns.append(dijkstra(graph, indices=np.min(columns, axis=0).argmax()))
    return np.column_stack(columns)


def _by_stress(distances: Floats) -> Places:
    """Stress majorisation: distances on the page follow those along the edges."""
    weight = np.divide(1, distances**2, out=np.zeros_like(distances), where=distances > 0)
    places = _by_scaling(distances)
    for _ in range(_STRESS_ROUNDS):
        wanted = places + distances * _direction(places[:, None] - places)
        # Short of the full step, since all nodes move at once and would overshoot each other.
        places += 0.9 * (np.average(wanted, axis=1, weights=weight) - places)
    return places


def _by_springs(places: Places, edges: Edges) -> Places:
    """Edges pull and all nodes repel. In a large grid this opens meshes that stress would mat.

    The springs are solved as a linear system, which keeps long steps stable.
    """
    for drag in np.linspace(0.01, 0.05, _STAGES):
        # A long edge gives way, so that a few long lines do not fold one region over another.
        stiffness = 1 / (1 + np.abs(places[edges.a] - places[edges.b]))
        system = laplacian(edges._replace(length=stiffness).graph()) + drag * eye_array(edges.size)
        factors = splu(system.tocsc(), permc_spec="MMD_AT_PLUS_A", relax=1, panel_size=1)
        for _ in range(_ROUNDS_IN_A_STAGE):
            places = _framed(places)
            force = drag * places + _REPULSION * _repulsion(places)
            push = _REST_LENGTH * stiffness * _direction(places[edges.a] - places[edges.b])
            np.add.at(force, edges.a, push)
            np.add.at(force, edges.b, -push)
            places = factors.solve(force.real) + 1j * factors.solve(force.imag)
    return places


def _repulsion(places: Places) -> Places:
    """The inverse-square force of all nodes on each, summed on a mesh of cells by convolution."""
    on_mesh = np.array([places.real - places.real.min(), places.imag - places.imag.min()])
    cell = on_mesh.max() / (_CELLS - 1)
    on_mesh /= cell
    (x, y), (right, up) = on_mesh.astype(int), on_mesh % 1
    # Twice as wide as the nodes need, since the convolution wraps round.
    density = np.zeros((2 * _CELLS, 2 * _CELLS), dtype=np.float32)
    for column, share_x in ((x, 1 - right), (x + 1, right)):
        for row, share_y in ((y, 1 - up), (y + 1, up)):
            np.add.at(density, (column, row), share_x * share_y)
    field = fft.ifft2(fft.fft2(density) * _kernel())
    force: Places = map_coordinates(field, on_mesh, order=1) / cell**2
    return force


@cache
def _kernel() -> Places:
    """The Fourier transform of one node's force, softened within a cell."""
    steps = fft.fftfreq(2 * _CELLS, 1 / (2 * _CELLS))
    away = steps[:, None] + 1j * steps
    transform: Places = fft.fft2((away / (np.abs(away) ** 2 + 1) ** 1.5).astype(np.complex64))
    return transform


def _framed(places: Places) -> Places:
    places = places - places.mean()
    height = np.sqrt(len(places) / ASPECT) / 4
    x, y = (axis / axis.std() for axis in (places.real, places.imag))
    framed: Places = height * (ASPECT * x + 1j * y)
    return framed


def _landscape(places: Places) -> Places:
    """Turn the long axis level, and widen a round layout."""
    places = places - places.mean()
    places = places * np.exp(-0.5j * np.angle((places**2).sum()))
    stretch = np.sqrt(max(1, ASPECT * np.ptp(places.imag) / np.ptp(places.real)))
    wide: Places = places.real * stretch + 1j * places.imag / stretch
    return wide


def _direction(offsets: Places) -> Places:
    unit: Places = offsets / (np.abs(offsets) + 1e-9)
    return unit
