"""`compare`: what several plans share, and what each would cost in each other's grid."""

import logging
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd

from lspc.errors import InputError
from lspc.grid import Grid
from lspc.grid.cells import as_text
from lspc.grid.digest import fingerprint_of
from lspc.grid.display import Displayed
from lspc.grid.projects import Projects, branches_and_plants
from lspc.ingest.draft import Options
from lspc.results.checking import check
from lspc.results.folders import Saved, read_saved
from lspc.results.given import built_from
from lspc.results.plan import Plan
from lspc.stopping import INTERRUPTED, OUT_OF_TIME, seconds_allowed

log = logging.getLogger(__name__)

#: Of a cost, as a share.
_ROUNDING = 1e-9
_FIGURES = ["investment_cost", "objective", "gap", "at_stake"]
_PROJECTS = ["project", "plan", "circuits", "stage", "shared"]
_REGRETS = ["case", "scenario", "plan", "status", "objective", "regret", "within_gap", "message"]


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Displayed):
    """Several plans, each run in each *case*: a grid that one was made for, or that was given."""

    #: A row for each, with its own case and its figures there, as far as they are known.
    plans: pd.DataFrame
    #: A row for each project in each plan that builds it, with the stage in which that begins.
    #: It is ``shared`` if all build it.
    projects: pd.DataFrame
    #: A row for each plan in each case, and again in each of its scenarios. The ``regret`` is what
    #: it costs above the cheapest there, and ``within_gap`` marks one that may be noise. A plan
    #: that fails has no cost, and ``message`` says why.
    regrets: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """The tables, as ``lspc compare --json`` prints them."""
        return {name: table.to_dict("records") for name, table in vars(self).items()}

    def _summary(self) -> dict[str, str]:
        shared = self.projects["project"][self.projects["shared"]]
        return {
            "plans": ", ".join(self.plans["plan"]),
            "shared projects": f"{shared.nunique():,} of {self.projects['project'].nunique():,}",
        }


def compare(
    plans: Mapping[str, Any] | Iterable[Any],
    cases: Mapping[str, Grid] | None = None,
    *,
    time_limit: float | None = None,
    scheduler: str | None = None,
) -> Comparison:
    """Run each plan in each one's grid, and in any further ``cases``, as `check` does.

    ``plans`` is a list, or a dict by name. Each is a `Plan`, the path of a folder that ``--out``
    wrote, or a table of what to build, which has no grid of its own. Raises `InputError`, before
    anything is run, for one that does not fit some grid. After ``time_limit`` seconds, or on
    Ctrl-C, the runs that are left have the status ``unknown``.

    >>> import lspc
    >>> base = lspc.read_grid("examples/garver6")
    >>> low = base.replace(buses=base.buses.assign(demand_mw=0.8 * base.buses["demand_mw"]))
    >>> both = lspc.compare({"base": lspc.solve(base), "low": lspc.solve(low)})
    >>> both.regrets[["case", "plan", "status", "regret"]]
       case  plan      status  regret
    0  base  base    feasible     0.0
    1  base   low  infeasible     NaN
    2   low  base    feasible    40.0
    3   low   low    feasible     0.0
    """
    deadline, saved = monotonic() + seconds_allowed(time_limit), named(plans)
    grids, homes = _cases(saved, cases or {})
    for name, own in saved.items():
        for case, grid in grids.items():
            _require_fit(name, own, case, grid)
    stakes = {name: own.plan and own.plan.at_stake for name, own in saved.items()}
    runs, regrets = _Runs(deadline, scheduler), []
    for case, grid in grids.items():
        slack = max((stakes[name] or 0 for name in saved if homes[name] == case), default=0)
        for name, own in saved.items():
            log.info("Running %s in the case %s", name, case)
            noise = max(slack, stakes[name] or 0)
            regrets += [(case, name, *row, noise) for row in runs.of(own.build, case, grid)]
    return Comparison(
        _plans(saved, homes),
        _projects(saved, next(iter(grids.values()))),
        _regrets(regrets),
    )


def _plans(saved: dict[str, Saved], homes: dict[str, str | None]) -> pd.DataFrame:
    rows = [
        [name, homes[name], own.grid and fingerprint_of(own.grid)]
        + [getattr(own.plan, key, None) for key in _FIGURES]
        for name, own in saved.items()
    ]
    table = pd.DataFrame(rows, columns=["plan", "case", "fingerprint", *_FIGURES], dtype=object)
    return table.astype(dict.fromkeys(_FIGURES, float))


def named(plans: Mapping[str, Any] | Iterable[Any]) -> dict[str, Saved]:
    """The plans as `compare` takes them, each under its name."""
    if isinstance(plans, str | PathLike | Plan | pd.DataFrame):
        raise InputError("give a list of plans, or a dict of them by name")
    if not isinstance(plans, Mapping):
        listed = list(plans)
        names = [str(p) if isinstance(p, str | PathLike) else "" for p in listed]
        if twice := [name for name in names if name and names.count(name) > 1]:
            raise InputError(f"the plan {twice[0]!r} is given twice")
        plans = {names[at] or f"plan {at + 1}": plan for at, plan in enumerate(listed)}
    if not plans:
        raise InputError("there is no plan to compare")
    saved = {str(name): _saved(plan) for name, plan in plans.items()}
    for name, own in saved.items():
        if own.plan and own.build.empty and not own.plan.verified and own.plan.points.empty:
            raise InputError(f"{name!r} holds no plan: {own.plan.message}")
    return saved


def _saved(plan: Any) -> Saved:
    if isinstance(plan, str | PathLike):
        return read_saved(Path(plan), Options({}))
    if isinstance(plan, Plan):
        return Saved.of(plan)
    return plan if isinstance(plan, Saved) else Saved(pd.DataFrame(plan))


def _cases(
    saved: dict[str, Saved], further: Mapping[str, Grid]
) -> tuple[dict[str, Grid], dict[str, str | None]]:
    """Each grid once, under the name of the first plan for it. Then each plan's own."""
    grids: dict[str, Grid] = {}

    def case_of(name: str, grid: Grid) -> str:
        if known := [case for case, other in grids.items() if other == grid]:
            return known[0]
        while name in grids:
            name += "'"
        grids[name] = grid
        return name

    homes = {name: case_of(name, own.grid) if own.grid else None for name, own in saved.items()}
    for name, grid in further.items():
        case_of(name, grid)
    if not grids:
        raise InputError("none of these plans has a grid of its own: give --case or --grid")
    return grids, homes


def _require_fit(name: str, own: Saved, case: str, grid: Grid) -> None:
    """An id must also mean the same buses in both."""
    problem = f"the plan {name!r} does not fit the case {case!r}"
    try:
        built_from(grid, own.build)
    except InputError as error:
        raise InputError(f"{problem}. {error}") from error
    offered = pd.concat(table[table["max_new"] > 0] for table in branches_and_plants(grid))
    ends = {row.id: {row.from_bus, row.to_bus} for row in offered.itertuples()}
    for row in own.build.reindex(columns=["id", "from_bus", "to_bus"]).itertuples(index=False):
        id, *buses = map(as_text, row)
        if all(buses) and ends.get(id, {*buses}) != {*buses}:
            raise InputError(f"{problem}: its {id!r} lies between other buses there")


class _Runs:
    """Plans that build the same are run once, and none is begun once one has been stopped."""

    def __init__(self, deadline: float, scheduler: str | None) -> None:
        self._deadline, self._scheduler, self._stop = deadline, scheduler, ""
        self._known: dict[tuple[str, bytes], Plan] = {}

    def of(self, build: pd.DataFrame, case: str, grid: Grid) -> Iterator[tuple[Any, ...]]:
        """The scenario, status, cost and message: first of the whole, and then of each scenario."""
        key = case, built_from(grid, build).new.tobytes()
        if (left := self._deadline - monotonic()) <= 0:
            self._stop = self._stop or OUT_OF_TIME
        if key not in self._known and not self._stop:
            self._known[key] = run = check(grid, build, scheduler=self._scheduler, time_limit=left)
            self._stop = INTERRUPTED * (INTERRUPTED in run.message)
        found = self._known.get(key)
        status, message = (found.status, found.message) if found else ("unknown", self._stop)
        costs = dict(found.scenarios[["scenario", "objective"]].to_numpy()) if found else {}
        yield None, status, found and found.objective, message
        for scenario in grid.scenarios["scenario"]:
            yield scenario, status, costs.get(scenario), message


def _regrets(rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    columns = ["case", "plan", "scenario", "status", "objective", "message", "noise"]
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    future = table.groupby([table["case"], table["scenario"].map(str)], sort=False).ngroup()
    cost = table["objective"].astype(float)
    regret = cost - cost.groupby(future).transform("min")
    regret = regret.mask(regret <= _ROUNDING * cost.abs(), 0.0)
    is_noise = (regret > 0) & (regret <= table["noise"].astype(float))
    table = table.assign(objective=cost, regret=regret, within_gap=is_noise)
    return table[_REGRETS].take(np.argsort(future, kind="stable")).reset_index(drop=True)


def _projects(saved: dict[str, Saved], fallback: Grid) -> pd.DataFrame:
    """Those that most plans build come first."""
    rows = []
    for name, own in saved.items():
        grid = own.grid or fallback
        new, stages = built_from(grid, own.build).new, [*grid.stages["stage"]] or [None]
        for project, parts in Projects(grid).grouped(np.flatnonzero(new[-1])).items():
            first = new[:, parts].any(axis=1).argmax()
            rows.append((project, name, new[-1, parts].sum(), stages[first]))
    table = pd.DataFrame(rows, columns=_PROJECTS[:-1])
    count = table.groupby("project")["plan"].transform("size").to_numpy()
    order = np.lexsort((pd.factorize(table["project"])[0], -count))
    return table.assign(shared=count == len(saved)).take(order).reset_index(drop=True)
