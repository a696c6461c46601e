"""Bad storage and bad plants get the place and the cause."""

import pytest

import lspc
from tests.plants.oracle import FORELAND

GRID = lspc.read_grid(FORELAND)
NO_SERIES = {"demand": None, "availability": None}
HOURS = ["2030-01-01 00:00", "2030-01-01 01:00", "2030-01-01 02:00", "2030-01-01 07:00"]


def stores(**cells):
    return {"storage": GRID.storage.assign(**cells)}


def plants(**cells):
    return {"generators": GRID.generators.assign(**cells)}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (stores(charge_efficiency=1.1), "column charge_efficiency: 1.1 is not a share"),
        (stores(discharge_efficiency=0), "column discharge_efficiency"),
        (stores(standing_loss=2), "column standing_loss"),
        (stores(max_mw=0), "column max_mw: 0 is not above 0"),
        (stores(cost_per_mwh=-1), "is negative"),
        (stores(bus="Nowhere"), "is not one of the buses"),
        (stores(id="wind"), "is the id of one of the generators too"),
        (stores(id="peaker/2"), "reads as part of a unit with cost segments"),
        (stores(build_cost=None), "a candidate needs a cost"),
        (plants(id=["coal", "peaker", "spur"]), "is the id of one of the corridors too"),
        (plants(cost_quadratic=1), "as that of a candidate plant must be"),
        (plants(id=["coal", "coal/2", "wind"], bus="Town"), "has cost segments"),
        ({"inflow": GRID.demand}, "'Town' is not the id of a store"),
        ({"points": GRID.points.assign(hours=0)}, "storage would run there for nothing"),
        ({"points": GRID.points.assign(duration=-1)}, "column duration"),
        ({"points": None} | NO_SERIES, "needs points that follow each other"),
        ({"points": {"point": HOURS}} | NO_SERIES, "'2030-01-01 07:00' follows a hole"),
        ({"points": {"point": [*HOURS[:3], "peak"]}} | NO_SERIES, "finds no order"),
        ({"block_hours": 0}, "block_hours"),
    ],
)
def test_what_is_refused(change, words):
    with pytest.raises(lspc.InputError) as refusal:
        GRID.replace(**change)
    assert words in str(refusal.value)


def test_a_pause_between_blocks_is_no_hole():
    grid = GRID.replace(points={"point": HOURS, "block": list("aaab")}, **NO_SERIES)
    assert lspc.check(grid).status == "feasible"


def test_duration_alone_still_means_hours():
    grid = GRID.replace(points={"point": ["a", "b"], "Duration": [2, 3]}, **NO_SERIES)
    assert grid.points["hours"].tolist() == [2, 3]
