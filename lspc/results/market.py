"""Who pays and who earns under a plan, as the tables that users read."""

from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Ints
from lspc.operation.accounts import zones_of
from lspc.results.plan import TABLES
from lspc.results.run import Run


def market(run: Run) -> dict[str, Any]:
    """The fields of a `Plan` that come from its accounts, of the points that are served."""
    if not (accounts := run.operation.accounts):
        return {}
    grid, periods, operation = run.grid, run.periods, run.operation
    served = operation.numbers[operation.hourly.served]
    stages = len(periods.stage_names)
    hours = np.bincount(periods.stage[served], periods.expected_hours[served], stages)[:, None]
    hours = np.where(hours, hours, np.nan)

    def table(kind: str, things: pd.DataFrame, kept: Any = True, **more: Any) -> pd.DataFrame:
        stage, row = np.nonzero(np.full((stages, len(things)), True) & kept)
        figures = {name: own[stage, row] + 0 for name, own in (accounts.of(kind) | more).items()}
        found = things.take(row).assign(**figures)[TABLES[kind]]
        return run.staged(found.reset_index(drop=True), stage)

    links = run.in_service[:, len(grid.corridors) :]
    limits = grid.interfaces.drop_duplicates("interface")
    zones = table("zones", pd.DataFrame({"zone": pd.Series(zones_of(grid.buses)[1], dtype=object)}))
    losses = float(accounts.of("corridors")["losses_mwh"].sum())
    return {
        "buses": table("buses", grid.buses, mean_price=accounts.of("buses")["price"] / hours),
        "zones": zones,
        "links": table("links", grid.links, links > 0, circuits=links),
        "interfaces": table(
            "interfaces", limits, mean_mw=accounts.of("interfaces")["net_mwh"] / hours
        ),
        "co2_t": float(zones["co2_t"].sum()) if grid.generators["co2_t_per_mwh"].any() else None,
        "losses_mwh": losses if has_losses(run) else None,
    }


def has_losses(run: Run) -> bool:
    return bool(run.grid.corridors["resistance_pu"].notna().any())


def of_corridors(run: Run, stage: Ints, row: Ints) -> dict[str, Any]:
    """The further columns of these corridors. Where an outage binds one, the most frequent."""
    if not (accounts := run.operation.accounts):
        return {"congestion_rent": np.nan}
    figures = {name: own[stage, row] + 0.0 for name, own in accounts.of("corridors").items()}
    if not has_losses(run):
        del figures["losses_mwh"]
    if not run.grid.has_outages:
        return figures
    ids = run.system.outages.ids
    # The last for each corridor stays, and of equals that is the first outage.
    in_order = sorted(accounts.held_back.items(), key=lambda pair: (pair[1], -pair[0][2]))
    worst = {key[:2]: ids[key[2]] for key, hours in in_order if hours}
    outages = list(map(worst.get, zip(stage.tolist(), row.tolist(), strict=True)))
    return figures | {"binding_outage": pd.Series(outages, dtype=object)}
