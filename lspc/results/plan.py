"""The `Plan` record: what a solve found, and how far it is proven."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from lspc.grid import Grid
from lspc.grid.display import Displayed
from lspc.grid.model import is_sample
from lspc.operation.accounts import FIGURES

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

#: The ``solver`` of a plan that was given, and only checked.
NO_SOLVER = "none"

_BRANCH = ["id", "from_bus", "to_bus", "circuits"]
_WORTH = [
    "id",
    "circuits",
    "cost",
    "saving",
    "net_benefit",
    "shed_mwh_avoided",
    "essential",
    "benefit_cost_ratio",
    "co2_t_avoided",
    "curtailed_mwh_avoided",
    "losses_mwh_avoided",
    "relieves",
]

#: The tables of a plan and their columns. Some gain ``stage`` or ``scenario``, as the grid has.
TABLES = {
    "build": ["id", "from_bus", "to_bus", "circuits", "cost"],
    "flows": ["id", "from_bus", "to_bus", "circuits", "flow_mw", "capacity_mw", "loading"],
    "dispatch": ["id", "bus", "mw"],
    "angles": ["bus", "angle_deg"],
    "shedding": ["bus", "shed_mw"],
    "transfers": ["id", "from_bus", "to_bus", "mw"],
    "shortfall": ["bus", "unserved_mw", "surplus_mw"],
    "stages": [
        "stage",
        "investment_weight",
        "operation_weight",
        "investment_cost",
        "generation_cost",
        "shedding_cost",
        "shed_mwh",
    ],
    "projects": ["project", "builds", "replaces", "cost"],
    "scenarios": [
        "scenario",
        "probability",
        "objective",
        "investment_cost",
        "generation_cost",
        "shedding_cost",
        "shed_mwh",
    ],
    "points": ["point", "hours", "served", "cost", "shed_mw", "curtailed_mw"],
    "corridors": [*_BRANCH, "hours_at_limit", "max_loading", "congestion_rent"],
    "links": [*_BRANCH, "sent_mwh", "congestion_rent"],
    "storage": ["id", "point", "charge_mw", "discharge_mw", "level_mwh"],
    "interfaces": ["interface", "min_mw", "max_mw", "mean_mw", "hours_at_limit"],
    "prices": ["bus", "price"],
    "buses": ["bus", "mean_price", "load_payment", "shed_mwh"],
    "zones": ["zone", *FIGURES["zones"]],
    "contingencies": ["outage", "id", "flow_mw", "limit_mw", "loading"],
    "islanding": ["outage", "buses", "unserved_mw", "surplus_mw"],
    "excused": ["outage", "from_bus", "to_bus", "buses", "demand_mw"],
    "benefits": _WORTH,
    "unbuilt": [name for name in _WORTH if name != "essential"],
    "zone_benefits": ["id", "zone", "benefit", "load_payment_saved", "generator_revenue_gained"],
}
OF_OUTAGES = ["contingencies", "islanding", "excused"]


def _empty(name: str) -> Callable[[], pd.DataFrame]:
    return lambda: pd.DataFrame(columns=TABLES[name])


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Plan(Displayed):
    """The outcome of a solve, or of a check.

    ``status`` is ``optimal`` (proven within the gap asked for), ``feasible`` (a plan, with no such
    proof), ``infeasible`` (proven to have no plan) or ``unknown`` (none found in time). The costs
    are None and the tables empty unless there is a plan, and every plan is ``verified`` by a power
    flow, at every point and after every outage of its grid's security rule. ``objective`` is the
    sum of ``investment_cost``, ``generation_cost`` (which includes the factor σ) and
    ``shedding_cost``. ``grid`` is the grid as solved, with its σ, shed cost and rule.
    """

    grid: Grid
    status: Status
    method: str
    solver: str
    seconds: float
    objective: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    #: The most that a better plan could save: the gap as money.
    at_stake: float | None = None
    #: What the plan saves on building nothing, net of its investment. None if that fails.
    saving: float | None = None
    investment_cost: float | None = None
    generation_cost: float | None = None
    shedding_cost: float | None = None
    shed_mw: float | None = None
    #: Over all points and stages, and on average over the scenarios.
    shed_mwh: float | None = None
    #: Likewise, if the grid gives any ``co2_t_per_mwh``, and any ``resistance_pu``.
    co2_t: float | None = None
    losses_mwh: float | None = None
    #: With storage: the hours in which some store charges and discharges at once, to burn power.
    simultaneous_hours: float | None = None
    #: What ``shed_mw`` and the tables of one hour show, in so far as the grid has any.
    point: str | None = None
    stage: str | None = None
    scenario: str | None = None
    verified: bool = False
    #: Why there is no plan, or why the search stopped short of a proof.
    message: str = ""
    #: The corridors and links that get new circuits, the plants that get units, and their cost.
    build: pd.DataFrame = field(default_factory=_empty("build"))
    #: Each corridor in service. Flow and capacity cover all its circuits; loading is their ratio.
    flows: pd.DataFrame = field(default_factory=_empty("flows"))
    dispatch: pd.DataFrame = field(default_factory=_empty("dispatch"))
    angles: pd.DataFrame = field(default_factory=_empty("angles"))
    shedding: pd.DataFrame = field(default_factory=_empty("shedding"))
    #: What each DC link takes at its ``from_bus``.
    transfers: pd.DataFrame = field(default_factory=_empty("transfers"))
    #: For an infeasible grid, the buses that cannot be balanced.
    shortfall: pd.DataFrame = field(default_factory=_empty("shortfall"))
    #: What each stage adds to the costs, with its weights applied.
    stages: pd.DataFrame = field(default_factory=_empty("stages"))
    #: If the grid names any: each project that is built, with its rows and all that it costs.
    projects: pd.DataFrame = field(default_factory=_empty("projects"))
    #: What the plan would cost if each scenario came true.
    scenarios: pd.DataFrame = field(default_factory=_empty("scenarios"))
    #: What one hour of each point costs, sheds and leaves unused of a varying availability.
    points: pd.DataFrame = field(default_factory=_empty("points"))
    #: How full each corridor in service gets over all points, and what it earns at their prices.
    corridors: pd.DataFrame = field(default_factory=_empty("corridors"))
    links: pd.DataFrame = field(default_factory=_empty("links"))
    interfaces: pd.DataFrame = field(default_factory=_empty("interfaces"))
    #: What each store in service does in each point, and what it holds at the end of it.
    storage: pd.DataFrame = field(default_factory=_empty("storage"))
    #: What a MW more at each bus would add to the cost of the hour that is shown.
    prices: pd.DataFrame = field(default_factory=_empty("prices"))
    #: What each bus pays over the points of each stage, and what each ``group`` of buses does.
    buses: pd.DataFrame = field(default_factory=_empty("buses"))
    zones: pd.DataFrame = field(default_factory=_empty("zones"))
    #: Under a security rule: each line that an outage overloads, at its worst, the worst first.
    contingencies: pd.DataFrame = field(default_factory=_empty("contingencies"))
    #: The outages that cut off buses which then cannot balance, or must be shed beforehand.
    islanding: pd.DataFrame = field(default_factory=_empty("islanding"))
    #: The outages that split the grid whatever is built, and the buses that they cut off.
    excused: pd.DataFrame = field(default_factory=_empty("excused"))
    #: From ``check(benefits=True)``: what each project saves in running the rest of the plan.
    benefits: pd.DataFrame = field(default_factory=_empty("benefits"))
    #: What each other candidate would save, were it added to the plan.
    unbuilt: pd.DataFrame = field(default_factory=_empty("unbuilt"))
    #: How each zone fares by each of both.
    zone_benefits: pd.DataFrame = field(default_factory=_empty("zone_benefits"))

    @property
    def is_sample(self) -> bool:
        """Whether its figures hold only for a sample of the points."""
        return is_sample(self.grid)

    def to_dict(self) -> dict[str, Any]:
        """The figures, what to build and any shortfall, as ``lspc solve --json`` prints them."""
        figures = {k: v for k, v in vars(self).items() if k != "grid" and k not in TABLES}
        names = ["build", "shortfall", "stages"]
        optional = "projects", "scenarios", "zones", "benefits", "unbuilt", "zone_benefits"
        names += [name for name in optional if len(getattr(self, name))]
        names += OF_OUTAGES * self.grid.has_outages
        tables = {name: getattr(self, name).to_dict("records") for name in names}
        return figures | {"is_sample": self.is_sample} | tables

    def _summary(self) -> dict[str, str]:
        facts = {"grid": self.grid.name, "status": str(self.status)}
        if self.objective is None:
            return facts | {"reason": self.message}
        return facts | {
            "cost": f"{self.objective:,.8g}",
            "gap": "not known" if self.gap is None else f"{self.gap:.2%}",
            "new circuits": f"{self.build['circuits'].sum():g}",
        }
