"""The `Plan` record: what a solve found, and how far it is proven."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from lspc.grid import Grid
from lspc.grid.display import Displayed
from lspc.grid.model import is_sample

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

#: The ``solver`` of a plan that was given, and only checked.
NO_SOLVER = "none"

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
    "corridors": ["id", "from_bus", "to_bus", "circuits", "hours_at_limit", "max_loading"],
    "contingencies": ["outage", "id", "flow_mw", "limit_mw", "loading"],
    "islanding": ["outage", "buses", "unserved_mw", "surplus_mw"],
    "excused": ["outage", "from_bus", "to_bus", "buses", "demand_mw"],
    "benefits": [
        "id",
        "circuits",
        "cost",
        "saving",
        "net_benefit",
        "shed_mwh_avoided",
        "essential",
    ],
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
    #: What ``shed_mw`` and the tables of one hour show, in so far as the grid has any.
    point: str | None = None
    stage: str | None = None
    scenario: str | None = None
    verified: bool = False
    #: Why there is no plan, or why the search stopped short of a proof.
    message: str = ""
    #: The corridors and links that get new circuits, and what those cost together.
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
    #: How full each corridor in service gets, over all points.
    corridors: pd.DataFrame = field(default_factory=_empty("corridors"))
    #: Under a security rule: each line that an outage overloads, at its worst, the worst first.
    contingencies: pd.DataFrame = field(default_factory=_empty("contingencies"))
    #: The outages that cut off buses which then cannot balance, or must be shed beforehand.
    islanding: pd.DataFrame = field(default_factory=_empty("islanding"))
    #: The outages that split the grid whatever is built, and the buses that they cut off.
    excused: pd.DataFrame = field(default_factory=_empty("excused"))
    #: From ``check(benefits=True)``: what each project saves in running the rest of the plan.
    benefits: pd.DataFrame = field(default_factory=_empty("benefits"))

    @property
    def is_sample(self) -> bool:
        """Whether its figures hold only for a sample of the points."""
        return is_sample(self.grid)

    def to_dict(self) -> dict[str, Any]:
        """The figures, what to build and any shortfall, as ``lspc solve --json`` prints them."""
        figures = {k: v for k, v in vars(self).items() if k != "grid" and k not in TABLES}
        names = ["build", "shortfall", "stages"]
        names += [
            name for name in ("projects", "scenarios", "benefits") if len(getattr(self, name))
        ]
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
            "new circuits": str(int(self.build["circuits"].sum())),
        }
