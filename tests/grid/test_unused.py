"""No value is dead: each changes the model that is written out, or is named as having no effect."""

from itertools import takewhile

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.grid.unused import replaced_by_series, unused
from lspc.planning import exporting, write_mps
from lspc.schema import SERIES, SETTINGS, TABLES
from tests.grids import EXAMPLES, VALLEY, candidate, line

HOUR = lspc.Grid(
    buses={"bus": ["a", "b", "c", "d"], "demand_mw": [10, 60, 30, 20]},
    generators={"bus": ["a", "c"], "max_mw": [200, 50], "cost_per_mwh": [5, 30]},
    corridors=pd.DataFrame(
        [
            line("a", "b", cost=0),
            candidate("a", "c"),
            line("c", "d", x=0, cost=0, max_angle_deg=30),
            line("d", "a", max_new=1),
        ]
    ),
    links={
        "from_bus": ["b", "b"],
        "to_bus": ["c", "d"],
        "min_mw": [-20, 0],
        "max_mw": [20, 20],
        "existing": [1, 0],
        "max_new": [0, 1],
        "cost": [0, 4],
    },
    shed_cost=500,
)
YEAR = HOUR.replace(
    buses=HOUR.buses.assign(group=["", "town", "town", ""]),
    points={"point": ["day", "night"], "hours": [4000, 4760]},
    demand={"point": ["day", "night"], "town": [100, 40], "d": [20, 10]},
    availability={"point": ["day", "night"], "Gc": [50, 0]},
)
DATED = {"stage": ["now", "then"], "year": [2030, 2035]}
WEIGHTED = {"stage": ["now", "then"], "investment_weight": [1, 0.5], "operation_weight": [2, 3]}
PROJECTS = YEAR.replace(
    corridors=YEAR.corridors.assign(replaces=["", "a-b", "", ""], project=["", "ring", "", ""]),
    generators=YEAR.generators.assign(fuel=["coal", "gas"]),
    stages=WEIGHTED | {"budget": [25, 30]},
    projects={"project": ["ring", "d-a"], "cost": [2, 3], "exclusive": "site"},
    scenarios={"scenario": ["low", "high"], "probability": [0.5, 0.5]},
    factors={"series": "running_costs", "factor": [2, 3], "target": ["coal", "gas"]}
    | {"scenario": ["high", ""]},
)
LIMITS = YEAR.replace(
    corridors=YEAR.corridors.assign(group=["", "north", "", "north"]),
    generators=YEAR.generators.assign(co2_t_per_mwh=[0.9, 0.4]),
    outages={"outage": "tower", "corridor": ["a-b", "a-c"]},
    interfaces={"interface": ["cut", "gate"], "corridor": ["a-b", "b-c"], "max_mw": [70, 15]},
    rating_factors={"point": ["day", "night"], "north": [0.8, 1.1]},
    running_costs={"point": ["day", "night"], "Gc": [30, 20]},
    minimum={"point": ["day", "night"], "Ga": [10, 5]},
    carbon_price=20,
)
SHAPES = {
    "one hour": HOUR,
    "secure": HOUR.replace(security="preventive"),
    "own emergency ratings": HOUR.replace(
        corridors=HOUR.corridors.assign(emergency_mw=130), security="corrective"
    ),
    "sigma of 0": HOUR.replace(sigma=0),
    "free running": HOUR.replace(generators=HOUR.generators.assign(cost_per_mwh=0)),
    "a year": YEAR,
    "limits": LIMITS,
    "secure limits": LIMITS.replace(security="preventive"),
    "projects and scenarios": PROJECTS,
    "dated stages": YEAR.replace(stages=DATED, discount_rate=0.05, lifetime_years=30),
    "annuities": YEAR.replace(stages=DATED, discount_rate=0.05, cost_basis="annual"),
    "weighted stages, each with its points": YEAR.replace(
        stages=WEIGHTED, points=YEAR.points.assign(stage=["now", "then"])
    ),
}
TEXTS = {"replaces": "c-d", "requires": "b-d", "committed": "yes", "target": "", "fuel": "gas"}
TEXTS["corridor"] = "d-a"
#: These show in the results, whether or not they change the model.
REPORTED = ("fuel", "co2_t_per_mwh", "currency")


def other_cell(grid, table, column, now):
    if column.refers_to:
        order = 1 if column.name == "last_stage" else -1  # The last of all says nothing there.
        names = [name for name in getattr(grid, column.refers_to).iloc[::order, 0] if name != now]
        return names[0] if names else "nowhere"
    if column.kind == "text":
        return TEXTS.get(column.name, "elsewhere")
    if column.kind in ("count", "flag"):
        return 1 - now if column.kind == "flag" else now + 1
    if column.name == "direction":
        return -now
    if column.name.endswith("angle_deg"):  # On a tie, only a limit that passes 0 can bind.
        return -now / 30 if abs(now) == 30 else -1.5 if "min" in column.name else 1.5
    if np.isnan(now):
        return 125.0 if column.unit[0] else 1.5
    return now * 0.999 if now else 0.25


def edits(grid):
    """Each cell and setting in turn: its name, its row's id, and the change to the grid."""
    earlier = list(takewhile(lambda other: other is not grid, SHAPES.values()))
    for name, declared in TABLES.items():
        table = getattr(grid, name)
        # What needs nothing in order to count is tried in the first shape with this very table.
        is_new = not any(table.equals(getattr(other, name)) for other in earlier)
        for column in (c for c in declared.columns[1:] if not c.is_remark and (is_new or c.needs)):
            for row, now in table[column.name].items():
                cells = table[column.name].mask(
                    table.index == row, other_cell(grid, name, column, now)
                )
                yield column.name, table.iloc[row, 0], {name: table.assign(**{column.name: cells})}
    for name in SERIES:
        for column in (table := getattr(grid, name)).columns[1:]:
            yield name, column, {name: table.assign(**{column: table[column] + 1})}
    for name, setting in SETTINGS.items():
        now = getattr(grid, name)
        others = [choice for choice in setting.choices if choice != now]
        for value in (
            others
            or ["EUR"] * setting.is_text
            or [now * 1.1 if now else 0.04 if setting.default == 0 else 40]
        ):
            yield name, name, {name: value}


@pytest.mark.parametrize("shape", SHAPES)
def test_each_value_changes_the_problem_or_is_named(shape, tmp_path, monkeypatch):
    def model(grid):
        write_mps(grid, tmp_path / "model.mps")
        return (tmp_path / "model.mps").read_text()

    monkeypatch.setattr(exporting, "key_beside", lambda path: None)
    grid = SHAPES[shape]
    said = unused(grid)
    before, dead, slandered, tried = model(grid), [], [], 0
    for name, row, change in edits(grid):
        try:
            edited = grid.replace(**change)
            is_alive = model(edited) != before
        except lspc.InputError:
            continue
        tried += 1
        is_named, was_named = (
            any(name in note and row in note for note in notes) for notes in (unused(edited), said)
        )
        is_replaced = any(
            name == SERIES[series].replaces and row in rows
            for series, rows in replaced_by_series(edited).items()
        )
        if not (is_alive or is_named or was_named or is_replaced or name in REPORTED):
            dead.append((name, row))
        if is_alive and (is_replaced or (is_named and was_named)):
            slandered.append((name, row))
    assert (dead, slandered) == ([], [])
    assert tried > 40


@pytest.mark.parametrize("example", sorted(path.name for path in EXAMPLES.iterdir()))
def test_the_examples_have_nothing_to_note(example):
    assert lspc.read_grid(EXAMPLES / example).notes == ()


def test_a_group_in_another_letter_case_is_named():
    valley = lspc.read_grid(VALLEY)
    buses = valley.buses.assign(
        group=valley.buses["group"].mask(valley.buses["bus"] == "town", "Valley")
    )
    assert valley.replace(buses=buses).notes == (
        "no effect where no series names it, other than as a zone of the results: "
        "group of buses town ('Valley')",
    )


def test_a_note_goes_with_its_cause():
    rated = HOUR.replace(corridors=HOUR.corridors.assign(emergency_mw=130), notes=["as read"])
    assert [note.split(":")[0] for note in rated.notes] == [
        "as read",
        "no effect without a security rule",
    ]
    assert rated.replace(security="preventive").notes == ("as read",)


def test_a_series_whose_members_all_have_their_own_is_named():
    grid = YEAR.replace(demand=YEAR.demand.assign(b=5, c=5))
    assert [note.split(": ")[1] for note in grid.notes] == ["demand of the groups town"]


def test_the_flags_decide_what_is_unused(cli, tmp_path):
    lspc.ingest.write_grid(HOUR.replace(emergency_factor=1.2), tmp_path)
    assert "security rule: emergency_factor" in cli("bounds", tmp_path).stderr
    assert cli("bounds", tmp_path, "--security", "preventive").stderr == ""
    assert "while sigma is 0: cost_per_mwh" in cli("check", tmp_path, "--sigma", 0).stderr
