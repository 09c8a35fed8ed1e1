"""A real scheduler and two worker processes, on loopback."""

import os
import platform
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from orecast import Cancelled, Grid, InputError, read_result
from orecast.runs import cluster, layout
from simulations import CASES, break_at, run_case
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
    """A client, and the processes of the scheduler and its workers."""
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
        quiet["PYTHONPATH"] = os.pathsep.join(sys.path)
        processes = [start("scheduler", "--port", "0")]
        processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
        client = distributed.Client(scheduler_file=folder / "scheduler.json", set_as_default=False, timeout=120)
        stack.callback(client.close)
        client.wait_for_workers(2, 120)
        yield client, processes


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(cluster, "_ANSWER", 120)


def test_the_manuals_options_listen_on_loopback_only(started):
    import psutil

    sockets = [each for process in started[1] for each in psutil.Process(process.pid).net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_workers_give_the_local_result(simulate, store, started):
    client, fractions = started[0], []
    options = {"targets": FINE, "realizations": 40, "cutoffs": [1]}
    result = simulate(
        store=store, scheduler=client.scheduler.address, progress=lambda f, _: fractions.append(f), **options
    )
    assert_same(result, simulate(**options))
    assert result.choices["Cluster"].startswith("2 workers") and len(list(store.glob("_orecast/batches/*"))) == 2
    assert fractions == sorted(fractions)


def test_each_worker_is_sent_the_inputs_once(simulate, store, started, monkeypatch):
    client, scatter, receivers = started[0], started[0].scatter, []

    def counting(payload, workers, **options):
        receivers.extend(workers)
        return scatter(payload, workers, **options)

    monkeypatch.setattr(client, "scatter", counting)
    simulate(store=store, scheduler=client, realizations=12, paths=6)
    assert len(list(store.glob("_orecast/batches/*"))) == 6
    assert sorted(receivers) == sorted(client.nthreads())


def test_a_cancelled_cluster_run_stops_its_workers_and_goes_on_here(simulate, store, started):
    client, options = started[0], {"targets": FINE, "realizations": 200, "paths": 20}
    with pytest.raises(Cancelled):
        simulate(store=store, scheduler=client, cancel=lambda: any(store.glob("_orecast/batches/*")), **options)
    deadline = time.monotonic() + 120
    while any(client.run(lambda dask_worker: dask_worker.state.executing_count).values()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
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


@pytest.mark.parametrize("name", CASES)
def test_every_simulation_gives_the_local_result(name, store, started):
    assert_same(run_case(name, store=store, scheduler=started[0]), run_case(name))


def test_a_worker_killed_in_mid_batch_changes_nothing(store, started):
    # Last, as it leaves one worker. That which dies has written the first part of its batch, and not the second.
    client = started[0]
    client.run(break_at, r"/Zn/", "SIGKILL", workers=[next(iter(client.nthreads()))])
    result = run_case("parts in domains", store=store, scheduler=client)
    assert len(client.nthreads()) == 1
    assert_same(result, run_case("parts in domains"))
    assert_same(read_result(store), result)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_a_worker_reuses_its_memory_for_a_batch_only():
    script = """
import resource, numpy
from orecast.runs.worker import reusing_memory
def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    sum(numpy.ones(200_000).size for _ in range(100))
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
with reusing_memory():
    during = faults()
print(during, faults())
"""
    as_dask_sets_it = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    during, after = map(int, subprocess.check_output([sys.executable, "-c", script], env=as_dask_sets_it).split())
    assert 10 * during < after


def test_an_unreachable_scheduler_gets_one_sentence(simulate, store, monkeypatch):
    monkeypatch.setattr(cluster, "_ANSWER", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers at"):
            simulate(store=store, scheduler=f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert not store.exists()
