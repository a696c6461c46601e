"""The optimum by another road: a dispatch LP for every plan, written out densely, with no big-M."""

from functools import cache
from itertools import product
from math import inf, isnan, radians

import numpy as np
from scipy.optimize import linprog

from tests.grids import random_grid


def cost_of(grid, new_circuits):
    """What a plan costs at best, or infinity if it cannot run."""
    buses = {bus: row for row, bus in enumerate(grid.buses["bus"])}
    size = len(buses)
    costs, ranges = [0.0] * size, [(None, None)] * size  # the angles come first
    balance, demand = [{} for _ in buses], grid.buses["demand_mw"].to_numpy(dtype=float, copy=True)
    equations, limits = [], []

    def variable(low, high, cost, at):
        for bus, share in at.items():
            balance[buses[bus]][len(costs)] = share
        costs.append(cost)
        ranges.append((low, high))
        return len(costs) - 1

    for unit in grid.generators.itertuples():
        variable(unit.min_mw, unit.max_mw, grid.sigma * unit.cost_per_mwh, {unit.bus: 1})
    for bus in grid.buses.itertuples() if grid.shed_cost is not None else ():
        variable(0, max(bus.demand_mw, 0), grid.shed_cost, {bus.bus: 1})
    for link in grid.links.itertuples():
        ends = {link.from_bus: -1, link.to_bus: 1 - link.loss_factor}
        variable(link.min_mw, link.max_mw, grid.sigma * link.cost_per_mwh, ends)
        demand[buses[link.to_bus]] += link.loss_mw
    for line, new in zip(grid.corridors.itertuples(), new_circuits, strict=True):
        a, b = buses[line.from_bus], buses[line.to_bus]
        for _ in range(line.existing + new):
            rating = inf if isnan(line.capacity_mw) else line.capacity_mw
            flow = variable(-rating, rating, 0, {line.from_bus: -1, line.to_bus: 1})
            drop = line.reactance_pu * line.tap / grid.base_mva
            equations.append(({a: 1, b: -1, flow: -drop}, radians(line.shift_deg)))
            if line.max_angle_deg < 360:
                limits.append(({a: 1, b: -1}, radians(line.max_angle_deg)))
            if line.min_angle_deg > -360:
                limits.append(({a: -1, b: 1}, -radians(line.min_angle_deg)))
    equations += zip(balance, demand, strict=True)

    def dense(rows):
        matrix = np.zeros((len(rows), len(costs)))
        for row, (entries, _) in zip(matrix, rows, strict=True):
            row[list(entries)] = list(entries.values())
        return matrix, np.array([side for _, side in rows])

    result = linprog(costs, *dense(limits), *dense(equations), bounds=ranges)
    assert result.status in (0, 2), result.message
    if result.status == 2:
        return inf
    standing = grid.sigma * grid.generators["cost_per_hour"].sum()
    return result.fun + standing + grid.corridors["cost"].to_numpy() @ new_circuits


def every_plan(grid):
    """The cost of each plan, by its new circuits in each corridor."""
    plans = product(*(range(most + 1) for most in grid.corridors["max_new"]))
    return {plan: cost_of(grid, plan) for plan in plans}


@cache
def solved(seed):
    """A random grid and the cost of each of its plans."""
    grid = random_grid(seed)
    return grid, every_plan(grid)
