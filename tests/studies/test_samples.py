"""A few points in place of all: ``--sample``, and ``--mps`` for one."""

import json

import numpy as np
import pandas as pd
import pytest

import lspc
from lspc.planning import exporting, write_mps
from tests.grids import VALLEY
from tests.planning.oracle import optimum_of

valley = lspc.read_grid(VALLEY)


def year(seed, count=400, **more):
    rng, names = np.random.default_rng(seed), [f"h{hour}" for hour in range(count)]
    demand = {"valley": rng.uniform(90, 240, count), "works": rng.uniform(45, 90, count)}
    return valley.replace(
        points=pd.DataFrame({"point": names, "hours": rng.uniform(10, 34, count), **more}),
        demand={"point": names, **demand},
        availability={"point": names, "wind": rng.uniform(0, 260, count)},
    )


@pytest.mark.parametrize(("seed", "size"), [*enumerate([1, 2, 5, 60, 399])])
def test_a_sample_keeps_the_hours_and_the_extremes(seed, size):
    def extremes(grid):
        load = grid.demand["valley"] + grid.demand["works"]
        net = load - grid.availability["wind"]
        return [net.max(), load.max(), net.min(), load.min()][: size - 1]

    sample = (grid := year(seed)).sampled(size)
    assert len(sample.points) == size
    assert sample.points["hours"].sum() == pytest.approx(grid.points["hours"].sum())
    assert extremes(sample) == extremes(grid)
    assert sample.demand.merge(grid.demand).equals(sample.demand)
    if size >= 60:
        assert lspc.check(sample).objective == pytest.approx(lspc.check(grid).objective, rel=0.08)


def test_each_stage_keeps_its_own_hours():
    grid = year(0, stage=["2030"] * 397 + ["2035"] * 2 + [""])
    whole, part = (each.points.groupby("stage")["hours"].sum() for each in (grid, grid.sampled(9)))
    assert part.to_dict() == pytest.approx(whole.to_dict())
    with pytest.raises(lspc.InputError, match="at least 3 points"):
        grid.sampled(2)


def test_results_say_that_they_are_for_a_sample(cli):
    assert "holds only for a sample of 5 points" in cli("check", VALLEY, "--sample", 5).stdout
    solved = cli("solve", VALLEY, "--sample", 5, "--json")
    assert json.loads(solved.stdout)["is_sample"]
    assert solved.stderr.count("5 weighted points stand in for 12") == 1
    assert not lspc.check(valley, sample=12).is_sample


def test_the_plan_for_a_sample_is_not_stored(store, cli):
    store.load(valley)
    assert json.loads(cli("solve", "--grid", "valley", "--sample", 4, "--json").stdout)["is_sample"]
    assert store.plan("valley") is None
    assert (
        json.loads(cli("info", "--grid", "valley", "--sample", 4, "--json").stdout)["points"] == 4
    )


@pytest.mark.parametrize("stage", ["", "2030"])
def test_the_model_of_one_point(cli, tmp_path, stage):
    grid = year(1, count=3, stage=[stage, "2035", "2030"])
    lspc.ingest.write_grid(grid, tmp_path / "case")
    cli("solve", tmp_path / "case", "--point", "h0", "--mps", tmp_path / "point.mps")
    alone = {name: getattr(grid, name)[:1] for name in ("demand", "availability")}
    alone["points"] = grid.points[:1].assign(hours=1)
    if stage:  # Its weights stay those of the study, and what comes later is not on offer.
        weights = lspc.grid.stages.weighted_stages(grid)[:1].drop(columns=["year", "years"])
        alone |= {
            "stages": weights,
            "corridors": grid.corridors.assign(first_stage="", max_new=[2, 2, 0, 1, 1, 0, 1, 0]),
        }
    write_mps(grid.replace(**alone), tmp_path / "alone.mps")
    assert optimum_of(tmp_path / "point.mps")[0] == pytest.approx(
        optimum_of(tmp_path / "alone.mps")[0]
    )


def test_a_model_that_is_too_large_is_refused(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "_MOST_ELEMENTS_WRITTEN", 400)
    said = cli("solve", VALLEY, "--mps", tmp_path / "m.mps", exit_code=2).stderr
    assert "24 networks and about 456 variables, which is too large to write: give --point" in said
