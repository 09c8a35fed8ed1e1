"""Real ParaView and QGIS, with the plugins put there by `orecast install`, in folders of their own."""

import os
from pathlib import Path

import pytest

from hosts.harness import User, program_of
from orecast.hosts import paraview as paraview_host
from orecast.hosts import qgis as qgis_host


def pytest_itemcollected(item):
    if {"pvpython", "qgis_process"} & set(item.fixturenames):
        item.add_marker("hosts")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    excused = hasattr(report, "wasxfail") or (item.get_closest_marker("slow") and not os.environ.get("ORECAST_SLOW"))
    if report.skipped and not excused and os.environ.get("ORECAST_REQUIRE_HOSTS") == "1":
        report.outcome = "failed"
        report.longrepr = f"ORECAST_REQUIRE_HOSTS=1 allows no host test to skip. {report.longrepr[-1]}"
    return report


@pytest.fixture(scope="session")
def pvpython():
    return program_of(paraview_host)


@pytest.fixture(scope="session")
def qgis_process():
    return program_of(qgis_host)


@pytest.fixture(scope="session")
def new_user(tmp_path_factory, pytestconfig):
    """Makes a user who has installed nothing, and whose folders have spaces and accents in their names."""
    cache = getattr(pytestconfig, "cache", None)
    kernels = Path(cache.mkdir("kernels")) if cache else tmp_path_factory.mktemp("kernels")
    return lambda **alterations: User(tmp_path_factory.mktemp("user") / "José's files", kernels, **alterations)


@pytest.fixture(scope="session")
def user(new_user):
    return new_user()


@pytest.fixture(scope="session")
def paraview(user, pvpython):
    return user.install_paraview(pvpython)


@pytest.fixture(scope="session")
def qgis(user, qgis_process):
    return user.install_qgis(qgis_process)
