"""The buses of the map: their marks, their names, and what they tell the pointer."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from lspc.grid import Grid, Network
from lspc.planning import Plan
from lspc.report import style
from lspc.report.forces import Places
from lspc.report.labels import LONGEST_NAME, inner_names, outer_names
from lspc.report.layout import MOST_LABELLED
from lspc.report.strokes import Stroke
from lspc.report.text import bus_names, literal, megawatts, number, shortened
from lspc.report.traces import point_trace

#: Up to this many buses each gets a mark.
MOST_MARKED = 1000
_FEW = 25


class BusMarks:
    """The buses of a grid at these places, with what a plan does at each."""

    def __init__(self, grid: Grid, plan: Plan | None, places: Places) -> None:
        self._places = places
        #: By bus: the MW that it has of each kind.
        self.powers = _powers(grid, plan)
        self._buses = buses = _table(grid, self.powers, places)
        self._trouble = "Demand shed" if plan and plan.shed_mw else "Cannot be balanced"
        self._is_labelled = len(buses) <= MOST_LABELLED
        self._inner_names = None
        if self._is_labelled:
            self._inner_names = inner_names(list(buses.index), list(buses["label"]), places)

    def markers(self) -> Iterator[go.Scatter]:
        """A trace for each kind of bus. In a large grid only new buses can be seen."""
        buses = self._buses
        size = 11 if self._is_labelled else 5
        if self._inner_names:
            size = max(27 if len(buses) <= _FEW else 18, 7 * max(map(len, self._inner_names)))
        generates = buses["generates"]
        kinds = {
            "Bus": (~buses["is_new"] & ~generates, "circle", "white", size),
            "With generation": (~buses["is_new"] & generates, "square", style.MINT, 0.9 * size),
            "New bus": (buses["is_new"] & ~generates, "diamond", "white", size),
            "New, with generation": (buses["is_new"] & generates, "diamond", style.MINT, size),
        }
        for name, (chosen, symbol, colour, width) in kinds.items():
            if chosen.any():
                is_drawn = symbol == "diamond" or len(buses) <= MOST_MARKED
                rim = {"color": style.INK, "width": 1.2 if self._is_labelled else 0.8}
                yield point_trace(
                    buses["place"][chosen].to_numpy(),
                    buses["hover"][chosen].tolist(),
                    name=name if is_drawn else None,
                    mode="markers" if is_drawn else "none",
                    marker={"symbol": symbol, "color": colour, "size": width, "line": rim},
                )
        if buses["is_short"].any():
            ring = {"symbol": "circle-open", "color": style.RED, "line": {"width": 3}}
            yield point_trace(
                buses["place"][buses["is_short"]].to_numpy(),
                name=self._trouble,
                mode="markers",
                marker=ring | {"size": size + 12},
            )

    def names(self, strokes: list[Stroke], badges: Places) -> tuple[list[go.Scatter], Places]:
        """The trace of names, if there is room for one, and the places that must be in view."""
        buses, places = self._buses, self._places
        font = {"size": 13 if len(buses) <= _FEW else 10}
        if self._inner_names:
            texts = list(map(literal, self._inner_names))
            return [point_trace(places, text=texts, textfont=font, mode="text")], places
        if not self._is_labelled:
            return [], places
        names = [shortened(name, LONGEST_NAME) for name in buses["label"]]
        labels = outer_names(names, places, strokes, badges)
        named = [label.bus for label in labels]
        trace = point_trace(
            places[named],
            text=[literal(names[bus]) for bus in named],
            textposition=[label.side for label in labels],
            textfont=font | {"shadow": "auto"},
            uid="names",  # The page's script moves these where a narrow map crowds them.
            # plotly sets a text off by the size of its marker.
            mode="markers+text",
            marker={"size": np.where(buses["is_short"].iloc[named], 24, 14), "opacity": 0},
        )
        return [trace], np.append(places, [label.corners for label in labels])


def _table(grid: Grid, powers: pd.DataFrame, places: Places) -> pd.DataFrame:
    buses = grid.buses.set_index("bus")
    buses["place"] = places
    buses["label"] = bus_names(grid)
    buses["is_new"] = Network(grid).is_new
    buses["generates"] = (powers.filter(regex="capacity|torage") > 0).any(axis=1)
    buses["is_short"] = (powers.filter(["Shed", "Unserved", "Surplus"]) > 0).any(axis=1)
    buses["hover"] = list(map(_about_bus, buses.itertuples(), powers.to_dict("records")))
    return buses


def _powers(grid: Grid, plan: Plan | None) -> pd.DataFrame:
    demand, units, stores = grid.buses.set_index("bus")["demand_mw"], grid.generators, grid.storage
    capacity, storage = (_mw(table, table["existing"]) for table in (units, stores))
    sums = {}
    if plan is not None:
        new = plan.build.groupby("id")["circuits"].sum()
        sums = {
            "New capacity": _mw(units, units["id"].map(new) * (units["max_new"] > 0)),
            "New storage": _mw(stores, stores["id"].map(new)),
            "Dispatch": plan.dispatch.groupby("bus")["mw"].sum(),
            "Shed": plan.shedding.groupby("bus")["shed_mw"].sum(),
            "Unserved": plan.shortfall.groupby("bus")["unserved_mw"].sum(),
            "Surplus": plan.shortfall.groupby("bus")["surplus_mw"].sum(),
        }
    given = {"Demand": demand, "Generation capacity": capacity, "Storage": storage}
    return pd.DataFrame(given | sums, index=demand.index, dtype=float)


def _mw(units: pd.DataFrame, counts: pd.Series) -> pd.Series:
    """By bus, of so many units of each row."""
    return (units["max_mw"] * counts.astype(float)).groupby(units["bus"]).sum()


def _about_bus(bus: Any, powers: dict[str, float]) -> str:
    title = f"<b>{literal(bus.label)}</b>"
    title += "" if bus.label == bus.Index else f" {literal(bus.Index)}"
    title += "" if isnan(bus.kv) else f", {number(bus.kv)} kV"
    facts = [f"{name} {megawatts(mw)}" for name, mw in powers.items() if abs(mw) > 0]
    return "<br>".join([title + ", new" * bus.is_new, *facts])
