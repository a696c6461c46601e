"""What the page's script knows of each candidate: its row of the table, and the path to light."""

from math import isnan
from typing import Any

import pandas as pd

from lspc.bounds import Bounds, Explanation
from lspc.report.labels import LONGEST_NAME
from lspc.report.strokes import Stroke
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


def candidate_data(
    bounds: Bounds, corridors: pd.DataFrame, strokes: list[Stroke]
) -> dict[str, Any]:
    """``candidates`` in input order, which refer by position to the ``curves`` that they need."""
    grid = bounds.grid
    name = bus_names(grid)
    offered = grid.corridors.set_index("id").loc[corridors["id"]]
    new = {s.id: s for s in strokes if s.kind in ("candidate", "built")}
    in_a_path = new | {s.id: s for s in strokes if s.kind == "existing"}
    curves: dict[Stroke, int] = {}

    def curve(stroke: Stroke) -> int:
        return curves.setdefault(stroke, len(curves))

    candidates = []
    for row, offer in zip(corridors.itertuples(), offered.itertuples(), strict=True):
        why = None if isnan(row.theta_bar) else bounds.explain(row.from_bus, row.to_bus)
        stroke = new[row.id]
        candidates.append(
            {
                "id": row.id,
                "ends": [name[row.from_bus], name[row.to_bus]],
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
                "curve": curve(stroke),
                "path": [curve(in_a_path[id]) for id in why.corridors] if why else [],
                "route": _route(why, name),
                "reason": _reason(why, row.theta_bar),
            }
        )
    points = ([[round(z.real, 6), round(z.imag, 6)] for z in s.points.tolist()] for s in curves)
    return {"candidates": candidates, "curves": list(points)}


def _route(why: Explanation | None, name: dict[str, str]) -> str:
    if why is None or not why.corridors:
        return ""
    buses, total = " → ".join(name[bus] for bus in why.buses), number(sum(why.weights), 4)
    if not 1 < len(why.weights) <= _MOST_LISTED:
        return f"{buses}: {total} rad over {counted(len(why.weights), 'line')}."
    return f"{buses}: {' + '.join(number(weight, 3) for weight in why.weights)} = {total} rad."


def _reason(why: Explanation | None, bound: float) -> str:
    if why is None:
        return "No finite bound holds: nothing limits the angle across an unrated line on the way."
    if why.rule == "gamma":
        return "The bound is γ, the sum of all weights, so no one path sets it."
    # Given bounds may have come from a search with another work limit than this one.
    if why.rule == "work_limit" or why.theta_bar != bound:
        found = " This is the longest path that the search found." * bool(why.corridors)
        return (
            f"The bound is valid, but its search reached the work limit, so it may be loose.{found}"
        )
    if not why.exact:
        return "The bound is valid, but the exact method may give a smaller one."
    plan = f"only {', '.join(why.built)}" if why.built else "nothing"
    if len(why.built) > _MOST_LISTED:
        plan = f"only its {len(why.built)} candidates"
    return f"With {plan} built this is the shortest path, so no smaller bound would do."


def _or_null(value: float) -> float | None:
    return None if isnan(value) else value
