import pytest

import lspc
from tests.grids import GARVER


@pytest.fixture
def garver(store):
    """Garver's system, stored as 'g' with fresh bounds."""
    grid = lspc.read_grid(GARVER)
    store.load(grid, "g")
    store.refresh("g")
    return grid
