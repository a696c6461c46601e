"""Which formulation a solver gets, from all that the search has learned so far."""

from dataclasses import dataclass, field

import numpy as np

from lspc.planning.corridors import add_hull
from lspc.planning.cuts import Cuts
from lspc.planning.formulation import AngleModel, add_box, add_paths, hull_model, textbook_model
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


@dataclass(frozen=True)
class Options:
    """What the user chose."""

    settings: Settings = field(default_factory=Settings)
    plain: bool = False
    path_inequalities: bool = False


class Models:
    """The parts from which each model is built. The search adds to them, and narrows ``states``."""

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

    def whole(self) -> Model:
        """The model whose optimum is the answer."""
        problem, options = self.problem, self.options
        count = len(problem.injections.cost)
        needs_angles = options.plain or options.path_inequalities or self._whole_numbers
        few_injections = BUSES_PER_INJECTION * count <= problem.network.size
        if self.factors and self.large and few_injections and not needs_angles:
            rest, watched = Rest(np.zeros(count), np.arange(count)), self.watchlist.watched()
            dense = FactorModel(self.factors, self.states, watched, rest, add_hull)
            self.cuts.add_to(dense.program, dense.corridors)
            return dense
        model = textbook_model(problem) if options.plain else self.of(self.states)
        if options.path_inequalities:
            add_paths(model)
        if self._whole_numbers:
            add_box(model)
        return model

    def of(self, states: States) -> AngleModel:
        model = hull_model(self.problem, states, self.watchlist.watched())
        self.cuts.add_to(model.program, model.corridors)
        return model
