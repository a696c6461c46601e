"""Which formulation a solver gets, from all that the search has learned so far."""

from dataclasses import dataclass, field
from itertools import product
from math import prod

import numpy as np

from lspc.errors import InputError
from lspc.planning.corridors import add_hull
from lspc.planning.cuts import Cuts
from lspc.planning.formulation import (
    AngleModel,
    add_box,
    add_directions,
    add_paths,
    hull_model,
    textbook_model,
)
from lspc.planning.problem import Problem
from lspc.planning.shift_factors import FactorModel, Rest, ShiftFactors
from lspc.planning.solvers import Settings
from lspc.planning.states import States
from lspc.planning.watchlist import Watchlist

Model = AngleModel | FactorModel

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
    """The parts from which each model is built. The search adds to them, narrows ``states``,
    and replaces ``problem`` as it refines the curved costs.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.large = len(problem.lines) > MANY_LINES
        self.states = problem.states
        self.cuts = Cuts(problem)
        self.watchlist = Watchlist(problem)
        self.factors: ShiftFactors | None = None
        self._whole_numbers = options.settings.solver == "cp-sat"
        if not self.large or self._whole_numbers:
            self.watchlist.add_all()

    def cases(self) -> list[States | None]:
        """Parts that together hold every plan. None is the one part of an ordinary problem.

        No big-M can switch an infinite range off, so each part fixes the corridors that have one.
        """
        states, corridors = self.states, self.states.open_ended
        if not np.isinf(states.high - states.low).any():
            return [None]
        choices = [np.flatnonzero(states.corridor == corridor)[::-1] for corridor in corridors]
        if prod(map(len, choices)) > _MOST_CASES:
            raise InputError(
                f"the limit of line {self.problem.network.ids[self.problem.vast][0]!r} is too "
                "large for a solver, and no smaller one can be proven: give it its real rating, "
                "or set --max-angle-deg"
            )
        free, every = ~np.isin(states.corridor, corridors), np.arange(len(states))
        return [states.only(free | np.isin(every, fixed)) for fixed in product(*choices)]

    def whole(self, case: States | None = None) -> Model:
        """The model whose optimum is the answer, or the best plan of one of the `cases`."""
        problem, options = self.problem, self.options
        count = len(problem.injections.cost)
        needs_angles = options.plain or options.path_inequalities or self._whole_numbers
        few_injections = BUSES_PER_INJECTION * count <= problem.network.size
        if self.factors and self.large and few_injections and not needs_angles:
            rest = Rest(problem, np.zeros(count), np.arange(count))
            dense = FactorModel(self.factors, self.states, self.watchlist.watched(), rest, add_hull)
            add_directions(dense.program, problem, dense.power)
            self.cuts.add_to(dense.program, dense.corridors)
            return dense
        if case is not None:
            model = self.of(case)
        else:
            model = textbook_model(problem) if options.plain else self.of(self.states)
        if options.path_inequalities and not problem.vast.any():
            add_paths(model)
        if self._whole_numbers:
            add_box(model)
        return model

    def of(self, states: States) -> AngleModel:
        model = hull_model(self.problem, states, self.watchlist.watched())
        self.cuts.add_to(model.program, model.corridors)
        return model
