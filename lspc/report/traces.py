"""Places on the map as plotly's traces."""

from collections.abc import Iterable
from math import nan
from typing import Any

import numpy as np
import plotly.graph_objects as go

from lspc.report.forces import Places


def line_trace(
    name: str, polylines: Iterable[Places], line: dict[str, Any], **look: Any
) -> go.Scatter:
    gap = np.array([complex(nan, nan)])
    points = np.concatenate([gap, *(part for polyline in polylines for part in (polyline, gap))])
    return point_trace(points, name=name, mode="lines", line=line | {"simplify": False}, **look)


def point_trace(
    places: Places, hover: list[str] | None = None, name: str | None = None, **look: Any
) -> go.Scatter:
    """A trace. One with a name is in the legend."""
    return go.Scatter(
        x=places.real.astype(np.float32),
        y=places.imag.astype(np.float32),
        # plotly checks an array whole, but a list item by item.
        hovertext=np.array(hover, dtype=object) if hover else None,
        hoverinfo="text" if hover else "skip",
        name=name,
        showlegend=bool(name),
        legendgroup=name,  # groups flow like words, where bare entries would stand in columns
        **look,
    )
