"""A candidate that alone joins two parts of the grid carries just what one part gives or takes."""

from collections.abc import Iterator

import networkx as nx
import numpy as np

from lspc.planning.problem import Problem
from lspc.planning.states import States

_ROUNDING_MW = 1e-7


def bridges(problem: Problem) -> Iterator[tuple[int, list[int], list[int]]]:
    """Each such candidate, with the islands on the side of its tail and on that of its head."""
    network = problem.network
    tails, heads = (network.island[end[problem.candidates]] for end in (network.tail, network.head))
    islands = nx.MultiGraph()
    islands.add_edges_from(zip(tails.tolist(), heads.tolist(), range(len(tails)), strict=True))
    for a, b in list(nx.bridges(islands)):
        [corridor] = islands[a][b]
        islands.remove_edge(a, b)
        near, far = (nx.node_connected_component(islands, end[corridor]) for end in (tails, heads))
        islands.add_edge(a, b, corridor)
        yield corridor, list(near), list(far)


def with_bridges_settled(problem: Problem) -> States:
    """The problem's states, with each bridge's flow held to what the buses beyond it can inject.

    A state that this leaves no flow is gone: a bridge that must carry power must be built.
    """
    network, states = problem.network, problem.states
    least, most = (np.bincount(network.island, mw) for mw in problem.injection_range())
    low, high = np.outer([-np.inf, np.inf], np.ones(len(problem.candidates)))
    for corridor, near, far in bridges(problem):
        low[corridor] = max(least[near].sum(), -most[far].sum())
        high[corridor] = min(most[near].sum(), -least[far].sum())

    low, high, empty = low[states.corridor], high[states.corridor], states.circuits == 0
    may_be_empty = (low <= _ROUNDING_MW) & (high >= -_ROUNDING_MW)
    count = states.circuits.clip(min=1)
    low = np.where(empty, states.low, np.maximum(states.low, low / count))
    high = np.where(empty, states.high, np.minimum(states.high, high / count))
    settled = States(states.corridor, states.circuits, np.minimum(low, high), high)
    return settled.only(np.where(empty, may_be_empty, low <= high + _ROUNDING_MW))
