"""A pandapower network. Its own converter gives impedances and demand; the topology is read here.

That converter fuses buses, drops those that nothing reaches, and invents ratings. So it is given
a copy with everything in service and no switches, whose rows then line up with the tables.
"""

import json
from copy import deepcopy
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError
from lspc.grid import located
from lspc.ingest.costs import Curve, ample_mw, with_costs, with_finite_limits
from lspc.ingest.draft import Draft, Options
from lspc.ingest.extras import read_by, require
from lspc.ingest.text import read_text

BASE_MVA = 100.0
# In the converter's order: a table, the columns of its ends, and what switches call it.
_BRANCHES = (
    ("line", "from_bus", "to_bus", "l"),
    ("trafo", "hv_bus", "lv_bus", "t"),
    ("trafo3w", "hv_bus", None, "t3"),
    ("trafo3w", None, "mv_bus", "t3"),
    ("trafo3w", None, "lv_bus", "t3"),
    ("impedance", "from_bus", "to_bus", None),
)
_UNITS = ("ext_grid", "gen", "sgen")
_NOT_MODELLED = ("tcsc", "svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "controller")
_DC_GRID = ("bus_dc", "line_dc", "load_dc", "source_dc")
# Columns of the converter's matrices, which are MATPOWER's.
_PD, _GS, _BR_X, _RATE_A, _TAP, _SHIFT = 2, 4, 3, 5, 8, 9
# pandapower's power flow takes a switch's resistance as twice its reactance.
_SWITCH_X_PER_Z = 5**-0.5


def read_pandapower_file(path: Path, options: Options) -> Draft:
    text = read_text(path, options.encoding)[0]
    if "pandapowerNet" not in text:
        raise InputError(Finding("is not a network saved by pandapower.to_json", str(path)))
    pandapower = require("pandapower", "pandapower")
    with read_by("pandapower", str(path)):
        net = pandapower.from_json_string(text, convert=True)
    draft = read_pandapower(net, str(path))
    del draft.settings["name"]
    return draft


def read_pandapower(net: Any, source: str = "the pandapower network") -> Draft:
    with read_by("pandapower", source):
        draft = Draft(settings={"base_mva": BASE_MVA, "name": str(net.name or "grid")})
        draft.dormant = set(_ids(net.bus.index[~net.bus["in_service"].astype(bool)]))
        reader = _Reader(net, source, draft)
        buses, links = reader.buses(), reader.links()
        units = pd.concat([reader.units(kind) for kind in _UNITS])
        most_mw = ample_mw(buses["demand_mw"], units, links)
        units = with_finite_limits(units, most_mw, "external grids and generators", draft)
        costs = _costs(net)
        draft.add("buses", buses)
        draft.add(
            "generators", with_costs(units, [costs.get(i, Curve()) for i in units["id"]], draft)
        )
        draft.add("links", with_finite_limits(links, most_mw, "DC lines", draft))
        reader.add_branches()
        reader.add_switches()
        counts = {kind: len(net.get(kind, ())) for kind in _NOT_MODELLED + _DC_GRID}
        counts["costs of other things than generators"] = sum(
            i.split()[0] not in _UNITS for i in costs
        )
        flexible = int(_column(net.load, "controllable", False).sum()) + len(net.storage)
    draft.leave_out("as out of service or switched off", reader.idle)
    draft.leave_out("as not in the model", counts)
    if flexible:
        draft.notes.append(
            f"storage and controllable loads ({flexible:,}) were fixed at their p_mw"
        )
    if not costs:
        draft.notes.append("the network has no costs, so generation costs nothing")
    return draft


class _Reader:
    def __init__(self, net: Any, source: str, draft: Draft) -> None:
        self.net, self.source, self.draft = net, source, draft
        self.idle: dict[str, int] = {}
        self.matrices = _converted(net)

    def buses(self) -> pd.DataFrame:
        bus = self.net.bus
        rows = self.matrices["bus"][: len(bus)].real
        places = np.array([_place(geo) for geo in _column(bus, "geo", "")]).reshape(-1, 2)
        columns = {
            "demand_mw": rows[:, _PD] + rows[:, _GS],
            "lon": places[:, 0],
            "lat": places[:, 1],
        }
        return self._table(
            "bus", bus, bus=_ids(bus.index), name=bus["name"], kv=bus["vn_kv"], **columns
        )

    def units(self, kind: str) -> pd.DataFrame:
        """As in pandapower's optimal power flow, only what is controllable may vary."""
        table = self._live(kind, self.net[kind], self.net[kind]["in_service"])
        if kind == "ext_grid":
            low, high = _column(table, "min_p_mw", -np.inf), _column(table, "max_p_mw", np.inf)
        else:
            output = table["p_mw"] * table["scaling"]
            is_slack = _column(table, "slack", False)
            is_free = _column(table, "controllable", kind == "gen") | is_slack
            low = _column(table, "min_p_mw", output.clip(upper=0).mask(is_slack, -np.inf))
            high = _column(table, "max_p_mw", output.clip(lower=0).mask(is_slack, np.inf))
            low, high = low.where(is_free, output), high.where(is_free, output)
            if count := int(
                (is_free & ~is_slack & _column(table, "max_p_mw", np.nan).isna()).sum()
            ):
                self.draft.notes.append(f"{kind} with no max_p_mw ({count:,}) may run up to p_mw")
        ids = _ids(table.index, f"{kind} ")
        return self._table(kind, table, id=ids, bus=_ids(table["bus"]), min_mw=low, max_mw=high)

    def links(self) -> pd.DataFrame:
        table = self.net.dcline
        table = self._live(
            "dcline", table, table["in_service"] & self._awake(table["from_bus"], table["to_bus"])
        )
        is_turned = table["p_mw"] < 0
        return self._table(
            "dcline",
            table,
            id=_ids(table.index, "dcline "),
            from_bus=_ids(table["from_bus"].mask(is_turned, table["to_bus"])),
            to_bus=_ids(table["to_bus"].mask(is_turned, table["from_bus"])),
            min_mw=np.zeros(len(table)),
            max_mw=_column(table, "max_p_mw", table["p_mw"].abs()),
            loss_mw=table["loss_mw"],
            loss_factor=table["loss_percent"] / 100,
        )

    def add_branches(self) -> None:
        switch, start = self.net.switch, 0
        for kind, tail, head, code in _BRANCHES:
            table = self.net[kind]
            rows = self.matrices["branch"][start : start + len(table)].real
            start += len(table)
            ends = [table[end] for end in (tail, head) if end]
            opened = switch[~switch["closed"].astype(bool) & (switch["et"] == code)]
            cuts = set(zip(opened["element"], opened["bus"], strict=True))
            live = table["in_service"].astype(bool) & self._awake(*ends)
            for end in ends:
                live &= np.array([p not in cuts for p in zip(table.index, end, strict=True)], bool)
            star = _ids(table.index, "star ")
            side = "" if tail and head else f" {str(tail or head)[:2]}"
            circuits = _column(table, "parallel", 1).to_numpy()
            corridors = self._table(
                kind,
                table,
                id=[name + side for name in _ids(table.index, f"{kind} ")],
                from_bus=_ids(table[tail]) if tail else star,
                to_bus=_ids(table[head]) if head else star,
                existing=circuits,
                reactance_pu=rows[:, _BR_X] * circuits * BASE_MVA / self.net.sn_mva,
                capacity_mw=np.where(rows[:, _RATE_A] == 0, np.nan, rows[:, _RATE_A] / circuits),
                tap=rows[:, _TAP],
                shift_deg=rows[:, _SHIFT],
            )
            self.draft.add("corridors", self._live(kind + side, corridors, live).assign(max_new=0))
        stars = self.net.trafo3w[self.net.trafo3w["in_service"].astype(bool)]
        buses = self._table("trafo3w", stars, bus=_ids(stars.index, "star "))
        self.draft.add("buses", buses.assign(demand_mw=0.0))

    def add_switches(self) -> None:
        """A closed switch between two buses is an unrated corridor, so both keep their ids."""
        table = self.net.switch[self.net.switch["et"] == "b"]
        table = self._live(
            "switch", table, table["closed"] & self._awake(table["bus"], table["element"])
        )
        kv = table["bus"].map(self.net.bus["vn_kv"])
        ties = self._table(
            "switch",
            table,
            id=_ids(table.index, "switch "),
            from_bus=_ids(table["bus"]),
            to_bus=_ids(table["element"]),
            reactance_pu=_column(table, "z_ohm", 0.0) * _SWITCH_X_PER_Z * BASE_MVA / kv**2,
        )
        self.draft.add("corridors", ties.assign(existing=1, max_new=0))

    def _awake(self, *ends: pd.Series) -> Any:
        awake = self.net.bus["in_service"].astype(bool)
        asleep = awake.index[~awake]
        return ~np.any([end.isin(asleep).to_numpy() for end in ends], axis=0)

    def _live(self, kind: str, table: pd.DataFrame, live: pd.Series) -> pd.DataFrame:
        marked = live.to_numpy(dtype=bool)
        self.idle[kind] = int((~marked).sum())
        return table.loc[marked]

    def _table(self, kind: str, rows: pd.DataFrame, /, **columns: Any) -> pd.DataFrame:
        table = pd.DataFrame({name: np.asarray(values) for name, values in columns.items()})
        return located(table, f"{self.source}, {kind}", _ids(rows.index))


def _converted(net: Any) -> dict[str, Any]:
    pandapower = require("pandapower", "pandapower")
    plain = deepcopy(net)
    for kind in (*_UNITS, "switch", "dcline", "poly_cost", "pwl_cost", *_NOT_MODELLED, *_DC_GRID):
        if kind in plain:
            plain[kind] = plain[kind].iloc[:0]
    for kind in ("bus", "line", "trafo", "trafo3w", "impedance"):
        plain[kind]["in_service"] = True
        plain[kind]["max_loading_percent"] = _column(plain[kind], "max_loading_percent", 100.0)
    # The converter keeps a bus that no branch reaches only if it is a slack.
    pandapower.create_gens(plain, plain.bus.index, p_mw=0.0, slack=True)
    to_ppc = require("pandapower.converter.pypower", "pandapower").to_ppc
    return dict(to_ppc(plain, init="flat", check_connectivity=False, mode="pf"))


def _costs(net: Any) -> dict[str, Curve]:
    """By the id of what they belong to."""
    curves = {
        f"{cost.et} {int(cost.element)}": Curve(
            (cost.cp0_eur, cost.cp1_eur_per_mw, cost.cp2_eur_per_mw2)
        )
        for cost in net.poly_cost.itertuples()
    }
    for cost in net.pwl_cost[net.pwl_cost["power_type"] == "p"].itertuples():
        # Each piece is a start, an end and a slope. The first one passes through the origin.
        start, _, slope = cost.points[0]
        totals = accumulate(((b - a) * c for a, b, c in cost.points), initial=start * slope)
        points = zip([start, *(piece[1] for piece in cost.points)], totals, strict=True)
        curves[f"{cost.et} {int(cost.element)}"] = Curve(points=list(points))
    return curves


def _column(table: pd.DataFrame, name: str, default: Any) -> pd.Series:
    """A column that pandapower may lack, or leave partly empty."""
    defaults = pd.Series(default, index=table.index)
    if name not in table:
        return defaults
    values = table[name].astype(object)
    return values.where(values.notna(), defaults).astype(defaults.dtype)


def _ids(numbers: Any, prefix: str = "") -> list[str]:
    return [f"{prefix}{int(number)}" for number in numbers]


def _place(geo: str) -> tuple[float, float]:
    """Longitude and latitude from a GeoJSON point. Many networks hold other coordinates there."""
    x, y = json.loads(geo)["coordinates"][:2] if geo.startswith("{") else (np.nan, np.nan)
    return (x, y) if abs(x) <= 180 and abs(y) <= 90 else (np.nan, np.nan)
