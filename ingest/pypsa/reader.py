"""A PyPSA network as a draft: the order in which its parts are read, and its buses."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.grid import located
from lspc.ingest import limits
from lspc.ingest.costs import ample_mw, with_costs, with_finite_limits
from lspc.ingest.devices import with_link_costs
from lspc.ingest.draft import Draft, Options
from lspc.ingest.extras import read_by, require
from lspc.ingest.pypsa.attributes import check_scenarios, check_series, unmodelled
from lspc.ingest.pypsa.components import Components
from lspc.ingest.pypsa.corridors import BASE_MVA, add_corridors
from lspc.ingest.pypsa.generators import read_generators
from lspc.ingest.pypsa.links import read_links
from lspc.ingest.pypsa.plants import add_commitments
from lspc.ingest.pypsa.saved import import_tables
from lspc.ingest.pypsa.storage import add_storage, read_storage
from lspc.ingest.pypsa.study import add_scenarios, add_series, add_stages, add_weights


def read_pypsa_file(path: Path, options: Options) -> Draft:
    pypsa = require("pypsa", "pypsa")
    notes = []
    # PyPSA would otherwise ask the internet whether it has a newer version.
    with read_by("PyPSA", str(path)), pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network()
        if path.is_dir() or path.suffix.lower() != ".nc":
            notes = import_tables(network, path, options.encoding)
        else:
            limits.check_file(path)
            network.import_from_netcdf(path)
    draft = read_pypsa(network, options, str(path))
    draft.notes += notes
    draft.settings.pop("name", None)
    return draft


def read_pypsa(network: Any, options: Options, source: str = "the PyPSA network") -> Draft:
    draft = Draft(settings={"base_mva": BASE_MVA, "name": network.name or "grid"})
    with read_by("PyPSA", source):
        components = Components(network, options, source, draft)
        buses, demand = _buses(components)
        draft.add("buses", buses)
        components.peak_mw = float(np.abs(demand).sum(axis=1).max())
        add_corridors(components)
        links = read_links(components)
        units, series = read_generators(components)
        stores, inflow = read_storage(components)
        sizes = [_in_all(table) for table in (units, stores)]
        most_mw = ample_mw(pd.Series(np.abs(demand).max(axis=0)), *sizes, links)
        for kind, table, priced in (
            ("generators", units, with_costs),
            ("links", links, with_link_costs),
        ):
            table = with_finite_limits(table, most_mw, kind, draft)
            draft.add(kind, priced(table, table["curve"].tolist(), kind, draft))
        add_weights(components)
        add_series(components, "demand", buses["bus"], demand)
        add_series(components, "availability", units["id"], series.most.clip(0, most_mw))
        add_series(components, "minimum", units["id"], series.least.clip(min=-most_mw))
        add_series(components, "running_costs", units["id"], series.price)
        add_storage(components, stores, inflow)
        add_commitments(components)
        add_stages(components)
        add_scenarios(components)
        check_series(components)
        check_scenarios(components)
        draft.notes += unmodelled(components)
    draft.leave_out("as not in the model", components.unmodelled)
    draft.leave_out("as not active", components.inactive)
    if kinds := [f"{name} ({count:,})" for name, count in components.kept_at_size.items() if count]:
        draft.notes.append(f"kept at their present size, though extendable: {', '.join(kinds)}")
    return draft


def _in_all(plants: pd.DataFrame) -> pd.DataFrame:
    return plants[["min_mw", "max_mw"]].mul(plants["existing"] + plants["max_new"], axis=0)


def _buses(components: Components) -> tuple[pd.DataFrame, Floats]:
    """The table, and each bus's demand at each snapshot."""
    buses, draft = components.at_snapshot("buses").loc[components.electric], components.draft
    loads, shunts = components.table("loads"), components.table("shunt_impedances")
    components.check("loads", loads, "p_set")
    shunts["p_set"] = shunts["g"] * shunts["bus"].map(buses["v_nom"]) ** 2
    if shunts["p_set"].any():
        draft.notes.append("shunt impedances draw power, as in lpf but not in optimize")
    demand = np.zeros((len(components.points), len(buses)))
    for kind, table in (("loads", loads), ("shunt_impedances", shunts)):
        known = table["bus"].isin(buses.index)
        draft.refuse(table[~known], "bus", "is not one of the buses")
        table = table[known]
        mw = components.series(kind, table, "p_set") * components.is_active(kind, table)
        taken = np.nan_to_num(-table["sign"].to_numpy(dtype=float) * mw, posinf=np.inf)
        np.add.at(demand.T, buses.index.get_indexer(table["bus"]), taken.T)
    now = demand[components.snapshots.get_loc(components.snapshot)]
    table = pd.DataFrame({"bus": buses.index, "demand_mw": now, "kv": buses["v_nom"]})
    if buses[["x", "y"]].to_numpy().any():
        table = table.assign(lon=buses["x"], lat=buses["y"])
    return located(table, f"{components.source}, buses", buses.index), demand
