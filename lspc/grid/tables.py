"""The checked tables and settings of a grid, with nothing computed from them."""

from copy import copy
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar

import pandas as pd

from lspc.grid.schema import FIRST_SETTINGS, SERIES, SETTINGS, TABLES
from lspc.grid.validation import validated


@dataclass(frozen=True, repr=False, eq=False)
class Tables:
    """The fields of a `Grid`, which documents them."""

    buses: pd.DataFrame
    generators: pd.DataFrame
    corridors: pd.DataFrame
    links: pd.DataFrame = None
    _: KW_ONLY
    name: str = "grid"
    base_mva: float = 100.0
    sigma: float = 1.0
    shed_cost: float | None = None
    notes: tuple[str, ...] = ()
    points: pd.DataFrame = None
    demand: pd.DataFrame = None
    availability: pd.DataFrame = None
    stages: pd.DataFrame = None
    discount_rate: float = 0.0
    lifetime_years: float | None = None
    security: str = "none"
    emergency_factor: float = 1.0

    def __post_init__(self) -> None:
        settings = {name: getattr(self, name) for name in SETTINGS}
        tables = validated({name: getattr(self, name) for name in (*TABLES, *SERIES)}, settings)
        numbers = {name: float(v) for name, v in settings.items() if not isinstance(v, str | None)}
        for name, value in {**tables, **numbers, "notes": tuple(self.notes)}.items():
            object.__setattr__(self, name, value)

    @property
    def has_outages(self) -> bool:
        """Whether there is a security rule."""
        return self.security != "none"

    def settings(self) -> dict[str, float | str | None]:
        """Those that every release knows, and any others that differ from their defaults."""
        values = {name: getattr(self, name) for name in SETTINGS}
        return {n: v for n, v in values.items() if n in FIRST_SETTINGS or v != SETTINGS[n]}


T = TypeVar("T", bound=Tables)


def unchecked(grid: T, **changes: Any) -> T:
    """A quick copy with changes that are valid as they stand, such as other units."""
    changed = copy(grid)
    vars(changed).update(changes)
    return changed
