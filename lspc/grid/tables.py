"""The checked tables and settings of a grid, with nothing computed from them."""

from copy import copy
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar

import pandas as pd

from lspc.schema import SETTINGS, Settings


@dataclass(frozen=True, repr=False, eq=False)
class Tables(Settings):
    """The fields of a `Grid`, which documents them."""

    buses: pd.DataFrame
    generators: pd.DataFrame
    corridors: pd.DataFrame
    links: pd.DataFrame = None
    _: KW_ONLY
    name: str = "grid"
    points: pd.DataFrame = None
    demand: pd.DataFrame = None
    availability: pd.DataFrame = None
    stages: pd.DataFrame = None
    projects: pd.DataFrame = None
    scenarios: pd.DataFrame = None
    factors: pd.DataFrame = None
    outages: pd.DataFrame = None
    interfaces: pd.DataFrame = None
    minimum: pd.DataFrame = None
    running_costs: pd.DataFrame = None
    rating_factors: pd.DataFrame = None
    storage: pd.DataFrame = None
    inflow: pd.DataFrame = None

    @property
    def has_outages(self) -> bool:
        """Whether there is a security rule."""
        return self.security != "none"

    def settings(self) -> dict[str, float | str | None]:
        """Those that every release knows, and any others that differ from their defaults."""
        values = {name: getattr(self, name) for name in SETTINGS}
        return {
            n: v for n, v in values.items() if SETTINGS[n].since == 1 or v != SETTINGS[n].default
        }


T = TypeVar("T", bound=Tables)


def unchecked(grid: T, **changes: Any) -> T:
    """A quick copy with changes that are valid as they stand, such as other units."""
    changed = copy(grid)
    vars(changed).update(changes)
    return changed
