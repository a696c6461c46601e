"""Links as the devices that are built, and that fail.

PyPSA-Eur writes a cable as a link each way, and marks the second ``reversed``. Here they are one.

What holds for the flow of a whole cable cannot always be said of each of its circuits: a set
point, a quadratic cost, or a cost or a loss that differs by direction. Then the circuits end at a
bus of their own, and from there *terminals*, which never fail, have those attributes.
"""

import numpy as np
import pandas as pd

from lspc.errors import listed
from lspc.grid import located
from lspc.ingest.pypsa.circuits import in_circuits, is_timed, may_grow, with_years
from lspc.ingest.pypsa.components import MAY_DIFFER, Components
from lspc.ingest.pypsa.names import unused
from lspc.ingest.pypsa.ranges import piecewise_costs

_KIND = "links"
_COSTS = ["marginal_cost", "marginal_cost_quadratic"]
#: What the circuits of a cable with terminals have.
_PLAIN = {"efficiency": 1.0, "p_set": np.nan, **dict.fromkeys(_COSTS, 0.0)}


def in_cables(components: Components, links: pd.DataFrame) -> pd.DataFrame:
    """The circuits of each cable, as `in_circuits` gives them, and then the terminals."""
    links, forward, back = _halves(components, links)
    has_costs = forward[_COSTS].any(axis=1) | back[_COSTS].any(axis=1)
    is_unlike = has_costs | (forward["efficiency"] != back["efficiency"])
    is_curved = links["marginal_cost_quadratic"] != 0
    is_whole = (links["p_set"].notna() | is_curved) & may_grow(components, links, "p_nom")
    is_whole |= is_curved & is_timed(with_years(components, _KIND, links))
    ahead, behind = pd.concat([links[is_whole], forward[is_unlike]]), back[is_unlike]
    if len(forward):
        links = pd.concat([links, _joined(forward, back, is_unlike)])
    if not len(ahead):
        return in_circuits(components, _KIND, links, "p_nom")
    return _with_terminals(components, links, ahead, behind)


def _halves(
    components: Components, links: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The links that stand alone, and the two halves of each other cable, under the same labels."""
    marks = links.get("reversed", pd.Series("", links.index)).astype(str).str.strip().str.lower()
    is_back = marks.isin(["true", "yes", "1", "1.0"])
    if not is_back.any():
        return links, links[:0], links[:0]
    pairs = _pairs(components, links, is_back)
    forward, back = links.iloc[list(pairs.values())], links.iloc[list(pairs)]
    rest = links.drop([*forward.index, *back.index])
    notes, is_lone = components.draft.notes, is_back[rest.index]
    if pairs:
        components.kept_at_size[_KIND] -= int(back["p_nom_extendable"].sum())
        notes.append(
            f"links that are marked reversed ({len(pairs):,}) are one cable with their other half: "
            "both have one size, and fail together"
        )
    if is_lone.any():
        notes.append(
            "links that are marked reversed, but have no other half that is like them, fail alone "
            f"and keep their size, {MAY_DIFFER}: {listed(rest['id'][is_lone])}"
        )
    rest = rest.assign(p_nom_extendable=rest["p_nom_extendable"] & ~is_lone)
    return rest, forward, back.set_axis(forward.index)


def _pairs(components: Components, links: pd.DataFrame, is_back: pd.Series) -> dict[int, int]:
    """For the position of each reversed half, that of a like link the other way.

    Of several, it is the one that has its name but for ``-reversed``, or else the first.
    """
    is_free = (links["p_min_pu"] == 0) & links["p_set"].isna()
    is_free &= ~links["name"].isin(piecewise_costs(components, _KIND))
    # Halves that keep their size may differ in it.
    size = links["p_nom"].where(links["p_nom_extendable"] & components.extends, -1.0)
    years = map(bytes, components.is_active_by_period(_KIND, links).T)
    tail, head = (links[a].mask(is_back, links[b]) for a, b in (("bus0", "bus1"), ("bus1", "bus0")))
    keys = list(zip(tail, head, size, years, strict=True))
    waiting: dict[object, dict[str, int]] = {}
    for at in np.flatnonzero(is_free & ~is_back).tolist():
        waiting.setdefault(keys[at], {})[links["name"].iloc[at]] = at
    pairs = {}
    backs = np.flatnonzero(is_free & is_back).tolist()
    for at in backs:
        if (name := links["name"].iloc[at].replace("-reversed", "")) in waiting.get(keys[at], ()):
            pairs[at] = waiting[keys[at]].pop(name)
    for at in backs:
        if at not in pairs and (others := waiting.get(keys[at])):
            pairs[at] = others.pop(next(iter(others)))
    return pairs


def _joined(forward: pd.DataFrame, back: pd.DataFrame, has_terminals: pd.Series) -> pd.DataFrame:
    """One link that runs both ways. What a terminal sends back reaches it less the loss."""
    size = np.maximum(forward["p_nom"], back["p_nom"])
    ahead, behind = (h["p_max_pu"] * (h["p_nom"] / size).fillna(1.0) for h in (forward, back))
    return forward.assign(
        p_nom=size,
        p_max_pu=ahead,
        p_min_pu=-behind * back["efficiency"].where(has_terminals, 1.0),
        p_nom_mod=np.maximum(forward["p_nom_mod"], back["p_nom_mod"]),
        p_nom_min=np.maximum(forward["p_nom_min"], back["p_nom_min"]),
        p_nom_max=np.minimum(forward["p_nom_max"], back["p_nom_max"]),
        price=forward["price"] + back["price"],
    )


def _with_terminals(
    components: Components, cables: pd.DataFrame, ahead: pd.DataFrame, behind: pd.DataFrame
) -> pd.DataFrame:
    """Their circuits, and a terminal for each link ``ahead`` or ``behind``, by a cable's label."""
    bus = _add_terminal_buses(components, ahead)
    cables = cables.copy()
    cables.loc[ahead.index, list(_PLAIN)] = list(_PLAIN.values())
    cables.loc[ahead.index, "bus1"] = bus
    # A terminal that is set to a flow could not follow an outage, and PyPSA's links have none.
    cables.loc[ahead.index[ahead["p_set"].notna()], "may_fail"] = 0
    circuits = in_circuits(components, _KIND, cables, "p_nom")
    mw = circuits["p_nom"] * (circuits["existing"] + circuits["max_new"])
    ends = pd.concat([ahead.assign(bus0=bus), behind.assign(bus1=bus[behind.index])])
    # One that is set to a flow must come and go with its cable. Any other just idles without it.
    ends, stages = with_years(components, _KIND, ends), ["first_stage", "last_stage"]
    ends.loc[ends["p_set"].isna().to_numpy(), stages] = ""
    terminals = ends.assign(
        id=unused((f"{name} terminal" for name in ends["id"]), circuits["id"]),
        p_nom=mw.groupby(level=[0, 1]).sum().reindex(ends.index, fill_value=0.0).to_numpy(),
        p_min_pu=ends["p_min_pu"].clip(upper=0),
        p_max_pu=ends["p_max_pu"].clip(lower=0),
        existing=1,
        max_new=0,
        may_fail=0,
    )
    return pd.concat([circuits, terminals])


def _add_terminal_buses(components: Components, cables: pd.DataFrame) -> pd.Series:
    """One beside the far end of each cable. Returns their names."""
    draft = components.draft
    buses = draft.tables["buses"]
    names = unused((f"{name} terminal" for name in cables["id"]), buses["bus"])
    beside = buses.set_index("bus").reindex(cables["bus1"]).assign(bus=names, demand_mw=0.0)
    draft.add("buses", located(beside, f"{components.source}, links", cables["name"]))
    draft.notes.append(
        "links whose set point, costs or losses are those of a whole cable have them in a link "
        f"from a bus of their own, ID terminal: {listed(cables['id'])}"
    )
    return pd.Series(names, cables.index)
