"""The local search: a plan makes any small change that saves something, until none does."""

from contextlib import suppress
from math import inf

import numpy as np

from lspc.arrays import Ints
from lspc.planning.search.node import Node, Priced, Relaxation
from lspc.planning.search.plans.incumbent import Incumbent
from lspc.planning.search.plans.moves import Move, Moves
from lspc.planning.search.progress import Finished, Progress, below


def descend(
    best: Incumbent, moves: Moves, plan: Ints, within: Node | None = None, *, swaps: bool = False
) -> tuple[Ints, Priced]:
    """A move that fails waits until others have saved what it lost."""
    priced, waits, improved = best.price(plan), dict[Move, float](), True
    while improved:
        improved = False
        for move in moves.promising(plan, priced, within, swaps=swaps):
            if priced.cost > waits.get(move, inf):
                continue
            trial, enough = moves.applied(plan, move), below(priced.cost)
            if (other := best.price(trial, enough)).cost < enough:
                plan, priced, improved = trial, other, True
            elif priced.cost < inf:
                waits[move] = 2 * priced.cost - other.cost
            if (reviewed := best.review(plan, priced)).cost > priced.cost:
                # What the old price missed may also make up for what a move lost.
                missed, priced, improved = reviewed.cost - priced.cost, reviewed, True
                waits = {move: cost + 2 * missed for move, cost in waits.items()}
    return plan, priced


def drop_losses(progress: Progress, pricing: Relaxation | None) -> None:
    """With the gap closed, drop from the best plan each project that saves less than it costs."""
    size, kept = len(progress.problem.projects), None
    with suppress(Finished), progress.past_the_gap():
        while progress.best and progress.best is not kept:
            kept = progress.best
            for project in np.flatnonzero(kept.circuits[-size:]):
                progress.check()
                plan = progress.best.circuits * (np.arange(len(kept.circuits)) % size != project)
                priced = pricing and pricing.price(plan, progress.cost)
                if not priced or priced.cost < below(progress.cost):
                    progress.offer(plan)
