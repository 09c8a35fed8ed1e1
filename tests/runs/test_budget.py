"""What a run says it needs, what it takes, and what it refuses."""

import shutil
import tracemalloc

import numpy as np
import pytest

from orecast import Grid, InputError, tools
from orecast.compute.memory import NEEDS
from orecast.runs import budget as room
from orecast.runs.budget import OVERHEAD, MemoryBudget, RunSize
from orecast.simulation.driver import Footprint, batches
from stores import assert_same


def blocks(count):
    return Grid((0, 0, 0), (1, 1, 1), (1000, 1000, count // 10**6))


@pytest.fixture
def laptop(monkeypatch):
    monkeypatch.setattr(room, "available_bytes", lambda: 8e9)


@pytest.mark.usefixtures("laptop")
def test_what_cannot_fit_is_refused_at_once_with_the_way_out(simulate, store, monkeypatch):
    pytest.importorskip("zarr")
    with pytest.raises(InputError, match=r"about 47\d\.\d GB of memory but 7\.9 GB is free; use larger blocks"):
        simulate(targets=blocks(10**9), realizations=100)
    with pytest.raises(InputError, match=r"Even with a store, 1,000,000,000 targets need about .* use larger blocks"):
        simulate(targets=blocks(10**9), realizations=100, store=store)
    with pytest.raises(InputError, match="is free; set store to a folder"):
        simulate(targets=blocks(50 * 10**6), realizations=100)
    with pytest.raises(InputError, match="the parameter memory allows less; raise it, or set store"):
        simulate(targets=blocks(5 * 10**6), realizations=100, memory=2)
    with pytest.raises(InputError, match="set store to a folder that they all share"):
        simulate(scheduler="tcp://127.0.0.1:1")
    usage = shutil.disk_usage(store.parent)._replace(free=10**9)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    monkeypatch.setattr("orecast.runs.layout.SLAB", 1 << 18)
    with pytest.raises(InputError, match=r"about 2\.1 GB of disk but 1\.0 GB is free"):
        simulate(targets=blocks(5 * 10**6), realizations=100, store=store)
    assert not store.exists()


@pytest.mark.parametrize(("free", "memory", "most"), [(64e9, None, 2e9), (2.5e9, None, 1.6e9), (64e9, 1, 1e9)])
def test_the_budget_sets_the_batches(free, memory, most):
    size = RunSize(5_000_000, 100, Footprint(bytes_per_target=56), 5, 2)
    given = MemoryBudget.given(memory, free)
    assert most / 2 < size.stored(given.batch_stored(size), given.window(size)) + OVERHEAD <= most


@pytest.mark.parametrize(("groups", "most", "workers"), [(1, 0, 1), (1, 7, 3), (4, 5, 1), (2, 100, 50), (90, 3, 2)])
def test_batches_hold_each_realization_once_and_one_group_each(groups, most, workers):
    numbers = np.r_[3:20, 31:60]
    parts = batches(numbers, groups, most, workers)
    np.testing.assert_array_equal(np.sort(np.concatenate(parts)), numbers)
    assert all(0 < len(part) <= (most or 46) and not np.ptp(part % groups) for part in parts)
    assert len(parts) >= min(workers, 46)


def test_a_budget_changes_nothing_in_memory(simulate):
    assert_same(simulate(realizations=36, paths=2, memory=0.001), simulate(realizations=36, paths=2))


@pytest.mark.slow
def test_a_run_states_first_what_it_then_takes(samples, store):
    pytest.importorskip("zarr")
    options = {"variable": "Cu", "model": "1 spherical(30)", "neighbours": 4, "threads": 1}
    tools.SGSSimulate(**options, realizations=1, store=store.with_name("warm")).run(samples)
    tool, labels = tools.SGSSimulate(**options, realizations=60, store=store, memory=0.5), []
    tracemalloc.start()
    result = tool.run(samples, Grid((0, 0, 0), 0.3, (200, 200, 20)), progress=lambda _, label: labels.append(label))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert labels[0] == NEEDS + result.choices["Room"].removeprefix("about ")
    memory, disk = (1e6 * int(word) for word in labels[0].split() if word.isdigit())
    assert memory <= 0.5e9 and 0.7 < peak / (memory - OVERHEAD) < 1.2
    assert 0.95 < sum(file.stat().st_size for file in store.rglob("*")) / disk <= 1
