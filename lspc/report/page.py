"""The report as one page of HTML, with plotly and all its data inside."""

import json
from collections import defaultdict
from importlib.metadata import version
from importlib.resources import files
from math import isnan
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from lspc.bounds import Bounds
from lspc.grid.cells import names_in
from lspc.planning import Plan
from lspc.report import answer, text
from lspc.report.candidates import candidate_data
from lspc.report.comparison import Comparison
from lspc.report.curves import Curves
from lspc.report.grid_map import HEAVY_FROM, GridMap
from lspc.report.hours import Hours
from lspc.report.money import money_panels
from lspc.report.outages import outage_data
from lspc.report.panels import Panel
from lspc.report.prices import price_panels
from lspc.report.storage import storage_panels
from lspc.results.appraisal import Appraisal, appraise
from lspc.results.plan import NO_SOLVER

_SCRIPTS = ("map.js", "table.js", "page.js")


def render(bounds: Bounds, plan: Plan | None, *, all_benefits: bool = False) -> str:
    """The page for these bounds and, if there is one, a plan for their grid."""
    grid = bounds.grid
    comparison = Comparison(bounds)
    grid_map = GridMap(grid, plan)
    corridors, curves = comparison.own, Curves(grid_map.strokes)
    is_given = plan is not None and plan.solver == NO_SOLVER
    sections, outages = {}, []
    if plan and (is_given or plan.objective is not None):
        appraisal = appraise(plan, all_benefits=all_benefits)
        sections = _sections(plan, appraisal, grid_map)
        outages = outage_data(plan, appraisal.after, curves)
    panels = (panel for section in sections.values() for panel in section)
    loaded = [stroke for stroke in grid_map.strokes if outages and stroke.loading >= HEAVY_FROM]
    data = {
        "candidates": candidate_data(bounds, corridors, curves),
        "outages": outages,
        "loaded": list(map(curves.position, loaded)),
        "curves": curves.points(),
        "map": _plain(grid_map.figure),
        "isLabelled": grid_map.is_labelled,
        "chart": _plain(comparison.figure()),
        "panels": [_plain(panel.figure) for panel in panels if panel.figure],
    }
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(number=text.number, counted=text.counted, megawatts=text.megawatts)
    return environment.from_string(_source("page.html")).render(
        grid=grid,
        info=grid.info(),
        name=text.bus_names(grid),
        method=bounds.method,
        plan=plan,
        is_given=is_given,
        sections=sections,
        answer=answer.of_plan(plan) if plan else answer.of_bounds(corridors, bounds.gamma),
        build=_build(plan) if plan else [],
        map_caption=grid_map.layout.caption,
        chart_caption=comparison.caption(),
        version=version("lspc"),
        data=data,
        style=_source("page.css"),
        plotly=get_plotlyjs(),
        script="\n".join(map(_source, _SCRIPTS)),
    )


def _sections(plan: Plan, appraisal: Appraisal, grid_map: GridMap) -> dict[str, list[Panel]]:
    sections = {"The money": list(money_panels(plan, appraisal))}
    for stage, name in enumerate(appraisal.after.periods.stage_names):
        sections["The prices" + f" of {name}" * bool(name)] = [
            *price_panels(appraisal, stage, grid_map),
            *storage_panels(appraisal.after, stage),
        ]
        sections["The hours" + f" of {name}" * bool(name)] = list(Hours(appraisal, stage).panels())
    return {title: panels for title, panels in sections.items() if panels}


def _build(plan: Plan) -> list[dict[str, Any]]:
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


def _plain(figure: go.Figure) -> Any:
    return json.loads(figure.to_json())


def _source(name: str) -> str:
    return files("lspc.report").joinpath(name).read_text(encoding="utf-8")
