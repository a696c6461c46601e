"""A PyPSA network at one snapshot, with the impedances of its own linear power flow."""

from collections import Counter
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
from lspc.ingest.pypsa.attributes import unmodelled
from lspc.ingest.pypsa.folders import import_folder

BASE_MVA = 100.0
_ELECTRIC = ("ac", "dc", "", "electricity", "low voltage")
#: The first versions whose ``optimize`` heeds a phase shift, an angle limit, and that a line is
#: not active.
_SHIFTS_SINCE, _ANGLES_SINCE, _INACTIVE_SINCE = (1, 3), (1, 4), (1, 4)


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
        buses, links = _buses(moment), _links(moment)
        units = _dispatchable(moment, "generators", moment.table("generators"))
        most_mw = ample_mw(buses["demand_mw"], units, links)
        draft.add("buses", buses)
        for kind, table in (("generators", units), ("links", links)):
            table = with_finite_limits(table, most_mw, kind, draft)
            draft.add(kind, with_costs(table, table["curve"].tolist(), kind, draft))
        _add_corridors(moment)
        _weigh(moment)
        draft.notes += unmodelled(network, {"v_ang_max"} if _is_since(_ANGLES_SINCE) else set())
    draft.leave_out("as not in the model", moment.unmodelled)
    draft.leave_out("as not active", moment.inactive)
    if kinds := [f"{name} ({count:,})" for name, count in moment.extendable.items() if count]:
        draft.notes.append(f"kept at their present size, though extendable: {', '.join(kinds)}")
    return draft


def _is_since(version: tuple[int, int]) -> bool:
    return tuple(map(int, require("pypsa", "pypsa").__version__.split(".")[:2])) >= version


def _static(network: Any, kind: str) -> pd.DataFrame:
    """``network.lines`` is this table or not, by one of PyPSA's options."""
    return network.components[kind].static


def _weigh(moment: "_Moment") -> None:
    """PyPSA's objective counts a snapshot as many times as its weighting says."""
    network, snapshot = moment.network, moment.snapshot
    weight = float(network.snapshot_weightings["objective"].loc[snapshot])
    if isinstance(snapshot, tuple):
        weight *= float(network.investment_period_weightings["objective"].loc[snapshot[0]])
    if weight != 1:
        moment.draft.settings["sigma"] = weight
        moment.draft.notes.append(f"sigma is {weight:g}, the snapshot's weighting")


def _snapshot(network: Any, wanted: object, draft: Draft) -> int:
    """The position of the snapshot."""
    labels = [" ".join(map(str, s)) if isinstance(s, tuple) else str(s) for s in network.snapshots]
    if wanted is None:
        loads = _static(network, "loads")
        taken = -loads["sign"] * (loads["bus"].isin(_electric_buses(network)) & loads["active"])
        demand = network.get_switchable_as_dense("Load", "p_set").mul(taken).sum(axis=1)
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
    buses, *branches = (_static(network, kind) for kind in ("buses", "lines", "transformers"))
    ends = [table[end] for table in branches for end in ("bus0", "bus1")]
    is_electric = buses["carrier"].str.lower().isin(_ELECTRIC) | buses.index.isin(pd.concat(ends))
    return buses.index[is_electric]


class _Moment:
    """A network's active electrical components, with their values at one snapshot."""

    def __init__(self, network: Any, position: int, source: str, draft: Draft) -> None:
        self.network, self.source, self.draft = network, source, draft
        self.snapshot = network.snapshots[position]
        self.electric = _electric_buses(network)
        self.other_buses = _static(network, "buses").index.difference(self.electric)
        self.inactive: dict[str, int] = {}
        self.extendable: dict[str, int] = {}
        self.unmodelled = Counter({"buses of other carriers": len(self.other_buses)})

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
    buses = _static(moment.network, "buses").loc[moment.electric]
    loads, shunts = moment.table("loads"), moment.table("shunt_impedances")
    moment.check(loads, "p_set")
    shunts["p_set"] = shunts["g"] * shunts["bus"].map(buses["v_nom"]) ** 2
    if shunts["p_set"].any():
        moment.draft.notes.append("shunt impedances draw power, as in lpf but not in optimize")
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


def _dispatchable(moment: _Moment, kind: str, table: pd.DataFrame) -> pd.DataFrame:
    """Generators or links, with ``min_mw``, ``max_mw`` and the ``curve`` of their cost."""
    moment.check(table, "p_min_pu", "marginal_cost")
    # What may be switched off may run at any level.
    least = table["p_min_pu"].mask(table["committable"] & (table["p_min_pu"] > 0), 0.0)
    low, high = ((pu * table["p_nom"]).mask(pu == 0, 0.0) for pu in (least, table["p_max_pu"]))
    costs = zip(table["marginal_cost"], table["marginal_cost_quadratic"], strict=True)
    curves = [Curve((0, *pair)) for pair in costs]
    steps = getattr(moment.network.components[kind], "piecewise", {}).get("marginal_cost", ())
    for at in np.flatnonzero(table["id"].isin({name for name, _ in steps})):
        mw, price = steps[table["id"].iloc[at]].dropna()[["p_pu", "marginal_cost"]].to_numpy().T
        mw = mw * table["p_nom"].iloc[at]
        totals = np.cumsum(price * np.diff(mw, prepend=mw[0]))
        curves[at] = Curve(points=list(zip(mw.tolist(), totals.tolist(), strict=True)))
        low.iloc[at], high.iloc[at] = max(low.iloc[at], mw[0]), min(high.iloc[at], mw[-1])
        moment.unmodelled[f"quadratic costs beside piecewise ones of {kind}"] += bool(
            table["marginal_cost_quadratic"].iloc[at]
        )

    fixed = table["p_set"].astype(float)
    if count := int(fixed.notna().sum()):
        beyond = int(((fixed < low) | (fixed > high)).sum())
        note = f"{kind} with a p_set ({count:,}) are fixed at it, as in optimize"
        moment.draft.notes.append(note + f", even beyond their limits ({beyond:,})" * bool(beyond))
    sign = table.get("sign", pd.Series(1.0, table.index))
    ends = np.sort([fixed.fillna(low) * sign, fixed.fillna(high) * sign], axis=0)
    # A minimum above the maximum stays so, and is refused.
    ends = np.where((low > high) & fixed.isna(), ends[::-1], ends)
    curves = [curve.of(1 / factor) for curve, factor in zip(curves, sign, strict=True)]
    return table.assign(min_mw=ends[0], max_mw=ends[1], curve=curves)


def _links(moment: _Moment) -> pd.DataFrame:
    links = moment.table("links")
    moment.check(links, "efficiency")
    more_ports = links.filter(regex=r"^bus([2-9]|[1-9][0-9])$").fillna("").ne("").any(axis=1)
    odd = more_ports | (links["efficiency"] <= 0)
    moment.unmodelled["links with a third bus or no output"] = int(odd.sum())
    links = _dispatchable(moment, "links", links[~odd])
    if count := int(((links["min_mw"] < 0) & (links["efficiency"] != 1)).sum()):
        moment.draft.notes.append(
            f"links that may run backwards ({count:,}) have their efficiency that way too, "
            "though in PyPSA they would have its inverse"
        )
    links = links.rename(columns={"bus0": "from_bus", "bus1": "to_bus"})
    return links.assign(loss_factor=1 - links["efficiency"])


def _add_corridors(moment: _Moment) -> None:
    network, draft = moment.network, moment.draft
    passive = _with_impedances(network)
    tables = {k: moment.table(k, _static(passive, k)) for k in ("lines", "transformers")}
    clashes = tables["lines"]["id"].isin(tables["transformers"]["id"]).any()
    is_rated = any(t["s_nom"].any() or t["s_nom_extendable"].any() for t in tables.values())
    for kind, table in tables.items():
        moment.check(table, "s_max_pu")
        # PyPSA's linear power flow uses resistance where the buses are DC.
        is_dc = table["bus0"].map(_static(network, "buses")["carrier"]) == "DC"
        reactance = table["x_pu_eff"].mask(is_dc, table["r_pu_eff"]) * BASE_MVA
        rating = (table["s_nom"] * table["s_max_pu"]).mask(table["s_max_pu"] == 0, 0.0)
        unsized = table["s_nom"] == 0
        unbuilt = np.isinf(reactance) | (unsized & (table["s_nom_extendable"] | reactance.isna()))
        blocked = (rating == 0) & is_rated & ~unbuilt
        shift = table.get("phase_shift", 0.0)
        limit = table["v_ang_max"].where(_is_since(_ANGLES_SINCE) & ~is_dc, np.inf)
        corridors = table[["id"]].assign(
            from_bus=table["bus0"],
            to_bus=table["bus1"],
            existing=1,
            max_new=0,
            reactance_pu=reactance.mask(blocked & (reactance == 0), 1.0),
            capacity_mw=rating.mask(rating == 0),
            shift_deg=shift,
            min_angle_deg=(-limit).mask(blocked, shift),
            max_angle_deg=limit.mask(blocked, shift),
        )[~unbuilt]
        if kind == "transformers" and clashes:
            corridors["id"] = [f"transformer {name}" for name in corridors["id"]]
        draft.add("corridors", corridors)
        draft.leave_out("as they are not built yet", {kind: int(unbuilt.sum())})
        if count := int(blocked.sum()):
            draft.notes.append(
                f"{kind} with a rating of 0 ({count:,}) carry nothing, and so tie their ends' "
                "angles, as in optimize: for an unrated one, set s_nom to inf"
            )
        if not is_rated and len(corridors):
            draft.notes.append(f"no s_nom is set, so the {kind} are unrated, unlike in optimize")
        if corridors["shift_deg"].any() and not _is_since(_SHIFTS_SINCE):
            draft.notes.append("phase shifts count, as in lpf, though this optimize ignores them")
        if moment.inactive[kind] and not _is_since(_INACTIVE_SINCE):
            draft.notes.append(f"inactive {kind} tie no angles, though in this optimize they do")


def _with_impedances(network: Any) -> Any:
    """A network of the same lines and transformers, since working those out changes a network."""
    passive = require("pypsa", "pypsa").Network()
    for kind in ("buses", "line_types", "transformer_types", "lines", "transformers"):
        component = network.components[kind]
        passive.add(component.name, component.static.index, overwrite=True, **component.static)
    passive.calculate_dependent_values()
    return passive
