"""The check on every plan: it accepts a sound one, and names what is wrong with any other."""

import numpy as np
import pytest

from lspc.grid import Network
from lspc.operation.powerflow import Decisions, Dispatch, Rejected, verify
from tests.grids import candidate, line, make_grid


def run(lines, new=(0, 0), mw=90, shed=0):
    grid = make_grid(lines, {"b": 90}, {"a": 100})
    plan = Decisions(
        np.array(new), Dispatch(np.array([mw]), np.array([0, shed]), np.empty(0), np.zeros(2))
    )
    return verify(grid, Network(grid), plan)


def test_flows_split_by_reactance_tap_and_circuits():
    result = run([line("a", "b", x=0.1, tap=2), candidate("a", "b", 2, x=0.2)], new=(0, 2))
    assert result.flows == pytest.approx([30, 60])
    assert result.angles == pytest.approx([0, -0.06])


def test_a_phase_shift_moves_flow():
    result = run([line("a", "b"), line("a", "b", shift_deg=np.degrees(0.01))])
    assert result.flows == pytest.approx([50, 40])


@pytest.mark.parametrize(
    ("lines", "plan", "cause"),
    [
        ([line("a", "b", capacity=80), candidate("a", "b")], {}, "flow of 'a-b' is 90"),
        ([line("a", "b", max_angle_deg=5), candidate("a", "b")], {}, "angle of 'a-b'"),
        ([candidate("a", "b"), candidate("a", "b")], {}, "imbalance"),
        ([line("a", "b"), candidate("a", "b")], {"mw": 89}, "imbalance"),
        ([line("a", "b"), candidate("a", "b")], {"mw": np.nan}, "output"),
        ([line("a", "b"), candidate("a", "b")], {"mw": 80, "shed": 10}, "shedding of 'b'"),
        ([line("a", "b"), candidate("a", "b")], {"new": (0, 2)}, "circuits"),
        ([line("a", "b"), line("a", "b", x=-0.1)], {}, "cancel"),
        ([line("a", "b", x=0), line("a", "b", x=0, shift_deg=1)], {}, "mismatch"),
    ],
)
def test_a_broken_limit_is_named(lines, plan, cause):
    with pytest.raises(Rejected, match=cause):
        run(lines, **plan)
