"""The table of what a plan builds, and the sums that lead from it to the investment."""

from collections import defaultdict
from math import isclose, isnan
from typing import Any, NamedTuple

from lspc.grid.cells import names_in
from lspc.planning import Plan
from lspc.report import text


class Part(NamedTuple):
    """The rows of one stage, and the sums below them, each under its label."""

    rows: list[dict[str, Any]]
    sums: dict[str, float]


def parts_of(plan: Plan) -> list[Part]:
    """A plan that fails has no weighted costs."""
    rows, parts = _rows(plan), []
    for rank, stage in enumerate(plan.grid.stages["stage"].tolist() or [""]):
        if not (own := [row for row in rows if row["rank"] == rank]):
            continue
        wholes = (
            row.get("heading", row) for row in own if "heading" in row or "is_part" not in row
        )
        cost = sum(whole["cost"] for whole in wholes)
        sums = {f"Built in {stage}" if stage else "In all": cost}
        if plan.verified:
            weight, weighted = plan.stages[["investment_weight", "investment_cost"]].iloc[rank]
            if not isclose(cost, weighted):
                is_plain = isclose(cost * weight, weighted)
                how = f"by {text.number(weight, 10)}" if is_plain else "by its years in service"
                sums[f"Weighted {how}"] = weighted
        parts.append(Part(own, sums))
    if parts[1:] and plan.investment_cost is not None:
        parts.append(Part([], {"Investment in all": plan.investment_cost}))
    return parts


def _rows(plan: Plan) -> list[dict[str, Any]]:
    """What to build, by stage and dearest first, with its greatest loading if the plan runs.

    A project that is more than one row with its cost has a ``heading`` on the first.
    """
    stages = plan.grid.stages["stage"].tolist()
    wholes = {(p["project"], p.get("stage")): p for p in plan.projects.to_dict("records")}
    groups = defaultdict(list)
    for row in plan.build.to_dict("records"):
        rank = stages.index(row["stage"]) if stages else 0
        row |= {"rank": rank, "loading": _loading(plan, row["id"], stages[rank:])}
        groups[row.get("project", row["id"]), row.get("stage")].append(row)
    for key, rows in groups.items():
        whole = wholes.setdefault(key, rows[0] | {"builds": key[0], "replaces": ""})
        if whole["builds"] != key[0] or whole["replaces"] or whole["cost"] != rows[0]["cost"]:
            rows[:] = [row | {"is_part": True} for row in rows]
            rows[0]["heading"] = whole | {"replaces": names_in(whole["replaces"])}
    order = sorted(groups, key=lambda key: (groups[key][0]["rank"], -wholes[key]["cost"]))
    return [row for key in order for row in groups[key]]


def _loading(plan: Plan, id: str, stages: list[str]) -> str:
    """In the ``stages`` that the new circuits serve: before them, the flow is the old line's."""
    table, column = plan.flows, "loading"
    if len(table) and len(plan.points) > 1:
        table, column = plan.corridors, "max_loading"
        table = table[table["stage"].isin(stages)] if stages else table
    if (shares := table.loc[table["id"] == id, column]).empty:
        return ""
    return "unrated" if isnan(shares.max()) else text.loading(shares.max())
