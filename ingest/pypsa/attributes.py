"""Whatever a PyPSA network sets, and lspc does not model, is named.

The rule starts from PyPSA's own lists of components and attributes, so one that a later version
adds is named too.
"""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

_RANGE = "p_nom p_min_pu p_max_pu p_set marginal_cost marginal_cost_quadratic"
_BRANCH = "bus0 bus1 type x r s_nom s_max_pu num_parallel"
_MODELLED = {
    "buses": "v_nom x y carrier",
    "carriers": "",
    "loads": "bus p_set sign",
    "shunt_impedances": "bus g sign",
    "generators": f"bus sign {_RANGE}",
    "links": f"bus0 bus1 efficiency {_RANGE}",
    "lines": f"{_BRANCH} length",
    "transformers": f"{_BRANCH} tap_ratio tap_side tap_position phase_shift",
}
_EVERYWHERE = {"name", "active", "build_year", "lifetime"}
#: The components that only describe others.
_DESCRIPTIVE = {"line_types", "transformer_types", "sub_networks", "shapes"}
_BRANCHES = ("lines", "transformers", "links")
_SIZING = re.compile(r"\w+_nom_(min|max|mod)|(capital|overnight|fom)_cost|discount_rate")
#: These cannot move the DC optimum of a network whose sizes are given.
_HARMLESS = re.compile(
    r"type|carrier|unit|location|control|model|color|nice_name|co2_emissions|efficiency|weight"
    rf"|v_mag_pu_\w+|q_set|[bg]|length|terrain_factor|{_SIZING.pattern}"
)


def unmodelled(network: Any, also_modelled: set[str], *, extends: bool) -> Iterator[str]:
    """Notes on each kind of component, and each attribute, that has no part in a plan."""
    left_out: list[str] = []
    harmless: list[str] = []
    for component in network.components.values():
        kind = component.list_name
        if kind in _DESCRIPTIVE or not len(component.static):
            continue
        if kind not in _MODELLED:
            left_out.append(f"{kind} ({len(component.static):,})")
            continue
        modelled = {*_MODELLED[kind].split(), *_EVERYWHERE, *also_modelled}
        if extends and kind in _BRANCHES:
            modelled |= set(filter(_SIZING.fullmatch, component.static))
        for name, count in _set_attributes(component):
            if count and name not in modelled and not name.endswith("_nom_extendable"):
                where = harmless if _HARMLESS.fullmatch(name) else left_out
                where.append(f"{kind}.{name} ({count:,})")
    if left_out:
        yield f"left out, so PyPSA's optimum may differ: {', '.join(left_out)}"
    if harmless:
        yield f"ignored, with no effect on a DC optimum: {', '.join(harmless)}"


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
