"""The order in which the parts of a solve run. docs/planning.md gives the reasons."""

from contextlib import suppress
from math import inf
from time import sleep
from typing import NoReturn

import numpy as np
from threadpoolctl import threadpool_limits

from lspc.errors import SolverError
from lspc.operation.shift_factors import Undetermined
from lspc.planning.model.bridges import with_bridges_settled
from lspc.planning.model.compact import CandidateFactors, Redispatch
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.search.heuristics import descend, dive
from lspc.planning.search.models import Models, Options
from lspc.planning.search.neighbourhoods import Neighbourhoods
from lspc.planning.search.progress import Progress
from lspc.planning.search.proof import Proof
from lspc.planning.search.relaxation import Optimum, Relaxation
from lspc.planning.search.tightening import tightened
from lspc.solvers.jobs import STAND_IN

#: In a small grid with no more candidate corridors than this, the solver needs no help.
FEW_CANDIDATES = 20
#: Beyond this many buses times candidates, the shift factors would take too much memory.
MOST_FACTORS = 5e7
#: Tightening is tried once the relaxation is this near the best plan, as a share of its cost.
NEAR = 0.05
#: It goes on while each round, or a better plan, closes this share of what is between them.
_WORTHWHILE = 0.04
_ROUNDS_OF_CUTS = 3
#: The search for plans gives way after so many neighbourhoods in a row without a better one.
_PATIENCE = 10

Root = tuple[Relaxation, Optimum]


def search(progress: Progress, options: Options) -> NoReturn:
    """Report plans and bounds to ``progress``. Ends by raising `Finished`."""
    # The solver has the other core, and threads of BLAS that wait for it slow everything tenfold.
    with threadpool_limits(1, "blas"):
        _search(progress, options)


def _search(progress: Progress, options: Options) -> NoReturn:
    problem = progress.problem
    models = Models(problem, options)
    proof = Proof(progress, models)
    if options.plain:
        proof.run()
    _narrow(progress, models, with_bridges_settled(problem))
    candidates = len(problem.candidates)
    needs_help = candidates > (0 if models.large else FEW_CANDIDATES)
    bounded = np.isfinite(models.disjuncts.high - models.disjuncts.low).all()
    if needs_help and bounded and candidates * problem.network.size <= MOST_FACTORS:
        with suppress(Undetermined):
            models.factors = CandidateFactors(problem)
    if not models.factors or not (root := _root(progress, models)):
        proof.run()
    if root[1].feasible:  # Otherwise there is most likely no plan, which is for the proof to show.
        _find_first_plans(*root)
    proof.floor = root[1].cost
    with proof.in_background():
        _improve(proof, *root)


def _root(progress: Progress, models: Models, redispatch: Redispatch | None = None) -> Root | None:
    """Solve the relaxation of the present disjuncts, adding cuts and tangents while they help."""
    found = None
    for rounds_left in reversed(range(_ROUNDS_OF_CUTS + 1)):
        relaxation = Relaxation(progress, models, models.disjuncts, redispatch)
        if not (point := relaxation.solve()):
            break
        progress.prove(point.cost)
        found, redispatch = (relaxation, point), relaxation.redispatch_at(point)
        if not rounds_left:
            break
        power = relaxation.model.blocks(point.vertex.values)
        if finer := relaxation.offers.refined(power, progress.tolerance(point.cost)):
            models.offers, redispatch = finer, None
        if not models.cuts.separate(models.disjuncts, point.chosen) and not finer:
            break
    return found


def _find_first_plans(relaxation: Relaxation, root: Optimum) -> None:
    bold = dive(relaxation, wary=False)
    saves_on_running = relaxation.offers.cost.any()
    if saves_on_running:
        descend(relaxation, dive(relaxation, wary=True))
    if not saves_on_running or not relaxation.progress.best:
        descend(relaxation, bold)


def _improve(proof: Proof, relaxation: Relaxation, root: Optimum) -> NoReturn:
    """The work beside the proof: tighten while that pays, and else look for better plans.

    In a large grid, once neither does, the other solver gets this core for a proof of its own.
    """
    progress, models = relaxation.progress, relaxation.models
    untightened = Relaxation(progress, models, models.disjuncts, relaxation.redispatch_at(root))
    neighbourhoods = Neighbourhoods(untightened)
    rival = STAND_IN.get(models.options.settings.solver) if models.large else None
    tightened_at, failures = inf, 0
    while True:
        progress.check()
        cost, apart = progress.cost, progress.cost - root.cost
        is_near = apart <= NEAR * abs(cost)
        if not progress.best:
            sleep(0.05)
        elif is_near and apart < (1 - _WORTHWHILE) * tightened_at:
            tightened_at = apart
            _narrow(progress, models, tightened(relaxation, root))
            if tighter := _root(progress, models, relaxation.redispatch_at(root)):
                relaxation, root = tighter
                proof.floor = root.cost
        elif is_near and rival and failures >= _PATIENCE:
            with suppress(SolverError):
                Proof(progress, models, rival).run()
            rival = None
        else:
            neighbourhoods.try_one(relaxation, root)
            failures = failures + 1 if progress.cost == cost else 0


def _narrow(progress: Progress, models: Models, disjuncts: Disjuncts) -> None:
    if len(disjuncts.starts) < len(progress.problem.candidates):  # A corridor has no disjunct left.
        progress.prove(inf)
        progress.check()
    models.disjuncts = disjuncts
