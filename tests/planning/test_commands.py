"""``lspc solve``, and the model that it writes for other solvers."""

import json

import pandas as pd
import pytest

import lspc
from lspc.ingest import write_grid
from lspc.planning import write_mps
from tests.grids import GARVER, candidate, make_grid
from tests.planning.oracle import optimum_of, solved


def test_the_plan_is_printed_for_people(cli):
    said = cli("solve", GARVER, "--show", "flows").stdout
    assert said.startswith("Optimal plan for garver6")
    assert ["4-6", "4", "6", "3", "90"] in [row.split() for row in said.splitlines()]
    assert all(text in said for text in ("Total cost   110", "DC power flow", "loading"))


def test_the_plan_as_json(cli):
    plan = json.loads(cli("solve", GARVER, "--json", "--show", "dispatch").stdout)
    figures = {"status": "optimal", "objective": 110, "lower_bound": 110, "gap": 0, "shed_mw": 0}
    assert plan | figures | {"investment_cost": 110, "generation_cost": 0, "verified": True} == plan
    assert [(row["id"], row["circuits"]) for row in plan["build"]] == [("3-5", 1), ("4-6", 3)]
    assert sum(row["mw"] for row in plan["dispatch"]) == pytest.approx(760)


def test_the_tables_are_written_with_text_kept_as_text(cli, tmp_path):
    write_grid(make_grid([candidate("=A1", "b")], {"b": 5}, {"=A1": 9}), tmp_path / "case")
    cli("solve", tmp_path / "case", "--out", tmp_path / "plan")
    assert pd.read_csv(tmp_path / "plan" / "flows.csv")["flow_mw"].tolist() == [5]
    assert not pd.read_csv(tmp_path / "plan" / "build.csv")["from_bus"][0].startswith("=")


def test_no_plan_exits_with_1_and_says_why(cli, tmp_path):
    write_grid(make_grid([candidate("a", "b")], {"b": 130}, {"a": 200}), tmp_path / "case")
    assert (
        "30 MW cannot be served at bus 'b'" in cli("solve", tmp_path / "case", exit_code=1).stdout
    )
    plan = json.loads(cli("solve", tmp_path / "case", "--json", exit_code=1).stdout)
    assert (plan["status"], plan["verified"], plan["objective"]) == ("infeasible", False, None)
    assert plan["shortfall"] == [{"bus": "b", "unserved_mw": pytest.approx(30), "surplus_mw": 0}]


def test_another_solver_finds_the_plan_in_the_mps_file(cli, tmp_path):
    cli("solve", GARVER, "--mps", tmp_path / "garver.mps")
    cost, values = optimum_of(tmp_path / "garver.mps")
    row = lspc.read_grid(GARVER).corridors["id"].tolist().index("4-6") + 1
    assert cost == pytest.approx(110)
    assert [round(values[f"build_{row}_{k}"]) for k in (1, 2, 3, 4)] == [1, 1, 1, 0]


@pytest.mark.parametrize("seed", range(12))
def test_the_mps_file_has_the_true_optimum(seed, tmp_path):
    grid, costs = solved(seed)
    write_mps(grid, tmp_path / "model.mps")
    assert optimum_of(tmp_path / "model.mps")[0] == pytest.approx(min(costs.values()), abs=1e-4)
