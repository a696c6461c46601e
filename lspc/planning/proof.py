"""Branch and bound on a model, with each plan that it finds put to the test."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import inf
from threading import Thread
from typing import NoReturn

from lspc.errors import SolverError
from lspc.grid.arrays import Floats, Ints
from lspc.planning.formulation import hull_model
from lspc.planning.models import Model, Models
from lspc.planning.progress import Progress
from lspc.planning.solvers import Job, Settings, run

#: News from outside restarts the solver if it closes a larger share of the gap than the share of
#: this time for which the solver has run.
_RESTART_SECONDS = 60.0
_POLL_SECONDS = 0.05


class Proof:
    """Solves models until the gap is closed.

    A model may leave out line limits, and a solver may bend a row by its tolerance. So a solution
    is only a suggestion of what to build. If it does not hold up, the solver starts again, with
    the limits that were missing or without that plan.
    """

    def __init__(self, progress: Progress, models: Models) -> None:
        self._progress, self._models = progress, models
        self._settings, self._watchlist = models.options.settings, models.watchlist
        self._excluded: list[Ints] = []
        #: The relaxation's bound for the latest states.
        self.floor = progress.bound

    def run(self) -> NoReturn:
        """Ends by raising `Finished`."""
        progress = self._progress
        while True:
            progress.check()
            model = self._models.whole()
            if all(_exclude(model, circuits) for circuits in self._excluded):
                self._follow(model)
            else:
                progress.prove(inf)

    @contextmanager
    def in_background(self) -> Iterator[None]:
        """Run beside the ``with`` block. Whichever ends first ends the other."""

        def follow() -> None:
            try:
                self.run()
            except Exception as reason:
                self._progress.stop(reason)

        thread = Thread(target=follow, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._progress.stop()
            thread.join()

    def _follow(self, model: Model) -> None:
        """Run the solver until it ends, or until there is a reason to start again."""
        progress, program, last = self._progress, model.program, None
        started, floor, known = progress.elapsed, self.floor, progress.cost
        settings = replace(
            self._settings,
            seconds=progress.remaining,
            cutoff=progress.cutoff,
            heuristics=not progress.best,
        )
        with Job(program, settings) as job:
            while not job.findings.ended:
                progress.check()
                age = (progress.elapsed - started) / _RESTART_SECONDS
                if known < inf and progress.cost - self.floor < (known - floor) * (1 - age):
                    return
                found = job.poll(_POLL_SECONDS)
                progress.prove(found.bound)
                if found.solutions:
                    last, found.solutions = found.solutions[-1], []
                    if not self._take(model, last):
                        return
                    known = min(known, program.offset + float(program.cost @ last))
        progress.check()
        if not found.complete and progress.remaining > 1:
            raise SolverError(f"{settings.solver} stopped early and gave no reason")
        if found.complete and last is not None:
            self._dispatch(circuits := model.corridors.plan(last))
            self._excluded.append(circuits)

    def _take(self, model: Model, values: Floats) -> bool:
        """Offer a solution. Gives False if it shows that the model lacks a line's limit."""
        flows = model.line_flows(values)
        sound = not len(self._watchlist.overloaded(flows, unless=model.watched))
        self._watchlist.update(flows)
        rounded = self._settings.solver == "cp-sat"
        if rounded or not sound or not self._progress.offer(model.decisions(values)):
            self._dispatch(model.corridors.plan(values))
        return sound

    def _dispatch(self, circuits: Ints) -> None:
        """Offer the cheapest way to run the grid with these new circuits, if there is one."""
        progress, watchlist = self._progress, self._watchlist
        states = progress.problem.states
        states = states.only(states.between(circuits, circuits))
        while True:
            model = hull_model(progress.problem, states, watchlist.watched())
            found = run(model.program.relaxed(), Settings(), progress.check)
            if not found.solutions:
                return
            flows = model.line_flows(found.solutions[-1])
            watchlist.update(flows)
            if not len(watchlist.overloaded(flows, unless=model.watched)):
                break
        if not progress.offer(model.decisions(found.solutions[-1])):
            progress.doubt(found.bound)


def _exclude(model: Model, circuits: Ints) -> bool:
    """Forbid one plan. Gives False if the model has no other."""
    states = model.corridors.states
    taken = states.circuits == circuits[states.corridor]
    if taken.all():
        return False
    matrix, variables = model.corridors.chosen
    model.program.add_rows(-inf, [((taken @ matrix)[None], variables)], len(circuits) - 1)
    return True
