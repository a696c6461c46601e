"""Hours give the same results whether they are run alone or inherit from earlier ones."""

import numpy as np
import pytest

import lspc
from lspc.operation import outage_factors, rerouting, running
from tests.grids import random_study, with_outages


@pytest.mark.parametrize("seed", range(16))
def test_batches_and_blocks_of_any_size_agree(seed, monkeypatch):
    grid = with_outages(random_study(seed), seed)
    grid = grid.replace(corridors=grid.corridors.fillna({"capacity_mw": 150}))
    built = grid.corridors[grid.corridors["max_new"] > 0]
    plan = {"id": built["id"], "circuits": built["max_new"]}
    whole = lspc.check(grid, plan)
    monkeypatch.setattr(running, "_BATCH_CELLS", 1)
    monkeypatch.setattr(running, "_FEWEST_CHUNKS", 1)
    monkeypatch.setattr(rerouting, "_AT_ONCE", 2)
    monkeypatch.setattr(outage_factors, "_LINES_AT_ONCE", 2)
    parted = lspc.check(grid, plan)
    assert parted.status == whole.status
    assert parted.points["served"].equals(whole.points["served"])
    np.testing.assert_allclose(parted.points["cost"], whole.points["cost"], rtol=1e-6, atol=1e-6)
