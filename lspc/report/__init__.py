"""Figures for notebooks, and the report that works offline. See docs/report.md."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

import plotly.graph_objects as go

from lspc.bounds import Bounds
from lspc.errors import InputError
from lspc.files import replacing
from lspc.grid import Grid
from lspc.planning import Comparison, Plan, check, compare
from lspc.report.grid_map import GridMap
from lspc.report.page import render
from lspc.report.tightness import Tightness
from lspc.report.what_ifs import regret_chart
from lspc.results.comparing import named

__all__ = ["plot", "write_report"]


def plot(thing: Grid | Bounds | Plan | Comparison) -> go.Figure:
    """A plotly figure: the map of a grid or of a plan, or a chart of bounds or of regrets.

    >>> import lspc
    >>> figure = lspc.plot(lspc.read_grid("examples/garver6"))
    >>> [trace.name for trace in figure.data if trace.mode == "lines"]
    ['Existing', 'Candidate']
    """
    if isinstance(thing, Bounds):
        return Tightness(thing).figure()
    if isinstance(thing, Comparison):
        return regret_chart(thing)
    if isinstance(thing, Plan):
        return GridMap(thing.grid, thing).figure
    return GridMap(_a_grid(thing)).figure


def write_report(
    thing: Grid | Bounds | Plan | Mapping[str, Any] | Sequence[Any],
    path: str | PathLike[str],
    *,
    benefits: bool = False,
    title: str | None = None,
) -> None:
    """Write one HTML file that needs no network. It never solves.

    A plan is shown with the bounds of its method, bounds alone, and a grid with its exact bounds.
    A plan's projects are taken out in turn to see what they save: for half a minute, or with
    ``benefits`` until all are done. Several plans, as `compare` takes them, are set side by side,
    and the first is shown in full. The ``title`` is by default the grid's name.
    """
    others = None
    if isinstance(thing, Mapping | list | tuple):
        (name, first), *rest = (plans := named(thing)).items()
        if not first.grid:
            raise InputError(f"the first plan, {name!r}, has no grid of its own to be shown in")
        others = compare(plans) if rest else None
        thing = first.plan or check(first.grid, first.build)
    if isinstance(thing, Plan):
        bounds = Bounds(thing.grid, thing.method)
        page = render(bounds, thing, others, title=title, all_benefits=benefits)
    else:
        bounds = thing if isinstance(thing, Bounds) else Bounds(_a_grid(thing))
        page = render(bounds, None, title=title)
    with replacing(path, binary=True) as file:
        file.write(page.encode(errors="replace"))


def _a_grid(thing: object) -> Grid:
    if not isinstance(thing, Grid):
        raise InputError(f"give a Grid, Bounds or a Plan, not {type(thing).__name__}")
    return thing
