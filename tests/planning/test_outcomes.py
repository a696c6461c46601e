"""What a solve says when it cannot finish, when there is no plan, and when it is misused."""

import _thread
import logging
import signal

import numpy as np
import pytest

import lspc
from lspc.operation import powerflow, verifier
from lspc.planning import solving
from lspc.planning.search import progress
from tests.grids import GARVER, candidate, line, make_grid

garver = lspc.read_grid(GARVER)


def at_the_first_plan(monkeypatch, action):
    """Keep the search from any proof, and act once it has a plan."""
    offer, done = progress.Progress.offer, []

    def offered(self, *plan):
        accepted = offer(self, *plan)
        if self.best and not done:
            done.append(True)
            action(self)
        return accepted

    monkeypatch.setattr(progress.Progress, "offer", offered)
    monkeypatch.setattr(progress.Progress, "prove", lambda self, bound: None)


def test_a_time_limit_is_never_optimal(monkeypatch, road):
    at_the_first_plan(monkeypatch, lambda state: setattr(state, "deadline", 0))
    plan = lspc.solve(garver, time_limit=600)
    assert (plan.status, plan.verified, plan.gap) == ("feasible", True, 1)
    assert "time limit" in plan.message


def test_no_time_gives_no_plan_and_no_claim():
    plan = lspc.solve(garver, time_limit=1e-9)
    assert (plan.status, plan.verified, plan.objective) == ("unknown", False, None)


def test_ctrl_c_returns_the_best_plan(monkeypatch, road):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    at_the_first_plan(monkeypatch, lambda state: _thread.interrupt_main())
    plan = lspc.solve(garver)
    assert (plan.status, plan.verified) == ("feasible", True)
    assert "interrupted" in plan.message
    assert plan.objective == plan.build["cost"].sum() >= 110


def test_progress_shows_plan_bound_and_gap(monkeypatch, caplog):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(progress, "_SECONDS_OF_SILENCE", 0)
    monkeypatch.setattr(logging.getLogger("lspc"), "propagate", True)
    monkeypatch.setattr(logging.getLogger("lspc"), "handlers", [])
    with caplog.at_level(logging.INFO, "lspc"):
        lspc.solve(garver)
    assert any(all(word in text for word in ("plan", "bound", "gap")) for text in caplog.messages)


def test_a_plan_that_fails_the_power_flow_is_not_called_a_plan(monkeypatch):
    def a_megawatt_off(*arguments):
        *given, dispatch, solve = arguments
        wrong = dispatch._replace(generation=dispatch.generation + 1)
        return powerflow.verify(*given, wrong, solve)

    monkeypatch.setattr(verifier, "verify", a_megawatt_off)
    plan = lspc.solve(make_grid([candidate("a", "b")], {"b": 50}, {"a": 100}))
    assert (plan.status, plan.verified) == ("unknown", False)
    assert "power flow" in plan.message


def test_a_solver_that_wrongly_finds_no_plan_is_overruled(monkeypatch):
    search, calls = solving.search, []

    def mistaken_at_first(state, options):
        calls.append(options.settings.solver)
        if len(calls) == 1:
            state.prove(float("inf"))
            state.check()
        search(state, options)

    monkeypatch.setattr(solving, "search", mistaken_at_first)
    plan = lspc.solve(garver)
    assert (plan.status, plan.objective, calls[-1]) == ("optimal", 110, "scip")


def test_no_plan_is_not_claimed_unless_it_is_confirmed(monkeypatch):
    def broken(grid):
        raise lspc.SolverError("out of memory")

    monkeypatch.setattr(solving, "forgiving", broken)
    plan = lspc.solve(make_grid([candidate("a", "b", capacity=20)], {"b": 50}, {"a": 100}))
    assert plan.status == "unknown"
    assert "could not be confirmed" in plan.message


def test_unserved_load_is_named_with_its_size():
    lines = [line("a", "b"), candidate("b", "c", 2, capacity=20)]
    plan = lspc.solve(make_grid(lines, {"b": 10, "c": 65, "far": 7}, {"a": 500}))
    assert plan.status == "infeasible"
    assert plan.shortfall["bus"].tolist() == ["c", "far"]
    assert plan.shortfall["unserved_mw"].tolist() == pytest.approx([25, 7])
    assert plan.message == "at best, 32 MW cannot be served at buses 'c', 'far'"


@pytest.mark.parametrize("shed_cost", [None, 5])
def test_generation_with_nowhere_to_go_is_named(shed_cost):
    grid = make_grid([line("a", "b", capacity=30)], {"b": 30}, {"a": 100}, shed_cost=shed_cost)
    plan = lspc.solve(grid.replace(generators=grid.generators.assign(min_mw=80)))
    assert plan.shortfall.to_numpy().tolist() == [["a", 0, pytest.approx(50)]]


def test_limits_that_conflict_are_named():
    stuck = line("a", "b", capacity=10, min_angle_deg=20, max_angle_deg=30)
    assert "line 'a-b'" in lspc.solve(make_grid([stuck])).message
    circling = [line("a", "b", capacity=10), line("a", "b", capacity=10, shift_deg=30)]
    assert "phase shifts" in lspc.solve(make_grid(circling)).message


def test_shedding_is_chosen_where_it_is_cheaper_than_a_line():
    grid = make_grid([line("a", "b", 1, 1, capacity=50, cost=100)], {"b": 60}, {"a": 100})
    cheap, dear = lspc.solve(grid, shed_cost=9), lspc.solve(grid, shed_cost=11)
    assert (cheap.objective, cheap.shed_mw, len(cheap.build)) == pytest.approx((90, 10, 0))
    assert (dear.objective, dear.shed_mw, len(dear.build)) == pytest.approx((100, 0, 1))


def test_a_grid_with_no_candidates_or_no_lines_is_dispatched(road):
    grid = make_grid([line("a", "b")], {"b": 60}, {"a": 100, "b": 80})
    grid = grid.replace(generators=grid.generators.assign(cost_per_mwh=[2, 3]))
    assert lspc.solve(grid).objective == pytest.approx(120)
    assert lspc.solve(grid.replace(corridors=grid.corridors[:0])).objective == pytest.approx(180)


def test_parallel_ties_share_their_flow(road):
    ties = [line("a", "b", x=0, capacity=40), line("a", "b", x=0, capacity=30)]
    grid = make_grid([*ties, candidate("a", "b", x=0, capacity=50)], {"b": 65}, {"a": 200})
    assert lspc.solve(grid).objective == 0
    assert lspc.solve(grid.replace(buses=grid.buses.assign(demand_mw=[0, 75]))).objective == 10


def test_the_tables_obey_both_of_kirchhoff_s_laws():
    plan = lspc.solve(garver)
    flows, angle = plan.flows, np.radians(plan.angles.set_index("bus")["angle_deg"])
    x = garver.corridors.set_index("id")["reactance_pu"][flows["id"]].to_numpy()
    across = angle[flows["from_bus"]].to_numpy() - angle[flows["to_bus"]].to_numpy()
    assert flows["flow_mw"].to_numpy() == pytest.approx(100 * flows["circuits"] * across / x)
    net = -garver.buses.set_index("bus")["demand_mw"]
    for mw in (
        plan.dispatch.groupby("bus")["mw"].sum(),
        flows.groupby("to_bus")["flow_mw"].sum(),
        -flows.groupby("from_bus")["flow_mw"].sum(),
    ):
        net = net.add(mw, fill_value=0)
    assert net.abs().max() < 1e-6


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": "cplex"}, "solver 'cplex'"),
        ({"formulation": "hull"}, "formulation 'hull'"),
        ({"method": "guess"}, "method 'guess'"),
        ({"time_limit": 0}, "time limit 0"),
        ({"time_limit": float("nan")}, "time limit nan"),
        ({"gap": 5}, "0.01 means 1%"),
        ({"seed": -1}, "seed -1"),
        ({"sigma": -1}, "sigma"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(lspc.InputError, match=cause):
        lspc.solve(garver, **options)


def test_stale_bounds_are_refused():
    bounds = lspc.compute_bounds(garver)
    changed = garver.replace(corridors=garver.corridors.assign(capacity_mw=500))
    with pytest.raises(lspc.InputError, match="another grid"):
        lspc.solve(changed, bounds)
    with pytest.raises(lspc.InputError, match="'exact', not 'gamma'"):
        lspc.solve(garver, bounds, method="gamma")
