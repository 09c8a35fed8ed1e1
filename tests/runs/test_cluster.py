"""A real scheduler and two worker processes, on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from orecast import Cancelled, Grid, InputError, read_result
from orecast.runs import cluster, layout
from stores import assert_same

distributed = pytest.importorskip("distributed")
pytest.importorskip("zarr")
pytestmark = pytest.mark.slow

FINE = Grid((0, 0, 0), (1, 1, 0.5), (60, 50, 14))


@pytest.fixture
def small_slabs():
    assert len(FINE) < layout.SLAB


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    """A client, and the workers' processes."""
    folder = tmp_path_factory.mktemp("cluster")
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", folder / "scheduler.json"]
    with ExitStack() as stack:

        def start(*words):
            process = subprocess.Popen([sys.executable, "-m", "dask", *words, *local], cwd=folder, env=quiet)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        quiet = os.environ | {"DASK_LOGGING__DISTRIBUTED": "error", "DASK_TEMPORARY_DIRECTORY": str(folder)}
        start("scheduler", "--port", "0")
        workers = [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        client = distributed.Client(scheduler_file=folder / "scheduler.json", set_as_default=False, timeout=120)
        stack.callback(client.close)
        client.wait_for_workers(2, 120)
        yield client, workers


def test_workers_give_the_local_result(simulate, store, started):
    client, fractions = started[0], []
    options = {"targets": FINE, "realizations": 40, "cutoffs": [1]}
    result = simulate(
        store=store, scheduler=client.scheduler.address, progress=lambda f, _: fractions.append(f), **options
    )
    assert_same(result, simulate(**options))
    assert result.choices["Cluster"].startswith("2 workers") and len(list(store.glob("_orecast/batches/*"))) == 2
    assert fractions == sorted(fractions)


def test_a_cancelled_cluster_run_stops_its_workers_and_goes_on_here(simulate, store, started):
    client, options = started[0], {"targets": FINE, "realizations": 200, "paths": 20}
    with pytest.raises(Cancelled):
        simulate(store=store, scheduler=client, cancel=lambda: any(store.glob("_orecast/batches/*")), **options)
    deadline = time.monotonic() + 30
    while any(client.run(lambda dask_worker: dask_worker.state.executing_count).values()):
        assert time.monotonic() < deadline
    assert len(list(store.glob("_orecast/batches/*"))) < 20
    options["realizations"] = 3
    assert_same(simulate(store=store, **options), simulate(**options))


def test_unfit_workers_get_one_sentence(simulate, store, started, monkeypatch):
    client = started[0]
    with monkeypatch.context() as patch, pytest.raises(InputError, match=r"has Orecast \S+; install Orecast 99 on"):
        patch.setattr(cluster, "__version__", "99")
        simulate(store=store, scheduler=client)

    def hide(*_):
        # As on a machine with a disk of its own, the workers do not find what the client has written.
        for file in store.glob("_orecast/scratch/*"):
            file.is_file() and file.unlink()

    with pytest.raises(
        InputError, match=r"cannot see the store 'run\.zarr'; put it in a folder that all workers share"
    ):
        simulate(store=store, scheduler=client, progress=hide)


def test_a_killed_worker_changes_nothing(simulate, store, started):
    client, workers = started
    options = {"targets": FINE, "realizations": 48, "paths": 8}

    def kill(*_):
        if any(store.glob("_orecast/batches/*")) and workers[0].poll() is None:
            workers[0].kill()

    result = simulate(store=store, scheduler=client, progress=kill, **options)
    assert workers[0].poll() is not None
    assert_same(result, simulate(**options))
    assert_same(read_result(store), result)


def test_an_unreachable_scheduler_gets_one_sentence(simulate, store, monkeypatch):
    monkeypatch.setattr(cluster, "_ANSWER", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers at"):
            simulate(store=store, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert not store.exists()
