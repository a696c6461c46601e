"""The relaxation of one hour over all the plans that are still of interest."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from lspc.planning.model.compact import Redispatch
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.search.models import Models
from lspc.planning.search.progress import Progress
from lspc.planning.search.relaxation import Optimum, Relaxation
from lspc.planning.search.tightening import tightened

_ROUNDS_OF_CUTS = 3


class Root(NamedTuple):
    relaxation: Relaxation
    optimum: Optimum

    @classmethod
    def of(cls, progress: Progress, models: Models, base: Redispatch | None = None) -> Root | None:
        """Solve the relaxation, adding cuts and tangents while they help, and report its bound."""
        found, disjuncts = None, models.disjuncts
        for rounds_left in reversed(range(_ROUNDS_OF_CUTS + 1)):
            relaxation = Relaxation(progress, models, disjuncts, base)
            if not (optimum := relaxation.solve()):
                break
            found = cls(relaxation, optimum)
            progress.prove(optimum.cost)
            if not rounds_left:
                break
            tolerance = progress.tolerance(optimum.cost)
            finer = models.refine(relaxation.model, optimum.vertex.values, tolerance)
            base = None if finer else found.base
            if not models.cuts.separate(disjuncts, optimum.chosen) and not finer:
                break
        return found

    @property
    def base(self) -> Redispatch:
        return self.relaxation.redispatch_at(self.optimum)

    def tightened(self) -> Root:
        """After a round of tightening, which narrows the models' disjuncts."""
        progress, models = self.relaxation.progress, self.relaxation.models
        narrow(progress, models, tightened(*self))
        return Root.of(progress, models, self.base) or self


def narrow(progress: Progress, models: Models, disjuncts: Disjuncts) -> None:
    """A corridor with no disjunct left proves that no plan is below the cutoff."""
    if len(disjuncts.starts) < len(progress.problem.projects):
        progress.prove(inf)
        progress.check()
    models.disjuncts = disjuncts


def underpricing(untightened: Relaxation) -> float:
    """The share of the best plan's cost that a relaxation's hour misses."""
    best = untightened.progress.best
    found = best and untightened.evaluate(best.circuits.clip(max=untightened.disjuncts.most))
    return (best.cost - found.cost) / abs(best.cost or 1) if best and found else inf
