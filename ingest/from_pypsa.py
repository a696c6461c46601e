"""A PyPSA network at one snapshot, with the impedances of its own linear power flow."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid import located
from lspc.ingest import limits
from lspc.ingest.costs import Curve, ample_mw, with_costs, with_finite_limits
from lspc.ingest.draft import Draft, Options, listed
from lspc.ingest.extras import read_by, require
from lspc.ingest.pypsa_folders import import_folder

BASE_MVA = 100.0
_ELECTRIC = ("ac", "dc", "", "electricity", "low voltage")
_NOT_MODELLED = ("storage_units", "stores", "processes", "global_constraints")


def read_pypsa_file(path: Path, options: Options) -> Draft:
    pypsa = require("pypsa", "pypsa")
    notes = []
    # PyPSA would otherwise ask the internet whether it has a newer version.
    with read_by("PyPSA", str(path)), pypsa.option_context("general.allow_network_requests", False):
        network = pypsa.Network()
        if path.is_dir():
            notes = import_folder(network, path, options.encoding)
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
        if network.has_scenarios:
            raise InputError(Finding("has scenarios: choose one with get_scenario", source))
        moment = _Moment(network, _snapshot(network, options.snapshot, draft), source, draft)
        buses, units, links = _buses(moment), _units(moment), _links(moment)
        most_mw = ample_mw(buses["demand_mw"], units, links)
        units = with_finite_limits(units, most_mw, "generators", draft)
        curves = [Curve((0, *pair)) for pair in zip(units["linear"], units["square"], strict=True)]
        draft.add("buses", buses)
        draft.add("generators", with_costs(units, curves, draft))
        draft.add("links", with_finite_limits(links, most_mw, "links", draft))
        _add_corridors(moment)
        counts = {name: len(getattr(network, name, ())) for name in _NOT_MODELLED}
    draft.leave_out("as not in the model", counts | moment.unmodelled)
    draft.leave_out("as not active", moment.inactive)
    if kinds := [f"{name} ({count:,})" for name, count in moment.extendable.items() if count]:
        draft.notes.append(f"kept at their present size, though extendable: {', '.join(kinds)}")
    return draft


def _snapshot(network: Any, wanted: object, draft: Draft) -> int:
    """The position of the snapshot."""
    labels = [" ".join(map(str, s)) if isinstance(s, tuple) else str(s) for s in network.snapshots]
    if wanted is None:
        loads = network.get_switchable_as_dense("Load", "p_set")
        electric = network.loads["bus"].isin(_electric_buses(network)) & network.loads["active"]
        demand = loads.mul(-network.loads["sign"] * electric).sum(axis=1)
        position, why = int(demand.to_numpy().argmax()), ", which has the highest demand"
    else:
        text = " ".join(map(str, wanted)) if isinstance(wanted, tuple) else str(wanted)
        starts = [at for at, label in enumerate(labels) if label.startswith(text.replace("T", " "))]
        if text in labels:
            position = labels.index(text)
        elif text.isdecimal() and int(text) < len(labels):
            position = int(text)
        elif len(starts) == 1:
            position = starts[0]
        else:
            message = f"is not one of the snapshots, nor the position of one: {listed(labels)}"
            raise InputError(Finding(message, value=wanted))
        why = ""
    draft.notes.append(f"took the snapshot {labels[position]}, of {len(labels):,}{why}")
    return position


def _electric_buses(network: Any) -> pd.Index:
    ends = [t[end] for t in (network.lines, network.transformers) for end in ("bus0", "bus1")]
    buses = network.buses
    is_electric = buses["carrier"].str.lower().isin(_ELECTRIC) | buses.index.isin(pd.concat(ends))
    return buses.index[is_electric]


class _Moment:
    """A network's active electrical components, with their values at one snapshot."""

    def __init__(self, network: Any, position: int, source: str, draft: Draft) -> None:
        self.network, self.source, self.draft = network, source, draft
        self.snapshot = network.snapshots[position]
        self.electric = _electric_buses(network)
        self.other_buses = network.buses.index.difference(self.electric)
        self.inactive: dict[str, int] = {}
        self.extendable: dict[str, int] = {}
        self.unmodelled = {"buses of other carriers": len(self.other_buses)}

    def table(self, kind: str, static: pd.DataFrame | None = None) -> pd.DataFrame:
        component = self.network.components[kind]
        table = (component.static if static is None else static).copy()
        for attribute, series in component.dynamic.items():
            if attribute in table and len(series.columns):
                now = series.loc[self.snapshot]
                table[attribute] = now.reindex(table.index).where(
                    table.index.isin(now.index), table[attribute]
                )
        period = self.snapshot[0] if isinstance(self.snapshot, tuple) else None
        active = component.get_active_assets(period).reindex(table.index).astype(bool)
        elsewhere = table.filter(regex=r"^bus[01]?$").isin(self.other_buses).any(axis=1)
        self.inactive[kind] = int((~active).sum())
        self.unmodelled[f"{kind} at those buses"] = int((active & elsewhere).sum())
        table = table[active & ~elsewhere]
        self.extendable[kind] = int(table.filter(like="_nom_extendable").to_numpy().sum())
        return located(table.assign(id=table.index), f"{self.source}, {kind}", table.index)

    def check(self, table: pd.DataFrame, *columns: str) -> None:
        for column in columns:
            self.draft.refuse(table[table[column].isna()], column, "has no value at this snapshot")


def _buses(moment: _Moment) -> pd.DataFrame:
    buses = moment.network.buses.loc[moment.electric]
    loads, shunts = moment.table("loads"), moment.table("shunt_impedances")
    moment.check(loads, "p_set")
    shunts["p_set"] = shunts["g"] * shunts["bus"].map(buses["v_nom"]) ** 2
    demand = pd.Series(0.0, index=buses.index)
    for table in (loads, shunts):
        moment.draft.refuse(
            table[~table["bus"].isin(buses.index)], "bus", "is not one of the buses"
        )
        taken = (-table["sign"] * table["p_set"]).groupby(table["bus"]).sum()
        demand += taken.reindex(buses.index, fill_value=0).astype(float)
    table = pd.DataFrame({"bus": buses.index, "demand_mw": demand, "kv": buses["v_nom"]})
    if buses[["x", "y"]].to_numpy().any():
        table = table.assign(lon=buses["x"], lat=buses["y"])
    return located(table, f"{moment.source}, buses", buses.index)


def _range(table: pd.DataFrame, sign: Any = 1.0) -> pd.DataFrame:
    """The table with ``min_mw`` and ``max_mw``. What may be switched off may run at any level."""
    least = table["p_min_pu"].mask(table["committable"] & (table["p_min_pu"] > 0), 0.0)
    ends = [(pu * table["p_nom"] * sign).mask(pu == 0, 0.0) for pu in (least, table["p_max_pu"])]
    is_turned = np.broadcast_to(sign, len(table)) < 0
    return table.assign(
        min_mw=ends[0].mask(is_turned, ends[1]), max_mw=ends[1].mask(is_turned, ends[0])
    )


def _units(moment: _Moment) -> pd.DataFrame:
    units = moment.table("generators")
    moment.check(units, "p_min_pu", "marginal_cost")
    moment.unmodelled["unit commitment of generators"] = int(units["committable"].sum())
    sign = units["sign"]
    return _range(units, sign).assign(
        linear=units["marginal_cost"] / sign, square=units["marginal_cost_quadratic"] / sign**2
    )


def _links(moment: _Moment) -> pd.DataFrame:
    links = moment.table("links")
    moment.check(links, "efficiency", "marginal_cost")
    more_ports = links.filter(regex=r"^bus([2-9]|[1-9][0-9])$").fillna("").ne("").any(axis=1)
    odd = more_ports | (links["efficiency"] <= 0)
    moment.unmodelled["links with a third bus or no output"] = int(odd.sum())
    moment.unmodelled["quadratic costs of links"] = int(
        links["marginal_cost_quadratic"].ne(0).sum()
    )
    links = _range(links[~odd]).rename(columns={"bus0": "from_bus", "bus1": "to_bus"})
    return links.assign(loss_factor=1 - links["efficiency"], cost_per_mwh=links["marginal_cost"])


def _add_corridors(moment: _Moment) -> None:
    network, draft = moment.network, moment.draft
    passive = _with_impedances(network)
    clashes = not network.lines.index.intersection(network.transformers.index).empty
    for kind in ("lines", "transformers"):
        table = moment.table(kind, getattr(passive, kind))
        moment.check(table, "s_max_pu")
        limited = np.isfinite(table[["v_ang_min", "v_ang_max"]]).any(axis=1)
        moment.unmodelled[f"angle limits of {kind}"] = int(limited.sum())
        # PyPSA's linear power flow uses resistance where the buses are DC.
        is_dc = table["bus0"].map(network.buses["carrier"]) == "DC"
        unsized = table["s_nom"] == 0
        unbuilt = (unsized & table["s_nom_extendable"]) | (table["s_max_pu"] == 0)
        draft.leave_out("as they can carry nothing yet", {kind: int(unbuilt.sum())})
        if count := int((unsized & ~unbuilt).sum()):
            draft.notes.append(f"{kind} with an s_nom of 0 ({count:,}) were taken as unrated")
        corridors = table[["id"]].assign(
            from_bus=table["bus0"],
            to_bus=table["bus1"],
            existing=1,
            max_new=0,
            reactance_pu=table["x_pu_eff"].mask(is_dc, table["r_pu_eff"]) * BASE_MVA,
            capacity_mw=(table["s_nom"] * table["s_max_pu"]).mask(unsized),
            shift_deg=table["phase_shift"] if kind == "transformers" else 0.0,
        )
        if kind == "transformers" and clashes:
            corridors["id"] = [f"transformer {name}" for name in corridors["id"]]
        draft.add("corridors", corridors[~unbuilt])


def _with_impedances(network: Any) -> Any:
    """A network of the same lines and transformers, since working those out changes a network."""
    passive = require("pypsa", "pypsa").Network()
    for kind in ("buses", "line_types", "transformer_types", "lines", "transformers"):
        component = network.components[kind]
        passive.add(component.name, component.static.index, overwrite=True, **component.static)
    passive.calculate_dependent_values()
    return passive
