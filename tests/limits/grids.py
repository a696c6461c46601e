"""Random grids with named outages, interfaces, and ratings, prices and minima that vary."""

import numpy as np
import pandas as pd

from lspc.grid import Network
from tests.grids import EXAMPLES, line, random_study, with_outages
from tests.projects.grids import random_projects

UPLANDS = EXAMPLES / "uplands"


def branches_of(grid):
    ids = pd.concat([grid.corridors["id"], grid.links["id"]])
    return ids[~ids.duplicated(keep=False)].to_numpy()


def with_named_outages(grid, rng):
    rows = [
        (f"tower {number}", name)
        for number in range(rng.integers(1, 4))
        for name in rng.choice(branches_of(grid), rng.integers(1, 4))
    ]
    return grid.replace(outages=pd.DataFrame(rows, columns=["outage", "corridor"]))


def random_limits(seed):
    """One in four has projects too, and two in three a security rule."""
    rng = np.random.default_rng([seed, 5])
    grid = random_projects(seed + 1) if seed % 4 == 0 else _meshed(random_study(seed), rng)
    if seed % 3:
        grid = with_named_outages(with_outages(grid, seed), rng)
    points, units, lines = grid.points["point"].tolist(), grid.generators, grid.corridors

    def series(names, values):
        names = [name for name in names if rng.random() < 0.6]
        return {"point": points} | {name: rng.choice(values, len(points)) for name in names}

    interfaces = [
        {"interface": f"cut {number}", "corridor": name, "direction": rng.choice([1, -1])} | limits
        for number in range(rng.integers(3))
        for limits in [{"max_mw": rng.integers(5, 70), "min_mw": rng.choice([np.nan, -20, 0])}]
        for name in rng.permutation(branches_of(grid))[: rng.integers(1, 4)]
    ]
    groups = rng.choice(["", "north"], len(lines))
    return grid.replace(
        corridors=lines.assign(group=groups, resistance_pu=lines["reactance_pu"] / 10),
        generators=units.assign(fuel="gas", co2_t_per_mwh=rng.choice([0, 0.4, 1], len(units))),
        carbon_price=rng.choice([0, 0.5]),
        interfaces=pd.DataFrame(interfaces),
        rating_factors=series([*lines["id"], *{*groups} - {""}], [0.3, 0.6, 1, 1.5]),
        running_costs=series([*units["id"], "gas"], [-0.5, 0, 0.1, 1, 2.5, 8]),
        minimum=series(units["id"][: 2 * (rng.random() < 0.6)], [-25, -10, 0, 0, 4]),
        factors=grid.factors.replace({"target": {"coal": ""}}),
    )


def _meshed(grid, rng):
    """With enough lines, and leave to shed, that a secure plan is likely."""
    buses = grid.buses["bus"].tolist()
    more = [line(*rng.choice(buses, 2, replace=False), cost=0) for _ in range(rng.integers(1, 4))]
    lines = pd.DataFrame([*grid.corridors.to_dict("records"), *more])
    grid = grid.replace(corridors=lines, shed_cost=rng.choice([None, 5, 10, 10, 10]))
    lines, is_unbounded = grid.corridors, Network(grid).may_circulate
    rating = lines["capacity_mw"].mask(lines["capacity_mw"].isna() & is_unbounded, 120)
    return grid.replace(corridors=lines.assign(capacity_mw=rating))
