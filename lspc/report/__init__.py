"""Figures for notebooks, and the report that works offline. See docs/report.md."""

from os import PathLike

import plotly.graph_objects as go

from lspc.bounds import Bounds
from lspc.errors import InputError
from lspc.files import replacing
from lspc.grid import Grid
from lspc.planning import Plan
from lspc.report.comparison import Comparison
from lspc.report.grid_map import GridMap
from lspc.report.page import render

__all__ = ["plot", "write_report"]


def plot(thing: Grid | Bounds | Plan) -> go.Figure:
    """A plotly figure: the map of a grid or of a plan, or a chart of bounds by each method.

    >>> import lspc
    >>> figure = lspc.plot(lspc.read_grid("examples/garver6"))
    >>> [trace.name for trace in figure.data if trace.mode == "lines"]
    ['Existing', 'Candidate']
    """
    if isinstance(thing, Bounds):
        return Comparison(thing).figure()
    if isinstance(thing, Plan):
        return GridMap(thing.grid, thing).figure
    return GridMap(_a_grid(thing)).figure


def write_report(
    thing: Grid | Bounds | Plan, path: str | PathLike[str], *, benefits: bool = False
) -> None:
    """Write one HTML file that needs no network. It never solves.

    A plan is shown with the bounds of its method, bounds alone, and a grid with its exact bounds.
    A plan's projects are taken out in turn to see what they save: for half a minute, or with
    ``benefits`` until all are done.
    """
    if isinstance(thing, Plan):
        page = render(Bounds(thing.grid, thing.method), thing, all_benefits=benefits)
    else:
        page = render(thing if isinstance(thing, Bounds) else Bounds(_a_grid(thing)), None)
    with replacing(path, binary=True) as file:
        file.write(page.encode(errors="replace"))


def _a_grid(thing: object) -> Grid:
    if not isinstance(thing, Grid):
        raise InputError(f"give a Grid, Bounds or a Plan, not {type(thing).__name__}")
    return thing
