"""The open nodes of a branch and bound."""

from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Generic, TypeVar

Node = TypeVar("Node")


class Frontier(Generic[Node]):
    """The node with the least bound goes first, and of equal ones the oldest."""

    def __init__(self) -> None:
        self._queue: list[tuple[float, int, Node]] = []
        self._numbers, self._closed = count(), inf

    @property
    def bound(self) -> float:
        """No plan costs less, in any node that is open or that was closed."""
        return min(self._queue[0][0] if self._queue else inf, self._closed)

    @property
    def is_open(self) -> bool:
        """Whether work on the first node can still raise the bound."""
        return bool(self._queue) and self._queue[0][0] < self._closed

    @property
    def first(self) -> Node:
        return self._queue[0][2]

    def add(self, bound: float, node: Node) -> None:
        heappush(self._queue, (bound, next(self._numbers), node))

    def take(self) -> tuple[float, Node]:
        """The first node. Its bound no longer counts, until its parts are added or closed."""
        bound, _, node = heappop(self._queue)
        return bound, node

    def close(self, bound: float) -> None:
        """Be done with some plans, of which none costs less than this."""
        self._closed = min(self._closed, bound)
