"""The hours of one stage, before and after the plan: congestion, shedding and curtailment."""

from collections.abc import Iterator
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from lspc.arrays import Floats, Ints
from lspc.grid.times.readings import parsed
from lspc.report import style
from lspc.report.listings import ranking, with_bars
from lspc.report.panels import AFTER, BEFORE, COLOURS, Panel, chart, named_runs
from lspc.report.text import counted, number
from lspc.results.appraisal import Appraisal
from lspc.results.run import Run

_MOST_RANKED, _MOST_CURVES = 12, 6
_MOST_STEPS = 250
#: A calendar is drawn for points that cover so many days, and this share of their days' hours.
_FEWEST_DAYS, _LEAST_COVER = 7, 0.5
_MOST_POINTS_NAMED = 12


class Hours:
    """The periods of one stage. Their hours count by the probability of their scenario."""

    def __init__(self, appraisal: Appraisal, stage: int) -> None:
        self._runs, after = named_runs(appraisal), appraisal.after
        self._stage, self._traced = stage, appraisal.traced
        self._ids, self._rows = after.system.given.ids, np.flatnonzero(after.periods.stage == stage)
        self._hours, self._points = (
            after.periods.expected_hours[self._rows],
            after.periods.point[self._rows],
        )
        self._scenarios = np.array(after.periods.scenario_names)[after.periods.scenario[self._rows]]

    def panels(self) -> Iterator[Panel]:
        if len(self._rows) < 2:
            return
        operations = [run.operation for run in self._runs.values()]
        at_limit = np.max([o.hours_at_limit[self._stage] for o in operations], axis=0)
        loading = np.max([o.loading[self._stage] for o in operations], axis=0)
        ranked = np.lexsort((-loading, -at_limit))
        yield self._congestion(ranked[at_limit[ranked] > 0])
        if len(shown := ranked[np.isin(ranked, self._traced) & (loading[ranked] > 0)]):
            yield self._durations(shown[:_MOST_CURVES])
        for what, key, colour in (
            ("Shedding", "shed_mw", style.RED),
            ("Curtailment", "curtailed_mw", style.GREEN),
        ):
            mw = {name: self._served(run, key) for name, run in self._runs.items()}
            mw = {name: values for name, values in mw.items() if not np.isnan(values).all()}
            if np.nansum(list(mw.values())):
                yield self._when(what, mw, colour)
            elif mw and key == "shed_mw" and self._runs[AFTER].grid.shed_cost is not None:
                yield Panel(what, "There is none.")

    def _congestion(self, corridors: Ints) -> Panel:
        shown, title = corridors[:_MOST_RANKED], "Corridors by hours at their limit"
        parts = [f"Of {number(self._hours.sum())} hours, in the intact grid."]
        if self._scenarios[0]:
            parts.append("Each is a mean over the scenarios.")
        if self._runs[AFTER].grid.has_outages:
            parts.append("The security rule may hold a line well below its limit.")
        if len(shown) < len(corridors):
            parts.append(f"These lead the {len(corridors):,} that reach a limit.")
        for name, run in self._runs.items():
            if failing := int((~run.operation.hourly.served[self._rows]).sum()):
                parts.append(f"{name}, the grid fails at {counted(failing, 'point')}: not drawn.")
        if not len(shown):
            return Panel(title, " ".join(["None reaches a limit.", *parts]))
        table = pd.DataFrame({"Corridor": self._ids[corridors]})
        for name, run in self._runs.items():
            table[name] = run.operation.hours_at_limit[self._stage, corridors]
        colours = {name: COLOURS[name] for name in self._runs}
        return Panel(title, " ".join(parts), table, ranking(table[: len(shown)], colours))

    def _durations(self, corridors: Ints) -> Panel:
        charts, tables = {}, []
        for corridor, id in zip(corridors, self._ids[corridors], strict=True):
            [column] = np.flatnonzero(self._traced == corridor)
            figure = charts[id] = chart(170).update_layout(showlegend=False, margin_t=6)
            for name, run in self._runs.items():
                assert run.operation.detail
                count = run.system.in_service(run.built, self._stage)[0][corridor]
                flows = run.operation.detail.flows[self._rows, column]
                hours, mw = duration_curve(np.abs(flows), self._hours)
                tables.append(pd.DataFrame({"Corridor": id, "Run": name, "Hours": hours, "MW": mw}))
                colour = style.GREY if name == BEFORE else style.BLUE
                line = {"color": colour, "shape": "vh", "width": 1.5 if name == BEFORE else 2.5}
                hover = name + ": %{y:,.4~r} MW or more for %{x:,.4~r} hours<extra></extra>"
                figure.add_scatter(x=hours, y=mw, mode="lines", line=line, hovertemplate=hover)
                if count and isfinite(rating := count * run.system.given.capacity[corridor]):
                    figure.add_hline(rating, line={"color": colour, "dash": "dot", "width": 1})
            figure.update_yaxes(rangemode="tozero", title_text="MW")
            figure.update_xaxes(title_text="Hours", nticks=4, tickangle=0)
        caption = (
            "For how many hours the fullest carry so many MW, either way. Dots mark the rating."
        )
        caption += " The plan is thick and blue, and building nothing grey." * (
            BEFORE in self._runs
        )
        return Panel("Duration curves", caption, pd.concat(tables), charts=charts)

    def _served(self, run: Run, key: str) -> Floats:
        hourly = run.operation.hourly
        return np.where(hourly.served, getattr(hourly, key), np.nan)[self._rows]

    def _when(self, what: str, mw: dict[str, Floats], colour: str) -> Panel:
        caption = " ".join(
            f"{name}: {number(np.nansum(values * self._hours))} MWh in "
            f"{number(self._hours[values > 0].sum())} hours."
            if np.nansum(values)
            else f"{name}: none."
            for name, values in mw.items()
        )
        names = [
            ", ".join(filter(None, own)) for own in zip(self._points, self._scenarios, strict=True)
        ]
        most = np.nan_to_num(list(mw.values())).max(axis=0)
        table = pd.DataFrame({"Point": names} | mw)[most > 0]
        if (times := parsed(self._points.tolist())) is not None and _fill_a_calendar(times):
            charts = {"": _calendar(times, mw, colour)}
            return Panel(f"{what} by day and hour, in MW", caption, table, charts=charts)
        shown = table.take(np.argsort(-most[most > 0], kind="stable")[:_MOST_POINTS_NAMED])
        if len(shown) < len(table):
            caption += f" These lead the {len(table):,} points that have any."
        listed = with_bars(shown, {name: COLOURS[name] for name in mw}, missing="fails")
        return Panel(f"{what} by point, in MW", caption, table, listed)


def duration_curve(values: Floats, hours: Floats) -> tuple[Floats, Floats]:
    """Hours, and the value that is reached for at least as many. NaN is left out.

    >>> duration_curve(np.array([5.0, np.nan, 9.0]), np.array([10.0, 1.0, 2.0]))
    (array([ 0.,  2., 12.]), array([9., 9., 5.]))
    """
    order = np.argsort(-values)[: (~np.isnan(values)).sum()]
    steps = np.unique(np.linspace(0, len(order) - 1, min(len(order), _MOST_STEPS)).round())
    ends, levels = (part[steps.astype(int)] for part in (hours[order].cumsum(), values[order]))
    return np.append(0 * ends[:1], ends), np.append(levels[:1], levels)


def _fill_a_calendar(times: pd.DatetimeIndex) -> bool:
    days = (times.max() - times.min()).days + 1
    return bool(days >= _FEWEST_DAYS and times.floor("h").nunique() >= _LEAST_COVER * 24 * days)


def _calendar(times: pd.DatetimeIndex, mw: dict[str, Floats], colour: str) -> go.Figure:
    """A cell has the most MW of the points that fall in its hour."""
    figure = make_subplots(
        len(mw), shared_xaxes=True, subplot_titles=list(mw), vertical_spacing=0.12
    )
    days = pd.date_range(times.min().floor("D"), times.max().floor("D"))
    for row, values in enumerate(mw.values(), 1):
        cells: Any = pd.Series(values).groupby([times.hour, times.floor("D")]).max().unstack()
        figure.add_heatmap(
            z=cells.reindex(index=range(24), columns=days).to_numpy(np.float32),
            x=days.strftime("%Y-%m-%d"),
            coloraxis="coloraxis",
            hovertemplate="%{x|%e %b %Y}, %{y}:00: %{z:,.4~r} MW<extra></extra>",
            hoverongaps=False,
            row=row,
            col=1,
        )
    scale = {"colorscale": [[0, "#f3f5f7"], [1e-6, style.PALE_YELLOW], [1, colour]], "cmin": 0}
    chart(70 + 150 * len(mw), figure).update_annotations(font_size=12)
    figure.update_layout(coloraxis=scale | {"colorbar": {"title": "MW", "thickness": 12}})
    figure.update_xaxes(showgrid=False)
    return figure.update_yaxes(title_text="Hour", dtick=6, range=[23.5, -0.5], showgrid=False)
