"""Which formulation a solver gets, from all that the search has learned so far."""

from dataclasses import dataclass, field
from itertools import product
from math import prod

import numpy as np

from lspc.errors import InputError
from lspc.operation.equations import constraint_one_way
from lspc.operation.watchlist import Watchlist
from lspc.planning.model.compact import CandidateFactors, CompactModel, Redispatch
from lspc.planning.model.cuts import Cuts
from lspc.planning.model.disjunctions import hull_by_shares, variable_build
from lspc.planning.model.disjuncts import Disjuncts
from lspc.planning.model.formulation import (
    AngleModel,
    constraint_box,
    constraint_paths,
    expansion_model,
    textbook_model,
)
from lspc.planning.model.problem import Problem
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
    """What the user chose."""

    settings: Settings = field(default_factory=Settings)
    plain: bool = False
    path_inequalities: bool = False


class Models:
    """The parts from which each model is built.

    The search adds cuts and limits, narrows the ``disjuncts``, and refines the ``offers``.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.large = len(problem.lines) > MANY_LINES
        self.disjuncts, self.offers = problem.disjuncts, problem.offers
        self.cuts = Cuts(problem)
        self.watchlist = Watchlist(problem.lines)
        self.factors: CandidateFactors | None = None
        self._whole_numbers = options.settings.solver == "cp-sat"
        if not self.large or self._whole_numbers:
            self.watchlist.add_all()

    def cases(self) -> list[Disjuncts | None]:
        """Parts that together hold every plan. None is the one part of an ordinary problem.

        No big-M can switch an infinite range off, so each part fixes the corridors that have one.
        """
        disjuncts, corridors = self.disjuncts, self.disjuncts.open_ended
        if not np.isinf(disjuncts.high - disjuncts.low).any():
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
        needs_angles = options.plain or options.path_inequalities or self._whole_numbers
        few_blocks = BUSES_PER_INJECTION * len(self.offers) <= problem.network.size
        if self.factors and self.large and few_blocks and not needs_angles:
            return self._compact(self.factors)
        if case is None and options.plain:
            model = textbook_model(problem, self.offers)
        else:
            model = self.of(self.disjuncts if case is None else case)
        if options.path_inequalities and not problem.vast.any():
            constraint_paths(model)
        if self._whole_numbers:
            constraint_box(model)
        return model

    def of(self, disjuncts: Disjuncts) -> AngleModel:
        model = expansion_model(self.problem, self.offers, disjuncts, self.watchlist.watched())
        self.cuts.add_to(model.program, model.build)
        return model

    def _compact(self, factors: CandidateFactors) -> CompactModel:
        problem, program, everything = self.problem, Program(), Redispatch.of_all(self.offers)
        hull = hull_by_shares(program, problem, variable_build(program, problem, self.disjuncts))
        model = CompactModel(program, hull, factors, self.watchlist.watched(), everything)
        constraint_one_way(program, model.offers, model.dispatch, problem.widest)
        self.cuts.add_to(program, model.build)
        return model
