"""Parts of a plan that are worth planning afresh, while the rest is kept."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from lspc.arrays import Counts
from lspc.grid.projects import branches_and_plants
from lspc.planning.model.problem import Problem
from lspc.planning.search.node import Node


def draw_part(
    problem: Problem, rng: np.random.Generator, plan: Counts, root: Node, size: int, *, saves: bool
) -> Node:
    """So many assets are free: scattered ones on which the root disagrees, or those of a region.

    A part that ``saves`` may also let each of the others lose a circuit. The rows of a project
    are freed together, and what follows from others is always free.
    """
    network, count, leaning = problem.network, len(problem.assets), root.floor + root.beyond
    assets = problem.assets
    kind = rng.choice(["scattered", "region", "region, and savings elsewhere"])
    if kind == "scattered":
        rank = rng.random(count) - 0.7 * (np.abs(plan - leaning)[-count:] > 1e-3)
    else:
        branches = branches_and_plants(problem.grid)
        buses = (pd.concat([table[end] for table in branches]) for end in ("from_bus", "to_bus"))
        ends = np.array([network.positions(end.take(assets.place)) for end in buses])
        lines = abs(network.incidence[np.flatnonzero(network.in_g)])
        built = np.flatnonzero(plan[-count:] * ~assets.follows)
        centre = rng.choice(built if len(built) else count)
        hops = dijkstra(lines.T @ lines, indices=ends[:, centre], unweighted=True, min_only=True)
        rank = hops[ends].sum(axis=0) * rng.uniform(0.7, 1.3, count) + rng.random(count)
    free = np.isin(np.arange(count), np.argsort(np.where(assets.follows, np.inf, rank))[:size])
    free |= assets.follows | np.isin(assets.project, assets.project[free & assets.is_ruled])
    free, is_ruled = (np.tile(marks, problem.stages) for marks in (free, assets.is_ruled))
    fewest = np.where(free, 0, plan - (saves and kind.endswith("elsewhere")))
    most = np.ceil(leaning).clip(plan + 1, plan + 3).clip(min=2).astype(plan.dtype)
    most = np.where(is_ruled, problem.disjuncts.most, most)
    return Node.between(fewest, np.where(free, most, plan), start=root.start)
