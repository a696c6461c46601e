"""Plants by another road: each unit in service is a generator of its own, in every plan."""

from copy import copy
from functools import cache
from math import inf
from types import SimpleNamespace

import numpy as np
import pandas as pd

from tests.grids import EXAMPLES
from tests.limits.grids import random_limits
from tests.outages.oracle import hourly_cost
from tests.projects.grids import random_projects
from tests.projects.oracle import Study

FORELAND = EXAMPLES / "foreland"


def random_plants(seed):
    """Beside projects or limits, of which only a few candidates are kept."""
    rng = np.random.default_rng([seed, 6])
    grid = random_limits(seed + 1) if seed % 2 else random_projects(seed + seed // 2)
    units, stages, lines = grid.generators.to_dict("records"), grid.stages["stage"], grid.corridors
    if grid.projects.empty and not lines["replaces"].any():
        dropped = (lines["max_new"] > 0).cumsum() > 2
        lines = lines.assign(existing=lines["existing"].mask(dropped, 1))
        lines = lines.assign(max_new=lines["max_new"].clip(upper=1 - dropped))
    units[0]["existing"] = rng.choice([1, 1, 2, 0])
    more = {"id": "spare", "bus": rng.choice(grid.buses["bus"]), "max_mw": rng.integers(10, 80)}
    more |= {"min_mw": rng.choice([0, 0, 6, -10]), "cost_per_mwh": rng.choice([0, 0.3, 2])}
    more |= {"first_stage": "", "last_stage": "", "cost_per_hour": rng.choice([0, 2])}
    for unit in (more, *units[1:][: rng.integers(2)]):
        unit |= {"max_new": rng.integers(1, 3), "build_cost": rng.integers(3, 90)}
        unit |= {"existing": int(rng.random() < 0.25), "first_stage": rng.choice(["", "", *stages])}
        is_timed = not unit["existing"] and not unit["first_stage"]
        unit |= {"last_stage": rng.choice(["", *stages]) if is_timed else ""}
        unit |= {"cost_quadratic": 0}
    more["project"] = rng.choice(["", "", "", *filter(None, lines["project"])])
    committed = [{"project": "spare", "committed": "yes"}] * (seed % 5 == 0 and not more["project"])
    return grid.replace(
        generators=pd.DataFrame([*units, more]),
        corridors=lines,
        projects=pd.DataFrame([*grid.projects.to_dict("records"), *committed]),
    )


def parts(unit, count):
    """So many of a unit, of which the last may be a fraction."""
    sizes = [1] * int(count) + [count % 1] * bool(count % 1)
    scaled = ("min_mw", "max_mw", "max_mwh", "max_charge_mw", "cost_per_hour")
    scaled = [name for name in scaled if name in unit._fields]
    return [unit._replace(**{n: getattr(unit, n) * size for n in scaled}) for size in sizes]


class WithPlants(Study):
    """A plan also has the new units of each generator that may be built."""

    def __init__(self, grid):
        units = grid.generators
        is_both = (units["existing"] > 0) & (units["max_new"] > 0)
        serving = units.assign(first_stage=units["first_stage"].mask(is_both, ""))
        super().__init__(grid)
        self._branches = Study(grid.replace(generators=serving))
        self._count = len(self.rows)
        for unit in units[units["max_new"] > 0].to_dict("records"):
            self.projects[unit["project"] or unit["id"]].append(len(self.rows))
            self.rows.append(SimpleNamespace(**unit, cost=unit["build_cost"], replaces=""))
        self._branches.required = self.required

    def required(self, stage):
        """A plant is a loop at its bus, which never fails, and which its project may wait for."""
        study = copy(self)
        loop = {"from_bus": "", "to_bus": "", "may_fail": 0}
        study.rows = self.rows[: self._count]
        study.rows += [SimpleNamespace(**vars(row) | loop) for row in self.rows[self._count :]]
        return Study.required(study, stage)

    def _running(self, stage, counts):
        plants = {row.id: n for row, n in list(zip(self.rows, counts, strict=True))[self._count :]}
        total = 0
        for weight, hour, outages in self._branches.hours(stage):
            units = [
                part for u in hour.generators for part in parts(u, plants.get(u.id, u.existing))
            ]
            own = SimpleNamespace(**vars(hour) | {"generators": units})
            if (cost := hourly_cost(own, np.array(counts[: self._count]), outages)) == inf:
                return inf
            total += weight * (cost + hour.sigma * sum(unit.cost_per_hour for unit in units))
        return total


@cache
def solved(seed):
    """A random study, and the cost of each of its legal plans."""
    study = WithPlants(random_plants(seed))
    return study, {plan: study.cost(plan) for plan in study.plans() if study.is_legal(plan)}
