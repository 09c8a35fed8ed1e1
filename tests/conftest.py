import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def test_data():
    """The folder of outside data and reference results, which holds `data/` and `reference/`."""
    folder = os.environ.get("ORECAST_TEST_DATA")
    if not folder:
        pytest.skip("ORECAST_TEST_DATA is not set, so the outside data are not here")
    return Path(folder)


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("ORECAST_SLOW"):
        pytest.skip("slow: set ORECAST_SLOW=1 to run it")
