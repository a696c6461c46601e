"""The order in which the parts of a solve run."""

import numpy as np

from lspc.planning.formulation import hull_model, textbook_model
from lspc.planning.progress import Progress
from lspc.planning.proof import Proof
from lspc.planning.solvers import Settings


def search(
    progress: Progress, settings: Settings, formulation: str, path_inequalities: bool
) -> None:
    problem = progress.problem
    proof = Proof(
        progress,
        settings,
        np.full(len(problem.lines), formulation == "plain" or len(problem.lines) < 500),
    )
    if formulation == "plain":
        proof.close_gap(lambda: textbook_model(problem), lambda: False)
    proof.close_gap(lambda: hull_model(problem, problem.states, proof.watched), lambda: False)
