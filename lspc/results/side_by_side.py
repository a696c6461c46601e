"""A `Comparison` as people read it: text, with a column for each plan."""

from collections import defaultdict
from collections.abc import Callable

import pandas as pd

from lspc.results.comparing import Comparison

#: How to write a number.
Show = Callable[[float], str]
_NOISE = "*"


def wide_projects(found: Comparison, show: Show) -> pd.DataFrame:
    """A cell has the circuits or units, and the stage in which they begin."""
    cells = defaultdict[str, dict[str, str]](dict)
    for project, plan, circuits, stage, _ in found.projects.to_numpy():
        cells[project][plan] = show(circuits) + (f" in {stage}" if pd.notna(stage) else "")
    return _table(found, "Project", cells)


def wide_regrets(found: Comparison, show: Show) -> pd.DataFrame:
    """The last row has each plan's worst."""
    cells, table = defaultdict[str, dict[str, str]](dict), found.regrets

    def cell(status: str, regret: float) -> str:
        return {"infeasible": "fails", "unknown": "not known"}.get(status) or show(regret)

    for row in table.to_dict("records"):
        future = ", ".join(filter(None, [row["case"], row["scenario"]]))
        cells[future][row["plan"]] = _NOISE * row["within_gap"] + cell(row["status"], row["regret"])
    for plan, own in table.groupby("plan") if len(cells) > 1 else ():
        status = min(own["status"], key=["infeasible", "unknown", "feasible"].index)
        cells["At worst"][str(plan)] = cell(status, own["regret"].max())
    return _table(found, "Case", cells)


def remarks(found: Comparison) -> list[str]:
    """What a reader of the regrets must know."""
    whole, plans = found.regrets[found.regrets["scenario"].isna()], found.plans
    said = [f"{_NOISE} marks a regret that is within the plans' gaps, and so may be noise."]
    said *= bool(found.regrets["within_gap"].any())
    said += [f"{r.plan} in {r.case}: {r.message}." for r in whole.itertuples() if r.message]
    if unproven := plans["plan"][plans["at_stake"].isna()].tolist():
        said.append(f"No gap is known for {', '.join(unproven)}.")
    return said


def _table(found: Comparison, first: str, cells: dict[str, dict[str, str]]) -> pd.DataFrame:
    plans = found.plans["plan"].tolist()
    rows = [[name, *(own.get(plan, "") for plan in plans)] for name, own in cells.items()]
    return pd.DataFrame(rows, columns=[first, *plans], dtype=object)
