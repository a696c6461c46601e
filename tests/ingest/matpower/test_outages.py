"""What fails in a MATPOWER case."""

import pytest

import lspc
from tests.ingest.helpers import notes, write

# A load of 150 MW at bus 2, with power there at 50, and at bus 1 at 10.
CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230; 2 1 150 0 0 0 1 1 0 230; 3 1 0 0 0 0 1 1 0 230];
mpc.bus_name = {'a'; 'b'; 'c'};
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
"""
# The first 40 MW of a DC line cost 1 each, and the rest 3.
FORWARDS, BACKWARDS = "1 0 0 3 0 0 40 40 90 190", "1 0 0 3 -90 190 -40 40 0 0"


def branch(a, b, mw=0):
    return f"{a} {b} 0 0.1 0 {mw} 0 0 0 0 1"


def dcline(a, b, least, most, loss_mw=0, loss_factor=0):
    return f"{a} {b} 1 0 0 0 0 1 1 {least} {most} 0 0 0 0 {loss_mw} {loss_factor}"


@pytest.fixture
def read(tmp_path):
    def grid(**fields):
        text = "".join(f"mpc.{name} = [{'; '.join(rows)}];\n" for name, rows in fields.items())
        return lspc.read_grid(write(tmp_path / "case.m", CASE + text))

    return grid


def cost(grid, security):
    return lspc.check(grid, security=security).objective


@pytest.mark.parametrize(
    ("link", "curve", "least"),
    [
        (dcline(1, 2, 0, 90), FORWARDS, 0),
        (dcline(1, 2, 10, 90), FORWARDS, 10),
        (dcline(2, 1, -90, -10), BACKWARDS, 10),
        (dcline(2, 1, -90, 90), "1 0 0 4 -90 190 -40 40 0 0 90 90", 0),
    ],
)
def test_a_dcline_with_a_cost_in_segments_fails_whole(read, link, curve, least):
    """Without it the lines carry 120 MW. It may stand idle until one of them fails."""
    lines = [branch(1, 2, 60)] * 2
    grid = read(branch=lines, dcline=[link], dclinecost=[curve])
    assert cost(grid, "preventive") == pytest.approx(120 * 10 + 30 * 50 + least)
    assert cost(grid, "corrective") == cost(grid, "none") == pytest.approx(150 * 10 + 30)
    assert "so as to fail whole" in notes(grid)


@pytest.mark.parametrize(
    ("link", "curve", "arriving"),
    [(dcline(1, 2, 0, 90, 2, 0.1), FORWARDS, 52), (dcline(2, 1, -90, 0, 0, 0.1), BACKWARDS, 54)],
)
def test_its_losses_count_once_either_way(read, link, curve, arriving):
    """It sends 60 MW, at 100, and is the only way in, so that its outage is excused."""
    grid = read(branch=[branch(1, 3)], dcline=[link], dclinecost=[curve])
    grid = grid.replace(buses=grid.buses.assign(demand_mw=[0, arriving, 0, 0]))
    assert cost(grid, "none") == cost(grid, "preventive") == pytest.approx(60 * 10 + 100)


def test_dclines_keep_their_names_when_one_is_in_segments(read):
    costs = ["2 0 0 2 1 0 0 0 0 0", FORWARDS, FORWARDS]
    grid = read(branch=[branch(1, 3)], dcline=[dcline(1, 2, 0, 90)] * 3, dclinecost=costs)
    links = grid.links
    assert links["id"][links["may_fail"] == 1].tolist() == ["1-2", "1-2#2", "1-2#3"]
    assert cost(grid, "preventive") == pytest.approx(150 * 10 + 150)
