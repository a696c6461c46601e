"""What investment and running count for, and what lspc says of it."""

import json

import pytest

import lspc
from lspc.ingest import write_grid
from tests.grids import VALLEY, line, make_grid

PRICE, RATE, LIFE = 60e6, 0.05, 40
#: Paid at the start of each year.
ANNUITY = PRICE / sum((1 + RATE) ** -year for year in range(LIFE))
#: An hour's cost with one circuit, and with two.
CONGESTED, FREE = 80 * 10 + 70 * 50, 150 * 10


def town(cost=PRICE, hours=8760, **more):
    grid = make_grid([line("dam", "town", max_new=1, capacity=80, cost=cost)], {"town": 150})
    units = {"bus": ["dam", "town"], "max_mw": [500, 400], "cost_per_mwh": [10, 50]}
    return grid.replace(
        **{"generators": units, "points": {"point": ["all"], "hours": [hours]}, **more}
    )


def test_a_lifetime_makes_an_annuity_of_the_cost_without_stages():
    assert lspc.solve(town()).objective == pytest.approx(8760 * CONGESTED)
    grid = town(discount_rate=RATE, lifetime_years=LIFE)
    assert lspc.solve(grid).objective == pytest.approx(ANNUITY + 8760 * FREE)
    assert grid.notes == ()


def test_annuities_with_dated_stages_cost_what_the_price_does():
    stages = {"stage": ["a", "b"], "year": [2030, 2035], "years": [5, 10]}
    by_hand = (ANNUITY + 8760 * FREE) * sum((1 + RATE) ** -year for year in range(15))
    for grid in (
        town(ANNUITY, stages=stages, discount_rate=RATE, cost_basis="annual"),
        town(stages=stages, discount_rate=RATE, lifetime_years=LIFE),
    ):
        assert lspc.solve(grid).objective == pytest.approx(by_hand)


def test_a_demand_factor_applies_to_a_stage_s_own_points():
    grid = town(
        1e12,
        points={"point": ["now", "then"], "hours": [1, 1], "stage": ["a", "b"]},
        stages={
            "stage": ["a", "b"],
            "investment_weight": 1,
            "operation_weight": 1,
            "demand_factor": [1, 2],
        },
    )
    assert lspc.solve(grid).objective == pytest.approx(CONGESTED + 80 * 10 + 220 * 50)


@pytest.mark.parametrize(
    ("hours", "sigma", "is_odd"),
    [(24, 1, True), (8784, 1, False), (1, 8760, False), (26280, 1, True)],
)
def test_a_dated_stage_that_is_no_year_gets_a_warning(hours, sigma, is_odd):
    grid = town(hours=hours, sigma=sigma, stages={"stage": ["a"], "year": [2030]})
    assert [f"{hours:,} hours in stage a" in note for note in grid.notes] == [True] * is_odd


def test_a_sigma_that_makes_shedding_the_cheaper_gets_a_warning(cli, tmp_path):
    write_grid(town(shed_cost=3000), tmp_path)
    assert "warning" not in cli("solve", tmp_path).stderr
    said = cli("solve", tmp_path, "--sigma", 100).stderr
    assert said.count("cheaper than generating with Gtown, at up to 5,000") == 1


def test_info_says_how_hours_and_cost_count(cli):
    said = cli("info", VALLEY).stdout
    assert "12 points stand for 8,760 hours" in said
    assert "as a price, paid as a yearly annuity over 40 years" in said
    assert "2,030" not in said
    share = json.loads(cli("info", VALLEY, "--json").stdout)["break_even_share"]
    assert share == pytest.approx(ANNUITY / PRICE)
