"""The key to a written model: what each of its variables and rows means."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import pandas as pd

from lspc.grid.network import NO_OUTAGE
from lspc.grid.periods import Periods
from lspc.planning.model.problem import Problem
from lspc.solvers.program import Family, Program

_THING = ["table", "id", "bus", "to_bus"]
_COLUMNS = ["name", "kind", "what", *_THING, "circuits", "point", "stage", "scenario", "outage"]


def key_of(
    problem: Problem, periods: Periods, program: Program, names: Sequence[str]
) -> pd.DataFrame:
    """A row for each variable, which has these ``names``, and then for each row of the program."""
    things, stages = _things(problem), np.array(periods.stage_names, dtype=object)
    times = {
        "point": periods.point,
        "stage": stages[periods.stage],
        "scenario": np.array(periods.scenario_names, dtype=object)[periods.scenario],
    }

    @cache
    def injections(outage: int) -> list[tuple[str, str, int]]:
        grid = problem if outage == NO_OUTAGE else problem.after(outage, own_bounds=False)
        return grid.injections.described()

    def rows(family: Family) -> Iterator[tuple[object, ...]]:
        are_rows, places, about, scope = family
        hours, outage = scope or (-1, NO_OUTAGE)
        lost = "" if outage == NO_OUTAGE else problem.network.outage_ids[outage]
        columns = (np.resize(own, len(places)).tolist() for own in (*about, hours))
        for place, what, kind, which, circuits, hour in zip(places.tolist(), *columns, strict=True):
            when = [own[hour] if hour >= 0 else "" for own in times.values()]
            if kind == "injection":
                itself, kind, which = injections(outage)[which]
                what = what or itself
            elif kind == "asset" and hour < 0:
                stage, which = divmod(which, len(problem.assets))
                when[1] = stages[stage]
            name = (f"r{place}", "row") if are_rows else (names[place], "variable")
            yield *name, what, *things[kind][which], circuits if circuits >= 0 else "", *when, lost

    families = sorted(program.families, key=lambda family: family.are_rows)
    return pd.DataFrame([row for own in families for row in rows(own)], columns=_COLUMNS)


def _things(problem: Problem) -> dict[str, list[tuple[str, str, str, str]]]:
    """By kind and number: the table, id and buses."""
    grid, network = problem.grid, problem.network

    def of(table: str, id: str, *buses: str) -> list[tuple[str, str, str, str]]:
        cells = getattr(grid, table)[[id, *buses]].to_numpy().tolist()
        return [(table, own[0], own[1], own[2] if buses[1:] else "") for own in cells]

    corridors, links = (of(table, "id", "from_bus", "to_bus") for table in ("corridors", "links"))
    units = of("generators", "id", "bus") + of("storage", "id", "bus")
    offered = corridors + links + [units[row] for row in network.projects.plants]
    assets = [offered[row] for row in problem.assets.place]
    for name, at in zip(network.projects.names, problem.assets.built[0], strict=True):
        assets[at] = ("projects", name, "", "")
    return {
        "": [("", "", "", "")],
        "bus": of("buses", "bus", "bus"),
        "corridor": corridors,
        "link": links,
        "generator": units,
        "interface": [("interfaces", name, "", "") for name in network.interfaces.names],
        "asset": assets,
    }
