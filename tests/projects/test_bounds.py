"""Bounds where lines can leave, against the longest distance in any plan of any choice."""

import os
from itertools import combinations

import numpy as np
import pytest

import lspc
from lspc.bounds import Bounds, leaving
from lspc.bounds.result import after_outage
from lspc.grid import Network
from lspc.ingest import write_grid
from tests.grids import candidate, line, make_grid
from tests.projects.grids import random_network, reroute
from tests.projects.oracle import Study, distances, worst_distances

SEEDS = range(*map(int, os.environ.get("LSPC_SEEDS", "60").split(":")))


def states(grid):
    """The suffix of each bound, and the weights that go with it."""
    network = Network(grid)
    return [("", network.weight), ("_n1", network.after().weight)][: 1 + grid.has_outages]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_bound_is_the_worst_distance(seed, monkeypatch):
    grid = random_network(seed)
    study, network = Study(grid), Network(grid)
    rows, buses = network.bounded, grid.buses["bus"].tolist()
    ends = network.tail[rows], network.head[rows]
    exact = lspc.compute_bounds(grid)
    others = [lspc.compute_bounds(grid, method) for method in ("lspc", "lpp", "gamma")]
    with monkeypatch.context() as patch:
        patch.setattr(leaving, "_FEWEST_GRIDS", seed % 2)
        others.append(lspc.compute_bounds(grid, work_limit=0))
    assert exact.corridors["exact"].all()
    for end, weights in states(grid):
        worst = worst_distances(study, weights, outages=bool(end))
        assert exact.corridors[f"theta_bar{end}"].to_numpy() == pytest.approx(worst[ends])
        for a, b in combinations(range(len(buses)), 2):
            found = getattr(exact.between(buses[a], buses[b]), f"theta_bar{end}")
            assert (np.nan if found is None else found) == pytest.approx(worst[a, b], nan_ok=True)
        unbuilt = [
            worst_distances(study, weights, outages=bool(end), without=row)[a, b]
            for row, a, b in zip(rows, *ends, strict=True)
        ]
        for table in (bounds.corridors for bounds in (exact, *others)):
            theta_bar, big_m = (
                table[f"theta_bar{end}"],
                table[f"big_m{end}"] - abs(network.shift[rows]),
            )
            assert (theta_bar >= worst[ends] - 1e-9).all()
            assert theta_bar[table["exact"]].to_numpy() == pytest.approx(
                worst[ends][table["exact"]]
            )
            assert (big_m <= theta_bar + 1e-9).all()
            assert not (big_m + 1e-9 < unbuilt)[~network.projects.may_be_absent[rows]].any()
        if not end:
            assert exact.matrix().to_numpy() == pytest.approx(worst, nan_ok=True)
            monkeypatch.setattr(leaving, "_FEW_BUSES", 0)
            loose = exact.matrix().to_numpy()
            assert np.array_equal(loose >= worst - 1e-9, ~np.isnan(worst))


@pytest.mark.parametrize("seed", SEEDS[1::4])
def test_the_bounds_after_one_outage_hold_in_every_legal_plan(seed):
    grid = random_network(seed)
    study, network, bounds = Study(grid), Network(grid), lspc.compute_bounds(grid)
    ends, stages = (
        (network.tail[network.bounded], network.head[network.bounded]),
        study.number.values(),
    )
    plans = filter(study.is_legal, study.plans())
    every = {tuple(np.minimum(study.in_service(plan, s), 2)) for plan in plans for s in stages}
    for failed in np.flatnonzero(network.may_fail):
        theta_bar = after_outage(bounds, failed)[0]
        for counts in every:
            left = (counts - (np.arange(len(counts)) == failed)).clip(min=0)
            assert not (
                distances(study, network.after().weight, left)[ends] > theta_bar + 1e-9
            ).any()


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_an_explanation_adds_up_and_names_what_it_needs(seed):
    grid = random_network(seed)
    study, bounds = Study(grid), lspc.compute_bounds(grid)
    for row in bounds.corridors.itertuples():
        why = bounds.explain(row.from_bus, row.to_bus)
        assert sum(why.weights) == pytest.approx(row.theta_bar)
        stage = study.number[why.stage] if why.stage else 0
        own = {at for name in why.projects for at in study.projects[name]}
        counts = [
            study.old(r, stage, why.projects)
            or (at in own and study.lasts(r, stage))
            or r.id in why.built
            for at, r in enumerate(study.rows)
        ]
        a, b = Network(grid).positions([row.from_bus, row.to_bus])
        if why.stage or not len(grid.stages):
            assert distances(study, Network(grid).weight, counts)[a, b] == pytest.approx(
                row.theta_bar
            )
        if grid.has_outages:
            assert sum(why.weights_n1) == pytest.approx(row.theta_bar_n1)


def test_a_line_that_leaves_breaks_the_shortest_path(cli, tmp_path):
    table = lspc.compute_bounds(reroute()).corridors.set_index("id")
    assert table["theta_bar"].to_dict() == pytest.approx(
        {"short": 1.2, "rebuild": 0.4, "direct": 1.2}
    )
    write_grid(reroute(), tmp_path)
    said = cli("bounds", tmp_path, "--pair", "a", "c", "--explain").stdout
    assert "what these projects replace: rebuild." in said


def test_each_row_of_a_reconductoring_has_the_weight_of_the_other_as_its_big_m():
    lines = [line("a", "b", id="old"), candidate("a", "b", capacity=250, id="new", replaces="old")]
    table = lspc.compute_bounds(make_grid(lines)).corridors
    assert table[["theta_bar", "big_m"]].to_numpy().tolist() == [[0.25, 0.25], [0.25, 0.1]]


def test_past_the_work_limit_a_bound_is_valid_and_says_so():
    """Each of twelve lines in a row may be rerouted, so there are 4,096 choices."""
    lines = [candidate("0", "12", id="across")]
    for at in range(12):
        lines.append(line(f"{at}", f"{at + 1}", id=f"old{at}"))
        lines.append(candidate(f"{at}", f"via{at}", project=f"p{at}", replaces=f"old{at}"))
        lines.append(candidate(f"via{at}", f"{at + 1}", project=f"p{at}"))
    found = Bounds(make_grid(lines), work_limit=0.1).between("0", "12")
    assert (found.theta_bar, found.rule, found.exact) == (pytest.approx(2.4), "work_limit", False)


def test_bounds_do_not_pass_for_those_of_other_replacements():
    grid = reroute()
    other = grid.replace(corridors=grid.corridors.replace({"replaces": {"short": "bc"}}))
    with pytest.raises(lspc.InputError, match="belong to another grid"):
        lspc.solve(grid, lspc.compute_bounds(other))


def test_an_unrated_line_allows_for_a_pump_that_a_factor_raises():
    units = {"bus": ["a", "b"], "min_mw": [0, -50], "max_mw": [500, -50]}
    grid = make_grid([line("a", "b", max_new=1, capacity=None)]).replace(generators=units)
    raised = grid.replace(factors={"series": ["availability"], "factor": 3})
    assert lspc.compute_bounds(raised).corridors["theta_bar"].item() == pytest.approx(0.15)
