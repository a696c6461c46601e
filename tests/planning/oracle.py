"""The optimum by another road: a dispatch LP for every plan, written out densely, with no big-M."""

from functools import cache
from itertools import product
from math import inf, isnan, radians

import numpy as np
from ortools.linear_solver.python import model_builder
from scipy.optimize import linprog

from tests.grids import random_grid


def cost_of(grid, new_circuits):
    """What a plan costs at best, or infinity if it cannot run."""
    links = grid.links.itertuples()
    ways = [[True] * (link.max_mw >= 0) + [False] * (link.min_mw < 0) for link in links]
    return min(_cost_of(grid, new_circuits, forwards) for forwards in product(*ways))


def _cost_of(grid, new_circuits, forwards):
    """The same, with each link's direction given."""
    buses = {bus: row for row, bus in enumerate(grid.buses["bus"])}
    size = len(buses)
    costs, ranges = [0.0] * size, [(None, None)] * size  # the angles come first
    balance, demand = [{} for _ in buses], grid.buses["demand_mw"].to_numpy(dtype=float, copy=True)
    equations, limits, squares = [], [], []

    def variable(low, high, cost, at, square=0):
        for bus, share in at.items():
            balance[buses[bus]][len(costs)] = share
        costs.append(cost)
        ranges.append((low, high))
        if square:  # The next variable stands for this one's square.
            squares.append(len(costs) - 1)
            variable(0, None, square, {})
        return len(costs) - 1

    for unit in grid.generators.itertuples():
        cost, square = grid.sigma * unit.cost_per_mwh, grid.sigma * unit.cost_quadratic
        variable(unit.min_mw, unit.max_mw, cost, {unit.bus: 1}, square)
    for bus in grid.buses.itertuples() if grid.shed_cost is not None else ():
        variable(0, max(bus.demand_mw, 0), grid.shed_cost, {bus.bus: 1})
    for link, ahead in zip(grid.links.itertuples(), forwards, strict=True):
        kept = 1 - link.loss_factor
        cost, square = grid.sigma * link.cost_per_mwh, grid.sigma * link.cost_quadratic
        if ahead:
            ends = {link.from_bus: -1, link.to_bus: kept}
            variable(max(link.min_mw, 0), link.max_mw, cost, ends, square)
        else:
            ends = {link.to_bus: -1, link.from_bus: kept}
            variable(max(-link.max_mw, 0), -link.min_mw, -cost * kept, ends, square * kept**2)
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

    while True:  # Kelley's cutting planes, until each square is right.
        result = linprog(costs, *dense(limits), *dense(equations), bounds=ranges)
        assert result.status in (0, 2), result.message
        if result.status == 2:
            return inf
        x = result.x
        if not (wrong := [at for at in squares if x[at] ** 2 - x[at + 1] > 1e-5]):
            break
        limits += [({at: 2 * x[at], at + 1: -1}, x[at] ** 2) for at in wrong]
    standing = grid.sigma * sum(t["cost_per_hour"].sum() for t in (grid.generators, grid.links))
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


def optimum_of(path):
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_file(str(path))
    if solver.solve(model) == model_builder.SolveStatus.INFEASIBLE:
        return inf, {}
    values = {variable.name: solver.value(variable) for variable in model.get_variables()}
    return solver.objective_value, values
