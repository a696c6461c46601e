"""A PyPSA network, with the impedances of its own linear power flow."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Floats
from lspc.errors import Finding, InputError
from lspc.grid import located
from lspc.ingest import limits
from lspc.ingest.costs import Curve, ample_mw, with_costs, with_finite_limits
from lspc.ingest.draft import Draft, Options
from lspc.ingest.extras import read_by, require
from lspc.ingest.pypsa.attributes import unmodelled
from lspc.ingest.pypsa.components import Components, static
from lspc.ingest.pypsa.folders import import_folder
from lspc.ingest.pypsa.study import add_series, add_weights, in_circuits, note_what_is_held

BASE_MVA = 100.0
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
        components = Components(network, options, source, draft)
        (buses, demand), links = _buses(components), _links(components)
        units, available = _generators(components)
        most_mw = ample_mw(pd.Series(np.abs(demand).max(axis=0)), units, links)
        draft.add("buses", buses)
        for kind, table in (("generators", units), ("links", links)):
            table = with_finite_limits(table, most_mw, kind, draft)
            draft.add(kind, with_costs(table, table["curve"].tolist(), kind, draft))
        _add_corridors(components)
        add_weights(components)
        add_series(components, "demand", buses["bus"], demand)
        add_series(components, "availability", units["id"], available.clip(0, most_mw))
        modelled = {"v_ang_max"} if _is_since(_ANGLES_SINCE) else set()
        draft.notes += unmodelled(network, modelled, extends=options.extendable)
    draft.leave_out("as not in the model", components.unmodelled)
    draft.leave_out("as not active", components.inactive)
    if kinds := [f"{name} ({count:,})" for name, count in components.kept_at_size.items() if count]:
        draft.notes.append(f"kept at their present size, though extendable: {', '.join(kinds)}")
    return draft


def _is_since(version: tuple[int, int]) -> bool:
    return tuple(map(int, require("pypsa", "pypsa").__version__.split(".")[:2])) >= version


def _buses(components: Components) -> tuple[pd.DataFrame, Floats]:
    """The table, and each bus's demand at each snapshot."""
    buses, draft = static(components.network, "buses").loc[components.electric], components.draft
    loads, shunts = components.table("loads"), components.table("shunt_impedances")
    components.check("loads", loads, "p_set")
    shunts["p_set"] = shunts["g"] * shunts["bus"].map(buses["v_nom"]) ** 2
    if shunts["p_set"].any():
        draft.notes.append("shunt impedances draw power, as in lpf but not in optimize")
    demand = np.zeros((len(components.snapshots), len(buses)))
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


def _generators(components: Components) -> tuple[pd.DataFrame, Floats]:
    """The table, and each generator's availability at each snapshot."""
    kind, units = "generators", components.table("generators")
    note_what_is_held(components, kind, units)
    values = partial(components.series, kind, units)
    curves, *limits = _dispatchable(components, kind, units, values)
    low, high = np.where(components.is_active(kind, units), limits, 0.0)
    # A minimum is capped at the availability, which is how a set point can vary.
    follows = (np.minimum(low.max(axis=0), high) == low).all(axis=0) | (low > high).any(axis=0)
    if count := int((~follows | ((high < 0) & (high != high[0])).any(axis=0)).sum()):
        components.draft.notes.append(
            f"generators whose least output or whose intake varies ({count:,}) got their widest "
            "range, so PyPSA's optimum may be dearer"
        )
    least = np.where(follows, low.max(axis=0), low.min(axis=0))
    return units.assign(min_mw=least, max_mw=high.max(axis=0), curve=curves), high


def _dispatchable(
    components: Components, kind: str, table: pd.DataFrame, values: Callable[[str], Floats]
) -> tuple[list[Curve], Floats, Floats]:
    """Of generators or links: their costs, and their least and most MW in each row of values."""
    components.check(kind, table, "p_min_pu", "marginal_cost")
    # What may be switched off may run at any level.
    least = values("p_min_pu").clip(max=np.where(table["committable"], 0, np.inf))
    size = table["p_nom"].to_numpy(dtype=float)
    low, high = (pu * np.where(pu == 0, 0.0, size) for pu in (least, values("p_max_pu")))
    costs = zip(table["marginal_cost"], table["marginal_cost_quadratic"], strict=True)
    curves = [Curve((0, *pair)) for pair in costs]
    steps = getattr(components.network.components[kind], "piecewise", {}).get("marginal_cost", ())
    for at in np.flatnonzero(table["id"].isin({name for name, _ in steps})):
        mw, price = steps[table["id"].iloc[at]].dropna()[["p_pu", "marginal_cost"]].to_numpy().T
        mw = mw * table["p_nom"].iloc[at]
        totals = np.cumsum(price * np.diff(mw, prepend=mw[0]))
        curves[at] = Curve(points=list(zip(mw.tolist(), totals.tolist(), strict=True)))
        low[:, at], high[:, at] = low[:, at].clip(min=mw[0]), high[:, at].clip(max=mw[-1])
        components.unmodelled[f"quadratic costs beside piecewise ones of {kind}"] += bool(
            table["marginal_cost_quadratic"].iloc[at]
        )

    fixed = values("p_set")
    if count := int((is_set := ~np.isnan(fixed)).any(axis=0).sum()):
        beyond = int(((fixed < low) | (fixed > high)).any(axis=0).sum())
        note = f"{kind} with a p_set ({count:,}) are fixed at it, as in optimize"
        note += f", even beyond their limits ({beyond:,})" * bool(beyond)
        components.draft.notes.append(note)
    sign = table.get("sign", pd.Series(1.0, table.index)).to_numpy(dtype=float)
    ends = np.sort(np.where(is_set, fixed, [low, high]) * sign, axis=0)
    # A minimum above the maximum stays so, and is refused.
    low, high = np.where((low > high) & ~is_set, ends[::-1], ends)
    return [curve.of(1 / factor) for curve, factor in zip(curves, sign, strict=True)], low, high


def _links(components: Components) -> pd.DataFrame:
    links = components.table("links")
    components.check("links", links, "efficiency")
    more_ports = links.filter(regex=r"^bus([2-9]|[1-9][0-9])$").fillna("").ne("").any(axis=1)
    odd = more_ports | (links["efficiency"] <= 0)
    components.unmodelled["links with a third bus or no output"] = int(odd.sum())
    links = in_circuits(components, "links", links[~odd], "p_nom")
    note_what_is_held(components, "links", links)
    curves, [low], [high] = _dispatchable(
        components, "links", links, lambda name: links[[name]].to_numpy(dtype=float).T
    )
    links = links.assign(min_mw=low, max_mw=high, curve=curves)
    if count := int(((links["min_mw"] < 0) & (links["efficiency"] != 1)).sum()):
        components.draft.notes.append(
            f"links that may run backwards ({count:,}) have their efficiency that way too, "
            "though in PyPSA they would have its inverse"
        )
    links = links.rename(columns={"bus0": "from_bus", "bus1": "to_bus"})
    return links.assign(loss_factor=1 - links["efficiency"])


def _add_corridors(components: Components) -> None:
    network, draft = components.network, components.draft
    passive = _with_impedances(network)
    tables = {k: components.table(k, static(passive, k)) for k in ("lines", "transformers")}
    clashes = tables["lines"]["id"].isin(tables["transformers"]["id"]).any()
    is_rated = any(t["s_nom"].any() or t["s_nom_extendable"].any() for t in tables.values())
    for kind, table in tables.items():
        components.check(kind, table, "s_max_pu")
        table = in_circuits(components, kind, table, "s_nom")
        note_what_is_held(components, kind, table)
        # PyPSA's linear power flow uses resistance where the buses are DC.
        is_dc = table["bus0"].map(static(network, "buses")["carrier"]) == "DC"
        reactance = table["x_pu_eff"].mask(is_dc, table["r_pu_eff"]) * BASE_MVA / table["share"]
        rating = (table["s_nom"] * table["s_max_pu"]).mask(table["s_max_pu"] == 0, 0.0)
        unsized = table["s_nom"] == 0
        unbuilt = np.isinf(reactance) | (unsized & (table["s_nom_extendable"] | reactance.isna()))
        blocked = (rating == 0) & is_rated & ~unbuilt
        shift = table.get("phase_shift", 0.0)
        limit = table["v_ang_max"].where(_is_since(_ANGLES_SINCE) & ~is_dc, np.inf)
        corridors = table.filter(["id", "existing", "max_new", "cost", "first_stage"]).assign(
            from_bus=table["bus0"],
            to_bus=table["bus1"],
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
        if components.inactive[kind] and not _is_since(_INACTIVE_SINCE):
            draft.notes.append(f"inactive {kind} tie no angles, though in this optimize they do")


def _with_impedances(network: Any) -> Any:
    """A network of the same lines and transformers, since working those out changes a network."""
    passive = require("pypsa", "pypsa").Network()
    for kind in ("buses", "line_types", "transformer_types", "lines", "transformers"):
        component = network.components[kind]
        passive.add(component.name, component.static.index, overwrite=True, **component.static)
    passive.calculate_dependent_values()
    return passive
