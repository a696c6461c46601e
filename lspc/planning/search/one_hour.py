"""The search on one hour: a grid's only one, or the mean of a study's, which bounds them all."""

from contextlib import suppress
from math import inf
from time import sleep
from typing import NamedTuple, NoReturn

import numpy as np

from lspc.errors import SolverError
from lspc.planning.model.bridges import with_bridges_settled
from lspc.planning.model.compact import CandidateFactors, Redispatch
from lspc.planning.model.disjuncts import Disjuncts, union
from lspc.planning.search.heuristics import descend, dive
from lspc.planning.search.models import Models, Options
from lspc.planning.search.neighbourhoods import Neighbourhoods
from lspc.planning.search.progress import Progress
from lspc.planning.search.proof import Proof
from lspc.planning.search.relaxation import Optimum, Relaxation
from lspc.planning.search.tightening import tightened
from lspc.solvers.jobs import STAND_IN

#: Tightening is tried once the relaxation is this near the best plan, as a share of its cost.
NEAR = 0.05
#: It goes on while each round, or a better plan, closes this share of what is between them.
_WORTHWHILE = 0.04
_ROUNDS_OF_CUTS = 3
#: The search for plans gives way after so many neighbourhoods in a row without a better one.
_PATIENCE = 10
#: A large grid's relaxation is split on a project if that raises it by this share, either way.
DECISIVE = 0.01
_MOST_ROOTS = 4


class _Root(NamedTuple):
    relaxation: Relaxation
    optimum: Optimum


class OneHour:
    """With shift factors it finds first plans at once. Without, it leaves all to the solver."""

    def __init__(
        self, progress: Progress, options: Options, factors: CandidateFactors | None
    ) -> None:
        problem, self._progress = progress.problem, progress
        self._models = models = Models(problem, options, problem.mean_hours)
        models.factors, self._proof = factors, Proof(progress, models)
        self._narrow(with_bridges_settled(problem, models.hours[0]))
        #: Relaxations whose disjuncts together hold every plan of interest, the cheapest first.
        self._roots: list[_Root] = []
        if factors and (root := self._solved(models.disjuncts, None)):
            self._keep([root])
            while models.large and len(self._roots) < _MOST_ROOTS and (halves := self._split()):
                self._keep([*halves, *self._roots[1:]])
            self._untightened = Relaxation(progress, models, models.disjuncts, self._base(root))
            for root in self._roots:
                # If it is not feasible there is most likely no plan, which the proof must show.
                if root.optimum.feasible and root.optimum.cost < progress.cutoff:
                    self._find_first_plans(root.relaxation)

    def underpricing(self) -> float:
        """The share of the best plan's cost that this hour misses."""
        best = self._progress.best
        found = best and self._roots and self._untightened.evaluate(best.circuits)
        return (best.cost - found.cost) / abs(best.cost or 1) if best and found else inf

    def run(self) -> NoReturn:
        """The proof has one core. The other tightens while that pays, or looks for better plans.

        In a large grid, once neither pays, the other solver gets it for a proof of its own.
        """
        progress, models = self._progress, self._models
        if not self._roots:
            self._proof.run()
        neighbourhoods = Neighbourhoods(self._untightened)
        rival = STAND_IN.get(models.options.settings.solver) if models.large else None
        tightened_at, failures = inf, 0
        with self._proof.in_background():
            while True:
                progress.check()
                cost, apart = progress.cost, progress.cost - self._roots[0].optimum.cost
                is_near = apart <= NEAR * abs(cost)
                if not progress.best:
                    sleep(0.05)
                elif is_near and apart < (1 - _WORTHWHILE) * tightened_at:
                    tightened_at = apart
                    self._tighten()
                elif is_near and rival and failures >= _PATIENCE:
                    with suppress(SolverError):
                        Proof(progress, models, rival).run()
                    rival = None
                else:
                    neighbourhoods.try_one(*self._roots[failures % len(self._roots)])
                    failures = failures + 1 if progress.cost == cost else 0

    def _solved(self, disjuncts: Disjuncts, redispatch: Redispatch | None) -> _Root | None:
        """Solve the relaxation of these disjuncts, adding cuts and tangents while they help."""
        progress, models, found = self._progress, self._models, None
        for rounds_left in reversed(range(_ROUNDS_OF_CUTS + 1)):
            relaxation = Relaxation(progress, models, disjuncts, redispatch)
            if not (optimum := relaxation.solve()):
                break
            found = _Root(relaxation, optimum)
            if not rounds_left:
                break
            tolerance = progress.tolerance(optimum.cost)
            finer = models.refine(relaxation.model, optimum.vertex.values, tolerance)
            redispatch = None if finer else self._base(found)
            if not models.cuts.separate(disjuncts, optimum.chosen) and not finer:
                break
        return found

    def _split(self) -> list[_Root]:
        """The cheapest root's two halves, if it builds a sliver of a very dear project."""
        relaxation, optimum = root = self._roots[0]
        disjuncts, gain = relaxation.disjuncts, DECISIVE * abs(optimum.cost)
        fewest, beyond = disjuncts.fractions(optimum.chosen)
        stake = self._progress.problem.circuit_cost * (1 - beyond) * (beyond > 0)
        for corridor in np.argsort(-stake)[: min((stake > gain).sum(), _MOST_ROOTS)].tolist():
            halves = disjuncts.branches(np.ones(len(disjuncts), dtype=bool), corridor, fewest)
            tried = (relaxation.solve(half, optimum.cost + gain) for half in halves)
            if all(other and other.cost >= optimum.cost + gain for other in tried):
                roots = [self._solved(disjuncts.only(half), self._base(root)) for half in halves]
                return list(filter(None, roots)) if all(roots) else []
        return []

    def _tighten(self) -> None:
        cutoff = self._progress.give_up_beyond_cutoff()
        roots = [root for root in self._roots if root.optimum.cost < cutoff]
        parts = [(root, tightened(*root)) for root in roots]
        parts = [(root, part) for root, part in parts if self._is_whole(part)]
        self._narrow(union([part for _, part in parts]))
        self._keep([self._solved(part, self._base(root)) or root for root, part in parts])

    def _keep(self, roots: list[_Root]) -> None:
        self._roots = sorted(roots, key=lambda root: root.optimum.cost)
        self._proof.floor = self._roots[0].optimum.cost
        self._progress.prove(self._proof.floor)

    def _narrow(self, disjuncts: Disjuncts) -> None:
        if not self._is_whole(disjuncts):
            self._progress.prove(inf)
            self._progress.check()
        self._models.disjuncts = disjuncts

    def _is_whole(self, disjuncts: Disjuncts) -> bool:
        """Whether each corridor has a disjunct left."""
        return len(disjuncts.starts) == len(self._progress.problem.projects)

    @staticmethod
    def _base(root: _Root) -> Redispatch:
        return root.relaxation.redispatch_at(root.optimum)

    def _find_first_plans(self, relaxation: Relaxation) -> None:
        bold = dive(relaxation, wary=False)
        saves_on_running = relaxation.offers.cost.any()
        if saves_on_running:
            descend(relaxation, dive(relaxation, wary=True))
        if not saves_on_running or not self._progress.best:
            descend(relaxation, bold)
