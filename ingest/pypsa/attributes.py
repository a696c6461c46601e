"""Whatever a PyPSA network sets, and lspc does not model, is named.

The rule starts from PyPSA's own lists of components and attributes, so one that a later version
adds is named too.
"""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from lspc.errors import Finding, listed
from lspc.ingest.pypsa.components import ANGLES_SINCE, MAY_DIFFER, Components, is_since, label
from lspc.ingest.pypsa.storage import MAPPED

_RANGE = "p_nom p_min_pu p_max_pu p_set marginal_cost marginal_cost_quadratic"
_BRANCH = "bus0 bus1 type x r s_nom s_max_pu num_parallel"
_MODELLED = {
    "buses": "v_nom x y carrier",
    "carriers": "",
    "loads": "bus p_set sign",
    "shunt_impedances": "bus g sign",
    "generators": f"bus sign {_RANGE}",
    "links": f"bus0 bus1 efficiency reversed {_RANGE}",
    "lines": f"{_BRANCH} length",
    "transformers": f"{_BRANCH} tap_ratio tap_side tap_position phase_shift",
    **MAPPED,
}
#: Of the modelled attributes, a study follows these from snapshot to snapshot.
_FOLLOWED = {
    "loads": "p_set",
    "generators": "p_min_pu p_max_pu p_set marginal_cost",
    "storage_units": "inflow",
    "lines": "s_max_pu",
    "transformers": "s_max_pu",
}
#: It holds these at one snapshot, with a note. Any other that varies is refused.
_HELD = {
    "generators": "marginal_cost_quadratic",
    "links": "p_min_pu p_max_pu p_set efficiency marginal_cost marginal_cost_quadratic",
}
#: The components that only describe others.
_DESCRIPTIVE = {"line_types", "transformer_types", "sub_networks", "shapes"}
_SIZED = ("lines", "transformers", "links", "generators", *MAPPED)
_SIZING = re.compile(r"\w+_nom_(min|max|mod)|(capital|overnight|fom)_cost|discount_rate")
#: These cannot move the DC optimum of a network whose sizes are given.
_HARMLESS = re.compile(
    r"type|carrier|unit|location|control|model|color|nice_name|co2_emissions|efficiency|weight"
    r"|v_mag_pu_\w+|q_set|[bg]|length|terrain_factor|build_year|lifetime"
    rf"|{_SIZING.pattern}"
)


def check_series(components: Components) -> None:
    """Name or refuse each series that varies, though only one of its values is in the grid."""
    held, draft = [], components.draft
    for kind, names in components.taken.items():
        steady = _modelled(components, kind) - {*_FOLLOWED.get(kind, "").split()}
        for attribute in filter(steady.__contains__, components.network.components[kind].dynamic):
            given = (future.components[kind].dynamic[attribute] for future in components.futures)
            tables = (t.loc[components.snapshots, t.columns.intersection(names)] for t in given)
            varying = dict.fromkeys(
                n for t in tables for n in t.columns[t.nunique(dropna=False) > 1]
            )
            if not varying:
                continue
            if attribute in _HELD.get(kind, "").split():
                held.append(f"{kind}.{attribute} ({len(varying):,})")
            else:
                message = (
                    f"differs between snapshots, which lspc cannot model ({listed(varying)}): "
                    "give it one value, or take one snapshot"
                )
                source = f"{components.source}, {kind}"
                draft.findings.append(Finding(message, source, column=attribute))
    if held:
        at = label(components.snapshot)
        draft.notes.append(f"held at {at}, {MAY_DIFFER}: {', '.join(held)}")


def check_scenarios(components: Components) -> None:
    """Refuse what differs between scenarios, though only the first one's value is in the grid."""
    for kind in components.taken if components.scenarios else ():
        first, *others = (components.at_snapshot(kind, future) for future in components.futures)
        followed = {*_FOLLOWED.get(kind, "").split()}
        for attribute in sorted(_modelled(components, kind).intersection(first) - followed):
            own = first[attribute]
            differs = [
                (own != other[attribute]) & (own.notna() | other[attribute].notna())
                for other in others
            ]
            if names := list(dict.fromkeys(name for marks in differs for name in own.index[marks])):
                message = (
                    f"differs between scenarios, which lspc cannot model ({listed(names)}): "
                    "give it one value, or choose a scenario with get_scenario"
                )
                source = f"{components.source}, {kind}"
                components.draft.findings.append(Finding(message, source, column=attribute))


def unmodelled(components: Components) -> Iterator[str]:
    """Notes on each kind of component, and each attribute, that has no part in a plan."""
    left_out: list[str] = []
    harmless: list[str] = []
    for component in components.network.components.values():
        kind = component.list_name
        if kind in _DESCRIPTIVE or not len(component.static):
            continue
        if kind not in _MODELLED or (kind in MAPPED and not components.is_study):
            left_out.append(f"{kind} ({len(component.static):,})")
            continue
        modelled = _modelled(components, kind)
        for name, count in _set_attributes(component):
            if count and name not in modelled:
                where = harmless if _HARMLESS.fullmatch(name) else left_out
                where.append(f"{kind}.{name} ({count:,})")
    if left_out:
        yield f"left out, {MAY_DIFFER}: {', '.join(left_out)}"
    if harmless:
        yield f"ignored, with no effect on a DC optimum: {', '.join(harmless)}"


def _modelled(components: Components, kind: str) -> set[str]:
    """The attributes that have a part in the grid, as this network is read."""
    names = {"name", "active", "p_nom_extendable", "s_nom_extendable", *_MODELLED[kind].split()}
    if components.periods:
        names |= {"build_year", "lifetime"}
    if is_since(ANGLES_SINCE):
        names.add("v_ang_max")
    if components.extends and kind in _SIZED:
        columns = components.network.components[kind].static.columns
        names |= {"lifetime", *filter(_SIZING.fullmatch, columns)}
    return names


def _set_attributes(component: Any) -> Iterator[tuple[str, int]]:
    """Each input, with the number of components in which it differs from its default."""
    defaults, static = component.defaults, component.static
    outputs = defaults.index[defaults["status"] == "Output"]
    for name in dict.fromkeys([*static, *component.dynamic]):
        if name in outputs or name == "v_nom":  # PyPSA's own working gives each line a v_nom.
            continue
        default = defaults["default"].get(name)
        tables = [component.dynamic.get(name), static[[name]].T if name in static else None]
        marks = [_differs(table, default) for table in tables if table is not None]
        yield name, len({owner for mark in marks for owner in mark.index[mark]})
    for name, curves in getattr(component, "piecewise", {}).items():
        if name != "marginal_cost":
            yield f"piecewise {name}", curves.columns.get_level_values(0).nunique()


def _differs(table: pd.DataFrame, default: object) -> pd.Series:
    """For each column. An attribute that this PyPSA does not know has no default."""
    return (table.notna() & (table != "") & (table != default)).any()
