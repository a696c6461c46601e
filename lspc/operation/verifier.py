"""The one gate: a dispatch counts only once it has been through the power flow and every outage."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from lspc.arrays import Bools, Floats, Ints
from lspc.grid.periods import Conditions
from lspc.operation.contingencies import Contingencies, Response
from lspc.operation.powerflow import Dispatch, Laws, PowerFlow, tolerance_mw, verify
from lspc.operation.rerouting import Rerouting
from lspc.operation.storage import Schedule, Storing, is_kept
from lspc.operation.system import System


@dataclass(frozen=True)
class Dispatched:
    """A row for each hour, in the grid's own units."""

    conditions: Conditions
    dispatch: Dispatch
    power_flow: PowerFlow
    #: No dispatch of the hour costs less. It is infinite if there is none.
    least_cost: Floats
    #: Under a security rule. An hour that cannot be secured has its cheapest intact dispatch.
    contingencies: Contingencies | None = None
    #: The outages that make some hour dearer, or impossible.
    binding: frozenset[int] = frozenset()
    #: By corridor and outage: the hours in which that corridor's limit after it binds.
    held_back: dict[tuple[int, int], Bools] = field(default_factory=dict)
    #: What a MW more at each bus would cost. A dispatch that was only handed in has none.
    prices: Floats | None = None
    #: With storage. An hour's ``least_cost`` then means something only as part of its block's.
    schedule: Schedule | None = None

    @property
    def served(self) -> Bools:
        served: Bools = (self.power_flow.faults == "") & np.isfinite(self.least_cost)
        return served & ~self.contingencies.fails.any(axis=1) if self.contingencies else served


class Verifier:
    """For one network, and one batch of hours after another. Others may share what is ``kept``."""

    def __init__(
        self, system: System, stage: int, circuits: Ints, links: Ints, kept: dict[int, Any] | None
    ) -> None:
        self._system, self._circuits, self._links = system, circuits, links
        self._laws: Laws | None = None
        self._rerouting: Rerouting | None = None
        with suppress(RuntimeError):  # Then `verify` finds that too, and fails every hour.
            self._laws = Laws(system.given, circuits)
        if system.grid.has_outages:
            outages = system.outages.of(stage, circuits, links)
            self._rerouting = Rerouting(system.given.after(), circuits, outages, kept)
        self._record = np.zeros(len(circuits))

    def power_flow(self, conditions: Conditions, dispatch: Dispatch) -> PowerFlow:
        """Of the intact network."""
        system, solve = self._system, self._laws.solve if self._laws else None
        in_service = self._circuits, self._links
        return verify(system.grid, system.given, *in_service, conditions, dispatch, solve)

    def verified(
        self,
        conditions: Conditions,
        dispatch: Dispatch,
        least_cost: Floats,
        responses: Iterable[Response] = (),
    ) -> Dispatched:
        power_flow = self.power_flow(conditions, dispatch)
        if not self._rerouting:
            return Dispatched(conditions, dispatch, power_flow, least_cost)
        before, among = dispatch._replace(loop_flows=power_flow.flows), power_flow.faults == ""
        state = self._links, conditions, before, responses, among
        after = Contingencies(self._system, self._rerouting, *state, self._record)
        return Dispatched(conditions, dispatch, power_flow, least_cost, after)

    def scheduled(self, found: Dispatched, storing: Storing, schedule: Schedule) -> Dispatched:
        """With this schedule. No hour of a block is served unless the whole of it holds."""
        output, faults = (
            found.dispatch.generation[:, storing.stores.column],
            found.power_flow.faults,
        )
        holds = is_kept(storing, schedule, output, tolerance_mw(self._system.given))
        faults = np.where(holds | (faults != ""), faults, "storage breaks a limit, or its cycle")
        return replace(
            found, power_flow=found.power_flow._replace(faults=faults), schedule=schedule
        )

    def keep(self, found: Dispatched) -> None:
        """These hours are final, so later ones need report only where they load a line more."""
        if found.contingencies:
            self._record = found.contingencies.most
