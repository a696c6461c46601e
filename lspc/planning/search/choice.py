"""Which relaxation suits a study, and why. docs/search.md has the reasons at length."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from lspc.operation.shift_factors import Undetermined
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.factor_ranges import FactorRanges
from lspc.planning.model.problem import Problem
from lspc.planning.search.lower.benders import Benders
from lspc.planning.search.lower.hour import MeanHour
from lspc.planning.search.lower.master import Master
from lspc.planning.search.lower.milp import Milp
from lspc.planning.search.lower.models import Models, Options, is_large
from lspc.planning.search.node import Node, Relaxation
from lspc.planning.search.progress import Progress

#: In a small grid with no more assets than this, a solver needs no help.
FEW_CANDIDATES = 20
#: A solver can take a study whose periods times buses and assets are no more than this.
SMALL_STUDY = 200
#: With its lines settled, it can take up to so many periods times buses.
MOST_TO_SIZE = 50_000
#: Beyond this many buses times assets, the shift factors would take too much memory.
MOST_FACTORS = 5e7
#: A large grid's study starts on its mean hour if that underprices a plan by less than this share.
MEAN_SUFFICES = 0.02


class Parts(NamedTuple):
    reason: str
    milp: Milp | None = None
    #: None, or three of one kind: for the tree, for the planner's dives, and for its prices.
    relaxations: Sequence[Relaxation] = ()
    branching: bool = True
    #: Whether the tree and the planner each get a core, or else take turns.
    side_by_side: bool = False


def choices(progress: Progress, options: Options) -> Iterator[Parts]:
    """The parts to start with, and then those that take over if these are outgrown."""
    problem = progress.problem
    periods, large = len(problem.periods), is_large(problem)
    assets = len(problem.assets.rows) + len(problem.plants)
    has_choice = not problem.disjuncts.first.all()
    is_secure = problem.grid.has_outages
    is_sized = problem.disjuncts.divisible.any()
    has_one_mean = problem.stages == 1 and not problem.periods.are_tied and not is_sized
    is_plain_hour = periods == 1 and has_one_mean and not is_secure
    fits = is_plain_hour or periods * (problem.network.size + assets) <= SMALL_STUDY
    if not (is_plain_hour or options.plain or progress.best):
        progress.offer(problem.fullest)  # Other plans fail until the search knows enough.
    if not has_choice and not options.plain:
        progress.prove(progress.offer(problem.fullest).least)
        progress.check()

    is_easy = not has_choice or (fits and assets <= (0 if large else FEW_CANDIDATES))
    factors = None if is_easy or options.plain else _factors(problem)
    can_decompose = factors and not options.need_angles and np.isfinite(factors.most_turn).all()
    if not factors or not (is_plain_hour or can_decompose):
        why = "is easy" if is_easy else "needs angles" if options.need_angles else "has no factors"
        models = Models(progress, options, problem.hours())
        yield Parts(f"a solver alone, since the study {why}", Milp(progress, models))
    elif is_plain_hour:
        yield _on_the_mean_hour(progress, options, factors, None, "a solver and one hour's LP")
    else:
        master = Master(problem)
        # With storage, none can afford rounds of its own.
        count = 1 if problem.periods.are_tied else 3
        groups = [Benders(progress, factors, master) for _ in range(count)] * (3 // count)
        ranges = FactorRanges.of(factors) if large and is_secure and has_one_mean else None
        if large and has_one_mean and not fits and (ranges or not is_secure):
            reason = "the mean hour, since the grid is large and its hours are alike"
            mean = _on_the_mean_hour(progress, options, factors, ranges, reason)
            is_exact = periods == 1 and not problem.network.named
            if is_exact or _suffices(problem, mean.relaxations[2], groups[2]):
                yield mean
        milp = Milp(progress, Models(progress, options, problem.hours())) if fits else None
        reason = "a solver, since the study is small" if fits else "Benders cuts on groups of hours"
        yield Parts(reason, milp, groups, branching=not fits)


def sized(progress: Progress, options: Options, node: Node) -> float:
    """A bound on a node whose cuts miss something, as they may where a link would burn power."""
    problem = progress.problem
    if len(problem.periods) * problem.network.size > MOST_TO_SIZE:
        return progress.given_up(node.bound)
    return Milp(progress, Models(progress, options, problem.hours())).sized(node.floor)


def _on_the_mean_hour(
    progress: Progress,
    options: Options,
    factors: CandidateFactors,
    ranges: FactorRanges | None,
    reason: str,
) -> Parts:
    """No solver could narrow the ``ranges`` as it branches. In a small grid it beats the tree."""
    models = Models(progress, options, progress.problem.mean_hours, factors, ranges)
    hours = [MeanHour(progress, models) for _ in range(3)]
    milp = None if ranges else Milp(progress, models)
    return Parts(reason, milp, hours, branching=models.large, side_by_side=not milp)


def _suffices(problem: Problem, mean: Relaxation, groups: Relaxation) -> bool:
    """Judged by a fair plan: all that the root builds in part."""
    root = mean.root()
    plan = problem.allowed(
        mean.disjuncts.rounded_up(leaning := root.floor + root.beyond), leaning, 0
    )
    least, priced = (each.price(plan, sharp=True) for each in (mean, groups))
    if not least or not priced or not np.isfinite(priced.cost):
        return False
    return bool(priced.cost - least.cost < MEAN_SUFFICES * max(abs(least.cost), 1))


def _factors(problem: Problem) -> CandidateFactors | None:
    fits = len(problem.assets) * problem.network.size <= MOST_FACTORS
    with suppress(Undetermined):
        return CandidateFactors(problem) if fits and problem.disjuncts.are_bounded else None
    return None
