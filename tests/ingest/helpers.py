"""Small files to read, and a DC power flow that shares no code with the product."""

import shutil

import numpy as np
import pytest
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from lspc import InputError, read_grid
from tests.grids import GARVER

CASE = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  1 3  0 0 0 0 1 1 0 230 1 1.1 0.9;
  5 1 40 0 0 0 1 1 0 230 1 1.1 0.9;
 90 1 60 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
 1 0 0 0 0 1 100 1 160 0;
];
mpc.branch = [
 1  5 0 0.1 0 150 0 0 0 0 1 -360 360;
 5 90 0 0.2 0  80 0 0 0 0 1 -360 360;
];
mpc.gencost = [2 0 0 2 7 0];
"""

RAW = """0, 100.0, 33, 0, 0, 60.0 / a comment
a title
0
1,'NORTH/1', 230.0, 3
2,'SOUTH, 2', 230.0, 1
3,'TOWN', 115.0, 1
4,'WORKS', 13.8, 1
0 / END OF BUS DATA, BEGIN LOAD DATA
3,'1',1,1,1, 60.0, 0.0, 5.0, 0.0, 3.0, 0.0
4,'1',1,1,1, 20.0, 0.0
4,'2',0,1,1, 99.0, 0.0
0 / END OF LOAD DATA, BEGIN FIXED SHUNT DATA
2,'1',1, 2.0, 30.0
0 / END OF FIXED SHUNT DATA, BEGIN GENERATOR DATA
1,'1', 90.0, 0.0, 99.0, -99.0, 1.0, 0, 100.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1, 100.0, 200.0, 10.0
0 / END OF GENERATOR DATA, BEGIN BRANCH DATA
1, 2,'1', 0.0, 0.05, 0.0, 250.0
0 / END OF BRANCH DATA, BEGIN TRANSFORMER DATA
1, 3, 0,'1',1,2,1, 0.0, 0.0, 2,'TWO',1
0.0, 0.08, 50.0
1.05, 0.0, 3.0, 70.0
1.0, 0.0
2, 3, 4,'1',1,1,1, 0.0, 0.0, 2,'THREE',1
0.0, 0.10, 100.0, 0.0, 0.16, 100.0, 0.0, 0.20, 100.0, 1.0, 0.0
1.0, 0.0, 0.0, 120.0
1.0, 0.0, 0.0, 90.0
1.0, 0.0, 0.0, 30.0
0 / END OF TRANSFORMER DATA, BEGIN AREA DATA
0 / END OF AREA DATA, BEGIN TWO-TERMINAL DC DATA
0 / END OF TWO-TERMINAL DC DATA, BEGIN VOLTAGE SOURCE CONVERTER DATA
0 / END OF VOLTAGE SOURCE CONVERTER DATA
Q
"""


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def garver_with(folder, **tables):
    """A copy of Garver's case in which these tables have other content."""
    shutil.copytree(GARVER, folder, dirs_exist_ok=True)
    for name, content in tables.items():
        write(folder / ("case.toml" if name == "case" else f"{name}.csv"), content)
    return folder


def garver_text(table):
    return (GARVER / f"{table}.csv").read_text()


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        read_grid(source, **options)
    return str(caught.value)


def notes(grid):
    return "\n".join(grid.notes)


def dc_flows(grid, generation):
    """MW in each corridor, by id, for ``(bus, MW)`` pairs that balance each island."""
    lines = grid.corridors[grid.corridors["existing"] > 0]
    place = {bus: at for at, bus in enumerate(grid.buses["bus"])}
    count, size = len(lines), len(place)
    ends = [place[bus] for end in ("from_bus", "to_bus") for bus in lines[end]]
    signs = np.repeat([1.0, -1.0], count)
    incidence = coo_array((signs, (np.tile(np.arange(count), 2), ends)), (count, size)).tocsr()
    reactance = (lines["reactance_pu"] * lines["tap"]).replace(0, 1e-9)
    stiffness = (grid.base_mva * lines["existing"] / reactance).to_numpy()
    shifted = stiffness * np.radians(lines["shift_deg"].to_numpy())
    injection = -grid.buses["demand_mw"].to_numpy(copy=True)
    for bus, mw in generation:
        injection[place[str(bus)]] += mw
    laplacian = (incidence.T @ diags_array(stiffness) @ incidence).tocsr()
    islands = connected_components(laplacian, directed=False)[1]
    assert np.bincount(islands, injection) == pytest.approx(0, abs=1e-4)
    free = np.setdiff1d(np.arange(size), np.unique(islands, return_index=True)[1])
    angles = np.zeros(size)
    angles[free] = spsolve(laplacian[free][:, free], (injection + incidence.T @ shifted)[free])
    return dict(zip(lines["id"], stiffness * (incidence @ angles) - shifted, strict=True))
