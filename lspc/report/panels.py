"""The charts below the first screen, each with a title and a caption that gives its point."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go

from lspc.report import style
from lspc.report.text import literal, shortened
from lspc.results.appraisal import Appraisal
from lspc.results.run import Run

#: What the two runs are called, and their colours.
BEFORE, AFTER = "Building nothing", "With the plan"
COLOURS = {BEFORE: style.PALE_GREY, AFTER: style.BLUE}

_LONGEST_LABEL = 34
_PIXELS_FOR_A_BAR, _PIXELS_AROUND = 15, 90


@dataclass(frozen=True)
class Panel:
    """``title`` and ``caption`` are plain text. With nothing to draw, the caption says why."""

    title: str
    caption: str
    figure: go.Figure | None = None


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
    axis = {"automargin": True, "zeroline": False, "title_standoff": 8}
    return figure.update_xaxes(axis).update_yaxes(axis)


def label(name: str) -> str:
    return literal(shortened(name, _LONGEST_LABEL))


def bars(labels: Sequence[str], series: dict[str, tuple[Any, str]], unit: str) -> go.Figure:
    """A row of bars for each label, from the top. Each series has its values and a colour."""
    rows, names = np.arange(len(labels)), list(map(label, labels))
    figure = chart(_PIXELS_AROUND + len(labels) * _PIXELS_FOR_A_BAR * 2)
    for name, (values, colour) in series.items():
        figure.add_bar(
            x=np.asarray(values, dtype=float),
            y=rows,
            orientation="h",
            name=name,
            marker_color=colour,
            hovertext=names,
            hovertemplate=f"<b>%{{hovertext}}</b><br>{name}: %{{x:,.6~r}}<extra></extra>",
        )
    return figure.update_layout(
        barmode="group",
        showlegend=True,
        xaxis={"title_text": unit, "zeroline": True, "rangemode": "tozero"},
        yaxis={"tickvals": rows, "ticktext": names, "range": [len(labels) - 0.5, -0.5]}
        | {"showgrid": False, "fixedrange": True, "ticklabelstandoff": 6},
    )


def remark(figure: go.Figure, row: float, text: str) -> None:
    """Words in place of a bar that cannot be drawn."""
    look = {"showarrow": False, "xanchor": "left", "font_color": style.RED}
    figure.add_annotation(x=0, y=row, text=text, **look)
