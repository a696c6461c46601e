"""What the page's script knows of each candidate: its row of the table, and the path to light."""

from math import isclose, isnan
from typing import Any

import pandas as pd

from lspc.bounds import Bounds, Explanation
from lspc.bounds.records import GAMMA, WORK_LIMIT, SecureExplanation
from lspc.errors import listed
from lspc.grid import Network
from lspc.grid.projects import Projects
from lspc.report.curves import Curves
from lspc.report.labels import LONGEST_NAME
from lspc.report.text import bus_names, counted, literal, number, shortened

_MOST_LISTED = 8
_RULES = {
    "shortest_path": "Shortest path",
    "bridge": "Bridge",
    "longest_connection": "Longest connection",
    "longest_path": "Longest path",
    "phase_1": "Phase I",
    "phase_2": "Phase II",
    "gamma": "γ",
    "work_limit": "Work limit",
    "infinite": "No finite bound",
}


def candidate_data(bounds: Bounds, corridors: pd.DataFrame, curves: Curves) -> list[dict[str, Any]]:
    """In input order. Under a security rule, the bounds are those that hold after any outage."""
    grid = bounds.grid
    name = bus_names(grid)
    offered = grid.corridors.set_index("id").loc[corridors["id"]]
    if grid.has_outages:
        corridors = corridors.assign(
            intact=corridors["theta_bar"],
            theta_bar=corridors["theta_bar_n1"],
            big_m=corridors["big_m_n1"],
        )
    candidates, network = [], Network(grid)
    projects = network.projects
    branches = pd.Index(grid.corridors["id"]).get_indexer(corridors["id"])
    for row, offer, at in zip(
        corridors.itertuples(), offered.itertuples(), projects.of[branches], strict=True
    ):
        why = None if isnan(row.theta_bar) else bounds.explain(row.from_bus, row.to_bus)
        outage, lead = None, ""
        if isinstance(why, SecureExplanation):
            outage, lead, why = why.outage, _lead(why, row.intact), _after_its_outage(why)
        stroke, (builds, takes) = curves.offered(row.id), _parts_of(projects, at)
        if len(builds) > 1 or takes:
            part = f" is part of {projects.names[at]}, which builds {listed(builds)} and" * (
                len(builds) > 1
            )
            lead = f"It{part} replaces {listed(takes) or 'nothing'}. {lead}"
        path = [curves.on_a_path(id, is_new=id in why.built) for id in why.corridors] if why else []
        candidates.append(
            {
                "id": row.id,
                "ends": [name[row.from_bus], name[row.to_bus]],
                "buses": [row.from_bus, row.to_bus],
                # A stroke runs from the bus of the lesser id.
                "tags": [
                    literal(shortened(name[b], LONGEST_NAME))
                    for b in sorted((row.from_bus, row.to_bus))
                ],
                "built": stroke.built,
                "most": offer.max_new,
                "cost": offer.cost,
                "bound": _or_null(row.theta_bar),
                "bigM": _or_null(row.big_m),
                "rule": _RULES.get(row.rule, row.rule),
                "outage": outage or "",
                "lost": [] if outage is None else curves.lost(network, outage),
                "curve": curves.position(stroke),
                "path": path,
                "project": projects.names[at] if at >= 0 else "",
                "mates": curves.of_a_project(builds, are_new=True),
                "takes": curves.of_a_project(takes, are_new=False),
                "route": lead + _route(why, name),
                "reason": _reason(why, row.theta_bar),
            }
        )
    return candidates


def _parts_of(projects: Projects, at: int) -> tuple[list[str], list[str]]:
    """What a project builds, and what it replaces. −1 is a candidate that stands alone."""
    if at < 0:
        return [], []
    return projects.ids[projects.rows[at]].tolist(), projects.ids[projects.replaced_by(at)].tolist()


def _after_its_outage(why: SecureExplanation) -> Explanation:
    path = why.buses_n1, why.corridors_n1, why.weights_n1, why.built_n1
    is_attained = isclose(sum(why.weights_n1), why.theta_bar_n1 or 0)
    rule = why.rule if is_attained or why.rule == GAMMA else WORK_LIMIT
    bound = why.from_bus, why.to_bus, why.theta_bar_n1, rule, why.exact
    return Explanation(*bound, *path, projects=why.projects_n1, stage=why.stage_n1)


def _lead(why: SecureExplanation, intact: float) -> str:
    cause = (
        "The intact grid sets it" if why.outage is None else f"The outage of {why.outage} sets it"
    )
    return f"Intact, it is {number(intact, 4)} rad. {cause}, at emergency ratings. "


def _route(why: Explanation | None, name: dict[str, str]) -> str:
    if why is None or not why.corridors:
        return ""
    buses, total = " → ".join(name[bus] for bus in why.buses), number(sum(why.weights), 4)
    if not 1 < len(why.weights) <= _MOST_LISTED:
        return f"{buses}: {total} rad over {counted(len(why.weights), 'line')}."
    return f"{buses}: {' + '.join(number(weight, 4) for weight in why.weights)} = {total} rad."


def _reason(why: Explanation | None, bound: float) -> str:
    if why is None:
        return "No finite bound holds: nothing limits the angle across an unrated line on the way."
    if why.rule == GAMMA and not why.corridors:
        return "The bound is γ, the sum of all weights, so no one path sets it."
    # Given bounds may have come from a search with another work limit than this one.
    if why.rule == WORK_LIMIT or why.theta_bar != bound:
        found = " This is the longest path that the search found." * bool(why.corridors)
        return (
            f"The bound is valid, but its search reached the work limit, so it may be loose.{found}"
        )
    if not why.exact:
        return "The bound is valid, but the exact method may give a smaller one."
    built = [*why.projects, *why.built]
    plan = f"only {', '.join(built)}" if built else "nothing"
    if len(built) > _MOST_LISTED:
        plan = f"only its {len(built)} candidates"
    when = f" in {why.stage}" * bool(why.stage)
    return f"With {plan} built this is the shortest path{when}, so no smaller bound would do."


def _or_null(value: float) -> float | None:
    return None if isnan(value) else value
