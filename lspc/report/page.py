"""The report as one page of HTML, with plotly and all its data inside."""

import json
from datetime import date
from importlib.metadata import version
from importlib.resources import files
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from lspc.bounds import Bounds
from lspc.grid.digest import fingerprint_of
from lspc.planning import Comparison, Plan
from lspc.report import answer, building, text
from lspc.report.candidates import candidate_data
from lspc.report.curves import Curves
from lspc.report.grid_map import HEAVY_FROM, GridMap
from lspc.report.hours import Hours
from lspc.report.map_figures import map_panels, places
from lspc.report.money import money_panels, worth_in_words
from lspc.report.outages import outage_data
from lspc.report.panels import Panel
from lspc.report.particulars import assumptions
from lspc.report.prices import price_panels
from lspc.report.storage import storage_panels
from lspc.report.tightness import Tightness
from lspc.report.what_ifs import what_if_panels
from lspc.results.appraisal import Appraisal, appraise
from lspc.results.plan import NO_SOLVER

_SCRIPTS = ("charts.js", "map.js", "table.js", "page.js")


def render(
    bounds: Bounds,
    plan: Plan | None,
    others: Comparison | None = None,
    *,
    title: str | None = None,
    all_benefits: bool = False,
) -> str:
    """The page for these bounds and, if there is one, a plan for their grid."""
    grid, tightness, grid_map = bounds.grid, Tightness(bounds), GridMap(bounds.grid, plan)
    corridors, curves = tightness.own, Curves(grid_map.strokes)
    is_given = plan is not None and plan.solver == NO_SOLVER
    sections = {"Side by side": what_if_panels(others)} if others else {}
    outages, worth = [], {}
    if plan and (is_given or plan.objective is not None):
        appraisal = appraise(plan, all_benefits=all_benefits)
        sections |= _sections(plan, appraisal, grid_map)
        outages = outage_data(plan, appraisal.after, curves)
        worth = worth_in_words(plan, appraisal.benefits)
    if len(corridors):
        sections["The bounds"] = [tightness.panel()]
    sections["The map in figures"] = map_panels(grid, plan, grid_map)
    panels = [panel for section in sections.values() for panel in section]
    loaded = [stroke for stroke in grid_map.strokes if outages and stroke.loading >= HEAVY_FROM]
    data = {
        "candidates": candidate_data(bounds, corridors, curves),
        "outages": outages,
        "loaded": list(map(curves.position, loaded)),
        "places": list(places(grid, plan, grid_map, curves).items()),
        "curves": curves.points(),
        "worth": list(worth.items()),
        "map": _plain(grid_map.figure),
        "isLabelled": grid_map.is_labelled,
        "panels": list(map(_of_a_panel, panels)),
    }
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(number=text.number, counted=text.counted, megawatts=text.megawatts)
    return environment.from_string(_source("page.html")).render(
        title=title or grid.name,
        today=date.today().isoformat(),
        version=version("lspc"),
        fingerprint=fingerprint_of(grid),
        grid=grid,
        info=grid.info(),
        name=text.bus_names(grid),
        plan=plan,
        is_given=is_given,
        sections=sections,
        answer=answer.of_plan(plan, outages) if plan else answer.of_bounds(corridors, bounds.gamma),
        build=building.parts_of(plan) if plan else [],
        assumptions=assumptions(bounds, plan),
        map_caption=grid_map.layout.caption,
        data=data,
        style=_source("page.css") + _source("print.css"),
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


def _of_a_panel(panel: Panel) -> dict[str, Any]:
    table = None
    if panel.table is not None:
        rows = json.loads(panel.table.to_json(orient="values", double_precision=6))
        table = {"heads": list(panel.table.columns), "rows": rows}
    return {
        "title": panel.title,
        "table": table,
        "hasLines": panel.has_lines,
        "charts": list(map(_plain, panel.charts.values())),
        "views": list(panel.views.values()),
    }


def _plain(figure: go.Figure) -> Any:
    return json.loads(figure.to_json(remove_uids=False))


def _source(name: str) -> str:
    return files("lspc.report").joinpath(name).read_text(encoding="utf-8")
