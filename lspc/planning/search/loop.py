"""The search: one loop over three parts, of which each can be exchanged.

Evaluation, in `progress`, says what a plan costs. No plan counts until it has been verified there.
Lower bounds, in `lower`, say what any plan of a `node` costs at least. The `tree` raises them.
Plans, in `plans`, are proposed with the help of the same relaxations.

`choice` picks the relaxation for a study, and says whether a MILP solver works beside it.
"""

import logging
from contextlib import nullcontext, suppress
from functools import partial
from time import sleep
from typing import NoReturn

from lspc.planning.search.choice import Parts, choices, sized
from lspc.planning.search.lower.models import Options
from lspc.planning.search.node import Outgrown
from lspc.planning.search.plans.descent import drop_losses
from lspc.planning.search.plans.planner import Planner
from lspc.planning.search.progress import Finished, Progress
from lspc.planning.search.tree import Root, Tree
from lspc.stopping import heeding

log = logging.getLogger(__name__)

Player = Planner | Root | Tree

_POLL_SECONDS = 0.02


def search(progress: Progress, options: Options) -> None:
    """Report plans and bounds to ``progress``, until it is finished. May raise `NoPlanInSight`."""
    parts = None
    with heeding(progress.check):
        with suppress(Finished):
            if not options.is_diagnosis:
                progress.offer(progress.problem.allowed(progress.problem.nothing))
            for parts in choices(progress, options):
                log.debug("The lower bound comes from %s", parts.reason)
                with suppress(Outgrown):
                    _run(progress, parts, options)
        if progress.proven and progress.gap and not options.is_diagnosis:
            drop_losses(progress, parts.relaxations[-1] if parts and parts.relaxations else None)


def _run(progress: Progress, parts: Parts, options: Options) -> NoReturn:
    if not parts.relaxations:
        assert parts.milp
        parts.milp.run()
    for_the_tree, guide, _ = parts.relaxations
    root = Root(progress, guide if parts.side_by_side else for_the_tree)
    tree = Tree(progress, for_the_tree, root, partial(sized, progress, options))
    players: list[Player] = [root, tree] if parts.branching else [root]
    seed = options.settings.seed
    planner = Planner(progress, parts, tree, seed, lambda: any(p.is_due for p in players))
    if parts.side_by_side:
        with progress.beside(partial(_take_turns, progress, tree)):
            planner.begin()
            _take_turns(progress, planner, root)
    planner.begin()  # A first plan gives the others their cutoff.
    with progress.beside(parts.milp.run) if parts.milp else nullcontext():
        _take_turns(progress, planner, *players)


def _take_turns(progress: Progress, *players: Player) -> NoReturn:
    """The first that has work does a step of it."""
    while True:
        progress.check()
        if player := next((player for player in players if player.is_due), None):
            player.step()
        else:
            sleep(_POLL_SECONDS)
