"""Where each bus is drawn. A place is a complex number, x + iy, on a plane of equal scales."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from lspc.arrays import Bools, Floats, Ints
from lspc.grid import Grid, Network
from lspc.report.forces import Edges, Places, placed
from lspc.report.tidy import tidied

#: Up to this many buses each gets a label, and the layout makes room for it.
MOST_LABELLED = 120

_SHORTEST, _LONGEST = 0.7, 1.5
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


class Layout(NamedTuple):
    """The place of each bus, with a longer side of 1, and what a reader should know of it."""

    places: Places
    to_scale: bool
    caption: str


def lay_out(grid: Grid) -> Layout:
    """By coordinates if at least half of the buses have them, else by how the buses are linked."""
    edges = _edges(grid)
    lon, lat = (grid.buses[name].to_numpy(dtype=float) for name in ("lon", "lat"))
    known = np.isfinite(lon) & np.isfinite(lat)
    if known.mean() < 0.5 or len(np.unique(lon[known] + 1j * lat[known])) < 2:
        return Layout(_schematic(edges), False, "A schematic: places on it are not geographic.")
    places = np.zeros(edges.size, dtype=complex)
    places[known] = _normalised(_projected(lon[known], lat[known]))
    caption = "Buses are at their coordinates."
    if not known.all():
        places[~known] = _among_neighbours(places, known, edges)
        caption += f" Those without ({(~known).sum():,}) are drawn among their neighbours."
    return Layout(_normalised(_apart(places)), True, caption)


def _edges(grid: Grid) -> Edges:
    """Each pair of neighbours once. A line of more reactance is drawn somewhat longer."""
    network = Network(grid)
    reactance = np.abs(network.reactance[network.in_g])
    typical = np.median(reactance[reactance > 0]) if reactance.any() else 1.0
    lengths = np.clip((reactance / typical) ** 0.3, _SHORTEST, _LONGEST)
    ends = [
        np.concatenate([buses[network.in_g], network.positions(grid.links[column])])
        for buses, column in ((network.tail, "from_bus"), (network.head, "to_bus"))
    ]
    table = pd.DataFrame({"a": np.minimum(*ends), "b": np.maximum(*ends)})
    table["length"] = np.concatenate([lengths, np.full(len(grid.links), _LONGEST)])
    pairs = table.groupby(["a", "b"], as_index=False).min()
    return Edges(network.size, *(pairs[name].to_numpy() for name in pairs))


def _schematic(edges: Edges) -> Places:
    if edges.size == 1:
        return np.zeros(1, dtype=complex)
    places = placed(_joined(edges))
    if edges.size <= MOST_LABELLED:
        places = tidied(places, edges)
    return _normalised(_apart(_normalised(places)))


def _joined(edges: Edges) -> Edges:
    """Tie each separate part of the grid to an outlying bus of the largest, by an unseen edge."""
    graph = edges.graph()
    part = connected_components(graph, directed=False)[1]
    main = np.bincount(part).argmax()
    by_degree = np.argsort(np.diff(graph.indptr), kind="stable")
    firsts = by_degree[np.unique(part[by_degree], return_index=True)[1]]
    loose = firsts[part[firsts] != main]
    anchors = np.resize(by_degree[part[by_degree] == main], len(loose))
    lengths = np.append(edges.length, np.full(len(loose), _LONGEST))
    return Edges(edges.size, np.append(edges.a, anchors), np.append(edges.b, loose), lengths)


def _projected(lon: Floats, lat: Floats) -> Places:
    """Equirectangular about the middle latitude. What cannot be degrees is taken as x and y."""
    if np.abs(lat).max() > 90 or np.abs(lon).max() > 360:
        return lon + 1j * lat
    if np.ptp(lon % 360) < np.ptp(lon) - 180:  # across the date line
        lon = lon % 360
    places: Places = lon * np.cos(np.radians((lat.min() + lat.max()) / 2)) + 1j * lat
    return places


def _among_neighbours(places: Places, known: Bools, edges: Edges) -> Places:
    """Each bus without a place at the mean of its neighbours, or if it has none at the centre."""
    linked: csr_array = (edges.graph() > 0).astype(float)[~known]
    pull = 1e-9
    system = diags_array(linked.sum(axis=1) + pull) - linked[:, ~known]
    fixed = linked[:, known] @ places[known] + pull * places[known].mean()
    found: Places = spsolve(system.tocsc().astype(complex), fixed)
    return found


def _apart(places: Places) -> Places:
    """Set buses that share a place, as in one substation, on a small spiral round the first."""
    spot = np.unique(places.round(5), return_inverse=True)[1]
    turn: Ints = pd.Series(spot).groupby(spot).cumcount().to_numpy()
    step = min(0.05, 0.25 / np.sqrt(len(places)))
    spread: Places = places + step * np.sqrt(turn) * np.exp(1j * _GOLDEN_ANGLE * turn)
    return spread


def _normalised(places: Places) -> Places:
    places = places - complex(places.real.min(), places.imag.min())
    scaled: Places = places / max(places.real.max(), places.imag.max())
    return scaled
