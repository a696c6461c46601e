"""Which formulation a solver gets, from all that the search has learned so far."""

from dataclasses import dataclass, field
from itertools import product
from math import inf, prod

import numpy as np

from lspc.arrays import Floats
from lspc.errors import InputError
from lspc.operation.equations import constraint_one_way
from lspc.operation.watchlist import Watchlist
from lspc.planning.model.bridges import with_bridges_doubled, with_bridges_settled
from lspc.planning.model.compact import CandidateFactors, CompactModel, Redispatch
from lspc.planning.model.cuts import Cuts
from lspc.planning.model.disjunctions import constraint_rules, hull_by_shares, variable_build
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.factor_ranges import FactorRanges
from lspc.planning.model.formulation import (
    AngleModel,
    constraint_box,
    constraint_paths,
    expansion_model,
    textbook_model,
)
from lspc.planning.model.problem import Hour, Problem
from lspc.planning.search.lower.shortlist import Shortlist
from lspc.planning.search.progress import Progress
from lspc.solvers.jobs import Settings
from lspc.solvers.program import Program

Model = AngleModel | CompactModel

#: With more existing lines than this a grid is large: only the lines that fill up get limits.
MANY_LINES = 300
#: Shift factors are dense, so they beat angles only with this many buses for each injection.
BUSES_PER_INJECTION = 8
_MOST_CASES = 4096


@dataclass(frozen=True)
class Options:
    """What the user chose, and what the search is for."""

    settings: Settings = field(default_factory=Settings)
    plain: bool = False
    path_inequalities: bool = False
    #: Whether a search may stop on a suspicion that there is no plan.
    may_give_up: bool = False
    #: Whether it is to find out why there is no plan.
    is_diagnosis: bool = False

    @property
    def need_angles(self) -> bool:
        return self.plain or self.path_inequalities or self.settings.solver == "cp-sat"


def is_large(problem: Problem) -> bool:
    return len(problem.lines) > MANY_LINES


class Models:
    """The parts from which each model of some hours is built.

    The search adds cuts, limits and outages, narrows the ``disjuncts``, and refines the offers.
    """

    def __init__(
        self,
        progress: Progress,
        options: Options,
        hours: list[Hour],
        factors: CandidateFactors | None = None,
        ranges: FactorRanges | None = None,
    ) -> None:
        """Only models of one hour have ``factors``, and under the preventive rule ``ranges``."""
        self._progress, self.problem = progress, (problem := progress.problem)
        self.options, self.hours, self.factors = options, hours.copy(), factors
        self.large, self.disjuncts, self.cuts = is_large(problem), problem.disjuncts, Cuts(problem)
        self.watchlist = Watchlist(problem.lines)
        self.outages: set[int] = set()
        #: It takes the place of ``outages`` in a relaxation.
        self.shortlist = Shortlist(problem, ranges) if ranges else None
        #: The relaxation's bound for the latest disjuncts, and a dispatch near its optimum.
        self.floor = progress.bound
        self.base: Redispatch | None = None
        self._whole_numbers = options.settings.solver == "cp-sat"
        is_derated = problem.periods.is_derated.any() and not factors
        if not self.large or self._whole_numbers or is_derated:
            self.watchlist.add_all()
        if len(hours) == 1 and not options.plain:
            self.narrow(with_bridges_settled(problem, hours[0]))
        if ranges:
            self.narrow(doubled := with_bridges_doubled(problem, self.disjuncts))
            self.narrow(doubled.only(self.cuts.rules.narrowed(doubled, True)))

    def narrow(self, disjuncts: Disjuncts) -> None:
        """A corridor with no disjunct left proves that no plan is below the cutoff."""
        if len(disjuncts.starts) < len(self.disjuncts.starts):
            self._progress.prove(inf)
            self._progress.check()
        self.disjuncts = disjuncts

    def cases(self) -> list[Disjuncts | None]:
        """Parts that together hold every plan. None is the one part of an ordinary problem.

        No big-M can switch an infinite range off, so each part fixes the corridors that have one.
        """
        disjuncts, corridors = self.disjuncts, self.disjuncts.open_ended
        if disjuncts.are_bounded:
            return [None]
        choices = [np.flatnonzero(disjuncts.corridor == corridor)[::-1] for corridor in corridors]
        if prod(map(len, choices)) > _MOST_CASES:
            raise InputError(
                f"the limit of line {self.problem.network.ids[self.problem.vast][0]!r} is too "
                "large for a solver, and no smaller one can be proven: give it its real rating, "
                "or set --max-angle-deg"
            )
        free, every = ~np.isin(disjuncts.corridor, corridors), np.arange(len(disjuncts))
        return [disjuncts.only(free | np.isin(every, fixed)) for fixed in product(*choices)]

    def whole(self, case: Disjuncts | None = None) -> Model:
        """The model whose optimum is the answer, or the best plan of one of the `cases`."""
        problem, options = self.problem, self.options
        few_segments = BUSES_PER_INJECTION * len(self.hours[0].offers) <= problem.network.size
        if self.factors and self.large and few_segments and not options.need_angles:
            return self._compact(self.factors)
        if case is None and options.plain:
            model = textbook_model(problem, self.hours)
        else:
            model = self.of(self.disjuncts if case is None else case)
        if options.path_inequalities and not problem.vast.any():
            constraint_paths(model)
        if self._whole_numbers:
            constraint_box(model)
        return model

    def of(self, disjuncts: Disjuncts) -> AngleModel:
        problem, watched = self.problem, self.watchlist.watched()
        outages = [problem.after(outage) for outage in sorted(self.outages)]
        rules = self.cuts.rules
        return expansion_model(problem, self.hours, disjuncts, watched, outages, rules=rules)

    def refine(self, model: Model, values: Floats, tolerance: float) -> bool:
        """Add tangents where a solution's hours are underpriced. False if none is."""
        hours = model.offers_by_hour()
        finer = [
            offers.refined(model.segments(values, at), tolerance / len(hours))
            for at, offers in enumerate(hours)
        ]
        for at, offers in enumerate(finer):
            if offers:
                self.hours[at] = self.hours[at]._replace(offers=offers)
        return any(finer)

    def _compact(self, factors: CandidateFactors) -> CompactModel:
        problem, program, [hour] = self.problem, Program(), self.hours
        hull = hull_by_shares(program, problem, variable_build(program, problem, self.disjuncts))
        watched, everything = self.watchlist.watched(), Redispatch.of_all(hour.offers)
        model = CompactModel(program, hull, factors, watched, everything)
        if hour.is_real:
            constraint_one_way(program, model.offers, model.dispatch, problem.system.widest)
        constraint_rules(program, self.cuts.rules, model.build)
        return model
