"""What a planner's tables ask of any plan: each rule in words, and as linear rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lspc.arrays import Counts, Floats, Ints
from lspc.errors import listed
from lspc.grid.cells import names_in
from lspc.grid.projects import Projects
from lspc.grid.tables import Tables

#: A row may fall short by this much. A budget counts as so much, which makes that a billionth.
ROUNDING, _BUDGET = 1e-6, 1e3


class Rule(NamedTuple):
    """``rows @ counts ≥ least``.

    Stage after stage, ``counts`` has the circuits that each branch has gained by then, and then 1
    for each project that counts as built.
    """

    text: str
    rows: sparse.csr_array
    least: float = 0.0
    #: The projects that it names.
    projects: tuple[int, ...] = ()

    def is_kept(self, counts: Counts) -> bool:
        return bool((self.rows @ counts >= self.least - ROUNDING).all())


def counts_of(projects: Projects, new: Counts) -> Counts:
    return np.hstack([new, projects.built(new)]).ravel()


def rules_of(grid: Tables, projects: Projects) -> list[Rule]:
    """
    >>> from lspc import read_grid
    >>> grid = read_grid("examples/garver6").replace(budget=100)
    >>> [rule.text for rule in rules_of(grid, Projects(grid))]
    ['the budget is 100']
    """
    writer = _Writer(grid, projects)
    return [*writer.bundles(), *writer.of_the_table(), *writer.rivals(), *writer.budgets()]


class _Writer:
    def __init__(self, grid: Tables, projects: Projects) -> None:
        self._grid, self._projects = grid, projects
        self._stages: list[str] = grid.stages["stage"].tolist()
        self._size = len(projects.serves) * (len(projects.ids) + len(projects))
        places = np.arange(self._size).reshape(len(projects.serves), -1)
        #: Where each count is, by stage.
        self._circuits, self._built = np.split(places, [len(projects.ids)], axis=1)

    def bundles(self) -> Iterator[Rule]:
        projects = self._projects
        for at, rows in enumerate(projects.rows):
            for row in rows[projects.is_whole[rows]].tolist():
                places = np.column_stack([self._circuits[:, row], self._built[:, at]])
                name, most = projects.names[at], projects.max_new[row]
                text = f"{name!r} is built all at once, with {most} in {projects.ids[row]!r}"
                yield Rule(text, self._rows(places, [1, -most]), 0, (at,))

    def of_the_table(self) -> Iterator[Rule]:
        table, number = self._grid.projects, self._projects.number
        for name, requires, committed in table[["project", "requires", "committed"]].to_numpy():
            for other in names_in(requires):
                both = number[other], number[name]
                places = np.column_stack([self._begun(both[0]), self._built[:, both[1]]])
                rows = self._rows(places, [1, -1])
                yield Rule(f"{name!r} requires {other!r} to be in service no later", rows, 0, both)
            if committed:
                stage = self._stages.index(committed) if committed in self._stages else 0
                when = f" by stage {self._stages[stage]!r}" if self._stages else ""
                rows = self._rows(self._begun(number[name])[[stage]], 1)
                yield Rule(f"{name!r} is committed{when}", rows, 1, (number[name],))

    def rivals(self) -> Iterator[Rule]:
        for why, members in self._projects.rivals.items():
            names = listed(repr(self._projects.names[at]) for at in members)
            rows = self._rows(self._built[-1, members], -1)
            yield Rule(f"only one of {names} may be built, as they {why}", rows, -1, (*members,))

    def budgets(self) -> Iterator[Rule]:
        places = np.hstack([self._circuits, self._built])
        for stage, (name, most) in enumerate(self._grid.stages[["stage", "budget"]].to_numpy()):
            if not np.isnan(most):
                text = f"the budget of stage {name!r} is {most:,.12g}"
                yield self._budget(text, most, places[stage], places[stage - 1] if stage else None)
        if (most := self._grid.budget) is not None:
            yield self._budget(f"the budget is {most:,.12g}", most, places[-1], None)

    def _begun(self, project: int) -> Ints:
        """By stage, a count that is 1 or more from its first unit. No sliver may meet a rule."""
        row = self._projects.rows[project][0]
        is_divisible = self._projects.is_divisible[row]
        return self._circuits[:, row] if is_divisible else self._built[:, project]

    def _budget(self, text: str, most: float, now: Ints, before: Ints | None) -> Rule:
        """What is too dear in one piece counts as twice all, which keeps the row well scaled."""
        projects = self._projects
        cost = np.append(projects.circuit_cost * (projects.max_new > 0), projects.cost)
        is_whole = ~np.pad(projects.is_divisible, (0, len(projects))) | (most == 0)
        shares = _BUDGET * np.where(is_whole & (cost > most), 2, cost / (most or 1))
        rows = self._rows(now, -shares)
        if before is not None:
            rows += self._rows(before, shares)
        return Rule(text, rows, -_BUDGET * bool(most))

    def _rows(self, places: Ints, weights: Floats | list[int] | int) -> sparse.csr_array:
        """One for each row of places."""
        places = np.atleast_2d(places)
        values, row = np.broadcast_to(weights, places.shape), np.indices(places.shape)[0]
        kept = values != 0
        return sparse.csr_array(
            (values[kept].astype(float), (row[kept], places[kept])), (len(places), self._size)
        )
