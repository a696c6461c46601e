"""Any plan's outage and transfer factors lie in the ranges that two plans around it give."""

import os
from functools import partial
from itertools import product

import numpy as np
import pytest

import lspc
from lspc.operation.shift_factors import Undetermined
from lspc.planning.model.compact import CandidateFactors
from lspc.planning.model.factor_ranges import FactorRanges
from lspc.planning.model.problem import Problem
from tests.grids import GARVER, candidate, line, make_grid, random_grid

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 25)))


def link(a, b):
    return [{"from_bus": a, "to_bus": b, "min_mw": 0, "max_mw": 5}]


def ranges_of(grid):
    problem = Problem(grid, lspc.compute_bounds(grid))
    return problem, FactorRanges.of(CandidateFactors(problem))


def true_factors(network, corridors, circuits, failed, sent):
    """What one circuit of each branch carries of these injections, once one has failed."""
    left = circuits - (np.arange(len(circuits)) == failed)
    each = np.repeat(corridors, left)
    ends = network.incidence[each].toarray()
    laws = np.block(
        [[-np.diag(network.reactance[each] * 1e3), ends], [ends.T, np.zeros((network.size,) * 2)]]
    )
    known = np.append(np.zeros(len(each)), sent)
    solution = np.linalg.lstsq(laws, known, rcond=1e-11)[0]
    if not np.allclose(laws @ solution, known, atol=1e-7):
        return None
    flows = np.bincount(np.repeat(np.arange(len(left)), left), solution[: len(each)], len(left))
    return flows / left.clip(min=1)


def assert_enclosed(problem, ranges, fewest, most):
    """Gives the number of ranges that were put to the test."""
    branches = range(len(ranges.corridor))
    pairs = ranges.pairs(*np.array(list(product(branches, branches))).T)
    middle, half, transfer, transfer_half, is_bridge = ranges.between(pairs, fewest, most)
    for plan in product(*map(range, fewest, most + 1)):
        circuits = ranges.circuits(np.array(plan))
        for failed in np.flatnonzero(circuits):
            after = partial(true_factors, problem.network, ranges.corridor, circuits, failed)
            factors = after(problem.network.incidence[[ranges.corridor[failed]]].toarray())
            own = pairs.failed == failed
            if factors is None:
                assert np.isinf(half[own]).all()
            else:
                assert not is_bridge[own].any()
                assert (np.abs(factors - middle[own]) <= half[own] + 1e-6).all()
                for sent in problem.injections.at[
                    :, problem.injections.link_columns[:1]
                ].T.toarray():
                    is_near = np.abs(after(sent) - transfer[own, 0]) <= transfer_half[own, 0] + 1e-6
                    assert is_near[np.isfinite(half[own])].all()
    if (fewest == most).all():
        assert (half[np.isfinite(half)] == 0).all()
    return np.isfinite(half).sum()


@pytest.mark.parametrize("seed", SEEDS)
def test_random_grids(seed):
    grid = random_grid(seed).replace(security="preventive", links=None)
    lines, rng = grid.corridors, np.random.default_rng(seed)
    x = lines["reactance_pu"].where(lines["max_new"] == 0, lines["reactance_pu"].abs() + 0.01)
    old = lines[lines["existing"] > 0][["from_bus", "to_bus"]].to_numpy()
    changes = {
        "corridors": lines.assign(reactance_pu=x),
        "links": link(*old[0]) if len(old) else None,
    }
    try:
        problem, ranges = ranges_of(grid.replace(**changes))
    except (lspc.InputError, Undetermined) as error:
        pytest.skip(f"no model: {error}")
    if not ranges:
        pytest.skip("the proof does not hold")
    most = problem.disjuncts.most
    assert_enclosed(problem, ranges, most, most)
    for _ in range(3):
        assert_enclosed(problem, ranges, *np.sort(rng.integers(0, most + 1, (2, len(most))), 0))


def test_garver_has_many_ranges_that_say_something():
    problem, ranges = ranges_of(
        lspc.read_grid(GARVER).replace(security="preventive", links=link("3", "4"))
    )
    fewest = np.arange(len(problem.assets)) % 3
    most = fewest + (np.arange(len(fewest)) % 4 == 0)
    assert assert_enclosed(problem, ranges, fewest, most) > 200


def test_a_bridge_is_one_only_if_no_plan_goes_round_it():
    grid = make_grid([line("a", "b"), candidate("a", "b")], {"b": 10}, {"a": 10})
    _, ranges = ranges_of(grid.replace(security="preventive"))
    pairs, none, one = ranges.pairs(np.array([0]), np.array([0])), np.array([0]), np.array([1])
    boxes = (none, none), (none, one), (one, one)
    assert [ranges.between(pairs, *box).is_bridge[0] for box in boxes] == [True, False, False]


@pytest.mark.parametrize(
    ("lines", "changes"),
    [
        ([candidate("a", "b")], {"security": "corrective"}),
        ([candidate("a", "c")], {"links": link("a", "c")}),
        ([candidate("a", "b", x=0)], {}),
        ([candidate("a", "b", x=-0.02)], {}),
        ([line("a", "c", x=0), line("a", "c", x=0), candidate("a", "b")], {}),
        ([line("b", "c", x=-0.3), candidate("a", "c")], {}),
    ],
    ids=[
        "corrective",
        "link between islands",
        "new tie",
        "new capacitor",
        "loop of ties",
        "capacitive loop",
    ],
)
def test_there_are_none_where_the_proof_fails(lines, changes):
    grid = make_grid([line("a", "b"), *lines], {"b": 10}, {"a": 10})
    assert ranges_of(grid.replace(**{"security": "preventive"} | changes))[1] is None
