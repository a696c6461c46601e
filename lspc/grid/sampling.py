"""A few weighted points that stand in for all of a study's, for a quick look."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.cluster.vq import vq

from lspc.arrays import Floats, Ints
from lspc.errors import InputError
from lspc.grid.tables import Tables
from lspc.schema import SERIES

#: How the note begins that every sample has, and keeps in the graph.
SAMPLE_NOTE = "results hold for this sample only"
_ROUNDS = 20


def sample(grid: Tables, size: int) -> dict[str, Any]:
    """The tables of so many points. Each takes over the hours of those that are most like it."""
    if len(grid.storage):
        raise InputError("a sample of the points has no order, and storage needs one")
    points = grid.points
    values = {name: getattr(grid, name).iloc[:, 1:].to_numpy(float) for name in SERIES}
    values = {name: own if len(own) else np.empty((len(points), 0)) for name, own in values.items()}
    demand, supply = values["demand"], values["availability"]
    # A series that is not of MW counts as much as the typical one that is.
    spread = np.hstack([demand, supply]).std(axis=0)
    typical = spread.mean() if spread.any() else 1
    places = np.hstack(
        [
            own if SERIES[name].is_mw else own * typical / (np.linalg.norm(own.std(axis=0)) or 1)
            for name, own in values.items()
        ]
    )
    weights = np.zeros(len(points))
    is_kept = np.zeros(len(points), dtype=bool)
    stages = points.groupby(["stage", "scenario"]).indices.values()
    for rows, share in zip(stages, _shares(size, [*map(len, stages)]), strict=True):
        hours = points["hours"].to_numpy()[rows]
        heirs = rows[_heirs(demand[rows], supply[rows], places[rows], hours, share)]
        is_kept[heirs] = True
        np.add.at(weights, heirs, hours)
    series = {name: table[is_kept] for name in SERIES if len(table := getattr(grid, name))}
    return {"points": points.assign(hours=weights)[is_kept], **series}


def _shares(size: int, counts: list[int]) -> Ints:
    """The points of each stage and scenario get their share of the sample, and at least one."""
    if size < len(counts):
        raise InputError(
            f"a sample needs at least {len(counts)} points: one for each stage or scenario"
        )
    spare = np.cumsum([0, *counts]) - np.arange(len(counts) + 1)
    shares: Ints = 1 + np.diff(spare * (size - len(counts)) // spare[-1])
    return shares


def _heirs(demand: Floats, supply: Floats, places: Floats, hours: Floats, size: int) -> Ints:
    """For each point, the one that stands for it. An extreme stands for itself alone."""
    load = demand.sum(axis=1)
    net = load - supply.sum(axis=1)
    extremes = pd.unique(np.array([net.argmax(), load.argmax(), net.argmin(), load.argmin()]))
    heirs, rest = np.arange(len(hours)), np.setdiff1d(np.arange(len(hours)), extremes[: size - 1])
    rest = rest[np.argsort(net[rest], kind="stable")]
    heirs[rest] = rest[_medoids(places[rest], hours[rest], size - len(heirs) + len(rest))]
    return heirs


def _medoids(mw: Floats, hours: Floats, count: int) -> Ints:
    """Weighted k-means from runs of equal length. Gives the row nearest to each row's mean."""
    group, weight = np.arange(len(mw)) * count // len(mw), hours + 1e-9
    for _ in range(_ROUNDS):
        sums = np.zeros((count, mw.shape[1]))
        np.add.at(sums, group, mw * weight[:, None])
        means = sums / np.bincount(group, weight)[:, None]
        order = np.lexsort([((mw - means[group]) ** 2).sum(axis=1), group])
        medoids = order[np.searchsorted(group[order], np.arange(count))]
        heirs: Ints = medoids[group]
        if not mw.shape[1]:
            break
        group = vq(mw, means)[0]
        group[medoids] = np.arange(count)  # so that no group is left empty
    return heirs
