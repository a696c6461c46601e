"""The checked tables and settings of a grid, with nothing computed from them."""

from dataclasses import KW_ONLY, dataclass

import pandas as pd

from lspc.grid.schema import SERIES, SETTINGS, TABLES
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

    def __post_init__(self) -> None:
        settings = {name: getattr(self, name) for name in SETTINGS}
        tables = validated({name: getattr(self, name) for name in (*TABLES, *SERIES)}, settings)
        numbers = {name: float(value) for name, value in settings.items() if value is not None}
        for name, value in {**tables, **numbers, "notes": tuple(self.notes)}.items():
            object.__setattr__(self, name, value)
