"""A pandapower network. Its own converter gives impedances and demand; the topology is read here.

That converter fuses buses, drops those that nothing reaches, and invents ratings. So it is given
a copy with everything in service and no switches, whose rows then line up with the tables.
"""

import json
import re
from collections.abc import Iterator
from copy import deepcopy
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lspc.errors import Finding, InputError, listed
from lspc.grid import located
from lspc.grid.intake.matpower import offered
from lspc.ingest.costs import Curve, ample_mw, with_costs, with_finite_limits
from lspc.ingest.devices import never_failing, with_link_costs, with_whole_transformers
from lspc.ingest.draft import Draft, Options
from lspc.ingest.extras import read_by, require
from lspc.ingest.pandapower.outages import LIMITS, with_outage_limits, with_whole_candidates
from lspc.ingest.text import read_text

BASE_MVA = 100.0
# In the converter's order: a table, the columns of its ends, and what switches call it.
_BRANCHES = (
    ("line", "from_bus", "to_bus", "l"),
    ("ne_line", "from_bus", "to_bus", None),
    ("trafo", "hv_bus", "lv_bus", "t"),
    ("trafo3w", "hv_bus", None, "t3"),
    ("trafo3w", None, "mv_bus", "t3"),
    ("trafo3w", None, "lv_bus", "t3"),
    ("impedance", "from_bus", "to_bus", None),
)
_SOURCES = ("ext_grid", "gen", "sgen")
#: These are generators too where they are controllable, and count what they take as positive.
_SINKS = ("load", "storage")
_NOT_MODELLED = ("tcsc", "svc", "ssc", "vsc", "vsc_stacked", "vsc_bipolar", "controller")
_DC_GRID = ("bus_dc", "line_dc", "load_dc", "source_dc")
_READ = {"bus", "switch", "dcline", "poly_cost", "pwl_cost", *_SOURCES, *_SINKS}
_READ |= {"shunt", "ward", "xward", "motor", "asymmetric_load", "asymmetric_sgen"}
_READ |= {kind for kind, *_ in _BRANCHES}
_DESCRIPTIVE = re.compile(r"(_|res_).*|.*(characteristic|geodata|_table).*|measurement|group")
# Columns of the converter's matrices, which are MATPOWER's.
_PD, _GS, _BR_R, _BR_X, _RATE_A, _TAP, _SHIFT = 2, 4, 2, 3, 5, 8, 9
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
        units = pd.concat([reader.units(kind) for kind in (*_SOURCES, *_SINKS)])
        most_mw = ample_mw(buses["demand_mw"], units, links)
        draft.add("buses", buses)
        costs = _costs(net)
        for name, table, what, add_costs in (
            ("generators", units, "external grids and generators", with_costs),
            ("links", links, "DC lines", with_link_costs),
        ):
            table = with_finite_limits(table, most_mw, what, draft)
            terms = table[["id", "is_priced", "slope", "offset"]].itertuples(index=False)
            curves = [
                costs[i].of(*t) if priced and i in costs else Curve() for i, priced, *t in terms
            ]
            draft.add(name, add_costs(table, curves, what, draft))
        reader.add_branches()
        reader.add_switches()
        draft.leave_out("as out of service or switched off", reader.idle)
        draft.notes += _differences(net)
    others = {k: t for k, t in net.items() if k not in _READ and not _DESCRIPTIVE.fullmatch(k)}
    counts = {kind: len(table) for kind, table in others.items() if isinstance(table, pd.DataFrame)}
    draft.leave_out("as not in the model", counts)
    return draft


def _differences(net: Any) -> Iterator[str]:
    """Each way in which this network's optimum may differ from that of ``rundcopp``."""
    live = {k: net[k][net[k]["in_service"].astype(bool)] for k in ("line", "trafo", "trafo3w")}
    if count := sum(_column(t, "max_loading_percent", np.nan).isna().sum() for t in live.values()):
        yield (
            f"lines and transformers with no max_loading_percent ({count:,}) keep to their "
            "rating, though rundcopp would not limit them"
        )
    if not len(net.poly_cost) + len(net.pwl_cost):
        yield "the network has no costs, so generation costs nothing, not 1 a MW as in rundcopp"
    if len(net.pwl_cost) and net.poly_cost["cp0_eur"].any():
        yield "cp0_eur counts, though rundcopp drops it from a network that has piecewise costs"
    links = net.dcline[net.dcline["in_service"].astype(bool)]
    if ((links["p_mw"] <= 0) & (links["loss_percent"] != 0)).any():
        yield "a dcline that runs from its to_bus loses power, though in rundcopp it gains some"
    if links["loss_mw"].any() and net.sn_mva != 1:
        yield "a dcline's loss_mw is in MW, though rundcopp multiplies it by sn_mva"
    slacks = net.ext_grid["in_service"].sum() + (net.gen["slack"] & net.gen["in_service"]).sum()
    if slacks > 1:
        yield "the angles between slack buses are free, though rundcopp fixes them"
    topology = require("pandapower.topology", "pandapower")
    graph = topology.create_nxgraph(net, include_dclines=False)
    if cut_off := sorted(topology.unsupplied_buses(net, mg=graph)):
        yield f"buses that reach no slack stay, though rundcopp drops them: {listed(cut_off)}"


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
        table = self.net[kind]
        if kind in _SINKS:  # The others are in the demand.
            table = table[_column(table, "controllable", False)]
        table = self._live(kind, table, table["in_service"])
        is_free = _column(table, "controllable", kind == "gen") | (kind == "ext_grid")
        is_slack = _column(table, "slack", kind == "ext_grid")
        least, most = (_column(table, end, np.nan) for end in ("min_p_mw", "max_p_mw"))
        given = _column(table, "p_mw", 0.0)
        output = given * _column(table, "scaling", 1.0)
        low = least.fillna(output.clip(upper=0).mask(is_slack, -np.inf))
        high = most.fillna(output.clip(lower=0).mask(is_slack, np.inf))
        if count := int((is_free & ~is_slack & (least.isna() | most.isna())).sum()):
            self.draft.notes.append(
                f"{kind} with no min_p_mw or max_p_mw ({count:,}) may run from 0, or up to p_mw"
            )
        fixed = given.clip(least, most) * table["scaling"] if kind == "sgen" else given
        low, high = low.where(is_free, fixed), high.where(is_free, fixed)
        return self._table(
            kind,
            table,
            id=_ids(table.index, f"{kind} "),
            bus=_ids(table["bus"]),
            min_mw=0 - high if kind in _SINKS else low,
            max_mw=0 - low if kind in _SINKS else high,
            is_priced=is_free | (kind == "gen"),
        ).assign(slope=1.0, offset=0.0)

    def links(self) -> pd.DataFrame:
        """Each runs one way, and sends ``(1 + loss_percent / 100) × what arrives + loss_mw``."""
        table = self.net.dcline
        table = self._live(
            "dcline", table, table["in_service"] & self._awake(table["from_bus"], table["to_bus"])
        )
        is_turned, kept = table["p_mw"] <= 0, 1 / (1 + table["loss_percent"] / 100)
        if count := int(_column(table, "max_p_mw", np.nan).isna().sum()):
            self.draft.notes.append(f"dcline with no max_p_mw ({count:,}) may run up to p_mw")
        most = _column(table, "max_p_mw", table["p_mw"].abs())
        return self._table(
            "dcline",
            table,
            id=_ids(table.index, "dcline "),
            from_bus=_ids(table["from_bus"].mask(is_turned, table["to_bus"])),
            to_bus=_ids(table["to_bus"].mask(is_turned, table["from_bus"])),
            min_mw=np.minimum(table["loss_mw"].clip(lower=0), most),
            max_mw=most,
            loss_mw=table["loss_mw"] * kept,
            loss_factor=1 - kept,
            # Its cost is one of what it injects at pandapower's from_bus.
            slope=kept.where(is_turned, -1.0),
            offset=(-table["loss_mw"] * kept).where(is_turned, 0.0),
        ).assign(is_priced=True)

    def add_branches(self) -> None:
        draft, lines = self.draft, pd.concat(self._branches())
        stars = self.net.trafo3w[self.net.trafo3w["in_service"].astype(bool)]
        buses = self._table("trafo3w", stars, bus=_ids(stars.index, "star "))
        draft.add("buses", buses.assign(demand_mw=0.0))
        switches = self.net.switch.query("et == 'b' and closed")
        couplers = {"from_bus": _ids(switches["bus"]), "to_bus": _ids(switches["element"])}
        lines = with_whole_transformers(lines, buses["bus"], draft, pd.DataFrame(couplers))
        lines = never_failing(lines, lines["is_tie"], "lines with no impedance", draft)
        what = "impedances, which pandapower's contingency analysis does not know,"
        lines = never_failing(lines, lines["kind"] == "impedance", what, draft)
        draft.add("corridors", with_whole_candidates(with_outage_limits(lines, draft), draft))

    def _branches(self) -> Iterator[pd.DataFrame]:
        switch, start = self.net.switch, 0
        for kind, tail, head, code in _BRANCHES:
            if (table := self.net.get(kind)) is None:
                continue
            rows = self.matrices["branch"][start : start + len(table)].real
            start += len(table)
            ends = [table[end] for end in (tail, head) if end]
            opened = switch[~switch["closed"].astype(bool) & (switch["et"] == code)]
            cuts = set(zip(opened["element"], opened["bus"], strict=True))
            live, is_new = table["in_service"].astype(bool), kind == "ne_line"
            live = offered(live, self.draft) if is_new else live & self._awake(*ends)
            for end in ends:
                live &= np.array([p not in cuts for p in zip(table.index, end, strict=True)], bool)
            star = _ids(table.index, "star ")
            side = "" if tail and head else f" {str(tail or head)[:2]}"
            circuits = _column(table, "parallel", 1).to_numpy()
            percent = _column(table, "max_loading_percent", 100.0)
            corridors = self._table(
                kind,
                table,
                id=[name + side for name in _ids(table.index, f"{kind} ")],
                from_bus=_ids(table[tail]) if tail else star,
                to_bus=_ids(table[head]) if head else star,
                existing=circuits * (not is_new),
                max_new=circuits * is_new,
                cost=_column(table, "construction_cost", np.nan).where(np.full(len(table), is_new)),
                reactance_pu=rows[:, _BR_X] * circuits * BASE_MVA / self.net.sn_mva,
                resistance_pu=rows[:, _BR_R] * circuits * BASE_MVA / self.net.sn_mva,
                capacity_mw=np.where(rows[:, _RATE_A] == 0, np.nan, rows[:, _RATE_A] / circuits),
                tap=rows[:, _TAP],
                shift_deg=rows[:, _SHIFT],
                is_tie=~rows[:, [_BR_R, _BR_X]].any(axis=1) & kind.endswith("line"),
                # The converter gives an impedance its whole rating, whatever its table says.
                percent=np.where(kind == "impedance", 100.0, percent),
                percent_n1=_column(table, LIMITS[0], _column(table, LIMITS[1], np.nan)),
            )
            yield self._live(kind + side, corridors.assign(kind=kind), live)

    def add_switches(self) -> None:
        """A closed switch between two buses is an unrated corridor, so both keep their ids."""
        table = self.net.switch[self.net.switch["et"] == "b"]
        table = self._live(
            "switch", table, table["closed"] & self._awake(table["bus"], table["element"])
        )
        kv = table["bus"].map(self.net.bus["vn_kv"])
        couplers = self._table(
            "switch",
            table,
            id=_ids(table.index, "switch "),
            from_bus=_ids(table["bus"]),
            to_bus=_ids(table["element"]),
            reactance_pu=_column(table, "z_ohm", 0.0) * _SWITCH_X_PER_Z * BASE_MVA / kv**2,
        )
        couplers = never_failing(couplers, couplers["id"].notna(), "switches", self.draft)
        self.draft.add("corridors", couplers.assign(existing=1, max_new=0))
        rated = {"in_ka of switches": int(_column(table, "in_ka", np.nan).count())}
        self.draft.leave_out("as neither rundcopp nor run_contingency keeps to it", rated)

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
    if "ne_line" in net:
        plain.line = pd.concat([net.line, net.ne_line], ignore_index=True)
    for kind in _SINKS:
        plain[kind] = plain[kind][~_column(plain[kind], "controllable", False)]
    for kind in (*_SOURCES, "switch", "dcline", "poly_cost", "pwl_cost", *_NOT_MODELLED, *_DC_GRID):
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
    """By the id of what they belong to, against what that injects.

    For whatever takes power, pandapower turns the sign of each coefficient.
    """
    signs = dict.fromkeys((*_SINKS, "dcline"), -1)
    curves = {}
    for cost in net.poly_cost.itertuples():
        terms = np.array([cost.cp0_eur, cost.cp1_eur_per_mw, cost.cp2_eur_per_mw2])
        curves[f"{cost.et} {int(cost.element)}"] = Curve((terms * signs.get(cost.et, 1)).tolist())
    for cost in net.pwl_cost[net.pwl_cost["power_type"] == "p"].itertuples():
        # Each piece is a start, an end and a slope. The first one passes through the origin.
        pieces = [(start, end, slope * signs.get(cost.et, 1)) for start, end, slope in cost.points]
        start, _, slope = pieces[0]
        totals = accumulate(((b - a) * c for a, b, c in pieces), initial=start * slope)
        points = zip([start, *(piece[1] for piece in pieces)], totals, strict=True)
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
