"""Branch and bound on a model, with each plan that it finds put to the test."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lspc.errors import SolverError
from lspc.grid.arrays import Bools, Floats, Ints
from lspc.planning.formulation import AngleModel, hull_model
from lspc.planning.progress import Progress
from lspc.planning.shift_factors import FactorModel
from lspc.planning.solvers import Job, Settings, run

Model = AngleModel | FactorModel

#: A line is watched once some solution has loaded it this far.
NEARLY_FULL = 0.95
OVERLOADED = 1 + 1e-7


class Proof:
    """Solves models until the gap is closed.

    A model may leave out line limits, and a solver may bend a row by its tolerance. So a solution
    is only a suggestion of what to build: `dispatch` finds out what it really costs. If the solver
    ends with the gap open, it starts again with the missing limits and without the plans tried.
    """

    def __init__(self, progress: Progress, settings: Settings, watched: Bools) -> None:
        self.progress, self.settings, self.watched = progress, settings, watched
        self.nodes = 0
        self._tried: dict[bytes, Ints] = {}

    def close_gap(self, build: Callable[[], Model], meanwhile: Callable[[], bool]) -> None:
        """Ends by raising `Finished`. ``meanwhile`` does other work, or gives False for none."""
        progress, excluded = self.progress, []
        while True:
            progress.check()
            model = build()
            if not all(_exclude(model, circuits) for circuits in excluded):
                progress.prove(progress.cutoff)
                continue
            last = self._follow(model, meanwhile)
            excluded += [] if last is None else [last]

    def dispatch(self, circuits: Ints) -> None:
        """Offer the cheapest way to run the grid with these new circuits, if there is one."""
        progress, problem = self.progress, self.progress.problem
        if circuits.tobytes() in self._tried:
            return
        self._tried[circuits.tobytes()] = circuits
        while True:
            model = hull_model(problem, problem.states.between(circuits, circuits), self.watched)
            found = run(model.program.relaxed(), Settings(), progress.check)
            if not found.solutions:
                return
            if not self.watch(model.line_flows(found.solutions[-1])):
                break
        if not progress.offer(model.decisions(found.solutions[-1])):
            progress.doubt(found.bound)

    def watch(self, flows: Floats) -> bool:
        """Give limits to lines that these flows overload. Says whether there were any."""
        loading = self.progress.problem.loading(flows)
        if not (loading[~self.watched] > OVERLOADED).any():
            return False
        self.watched |= loading > NEARLY_FULL
        return True

    def _follow(self, model: Model, meanwhile: Callable[[], bool]) -> Ints | None:
        """Run the solver to its end, and give the circuits of its last solution."""
        progress, last = self.progress, None
        settings = replace(
            self.settings,
            seconds=progress.remaining,
            cutoff=progress.cutoff,
            heuristics=self.settings.heuristics or not progress.best,
        )
        with Job(model.program, settings) as job:
            while not job.findings.ended:
                found = job.poll(0.02)
                self.nodes = found.nodes
                progress.prove(found.bound)
                if found.solutions:
                    last = self._take(model, found.solutions[-1])
                    found.solutions.clear()
                progress.check()
                if not found.ended:
                    meanwhile()
        if not job.findings.complete and progress.remaining > 1:
            raise SolverError(f"{settings.solver} stopped early and gave no reason")
        return last

    def _take(self, model: Model, values: Floats) -> Ints:
        # The solver's own dispatch counts first, in case there is no time left to improve on it.
        plan = model.decisions(values)
        if self.settings.solver != "cp-sat" and not self.watch(model.line_flows(values)):
            self.progress.offer(plan)
        circuits = plan.new_circuits[model.problem.candidates]
        self.dispatch(circuits)
        return circuits


def _exclude(model: Model, circuits: Ints) -> bool:
    """Forbid one plan. Gives False if the model has no other."""
    states = model.circuits.states
    taken = states.circuits == circuits[states.corridor]
    if taken.all():
        return False
    row = (taken.astype(float) @ states.chosen)[None]
    model.program.add_rows(-np.inf, [(row, model.circuits.at_least)], len(circuits) - 1)
    return True
