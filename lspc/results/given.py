"""A user's table of what to build, checked against what the grid offers and its rules."""

from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Counts
from lspc.errors import Finding, InputError
from lspc.grid import Grid
from lspc.grid.cells import as_numbers, as_text
from lspc.grid.places import located, numbered, place, source_of
from lspc.grid.projects import Projects
from lspc.grid.rules import counts_of, rules_of
from lspc.operation.system import Built
from lspc.results.plan import Plan

#: Of a unit, in a sum of fractions.
_ROUNDING = 1e-9


def built_from(grid: Grid, plan: Any) -> Built:
    """A row with no stage is built as early as it may be. `InputError` lists all that is wrong.

    None is the grid as it stands, to which no rule applies.
    """
    projects = Projects(grid)
    if plan is None:
        return Built.of(grid, projects.nothing())
    table = numbered("the plan", plan.build if isinstance(plan, Plan) else plan)
    if len(table) and (missing := [name for name in ("id", "circuits") if name not in table]):
        source = source_of("the plan", table)
        raise InputError(Finding(f"the column {name} is missing", source) for name in missing)
    given = _Given(grid, projects, table.reindex(columns=["id", "circuits", "stage"]))
    if findings := given.findings or given.broken_rules():
        raise InputError(findings)
    return Built.of(grid, given.new)


def still_offered(grid: Grid, plan: pd.DataFrame) -> pd.DataFrame | None:
    """A plan for an earlier state of the grid, without the rows that `built_from` refuses.

    None if the rest breaks a rule.
    """
    plan = located(plan, "the plan", range(len(plan)))
    given = _Given(grid, Projects(grid), plan)
    refused = [("the plan", finding.row) for finding in given.findings]
    return None if given.broken_rules() else plan.drop(refused)


class _Given:
    """The rows that the grid offers, and a finding for each other."""

    def __init__(self, grid: Grid, projects: Projects, table: pd.DataFrame) -> None:
        self._grid, self._projects, self._table = grid, projects, table
        self._stages = {name: at for at, name in enumerate(grid.stages["stage"])}
        self._added = projects.nothing()
        #: For each branch, the first row of the table that builds in it.
        self._position: dict[int, int] = {}
        self.findings: list[Finding] = []
        candidates = {projects.ids[row]: row for row in np.flatnonzero(projects.max_new).tolist()}
        texts = (map(as_text, table[name].tolist()) for name in ("id", "stage"))
        rows = zip(*texts, as_numbers(table["circuits"])[0], strict=True)
        for at, (name, stage, count) in enumerate(rows):
            is_whole = name not in candidates or not projects.is_divisible[candidates[name]]
            if not count >= 0 or (is_whole and not count.is_integer()):
                self._refuse(at, "circuits", f"is not a {'whole ' * is_whole}number of 0 or more")
            elif name not in candidates and name not in projects.number:
                if count:
                    self._refuse(at, "id", "is not one of the candidates")
            elif stage and stage not in self._stages:
                self._refuse(at, "stage", "is not one of the stages")
            elif name in candidates:
                self._add(at, candidates[name], stage, count)
            else:
                for row in projects.rows[projects.number[name]].tolist():
                    self._add(at, row, stage, count * projects.max_new[row])

    @property
    def new(self) -> Counts:
        return self._added.cumsum(axis=0)

    def broken_rules(self) -> list[Finding]:
        """Each is placed at a row that builds one of its projects, if there is any."""
        projects, findings = self._projects, []
        counts = counts_of(projects, self.new)
        for rule in rules_of(self._grid, projects):
            if not rule.is_kept(counts):
                rows = [
                    at for row, at in self._position.items() if projects.of[row] in rule.projects
                ]
                where = (
                    place(self._table, rows[-1]) if rows else (source_of("the plan", self._table),)
                )
                findings.append(Finding(f"breaks the rule that {rule.text}", *where))
        return findings

    def _add(self, position: int, row: int, stage: str, count: float) -> None:
        projects, names = self._projects, list(self._stages)
        name, most, first, last = (
            a[row] for a in (projects.ids, projects.max_new, projects.opens, projects.ends)
        )
        if (when := self._stages.get(stage, first)) < first:
            self._refuse(
                position,
                "stage",
                f"is before {names[first]!r}, the first_stage of {projects.name_of(row)!r}",
            )
        elif when > last:
            self._refuse(position, "stage", f"is after {names[last]!r}, the last_stage of {name!r}")
        elif self._added[:, row].sum() + count > most + _ROUNDING:
            self._refuse(position, "circuits", f"takes {name!r} past its max_new of {most}")
        elif count:
            self._added[when, row] += count
            self._position.setdefault(row, position)

    def _refuse(self, position: int, column: str, message: str) -> None:
        [value] = self._table[column].iloc[[position]].tolist()
        where = place(self._table, position)
        self.findings.append(Finding(message, *where, column, None if pd.isna(value) else value))
