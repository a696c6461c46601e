"""The report of a study: stages, money, hours and outages, each against another road."""

from base64 import b64decode

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.results import appraisal
from tests.grids import VALLEY, candidate, line, make_grid, random_study, with_outages
from tests.report.reading import written

STAGED = {
    "id": ["ridge-mill", "ridge-mill", "cable"],
    "circuits": [1, 1, 1],
    "stage": ["2030", "2035", "2035"],
}


def values(array):
    if not isinstance(array, dict):
        return np.array(array)
    shape = [int(size) for size in array.get("shape", "-1").split(",")]
    return np.frombuffer(b64decode(array["bdata"]), array["dtype"]).reshape(shape)


def test_each_stage_has_its_band_and_a_link_can_be_built():
    valley = lspc.read_grid(VALLEY)
    drawn = {trace.name: trace for trace in lspc.check(valley, STAGED).plot().data}
    first, second = drawn["Built in 2030"], drawn["Built in 2035"]
    assert [np.isnan(band.x).sum() - 1 for band in (first, second)] == [1, 2]
    assert first.line.width < second.line.width
    assert drawn["New circuits"].text == ("+2", "+1")
    assert "1 in 2030<br>1 in 2035" in drawn["New circuits"].hovertext[0]
    assert "Candidate DC link" not in drawn
    assert "Candidate DC link" in [trace.name for trace in valley.plot().data]


def test_what_is_built_shows_its_greatest_loading_at_any_point(tmp_path):
    valley, build = lspc.read_grid(VALLEY), {"id": ["ridge-mill"], "circuits": [2]}
    peak = max(
        lspc.check(valley, build, point=point).flows.set_index("id")["loading"]["ridge-mill"]
        for point in valley.points["point"]
    )
    assert f" 90,000,000 {peak:.0%} " in written(lspc.check(valley, build), tmp_path).text


def test_the_money_is_that_of_two_checks(tmp_path):
    valley = lspc.read_grid(VALLEY)
    plan, nothing = lspc.check(valley, STAGED), lspc.check(valley)
    report = written(plan, tmp_path)
    assert report.headline.startswith("The given plan builds 3 circuits in 2 corridors")
    assert "gap" not in report.text
    assert f"{nothing.objective - plan.objective:,.0f} more" in report.text
    costs, projects = map(report.table, ("Where the money goes", "What each project saves"))
    for name, checked in (("Building nothing", nothing), ("With the plan", plan)):
        for row in checked.stages.itertuples():
            parts = [f"{part} in {row.stage}" for part in ("Investment", "Generation", "Shedding")]
            assert costs[name].reindex(parts, fill_value=0).tolist() == pytest.approx(
                [row.investment_cost, row.generation_cost, row.shedding_cost]
            )
    without = lspc.check(valley, pd.DataFrame(STAGED)[:2])
    assert projects["net_benefit"]["cable"] == pytest.approx(without.objective - plan.objective)
    assert (
        f"cable {projects['cost']['cable']:,.0f} {projects['saving']['cable']:,.0f}" in report.text
    )


def test_savings_stop_in_time_unless_all_are_asked_for(garver_plan, tmp_path, monkeypatch):
    assert "Those that the grid fails without: 2." in written(garver_plan, tmp_path).text
    monkeypatch.setattr(appraisal, "SECONDS_FOR_BENEFITS", -1)
    text = written(garver_plan, tmp_path).text
    assert "Left out to save time, the cheapest: 2." in text
    assert "Building nothing is no option" in text
    assert "Left out" not in written(garver_plan, tmp_path, benefits=True).text


def test_the_hours_are_those_worked_out_by_hand(tmp_path):
    times = pd.date_range("2030-01-01", periods=24 * 10, freq="h")
    demand = 40.0 + 5 * times.hour + times.day
    series = {"point": times.strftime("%Y-%m-%d %H:%M"), "b": demand}
    grid = make_grid([line("a", "b", max_new=1, capacity=75)], {"b": 1}, {"a": 500}, shed_cost=9)
    grid = grid.replace(demand=pd.DataFrame(series))
    report = written(lspc.check(grid, {"id": ["a-b"], "circuits": [1]}), tmp_path)
    [durations], [calendar] = (report.panel(title)["charts"] for title in ("Duration", "Shedding"))
    for at, (name, limit) in enumerate({"Building nothing": 75, "With the plan": 150}.items()):
        assert report.table("Corridors by hours")[name].to_dict() == {
            "a-b": (demand >= limit).sum()
        }
        flows = np.sort(np.minimum(demand, limit))[::-1]
        assert values(durations["data"][at]["y"])[1:] == pytest.approx(flows)
        shed = np.maximum(demand.to_numpy() - limit, 0)
        assert values(calendar["data"][at]["z"]) == pytest.approx(shed.reshape(10, 24).T)
        assert f"{name}: {shed.sum():,.0f} MWh in {(shed > 0).sum()} hours." in report.text


def test_a_failing_plan_shows_the_outage_that_breaks_it(tmp_path):
    ring = [line("a", "b"), line("b", "c", capacity=80), line("a", "c"), candidate("c", "d", 2)]
    grid = make_grid(ring, {"c": 86, "d": 10}, {"a": 200}, security="preventive")
    report = written(lspc.check(grid, {"id": ["c-d"], "circuits": [1]}), tmp_path)
    assert report.headline == "The given plan fails"
    assert "The money" not in report.text
    worst, island, *others = report.data["outages"]
    assert (worst["id"], worst["effect"], worst["size"]) == ("a-c", "Loads b-c", "120%")
    assert "b-c goes from 40% to 120%" in worst["route"]
    assert (len(worst["heavy"]), len(worst["full"]), worst["fails"]) == (0, 2, True)
    assert (island["id"], island["effect"], island["size"]) == ("c-d", "Cuts off 1 bus", "10 MW")
    assert {(row["id"], row["size"], row["fails"]) for row in others} == {
        ("a-b", "96%", False),
        ("b-c", "96%", False),
    }


@pytest.mark.parametrize("seed", range(12))
def test_the_worst_outages_agree_with_the_tables_of_a_check(seed, tmp_path):
    grid = with_outages(random_study(seed), seed)
    offered = pd.concat([grid.corridors[["id", "max_new"]], grid.links[["id", "max_new"]]])
    plan = lspc.check(grid, offered.rename(columns={"max_new": "circuits"})[seed % 3 :])
    stresses = appraisal.appraise(plan).after.operation.detail.stresses
    most = plan.corridors.groupby("id")["outage_loading"].max()
    for stress in stresses:
        assert stress.loading <= most[grid.corridors["id"][stress.corridor]] + 1e-6
        assert (stress.after <= most.reindex(grid.corridors["id"]).fillna(0) + 1e-4).all()
    if most.max() > 1.001:
        assert stresses[0].loading == pytest.approx(most.max(), abs=1e-3)
    assert len(written(plan, tmp_path).data["outages"]) >= len(stresses)


def test_a_secure_bound_comes_with_its_outage_and_detour(tmp_path):
    ring = [line("a", "b"), line("b", "c"), line("a", "c", x=0.3), candidate("a", "b", id="new")]
    report = written(make_grid(ring, security="preventive"), tmp_path)
    row = report.candidates["new"]
    assert (row["bound"], row["outage"], len(row["path"])) == (pytest.approx(0.4), "a-b", 2)
    assert row["route"].startswith("Intact, it is 0.1 rad. The outage of a-b sets it")
    assert row["route"].endswith("a → c → b: 0.3 + 0.1 = 0.4 rad.")
    [lost] = row["lost"]
    assert lost not in (*row["path"], row["curve"])
