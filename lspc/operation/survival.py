"""What the outages do to a plan, summed up over its periods."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.operation.verifier import Dispatched


class Survival(NamedTuple):
    #: Records of `OVERLOAD` and of `ISLAND`. Each chunk of periods gives its own worst.
    overloads: Any
    islands: Any
    #: By stage and corridor: the most MW on a circuit after an outage, and that outage, or −1.
    most: Floats
    worst: Ints
    #: The outages that make some period dearer, or impossible.
    binding: frozenset[int]

    @classmethod
    def of(cls, found: Dispatched, numbers: Ints, stage: int, stages: int) -> Survival | None:
        """For hours of one stage, which have these ``numbers`` among all the periods."""
        if not (after := found.contingencies):
            return None
        overloads, islands = np.concatenate(after.overloads), np.concatenate(after.islands)
        for records in (overloads, islands):
            records["period"] = numbers[records["period"]]
        most, worst = np.zeros((stages, len(after.most))), np.full((stages, len(after.most)), -1)
        most[stage], worst[stage] = after.most, after.worst
        return cls(overloads, islands, most, worst, found.binding)

    @classmethod
    def joined(cls, parts: Sequence[Survival]) -> Survival:
        overloads, islands, most, worst, binding = zip(*parts, strict=True)
        at = np.argmax(most, axis=0)[None]
        return cls(
            np.concatenate(overloads),
            np.concatenate(islands),
            np.max(most, axis=0),
            np.take_along_axis(np.array(worst), at, axis=0)[0],
            frozenset().union(*binding),
        )
