"""An outage takes out one real device. The costs are by hand."""

import pytest

import lspc
from tests.ingest.helpers import notes

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore")

ENDS = {"bus0": "dam", "bus1": "town"}
BACK = {"bus0": "town", "bus1": "dam", "reversed": True}
TYPED = {"type": "Al/St 240/40 2-bundle 220.0", "length": 40}


@pytest.fixture
def network():
    network = pypsa.Network()
    network.add("Bus", ["dam", "town"], v_nom=220)
    network.add("Load", "load", bus="town", p_set=200)
    network.add(
        "Generator", ["cheap", "dear"], bus=["dam", "town"], p_nom=500, marginal_cost=[1, 5]
    )
    return network


def secure_import(network, **options):
    """The MW that the town can safely take, with the rule set only after reading."""
    plan = lspc.solve(lspc.read_grid(network, **options), security="preventive", gap=0)
    return pytest.approx((200 * 5 - plan.objective) / 4, abs=1e-4)


def modules(size, now, price):
    sizes = {"": now, "_min": now, "_mod": 20, "_max": 160, "_extendable": True}
    return {size + ending: value for ending, value in sizes.items()} | {"capital_cost": price}


def test_one_of_three_parallel_lines_fails(network):
    network.add("Line", "triple", **ENDS, **TYPED, num_parallel=3, s_nom=150)
    assert secure_import(network) == 100


def test_one_of_two_parallel_transformers_fails(network):
    network.add("Transformer", "pair", **ENDS, type="160 MVA 380/110 kV", num_parallel=2)
    assert secure_import(network) == 80


@pytest.mark.parametrize("line", [{"x": 9, "num_parallel": 2}, TYPED | {"num_parallel": 2.5}])
def test_a_line_that_is_no_whole_number_of_typed_circuits_fails_whole(network, line):
    network.add("Line", ["east", "west"], **ENDS, **line, s_nom=90)
    assert secure_import(network) == 90
    assert "fails as a whole" in notes(lspc.read_grid(network))


@pytest.mark.parametrize(
    ("kind", "branch"),
    [
        ("Line", {"x": 9, **modules("s_nom", 80, 999)}),
        ("Transformer", {"x": 0.1, **modules("s_nom", 80, 999)}),
        ("Link", modules("p_nom", 80, 999)),
    ],
)
def test_a_present_branch_fails_whole_whatever_its_modules(network, kind, branch):
    network.add(kind, ["east", "west"], **ENDS, **branch)
    assert secure_import(network, extendable=True) == 80


def test_parallel_circuits_stay_what_they_are_beside_modules(network):
    network.add("Line", "double", **ENDS, **TYPED, num_parallel=2, **modules("s_nom", 120, 999))
    assert secure_import(network, extendable=True) == 60


@pytest.mark.parametrize("back", [{}, {"efficiency": 0.9}, {"marginal_cost": 2}, {"p_nom": 30}])
def test_both_halves_of_a_cable_fail_together(network, back):
    network.add("Link", "one", **ENDS, p_nom=70)
    network.add("Link", "one-reversed", **BACK, **{"p_nom": 70} | back)
    assert secure_import(network) == 70  # The only tie is excused.
    network.add("Link", "two", **ENDS, p_nom=50)
    network.add("Link", "the other way", **BACK, p_nom=50)
    assert secure_import(network) == 50


@pytest.mark.parametrize(("efficiency", "fee"), [(0.9, 0), (0.8, 0), (0.9, 0.5)])
def test_a_cable_that_is_used_backwards_is_paid_for(network, efficiency, fee):
    network.add("Link", "c", bus0="town", bus1="dam", efficiency=0.9, **modules("p_nom", 20, 1))
    back = {"efficiency": efficiency, "marginal_cost": fee, "reversed": True}
    network.add("Link", "c-reversed", **ENDS, **back, **modules("p_nom", 20, 0))
    plan = lspc.solve(lspc.read_grid(network, extendable=True), gap=0)
    assert plan.objective == pytest.approx(140 + 160 * (1 + fee) + 5 * (200 - 160 * efficiency))


def test_a_reversed_half_with_no_other_does_not_grow_for_nothing(network):
    network.add("Link", "lone", **ENDS, reversed=True, **modules("p_nom", 20, 0))
    grid = lspc.read_grid(network, extendable=True)
    assert grid.links["max_new"].tolist() == [0]
    assert "may differ: lone" in notes(grid)
