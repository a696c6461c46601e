"""What storage does in a week that the reader chooses, beside the prices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from plotly.subplots import make_subplots

from lspc.report import style
from lspc.report.panels import Panel, chart, label
from lspc.report.text import in_currency, number
from lspc.results.run import Run

_WEEK_HOURS = 168
#: Of a longer study, the busiest are offered.
_MOST_WEEKS = 12


def storage_panels(run: Run, stage: int) -> Iterator[Panel]:
    """None for a plan that fails, or whose stores are idle. A week lies within one scenario."""
    periods, schedule = run.periods, run.operation.schedule
    if not schedule or not run.operation.hourly.served.all():
        return
    given, taken = schedule.discharge.sum(axis=1), schedule.charge.sum(axis=1)
    weeks = []
    for scenario in range(len(periods.scenario_names)):
        rows = np.flatnonzero((periods.stage == stage) & (periods.scenario == scenario))
        hours = periods.timeline.duration[rows]
        week = (hours.cumsum() - hours) // _WEEK_HOURS
        weeks += np.split(rows, np.flatnonzero(np.diff(week)) + 1)
    weeks = sorted(weeks, key=lambda rows: -given[rows].sum())[:_MOST_WEEKS]
    if not given[weeks[0]].any():
        return
    # Each store counts in the price by its size.
    sizes = run.system.under(periods, run.built).counts[stage, periods.stores]
    sizes = sizes * run.system.stores.max_mw
    prices = np.nan_to_num(run.operation.hourly.store_prices) @ sizes / sizes.sum()

    def series(rows: np.ndarray) -> dict[str, Any]:
        values = (given[rows], -taken[rows], prices[rows])
        names = [label(name) for name in periods.point[rows]]
        return {"y": [own.round(3).tolist() for own in values], "hovertext": [names] * 3}

    figure = chart(380, make_subplots(rows=2, shared_xaxes=True, row_heights=[0.6, 0.4]))
    first, hover = series(weeks[0]), "%{hovertext}<br>%{y:,.6~r}"
    parts = [
        {"y": y, "hovertext": first["hovertext"][0], "hovertemplate": hover} for y in first["y"]
    ]
    figure.add_bar(**parts[0], name="Discharge", marker_color=style.BLUE, row=1, col=1)
    figure.add_bar(**parts[1], name="Charge", marker_color=style.PALE_GREY, row=1, col=1)
    line = {"color": style.INK, "shape": "hvh", "width": 1.5}
    figure.add_scatter(
        **parts[2], name="Price at the stores", mode="lines", line=line, row=2, col=1
    )
    figure.update_layout(barmode="relative", showlegend=True)
    figure.update_yaxes(title_text="MW", row=1).update_xaxes(title_text="Point", row=2)
    figure.update_yaxes(title_text=in_currency("Price", run.grid, " per MWh"), row=2)
    mwh = (periods.expected_hours * given)[periods.stage == stage].sum()
    choice = " The week in which it gives most comes first." * (len(weeks) > 1)
    rows, views = np.sort(np.concatenate(weeks)), {_title(run, w[0]): series(w) for w in weeks}
    columns = {"Discharge (MW)": given[rows], "Charge (MW)": taken[rows], "Price": prices[rows]}
    table = run.placed(pd.DataFrame({"point": periods.point[rows]} | columns), rows)
    caption = f"All stores together give {number(mwh)} MWh.{choice}"
    yield Panel("Storage", caption, table, charts={"": figure}, views=views if choice else {})


def _title(run: Run, period: int) -> str:
    scenario = run.periods.scenario_names[run.periods.scenario[period]]
    return "From " + ", ".join(filter(None, [run.periods.point[period], scenario]))
