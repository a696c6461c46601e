"""What stands below the first screen, each with a title and a caption that gives its point."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from lspc.report import style
from lspc.report.listings import Listing
from lspc.report.text import literal, shortened
from lspc.results.appraisal import Appraisal
from lspc.results.run import Run

#: What the two runs are called, and their colours.
BEFORE, AFTER = "Building nothing", "With the plan"
COLOURS = {BEFORE: style.PALE_GREY, AFTER: style.BLUE}

_LONGEST_LABEL = 34


@dataclass(frozen=True)
class Panel:
    """``title`` and ``caption`` are plain text. With nothing to show, the caption says why."""

    title: str
    caption: str
    #: All its figures, to be read row by row or saved as CSV.
    table: pd.DataFrame | None = None
    #: What is shown of them: rows of text, or charts. Of several charts, each has a heading.
    listing: Listing | None = None
    charts: dict[str, go.Figure] = field(default_factory=dict)
    #: By name, other data that the reader may have in its one chart, for plotly's ``restyle``.
    views: dict[str, dict[str, Any]] = field(default_factory=dict)
    is_wide: bool = False
    #: Whether each row of the ``table`` begins with the id of a line on the map.
    has_lines: bool = False


def named_runs(appraisal: Appraisal) -> dict[str, Run]:
    """Those to draw. A plan that builds nothing has nothing to be set beside."""
    before, after = appraisal.before, appraisal.after
    return {AFTER: after} if before is after else {BEFORE: before, AFTER: after}


def chart(height: int, figure: go.Figure | None = None) -> go.Figure:
    """An empty figure, or this one, in the look of the page."""
    figure = (figure or go.Figure()).update_layout(
        style.LAYOUT,
        height=height,
        margin={"l": 10, "r": 10, "t": 30, "b": 10},
        legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
    )
    axis = {"automargin": True, "zeroline": False, "title_standoff": 8, "ticklabelstandoff": 4}
    return figure.update_xaxes(axis).update_yaxes(axis)


def label(name: str) -> str:
    return literal(shortened(name, _LONGEST_LABEL))
