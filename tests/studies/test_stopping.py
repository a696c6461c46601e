"""Long steps show their progress, and end with what is finished."""

import json
import logging
from itertools import count
from time import monotonic

import pytest

import lspc
from lspc import stopping, waiting
from lspc.operation import running
from lspc.operation.dispatching import Dispatcher
from lspc.planning.search import progress
from lspc.planning.search.lower.benders import Benders
from tests import roads
from tests.grids import GARVER, VALLEY

PLAN = {"id": ["ridge-mill", "cable", "mill-town"], "circuits": [2, 1, 1]}
valley = lspc.read_grid(VALLEY)


@pytest.fixture
def stop_after(monkeypatch):
    """After so many chunks of two points, by the clock or by Ctrl-C."""

    def arrange(chunks, by):
        ended, finished = count(1), running.Workers.finished

        def in_order(_, work, tasks):
            for result in finished(running.Workers(), work, tasks):
                yield result
                if next(ended) == chunks:
                    if by == "interrupted":
                        raise KeyboardInterrupt
                    monkeypatch.setattr(stopping, "monotonic", lambda: float("inf"))

        monkeypatch.setattr(running, "_BATCH_CELLS", 40)
        monkeypatch.setattr(running.Workers, "finished", in_order)

    return arrange


@pytest.mark.parametrize("by", ["interrupted", "time limit"])
def test_a_check_keeps_the_points_that_are_finished(stop_after, by):
    whole = lspc.check(valley, PLAN, security="preventive")
    stop_after(3, by)
    part = lspc.check(valley, PLAN, security="preventive", time_limit=1000)
    assert (part.status, part.verified, part.objective) == ("unknown", False, None)
    assert by in part.message
    assert part.message.endswith("after 6 of 24 points")
    assert part.points["cost"].tolist() == pytest.approx(whole.points["cost"][:6].tolist())


@pytest.mark.parametrize("by", ["interrupted", "time limit"])
def test_a_check_keeps_the_benefits_that_are_finished(stop_after, by):
    whole = lspc.check(valley, PLAN, benefits=True)
    stop_after(2 * 12 + 5, by)
    part = lspc.check(valley, PLAN, benefits=True, time_limit=1000)
    assert (part.verified, part.objective) == (True, pytest.approx(whole.objective))
    assert part.message.endswith("with the benefits of 1 of 7 projects")
    assert part.benefits["saving"].tolist() == pytest.approx([whole.benefits["saving"][0]])


def test_one_point_that_fails_settles_an_unfinished_check(stop_after):
    stop_after(2, "interrupted")
    grid = valley.replace(shed_cost=None, demand=valley.demand.assign(works=5000))
    part = lspc.check(grid)
    assert part.status == "infeasible"
    assert part.message.startswith("there is no dispatch at point 'winter night' in stage '2030'")


@pytest.mark.parametrize("limit", [4000, 4500, 5500])
def test_a_short_solve_leaves_time_to_run_a_plan_that_builds(limit, monkeypatch):
    """The clock has a regional year's proportions. Two runs and three prices take 3,800 s."""
    spent, run, price = [], progress.Progress._operate, Benders.price

    def slow_run(self, built):
        spent.append(1600 if self.best else 1000)
        self.check()
        return run(self, built)

    def slow_price(*arguments, sharp=False):
        spent.append(800 if sharp else 400)
        return price(*arguments, sharp=sharp)

    roads.take(roads.BENDERS, monkeypatch)
    monkeypatch.setattr(progress, "monotonic", lambda: monotonic() + sum(spent))
    monkeypatch.setattr(progress.Progress, "_operate", slow_run)
    monkeypatch.setattr(Benders, "price", slow_price)
    plan = lspc.solve(valley, time_limit=limit)
    assert plan.verified
    assert plan.objective < lspc.check(valley).objective


def test_the_command_says_that_time_ran_out(cli):
    said = cli("check", VALLEY, "--time-limit", 1e-9, exit_code=1).stdout
    assert "is not verified: the time limit was reached before any point was run." in said
    assert (
        json.loads(cli("check", GARVER, "--time-limit", 60, "--json", exit_code=1).stdout)["status"]
        == "infeasible"
    )


def test_a_long_check_shows_a_bar(monkeypatch, caplog):
    run = Dispatcher.run

    def once_it_is_shown(*arguments):
        while "Running the points [" not in caplog.text:
            stopping.heed()
        return run(*arguments)

    monkeypatch.setattr(logging.getLogger("lspc"), "handlers", [caplog.handler])
    monkeypatch.setattr(waiting, "_SECONDS_FOR_A_BAR", 0)
    monkeypatch.setattr(Dispatcher, "run", once_it_is_shown)
    with caplog.at_level(logging.INFO, "lspc"):
        assert lspc.check(valley, time_limit=60).verified
    assert "] 0/24" in caplog.text
