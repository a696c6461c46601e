"""The part of a cause that matters."""

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def needed(items: Sequence[T], suffice: Callable[[list[T]], bool]) -> list[T]:
    """Of items that ``suffice``, those that are left once all that can be spared are gone.

    It tries to spare many at a time, so it asks seldom if few are needed.

    >>> needed(range(100), lambda some: {7, 42} <= set(some))
    [7, 42]
    """
    kept, waiting = list(range(len(items))), [range(len(items))]
    while waiting:
        if not (some := waiting.pop()):
            continue
        rest = [at for at in kept if at not in some]
        if suffice([items[at] for at in rest]):
            kept = rest
        elif half := len(some) // 2:
            waiting += [some[:half], some[half:]]
    return [items[at] for at in kept]
