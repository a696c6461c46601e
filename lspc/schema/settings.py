"""The settings of a case."""

from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from lspc.schema.records import Need, Setting

T = TypeVar("T", bound=float | str | None)


def _setting(default: T, meaning: str, **more: Any) -> T:
    return field(default=default, metadata={Setting: Setting(default, meaning, **more)})


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Settings:
    """Each is a field of a `Grid`. Their order is part of a stored plan's digest."""

    base_mva: float = _setting(100.0, "The base of the reactances.")
    sigma: float = _setting(
        1.0,
        "The weight of generation cost against investment.",
        needs=(Need.RUNNING_COST,),
        may_be_overridden=True,
    )
    shed_cost: float | None = _setting(
        None, "Of each MWh that is shed. With none, all demand must be met.", may_be_overridden=True
    )
    discount_rate: float = _setting(0.0, "0.05 is 5% a year.", needs=(Need.WEIGHT,), since=2)
    lifetime_years: float | None = _setting(
        None, "Investment is paid as an annuity over so many years.", needs=(Need.WEIGHT,), since=2
    )
    security: str = _setting(
        "none",
        "Whether any one outage must be survived, and if so whether generation may be set anew.",
        choices=("none", "preventive", "corrective"),
        since=2,
        may_be_overridden=True,
    )
    emergency_factor: float = _setting(
        1.0,
        "A circuit's rating after an outage, over its normal one.",
        needs=(Need.RULE, Need.UNSET_EMERGENCY),
        since=2,
        may_be_overridden=True,
    )
    cost_basis: str = _setting(
        "price",
        "Whether a candidate's cost is paid once, or in each year in which it serves.",
        choices=("price", "annual"),
        needs=(Need.WEIGHT,),
        since=3,
    )
    budget: float | None = _setting(
        None, "The most that may be spent on building in all, before weighting.", since=3
    )
    carbon_price: float = _setting(
        0.0,
        "Of a tonne of CO2. It is part of the cost of generation.",
        needs=(Need.EMISSIONS, Need.SIGMA),
        since=3,
    )
    currency: str = _setting("", "What the costs are counted in. It is only a label.", since=3)
    block_hours: float | None = _setting(
        None, "Storage ends each so many hours as it began them.", needs=(Need.STORAGE,), since=3
    )


SETTINGS: dict[str, Setting] = {each.name: each.metadata[Setting] for each in fields(Settings)}
