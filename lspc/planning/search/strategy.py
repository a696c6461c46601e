"""Which parts of the search run, and in what order. docs/planning.md gives the reasons."""

from contextlib import suppress
from typing import NoReturn

import numpy as np

from lspc.operation.shift_factors import Undetermined
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.factor_ranges import FactorRanges
from lspc.planning.model.problem import Problem
from lspc.planning.search.decomposition import Decomposition
from lspc.planning.search.models import Models, Options, is_large
from lspc.planning.search.one_hour import OneHour
from lspc.planning.search.progress import Progress
from lspc.planning.search.proof import Proof
from lspc.planning.search.pruning import prune_beside
from lspc.planning.search.secure_hour import SecureHour

#: In a small grid with no more projects than this, the solver needs no help with one hour.
FEW_CANDIDATES = 20
#: Nor does it with a study whose periods times buses and projects are no more than this.
SMALL_STUDY = 200
#: Beyond this many buses times projects, the shift factors would take too much memory.
MOST_FACTORS = 5e7
#: The mean hour stands in for a large grid's study if it underprices a plan by less than this.
MEAN_SUFFICES = 0.02


class NoPlanInSight(Exception):
    """Even the relaxation cannot serve the load. That is no proof, and must be confirmed."""


def search(progress: Progress, options: Options) -> NoReturn:
    """Report plans and bounds to ``progress``. Ends by raising `Finished` or `NoPlanInSight`."""
    if not options.is_diagnosis:
        progress.try_building_nothing()
    problem = progress.problem
    periods, projects = len(problem.periods), len(problem.projects)
    is_intact = not problem.grid.has_outages
    if periods == 1 and is_intact and not options.plain:
        needs_help = projects > (0 if is_large(problem) else FEW_CANDIDATES)
        OneHour(progress, options, _factors(problem) if needs_help else None).run()
    is_small = periods * (problem.network.size + projects) <= SMALL_STUDY
    if not is_intact and not options.plain:
        progress.find_a_first_plan()  # The solver's plans fail until it knows enough.
        if is_small and projects > FEW_CANDIDATES and problem.stages == 1:
            proof = Proof(progress, Models(problem, options, problem.hours()))
            prune_beside(proof, progress, options.settings.seed)
    factors = None if options.need_angles or is_small else _factors(problem)
    if not factors or np.isinf(factors.most_turn).any():
        Proof(progress, Models(problem, options, problem.hours())).run()
    if is_large(problem) and problem.stages == 1 and projects:
        mean = (OneHour if is_intact else _secure_hour)(progress, options, factors)
        if mean and mean.underpricing() < MEAN_SUFFICES:
            mean.run()
    Decomposition(progress, factors).run()


def _secure_hour(
    progress: Progress, options: Options, factors: CandidateFactors
) -> SecureHour | None:
    if not (ranges := FactorRanges.of(factors)):
        return None
    hour = SecureHour(progress, options, factors, ranges)
    if not progress.best and hour.is_short and options.may_give_up:
        raise NoPlanInSight
    return hour if progress.best else None


def _factors(problem: Problem) -> CandidateFactors | None:
    fits = len(problem.projects) * problem.network.size <= MOST_FACTORS
    with suppress(Undetermined):
        return CandidateFactors(problem) if fits and problem.disjuncts.are_bounded else None
    return None
