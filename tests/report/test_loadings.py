"""The loadings that the report gives, against a power flow that is worked out here."""

import re

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.operation import detail, running
from lspc.report.strokes import strokes_of
from tests.grids import GARVER, VALLEY, line, make_grid
from tests.report.reading import written


def loadings(plan, lost=None):
    """Flow over rating on each line, for the dispatch that the plan shows, less one circuit."""
    grid, buses = plan.grid, plan.grid.buses["bus"]
    lines = grid.corridors.set_index("id").loc[plan.flows["id"]]
    circuits = plan.flows["circuits"].to_numpy() - (lines.index == lost)

    def ends(table):
        return (table[["from_bus"]].to_numpy() == [buses]) * 1.0 - (
            table[["to_bus"]].to_numpy() == [buses]
        )

    incidence = ends(lines)
    injected = plan.flows["flow_mw"].to_numpy() @ incidence
    each = incidence / lines[["reactance_pu"]].to_numpy()
    angles = np.linalg.lstsq(incidence.T * circuits @ each, injected)[0]
    rating = lines["capacity_mw"] * (grid.emergency_factor if lost else 1)
    return (np.abs(each @ angles) / rating)[circuits > 0]


def assert_rows_are_the_worst(report, plans):
    """``plans`` show each point in turn."""
    after = {
        lost: pd.concat(loadings(plan, lost) for plan in plans).groupby(level=0).max()
        for lost in plans[0].flows["id"]
    }
    rows = report.data["outages"]
    worst = sorted((shares.max() for shares in after.values()), reverse=True)
    assert len({row["id"] for row in rows}) == len(rows) == min(len(worst), detail.MOST_STRESSES)
    for row, share in zip(rows, worst, strict=False):
        fullest = row["route"].split()[0]
        assert after[row["id"]].max() == pytest.approx(share, abs=1e-4)
        assert after[row["id"]][fullest] == pytest.approx(share, abs=1e-4)
        assert float(row["size"][:-1]) == pytest.approx(100 * share, abs=0.51)


@pytest.mark.parametrize(("factor", "circuits"), [(1, [1, 1, 2, 3]), (1.2, [0, 1, 2, 3])])
def test_each_outage_of_garver_has_its_own_worst_loading(factor, circuits, tmp_path):
    build = {"id": ["2-3", "2-6", "3-5", "4-6"], "circuits": circuits}
    plan = lspc.check(lspc.read_grid(GARVER), build, security="preventive", emergency_factor=factor)
    assert_rows_are_the_worst(written(plan, tmp_path), [plan])


@pytest.mark.parametrize("seed", range(3))
def test_the_worst_outages_are_found_across_points_and_chunks(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(running, "_BATCH_CELLS", 40)
    monkeypatch.setattr(detail, "MOST_STRESSES", 5)
    rng, names = np.random.default_rng(seed), list("abcdef")
    pairs = [*zip(names, np.roll(names, 1).tolist(), strict=True), ("a", "c"), ("b", "e")]
    lines = [
        line(*pair, rng.integers(1, 3), x=rng.uniform(0.1, 0.5), capacity=rng.integers(150, 300))
        for pair in pairs
    ]
    demand = {"point": list("pqrs")} | {bus: rng.integers(0, 35, 4) for bus in "bdef"}
    grid = make_grid(lines, dict.fromkeys("bdef", 1), {"a": 500}, security="preventive")
    grid = grid.replace(demand=pd.DataFrame(demand), emergency_factor=1.1)
    plans = [lspc.check(grid, point=point) for point in "pqrs"]
    assert_rows_are_the_worst(written(plans[0], tmp_path), plans)


def test_a_full_radial_line_does_not_hide_what_outages_do(tmp_path):
    lines = [line("s", "a", capacity=60), line("a", "b"), line("b", "c"), line("a", "c")]
    plan = lspc.check(make_grid(lines, {"c": 60}, {"s": 60}, security="preventive"))
    rows = written(plan, tmp_path).data["outages"]
    assert {row["id"]: row["size"] for row in rows} == dict.fromkeys(["a-b", "b-c", "a-c"], "60%")
    assert all(row["route"].endswith("The radial s-a stays at 100%.") for row in rows)


def test_an_outage_is_not_said_to_load_a_line_that_it_relieves(tmp_path):
    lines = [line("a", "b", 2, capacity=500), line("a", "c", 2, capacity=500), line("b", "c")]
    plan = lspc.check(make_grid(lines, {"c": 90}, {"a": 90}, security="preventive"))
    row = next(row for row in written(plan, tmp_path).data["outages"] if row["id"] == "a-b")
    assert (row["effect"], row["size"]) == ("Leaves b-c the fullest", "18%")
    assert "from 22% to 18%" in row["route"]


def test_an_outage_that_breaks_only_an_angle_limit_comes_first_and_fails(tmp_path):
    lines = [line("a", "b", 2, capacity=np.nan, max_angle_deg=4), line("a", "c", 2)]
    grid = make_grid(lines, {"b": 90, "c": 90}, {"a": 200}, security="preventive")
    first, second = written(lspc.check(grid), tmp_path).data["outages"]
    assert (first["id"], first["fails"], second["fails"]) == ("a-b", True, False)
    assert first["effect"] == "Breaks a limit"
    assert first["route"].endswith("at some point: a-b.")


def test_the_peak_loading_of_what_is_built_leaves_out_the_stages_before(tmp_path):
    valley = lspc.read_grid(VALLEY)
    build = {"id": ["ridge-mill"] * 2 + ["lake-plain", "mill-town", "lake-town"], "circuits": 1}
    build["stage"] = ["2030", "2035", "2030", "2035", "2035"]
    plans = [lspc.check(valley, build, point=point) for point in valley.points["point"]]
    in_2035 = pd.concat(map(loadings, plans)).groupby(level=0).max()
    shown = dict(re.findall(r"(\S+ 20\d\d) 1 [\d,]+ (\d+%)", written(plans[0], tmp_path).text))
    for name in ("ridge-mill", "mill-town", "lake-town"):
        assert shown[f"{name} 2035"] == f"{in_2035[name]:.0%}"
    assert (shown["mill-town 2035"], shown["lake-plain 2030"]) == ("91%", "100%")


def test_the_map_gives_no_flow_to_circuits_that_are_not_built_yet(tmp_path):
    stages = {"stage": ["now", "then"], "demand_factor": [1, 0.5]}
    stages |= {"investment_weight": 1, "operation_weight": 1}
    grid = make_grid([line("a", "b", 2, 1)], {"b": 98}, {"a": 200}, security="preventive")
    grid = grid.replace(stages=stages, generators=grid.generators.assign(cost_per_mwh=1))
    plan = lspc.check(grid, {"id": ["a-b"], "circuits": [1], "stage": ["then"]})
    old, new = strokes_of(grid, plan, np.array([0, 1j]))
    assert (plan.stage, old.loading) == ("now", pytest.approx(0.49))
    assert np.isnan(new.loading)
    assert "loaded" not in new.hover
    [row] = written(plan, tmp_path).data["outages"]
    assert (row["size"], row["full"], [row["fullest"]]) == ("98%", row["lost"], row["lost"])
