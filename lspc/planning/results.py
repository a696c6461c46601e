"""A verified plan as the tables and figures that users read."""

from typing import Any

import numpy as np
import pandas as pd

from lspc.operation.powerflow import tolerance_mw
from lspc.planning.model.problem import Problem
from lspc.planning.plan import TABLES
from lspc.planning.search.progress import Verified


def described(problem: Problem, plan: Verified) -> dict[str, Any]:
    """The fields of a `Plan` that come from the plan itself, and not from its proof."""
    grid, network, chosen = problem.grid, problem.given, plan.decisions
    lines, new = grid.corridors, chosen.new_circuits
    hour, circuits = chosen.dispatch, network.existing + new
    flows = lines.assign(
        circuits=circuits,
        flow_mw=plan.power_flow.flows + 0.0,
        capacity_mw=lines["capacity_mw"] * circuits,
        loading=lambda table: table["flow_mw"].abs() / table["capacity_mw"],
    )
    sheds = hour.shed > tolerance_mw(network) / 1000
    tables: dict[str, pd.DataFrame] = {
        "build": lines.assign(circuits=new, cost=lines["cost"] * new)[new > 0],
        "flows": flows[circuits > 0],
        "dispatch": grid.generators.assign(mw=hour.generation + 0.0),
        "angles": grid.buses.assign(angle_deg=np.degrees(plan.power_flow.angles) + 0.0),
        "shedding": grid.buses.assign(shed_mw=hour.shed)[sheds],
        "transfers": grid.links.assign(mw=hour.transfers + 0.0),
    }
    investment, generation, shedding = problem.costs(chosen)
    return {name: table[TABLES[name]].reset_index(drop=True) for name, table in tables.items()} | {
        "objective": plan.cost * problem.units.cost,
        "investment_cost": investment,
        "generation_cost": generation,
        "shedding_cost": shedding,
        "shed_mw": float(tables["shedding"]["shed_mw"].sum()),
        "verified": True,
    }
