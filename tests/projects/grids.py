"""Random grids with projects, rules, things that come and go, and scenarios, all mixed."""

import numpy as np
import pandas as pd

from lspc.grid import Network
from tests.grids import (
    EXAMPLES,
    candidate,
    line,
    make_grid,
    random_grid,
    random_study,
    with_outages,
)

HARBOUR = EXAMPLES / "harbour"
_STAGES = {"stage": ["now", "then"], "investment_weight": [1, 0.6], "operation_weight": [1, 1.5]}


def reroute(**settings):
    """The line that gives ``direct`` its shortest path goes once ``rebuild`` is built."""
    lines = [
        line("a", "c", x=0.02, capacity=50, cost=0, id="short"),
        line("a", "b", x=0.4, capacity=200, cost=0, id="ab"),
        line("b", "c", x=0.4, cost=0, id="bc"),
        candidate("b", "c", x=0.4, id="rebuild", replaces="short"),
        candidate("a", "c", x=0.01, capacity=200, cost=100, id="direct"),
    ]
    return make_grid(lines, {"c": 150}, {"a": 200}, **settings)


def with_replacements(grid, rng, count):
    """Reconductorings, loop-ins and reroutes, and some lines that come or go with the stages."""
    lines, buses = grid.corridors.to_dict("records"), grid.buses
    old = [row for row in lines if row["existing"] and row["id"] not in set(grid.links["id"])]
    stages = ["", "", "", "", *grid.stages["stage"]]
    for number in range(count if old else 0):
        gone, kind = old[rng.integers(len(old))], rng.integers(4)
        a, b = gone["from_bus"], gone["to_bus"]
        elsewhere = rng.permutation(buses["bus"]).tolist()
        via = next(bus for bus in elsewhere if bus not in (a, b))
        routes = [[(a, b)], [(b, a)], [(a, via), (via, b)], [elsewhere[:2]]][kind]
        project = f"P{number}" * bool(kind == 2 or rng.random() < 0.3)
        for part, ends in enumerate(routes):
            takes = {gone["id"], old[rng.integers(len(old))]["id"] if rng.random() < 0.2 else ""}
            row = candidate(*ends, 1 + (rng.random() < 0.25), cost=int(rng.integers(2, 30)))
            row |= {"reactance_pu": rng.integers(4, 50) / 100, "capacity_mw": rng.integers(40, 220)}
            row |= {"id": f"r{number}{part}", "project": project, "first_stage": rng.choice(stages)}
            row |= {"existing": int(rng.random() < 0.08)}
            lines.append(row | {"replaces": ";".join(takes) * (not part)})
    for row in lines:
        if not row["max_new"] and rng.random() < 0.5:
            row["first_stage"] = rng.choice(stages)
        if not row["first_stage"] and (row["existing"] or rng.random() < 0.4):
            row["last_stage"] = rng.choice(stages)
    return grid.replace(corridors=pd.DataFrame(lines))


def random_network(seed):
    """For bounds: larger than a grid of which each plan can be run."""
    rng = np.random.default_rng([seed, 3])
    grid = random_grid(seed, most_buses=8, most_candidates=3)
    lines = grid.corridors.assign(capacity_mw=grid.corridors["capacity_mw"].fillna(90))
    grid = grid.replace(corridors=lines, links=None, stages=_STAGES if seed % 3 == 0 else None)
    grid = with_replacements(grid, rng, rng.integers(1, 5))
    return with_outages(grid, seed) if seed % 2 else grid


def random_projects(seed):
    """One in four is a single hour, and one in three has a security rule."""
    rng, grid = np.random.default_rng([seed, 4]), random_study(seed)
    tree = [
        line(a, rng.choice(grid.buses["bus"][:at]), cost=0)
        for at, a in enumerate(grid.buses["bus"])
        if at
    ]
    lines = [*grid.corridors.to_dict("records")[-3:], *(row for row in tree if rng.random() < 0.7)]
    changes = {"corridors": pd.DataFrame(lines), "shed_cost": rng.choice([None, 3, 6, 6, 6])}
    if seed % 4 == 0:
        changes |= dict.fromkeys(("points", "demand", "availability", "stages"))
        changes["corridors"] = changes["corridors"].assign(first_stage="")
    else:
        kept = {name: getattr(grid, name)[:2] for name in ("points", "demand", "availability")}
        changes |= kept | _futures(grid.replace(**kept), rng)
    grid = with_replacements(grid.replace(**changes), rng, rng.integers(1, 3))
    lines, is_unbounded = grid.corridors, Network(grid).may_circulate
    rating = lines["capacity_mw"].mask(lines["capacity_mw"].isna() & is_unbounded, 120)
    grid = grid.replace(corridors=lines.assign(capacity_mw=rating))
    grid = _with_rules(_with_a_link_that_leaves(grid, rng), rng)
    return with_outages(grid, seed) if seed % 3 == 0 else grid


def _futures(grid, rng):
    stages, units = ["", "", *grid.stages["stage"]], grid.generators
    when = rng.choice(stages, len(units))
    is_late = rng.random(len(units)) < 0.5
    units = units.assign(
        fuel=["gas", "coal", "gas"][: len(units)],
        first_stage=np.where(is_late, when, ""),
        last_stage=np.where(is_late, "", when),
        cost_per_hour=rng.choice([0, 3], len(units)),
    )
    names = ["low", "high"] * (rng.random() < 0.6)
    targets = {
        "demand": ["", *grid.buses["bus"], *filter(None, grid.buses["group"])],
        "availability": ["", "gas", *units["id"]],
        "running_costs": ["", "gas", *units["id"]],
    }
    factors = [
        {
            "series": series,
            "target": rng.choice(targets[series]),
            "factor": rng.choice([0.5, 1.4, 3]),
        }
        | {"stage": rng.choice(stages), "scenario": rng.choice(["", *names])}
        for series in rng.choice(list(targets), rng.integers(4))
    ]
    return {
        "generators": units,
        "scenarios": {"scenario": names, "probability": [0.3, 0.7][: len(names)]},
        "points": grid.points.assign(scenario=["", rng.choice(["", *names])]),
        "factors": pd.DataFrame(factors),
    }


def _with_a_link_that_leaves(grid, rng):
    """A candidate replaces it, or it retires. A candidate link may replace a line in turn."""
    lines, links = grid.corridors.copy(), grid.links.to_dict("records")
    old, new = lines["id"][lines["existing"] > 0].tolist(), lines.index[lines["max_new"] > 0]
    for link in links if old else ():
        link |= {"id": f"dc {link['id']}", "replaces": rng.choice(["", rng.choice(old)])}
    if rng.random() < 0.25:
        a, b = rng.choice(grid.buses["bus"], 2, replace=False)
        link = {"id": "aged", "from_bus": a, "to_bus": b, "min_mw": -25, "max_mw": 25, "loss_mw": 1}
        link |= {"existing": 1, "max_new": 0, "cost": 0}
        links.append(link | {"last_stage": rng.choice(["", *grid.stages["stage"]])})
        lines.loc[rng.choice(new), "replaces"] += ";aged"
    return grid.replace(corridors=lines, links=pd.DataFrame(links))


def _with_rules(grid, rng):
    rows = [row for t in (grid.corridors, grid.links) for row in t.itertuples() if row.max_new]
    names = rng.permutation(list(dict.fromkeys(row.project or row.id for row in rows))).tolist()
    projects = [
        {
            "project": name,
            "cost": rng.choice([0, 0, 9]),
            "requires": rng.choice(names[:at]) if at and rng.random() < 0.3 else "",
            "exclusive": rng.choice(["", "", "route", "route;site"]),
            "committed": rng.choice(["yes", *grid.stages["stage"]]) if rng.random() < 0.2 else "",
        }
        for at, name in enumerate(names)
        if rng.random() < 0.6
    ]
    return grid.replace(
        projects=pd.DataFrame(projects),
        stages=grid.stages.assign(budget=rng.choice([np.nan, np.nan, 25, 50], len(grid.stages))),
        budget=rng.choice([None, None, 30, 70]),
        cost_basis=rng.choice(["price", "annual"]),
    )
