"""The check on every plan: it accepts a sound one, and names what is wrong with any other."""

import numpy as np
import pytest

from lspc.grid import Network
from lspc.grid.periods import Periods
from lspc.operation.powerflow import Dispatch, verify
from tests.grids import candidate, line, make_grid


def run(lines, new=(0, 0), mw=90, shed=0):
    grid = make_grid(lines, {"b": 90}, {"a": 100})
    dispatch = Dispatch(np.array([[mw]]), np.array([[0, shed]]), np.empty((1, 0)), np.zeros((1, 2)))
    circuits, asked = grid.corridors["existing"].to_numpy() + new, Periods(grid).conditions()
    return verify(grid, Network(grid), circuits, np.empty(0), asked, dispatch)


def test_flows_split_by_reactance_tap_and_circuits():
    result = run([line("a", "b", x=0.1, tap=2), candidate("a", "b", 2, x=0.2)], new=(0, 2))
    assert result.flows[0] == pytest.approx([30, 60])
    assert result.faults.tolist() == [""]
    assert result.angles[0] == pytest.approx([0, -0.06])


def test_a_phase_shift_moves_flow():
    result = run([line("a", "b"), line("a", "b", shift_deg=np.degrees(0.01))])
    assert result.flows[0] == pytest.approx([50, 40])


@pytest.mark.parametrize(
    ("lines", "plan", "cause"),
    [
        ([line("a", "b", capacity=80), candidate("a", "b")], {}, "flow of 'a-b' is 90"),
        ([line("a", "b", max_angle_deg=5), candidate("a", "b")], {}, "angle of 'a-b'"),
        ([candidate("a", "b"), candidate("a", "b")], {}, "imbalance"),
        ([line("a", "b"), candidate("a", "b")], {"mw": 89}, "imbalance"),
        ([line("a", "b"), candidate("a", "b")], {"mw": np.nan}, "output"),
        ([line("a", "b"), candidate("a", "b")], {"mw": 80, "shed": 10}, "shedding of 'b'"),
        ([line("a", "b"), line("a", "b", x=-0.1)], {}, "cancel"),
        ([line("a", "b", x=0), line("a", "b", x=0, shift_deg=1)], {}, "mismatch"),
    ],
)
def test_a_broken_limit_is_named(lines, plan, cause):
    assert cause in run(lines, **plan).faults[0]
