"""Storage by another road: for every plan, one dense model of each block, with every outage."""

from collections import defaultdict
from functools import cache
from math import inf
from types import SimpleNamespace

import numpy as np
import pandas as pd

from lspc.schema import SERIES
from tests.outages.oracle import Model, add_hour
from tests.plants.oracle import WithPlants, parts, random_plants


def random_storage(seed):
    """Two blocks of two points, which may be alike enough to average, or else one of three."""
    rng, grid = np.random.default_rng([seed, 7]), random_plants(seed)
    count, is_alike = (3, False) if seed % 4 == 3 else (4, rng.random() < 0.7)
    names = [f"p{at}" for at in range(count)]
    points = pd.DataFrame({"point": names, "block": ["a", "a", "b", "b"] if count > 3 else ""})
    for name in ("hours", "duration"):
        points[name] = np.resize(rng.choice([0.5, 1, 2], 2 if is_alike else count), count)
    series = {}
    for name in (name for name in SERIES if len(getattr(grid, name))):
        table = getattr(grid, name)
        rows = rng.integers(len(table), size=2 if is_alike and name == "running_costs" else count)
        series[name] = table.iloc[np.resize(rows, count)].assign(point=names)
    if "rating_factors" in series:
        series["rating_factors"] = series["rating_factors"].replace(0, 0.3)
    buses, stages = grid.buses["bus"], grid.stages["stage"]
    series["demand"] = {"point": names} | {b: rng.integers(0, 90, count) for b in buses[:3]}
    units = grid.generators
    [spare] = units[units["id"] == "spare"].to_dict("records")
    kept = ("id", "existing", "max_new", "first_stage", "last_stage", "project")
    stores = [
        {name: spare[name] for name in kept} | {"build_cost": rng.integers(1, 40)},
        {"id": "lake", "existing": rng.integers(1, 3), "last_stage": rng.choice(["", *stages])},
    ]
    for store in stores:
        store |= {"bus": rng.choice(buses), "max_mw": rng.integers(5, 40)}
        store |= {"max_mwh": rng.integers(5, 70), "cost_per_mwh": rng.choice([0, 0.05])}
        store |= {
            name: rng.choice([1, 0.8]) for name in ("charge_efficiency", "discharge_efficiency")
        }
        store |= {"standing_loss": rng.choice([0, 0.1]), "cyclic": int(rng.random() < 0.8)}
        store |= {"max_charge_mw": rng.choice([np.nan, np.nan, 0, 12])}
    stores = stores[: 1 + (rng.random() < 0.7)]
    inflow = {store["id"]: rng.choice([0, 8, 50], count) for store in stores if rng.random() < 0.5}
    return grid.replace(
        generators=units[units["id"] != "spare"],
        storage=pd.DataFrame(stores),
        points=points,
        inflow={"point": names} | inflow,
        **series,
    )


class WithStorage(WithPlants):
    """To the rules and the budgets, a store is a plant."""

    def __init__(self, grid):
        stores = grid.storage.assign(cost_per_mwh=0).filter(grid.generators.columns)
        units = pd.concat([grid.generators, stores.assign(max_mw=1, fuel="store")])
        super().__init__(grid.replace(generators=units, storage=None, inflow=None))
        self.grid, self._stores = grid, {store.id: store for store in grid.storage.itertuples()}

    def _running(self, stage, counts):
        plants = {row.id: n for row, n in list(zip(self.rows, counts, strict=True))[self._count :]}
        hours, points = self._branches.hours(stage), self.grid.points.set_index("point")
        blocks = defaultdict(list)
        for at, (weight, hour, outages) in enumerate(hours):
            units = [p for u in hour.generators for p in parts(u, plants.get(u.id, u.existing))]
            own = SimpleNamespace(**vars(hour) | {"generators": units, "outages_": outages})
            blocks[at // len(points), points["block"][hour.point]].append((weight, own))
        total = 0
        for block in blocks.values():
            total += self._block(block, np.array(counts[: self._count]), points["duration"])
            if total == inf:
                break
        return total

    def _block(self, block, circuits, durations):
        """Each unit of a store has a level of its own."""
        model, inflow = Model(), self.grid.inflow.set_index("point")
        sized = [u for u in block[0][1].generators if u.id in self._stores]
        stores = [part for u in sized for part in parts(self._stores[u.id], u.max_mw)]
        levels = [[model.variable(0, store.max_mwh) for store in stores] for _ in block]
        for at, (weight, hour) in enumerate(block):
            first, step = len(model.variables), durations[hour.point]
            units = [u for u in hour.generators if u.id not in self._stores]
            free = [
                SimpleNamespace(bus=s.bus, min_mw=-inf, max_mw=inf, cost_per_mwh=0) for s in stores
            ]
            own = SimpleNamespace(**vars(hour) | {"generators": [*free, *units]})
            outputs = add_hour(model, own, circuits, hour.outages_, held=len(stores))
            model.variable(1, 1, hour.sigma * sum(unit.cost_per_hour for unit in units))
            for store, output, was, now in zip(
                stores, outputs, levels[at - 1], levels[at], strict=False
            ):
                taken = model.variable(0, np.nan_to_num(store.max_charge_mw, nan=store.max_mw))
                given = model.variable(0, store.max_mw, hour.sigma * store.cost_per_mwh)
                model.require(0, {output: 1, taken: 1, given: -1}, 0)
                terms = {
                    now: 1,
                    was: -((1 - store.standing_loss) ** step) * bool(at or store.cyclic),
                }
                terms |= {taken: -step * store.charge_efficiency}
                terms |= {given: step / store.discharge_efficiency}
                size = store.max_mw / self._stores[store.id].max_mw
                model.require(0, terms, step * size * inflow.get(store.id, {}).get(hour.point, 0))
            model.variables[first:] = [
                (low, high, weight * cost, whole)
                for low, high, cost, whole in model.variables[first:]
            ]
        return model.least()


@cache
def solved(seed):
    """A random study, and the cost of each of its legal plans."""
    study = WithStorage(random_storage(seed))
    return study, {plan: study.cost(plan) for plan in study.plans() if study.is_legal(plan)}
