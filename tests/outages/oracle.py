"""A secure optimum by another road: for every plan, one network for each outage, and no big-M."""

from collections import defaultdict
from functools import cache, partial
from math import inf, isnan, radians
from types import SimpleNamespace

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.grids import random_grid, random_study, with_outages
from tests.studies import oracle


class Model:
    def __init__(self):
        self.variables, self.rows = [], []

    def variable(self, low, high, cost=0, integer=False):
        self.variables.append((low, high, cost, integer))
        return len(self.variables) - 1

    def require(self, low, entries, high):
        self.rows.append((low, entries, high))

    def least(self):
        low, high, cost, integer = zip(*self.variables, strict=True)
        matrix = np.zeros((len(self.rows), len(cost)))
        for row, (_, entries, _) in zip(matrix, self.rows, strict=True):
            row[list(entries)] = list(entries.values())
        rows = LinearConstraint(matrix, [r[0] for r in self.rows], [r[2] for r in self.rows])
        options = {"mip_rel_gap": 0, "presolve": False}
        found = milp(
            cost, integrality=integer, bounds=Bounds(low, high), constraints=rows, options=options
        )
        assert found.status in (0, 2), found.message
        return found.fun if found.status == 0 else inf


def required(grid):
    """The positions of the corridors, and then links, whose outage counts."""
    elements = [*grid.corridors, *grid.links]
    graph = nx.MultiGraph(
        [(e.from_bus, e.to_bus) for e in elements for _ in range(e.existing + e.max_new)]
    )
    bridges = set(map(frozenset, nx.bridges(graph)))
    return [
        at
        for at, e in enumerate(elements)
        if e.may_fail and frozenset((e.from_bus, e.to_bus)) not in bridges
    ]


def _add_network(model, grid, count, is_intact):
    """Gives the variables of generation and of shedding."""
    buses, weight = [bus.bus for bus in grid.buses], grid.sigma * is_intact
    angle = {bus: model.variable(-inf, inf) for bus in buses}
    balance, generation, shedding = defaultdict(dict), [], []
    for unit in grid.generators:
        generation.append(model.variable(unit.min_mw, unit.max_mw, weight * unit.cost_per_mwh))
        balance[unit.bus][generation[-1]] = 1
    for bus in grid.buses if grid.shed_cost is not None else ():
        shedding.append(model.variable(0, max(bus.demand_mw, 0), grid.shed_cost * is_intact))
        balance[bus.bus][shedding[-1]] = 1
    flows = defaultdict(dict)
    for link, n in zip(grid.links, count[len(grid.corridors) :], strict=True):
        kept, price = 1 - link.loss_factor, weight * link.cost_per_mwh
        ahead, back = model.variable(0, inf, price), model.variable(0, inf, -price * kept)
        way = model.variable(0, 1, integer=kept < 1)
        model.require(n * link.min_mw, {ahead: 1, back: -1}, n * link.max_mw)
        model.require(-inf, {ahead: 1, way: -n * max(link.max_mw, 0)}, 0)
        model.require(-inf, {back: 1, way: n * max(-link.min_mw, 0)}, n * max(-link.min_mw, 0))
        balance[link.from_bus] |= {ahead: -1, back: kept}
        flows[link.id] = {ahead: 1, back: -kept}
        in_service = model.variable(n, n, weight * link.cost_per_hour)
        balance[link.to_bus] |= {ahead: kept, back: -1, in_service: -link.loss_mw}
    for line, n in zip(grid.corridors, count, strict=False):
        rating = inf if isnan(line.capacity_mw) else line.capacity_mw
        if not is_intact:
            rating = (
                rating * grid.emergency_factor if isnan(line.emergency_mw) else line.emergency_mw
            )
        across, shift = {angle[line.from_bus]: 1, angle[line.to_bus]: -1}, radians(line.shift_deg)
        for _ in range(n):
            flow = model.variable(-rating, rating)
            balance[line.from_bus][flow], balance[line.to_bus][flow] = -1, 1
            flows[line.id][flow] = 1
            drop = line.reactance_pu * line.tap / grid.base_mva
            model.require(shift, across | {flow: -drop}, shift)
            low = radians(line.min_angle_deg) if line.min_angle_deg > -360 else -inf
            model.require(
                low, across, radians(line.max_angle_deg) if line.max_angle_deg < 360 else inf
            )
    for bus in grid.buses:
        model.require(bus.demand_mw, balance[bus.bus], bus.demand_mw)
    for _, rows in (
        grid.interfaces.groupby("interface") if is_intact and len(grid.interfaces) else ()
    ):
        terms = {
            f: r.direction * n for r in rows.itertuples() for f, n in flows[r.corridor].items()
        }
        model.require(rows["min_mw"].iloc[0], terms, rows["max_mw"].iloc[0])
    return generation, shedding


def hourly_cost(grid, new, outages=None):
    """Of a grid of one hour, with so many new circuits in each corridor and then link."""
    add_hour(model := Model(), grid, new, outages)
    return model.least()


def add_hour(model, grid, new, outages=None, held=0):
    """Gives the variables of generation. The first so many are ``held`` under either rule."""
    count = [element.existing for element in (*grid.corridors, *grid.links)] + new.astype(int)
    is_preventive = grid.security == "preventive"
    before = _add_network(model, grid, count, is_intact=True)
    ids = np.array([element.id for element in (*grid.corridors, *grid.links)], dtype=object)
    singles = required(grid) if outages is None else outages
    losses = [np.arange(len(count)) == at for at in singles if count[at]]
    for _, rows in (
        grid.outages.groupby("outage") if grid.security != "none" and len(grid.outages) else ()
    ):
        losses.append((rows["corridor"].to_numpy()[:, None] == ids).sum(axis=0))
    for lost in losses:
        after = _add_network(model, grid, (count - lost).clip(min=0), False)
        for old, now in list(zip(before[0], after[0], strict=True))[
            : None if is_preventive else held
        ]:
            model.require(0, {now: 1, old: -1}, 0)
        for old, now in zip(before[1], after[1], strict=True):
            model.require(0 if is_preventive else -inf, {now: 1, old: -1}, 0)
    return before[0]


def in_rows(grid):
    """With each table as a list of rows, which is far quicker to go through."""
    names = ("buses", "generators", "corridors", "links")
    return SimpleNamespace(**vars(grid) | {n: list(getattr(grid, n).itertuples()) for n in names})


def running_cost(known, hours, new):
    total = 0
    for weight, hour in hours:
        rows = known.get(id(hour)) or known.setdefault(id(hour), in_rows(hour))
        if (cost := hourly_cost(rows, np.array(new))) == inf:
            return inf
        total += weight * cost
    return total


@cache
def solved(seed):
    """A random grid or study under a rule, and the cost of each of its plans."""
    grid = random_study(seed) if seed % 2 else random_grid(seed, most_buses=5, most_candidates=4)
    if not len(grid.points):
        grid = grid.replace(points={"point": ["only"]})
    grid = with_outages(grid, seed)
    return grid, oracle.every_plan(grid, partial(running_cost, {}))
