"""What a dispatch costs, and who pays and earns at its prices, summed up over the hours."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from lspc.arrays import Floats, Ints, numbers
from lspc.grid import Grid
from lspc.grid.groups import curvature
from lspc.grid.periods import Conditions, Periods
from lspc.operation.powerflow import Dispatch
from lspc.operation.system import System
from lspc.operation.verifier import Dispatched

#: The figures that are kept of each kind of thing.
FIGURES = {
    "buses": ("price", "load_payment", "shed_mwh"),
    "zones": (
        "generation_cost",
        "shedding_cost",
        "load_payment",
        "generator_revenue",
        "net_imports_mwh",
        "adjusted_production_cost",
        "co2_t",
    ),
    "corridors": ("congestion_rent", "losses_mwh"),
    "links": ("congestion_rent", "sent_mwh"),
    "interfaces": ("net_mwh", "hours_at_limit"),
}
_AT_THE_LIMIT = 1e-5


class Accounts(NamedTuple):
    """Each hour counts by its length and its probability, and only if it is served."""

    #: By kind: a sum for each stage, each of its `FIGURES`, and each thing.
    sums: dict[str, Floats]
    #: By stage, corridor and outage: the hours in which the limit after that outage binds.
    held_back: Counter[tuple[int, int, int]]

    def of(self, kind: str) -> dict[str, Floats]:
        """Each figure, by stage and thing."""
        return dict(zip(FIGURES[kind], self.sums[kind].swapaxes(0, 1), strict=True))

    @classmethod
    def joined(cls, parts: Sequence[Accounts]) -> Accounts:
        sums = {kind: np.sum([part.sums[kind] for part in parts], axis=0) for kind in FIGURES}
        held_back = Counter[tuple[int, int, int]]()
        for part in parts:
            held_back.update(part.held_back)
        return cls(sums, held_back)


def running_costs(
    grid: Grid, links: Ints, asked: Conditions, dispatch: Dispatch
) -> tuple[Floats, Floats]:
    """By hour, times σ: what each generator's output costs, and each link in service."""
    output, sent = dispatch.generation, dispatch.transfers
    of_units = output * (asked.price + output * curvature(grid.generators))
    fixed, linear, square = numbers(grid.links, "cost_per_hour", "cost_per_mwh", "cost_quadratic")
    of_links = fixed * links + sent * (linear + sent * square / links.clip(min=1))
    return grid.sigma * of_units, grid.sigma * of_links


def operating_costs(
    grid: Grid, links: Ints, asked: Conditions, dispatch: Dispatch
) -> tuple[Floats, Floats]:
    """What each hour spends on generation and links, times σ, and on shedding."""
    parts = *running_costs(grid, links, asked, dispatch), grid.sigma * asked.standing
    return np.hstack(parts).sum(axis=1), dispatch.shed.sum(axis=1) * (grid.shed_cost or 0)


def zones_of(buses: pd.DataFrame) -> tuple[Ints, list[str]]:
    """The zone of each bus, and their names. The buses with no group are one zone."""
    zone, names = pd.factorize(buses["group"].to_numpy())
    return zone, names.tolist()


class Bookkeeper:
    """For one network of a stage."""

    def __init__(self, system: System, circuits: Ints, links: Ints) -> None:
        grid, network = system.grid, system.given
        self._grid, self._network, self._links = grid, network, links
        self._stores = system.stores
        self._at = network.positions(grid.generators["bus"])
        self._ends = [network.positions(grid.links[end]) for end in ("from_bus", "to_bus")]
        zone, names = zones_of(grid.buses)
        #: These sum up the buses, the generators and the links by zone.
        self._buses = sparse.eye_array(len(names), format="csr")[zone]
        self._units, self._senders = self._buses[self._at], self._buses[self._ends[0]]
        resistance = np.nan_to_num(grid.corridors["resistance_pu"].to_numpy())
        self._loss = resistance / (grid.base_mva * circuits.clip(min=1))
        island = network.components(circuits > 0)
        sources = np.concatenate([self._at, *(end[links > 0] for end in self._ends)])
        self._is_dark = ~np.isin(island, island[sources])

    def prices(self, found: Dispatched) -> Floats:
        """Where nothing could supply a MW more, it would be shed, or else it has no price."""
        assert found.prices is not None
        shed_cost = np.nan if self._grid.shed_cost is None else self._grid.shed_cost
        is_dark = self._is_dark & (found.conditions.demand[:, self._is_dark] >= 0).all(
            axis=1, keepdims=True
        )
        return np.where(is_dark, shed_cost, found.prices)

    def accounts(self, found: Dispatched, periods: Periods) -> tuple[Accounts, Floats]:
        """Of these periods, and what the network earns in one hour of each."""
        hours, stage = periods.expected_hours * found.served, int(periods.stage[0])
        known = np.where(found.served[:, None], self.prices(found), 0)
        price, flows, shed = np.nan_to_num(known), found.power_flow.flows, found.dispatch.shed
        load = found.conditions.demand - shed
        rents = -flows * (price @ self._network.incidence.T)
        by_hour = {
            "buses": (known, payment := price * load, shed),
            "zones": self._zones(found, periods, price, load, payment),
            "corridors": (rents, flows**2 * self._loss),
            "links": (of_links := self._of_links(found.dispatch.transfers, price)),
            "interfaces": self._interfaces(flows, found.dispatch.transfers),
        }
        sums = {}
        for kind, figures in by_hour.items():
            sums[kind] = np.zeros((len(periods.stage_names), len(figures), figures[0].shape[1]))
            sums[kind][stage] = [hours @ figure for figure in figures]
        held_back = Counter({(stage, *key): hours @ own for key, own in found.held_back.items()})
        return Accounts(sums, held_back), rents.sum(axis=1) + of_links[0].sum(axis=1)

    def _zones(
        self, found: Dispatched, periods: Periods, price: Floats, load: Floats, payment: Floats
    ) -> tuple[Floats, ...]:
        """A link's running cost falls to the zone of its from_bus."""
        grid, output, at_units = self._grid, found.dispatch.generation, price[:, self._at]
        of_units, of_links = running_costs(grid, self._links, found.conditions, found.dispatch)
        of_units += grid.sigma * periods.standing_costs[periods.stage[0]]
        if found.schedule:
            of_units[:, self._stores.column] += found.schedule.discharge * self._stores.cost
        cost = of_units @ self._units + of_links @ self._senders
        imports = load @ self._buses - output @ self._units
        plain = (price @ self._buses) / self._buses.sum(axis=0)

        def mean(prices: Floats, mw: Floats, zones: sparse.csr_array) -> Floats:
            total = (mw := mw.clip(min=0)) @ zones
            weighted: Floats = np.divide(
                (prices * mw) @ zones, total, plain.copy(), where=total > 0
            )
            return weighted

        rate = np.where(
            imports > 0, mean(price, load, self._buses), mean(at_units, output, self._units)
        )
        return (
            cost,
            found.dispatch.shed @ self._buses * (grid.shed_cost or 0),
            payment @ self._buses,
            (at_units * output) @ self._units,
            imports,
            cost + imports * rate,
            (output * grid.generators["co2_t_per_mwh"].to_numpy()) @ self._units,
        )

    def _of_links(self, taken: Floats, price: Floats) -> tuple[Floats, Floats]:
        lost, drawn = numbers(self._grid.links, "loss_factor", "loss_mw")
        given = np.where(taken > 0, taken * (1 - lost), taken / (1 - lost))
        rents = price[:, self._ends[1]] * (given - drawn * self._links)
        return rents - price[:, self._ends[0]] * taken, np.maximum(taken, -given)

    def _interfaces(self, flows: Floats, transfers: Floats) -> tuple[Floats, Floats]:
        _, corridors, links, (low, high) = self._network.interfaces
        across = flows @ corridors.T + transfers @ links.T
        near = _AT_THE_LIMIT * (1 + np.abs(across))
        return across, 1.0 * ((across <= low + near) | (across >= high - near))
