"""The largest of a method's bounds over the stages and the `choices`. docs/method.md has the proof.

A bound rests on a few paths of existing lines, and holds for every choice that leaves those. So it
branches only on the projects that touch them. One grid serves all the branches that agree with it.
"""

from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import combinations
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.bounds.choices import Choices, bits, together
from lspc.bounds.existing import Existing
from lspc.bounds.longest import AnySimplePath, LongestSimplePath
from lspc.bounds.method import Gamma, PathBased
from lspc.bounds.named import NamedOutages
from lspc.bounds.outages import AnyOutage, EachOutage, Worst
from lspc.bounds.records import WORK_LIMIT
from lspc.grid import Network
from lspc.grid.network import NO_OUTAGE
from lspc.stopping import heed
from lspc.subsets import needed

#: The work that each grid is charged, beside that of its meshes. So many are tried at any limit.
_WORK_PER_GRID, _FEWEST_GRIDS = 0.01, 8
#: Where lines can be replaced, a matrix of up to so many buses is found pair by pair.
_FEW_BUSES = 100
NO_ROW = -1


class Question(NamedTuple):
    """Two buses, and the corridor between them whose big-M is wanted too."""

    a: int
    b: int
    row: int = NO_ROW


class Answer(NamedTuple):
    worst: Worst
    #: The bound while the corridor has no new circuit, or has been replaced.
    unbuilt: float
    #: Where the way was found.
    choices: Choices
    choice: int

    def reversed(self) -> "Answer":
        return self._replace(worst=self.worst._replace(way=self.worst.way.reversed()))


class _Branch(NamedTuple):
    """Of one question: the choices with all the ``chosen`` projects and no ``barred`` one."""

    question: int
    chosen: int
    barred: int


class _Grid:
    """A method on one grid, intact and under outages."""

    def __init__(self, method: Gamma) -> None:
        self.method, self._intact = method, AnyOutage(method)

    def bounds(self, any_outage: bool) -> AnyOutage:
        return self._under_outages if any_outage else self._intact

    @cached_property
    def _under_outages(self) -> AnyOutage:
        """The method's counterpart, at emergency ratings."""
        method = self.method
        existing, limit = Existing(method.network.after()), method.work_limit
        if isinstance(method, LongestSimplePath):
            return AnyOutage(AnySimplePath(existing, limit))
        if not isinstance(method, PathBased):
            return AnyOutage(Gamma(existing, limit))
        if not np.array_equal(existing.weight, method.existing.weight):
            method = type(method)(existing, limit)
        return NamedOutages(method) if method.network.named else EachOutage(method)


class Leaving:
    """Where no line can leave there is one grid, and this is just its method."""

    def __init__(
        self, network: Network, method: type[Gamma], work_limit: float, failed: int = NO_OUTAGE
    ) -> None:
        self._network, self._method, self._work_limit = network, method, work_limit
        self._failed, self._kept = failed, dict[bytes, _Grid]()
        self._choices: dict[bool, list[Choices]] = {}
        self._firsts: dict[Choices, _Grid] = {}

    def answers(self, questions: Sequence[Question], *, any_outage: bool = False) -> list[Answer]:
        first, *others = (
            self._in(each, questions, any_outage) for each in self._stages(any_outage)
        )
        for answers in others:
            first = list(map(_worse, first, answers))
        return first

    def matrix(self, buses: Ints) -> Floats:
        """Of all pairs, NaN where no plan links two. That of many counts on the loosest grids."""
        if len(buses) < 2 or (len(buses) <= _FEW_BUSES and self._network.projects.replaces.nnz):
            found = self.answers([Question(*p) for p in combinations(buses.tolist(), 2)])
            upper = np.zeros((len(buses), len(buses)))
            upper[np.triu_indices(len(buses), 1)] = [each.worst.way.length for each in found]
            return upper + upper.T

        def linked(method: Gamma) -> Floats:
            matrix, component = method.matrix(buses), method.network.component[buses]
            np.copyto(matrix, np.nan, where=component[:, None] != component)
            return matrix

        grids = (self._grid(choices.loosest(), keep=True) for choices in self._stages(False))
        return reduce(lambda a, b: np.fmax(a, b, out=a), (linked(grid.method) for grid in grids))

    def outermost(self) -> list[tuple[Gamma, bool]]:
        """The method on a few grids, whose largest bound holds. Marks those that a plan may have.

        A bound that one of those attains is exact.
        """
        stages = self._stages(False)
        real = [self._of(choices, choices.worst) for choices in stages]
        loosest = [self._grid(choices.loosest(), keep=True) for choices in stages]
        return [(grid.method, grid in real) for grid in dict.fromkeys(real + loosest)]

    def existing(self, answer: Answer) -> Existing:
        """The lines of the grid in which it was found."""
        return self._of(answer.choices, answer.choice).method.existing

    def fewest(self, question: Question, answer: Answer, *, any_outage: bool) -> Answer:
        """The same bound, from a choice that has no needless project."""
        choices, length = answer.choices, answer.worst.way.length

        def within(projects: list[int]) -> Answer:
            choice = together(1 << project for project in projects)
            bounds = self._of(choices, choice).bounds(any_outage)
            return _asked(bounds, [question], choices, choice)[0]

        if not answer.choice or not answer.worst.way.exact:
            return answer
        return within(
            needed([*bits(answer.choice)], lambda s: within(s).worst.way.length >= length)
        )

    def _stages(self, any_outage: bool) -> list[Choices]:
        """Those in which the same lines serve count as one."""
        if any_outage not in self._choices:
            network, projects = self._network, self._network.projects
            serving = projects.serves & (projects.existing > 0), projects.lasts | (projects.of < 0)
            rows = np.hstack([part[:, : len(network.ids)] for part in serving])
            stages = {row.tobytes(): at for at, row in reversed(list(enumerate(rows)))}
            self._choices[any_outage] = [
                Choices(network, stage, self._failed, any_outage=any_outage)
                for stage in sorted(stages.values())
            ]
        return self._choices[any_outage]

    def _of(self, choices: Choices, choice: int) -> _Grid:
        """Every question begins with the same grid, so that is kept with all that it has found."""
        if choice != choices.worst:
            return self._grid(choices.grid(choice))
        if choices not in self._firsts:
            self._firsts[choices] = self._grid(choices.grid(choice), keep=True)
        return self._firsts[choices]

    def _grid(self, network: Network, *, keep: bool = False) -> _Grid:
        key = network.existing.tobytes() + network.max_new.tobytes()
        grid = self._kept.get(key) or _Grid(self._method(Existing(network), self._work_limit))
        if keep:
            self._kept[key] = grid
        return grid

    def _in(
        self, choices: Choices, questions: Sequence[Question], any_outage: bool
    ) -> list[Answer]:
        bounds = self._of(choices, choices.worst).bounds(any_outage)
        found = _asked(bounds, questions, choices, choices.worst)
        if not choices.touching:
            return found
        batch = [_Branch(at, 0, 0) for at in range(len(questions))]
        waiting = _branches(bounds, questions, batch, choices, 0)
        work = self._work_limit + _FEWEST_GRIDS * _WORK_PER_GRID
        while waiting and work > 0:
            heed()
            chosen, batch, waiting = _agreeing(waiting)
            choice, asked = chosen | choices.worst, [questions[each.question] for each in batch]
            bounds = self._of(choices, choice).bounds(any_outage)
            work -= _WORK_PER_GRID - bounds.work
            for each, answer in zip(batch, _asked(bounds, asked, choices, choice), strict=True):
                found[each.question] = _worse(found[each.question], answer)
            waiting += _branches(bounds, asked, batch, choices, chosen)
            work -= bounds.work
        if left := sorted({each.question for each in waiting}):
            bounds = self._grid(choices.loosest()).bounds(any_outage)
            loose = _asked(bounds, [questions[at] for at in left], choices, 0)
            for at, answer in zip(left, loose, strict=True):
                found[at] = _capped(found[at], answer)
        return found


def _asked(
    bounds: AnyOutage, questions: Sequence[Question], choices: Choices, choice: int
) -> list[Answer]:
    """A corridor that is out of this stage's grid has only the bound of its ends."""
    rows = np.array([question.row for question in questions], dtype=np.int64)
    is_offered = np.isin(rows, bounds.network.candidates)
    of_rows, answers = iter(bounds.corridors(rows[is_offered]) if is_offered.any() else ()), []
    for (a, b, row), is_there in zip(questions, is_offered.tolist(), strict=True):
        worst, unbuilt = next(of_rows) if is_there else (bounds.pair(a, b), 0.0)
        answers.append(Answer(worst, min(unbuilt, choices.beside.get(row, inf)), choices, choice))
    return answers


def _agreeing(branches: list[_Branch]) -> tuple[int, list[_Branch], list[_Branch]]:
    """A choice that lies in many of these, the first of all. Then those, and the others."""
    chosen = barred = 0
    batch, others = [], []
    for branch in branches:
        if branch.chosen & barred or branch.barred & chosen:
            others.append(branch)
        else:
            chosen, barred = chosen | branch.chosen, barred | branch.barred
            batch.append(branch)
    return chosen, batch, others


def _branches(
    bounds: AnyOutage,
    asked: Sequence[Question],
    batch: list[_Branch],
    choices: Choices,
    choice: int,
) -> list[_Branch]:
    """What is left of each branch, once ``choice`` has settled all that keep its bound's lines."""
    left = []
    lines = bounds.rests_on([question[:2] for question in asked], choices.touching)
    for whole, keys in zip(batch, lines, strict=True):
        branch = whole
        for project in bits(together(choices.touching[key] for key in keys)):
            if not (bit := 1 << project) & (branch.chosen | branch.barred):
                rivals = branch.barred | choices.rivals[project]
                with_it = _Branch(branch.question, branch.chosen | bit, rivals)
                without = branch._replace(barred=branch.barred | bit)
                branch, other = (with_it, without) if choice & bit else (without, with_it)
                left.append(other)
    return left


def _worse(one: Answer, other: Answer) -> Answer:
    is_other = isnan(one.worst.way.length) or other.worst.rank() > one.worst.rank()
    return (other if is_other else one)._replace(unbuilt=max(one.unbuilt, other.unbuilt))


def _capped(known: Answer, loose: Answer) -> Answer:
    """The worst that was found, with a bound on all that was not tried."""
    worst, length = known.worst, loose.worst.way.length
    if length > worst.way.length:
        worst = worst._replace(way=worst.way._replace(length=length, rule=WORK_LIMIT, exact=False))
    return known._replace(worst=worst, unbuilt=max(known.unbuilt, loose.unbuilt))
