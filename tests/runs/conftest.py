import numpy as np
import pytest

from orecast import Grid, Samples, tools
from orecast.runs import layout

MODEL = "0.1 nugget + 0.9 spherical(30, 20, 5)"


@pytest.fixture
def samples():
    random = np.random.RandomState(0)
    return Samples(random.uniform(0, (60, 50, 7), (80, 3)), {"Cu": random.lognormal(size=80)})


@pytest.fixture
def grid():
    return Grid((0, 0, 0), (5, 5, 1), (12, 10, 7))


@pytest.fixture
def store(tmp_path):
    return tmp_path / "run.zarr"


@pytest.fixture
def small_slabs(monkeypatch):
    """Several slabs on the small grid, the last of them padded."""
    monkeypatch.setattr(layout, "SLAB", 400)


@pytest.fixture
def simulate(samples, grid, small_slabs):
    def run(samples=samples, targets=grid, progress=None, cancel=None, **options):
        tool = tools.SGSSimulate(**{"variable": "Cu", "model": MODEL, "realizations": 6, "threads": 1, **options})
        return tool.run(samples, targets, progress=progress, cancel=cancel)

    return run
