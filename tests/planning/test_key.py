"""The key beside a written model, held against the model itself."""

import pandas as pd
import pytest
from ortools.linear_solver.python import model_builder

import lspc
from lspc.planning import write_mps
from tests.grids import EXAMPLES, GARVER, VALLEY


def written(grid, folder):
    write_mps(grid, folder / "model.mps")
    (model := model_builder.Model()).import_from_mps_file(str(folder / "model.mps"))
    key = pd.read_csv(folder / "model.key.csv", dtype=str, keep_default_na=False)
    return model, key.set_index("name")


def test_garvers_solution_reads_as_its_four_circuits(tmp_path):
    model, key = written(lspc.read_grid(GARVER), tmp_path)
    (solver := model_builder.Solver("scip")).solve(model)
    value = pd.Series({x.name: solver.value(x) for x in model.get_variables()})
    built = value.filter(like="build_").round()
    assert key["id"][built.index[built > 0]].tolist() == ["3-5", "4-6", "4-6", "4-6"]
    assert value[key.index[key["what"] == "output"]].sum() == pytest.approx(760)


@pytest.mark.parametrize(
    ("case", "security"), [(VALLEY, "corrective"), (EXAMPLES / "foreland", "none")]
)
def test_each_row_has_only_variables_of_its_own_place_and_time(case, security, tmp_path):
    model, key = written(lspc.read_grid(case).replace(security=security), tmp_path)
    proto, key = model.export_to_proto(), key.to_dict("index")
    assert [*key] == [each.name for each in (*proto.variable, *proto.constraint)]
    names = [variable.name for variable in proto.variable]
    for constraint in proto.constraint:
        row, variables = key[constraint.name], [key[names[at]] for at in constraint.var_index]
        for own in (own for own in variables if row["id"] and own["what"] != "level"):
            assert own["point"] in ("", row["point"])
            assert own["outage"] in ("", row["outage"])
            assert own["stage"] == row["stage"]
            assert {own["bus"], own["to_bus"]} & {row["bus"], row["to_bus"]} - {""}
