"""Secure plans for a small grid, long before the solver's own survive every outage.

A plan with circuits to spare is easy to find. Taking them out again, one at a time, leaves a good
one if it began near the solver's latest suggestion.
"""

from itertools import count
from typing import NoReturn

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.planning.search.progress import Progress
from lspc.planning.search.proof import Proof

#: Each round adds a circuit to about so many corridors at random.
_SPARE = 6


def prune_beside(proof: Proof, progress: Progress, seed: int) -> NoReturn:
    """For a study of one stage. Ends by raising `Finished`."""
    rng, most = np.random.default_rng(seed), progress.problem.disjuncts.most
    cost = progress.problem.circuit_cost
    with progress.beside(proof.run):
        for circuits in range(1, most.max()):
            if progress.offer(most.clip(max=circuits)).cost < np.inf:
                break
        for number in count():
            progress.check()
            hint, best = proof.latest, progress.best.circuits if progress.best else most
            if number:
                best = np.maximum(best, hint) + (rng.random(len(most)) < _SPARE / len(most))
            worth = cost * rng.uniform(0.3, 1, len(most))
            _prune(progress, best.clip(max=most), hint, worth)
    raise AssertionError


def _prune(progress: Progress, plan: Ints, hint: Ints, worth: Floats) -> None:
    """First what the hint lacks goes, the dearest first, and then the rest."""
    cost = progress.offer(plan).cost
    for floor in (np.minimum(hint, plan), 0 * plan) if cost < np.inf else ():
        for project in np.argsort(-worth).tolist():
            for circuits in range(floor[project], plan[project]):
                progress.check()
                fewer = np.where(np.arange(len(plan)) == project, circuits, plan)
                if (lower := progress.offer(fewer).cost) < cost:
                    plan, cost = fewer, lower
                    break
