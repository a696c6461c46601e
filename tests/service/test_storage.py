"""Storage and plants in the graph."""

import lspc
from tests.plants.oracle import FORELAND
from tests.service.checks import is_fresh
from tests.storage.oracle import random_storage

EDITS = [
    "MATCH (s:Storage) SET s.max_mwh = 80",
    "MATCH (s:Storage) SET s.bus = 'Ford', s.project = 'pair'",
    "MATCH (u:Generator {id: 'wind'}) SET u.project = 'pair'",
    "MATCH (p:Points) SET p.durations = [d IN p.durations | d / 2]",
    "MATCH (g:Grid) SET g.block_hours = 6",
]


def test_any_grid_comes_back_whole(store, cypher):
    for grid in (*map(random_storage, range(3)), lspc.read_grid(FORELAND)):
        store.refresh(store.load(grid, "g", replace=True))
        assert (store.grid("g"), is_fresh(cypher, "g")) == (grid, True)
    assert cypher("MATCH (g:Grid) RETURN g.format_version AS v")[0]["v"] == 3
    assert store.solve("g").storage.equals(store.plan("g").storage)
    assert store.query("plan", grid="g")["id"].tolist() == ["spur", "wind", "battery"]


def test_each_edit_is_caught(store, cypher):
    store.refresh(store.load(grid := lspc.read_grid(FORELAND), "g"))
    for edit in EDITS:
        cypher(edit)
        assert not is_fresh(cypher, "g"), edit
        store.refresh("g")
        assert grid != (grid := store.grid("g"))
    pair = store.query("projects", grid="g").set_index("project").loc["pair"]
    assert (pair["builds"], pair["cost"]) == (["wind", "battery"], 4 * 7.5e6 + 3 * 1.9e6)
