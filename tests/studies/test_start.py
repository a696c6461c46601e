"""A result is never dearer than building nothing or than its start, and says what is at stake."""

import json

import pytest

import lspc
from lspc.planning.search import loop
from lspc.planning.search.progress import Finished
from tests import roads
from tests.grids import GARVER, VALLEY, candidate, line, make_grid, random_study

valley = lspc.read_grid(VALLEY)
GOOD = {"id": ["ridge-mill", "mill-town"], "circuits": [1, 1]}


@pytest.fixture
def hasty(monkeypatch):
    """A search whose time is up once it has tried building everything."""

    def build_everything(progress, *_):
        progress.offer(progress.problem.disjuncts.most)
        raise Finished

    monkeypatch.setattr(loop, "choices", build_everything)


@pytest.mark.usefixtures("hasty")
def test_a_search_that_is_cut_short_falls_back_on_building_nothing():
    dear = valley.replace(corridors=valley.corridors.assign(cost=100 * valley.corridors["cost"]))
    plan = lspc.solve(dear)
    assert (len(plan.build), plan.status, plan.saving) == (0, "feasible", 0)
    assert plan.objective == pytest.approx(lspc.check(dear).objective)
    assert plan.lower_bound > 0
    assert plan.at_stake == pytest.approx(plan.gap * plan.objective)


@pytest.mark.usefixtures("hasty")
def test_or_on_its_start(cli, tmp_path):
    (tmp_path / "start.csv").write_text("id,circuits\n3-5,1\n4-6,3\n2-6,1\n")
    solved = cli("solve", GARVER, "--start", tmp_path / "start.csv", "--json")
    assert json.loads(solved.stdout)["objective"] == 140


def test_a_start_that_fails_is_named_and_one_that_is_not_on_offer_refused(cli, tmp_path):
    (start := tmp_path / "start.csv").write_text("id,circuits\n3-5,1\n")
    solved = cli("solve", GARVER, "--start", start, "--json")
    assert "the plan to start from fails" in solved.stderr
    assert (json.loads(solved.stdout)["objective"], json.loads(solved.stdout)["saving"]) == (
        110,
        None,
    )
    start.write_text("id,circuits\n3-7,1\n")
    assert (
        "line 2, column id: '3-7' is not one"
        in cli("solve", GARVER, "--start", start, exit_code=2).stderr
    )


def test_a_stored_grid_starts_from_what_is_left_of_its_last_plan(store, request):
    store.load(valley)
    first = store.solve("valley")
    gone = first.build["id"].iloc[-1]
    store.remove_candidates("valley", gone)
    request.getfixturevalue("hasty")
    left = lspc.check(store.grid("valley"), first.build[first.build["id"] != gone])
    assert store.solve("valley").objective == pytest.approx(left.objective)


@pytest.mark.parametrize("road", [roads.SOLVER, roads.BENDERS], ids=["solver", "Benders"])
def test_a_wide_gap_leaves_no_project_that_saves_less_than_it_costs(road, monkeypatch):
    roads.take(road, monkeypatch)
    lines = [line("a", "b", capacity=50), candidate("a", "b", capacity=50, cost=1, id="needed")]
    lines += [line("a", "c"), candidate("a", "c", cost=1, id="idle")]
    grid = make_grid(lines, {"b": 80}, {"a": 100})
    grid = grid.replace(
        generators=grid.generators.assign(cost_per_mwh=10), points={"point": [1, 2]}
    )
    plan = lspc.solve(grid, gap=0.1, start={"id": ["needed", "idle"], "circuits": [1, 1]})
    assert (plan.status, plan.build["id"].tolist()) == ("optimal", ["needed"])


def test_the_saving_is_that_on_building_nothing(cli):
    plan = lspc.solve(valley, start=GOOD)
    assert plan.saving == pytest.approx(lspc.check(valley).objective - plan.objective)
    assert "on building nothing, after the investment" in cli("solve", VALLEY).stdout


@pytest.mark.parametrize("seed", range(25))
def test_the_first_bound_is_below_the_optimum(seed, request):
    grid = random_study(seed)
    grid = grid.replace(corridors=grid.corridors.fillna({"capacity_mw": 150}), shed_cost=6)
    optimum = lspc.solve(grid)
    request.getfixturevalue("hasty")
    assert not optimum.verified or lspc.solve(grid).lower_bound <= optimum.objective + 1e-6
