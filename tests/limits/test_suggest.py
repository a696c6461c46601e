"""Each suggestion against `check` of the grid with that circuit."""

import json

import pandas as pd
import pytest

import lspc
from benchmarks.limits import without_second_circuits
from tests.grids import VALLEY, line, make_grid
from tests.limits.grids import UPLANDS

PHYSICS = ["from_bus", "to_bus", "reactance_pu", "capacity_mw", "group"]


def saving_of(grid, row):
    new = {name: row[name] for name in PHYSICS} | {
        "id": "new",
        "existing": 0,
        "max_new": 1,
        "cost": 0,
    }
    shared = grid.interfaces[grid.interfaces["corridor"] == row["beside"]].assign(corridor="new")
    wider = grid.replace(
        corridors=pd.DataFrame([*grid.corridors.to_dict("records"), new]),
        interfaces=pd.concat([grid.interfaces, shared]),
    )
    return lspc.check(grid).objective - lspc.check(wider, {"id": ["new"], "circuits": 1}).objective


@pytest.mark.parametrize("case", [UPLANDS, VALLEY], ids=lambda path: path.name)
@pytest.mark.parametrize("has_map", [True, False])
def test_each_saving_is_what_check_finds(case, has_map):
    grid = without_second_circuits(lspc.read_grid(case))
    grid = grid if has_map else grid.replace(buses=grid.buses.drop(columns=["lon", "lat"]))
    found = lspc.suggest(grid)
    assert len(found) > 1
    assert found["saving"].is_monotonic_decreasing
    listed = grid.corridors.query("max_new > 0")[["from_bus", "to_bus"]].to_numpy().tolist()
    for row in found.to_dict("records"):
        assert row["saving"] == pytest.approx(saving_of(grid, row), rel=1e-5)
        assert {row["from_bus"], row["to_bus"]} not in map(set, listed)


def test_the_file_lacks_only_the_costs(cli, tmp_path):
    file = tmp_path / "ideas.csv"
    said = json.loads(cli("suggest", UPLANDS, "--top", 2, "--out", file, "--json").stdout)
    assert len(said["suggestions"]) == 2
    assert (
        "a candidate needs a cost" in cli("info", UPLANDS, "--candidates", file, exit_code=2).stderr
    )
    pd.read_csv(file).assign(cost=1).to_csv(file, index=False)
    added = lspc.read_grid(UPLANDS, candidates=file).corridors[-2:]
    assert added["to_bus"].tolist() == [row["to_bus"] for row in said["suggestions"]]


def test_with_nothing_to_save_or_no_dispatch():
    grid = make_grid([line("a", "b")], {"b": 150}, {"a": 200})
    with pytest.raises(lspc.InputError, match="there is no dispatch, and so no cost to save on"):
        lspc.suggest(grid)
    assert lspc.suggest(grid.replace(shed_cost=2))["saving"].tolist() == pytest.approx([100])
    assert lspc.suggest(make_grid([line("a", "b")], {"b": 50}, {"a": 200})).empty
    with pytest.raises(lspc.InputError, match="0 is not a whole number of 1 or more"):
        lspc.suggest(grid, top=0)


def test_the_time_limit_ends_it_with_a_warning(cli):
    said = cli("suggest", UPLANDS, "--time-limit", 1e-6)
    assert "the time limit was reached, with 0 circuits run" in said.stderr


def test_the_best_second_circuit_of_a_year_is_matched(shared):
    grid = without_second_circuits(lspc.read_grid(shared / "cases/rts_year"))
    assert lspc.suggest(grid, top=1)["saving"].iloc[0] >= 6_471_070
