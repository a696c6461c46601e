"""What the report opens with: the answer in a sentence, its figures, and what to beware of."""

from dataclasses import dataclass, field
from math import isfinite
from typing import Any

import pandas as pd

from lspc.grid.cells import names_in
from lspc.planning import Plan
from lspc.report.text import counted, megawatts, money, number, percent
from lspc.results.plan import NO_SOLVER
from lspc.results.shortfall import GIVEN_OUTAGES

_NEGLIGIBLE_GAP = 1e-4


@dataclass(frozen=True)
class Answer:
    """All plain text. Each of the ``figures`` is a value under its label."""

    headline: str
    figures: dict[str, str]
    cautions: list[str] = field(default_factory=list)


def of_plan(plan: Plan, outages: list[dict[str, Any]]) -> Answer:
    """A plan that was found or given, or why there is none. ``outages`` are the page's rows."""
    is_given = plan.solver == NO_SOLVER
    if plan.objective is None:
        return _failed(plan, outages) if is_given else _no_plan(plan)
    what = _what(plan) + f", investing {money(plan.investment_cost, plan.grid)}" * bool(
        len(plan.build)
    )
    is_proven = plan.status == "optimal"

    figures = {"Total cost": money(plan.objective, plan.grid)}
    if plan.generation_cost or plan.shedding_cost:
        parts = {
            "Investment": plan.investment_cost,
            "Generation": plan.generation_cost,
            "Shedding": plan.shedding_cost,
        }
        figures |= {name: money(cost, plan.grid) for name, cost in parts.items() if cost}
    if not is_given:
        gap = "Gap unknown" if plan.gap is None else f"{percent(plan.gap)} gap"
        is_closed = (plan.gap or 0) <= _NEGLIGIBLE_GAP
        proof = "Proven optimal" if is_closed else "Within the gap asked for"
        figures[proof if is_proven else "Not proven optimal"] = gap
    figures["DC power flow"] = "Verified" if plan.verified else "Not verified"
    if plan.grid.has_outages:
        figures["Survives any one outage"] = plan.grid.security.capitalize()

    headline = f"Build {what}" if is_proven else f"Best plan found: build {what}"
    cautions = []
    if is_given:
        headline = f"The given plan builds {what}"
        cautions.append("It was checked, not searched for, so a cheaper one may exist.")
    elif not is_proven:
        floor = "Nothing is known of how much cheaper another could be."
        if _has_floor(plan):
            least = money(plan.lower_bound, plan.grid)
            floor = f"A cheaper one may exist, but none costs less than {least}."
        cautions.append(f"This plan is not proven optimal. {floor} {_sentence(plan.message)}")
    if len(plan.points) > 1:
        shown = " in ".join(filter(None, [plan.point, plan.stage, plan.scenario]))
        shed = f" In all, it sheds {number(plan.shed_mwh)} MWh." if plan.shed_mwh else ""
        cautions.append(f"Costs cover all {len(plan.points):,} points. Flows show {shown}.{shed}")
    if len(plan.scenarios):
        cautions.append(
            f"Running costs are the mean of {counted(len(plan.scenarios), 'scenario')}."
        )
    if plan.shed_mw:
        cautions.append(f"It sheds {megawatts(plan.shed_mw)} of demand, at the ringed buses.")
    if len(plan.excused):
        excused = counted(len(plan.excused), "outage")
        cautions.append(f"No plan can help against {excused}, which would split the grid.")
    if not plan.verified:
        cautions.append("No power flow has checked this plan.")
    return Answer(headline, figures, cautions)


def of_bounds(corridors: pd.DataFrame, gamma: float) -> Answer:
    """The bounds alone."""
    if corridors.empty:
        return Answer("No plan, and no candidates to bound", {})
    figures = {"Proven tightest": f"{corridors['exact'].sum():,} of {len(corridors):,}"}
    if corridors["theta_bar"].notna().all():
        figures["Mean bound"] = f"{number(corridors['theta_bar'].mean(), 3)} rad"
    figures["γ, the sum of all weights"] = (
        f"{number(gamma, 4)} rad" if isfinite(gamma) else "infinite"
    )
    cautions = []
    if lacking := int(corridors["theta_bar"].isna().sum()):
        cautions.append(
            f"No finite bound holds for {counted(lacking, 'candidate')}, so no big-M is given and "
            "the grid cannot be solved. Give its unrated lines a rating or an angle limit."
        )
    return Answer(
        f"Bounds of {counted(len(corridors), 'candidate')}, without a plan", figures, cautions
    )


def _what(plan: Plan) -> str:
    is_plant = plan.build["from_bus"] == plan.build["to_bus"]
    lines, plants, parts = plan.build[~is_plant], plan.build[is_plant], []
    if len(lines):
        circuits = counted(int(lines["circuits"].sum()), "circuit")
        gone = sum(len(names_in(cell)) for cell in plan.projects["replaces"])
        replacing = f", in place of {counted(gone, 'line')}" * bool(gone)
        parts.append(f"{circuits} in {counted(lines['id'].nunique(), 'corridor')}{replacing}")
    if len(plants):
        count = plants["circuits"].sum()
        units = f"{count:,.3g} units" if count % 1 else counted(int(count), "unit")
        parts.append(f"{units} at {counted(plants['from_bus'].nunique(), 'site')}")
    return " and ".join(parts) or "nothing"


def _failed(plan: Plan, outages: list[dict[str, Any]]) -> Answer:
    verdict = "fails" if plan.status == "infeasible" else "could not be verified"
    figures = {"Builds": _what(plan).capitalize()}
    if len(plan.points) > 1:
        figures["Points served"] = f"{plan.points['served'].sum():,} of {len(plan.points):,}"
    cautions = [_sentence(plan.message)]
    # The message names the outages that bind once load is given up. The table's are those before.
    if (failing := [row for row in outages if row["fails"]]) and GIVEN_OUTAGES in plan.message:
        cautions = [
            f"It does not survive every outage, taken one at a time. The worst is that of "
            f"{failing[0]['id']}: {failing[0]['harm']}.",
            f"To survive them all, {plan.message.partition(GIVEN_OUTAGES)[0]}.",
        ]
    return Answer(f"The given plan {verdict}", figures, cautions)


def _no_plan(plan: Plan) -> Answer:
    if plan.status == "infeasible":
        sums = plan.shortfall[["unserved_mw", "surplus_mw"]].sum()
        powers = zip(("Unserved", "Surplus"), sums, strict=True)
        figures = {"Status": "Infeasible"} | {name: megawatts(mw) for name, mw in powers if mw > 0}
        reason = _sentence(plan.message) or "No choice of the candidates balances every bus."
        return Answer("No plan exists with these candidates", figures, [reason])
    figures = {"Status": "Unknown"}
    if _has_floor(plan):
        figures["No plan costs less than"] = money(plan.lower_bound, plan.grid)
    caution = f"This does not show that there is none. {_sentence(plan.message)}"
    return Answer("No plan was found", figures, [caution])


def _has_floor(plan: Plan) -> bool:
    return plan.lower_bound is not None and isfinite(plan.lower_bound)


def _sentence(message: str) -> str:
    return message and f"{message[0].upper()}{message[1:].rstrip('.')}."
