"""Small grids for tests."""

from pathlib import Path

import numpy as np
import pandas as pd

from lspc import Grid

EXAMPLES = Path(__file__).parents[1] / "examples"
GARVER = EXAMPLES / "garver6"
VALLEY = EXAMPLES / "valley"

_COLUMNS = ["from_bus", "to_bus", "existing", "max_new", "reactance_pu", "capacity_mw", "cost"]


def line(a, b, existing=1, max_new=0, x=0.1, capacity=100, cost=10, **more):
    return dict(zip(_COLUMNS, (a, b, existing, max_new, x, capacity, cost), strict=True)) | more


def candidate(a, b, max_new=1, **more):
    return line(a, b, existing=0, max_new=max_new, **more)


def make_grid(lines, demand=None, supply=None, **settings):
    """A grid of the given lines, with ``{bus: MW}`` of demand and of generation."""
    demand, supply = demand or {}, supply or {}
    ends = [row[end] for row in lines for end in ("from_bus", "to_bus")]
    buses = list(dict.fromkeys([*ends, *demand, *supply]))
    return Grid(
        buses={"bus": buses, "demand_mw": [demand.get(bus, 0) for bus in buses]},
        generators={"bus": list(supply), "max_mw": list(supply.values())},
        corridors=pd.DataFrame(lines),
        **settings,
    )


def random_grid(seed, most_buses=7, most_candidates=5):
    """A grid small enough to try every plan, with what real data has.

    That is islands, new buses, parallel lines, taps, shifts, angle limits, negative and zero
    reactance, unrated lines, minimum generation, DC links and shedding.
    """
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, most_buses + 1))
    buses = [f"b{i}" for i in range(size)]

    def sometimes(chance, value, otherwise):
        return value if rng.random() < chance else otherwise

    def random_line(existing, max_new):
        a, b = rng.choice(buses, 2, replace=False).tolist()
        x = round(rng.uniform(0.05, 0.6), 3)
        limit = sometimes(0.2, int(rng.integers(8, 40)), np.nan)
        return line(
            a,
            b,
            existing,
            max_new,
            x=sometimes(0.06, -x / 7, sometimes(0.04, 0, x)),
            capacity=sometimes(0.12, np.nan, int(rng.integers(30, 140))),
            cost=int(rng.integers(5, 60)),
            tap=sometimes(0.2, round(rng.uniform(0.9, 1.1), 2), 1),
            shift_deg=sometimes(0.1, round(rng.uniform(-6, 6), 1), 0),
            max_angle_deg=limit,
            min_angle_deg=sometimes(0.3, -limit / 2, np.nan),
        )

    lines = [random_line(sometimes(0.2, 2, 1), 0) for _ in range(rng.integers(0, size + 1))]
    lines += [
        random_line(sometimes(0.2, 1, 0), sometimes(0.3, 2, 1))
        for _ in range(rng.integers(2, most_candidates + 1))
    ]
    units = int(rng.integers(1, 4))
    ends = rng.choice(buses, 2, replace=False).tolist()
    link = {"from_bus": ends[0], "to_bus": ends[1], "min_mw": 0, "max_mw": 30, "loss_factor": 0.02}
    return Grid(
        buses={"bus": buses, "demand_mw": rng.integers(10, 80, size) * (rng.random(size) < 0.55)},
        generators={
            "bus": rng.choice(buses, units).tolist(),
            "max_mw": rng.integers(100, 300, units),
            "min_mw": 15 * (rng.random(units) < 0.15),
            "cost_per_mwh": rng.integers(0, 20, units) / 10,
        },
        corridors=pd.DataFrame(lines),
        links=sometimes(0.15, pd.DataFrame([link]), None),
        name=f"random{seed}",
        sigma=sometimes(0.3, 0, 1),
        shed_cost=sometimes(0.5, 4, None),
    )


def with_outages(grid, seed):
    """Under a random security rule, with some emergency ratings and some exemptions."""
    rng, lines = np.random.default_rng([seed, 2]), grid.corridors
    own = lines["capacity_mw"] * rng.choice([np.nan, np.nan, np.nan, 1, 1.6], len(lines))
    return grid.replace(
        corridors=lines.assign(emergency_mw=own, may_fail=rng.random(len(lines)) < 0.85),
        security=str(rng.choice(["preventive", "corrective"])),
        emergency_factor=rng.choice([1, 1.25]),
    )


def random_study(seed):
    """A random grid with points, and sometimes with stages and a candidate link."""
    grid, rng = random_grid(seed, most_buses=5, most_candidates=3), np.random.default_rng([seed, 1])
    buses, units, count = grid.buses["bus"], len(grid.generators), int(rng.integers(2, 7))
    points = pd.DataFrame({"point": [f"p{i}" for i in range(count)], "stage": ""})
    points["hours"] = rng.integers(0, 9, count) / 4
    demand = {"point": points["point"], buses[0]: rng.integers(-15, 60, count)}
    in_town = (grid.buses["demand_mw"] > 0) & (rng.random(len(buses)) < 0.7)
    if in_town.any():
        demand["town"] = rng.integers(10, 110, count)
    changes = {
        "buses": grid.buses.assign(group=np.where(in_town, "town", "")),
        "generators": grid.generators.assign(group=(["wind"] * 2 + [""])[-units:]),
        "demand": pd.DataFrame(demand),
        "shed_cost": rng.choice([None, 2, 6, 6]),
    }
    if units > 1:
        wind = rng.integers(0, 200, count)
        changes["availability"] = pd.DataFrame({"point": points["point"], "wind": wind})
    if rng.random() < 0.35:
        a, b = rng.choice(buses, 2, replace=False).tolist()
        link = {"id": "dc", "from_bus": a, "to_bus": b, "min_mw": rng.choice([-35, 0])}
        link |= {"max_mw": 35, "loss_factor": rng.choice([0, 0.05]), "cost": rng.integers(5, 50)}
        link |= {"existing": rng.integers(2), "max_new": rng.integers(1, 3)}
        link |= {"loss_mw": rng.choice([0, 0, 1]), "cost_per_hour": rng.choice([0, 2])}
        changes["links"] = pd.DataFrame([link])
    if rng.random() < 0.5:
        weights = {"investment_weight": [1, rng.choice([0.6, 1.1])], "operation_weight": [2, 1.5]}
        stages = {"stage": ["now", "then"], "demand_factor": [0.7, 1.2], **weights}
        points["stage"] = ["", *rng.choice(["", "now", "then"], count - 1)]
        is_late = (grid.corridors["max_new"] > 0) & (rng.random(len(grid.corridors)) < 0.2)
        changes["stages"] = pd.DataFrame(stages)
        changes["corridors"] = grid.corridors.assign(first_stage=np.where(is_late, "then", ""))
    return grid.replace(points=points, **changes)
