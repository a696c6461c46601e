"""The local search: a plan makes any small change that saves something, until none does."""

from contextlib import suppress
from math import inf

import numpy as np

from lspc.arrays import Counts
from lspc.planning.search.node import Node, Relaxation
from lspc.planning.search.plans.incumbent import Incumbent
from lspc.planning.search.plans.moves import Move, Moves
from lspc.planning.search.progress import Finished, Progress, below
from lspc.waiting import progress_bar


def descend(
    best: Incumbent, moves: Moves, plan: Counts, within: Node | None = None, *, swaps: bool = False
) -> Counts:
    """A move that fails waits until others have saved what it lost."""
    priced, waits, improved = best.price(plan), dict[Move, float](), True
    while improved:
        improved = False
        for move in [*moves.promising(plan, priced, within, swaps=swaps), None]:
            if move and priced.cost <= waits.get(move, inf):
                trial, enough = moves.applied(plan, move), below(priced.cost)
                if (other := best.price(trial, enough)).cost < enough:
                    plan, priced, improved = trial, other, True
                elif priced.cost < inf:
                    waits[move] = 2 * priced.cost - other.cost
            reviewed = best.review(plan, priced, at_rest=not (move or improved))
            if below(reviewed.cost) > priced.cost:
                # What the old price missed may also make up for what a move lost.
                missed, priced, improved = reviewed.cost - priced.cost, reviewed, True
                waits = {move: cost + 2 * missed for move, cost in waits.items() if missed < inf}
    return plan


def drop_losses(progress: Progress, pricing: Relaxation | None) -> None:
    """With the gap closed, drop from the best plan each project that saves less than it costs.

    A run may take long, so it tries only those that lose by the relaxation, and first all at once.
    """
    problem, kept = progress.problem, None
    moves, finals = Moves(problem, problem.disjuncts), problem.assets.new[-1]

    def loses(plan: Counts, without: Counts) -> bool:
        if np.array_equal(plan, without) or not problem.rules.allow(without):
            return False
        now, then = (pricing and pricing.price(each) for each in (plan, without))
        return not now or not then or then.cost < now.cost

    with suppress(Finished), progress.past_the_gap():
        while (best := progress.best) and best is not kept:
            kept, plan, singly = best, best.circuits, list[Counts]()
            built = finals[plan[finals] > 0].tolist()
            with progress_bar("Taking each project out", len(built)) as advance:
                for move in (((corridor, 0),) for corridor in built):
                    if loses(plan, without := moves.applied(plan, move)):
                        plan, singly = without, [*singly, moves.applied(best.circuits, move)]
                    advance(1)
            for trial in [plan, *singly] if singly else []:
                progress.check()
                if progress.best is kept:
                    progress.offer(trial)
