"""A network costs what its own tool says that it costs."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import lspc
from tests.ingest.random_networks import pandapower_network

SEEDS = range(int(os.environ.get("LSPC_SEEDS", 3)))
pytestmark = pytest.mark.filterwarnings("ignore")


def compare(found):
    """Grids with their tool's optimum, which is None where that tool's solver gave up."""
    known = {seed: cost for seed, (_, cost) in found.items() if cost is not None}
    assert len(known) >= 0.8 * len(found)
    ours = {seed: lspc.solve(found[seed][0], gap=0).objective for seed in known}
    assert ours == pytest.approx(known, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("networks", ["tests.ingest.pypsa.optima", "tests.storage.pypsa_optima"])
def test_pypsa_s_optimize(networks, tmp_path):
    pytest.importorskip("pypsa")
    module = [sys.executable, "-m", networks, tmp_path / "found"]
    subprocess.run([*module, *map(str, SEEDS)], check=True, cwd=Path(__file__).parents[2])
    compare(pickle.loads((tmp_path / "found").read_bytes()))


def test_pandapower_s_rundcopp():
    pandapower = pytest.importorskip("pandapower")

    def with_optimum(net):
        grid = lspc.read_grid(net)
        try:
            pandapower.rundcopp(net)
        except pandapower.OPFNotConverged:
            return grid, None
        return grid, net.res_cost

    compare({seed: with_optimum(pandapower_network(seed)) for seed in SEEDS})
