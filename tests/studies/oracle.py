"""A study's optimum by another road: each hour as a grid of its own, under every plan."""

from functools import cache
from itertools import combinations_with_replacement, product
from math import inf

import numpy as np

from tests.grids import random_study
from tests.planning.oracle import cost_of


def mw_at(series, point, members, ids, size):
    """Each member's MW at one point."""
    row = series.set_index("point").loc[point] if len(series) else {}
    totals = members.groupby("group")[size].sum()
    return np.array(
        [
            row[name] if name in row else row[group] * mw / totals[group] if group in row else mw
            for name, group, mw in members[[ids, "group", size]].to_numpy()
        ],
        dtype=float,
    )


def hours_of(grid, stage):
    """The weight of each hour of a stage, and the grid as it is then."""
    for point in grid.points.itertuples():
        if point.stage in ("", stage["stage"]):
            demand = mw_at(grid.demand, point.point, grid.buses, "bus", "demand_mw")
            most = mw_at(grid.availability, point.point, grid.generators, "id", "max_mw")
            least = np.minimum(grid.generators["min_mw"], most)
            factor = stage["demand_factor"]
            hour = grid.replace(
                buses=grid.buses.assign(demand_mw=demand * factor),
                generators=grid.generators.assign(min_mw=least, max_mw=most),
                corridors=grid.corridors.assign(cost=0),
                demand=None,
                availability=None,
            )
            yield point.hours * stage["operation_weight"], hour


def running_cost(hours, new):
    """Of one stage, with so many new circuits in each corridor, and then in each link."""
    total = 0
    for weight, hour in hours:
        circuits, links = np.split(np.array(new), [len(hour.corridors)])
        table = hour.links
        if len(table):
            count, sizes = (
                table["existing"] + links,
                ["min_mw", "max_mw", "loss_mw", "cost_per_hour"],
            )
            hour = hour.replace(links=table.assign(**table[sizes].mul(count, axis=0)))
        if (cost := cost_of(hour, circuits)) == inf:
            return inf
        total += weight * cost
    return total


def every_plan(grid, running_cost=running_cost):
    """The cost of each plan: for each corridor and link, its new circuits in service by stage."""
    once = {"stage": "", "investment_weight": 1, "operation_weight": 1, "demand_factor": 1}
    stages = grid.stages.to_dict("records") or [once]
    names, hours = [stage["stage"] for stage in stages], [list(hours_of(grid, s)) for s in stages]
    projects = [*grid.corridors.itertuples(), *grid.links.itertuples()]
    running = cache(lambda stage, new: running_cost(hours[stage], new))

    def paths(project):
        wait = names.index(project.first_stage) if project.first_stage else 0
        rising = combinations_with_replacement(range(project.max_new + 1), len(stages) - wait)
        return [(0,) * wait + path for path in rising]

    weights, prices = [s["investment_weight"] for s in stages], [p.cost for p in projects]
    return {
        plan: prices @ np.diff(plan, prepend=0) @ weights
        + sum(running(stage, new) for stage, new in enumerate(zip(*plan, strict=True)))
        for plan in product(*map(paths, projects))
    }


@cache
def solved(seed):
    """A random study and the cost of each of its plans."""
    grid = random_study(seed)
    return grid, every_plan(grid)
