"""What the page knows of the worst outages: a row for each, and what to draw when it is picked."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from lspc.errors import listed
from lspc.operation.detail import OVERLOADED, Stress
from lspc.planning import Plan
from lspc.report.curves import Curves
from lspc.report.grid_map import FULL_FROM, HEAVY_FROM
from lspc.report.text import counted, literal, loading, megawatts, shortened
from lspc.results.run import Run

_MOST_ISLANDS = 10
#: A smaller share of a rating is not worth a word.
_NOTICEABLE = 1e-3


def outage_data(plan: Plan, run: Run, curves: Curves) -> list[dict[str, Any]]:
    """Those that break a line's limit, then those that cut off buses, then the rest."""
    assert run.operation.detail
    stresses = run.operation.detail.stresses
    rows = [_of_a_stress(stress, run, curves) for stress in stresses]
    failing = sum(stress.fails for stress in stresses)
    return [*rows[:failing], *_of_islands(plan, run, curves), *rows[failing:]]


def _of_a_stress(stress: Stress, run: Run, curves: Curves) -> dict[str, Any]:
    ids, periods, after = run.system.outages.ids, run.periods, stress.after
    lost, fullest, stage = ids[stress.outage], ids[stress.corridor], periods.stage[stress.period]
    counts = np.concatenate(run.system.in_service(run.built, stage))
    is_one_of_several = stress.outage < len(counts) and counts[stress.outage] > 1
    scenario = periods.scenario_names[periods.scenario[stress.period]]
    when = _when(periods.point[stress.period], periods.stage_names[stage], scenario)

    def strokes(row: int) -> list[int]:
        """Not that of circuits which a later stage builds."""
        return curves.in_service(ids[row])[: None if run.built.circuits[stage, row] else 1]

    def lines(low: float, high: float) -> list[int]:
        rows = np.flatnonzero((low <= after) & (after < high)).tolist()
        return [curve for row in rows for curve in strokes(row)]

    return {
        "id": lost,
        "effect": _effect(stress, fullest),
        "size": loading(stress.loading),
        "fails": stress.fails,
        "harm": f"it loads {fullest} to {loading(stress.loading)} of its emergency rating",
        "title": f"Without {'one circuit of ' * int(is_one_of_several)}{lost}{when}.",
        "route": f"{fullest} goes from {loading(stress.before)} to {loading(stress.loading)} "
        f"of its emergency rating. {_verdict(stress, run)}",
        "reason": "Colours show the loading that follows.",
        "lost": curves.lost(run.system.given, lost),
        "fullest": strokes(stress.corridor)[-(stress.corridor == stress.outage)],
        "tags": [f"Lost: {_tag(lost)}", f"{_tag(fullest)}: {loading(stress.loading)}"],
        "heavy": lines(HEAVY_FROM, FULL_FROM),
        "full": lines(FULL_FROM, np.inf),
    }


def _effect(stress: Stress, fullest: str) -> str:
    if stress.fails and stress.loading <= OVERLOADED:
        return "Breaks a limit"
    if stress.corridor == stress.outage:
        return "Loads the rest of it"
    is_raised = stress.loading > stress.before + _NOTICEABLE
    return f"Loads {fullest}" if is_raised else f"Leaves {fullest} the fullest"


def _verdict(stress: Stress, run: Run) -> str:
    ids, after, survival = run.system.outages.ids, stress.after, run.operation.survival
    if overloaded := ids[np.argsort(-after)[: (after > OVERLOADED).sum()]].tolist():
        return f"Overloaded: {listed(overloaded)}."
    if survival and stress.fails:
        rows = survival.overloads["corridor"][survival.overloads["outage"] == stress.outage]
        return f"Past a limit on its angle or flow, at some point: {listed(ids[np.unique(rows)])}."
    if after.max() > stress.loading + _NOTICEABLE:
        return (
            f"No line is overloaded. The radial {ids[after.argmax()]} stays at {after.max():.0%}."
        )
    return "No line is overloaded."


def _of_islands(plan: Plan, run: Run, curves: Curves) -> Iterator[dict[str, Any]]:
    for row in plan.islanding.head(_MOST_ISLANDS).to_dict("records"):
        lost, buses = row["outage"], counted(row["buses"], "bus", "buses")
        mw, lacks = max(row["unserved_mw"], row["surplus_mw"]), row["unserved_mw"] > 0
        trouble = "go unserved" if lacks else "have nowhere to go"
        yield {
            "id": lost,
            "effect": f"Cuts off {buses}",
            "size": megawatts(mw),
            "fails": not plan.verified,
            "harm": f"it cuts off {buses}",
            "title": f"Without {lost}{_when(*map(row.get, ('point', 'stage', 'scenario')))}.",
            "route": f"It cuts off {buses}, where {megawatts(mw)} {trouble}.",
            "reason": "The plan sheds that demand beforehand." if plan.verified else "",
            "lost": curves.lost(run.system.given, lost),
            "tags": [f"Lost: {_tag(lost)}"],
        }


def _when(point: str | None, *within: str | None) -> str:
    return f" at {point}" * bool(point) + "".join(f" in {name}" for name in within if name)


def _tag(name: str) -> str:
    return literal(shortened(name, 28))
