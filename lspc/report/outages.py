"""What the page knows of the worst outages: a row for each, and what to draw when it is picked."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lspc.errors import listed
from lspc.operation.detail import OVERLOADED, Stress
from lspc.planning import Plan
from lspc.planning.run import Run
from lspc.report.curves import Curves
from lspc.report.grid_map import FULL_FROM, HEAVY_FROM
from lspc.report.text import counted, literal, megawatts, shortened

_MOST_ISLANDS = 10


def outage_data(plan: Plan, run: Run, curves: Curves) -> list[dict[str, Any]]:
    """Those that overload a line, then those that cut off buses, then those that fill a line."""
    assert run.operation.detail
    stresses = run.operation.detail.stresses
    rows = [_of_a_stress(stress, run, curves) for stress in stresses]
    overloads = sum(stress.loading > OVERLOADED for stress in stresses)
    return [*rows[:overloads], *_of_islands(plan, curves), *rows[overloads:]]


def _of_a_stress(stress: Stress, run: Run, curves: Curves) -> dict[str, Any]:
    ids, periods, after = run.system.outages.ids, run.periods, stress.after
    lost, fullest, stage = ids[stress.outage], ids[stress.corridor], periods.stage[stress.period]
    is_link = stress.outage >= len(after)
    count = np.concatenate(run.system.in_service(run.built, stage))[stress.outage]
    when = _when(periods.point[stress.period], periods.stage_names[stage])
    overloaded = ids[np.argsort(-after)[: (after > OVERLOADED).sum()]].tolist()
    verdict = f"Overloaded: {listed(overloaded, 8)}." if overloaded else "No line is overloaded."

    def lines(low: float, high: float) -> list[int]:
        rows = np.flatnonzero((low <= after) & (after < high))
        return [curve for row in rows for curve in curves.in_service(ids[row])]

    return {
        "id": lost,
        "effect": "Loads the rest of it"
        if stress.corridor == stress.outage
        else f"Loads {fullest}",
        "size": f"{stress.loading:.0%}",
        "fails": bool(overloaded),
        "title": f"Without {'one circuit of ' * int(count > 1)}{lost}{when}.",
        "route": f"{fullest} goes from {stress.before:.0%} to {stress.loading:.0%} "
        f"of its emergency rating. {verdict}",
        "reason": "Colours show the loading that follows. The pointer gives the intact flows.",
        "lost": curves.in_service(lost, is_link=is_link)[0],
        "fullest": curves.in_service(fullest)[-(stress.corridor == stress.outage)],
        "tags": [f"Lost: {_tag(lost)}", f"{_tag(fullest)}: {stress.loading:.0%}"],
        "heavy": lines(HEAVY_FROM, FULL_FROM),
        "full": lines(FULL_FROM, np.inf),
    }


def _of_islands(plan: Plan, curves: Curves) -> Iterator[dict[str, Any]]:
    for row in plan.islanding.head(_MOST_ISLANDS).to_dict("records"):
        lost, buses = row["outage"], counted(row["buses"], "bus", "buses")
        mw, lacks = max(row["unserved_mw"], row["surplus_mw"]), row["unserved_mw"] > 0
        trouble = "go unserved" if lacks else "have nowhere to go"
        yield {
            "id": lost,
            "effect": f"Cuts off {buses}",
            "size": megawatts(mw),
            "fails": not plan.verified,
            "title": f"Without {lost}{_when(row.get('point'), row.get('stage'))}.",
            "route": f"It cuts off {buses}, where {megawatts(mw)} {trouble}.",
            "reason": "The plan sheds that demand beforehand." if plan.verified else "",
            "lost": (curves.in_service(lost) or curves.in_service(lost, is_link=True))[0],
            "tags": [f"Lost: {_tag(lost)}"],
        }


def _when(point: str | None, stage: str | None) -> str:
    return f" at {point}" * bool(point) + f" in {stage}" * bool(stage)


def _tag(name: str) -> str:
    return literal(shortened(name, 28))
