"""The map of a grid, with what a plan builds and how it loads the lines.

It is drawn as SVG, which needs no WebGL and prints sharply.
"""

from collections.abc import Iterator
from math import isnan

import numpy as np
import plotly.graph_objects as go

from lspc.grid import Grid
from lspc.planning import Plan
from lspc.report import style
from lspc.report.bus_marks import MOST_MARKED, BusMarks
from lspc.report.forces import Places
from lspc.report.labels import badge_places
from lspc.report.layout import MOST_LABELLED, lay_out
from lspc.report.strokes import Stroke, strokes_of, walks
from lspc.report.text import literal
from lspc.report.traces import line_trace, point_trace

_LIGHT, _HEAVY, _FULL = "Existing, loaded under 70%", "70 to 95%", "95% or more"
_OUT = "Replaced, or out of service"
HEAVY_FROM, FULL_FROM = 0.7, 0.95

# In the order of drawing. Each is a colour, a width and a dash.
_LINES = {
    "Existing": (style.GREY, 1.8, "solid"),
    "Unrated": (style.PALE_GREY, 1.8, "solid"),
    _LIGHT: (style.GREY, 1.8, "solid"),
    _HEAVY: (style.ORANGE, 3, "solid"),
    _FULL: (style.RED, 4.2, "solid"),
    _OUT: (style.BROWN, 1.8, "2px,4px"),
    "Candidate": (style.BLUE, 1.2, "3px,3px"),
    "DC link": (style.PURPLE, 2.2, "10px,3px,2px,3px"),
    "Candidate DC link": (style.PURPLE, 1.2, "3px,3px"),
}
#: How the page's script finds the traces that it redraws for an outage.
_ROLES = {_HEAVY: "heavy", _FULL: "full"}
_UNLOADED = {"candidate": "Candidate", "link": "DC link", "candidate link": "Candidate DC link"}


class GridMap:
    """``figure`` is the map, and ``strokes`` are its lines."""

    def __init__(self, grid: Grid, plan: Plan | None = None) -> None:
        self._grid, self._plan = grid, plan
        self._has_flows = plan is not None and plan.objective is not None
        self.layout = lay_out(grid)
        self.strokes = strokes_of(grid, plan, self.layout.places)
        self.is_labelled = len(grid.buses) <= MOST_LABELLED
        self._is_large = len(grid.buses) > MOST_MARKED
        self._built = [stroke for stroke in self.strokes if stroke.built]
        self._badges = badge_places(self._built, self.layout.places)
        self.buses = BusMarks(grid, plan, self.layout.places)
        self.figure = self._figure()

    def _figure(self) -> go.Figure:
        buses = self.buses
        names, extent = buses.names(self.strokes, self._badges)
        traces = [*self._lines(), *self._targets(), *buses.markers(), *names, *self._counts()]
        figure = go.Figure(traces, style.LAYOUT)
        hidden = {"visible": False}
        x_range, y_range = _ranges(np.concatenate([extent, *(s.points for s in self.strokes)]))
        return figure.update_layout(
            xaxis=hidden | {"range": x_range},
            yaxis=hidden | {"range": y_range, "scaleanchor": self.layout.to_scale and "x"},
            dragmode="pan",
            margin={"l": 4, "r": 4, "t": 4, "b": 4},
            showlegend=True,
            legend={"orientation": "h", "x": 0.5, "xanchor": "center", "y": 0, "yanchor": "top"},
            legend_tracegroupgap=0,
        )

    def _lines(self) -> Iterator[go.Scatter]:
        yield from self._bands()
        # The legend has the whole scale of loading, even if some of it is not on the map.
        scale = [_LIGHT, _HEAVY, _FULL] * self._has_flows
        if self._plan and self._grid.has_outages and len(self._plan.corridors):
            scale += [_HEAVY, _FULL]
        groups: dict[str, list[Stroke]] = {name: [] for name in scale}
        for stroke in self.strokes:
            groups.setdefault(self._class_of(stroke), []).append(stroke)
        for name, (colour, width, dash) in _LINES.items():
            if self._is_large and name in ("Candidate", _OUT):
                width *= 1.8
            elif not self.is_labelled:
                width *= 0.22 if self._is_large and colour == style.GREY else 0.6
            if name in groups:
                is_walked = self._is_large and dash == "solid"  # going back would fill dashes in
                lines = walks(groups[name]) if is_walked else (s.points for s in groups[name])
                line = {"color": colour, "width": width, "dash": dash}
                yield line_trace(name, lines, line, meta=_ROLES.get(name))

    def _bands(self) -> Iterator[go.Scatter]:
        """One for each stage. A later one is wider, so it shows around an earlier one."""
        stages = [s for s in self._grid.stages["stage"] if any(s in b.stages for b in self._built)]
        width = 11 if self.is_labelled else 8
        for rank, stage in reversed(list(enumerate(stages or [""] * bool(self._built)))):
            lines = (s.points for s in self._built if not stage or stage in s.stages)
            colour = style.BANDS[rank % len(style.BANDS)]
            band = {"color": colour, "width": width * (1 + rank / max(len(stages), 2))}
            name = f"Built in {literal(stage)}" if stage else "Built"
            yield line_trace(name, lines, band, legendrank=1 + rank / max(len(stages), 1))

    def _class_of(self, stroke: Stroke) -> str:
        if stroke.kind in _UNLOADED:
            return _UNLOADED[stroke.kind]
        if stroke.is_out:
            return _OUT
        if not self._has_flows:
            return "Existing"
        if isnan(stroke.loading):
            return "Unrated"
        if stroke.loading < HEAVY_FROM:
            return _LIGHT
        return _HEAVY if stroke.loading < FULL_FROM else _FULL

    def _targets(self) -> Iterator[go.Scatter]:
        """Unseen points along the lines, since plotly takes a hover or a click only at a point."""
        for can_be_chosen in (False, True):
            strokes = [
                s for s in self.strokes if (s.kind in ("candidate", "built")) == can_be_chosen
            ]
            count = 9 if self.is_labelled else 3 if can_be_chosen else 1
            shares = np.linspace(0, 1, count + 2)[1:-1]
            yield point_trace(
                np.array([stroke.at(shares) for stroke in strokes]).ravel(),
                [stroke.hover for stroke in strokes for _ in shares],
                customdata=[s.id for s in strokes for _ in shares] if can_be_chosen else None,
                mode="none",
            )

    def _counts(self) -> Iterator[go.Scatter]:
        """A badge on each built line, with the number of new circuits where there is room."""
        if self._built:
            yield point_trace(
                self._badges,
                [stroke.hover for stroke in self._built],
                customdata=[stroke.id for stroke in self._built],
                text=[f"+{stroke.built}" for stroke in self._built],
                textfont={"color": "white", "size": 11, "weight": "bold"},
                mode="markers+text" if self.is_labelled else "markers",
                marker={
                    "color": style.BLUE,
                    "size": 22 if self.is_labelled else 10,
                    "line": {"color": "white", "width": 1},
                },
                name="New circuits",
                legendrank=2,
            )


def _ranges(places: Places) -> Iterator[list[float]]:
    """The view: all the places with a margin, and never so narrow as to magnify a wobble."""
    for values in (places.real, places.imag):
        middle, half = (values.min() + values.max()) / 2, max(np.ptp(values) / 2, 0.25) + 0.04
        yield [float(middle - half), float(middle + half)]
