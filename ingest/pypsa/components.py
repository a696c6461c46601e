"""A PyPSA network's active electrical components, at the snapshots that were asked for."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats
from lspc.errors import Finding, InputError, listed
from lspc.grid import located
from lspc.ingest.draft import Draft, Options
from lspc.ingest.extras import require

#: In each note on something that ``optimize`` heeds, and lspc cannot.
MAY_DIFFER = "so PyPSA's optimum may differ"
#: The first versions whose ``optimize`` heeds a phase shift, an angle limit, and that a line is
#: not active.
SHIFTS_SINCE, ANGLES_SINCE, INACTIVE_SINCE = (1, 3), (1, 4), (1, 4)
_ELECTRIC = ("ac", "dc", "", "electricity", "low voltage")


def is_since(version: tuple[int, int]) -> bool:
    return tuple(map(int, require("pypsa", "pypsa").__version__.split(".")[:2])) >= version


def static(network: Any, kind: str) -> pd.DataFrame:
    """``network.lines`` is this table or not, by one of PyPSA's options."""
    return network.components[kind].static


def label(snapshot: object) -> str:
    return " ".join(map(str, snapshot)) if isinstance(snapshot, tuple) else str(snapshot)


class Components:
    """Tables hold the values at one ``snapshot``, and series those at all the ``snapshots``.

    ``network`` is the first of the ``futures``, which are a network for each scenario.
    """

    def __init__(self, network: Any, options: Options, source: str, draft: Draft) -> None:
        weights = network.scenario_weightings["weight"] if network.has_scenarios else {}
        #: The probability of each, if it has any.
        self.scenarios = {str(name): float(weight) for name, weight in weights.items()}
        self.is_risk_averse = bool(
            self.scenarios and network.has_risk_preference and network.risk_preference["omega"]
        )
        self.futures = [network.get_scenario(name) for name, _ in weights.items()] or [network]
        self.network, self.source, self.draft = (network := self.futures[0]), source, draft
        self.is_study, self.extends = options.snapshot == "all", options.extendable
        self.electric = _electric_buses(network)
        self.other_buses = static(network, "buses").index.difference(self.electric)
        position = self._position(None if self.is_study else options.snapshot)
        self.snapshot = network.snapshots[position]
        self.snapshots = network.snapshots if self.is_study else network.snapshots[[position]]
        has_periods = isinstance(self.snapshot, tuple)
        self._period = self.snapshots.get_level_values(0) if has_periods else None
        #: The investment periods of the snapshots.
        self.periods = [] if self._period is None else self._period.unique().tolist()
        weights = network.investment_period_weightings["objective"].loc[self.periods]
        #: What each period counts for. With no periods there is one, which counts once.
        self.period_weights: Floats = weights.to_numpy(dtype=float) if has_periods else np.ones(1)
        #: The names of those that are in the grid, for each kind whose `table` was taken.
        self.taken = {"buses": self.electric}
        #: Of the whole demand, once the buses have been read.
        self.peak_mw = 0.0
        self.inactive: dict[str, int] = {}
        self.kept_at_size: dict[str, int] = {}
        self.unmodelled = Counter({"buses of other carriers": len(self.other_buses)})

    @property
    def points(self) -> list[str]:
        """The name of each row of a `series`."""
        starts = [f"{name} " for name in self.scenarios] or [""]
        return [start + label(snapshot) for start in starts for snapshot in self.snapshots]

    def at_snapshot(self, kind: str, future: Any = None) -> pd.DataFrame:
        """All of this kind, with the values of their series in place of the static ones."""
        component = (self.network if future is None else future).components[kind]
        table = component.static.copy()
        for attribute, series in component.dynamic.items():
            if attribute in table and len(series.columns):
                now = series.loc[self.snapshot]
                table[attribute] = now.reindex(table.index).where(
                    table.index.isin(now.index), table[attribute]
                )
        return table

    def table(self, kind: str, derived: pd.DataFrame | None = None) -> pd.DataFrame:
        """Those that are active at some snapshot. ``derived`` stands in for `at_snapshot`."""
        table = self.at_snapshot(kind) if derived is None else derived.copy()
        table["id"] = table["name"] = table.index
        active = self.is_active_by_period(kind, table).any(axis=0)
        elsewhere = table.filter(regex=r"^bus[01]?$").isin(self.other_buses).any(axis=1)
        self.inactive[kind] = int((~active).sum())
        self.unmodelled[f"{kind} at those buses"] = int((active & elsewhere).sum())
        table = table[active & ~elsewhere]
        self.taken[kind] = table.index
        self.kept_at_size[kind] = int(table.filter(like="_nom_extendable").to_numpy().sum())
        return located(table, f"{self.source}, {kind}", table.index)

    def series(self, kind: str, table: pd.DataFrame, attribute: str) -> Floats:
        """A row for each snapshot of each scenario, and a column for each row of a `table`."""
        parts = []
        for future in self.futures:
            component, own = future.components[kind], table[attribute]
            if self.scenarios and attribute in component.static:
                own = component.static[attribute].reindex(table["name"])
            parts.append(values := np.tile(own.to_numpy(dtype=float), (len(self.snapshots), 1)))
            given = component.dynamic.get(attribute, pd.DataFrame())
            if (varies := table["name"].isin(given.columns).to_numpy()).any():
                values[:, varies] = given.loc[self.snapshots, table["name"][varies]]
        return np.vstack(parts)

    def is_active_by_period(self, kind: str, table: pd.DataFrame) -> Bools:
        """A row for each of the ``period_weights``, and a column for each row of a `table`."""
        component = self.network.components[kind]
        marks = [component.get_active_assets(period) for period in self.periods or [None]]
        return np.array([mark.reindex(table["name"]).to_numpy(dtype=bool) for mark in marks])

    def is_active(self, kind: str, table: pd.DataFrame) -> Bools:
        """Laid out as a `series` is."""
        by_period = self.is_active_by_period(kind, table)
        period = np.zeros(len(self.snapshots), dtype=int)
        if self._period is not None:
            period = pd.factorize(self._period)[0]
        active: Bools = by_period[np.tile(period, len(self.futures))]
        return active

    def check(self, kind: str, table: pd.DataFrame, *attributes: str) -> None:
        message = f"has no value at {'some' if self.is_study else 'this'} snapshot"
        for attribute in attributes:
            empty = np.isnan(self.series(kind, table, attribute)).any(axis=0)
            self.draft.refuse(table[empty].assign(**{attribute: np.nan}), attribute, message)

    def _position(self, wanted: object) -> int:
        network, labels, why = self.network, list(map(label, self.network.snapshots)), ""
        if wanted is None:
            loads = static(network, "loads")
            taken = -loads["sign"] * (loads["bus"].isin(self.electric) & loads["active"])
            given = (future.get_switchable_as_dense("Load", "p_set") for future in self.futures)
            demand = np.max([mw.mul(taken).sum(axis=1) for mw in given], axis=0)
            position, why = int(demand.argmax()), ", which has the highest demand"
        elif (text := label(wanted)) in labels:
            position = labels.index(text)
        elif text.isdecimal() and int(text) < len(labels):
            position = int(text)
        else:
            starts = np.flatnonzero([name.startswith(text.replace("T", " ")) for name in labels])
            if len(starts) != 1:
                message = f"is not one of the snapshots, nor the position of one: {listed(labels)}"
                raise InputError(Finding(message, value=wanted))
            position = int(starts[0])
        if not self.is_study:
            self.draft.notes.append(
                f"took the snapshot {labels[position]}, of {len(labels):,}{why}"
            )
        return position


def _electric_buses(network: Any) -> pd.Index:
    buses, *branches = (static(network, kind) for kind in ("buses", "lines", "transformers"))
    ends = [table[end] for table in branches for end in ("bus0", "bus1")]
    is_electric = buses["carrier"].str.lower().isin(_ELECTRIC) | buses.index.isin(pd.concat(ends))
    return buses.index[is_electric]
