"""Named outages, interfaces and the further series in the graph."""

import pandas as pd
import pytest

import lspc
from tests.limits.grids import UPLANDS, random_limits
from tests.service.checks import is_fresh

EDITS = [
    "MATCH (o:Outages) SET o.corridors = ['gorge', 'pass']",
    "MATCH (i:Interfaces) SET i.max_mw = [mw IN i.max_mw | 300.0]",
    "MATCH (r:RatingFactor) SET r.factors = [f IN r.factors | 1.1 * f]",
    "MATCH (r:RunningCost {id: 'heat'}) SET r.cost_per_mwh = [c IN r.cost_per_mwh | c + 1]",
    "MATCH (m:Minimum) DELETE m",
    "MATCH (g:Grid) SET g.carbon_price = 50",
    "MATCH (g:Generator {id: 'coal'}) SET g.co2_t_per_mwh = 1",
    "MATCH ()-[c:EXISTING {id: 'shore'}]->() SET c.group = 'overhead'",
]


def test_any_grid_comes_back_whole_with_its_bounds(store, cypher):
    for grid in (*map(random_limits, range(1, 5)), lspc.read_grid(UPLANDS)):
        store.refresh(store.load(grid, "g", replace=True))
        assert (store.grid("g"), is_fresh(cypher, "g")) == (grid, True)
        pd.testing.assert_frame_equal(
            store.bounds("g").corridors, lspc.compute_bounds(grid).corridors
        )
    assert cypher("MATCH (g:Grid) RETURN g.format_version AS v")[0]["v"] == 3
    plan = store.solve("g")
    assert all(getattr(plan, n).equals(getattr(store.plan("g"), n)) for n in ("zones", "prices"))


def test_each_edit_is_caught(store, cypher):
    store.refresh(store.load(grid := lspc.read_grid(UPLANDS), "g"))
    for edit in EDITS:
        cypher(edit)
        assert not is_fresh(cypher, "g"), edit
        bounds, before, grid = store.bounds("g"), grid, store.grid("g")
        assert grid != before
        pd.testing.assert_frame_equal(bounds.corridors, lspc.compute_bounds(grid).corridors)


def test_candidates_can_be_edited_beside_the_lists_that_name_them(store, cli, tmp_path):
    store.refresh(store.load(grid := lspc.read_grid(UPLANDS), "g"))
    said = cli(
        "candidates", "reconductor", "gorge", "--grid", "g", "--cost", 9, "--capacity-mw", 900
    ).stderr
    assert "the outage 'gorge tower' lists 'gorge', but not what may replace it" in said
    new = store.grid("g").corridors.iloc[-1]
    assert new["group"] == "overhead"
    assert pd.isna(new["resistance_pu"]), "another conductor has another resistance"
    lspc.ingest.write_csv(grid.corridors, tmp_path / "corridors.csv")
    cli("candidates", "sync", tmp_path / "corridors.csv", "--grid", "g")
    assert store.grid("g") == grid
    assert len(lspc.ingest.read_candidates(tmp_path / "corridors.csv", grid)[0]) == 8
    said = cli("candidates", "remove", "saddle", "--grid", "g", exit_code=2).stderr
    assert "'saddle' is not one of the corridors or links" in said
    assert store.grid("g") == grid


def test_a_listed_corridor_may_not_part_from_its_candidate(store, cypher):
    store.refresh(store.load(lspc.read_grid(UPLANDS), "g"))
    cypher("MATCH ()-[c:CANDIDATE {id: 'pass'}]->() SET c.capacity_mw = 500")
    with pytest.raises(lspc.InputError, match=r"CANDIDATE, id 'pass'.*an id of its own"):
        store.refresh("g")
