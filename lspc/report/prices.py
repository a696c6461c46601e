"""The prices of one stage under the plan: where power is dear, and which corridors make it so."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.report import style
from lspc.report.grid_map import GridMap
from lspc.report.layout import MOST_LABELLED
from lspc.report.listings import ranking
from lspc.report.panels import COLOURS, Panel, chart, label, named_runs
from lspc.report.strokes import walks
from lspc.report.text import bus_names, in_currency, literal, money, number
from lspc.report.traces import line_trace, point_trace
from lspc.results.appraisal import Appraisal
from lspc.results.market import market

_MOST_RANKED = 12
#: So large a share of the buses lies beyond each end of the scale, which a few would else stretch.
_BEYOND = 0.02
_PER_MWH = " per MWh"


def price_panels(appraisal: Appraisal, stage: int, grid_map: GridMap) -> Iterator[Panel]:
    """None for a plan that fails, or in a grid in which running costs nothing."""
    run = appraisal.after
    if not run.operation.hourly.served.all():
        return
    prices = market(run)["buses"]["mean_price"].to_numpy().reshape(-1, len(run.grid.buses))[stage]
    if np.nan_to_num(prices).any():
        yield _map(appraisal, prices, grid_map)
        yield _rents(appraisal, stage)


def _map(appraisal: Appraisal, prices: Floats, grid_map: GridMap) -> Panel:
    grid, known = appraisal.after.grid, np.flatnonzero(~np.isnan(prices))
    names, known = list(bus_names(grid).values()), known[np.argsort(prices[known], kind="stable")]
    cheapest, dearest = known[[0, -1]]
    mean = "the mean of " * (len(appraisal.after.periods) > 1)
    caption = f"A bus's price is {mean}what a MWh more there would cost. "
    if np.isclose(prices[cheapest], prices[dearest]):
        return Panel("Prices", caption + f"It is {money(prices[dearest], grid)} everywhere.")
    caption += (
        f"It runs from {money(prices[cheapest], grid)} at {names[cheapest]} "
        f"to {money(prices[dearest], grid)} at {names[dearest]}."
    )
    is_small = len(names) <= MOST_LABELLED
    low, high = np.quantile(prices[known], [0, 1] if is_small else [_BEYOND, 1 - _BEYOND])
    serving = [s for s in grid_map.strokes if "candidate" not in s.kind and not s.is_out]
    line = {"color": style.PALE_GREY, "width": 1.5 if is_small else 0.5}
    marker = {
        "color": prices[known],
        "colorscale": "Cividis",
        "reversescale": True,
        "cmin": low if low < high else prices[cheapest],
        "cmax": high if low < high else prices[dearest],
        "size": 14 if is_small else 6,
        "colorbar": {"title": in_currency("Price", grid, _PER_MWH), "thickness": 12},
    }
    hover = [f"<b>{literal(names[bus])}</b><br>{number(prices[bus], 4)}" for bus in known]
    named = {"text": [label(names[bus]) for bus in known], "textposition": "top center"}
    look = named | {"mode": "markers+text", "uid": "names"} if is_small else {"mode": "markers"}
    buses = point_trace(grid_map.layout.places[known], hover, marker=marker, **look)
    figure = chart(420).add_traces([line_trace("", walks(serving), line), buses])
    figure.update_traces(marker_colorbar_title_side="right", selector=-1)
    figure.update_xaxes(visible=False)
    scale = grid_map.layout.to_scale and "x"
    table = pd.DataFrame({"Bus": names, "Price": prices}).take(known[::-1])
    figure.update_yaxes(visible=False, scaleanchor=scale)
    return Panel("Prices", caption, table, charts={"": figure})


def _rents(appraisal: Appraisal, stage: int) -> Panel:
    title, grid, rents = "Corridors by congestion rent", appraisal.after.grid, {}
    for name, run in named_runs(appraisal).items():
        if run.operation.accounts and run.operation.hourly.served.all():
            kinds = map(run.operation.accounts.of, ("corridors", "links"))
            rents[name] = np.concatenate([own["congestion_rent"][stage] for own in kinds])
    caption = "A corridor's rent is its flow times the difference in price between its ends. "
    caption += " ".join(
        f"{name}: {money(own.sum().round(6), grid)} in all." for name, own in rents.items()
    )
    most = np.max(list(rents.values()), axis=0).round(6)
    if not (most > 0).any():
        return Panel(title, caption)
    table = pd.DataFrame({"Corridor": appraisal.after.system.given.outage_ids[: len(most)]} | rents)
    table = table.take(np.argsort(-most, kind="stable"))
    shown = table[: min(_MOST_RANKED, (most > 0).sum())]
    table = table[table[[*rents]].round(6).any(axis=1)]
    return Panel(title, caption, table, ranking(shown, {name: COLOURS[name] for name in rents}))
