import numpy as np
import pytest

from lspc.bounds.existing import Existing
from lspc.bounds.hubs import Hierarchy
from lspc.grid import Network
from tests.grids import line, make_grid


@pytest.mark.parametrize("seed", range(25))
def test_a_shared_hub_gives_each_distance(seed):
    """With ties between paths, lines that weigh nothing, and lines with no bound."""
    rng = np.random.default_rng(seed)
    size = int(rng.integers(3, 40))
    lines = [
        line(*map(str, rng.choice(size, 2, replace=False)), x=int(rng.integers(4)) / 10)
        for _ in range(rng.integers(2, 2 * size))
    ]
    lines += [line("0", "1", capacity=np.nan, shift_deg=5), line("1", "2", capacity=np.nan)] * 2
    existing = Existing(network := Network(make_grid(lines)))
    labels = {
        bus: dict(zip(*own, strict=True)) for bus, *own in Hierarchy(network).labels(existing)
    }
    assert all([*label] == sorted(label) for label in labels.values())
    every = np.arange(network.size)
    for (a, b), distance in np.ndenumerate(existing.table(every, every)):
        ways = (labels[a][hub] + labels[b][hub] for hub in labels[a].keys() & labels[b].keys())
        assert min(ways, default=np.inf) == distance
