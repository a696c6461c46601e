"""The graph and its freshness check follow from the declared columns and settings."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import lspc
from lspc.store.kinds import GRID, KINDS
from tests.grids import VALLEY
from tests.service.checks import is_fresh

#: Runs in a copy of the source in which generators have two more columns.
WITH_NEW_COLUMNS = """
import openpyxl, pandas as pd, lspc
from lspc.ingest import write_grid, write_template

valley = lspc.read_grid(%r)
units = valley.generators.drop(columns="owner").assign(**{"Owned By": "gas", "ramp_mw": 7})
grid = valley.replace(generators=units)
assert grid.generators[["owner", "ramp_mw"]].drop_duplicates().values.tolist() == [["gas", 7]]
for path in ("tables", "book.xlsx"):
    write_grid(grid, path)
    assert lspc.read_grid(path) == grid != valley
write_template("template.xlsx")
assert "Whose it is." in pd.read_excel("template.xlsx", "help")["meaning"].str.cat()

with lspc.connect() as store:
    def after(edit):
        store.query(f"MATCH (u:Generator {{id: 'gas'}}) SET {edit}", write=True)
        assert not store.query("fresh", grid="valley")["fresh"].item()
        return store.refresh("valley").changed

    def version():
        return store.query("MATCH (g:Grid) RETURN g.format_version AS v")["v"].item()

    store.refresh(store.load(valley))
    assert version() == 2
    store.refresh(store.load(grid, replace=True))
    assert (store.grid("valley"), version()) == (grid, 3)
    assert after("u.ramp_mw = 8") == ("Generator 'gas': ramp_mw 7 -> 8",)
    assert after("u.group = u.owner REMOVE u.owner") == (
        "Generator 'gas': group none -> 'gas', owner 'gas' -> none",
    )
"""


def test_a_new_column_is_one_line(cypher, tmp_path):
    source = tmp_path / "source" / "lspc"
    shutil.copytree(Path(lspc.__file__).parent, source)
    declaration, anchor = source / "schema" / "tables.py", "    _QUADRATIC,\n    _GROUP,\n"
    new = (
        '    Column("owner", "text", "Whose it is.", "ownedby", since=3),\n'
        '    Column("ramp_mw", "number", "How fast it moves.", since=3),\n'
    )
    text = declaration.read_text()
    assert anchor in text
    declaration.write_text(text.replace(anchor, anchor + new))
    environment = os.environ | {"PYTHONPATH": str(source.parent)}
    command = [sys.executable, "-c", WITH_NEW_COLUMNS % str(VALLEY)]
    ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


def test_an_edit_of_any_property_is_seen(store, cypher):
    valley = lspc.read_grid(VALLEY)
    more = {
        "projects": {"project": ["cable"], "cost": 1},
        "scenarios": {"scenario": ["only"], "probability": 1},
        "factors": {"series": ["demand"], "factor": 2},
        "outages": {"outage": ["tower"], "corridor": "cable"},
        "interfaces": {"interface": ["cut"], "corridor": "cable", "max_mw": 50},
        "storage": {"id": ["dam"], "bus": "lake", "max_mw": 10, "max_mwh": 40},
        "inflow": valley.points[["point"]].assign(dam=2),
        "minimum": valley.points[["point"]].assign(gas=5),
        "running_costs": valley.points[["point"]].assign(gas=50),
        "rating_factors": valley.points[["point"]].assign(**{"ridge-mill": 0.9}),
    }
    store.load(valley.replace(links=valley.links.assign(existing=1), **more))
    store.between("valley", "ridge", "lake")
    unseen = []
    for kind in (GRID, *KINDS):
        match = f"MATCH (e:{kind.name})" if kind.is_node else f"MATCH ()-[e:{kind.name}]->()"
        first = f"{match} WITH e ORDER BY elementId(e) LIMIT 1"
        for key in (*kind.watched, *kind.texts, *kind.series):
            [before] = cypher(f"{first} RETURN e[$key] AS value", key=key)
            cypher(f"{first} SET e += $values", values={key: "odd" if key in kind.texts else 0.123})
            unseen += [(kind.name, key)] * is_fresh(cypher, "valley")
            cypher(f"{first} SET e += $values", values={key: before["value"]})
    assert unseen == []
    assert is_fresh(cypher, "valley")


@pytest.mark.parametrize(
    ("changes", "version"),
    [
        ({}, 2),
        ({"cost_basis": "annual"}, 3),
        ({"stages": None, "corridors": None}, 3),
        (
            {
                "points": {"point": ["a", "b"], "stage": ["2030", "2035"]},
                "demand": None,
                "availability": None,
            },
            3,
        ),
    ],
)
def test_a_grid_that_an_older_release_would_misread_is_version_3(store, cypher, changes, version):
    grid = lspc.read_grid(VALLEY).replace(**changes)
    store.refresh(store.load(grid))
    assert cypher("MATCH (g:Grid) RETURN g.format_version AS v") == [{"v": version}]
    assert (store.grid("valley"), store.grid("valley").notes) == (grid, grid.notes)
