"""The equations of storage: once for the solvers, and once more to check a schedule by."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lspc.arrays import Bools, Floats, Ints, numbers
from lspc.errors import SolverError
from lspc.grid.blocks import Timeline
from lspc.grid.stores import most_charge
from lspc.operation.scaling import Units
from lspc.solvers.once import optimum
from lspc.solvers.program import About, Program


class Stores(NamedTuple):
    """One unit of each. ``cost`` is that of a MWh which it gives, times σ."""

    #: Its place among the generators, and so among the `Injections`.
    column: Ints
    max_charge_mw: Floats
    max_mw: Floats
    max_mwh: Floats
    cost: Floats
    charge_efficiency: Floats
    discharge_efficiency: Floats
    standing_loss: Floats
    #: 1, or 0 if it begins each block empty.
    cyclic: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, column: Ints, sigma: float, units: Units) -> Stores:
        mw, mwh, cost = numbers(table, "max_mw", "max_mwh", "cost_per_mwh")
        sizes = np.array([most_charge(table), mw, mwh], dtype=float) / units.mw
        rest = numbers(
            table, "charge_efficiency", "discharge_efficiency", "standing_loss", "cyclic"
        )
        return cls._make([column, *sizes, sigma * cost * units.mw / units.cost, *rest])


class Schedule(NamedTuple):
    """By period and store: MW at the grid, the MWh at its end, and the inflow not spilt."""

    charge: Floats
    discharge: Floats
    level: Floats
    intake: Floats

    @property
    def output(self) -> Floats:
        return self.discharge - self.charge


class Storing(NamedTuple):
    """So many units of each store, through some whole blocks."""

    stores: Stores
    units: Floats
    timeline: Timeline
    #: By period and store, into one unit.
    inflow: Floats

    @classmethod
    def joined(cls, parts: Sequence[Storing]) -> Storing:
        """Of the same units, one after another."""
        timeline = Timeline._make(
            map(np.concatenate, zip(*(p.timeline for p in parts), strict=True))
        )
        return parts[0]._replace(timeline=timeline, inflow=np.vstack([p.inflow for p in parts]))

    def at(self, which: Ints | slice) -> Storing:
        return self._replace(timeline=self.timeline.at(which), inflow=self.inflow[which])

    @property
    def unit_limits(self) -> Floats:
        """The most of each part of a `Schedule`, for one unit."""
        stores = self.stores
        return np.array(
            np.broadcast_arrays(stores.max_charge_mw, stores.max_mw, stores.max_mwh, self.inflow)
        )


def variable_schedule(program: Program, storing: Storing, weight: Floats | float) -> Ints:
    """The parts of a `Schedule`, with the level equations. Each period has its ``weight``."""
    stores, limits = storing.stores, storing.unit_limits * storing.units
    cost = np.zeros(limits.shape)
    cost[1] = np.reshape(weight, (-1, 1)) * stores.cost
    about = About(np.repeat(Schedule._fields, limits[0].size), "generator", stores.column)
    variables = program.add_variables(limits.size, 0, limits.ravel(), cost.ravel(), about=about)
    charge, discharge, level, intake = parts = variables.reshape(limits.shape)
    duration = storing.timeline.duration[:, None] * np.ones(len(stores.cost))
    kept = (1 - stores.standing_loss) ** duration
    first, given = storing.timeline.ends[:-1], np.zeros(kept.shape)
    is_open = storing.timeline.is_open[first, None]
    given[first] = is_open * kept[first] * limits[2, first]
    kept[first] *= stores.cyclic * ~is_open
    terms = [
        (kept, level[storing.timeline.before]),
        (duration * stores.charge_efficiency, charge),
        (-duration / stores.discharge_efficiency, discharge),
        (duration, intake),
    ]
    gained = [(-1, level.ravel()), *((a.ravel(), x.ravel()) for a, x in terms)]
    program.add_rows(-given.ravel(), gained, 0, about._replace(what="level equation"))
    return parts


def constraint_output(program: Program, stores: Stores, schedule: Ints, output: Ints) -> None:
    """What each store puts into the grid is its discharge less its charge."""
    charge, discharge = (part.ravel() for part in schedule[:2])
    about = About("output is discharge less charge", "generator", stores.column)
    program.add_rows(0, [(1, output.ravel()), (1, charge), (-1, discharge)], 0, about)


def least_net_cost(storing: Storing, worth: Floats, weight: float) -> Floats:
    """By period, what one unit of each store spends less earns if it makes the most of its block.

    A MW of its output has this ``worth``, whatever it does. Its own cost counts ``weight`` times.
    """
    program, one = Program(), storing._replace(units=np.ones(len(storing.units)))
    shares = storing.timeline.shares
    schedule = variable_schedule(program, one, shares * weight)
    program.cost[schedule[0]] += worth * shares[:, None]
    program.cost[schedule[1]] -= worth * shares[:, None]
    if not (vertex := optimum(program)):
        raise SolverError("GLOP found no schedule for storage at given prices")
    best = Schedule(*vertex.values[schedule])
    return weight * storing.stores.cost * best.discharge - worth * best.output


def is_kept(storing: Storing, schedule: Schedule, output: Floats, mw: float) -> Bools:
    """For each period: whether its block keeps every limit, and adds up, to so many ``mw``.

    It takes no word of the solver's on what is spilt, and that much must be left of the inflow.
    """
    stores, count, timeline, inflow = storing
    charge, discharge, level, _ = schedule
    hours = timeline.duration[:, None]
    began = np.vstack([[level[s][-1] * stores.cyclic, *level[s][:-1]] for s in timeline.spans])
    gained = (level - began * (1 - stores.standing_loss) ** hours) / hours
    taken = gained - charge * stores.charge_efficiency + discharge / stores.discharge_efficiency
    within: list[tuple[Floats, Floats | float]] = [
        (charge, stores.max_charge_mw * count),
        (discharge, stores.max_mw * count),
        (level, stores.max_mwh * count),
        (taken, inflow * count),
        (output - discharge + charge, 0),
    ]
    is_sound = np.all([(-mw <= own) & (own <= most + mw) for own, most in within], axis=(0, 2))
    return ~timeline.anywhere(~is_sound)
