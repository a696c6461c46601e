"""A solver's own branch and bound on a model, with each plan that it finds put to the test."""

from collections.abc import Callable
from dataclasses import replace
from math import inf
from typing import NoReturn

from lspc.arrays import Counts, Floats
from lspc.errors import SolverError
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.search.lower.models import Model, Models
from lspc.planning.search.node import Node
from lspc.planning.search.progress import Progress, below
from lspc.solvers.jobs import Job, Settings, run

#: News from outside restarts the solver if it closes a larger share of the gap than the share of
#: this time for which the solver has run: in a small grid, and in a large one.
_RESTART_SECONDS = (5.0, 60.0)
#: So do tangents that underprice one of its solutions by this share of the gap.
_MOST_UNDERPRICED = 0.3
_POLL_SECONDS = 0.05
_LEAST_SECONDS, _MOST_SECONDS = 0.15, 4.0


class Milp:
    """Solves models until the gap is closed.

    A model may leave out line limits and outages, or underprice a curved cost, and a solver may
    bend a row by its tolerance. So a solution is only a suggestion of what to build. If it does not
    hold up, the solver starts again, with what was missing or without that plan.
    """

    def __init__(self, progress: Progress, models: Models) -> None:
        self._progress, self._models = progress, models
        self._settings, self._watchlist = models.options.settings, models.watchlist
        self._excluded: list[Counts] = []
        #: No plan that the present model leaves out costs less.
        self._elsewhere = inf
        #: The least that the plan of the latest solution can cost.
        self._least = inf

    def run(self) -> NoReturn:
        """Ends by raising `Finished`."""
        progress = self._progress
        *earlier, last = self._models.cases()
        for case in earlier:
            while (bound := self._attempt(case, lambda _: None)) < progress.cutoff:
                pass
            self._elsewhere = min(self._elsewhere, bound)
        while True:
            self._attempt(last, lambda bound: progress.prove(min(bound, self._elsewhere)))

    def best_in(self, part: Node, nodes: int, share: float) -> tuple[Counts | None, bool]:
        """A short search, for this share of the time so far. Also says whether it was complete."""
        progress, disjuncts = self._progress, self._progress.problem.disjuncts
        model = self._models.of(disjuncts.only(disjuncts.between(part.fewest, part.most)))
        seconds = min(max(share * progress.elapsed, _LEAST_SECONDS), _MOST_SECONDS)
        brief = Settings(
            seconds=seconds, nodes=nodes, cutoff=below(progress.cost), heuristics=False
        )
        found = run(model.program, brief, progress.check)
        return model.build.plan(found.solutions[-1]) if found.solutions else None, found.complete

    def sized(self, plan: Counts) -> float:
        """Offer a plan with the best sizes of its divisible plants. No other sizes cost less."""
        progress, disjuncts = self._progress, self._progress.problem.disjuncts
        while True:
            model = self._models.of(disjuncts.only(disjuncts.between(plan, plan)))
            found = run(model.program, Settings(gap=0), progress.check)
            if not found.solutions or self._take(model, found.solutions[-1]):
                return progress.given_up(found.bound)

    def _attempt(self, case: Disjuncts | None, report: Callable[[float], None]) -> float:
        """Run the solver until it ends, or until there is a reason to start again.

        Gives the bound that it proved, and reports each one on the way.
        """
        progress, models, last = self._progress, self._models, None
        progress.check()
        model = models.whole(case)
        if not all(_exclude(model, circuits) for circuits in self._excluded):
            report(inf)
            return inf
        program, started, floor, known = (
            model.program,
            progress.elapsed,
            models.floor,
            progress.cost,
        )
        settings = replace(
            self._settings,
            seconds=progress.remaining,
            cutoff=progress.cutoff,
            heuristics=not progress.builds,
        )
        with Job(program, settings) as job:
            found = job.findings
            while not found.ended:
                progress.check()
                age = (progress.elapsed - started) / _RESTART_SECONDS[models.large]
                if known < inf and progress.cost - models.floor < (known - floor) * (1 - age):
                    return found.bound
                report(job.poll(_POLL_SECONDS).bound)
                if found.solutions:
                    last, found.solutions = found.solutions[-1], []
                    if not self._take(model, last):
                        return found.bound
                    known = min(known, program.offset + float(program.cost @ last))
        progress.check()
        if not found.complete and progress.remaining > 1:
            raise SolverError(f"{settings.solver} stopped early and gave no reason")
        if found.complete and last is not None:
            self._excluded.append(plan := model.build.plan(last))
            is_sized = model.build.disjuncts.divisible.any()
            self._elsewhere = min(self._elsewhere, self.sized(plan) if is_sized else self._least)
        return found.bound

    def _take(self, model: Model, values: Floats) -> bool:
        """Try a solution's plan. False if the model proves to lack a limit, outage or tangent."""
        progress, models, flows = self._progress, self._models, model.line_flows(values)
        sound = not len(self._watchlist.overloaded(flows, unless=model.watched))
        self._watchlist.update(flows)
        tried = progress.offer(model.build.plan(values))
        cost = model.program.offset + float(model.program.cost @ values)
        self._least, tolerance = tried.least, progress.tolerance(cost)
        if tried.least > cost + tolerance and not models.options.plain:
            sound &= tried.outages <= models.outages
            models.outages |= tried.outages
        left = max(_MOST_UNDERPRICED * (progress.cost - progress.bound), tolerance)
        coarse = models.refine(model, values, left)
        models.refine(model, values, tolerance)
        return sound and not coarse


def _exclude(model: Model, circuits: Counts) -> bool:
    """Forbid one plan, with divisible plants of any size. Gives False if the model has no other."""
    taken = model.build.disjuncts.between(circuits, circuits)
    if taken.all():
        return False
    matrix, variables = model.build.chosen
    model.program.add_rows(-inf, [((taken @ matrix)[None], variables)], len(circuits) - 1)
    return True
