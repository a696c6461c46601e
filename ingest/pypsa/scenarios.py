"""A stochastic network's scenarios. They may differ in demand, in output and in running costs."""

import numpy as np
import pandas as pd

from lspc.grid import located
from lspc.ingest.pypsa.components import MAY_DIFFER, Components

_PRICE = "marginal_cost"


def prices_by_scenario(components: Components, units: pd.DataFrame) -> pd.DataFrame:
    """A column for each scenario, and a row for each of these generators."""
    tables = (components.at_snapshot("generators", future) for future in components.futures)
    return pd.DataFrame(
        {at: table[_PRICE].reindex(units["name"]).to_numpy() for at, table in enumerate(tables)}
    )


def with_base_prices(components: Components, units: pd.DataFrame) -> pd.DataFrame:
    """Each generator at its largest price in any scenario. Factors give the others."""
    if not components.scenarios or not len(units):
        return units
    prices = prices_by_scenario(components, units).to_numpy()
    is_mixed = (prices.min(axis=1) < 0) & (prices.max(axis=1) > 0)
    message = "is above 0 in one scenario and below 0 in another, which lspc cannot model"
    components.draft.refuse(units[is_mixed], _PRICE, message)
    base = np.take_along_axis(prices, np.abs(prices).argmax(axis=1)[:, None], axis=1)
    return units.assign(**{_PRICE: base[:, 0]})


def add_scenarios(components: Components, units: pd.DataFrame) -> None:
    """The table of scenarios, and the factors on the running costs of these generators."""
    if not (names := list(components.scenarios)):
        return
    draft, source = components.draft, f"{components.source}, scenarios"
    table = pd.DataFrame({"scenario": names, "probability": list(components.scenarios.values())})
    draft.add("scenarios", located(table, source, names))
    units = units[[not curve.has_pieces for curve in units["curve"]]]
    prices, base = prices_by_scenario(components, units).to_numpy(), units[_PRICE].to_numpy()
    unit, scenario = np.nonzero((prices != base[:, None]) & (prices * base[:, None] >= 0))
    factors = {
        "series": "running_costs",
        "factor": prices[unit, scenario] / base[unit],
        "target": units["id"].to_numpy()[unit],
        "scenario": np.array(names, dtype=object)[scenario],
    }
    draft.add("factors", located(pd.DataFrame(factors), source, factors["target"]))
    if components.is_risk_averse:
        draft.notes.append(f"left out, {MAY_DIFFER}: the risk preference. The mean cost counts")
