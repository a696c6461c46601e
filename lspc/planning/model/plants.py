"""The injections whose range grows with what is built: candidate links, and plants."""

from typing import NamedTuple

import numpy as np

from lspc.arrays import Floats, Ints
from lspc.grid.periods import Periods
from lspc.operation.injections import Needs
from lspc.operation.system import System
from lspc.planning.model.assets import Assets


class Counted(NamedTuple):
    """Columns of the `Injections`, each with the asset that adds to its ``existing`` count."""

    column: Ints
    asset: Ints
    existing: Ints
    #: The low and the high ends for a count of 1. Each has a row for each hour, if they differ.
    range: Floats


class Plants:
    """A generator's column has the number of its row."""

    def __init__(self, system: System, assets: Assets) -> None:
        projects, self._system, self._assets = assets.projects, system, assets
        self.column = projects.plants
        self._existing = projects.existing[len(projects.branches) :]
        self._most = self._existing + projects.max_new[len(projects.branches) :]

    def __len__(self) -> int:
        return len(self.column)

    def standing_costs(self, periods: Periods) -> Floats:
        """What 1 more of each count of a plan adds to the running cost, whatever it generates."""
        assets, grid = self._assets, self._system.posed
        cost = np.zeros((assets.stages, len(assets)))
        per_hour = grid.sigma * grid.generators["cost_per_hour"].to_numpy()[self.column]
        hours = np.bincount(periods.stage, periods.weight, assets.stages)
        cost[:, assets.plants] = np.outer(hours, per_hour)
        return cost.ravel()

    def shares(self, new: Floats | float) -> Floats:
        """What each has with so many new units, of all that it could have."""
        return np.asarray((self._existing + new) / self._most)

    def opened(self, needs: Needs) -> Needs:
        """From the ranges of all the units that could be built, to those that hold for any plan."""
        if not len(self):
            return needs
        lower, upper = (mw[..., self.column] / self._most for mw in (needs.lower, needs.upper))
        needs = needs._replace(unit_lower=lower, unit_upper=upper)
        bare = self.sized(needs, 0.0)
        widest = np.minimum(needs.lower, bare.lower), np.maximum(needs.upper, bare.upper)
        return needs._replace(lower=widest[0], upper=widest[1])

    def sized(self, needs: Needs, new: Floats | float) -> Needs:
        """Those that were `opened`, with so many new units."""
        if not len(self):
            return needs
        lower, upper = needs.lower.copy(), needs.upper.copy()
        lower[..., self.column] = needs.unit_lower * (self._existing + new)
        upper[..., self.column] = needs.unit_upper * (self._existing + new)
        return needs._replace(lower=lower, upper=upper)

    def after(self, links: Counted, needs: Needs) -> Counted:
        """These links' columns, and then those of the plants in some hours."""
        own = self.column, self._assets.plants, self._existing
        ends = [
            np.concatenate([np.broadcast_to(each, (*unit.shape[:-1], len(each))), unit], axis=-1)
            for each, unit in zip(links.range, (needs.unit_lower, needs.unit_upper), strict=True)
        ]
        column, asset, existing = map(np.append, links[:3], own)
        return Counted(column, asset, existing, np.array(ends))
