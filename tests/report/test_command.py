"""``lspc report``."""

import pytest

import lspc
from tests.grids import GARVER
from tests.report.reading import read


def test_a_case_is_solved_unless_bounds_are_enough(cli, tmp_path):
    out = tmp_path / "new folder" / "garver.html"
    assert cli("report", GARVER, "--out", out).stdout == ""
    assert read(out).headline.endswith("investing 110")
    cli("report", GARVER, "--out", out, "--bounds-only", "--method", "lspc")
    assert read(out).headline == "Bounds of 15 candidates, without a plan"
    assert read(out).candidates["2-6"]["rule"] == "Phase I"


def test_an_infeasible_case_still_gets_its_report(cli, tmp_path):
    out = tmp_path / "garver.html"
    assert "there is no plan" in cli("report", GARVER, "--out", out, "--max-angle-deg", 0.1).stderr
    assert read(out).headline.startswith("No plan exists")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "r.html"], "either CASE or --grid"),
        ([GARVER, "--out", "buses.csv"], "must end in .html"),
        (["missing", "--out", "r.html"], "missing"),
        ([GARVER, "--out", "r.html", "--bounds-only", "--sigma", 0], "--sigma applies to a solve"),
        ([GARVER, "--out", "r.html", "--plan", "p.csv", "--bounds-only"], "takes no --plan"),
        ([GARVER, "--out", "r.html", "--plan", "p.csv", "--time-limit", 5], "--plan makes none"),
        ([GARVER, "--out", "r.html", "--plan", "absent.csv"], "absent.csv"),
        (["--grid", "g", "--out", "r.html", "--time-limit", 5], "--time-limit applies to CASE"),
    ],
)
def test_bad_usage_writes_nothing(cli, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert message in cli("report", *arguments, exit_code=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_stored_plan_is_shown_only_while_it_is_fresh(cli, store, cypher, tmp_path):
    out = tmp_path / "garver.html"
    store.load(lspc.read_grid(GARVER), "g")
    store.solve("g")
    cli("report", "--grid", "g", "--out", out)
    assert read(out).headline.endswith("investing 110")
    assert read(out).candidates["2-6"]["bound"] == pytest.approx(0.876)

    cypher("MATCH ()-[c:CANDIDATE {id: '1-6'}]->() SET c.capacity_mw = 100")
    assert "no fresh plan" in cli("report", "--grid", "g", "--out", out).stderr
    assert read(out).headline.endswith("without a plan")
    assert read(out).candidates["2-6"]["bound"] == pytest.approx(0.4 + 0.68)


def test_a_given_plan_is_shown_with_no_solve(cli, store, tmp_path, monkeypatch):
    monkeypatch.delattr("lspc.planning.solve")
    out, plan = tmp_path / "garver.html", tmp_path / "plan.csv"
    plan.write_text("id,circuits\n3-5,1\n4-6,3\n1-2,1\n")
    cli("report", GARVER, "--plan", plan, "--out", out, "--method", "lspc")
    assert read(out).headline == "The given plan builds 5 circuits in 3 corridors, investing 150"
    assert read(out).candidates["2-6"]["rule"] == "Phase I"
    store.load(lspc.read_grid(GARVER), "g")
    said = cli("report", "--grid", "g", "--plan", plan, "--out", out, "--security", "preventive")
    assert "the plan fails" in said.stderr
    assert read(out).data["outages"][0]["fails"]
