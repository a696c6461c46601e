"""Projects by another road: every plan is listed, and held against the rules one by one."""

from collections import Counter, defaultdict
from functools import cache
from itertools import combinations, combinations_with_replacement, product
from math import inf
from operator import attrgetter
from types import SimpleNamespace

import networkx as nx
import numpy as np

from tests.outages.oracle import hourly_cost
from tests.projects.grids import random_projects
from tests.studies.oracle import mw_at

_ONCE = {"stage": "", "investment_weight": 1, "operation_weight": 1, "demand_factor": 1}


def _names(cell):
    return list(filter(None, cell.split(";")))


def _at(series, point, base, *names):
    """The value in the first of these columns that a series has."""
    names = [name for name in names if name in series.columns[1:]]
    return series.set_index("point").loc[point, names[0]] if names else base


class Study:
    """A plan has, for each corridor and link, its new circuits by each stage."""

    def __init__(self, grid):
        self.grid, self.rows = grid, [*grid.corridors.itertuples(), *grid.links.itertuples()]
        self.stages = grid.stages.to_dict("records") or [_ONCE | {"budget": np.nan}]
        self.number = {stage["stage"]: at for at, stage in enumerate(self.stages)}
        self.table = {row.project: row for row in grid.projects.itertuples()}
        self.projects, self.takes = defaultdict(list), defaultdict(set)
        for at, row in enumerate(self.rows):
            if row.max_new:
                self.projects[row.project or row.id].append(at)
                self.takes[row.project or row.id] |= {*_names(row.replaces)}
        self.running = cache(self._running)

    def first(self, row):
        return self.number[row.first_stage] if row.first_stage else 0

    def last(self, row):
        return self.number[row.last_stage] if row.last_stage else len(self.stages) - 1

    def old(self, row, stage, built=()):
        """Its existing circuits that serve."""
        is_replaced = any(row.id in self.takes[name] for name in built)
        is_there = (row.max_new or self.first(row) <= stage) and stage <= self.last(row)
        return row.existing * bool(is_there and not is_replaced)

    def lasts(self, row, stage):
        return bool(row.existing) or stage <= self.last(row)

    def built(self, plan, stage):
        return {name for name, own in self.projects.items() if any(plan[at][stage] for at in own)}

    def in_service(self, plan, stage):
        built = self.built(plan, stage)
        rows = zip(self.rows, plan, strict=True)
        return tuple(self.old(r, stage, built) + n[stage] * self.lasts(r, stage) for r, n in rows)

    def clash(self, one, other, *, by_sets=True):
        sets = [
            {*_names(self.table[n].exclusive)} if n in self.table else set() for n in (one, other)
        ]
        return bool(self.takes[one] & self.takes[other] or (by_sets and sets[0] & sets[1]))

    def plans(self):
        """All that the rows offer, whatever the rules."""

        def paths(row):
            rising = combinations_with_replacement(range(row.max_new + 1), len(self.stages))
            end = -1 if row.existing else self.last(row)
            return [p for p in rising if not any(p[: self.first(row)]) and p[end] == p[-1]]

        return product(*map(paths, self.rows))

    def spent(self, plan):
        """By stage: on each row, and then on the projects themselves."""
        built = [self.built(plan, stage) & self.table.keys() for stage in range(len(self.stages))]
        own = [sum(self.table[name].cost for name in names) for names in built]
        rows = np.array(plan) * [[row.cost] for row in self.rows]
        return np.diff(np.vstack([rows, own]), prepend=0).T

    def is_legal(self, plan):
        for stage in range(len(self.stages)):
            for name in (built := self.built(plan, stage)):
                rows = self.projects[name]
                if self.rows[rows[0]].project and any(
                    plan[at][stage] < self.rows[at].max_new for at in rows
                ):
                    return False
                if name in self.table and not {*_names(self.table[name].requires)} <= built:
                    return False
        for name, row in self.table.items():
            if row.committed and name not in self.built(plan, self.number.get(row.committed, 0)):
                return False
        spent, most = self.spent(plan).sum(axis=1), self.grid.budget
        return not (
            any(self.clash(*pair) for pair in combinations(self.built(plan, -1), 2))
            or (spent > [stage["budget"] for stage in self.stages]).any()
            or (most is not None and spent.sum() > most)
        )

    def cost(self, plan):
        weights = [*(stage["investment_weight"] for stage in self.stages), 0]
        ends = [len(self.stages) if r.existing else self.last(r) + 1 for r in self.rows]
        unpaid = np.array([weights[end] for end in [*ends, -1]]) * (
            self.grid.cost_basis == "annual"
        )
        invested = sum(spent @ (weights[at] - unpaid) for at, spent in enumerate(self.spent(plan)))
        return invested + sum(
            self.running(s, self.in_service(plan, s)) for s in range(len(self.stages))
        )

    def required(self, stage):
        """The outages that some compatible choice of the open projects has a way round."""
        is_open = {
            n: all(self.first(self.rows[at]) <= stage for at in own)
            for n, own in self.projects.items()
        }
        found = set()
        for chosen in self.choices(filter(is_open.get, is_open)):
            new = {at for name in chosen for at in self.projects[name]}
            counts = [
                self.old(row, stage, chosen) + row.max_new * (at in new) * self.lasts(row, stage)
                for at, row in enumerate(self.rows)
            ]
            ends = [(row.from_bus, row.to_bus) for row in self.rows]
            graph = nx.MultiGraph(
                [pair for pair, n in zip(ends, counts, strict=True) for _ in range(n)]
            )
            bridges = set(map(frozenset, nx.bridges(graph)))
            found |= {at for at, n in enumerate(counts) if n and frozenset(ends[at]) not in bridges}
        return sorted(at for at in found if self.rows[at].may_fail)

    def choices(self, names, *, by_sets=True):
        names = list(names)
        every = (some for size in range(len(names) + 1) for some in combinations(names, size))
        return [
            s for s in every if not any(self.clash(*p, by_sets=by_sets) for p in combinations(s, 2))
        ]

    def _running(self, stage, counts):
        total = 0
        for weight, hour, outages in self.hours(stage):
            if (cost := hourly_cost(hour, np.array(counts), outages)) == inf:
                return inf
            total += weight * (cost + hour.sigma * sum(u.cost_per_hour for u in hour.generators))
        return total

    @cache  # noqa: B019
    def hours(self, number):
        grid, stage, hours = self.grid, self.stages[number], []
        labels = attrgetter("id", "group", "fuel")
        outages = self.required(number) if grid.has_outages else []
        points = grid.points.to_numpy().tolist() or [("", 1, "", "")]
        for scenario, share in grid.scenarios.to_numpy().tolist() or [("", 1)]:
            factors = grid.factors[
                grid.factors["stage"].isin(["", stage["stage"]])
                & grid.factors["scenario"].isin(["", scenario])
            ]

            def times(series, *names, factors=factors):
                rows = (factors["series"] == series) & factors["target"].isin(["", *names])
                return factors["factor"][rows].prod()

            for point, length, in_stage, in_scenario, *_ in points:
                if in_stage not in ("", stage["stage"]) or in_scenario not in ("", scenario):
                    continue
                demand = (
                    mw_at(grid.demand, point, grid.buses, "bus", "demand_mw")
                    * stage["demand_factor"]
                )
                buses = [
                    bus._replace(demand_mw=mw * times("demand", bus.bus, bus.group))
                    for bus, mw in zip(grid.buses.itertuples(), demand, strict=True)
                ]
                available = mw_at(grid.availability, point, grid.generators, "id", "max_mw")
                units = [
                    u._replace(
                        max_mw=(most := mw * times("availability", u.id, u.group, u.fuel)),
                        min_mw=min(_at(grid.minimum, point, u.min_mw, u.id), most),
                        cost_per_mwh=_at(grid.running_costs, point, u.cost_per_mwh, *labels(u))
                        * times("running_costs", *labels(u))
                        + grid.carbon_price * u.co2_t_per_mwh,
                    )
                    for u, mw in zip(grid.generators.itertuples(), available, strict=True)
                    if self.first(u) <= number <= self.last(u)
                ]
                rows = [row._replace(existing=0) for row in self.rows]
                for at, row in enumerate(rows[: len(grid.corridors)]):
                    factor = _at(grid.rating_factors, point, 1, row.id, row.group)
                    ratings = ("capacity_mw", "emergency_mw")
                    rows[at] = row._replace(**{n: getattr(row, n) * factor for n in ratings})
                tables = {
                    "buses": buses,
                    "generators": units,
                    "corridors": rows[: len(grid.corridors)],
                }
                hour = SimpleNamespace(
                    **vars(grid) | tables | {"point": point, "links": rows[len(grid.corridors) :]}
                )
                hours.append((length * share * stage["operation_weight"], hour, outages))
        return hours

    def plan_of(self, build):
        """From the table ``build``."""
        added = Counter()
        for row in build.to_dict("records"):
            added[row["id"], self.number[row.get("stage", "")]] += row["circuits"]
        stages = range(len(self.stages))
        return tuple(tuple(np.cumsum([added[r.id, s] for s in stages]).tolist()) for r in self.rows)

    def table_of(self, plan):
        """The reverse."""
        return [
            {"id": row.id, "circuits": count, "stage": stage["stage"]}
            for row, path in zip(self.rows, plan, strict=True)
            for stage, count in zip(self.stages, np.diff(path, prepend=0), strict=True)
            if count
        ]


@cache
def solved(seed, random=random_projects):
    """A random study, and the cost of each of its legal plans."""
    study = Study(random(seed))
    return study, {plan: study.cost(plan) for plan in study.plans() if study.is_legal(plan)}


def distances(study, weights, counts):
    """Between all buses, over the corridors that have a circuit. NaN where there is no path."""
    buses = study.grid.buses["bus"].tolist()
    found = np.where(np.eye(len(buses)), 0, inf)
    for row, weight, count in zip(study.rows, weights, counts, strict=True):
        a, b = buses.index(row.from_bus), buses.index(row.to_bus)
        found[a, b] = found[b, a] = min(found[a, b], weight if count else inf)
    for via in range(len(buses)):
        found = np.minimum(found, found[:, [via]] + found[[via]])
    return np.where(found < inf, found, np.nan)


def worst_distances(study, weights, *, outages, without=None):
    """D over every stage and every choice of replacing projects, by listing each plan of each.

    With a row to go ``without``, only of the states in which it has no new circuit in service.
    """
    rows, worst = study.rows, np.nan
    replacing = [name for name in study.projects if study.takes[name]]
    replaceable = set().union(*study.takes.values())
    grids = set()
    for stage, chosen in product(range(len(study.stages)), study.choices(replacing, by_sets=False)):
        own = {at for name in chosen for at in study.projects[name]}
        there = [
            study.old(row, stage, chosen)
            + (at in own) * study.lasts(row, stage) * (row.max_new if row.project else 1)
            for at, row in enumerate(rows)
        ]
        offered = [r.max_new or (r.id in replaceable and study.old(r, stage)) for r in rows]
        failing = [at for at, r in enumerate(rows) if outages and r.may_fail and there[at] == 1]
        for failed in [None, *failing]:
            left = [bool(n) and at != failed for at, n in enumerate(there)]
            free = [bool(o) and not left[at] and at != without for at, o in enumerate(offered)]
            if (
                without is None
                or rows[without].existing * rows[without].max_new
                or not left[without]
            ):
                grids.add(tuple(zip(left, free, strict=True)))
    plans = {p for grid in grids for p in product(*([0, 1] if free else [n] for n, free in grid))}
    for counts in plans:
        worst = np.fmax(worst, distances(study, weights, counts))
    return worst * np.ones((len(study.grid.buses),) * 2)
