"""Parts of a plan that are worth planning afresh, while the rest is kept."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lspc.arrays import Ints
from lspc.planning.model.problem import Problem
from lspc.planning.search.node import Node


def draw_part(
    problem: Problem, rng: np.random.Generator, plan: Ints, root: Node, size: int, *, saves: bool
) -> Node:
    """So many projects are free: scattered ones on which the root disagrees, or those of a region.

    A part that ``saves`` may also let each of the others lose a circuit.
    """
    network, count, leaning = problem.network, len(problem.projects), root.floor + root.beyond
    kind = rng.choice(["scattered", "region", "region, and savings elsewhere"])
    if kind == "scattered":
        rank = rng.random(count) - 0.7 * (np.abs(plan - leaning)[-count:] > 1e-3)
    else:
        ends = np.array([network.positions(problem.projects[e]) for e in ("from_bus", "to_bus")])
        lines = abs(network.incidence[np.flatnonzero(network.in_g)])
        centre = rng.choice(np.flatnonzero(plan[-count:]) if plan.any() else count)
        hops = dijkstra(lines.T @ lines, indices=ends[:, centre], unweighted=True, min_only=True)
        rank = hops[ends].sum(axis=0) * rng.uniform(0.7, 1.3, count) + rng.random(count)
    free = np.isin(np.arange(len(plan)) % count, np.argsort(rank)[:size])
    fewest = np.where(free, 0, plan - (saves and kind.endswith("elsewhere")))
    most = np.ceil(leaning).clip(plan + 1, plan + 3).clip(min=2).astype(np.int64)
    return Node.between(fewest, np.where(free, most, plan), start=root.start)
