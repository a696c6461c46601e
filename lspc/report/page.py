"""The report as one page of HTML, with plotly and all its data inside."""

import json
from importlib.metadata import version
from importlib.resources import files
from math import isnan, nan
from typing import Any

import plotly.graph_objects as go
from jinja2 import Environment, StrictUndefined
from plotly.offline import get_plotlyjs

from lspc.bounds import Bounds
from lspc.planning import Plan
from lspc.report import answer, text
from lspc.report.candidates import candidate_data
from lspc.report.comparison import Comparison
from lspc.report.grid_map import GridMap

_SCRIPTS = ("map.js", "table.js", "page.js")


def render(bounds: Bounds, plan: Plan | None) -> str:
    """The page for these bounds and, if there is one, a plan for their grid."""
    grid = bounds.grid
    comparison = Comparison(bounds)
    grid_map = GridMap(grid, plan)
    corridors = comparison.own
    data = candidate_data(bounds, corridors, grid_map.strokes) | {
        "map": _plain(grid_map.figure),
        "isLabelled": grid_map.is_labelled,
        "chart": _plain(comparison.figure()),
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


def _build(plan: Plan) -> list[dict[str, Any]]:
    """What to build, dearest first, with its loading."""
    loading = dict(zip(plan.flows["id"], plan.flows["loading"], strict=True))
    rows = plan.build.sort_values("cost", ascending=False, kind="stable").to_dict("records")
    for row in rows:
        share = loading.get(row["id"], nan)
        row["loading"] = "unrated" if isnan(share) else f"{share:.0%}"
    return list(rows)


def _plain(figure: go.Figure) -> Any:
    return json.loads(figure.to_json())


def _source(name: str) -> str:
    return files("lspc.report").joinpath(name).read_text(encoding="utf-8")
