"""γ, LSPC and the exact bounds of a grid's candidates, side by side."""

from contextlib import suppress
from dataclasses import asdict
from math import isfinite, nan
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from lspc.bounds import Bounds
from lspc.bounds.records import OF_A_CORRIDOR, columns
from lspc.errors import InputError
from lspc.report import style
from lspc.report.panels import Panel
from lspc.report.text import counted, literal, number, shortened

_MOST_NAMED, _MOST_LEVEL = 40, 4
_SERIES: dict[str, tuple[str, dict[str, Any]]] = {
    "lpp": ("Longest path", {"symbol": "x-thin-open", "color": style.PURPLE}),
    "lspc": ("LSPC", {"symbol": "diamond-open", "color": style.ORANGE, "line": {"width": 2}}),
    "exact": ("Exact", {"symbol": "circle", "color": style.BLUE}),
}


def corridors_of(bounds: Bounds) -> pd.DataFrame:
    """The candidates in `Bounds.corridors`. Where a bound is infinite it has NaN, and no error."""
    table = bounds.grid.corridors.query("max_new > 0")[["id", "from_bus", "to_bus"]]
    with suppress(InputError):
        return bounds.corridors[bounds.corridors["id"].isin(table["id"])].reset_index(drop=True)
    rows = []
    for row in table.to_dict("records"):
        try:
            rows.append(row | asdict(bounds.between(row["from_bus"], row["to_bus"])))
        except InputError:
            rows.append(row | {"theta_bar": nan, "rule": "infinite", "exact": False})
    names = columns(OF_A_CORRIDOR, bounds.grid.has_outages)
    return pd.DataFrame(rows, columns=[*table.columns, *names])


class Tightness:
    """The given bounds beside those of the other methods. ``own`` is their table."""

    def __init__(self, bounds: Bounds) -> None:
        self.gamma, self._has_outages = bounds.gamma, bounds.grid.has_outages
        self.own = corridors_of(bounds)
        self._tables = {
            method: corridors_of(Bounds(bounds.grid, method))
            for method in ("lspc", "exact")
            if method != bounds.method
        } | {bounds.method: self.own}
        self._values = pd.DataFrame(
            {method: table["theta_bar"].to_numpy() for method, table in self._tables.items()},
            index=self.own["id"],
        ).sort_values(["exact", "lspc"], kind="stable")

    def panel(self) -> Panel:
        title = "How tight the bounds are" + ", in the intact grid" * self._has_outages
        table = self._values.reset_index(names="Candidate").assign(gamma=self.gamma)
        charts = {"": self.figure().update_layout(height=420)}
        return Panel(title, self._caption(), table, charts=charts, is_wide=True)

    def figure(self) -> go.Figure:
        """A mark for each candidate and method, on a logarithmic scale, under a line for γ."""
        values = self._values
        x = np.arange(1, len(values) + 1)
        is_named = len(values) <= _MOST_NAMED
        figure = go.Figure(layout=style.LAYOUT)
        if isfinite(self.gamma):
            figure.add_scatter(
                x=[0.5, len(values) + 0.5],
                y=[self.gamma] * 2,
                name=f"γ = {number(self.gamma, 4)}",
                mode="lines",
                line={"color": style.INK, "dash": "dash", "width": 1.5},
                hoverinfo="skip",
            )
        for method, (name, marker) in _SERIES.items():
            if method in values:
                size = (8 if is_named else 5) * (1 if method == "exact" else 1.5)
                figure.add_scatter(
                    x=x,
                    y=values[method].to_numpy(),
                    name=name,
                    mode="markers",
                    marker=marker | {"size": size},
                    customdata=values.index.tolist(),
                    hovertext=list(map(_about, values.index, values.to_dict("records"))),
                    hoverinfo="text",
                )
        names = [literal(shortened(id, 18)) for id in values.index]
        ticks: dict[str, Any] = {"tickvals": x, "ticktext": names}
        ticks["tickangle"] = -90 if len(values) > _MOST_LEVEL else None
        axis = {"automargin": True, "zeroline": False}
        return figure.update_layout(
            xaxis=axis
            | {"title": {"text": "Candidates, by their exact bound", "standoff": 24}}
            | {"range": [0.5, len(values) + 0.5], "showgrid": False}
            | (ticks if is_named else {}),
            yaxis=axis | {"title": "Angle bound (rad, log scale)", "type": "log", **self._ticks()},
            legend={"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            margin={"l": 10, "r": 10, "t": 40, "b": 60},
        )

    def _caption(self) -> str:
        """What the chart shows, and what it cannot."""
        exact, paper = self._values["exact"], self._values["lspc"]
        gamma = f"{number(self.gamma, 4)} rad" if isfinite(self.gamma) else "infinite"
        parts = [f"γ, the sum of all weights, is {gamma}."]
        both = exact.notna() & paper.notna()
        if tighter := int((exact < paper).sum()):
            parts.append(
                f"The mean bound is {number(paper[both].mean(), 3)} rad by LSPC and "
                f"{number(exact[both].mean(), 3)} rad by the exact method, which is tighter for "
                f"{tighter:,} of {counted(int(both.sum()), 'candidate')}."
            )
        elif both.any():
            mean = number(exact[both].mean(), 3)
            parts.append(
                f"LSPC and the exact method give the same bounds, with a mean of {mean} rad."
            )
        left_out = {
            "Not drawn, for want of a finite exact bound": exact.isna(),
            "Not drawn, for want of a finite LSPC bound": paper.isna(),
            "Not drawn, with a bound of 0": exact == 0,
            "Valid but perhaps loose, since the exact method reached its work limit": (
                self._tables["exact"]["rule"] == "work_limit"
            ),
        }
        parts += [f"{why}: {rows.sum():,}." for why, rows in left_out.items() if rows.any()]
        return " ".join(parts)

    def _ticks(self) -> dict[str, list[float] | list[str]]:
        """Plain decimals, where plotly would label a log scale with bare digits."""
        shown = np.append(self._values.to_numpy(dtype=float), self.gamma)
        powers = np.log10(shown[np.isfinite(shown) & (shown > 0)])
        if not len(powers) or np.ptp(powers) < 0.5:
            return {}
        steps = (1, 2, 5) if np.ptp(powers) < 3 else (1,)
        decades = range(int(powers.min()) - 1, int(powers.max()) + 2)
        ticks = [step * 10.0**decade for decade in decades for step in steps]
        return {"tickvals": ticks, "ticktext": list(map(number, ticks))}


def _about(id: str, bounds: dict[str, float]) -> str:
    facts = [f"{name}: {number(bounds[m], 4)}" for m, (name, _) in _SERIES.items() if m in bounds]
    return "<br>".join([f"<b>{literal(id)}</b> (rad)", *facts])
