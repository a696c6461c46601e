import pytest

from lspc.planning.search import choice
from lspc.planning.search.lower import models
from tests.roads import HELPED, LARGE, take

ROADS = {
    "hull": [],
    "lazy lines": [*LARGE, (choice, "MOST_FACTORS", 0)],
    "heuristics": HELPED,
    "large, by angles": [*LARGE, (models, "BUSES_PER_INJECTION", 1000)],
    "large, by shift factors": [*LARGE, (models, "BUSES_PER_INJECTION", 0)],
}


@pytest.fixture(params=ROADS)
def road(request, monkeypatch):
    take(ROADS[request.param], monkeypatch)
