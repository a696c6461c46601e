"""The search on one hour: a grid's only one, or the mean of a study's, which bounds them all."""

from math import inf
from time import sleep
from typing import NoReturn

from lspc.planning.model.bridges import with_bridges_settled
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.search.branching import Tree
from lspc.planning.search.heuristics import descend, dive
from lspc.planning.search.models import Models, Options
from lspc.planning.search.neighbourhoods import Neighbourhoods
from lspc.planning.search.progress import Progress
from lspc.planning.search.proof import Proof
from lspc.planning.search.relaxation import Relaxation
from lspc.planning.search.root import Root, narrow, underpricing
from lspc.solvers.processes import Worker

#: In a small grid, tightening waits until the relaxation is within this share of the best plan.
NEAR = 0.05
#: It goes on while each round, or a better plan, closes this share of what is between them.
_WORTHWHILE = 0.04
#: For each second in the tree, the search for plans gets so many. So many neighbourhoods in a row
#: without a better plan halve that.
_SHARE_FOR_PLANS, _PATIENCE = 0.5, 10
#: A dive starts from the tree after so many steps, and again whenever they have doubled.
_FIRST_DIVE = 8


class OneHour:
    """With shift factors it finds first plans at once. Without, it leaves all to the solver."""

    def __init__(
        self, progress: Progress, options: Options, factors: CandidateFactors | None
    ) -> None:
        problem, self._progress = progress.problem, progress
        self._models = models = Models(problem, options, problem.mean_hours)
        models.factors, self._proof = factors, Proof(progress, models)
        if factors and not models.large:
            Worker.get_ready(2)  # For the proof, and for a small grid's neighbourhoods.
        narrow(progress, models, with_bridges_settled(problem, models.hours[0]))
        #: The relaxation of the latest disjuncts.
        self._root = root = Root.of(progress, models) if factors else None
        if root:
            self._proof.floor = root.optimum.cost
            # If it is not feasible there is most likely no plan, which the proof must show.
            if root.optimum.feasible:
                self._find_first_plans(root.relaxation)
            self._untightened = Relaxation(progress, models, models.disjuncts, root.base)

    def underpricing(self) -> float:
        """The share of the best plan's cost that this hour misses."""
        return underpricing(self._untightened) if self._root else inf

    def run(self) -> NoReturn:
        """The proof has one core. The other tightens while that pays, or looks for better plans."""
        progress = self._progress
        if not self._root:
            self._proof.run()
        neighbourhoods, tightened_at = Neighbourhoods(self._untightened), inf
        large = self._models.large
        with progress.beside(self._proof.run):
            while True:
                progress.check()
                apart = progress.cost - self._root.optimum.cost
                is_near = large or apart <= NEAR * abs(progress.cost)
                if not progress.best:
                    sleep(0.05)
                elif is_near and apart < (1 - _WORTHWHILE) * tightened_at:
                    tightened_at = apart
                    self._root = self._root.tightened()
                    self._proof.floor = self._root.optimum.cost
                elif large:
                    self._branch(self._root, neighbourhoods)
                else:
                    neighbourhoods.try_one(*self._root)

    def _branch(self, root: Root, neighbourhoods: Neighbourhoods) -> NoReturn:
        """Grow a tree, with more of the time the longer that no better plan turns up."""
        progress, tree = self._progress, Tree(*root)
        due, steps, next_dive = 0.0, 0, _FIRST_DIVE
        while True:
            progress.check()
            began, failures = progress.elapsed, neighbourhoods.failures
            if not tree.is_open or began < due:
                neighbourhoods.try_one(*root)
            elif steps >= next_dive:
                next_dive *= 2
                descend(self._untightened, dive(tree.first(), wary=True))
            else:
                tree.step()
                steps, share = steps + 1, _SHARE_FOR_PLANS * _PATIENCE / (_PATIENCE + failures)
                due = progress.elapsed + share * (progress.elapsed - began)

    def _find_first_plans(self, relaxation: Relaxation) -> None:
        bold = dive(relaxation, wary=False)
        saves_on_running = relaxation.offers.cost.any()
        if saves_on_running:
            descend(relaxation, dive(relaxation, wary=True))
        if not saves_on_running or not self._progress.best:
            descend(relaxation, bold)
