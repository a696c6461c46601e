"""Longest paths between all pairs at once: a block at a time, by max-plus products."""

import os
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.bounds.blocks import Block, BlockTree
from lspc.errors import InputError

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
# Beside the matrix itself there are masks and, between two large islands, partial products.
_MATRICES_HELD = 2


def require_room(size: int) -> None:
    """Raise `InputError` if the matrix of this many buses would not fit in memory."""
    needed, memory = _MATRICES_HELD * 8 * size**2, _memory()
    if needed > memory:
        raise InputError(
            f"a matrix of {size:,} × {size:,} bounds is {8 * size**2 / 1e9:,.1f} GB and takes "
            f"{needed / 1e9:,.1f} GB to compute, but this machine has {memory / 1e9:,.1f} GB: "
            "choose fewer buses"
        )


def longest_paths(
    tree: BlockTree,
    buses: Ints,
    within: Callable[[Ints], Floats],
    through: Callable[[Block, list[int]], Floats],
) -> Floats:
    """The longest path between each two of these buses, where there is a path.

    ``within(buses)`` gives the distances among those that share an island. And
    ``through(block, ports)`` gives the longest paths among ports that start and end by a tie.
    """
    spanning = tree.spanning(buses.tolist())
    ports = [port for block, met in spanning.items() for k in met for port in block.ports[k]]
    nodes = list(dict.fromkeys([*buses.tolist(), *ports]))
    at = {bus: position for position, bus in enumerate(nodes)}
    members = {k: [at[bus] for bus in group] for k, group in tree.by_island(nodes).items()}
    matrix = within(np.array(nodes))

    reached = {k for _, *exits in spanning.values() for k in exits}
    done = np.array([node for k, group in members.items() if k not in reached for node in group])
    for block, islands in spanning.items():
        doors = [np.array([at[port] for port in block.ports[k]]) for k in islands]
        inside = through(block, [port for k in islands for port in block.ports[k]])
        # All that is done so far lies behind the island at which the block is entered.
        sides = [done, *(np.array(members[k]) for k in islands[1:])]
        done = _join(matrix, sides, doors, inside)
    return matrix[: len(buses), : len(buses)]


def max_plus(left: Floats, right: Floats) -> Floats:
    """The matrix product with + in the place of ×, and max in the place of +."""
    product = np.full((left.shape[0], right.shape[1]), -inf)
    with np.errstate(invalid="ignore"):  # no path (−∞) plus an unbounded one (∞) is no path
        for column, row in zip(left.T, right, strict=True):
            np.fmax(product, column[:, None] + row, out=product)
    return product


def _join(matrix: Floats, sides: list[Ints], doors: list[Ints], inside: Floats) -> Ints:
    """Fill in the paths between the sides of a block, and return all of their nodes."""
    nodes = np.concatenate(sides)
    first_node = np.cumsum([0, *map(len, sides)])
    first_door = np.cumsum([0, *map(len, doors)])
    to_door = np.vstack(
        [
            max_plus(matrix[np.ix_(side, doors[k])], inside[first_door[k] : first_door[k + 1]])
            for k, side in enumerate(sides)
        ]
    )
    for k in range(1, len(sides)):
        earlier = nodes[: first_node[k]]
        arriving = to_door[: first_node[k], first_door[k] : first_door[k + 1]]
        paths = max_plus(arriving, matrix[np.ix_(doors[k], sides[k])])
        matrix[np.ix_(earlier, sides[k])] = paths
        matrix[np.ix_(sides[k], earlier)] = paths.T
    return nodes


def _memory() -> float:
    """This machine's memory in bytes, or its container's. Infinite where neither is known."""
    limits = [inf]
    with suppress(AttributeError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        limits.append(int(_CONTAINER_LIMIT.read_text()))
    return min(limits)
