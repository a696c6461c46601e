"""A user's table of what to build, checked against what the grid offers."""

from typing import Any

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid import Grid
from lspc.grid.cells import as_numbers, as_text
from lspc.grid.places import located, numbered, place, source_of
from lspc.operation.system import Built
from lspc.results.plan import Plan


def built_from(grid: Grid, plan: Any) -> Built:
    """A row with no stage is built as early as it may be. `InputError` lists all that is wrong."""
    plan = plan.build if isinstance(plan, Plan) else plan
    table = numbered("the plan", {"id": [], "circuits": []} if plan is None else plan)
    if len(table) and (missing := [name for name in ("id", "circuits") if name not in table]):
        source = source_of("the plan", table)
        raise InputError(Finding(f"the column {name} is missing", source) for name in missing)
    table = table.reindex(columns=["id", "circuits", "stage"])
    columns = ["id", "max_new", "first_stage"]
    offered = pd.concat([grid.corridors[columns], grid.links[columns]], ignore_index=True)
    row_of = {name: row for row, name in offered["id"][offered["max_new"] > 0].items()}
    stage_of = {name: stage for stage, name in enumerate(grid.stages["stage"])}
    added = np.zeros((max(len(stage_of), 1), len(offered)), dtype=np.int64)
    findings: list[Finding] = []

    def refuse(position: int, column: str, message: str) -> None:
        [value] = table[column].iloc[[position]].tolist()
        where = place(table, position)
        findings.append(Finding(message, *where, column, None if pd.isna(value) else value))

    texts = (map(as_text, table[name].tolist()) for name in ("id", "stage"))
    for at, (name, stage, count) in enumerate(
        zip(*texts, as_numbers(table["circuits"])[0], strict=True)
    ):
        if not (count >= 0 and count.is_integer()):
            refuse(at, "circuits", "is not a whole number of 0 or more")
        elif (row := row_of.get(name)) is None:
            if count:
                refuse(at, "id", "is not one of the candidates")
        elif stage and stage not in stage_of:
            refuse(at, "stage", "is not one of the stages")
        else:
            most, first = offered.loc[row, ["max_new", "first_stage"]]
            if stage and stage_of[stage] < stage_of.get(first, 0):
                refuse(at, "stage", f"is before {first!r}, the first_stage of {name!r}")
            elif added[:, row].sum() + count > most:
                refuse(at, "circuits", f"takes {name!r} past its max_new of {most}")
            else:
                added[stage_of.get(stage or first, 0), row] += int(count)
    if findings:
        raise InputError(findings)
    circuits, links = np.split(added.cumsum(axis=0), [len(grid.corridors)], axis=1)
    return Built(circuits, links)


def still_offered(grid: Grid, plan: pd.DataFrame) -> pd.DataFrame:
    """A plan for an earlier state of the grid, without the rows that `built_from` refuses."""
    plan = located(plan, "the plan", range(len(plan)))
    try:
        built_from(grid, plan)
    except InputError as error:
        return plan.drop([("the plan", finding.row) for finding in error.findings])
    return plan
