"""All that a reader needs to check or repeat a report: its assumptions, as labelled text."""

from lspc.bounds import Bounds
from lspc.grid import Grid
from lspc.grid.digest import digest_of
from lspc.grid.intake.points import why_hours
from lspc.grid.stages import cost_taken_as, counts_in_years, weighted_stages
from lspc.planning import Plan
from lspc.report.text import counted, money, number, percent
from lspc.results.plan import NO_SOLVER

_RULES = {
    "none": "None: nothing fails",
    "preventive": "Preventive: any one outage, with generation as it was",
    "corrective": "Corrective: any one outage, with generation set anew",
}


def assumptions(bounds: Bounds, plan: Plan | None) -> dict[str, str]:
    """Those that do not apply are left out."""
    grid, info = bounds.grid, bounds.grid.info()
    hours = f"{counted(info['points'], 'point')}, for {number(info['hours'])} h"
    scenarios = grid.scenarios[["scenario", "probability"]].to_numpy()
    said = {
        "Model": "The DC power flow, with no ramping or unit commitment, and no cost on losses",
        "Hours": f"{hours}, {why_hours(grid.points)}" if len(grid.points) else hours,
        "Scenarios": ", ".join(f"{name} at {100 * share:.4g}%" for name, share in scenarios),
        **_of_money(grid),
        "Security rule": _RULES[grid.security],
        "Emergency ratings": f"{number(grid.emergency_factor)} times the normal, unless given"
        * grid.has_outages,
        "Storage": "Ends each block at the level at which it began, unless it is not cyclic"
        * bool(len(grid.storage)),
        "Longest block": f"{number(grid.block_hours)} h" * bool(grid.block_hours),
        "Base of the reactances": f"{number(grid.base_mva)} MVA",
        "Bounds": "A candidate's bound is the most that the angles of its ends need differ, "
        "whatever is built, and its big-M the constant for its first new circuit. Both are in "
        f"radians, by the method {bounds.method}"
        + ". Those in the table hold after any one outage too"
        * grid.has_outages,
        "Plan": _origin(plan) if plan else "",
        "SHA-256 of the input": digest_of(grid),
    }
    return {label: words for label, words in said.items() if words}


def _of_money(grid: Grid) -> dict[str, str]:
    said = {
        "Costs": f"In {grid.currency or 'the unit of the case'}. A candidate's is for one circuit "
        f"or unit, and is taken {cost_taken_as(grid)}",
        "Discount rate": f"{number(100 * grid.discount_rate)}% a year" * counts_in_years(grid),
        "Lifetime": f"{number(grid.lifetime_years)} years" * bool(grid.lifetime_years),
        "Budget": money(grid.budget, grid) * (grid.budget is not None),
    }
    for stage in weighted_stages(grid).itertuples():
        weights = f"Investment is weighted by {number(stage.investment_weight, 10)}, and running "
        weights += f"by {number(stage.operation_weight, 10)}"
        weights += f". Demand is times {number(stage.demand_factor)}" * (stage.demand_factor != 1)
        weights += f". Its budget is {money(stage.budget, grid)}" * bool(stage.budget >= 0)
        said[f"Stage {stage.stage}" if stage.stage else "Weights"] = weights
    return said | {
        "Weight on generation cost": f"σ = {number(grid.sigma)}",
        "Shedding": "None: all demand must be met"
        if grid.shed_cost is None
        else f"{money(grid.shed_cost, grid)} for each MWh",
        "Carbon price": f"{money(grid.carbon_price, grid)} for each tonne"
        * bool(grid.carbon_price),
    }


def _origin(plan: Plan) -> str:
    if plan.solver == NO_SOLVER:
        return f"Given, and checked in {number(plan.seconds, 3)} s"
    gap = "" if plan.gap is None else f", to a gap of {percent(plan.gap)}"
    stake = f". A better one saves at most {money(plan.at_stake, plan.grid)}" * bool(plan.at_stake)
    return f"Solved by {plan.solver} in {number(plan.seconds, 3)} s{gap}{stake}"
