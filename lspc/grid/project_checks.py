"""The checks of what comes and goes, and of the projects and their rules."""

from collections import Counter
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

import numpy as np

from lspc.grid.cells import Table, names_in
from lspc.schema import FLAGS


def check_projects(tables: Mapping[str, Table]) -> None:
    """Each row of branches has its id by now."""
    stages = {name: at for at, name in enumerate(tables["stages"].cells["stage"])}
    branches = [tables["corridors"], tables["links"]]
    units = [tables["generators"], tables["storage"]]
    for table in (*branches, *units):
        _check_span(table, stages)
    for table in units:
        is_both = (table.cells["existing"] > 0) & (table.cells["max_new"] > 0)
        message = "would retire only the existing units: give the new ones a row of their own"
        table.refuse(is_both & (table.cells["last_stage"] != ""), "last_stage", message)
    _check_replacements(branches)
    _check_links(tables["links"], branches)
    if len((projects := tables["projects"]).raw):
        projects.refuse_repeats()
        projects.refuse(projects.cells["cost"] < 0, "cost", "is a negative cost")
        _check_names(projects, [*branches, *units])
        _check_committed(projects, stages)
        _check_circles(projects)


def _check_span(table: Table, stages: Mapping[str, int]) -> None:
    """In a row with both existing and new circuits, the two stages speak of different ones."""
    cells = table.cells
    for row in np.flatnonzero(cells["last_stage"]).tolist() if stages else ():
        is_both = cells["existing"][row] > 0 and cells["max_new"][row] > 0
        first = stages.get(cells["first_stage"][row], 0)
        if not is_both and stages.get(cells["last_stage"][row], first) < first:
            table.refuse(np.arange(len(table.raw)) == row, "last_stage", "is before first_stage")


def _check_replacements(branches: list[Table]) -> None:
    if not any(table.cells["replaces"].any() for table in branches):
        return
    ids = Counter(name for table in branches for name in table.ids)
    idle = {name for t in branches for name in t.cells["id"][t.cells["existing"] == 0]}

    def fault(name: str) -> str | None:
        if ids[name] > 1:
            return "is the id of both a corridor and a link: rename one of them"
        if name in idle:
            return "has no existing circuit to replace"
        return None if ids[name] else "is not one of the corridors or links"

    for table in branches:
        table.refuse_names("replaces", fault)
        rows = zip(table.cells["id"], table.cells["replaces"], strict=True)
        is_own = np.array([bool(cell) and id in names_in(cell) for id, cell in rows], dtype=bool)
        message = "names its own row: give the new circuits a row of their own"
        table.refuse(is_own & (table.cells["existing"] > 0), "replaces", message)


def _check_links(links: Table, branches: list[Table]) -> None:
    cells = links.cells
    if not (is_curved := (cells["cost_quadratic"] > 0) & (cells["max_new"] == 0)).any():
        return
    replaced = names_in(";".join(cell for table in branches for cell in table.cells["replaces"]))
    leaves = np.isin(cells["id"], replaced) | (cells["first_stage"] + cells["last_stage"] != "")
    message = "is not 0, as that of a link that comes or goes must be"
    links.refuse(is_curved & leaves, "cost_quadratic", message)


def _check_names(projects: Table, offers: list[Table]) -> None:
    project_of = {
        table.cells["id"][row]: table.cells["project"][row] or table.cells["id"][row]
        for table in offers
        for row in np.flatnonzero(table.cells["max_new"] != 0)
    }
    known = set(project_of.values())

    def fault(name: str) -> str | None:
        if name in known or not name:
            return None
        if name in project_of:
            return f"is a row of the project {project_of[name]!r}: name that instead"
        return "is neither the project of a candidate nor the id of one"

    faults = np.array([fault(name) for name in projects.cells["project"]], dtype=object)
    for message in dict.fromkeys(filter(None, faults)):
        projects.refuse(faults == message, "project", message)
    projects.refuse_names("requires", fault)


def _check_committed(projects: Table, stages: Mapping[str, int]) -> None:
    """Leaves each cell a stage, ``yes`` or empty."""
    cells = projects.cells["committed"]
    words = {word: "yes" * bool(flag) for word, flag in (FLAGS | {"1": 1, "0": 0, "": 0}).items()}
    meant = [cell if cell in stages else words.get(cell.strip().lower()) for cell in cells]
    is_unknown = np.array([cell is None for cell in meant])
    projects.refuse(is_unknown, "committed", "is neither one of the stages, nor yes or no")
    cells[:] = meant


def _check_circles(projects: Table) -> None:
    names = projects.cells["project"]
    needs = dict(zip(names, map(names_in, projects.cells["requires"]), strict=True))
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        message = (
            f"goes round in a circle: {' requires '.join(map(repr, circle))}. "
            "Rows that need each other are one project"
        )
        projects.refuse(names == circle[0], "requires", message)
