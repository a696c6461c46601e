"""The map of a grid, with what a plan builds and how it loads the lines.

It is drawn as SVG, which needs no WebGL and prints sharply.
"""

from collections.abc import Iterable, Iterator
from math import isnan, nan
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from lspc.grid import Grid, Network
from lspc.planning import Plan
from lspc.report import style
from lspc.report.forces import Places
from lspc.report.labels import LONGEST_NAME, badge_places, inner_names, outer_names
from lspc.report.layout import MOST_LABELLED, lay_out
from lspc.report.strokes import Stroke, strokes_of, walks
from lspc.report.text import bus_names, literal, megawatts, number, shortened

_MOST_BUSES_MARKED = 1000
_FEW = 25

_LIGHT, _HEAVY, _FULL = "Existing, loaded under 70%", "70 to 95%", "95% or more"

# In the order of drawing. Each is a colour, a width and a dash.
_LINES = {
    "Existing": (style.GREY, 1.8, "solid"),
    "Unrated": (style.PALE_GREY, 1.8, "solid"),
    _LIGHT: (style.GREY, 1.8, "solid"),
    _HEAVY: (style.ORANGE, 3, "solid"),
    _FULL: (style.RED, 4.2, "solid"),
    "Candidate": (style.BLUE, 1.2, "3px,3px"),
    "DC link": (style.PURPLE, 2.2, "10px,3px,2px,3px"),
}


class GridMap:
    """``figure`` is the map, and ``strokes`` are its lines."""

    def __init__(self, grid: Grid, plan: Plan | None = None) -> None:
        self._grid, self._plan = grid, plan
        self._has_flows = plan is not None and plan.objective is not None
        self.layout = lay_out(grid)
        self.strokes = strokes_of(grid, plan, self.layout.places)
        self.is_labelled = len(grid.buses) <= MOST_LABELLED
        self._is_large = len(grid.buses) > _MOST_BUSES_MARKED
        self._built = [stroke for stroke in self.strokes if stroke.built]
        self._badges = badge_places(self._built, self.layout.places)
        self._inner_names = None
        if self.is_labelled:
            names = bus_names(grid)
            self._inner_names = inner_names(list(names), list(names.values()), self.layout.places)
        self.figure = self._figure()

    def _figure(self) -> go.Figure:
        buses = self._bus_table()
        names, extent = self._names(buses)
        traces = [*self._lines(), *self._targets(), *self._buses(buses), *names, *self._counts()]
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
        if self._built:
            band = {"color": style.SKY, "width": 11 if self.is_labelled else 8}
            yield _line("Built", (stroke.points for stroke in self._built), band, legendrank=1)
        # The legend has the whole scale of loading, even if some of it is not on the map.
        groups: dict[str, list[Stroke]] = {
            n: [] for n in (_LIGHT, _HEAVY, _FULL) if self._has_flows
        }
        for stroke in self.strokes:
            groups.setdefault(self._class_of(stroke), []).append(stroke)
        for name, (colour, width, dash) in _LINES.items():
            if self._is_large and name == "Candidate":
                width *= 1.8
            elif not self.is_labelled:
                width *= 0.33 if self._is_large and colour == style.GREY else 0.6
            if name in groups:
                is_walked = self._is_large and dash == "solid"  # going back would fill dashes in
                lines = walks(groups[name]) if is_walked else (s.points for s in groups[name])
                yield _line(name, lines, {"color": colour, "width": width, "dash": dash})

    def _class_of(self, stroke: Stroke) -> str:
        if stroke.kind in ("candidate", "link"):
            return "Candidate" if stroke.kind == "candidate" else "DC link"
        if not self._has_flows:
            return "Existing"
        if isnan(stroke.loading):
            return "Unrated"
        if stroke.loading < 0.7:
            return _LIGHT
        return _HEAVY if stroke.loading < 0.95 else _FULL

    def _targets(self) -> Iterator[go.Scatter]:
        """Unseen points along the lines, since plotly takes a hover or a click only at a point."""
        for can_be_chosen in (False, True):
            strokes = [
                s for s in self.strokes if (s.kind in ("candidate", "built")) == can_be_chosen
            ]
            count = 9 if self.is_labelled else 3 if can_be_chosen else 1
            shares = np.linspace(0, 1, count + 2)[1:-1]
            yield _points(
                np.array([stroke.at(shares) for stroke in strokes]).ravel(),
                [stroke.hover for stroke in strokes for _ in shares],
                customdata=[s.id for s in strokes for _ in shares] if can_be_chosen else None,
                mode="none",
            )

    def _bus_table(self) -> pd.DataFrame:
        grid, plan = self._grid, self._plan
        buses = grid.buses.set_index("bus")
        buses["place"] = self.layout.places
        buses["label"] = bus_names(grid)
        buses["is_new"] = Network(grid).is_new
        buses["capacity"] = grid.generators.groupby("bus")["max_mw"].sum()
        sums = {}
        if plan is not None:
            sums = {
                "Dispatch": plan.dispatch.groupby("bus")["mw"].sum(),
                "Shed": plan.shedding.groupby("bus")["shed_mw"].sum(),
                "Unserved": plan.shortfall.groupby("bus")["unserved_mw"].sum(),
                "Surplus": plan.shortfall.groupby("bus")["surplus_mw"].sum(),
            }
        powers = pd.DataFrame(
            {"Demand": buses["demand_mw"], "Generation capacity": buses["capacity"], **sums},
            index=buses.index,
            dtype=float,
        )
        buses["is_short"] = (powers.filter(["Shed", "Unserved", "Surplus"]) > 0).any(axis=1)
        buses["hover"] = list(map(_about_bus, buses.itertuples(), powers.to_dict("records")))
        return buses

    def _buses(self, buses: pd.DataFrame) -> Iterator[go.Scatter]:
        size = 11 if self.is_labelled else 5
        if self._inner_names:
            size = max(27 if len(buses) <= _FEW else 18, 7 * max(map(len, self._inner_names)))
        generates = buses["capacity"] > 0
        kinds = {
            "Bus": (~buses["is_new"] & ~generates, "circle", "white", size),
            "With generation": (~buses["is_new"] & generates, "square", style.MINT, 0.9 * size),
            "New bus": (buses["is_new"] & ~generates, "diamond", "white", size),
            "New, with generation": (buses["is_new"] & generates, "diamond", style.MINT, size),
        }
        for name, (chosen, symbol, colour, width) in kinds.items():
            if chosen.any():
                is_drawn = symbol == "diamond" or not self._is_large
                rim = {"color": style.INK, "width": 1.2 if self.is_labelled else 0.8}
                yield _points(
                    buses["place"][chosen].to_numpy(),
                    buses["hover"][chosen].tolist(),
                    name=name if is_drawn else None,
                    mode="markers" if is_drawn else "none",
                    marker={"symbol": symbol, "color": colour, "size": width, "line": rim},
                )
        if buses["is_short"].any():
            ring = {"symbol": "circle-open", "color": style.RED, "line": {"width": 3}}
            yield _points(
                buses["place"][buses["is_short"]].to_numpy(),
                name="Demand shed" if self._has_flows else "Cannot be balanced",
                mode="markers",
                marker=ring | {"size": size + 12},
            )

    def _names(self, buses: pd.DataFrame) -> tuple[list[go.Scatter], Places]:
        """The trace of names, if there is room for one, and the places that must be in view."""
        places = self.layout.places
        font = {"size": 13 if len(buses) <= _FEW else 10}
        if self._inner_names:
            texts = list(map(literal, self._inner_names))
            return [_points(places, text=texts, textfont=font, mode="text")], places
        if not self.is_labelled:
            return [], places
        names = [shortened(name, LONGEST_NAME) for name in buses["label"]]
        labels = outer_names(names, places, self.strokes, self._badges)
        named = [label.bus for label in labels]
        trace = _points(
            places[named],
            text=[literal(names[bus]) for bus in named],
            textposition=[label.side for label in labels],
            textfont=font | {"shadow": "auto"},
            # plotly sets a text off by the size of its marker.
            mode="markers+text",
            marker={"size": np.where(buses["is_short"].iloc[named], 24, 14), "opacity": 0},
        )
        return [trace], np.append(places, [label.corners for label in labels])

    def _counts(self) -> Iterator[go.Scatter]:
        """A badge on each built line, with the number of new circuits where there is room."""
        if self._built:
            yield _points(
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


def _line(name: str, polylines: Iterable[Places], line: dict[str, Any], **look: Any) -> go.Scatter:
    gap = np.array([complex(nan, nan)])
    points = np.concatenate([gap, *(part for polyline in polylines for part in (polyline, gap))])
    return _points(points, name=name, mode="lines", line=line | {"simplify": False}, **look)


def _points(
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


def _about_bus(bus: Any, powers: dict[str, float]) -> str:
    title = f"<b>{literal(bus.label)}</b>"
    title += "" if bus.label == bus.Index else f" {literal(bus.Index)}"
    title += "" if isnan(bus.kv) else f", {number(bus.kv)} kV"
    facts = [f"{name} {megawatts(mw)}" for name, mw in powers.items() if abs(mw) > 0]
    return "<br>".join([title + ", new" * bus.is_new, *facts])


def _ranges(places: Places) -> Iterator[list[float]]:
    """The view: all the places with a margin, and never so narrow as to magnify a wobble."""
    for values in (places.real, places.imag):
        middle, half = (values.min() + values.max()) / 2, max(np.ptp(values) / 2, 0.25) + 0.04
        yield [float(middle - half), float(middle + half)]
