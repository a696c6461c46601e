"""Bad projects, scenarios and plans get the place and the cause."""

import shutil

import pytest

import lspc
from tests.grids import candidate, line, make_grid
from tests.projects.grids import HARBOUR


@pytest.mark.parametrize(
    ("table", "old", "new", "said"),
    [
        (
            "corridors",
            "0,trunk,,\ntrunk at",
            "0,trunk;trnk,,\ntrunk at",
            "line 8, column replaces: 'trnk' is not one",
        ),
        (
            "corridors",
            ",north,",
            ",cross,",
            "line 10, column replaces: 'cross' has no existing circuit",
        ),
        (
            "generators",
            "2035,",
            "2035,2030",
            "line 5, column last_stage: '2030' is before first_stage",
        ),
        ("projects", "ridge spur", "spur", "line 3, column project: 'spur' is neither"),
        (
            "projects",
            "0,ridge loop",
            "0,ridge west",
            "'ridge west' is a row of the project 'ridge loop'",
        ),
        ("projects", "8000000,", "8000000,trunk at 400 kV", "requires 'ridge loop'"),
        (
            "projects",
            ",2035",
            ",soon",
            "line 5, column committed: 'soon' is neither one of the stages",
        ),
        ("projects", "8000000", "-8", "line 2, column cost: -8.0 is a negative cost"),
        ("stages", "30000000", "-1", "line 2, column budget: -1.0 is negative"),
        (
            "scenarios",
            "0.6",
            "0.5",
            "column probability: the probabilities add up to 0.9, not to 1",
        ),
        ("factors", "coast", "cost", "line 2, column target: 'cost' is neither one of the buses"),
        ("factors", "gas", "oil", "line 3, column target: 'oil' is neither one of the generators"),
        ("factors", "demand,", "load,", "line 2, column series: 'load' is not one of demand,"),
        (
            "factors",
            "1.6,boom",
            "1.6,bust",
            "line 3, column scenario: 'bust' is not one of the scenarios",
        ),
    ],
)
def test_a_bad_cell_is_named(tmp_path, table, old, new, said):
    file = shutil.copytree(HARBOUR, tmp_path / "case") / f"{table}.csv"
    assert file.read_text().count(old) == 1
    file.write_text(file.read_text().replace(old, new))
    with pytest.raises(lspc.InputError) as error:
        lspc.read_grid(file.parent)
    [finding] = map(str, error.value.findings)
    assert finding.startswith(str(file))
    assert said in finding


def test_a_scenario_needs_a_point():
    grid = lspc.read_grid(HARBOUR)
    with pytest.raises(lspc.InputError, match="'boom' has no point in stage '2030'"):
        grid.replace(points=grid.points.assign(scenario="steady"))


def test_a_list_may_not_name_an_id_that_a_corridor_and_a_link_share():
    link = {"id": ["same"], "from_bus": "a", "to_bus": "b", "min_mw": 0, "max_mw": 9}
    with pytest.raises(lspc.InputError, match="'same' is the id of both a corridor and a link"):
        make_grid([line("a", "b", id="same"), candidate("a", "b", replaces="same")], links=link)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("ridge west,1,2035", "line 3: breaks the rule that 'ridge loop' is built all at once"),
        ("ridge loop,1,2030\nridge spur,1,2035", "line 4: breaks the rule that only one of"),
        ("ridge loop,1,2030\ntrunk uprated,1,2030", "the budget of stage '2030' is 30,000,000"),
        ("trunk at 400 kV,1,2035", "line 3: breaks the rule that 'trunk at 400 kV' requires"),
    ],
)
def test_a_given_plan_that_breaks_a_rule_is_refused(cli, tmp_path, rows, said):
    (plan := tmp_path / "plan.csv").write_text(f"id,circuits,stage\nport feeder,1,2035\n{rows}\n")
    assert said in cli("check", HARBOUR, "--plan", plan, exit_code=2).stderr
    assert said in cli("solve", HARBOUR, "--start", plan, exit_code=2).stderr


def test_flexplan_s_mark_replaces_the_lines_between_the_same_buses():
    lines = [line("a", "b"), line("b", "a"), line("b", "c")]
    grid = make_grid([*lines, candidate("a", "b", replace=1), candidate("a", "c", replace=1)])
    assert grid.corridors["replaces"].tolist() == ["", "", "", "a-b;b-a", ""]
    assert "marked replace, but with no existing line beside them: a-c" in grid.notes
