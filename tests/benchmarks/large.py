"""Print the figures for whole deposits as Markdown: all, or those named among deposit, huge, cluster and phases.

Needs the `cluster` extra, 8 GB of memory, 25 GB in the temporary folder, and Linux.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import workloads
from measure import REPEATS, in_turn, row, table

from orecast import Grid, read_result, tools
from orecast.compute.digest import digest
from orecast.compute.memory import size_text
from orecast.kriging.solver import Solver
from orecast.runs.budget import OVERHEAD, RunSize
from orecast.runs.drawing import BatchWriter
from orecast.runs.layout import WINDOW, ChunkLayout
from orecast.runs.store import Store
from orecast.simulation.driver import Footprint
from orecast.simulation.sgs import SequentialGaussian

# 20,000 samples, under 5 million blocks.
WORK = workloads.drilled(400, Grid((0, 0, 0), (4, 5, 0.5), (250, 200, 100)))


def simulate(targets, realizations, **options):
    tool = tools.SGSSimulate(variable="v", model=WORK.model, realizations=realizations, **options)
    return tool.run(WORK.samples, targets)


def from_the_command_line(folder, cell, realizations):
    """The result in the store, and the process's wall time, CPU time and peak memory in GB."""
    # The two rows at the corners make the model 1000 by 1000 by 50.
    rows = np.column_stack([WORK.samples.coords, WORK.samples["v"]])
    rows[[0, -1], :3] = (0, 0, 0), (1000, 1000, 50)
    np.savetxt(folder / "holes.csv", rows, delimiter=",", header="x,y,z,v", comments="")
    command = [sys.executable, "-m", "orecast", "sgs-simulate", "holes.csv", "--variable", "v", "--model", WORK.model]
    command += ["--cell", *map(str, cell), "--realizations", str(realizations)]
    os.sync()
    start = time.perf_counter()
    run = subprocess.Popen([*command, "--store", "run.zarr", "-o", "model.vti"], cwd=folder, stdout=sys.stderr)
    _, status, usage = os.wait4(run.pid, 0)
    taken, run.returncode = time.perf_counter() - start, status
    assert status == 0
    result = read_result(folder / "run.zarr")
    first, last = result.realizations["v"][0], result.realizations["v"][-1]
    assert all(abs(each.mean()) < 0.1 and 0.7 < each.std() < 1.1 for each in (first, last)) and (first != last).any()
    some = result.realizations["v"][:, -1000:]
    np.testing.assert_allclose(result.arrays["v_p90"][-1000:], np.quantile(some, 0.9, axis=0), atol=1e-5)
    return result, taken, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9


def deposit(folder):
    in_memory = partial(workloads.orecast, workloads.drilled(), 100)
    table("Run", "Time, s", "Time per block, against the 3D workload in memory", "Peak, GB", "Stated need, GB")
    # A disk's speed varies, so every run is shown.
    for _ in range(REPEATS):
        (base,), _ = in_turn(in_memory)
        start = time.process_time()
        blocks = in_memory().shape[1]
        base_cpu = time.process_time() - start
        shutil.rmtree(folder / "run.zarr", ignore_errors=True)
        result, taken, cpu, peak = from_the_command_line(folder, (4, 5, 0.5), 100)
        times = len(result.targets) / blocks
        ratios = f"{taken / base / times:.2f} times; in CPU time {cpu / base_cpu / times:.2f}"
        row(f"{len(result.targets):,} blocks by 100", f"{taken:.1f}", ratios, f"{peak:.2f}", stated(result))


def huge(folder):
    result, taken, _, peak = from_the_command_line(folder, (2, 2, 0.25), 4)
    table("Run", "Time, s", "Peak, GB", "Stated need, GB")
    row(f"{len(result.targets):,} blocks by 4", f"{taken:.0f}", f"{peak:.2f}", stated(result))


def stated(result):
    return result.choices["Room"].split()[1]


def into_a_store(folder, realizations, **how):
    """The time, and a digest of the summaries, the notes and every chunk's checksum."""
    os.sync()
    start = time.perf_counter()
    result = simulate(WORK.targets, realizations, store=folder / "run", **how)
    taken, receipts = time.perf_counter() - start, Store.find(folder / "run").receipts()
    checksums = {number: row for each in receipts for number, row in zip(each.numbers, each.checksums[0], strict=True)}
    shutil.rmtree(folder / "run")
    return taken, digest(checksums, result.arrays, result.notes)


def cluster(folder, realizations=800, least=60):
    """With more realizations, if these take less than `least` seconds."""
    from distributed import Client, LocalCluster

    while (here := into_a_store(folder, realizations, threads=2))[0] < least:
        realizations = 100 * int(1.1 * realizations * least / here[0] / 100 + 1)
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as pool, Client(pool) as client:
        simulate(Grid((0, 0, 0), 100, (10, 10, 2)), 2, store=folder / "warm", scheduler=client)
        there = into_a_store(folder, realizations, scheduler=client)
    assert here[1] == there[1]
    table("Run", "Two threads here, s", "Two workers of one thread, s", "Times as long", "Check")
    run = f"{len(WORK.targets):,} blocks by {realizations:,}"
    row(run, f"{here[0]:.0f}", f"{there[0]:.0f}", f"{there[0] / here[0]:.2f}", "identical")


def phases(folder):
    """CPU time on one thread, for a million blocks. Two batch sizes tell a batch's cost from a realization's."""
    blocks, spent, owners = Grid((0, 0, 0), (4, 5, 2.5), (250, 200, 20)), {}, {}

    def timed(owner, name):
        method = getattr(owner, name)

        def wrapped(*given, **named):
            start = time.process_time()
            made = method(*given, **named)
            spent[name] = spent.get(name, 0) + time.process_time() - start
            owners[name] = given[0]
            return made

        setattr(owner, name, wrapped)

    for owner, name in (
        (Solver, "solve"),
        (BatchWriter, "draw"),
        (BatchWriter, "_write"),
        (tools.SGSSimulate, "_drive"),
    ):
        timed(owner, name)
    timed(tools.SGSSimulate, "run")
    found = {}
    for count in (16, 112):
        spent.clear()
        simulate(blocks, count, threads=1, store=folder / str(count))
        found[count] = spent["draw"] - spent["_write"] - spent["solve"]
    per_value = (found[112] - found[16]) / 96
    estimate(
        once=spent["run"] - spent["_drive"],
        per_batch=spent["solve"] + found[16] - 16 * per_value,
        drawing=per_value,
        writing=spent["_write"] / 112,
        reading=(spent["_drive"] - spent["draw"]) / 112,
        sent=round(len(pickle.dumps(owners["draw"], pickle.HIGHEST_PROTOCOL)) / len(blocks)),
    )


def estimate(once, per_batch, drawing, writing, reading, sent):
    """The manual's, for 100 million blocks by 500 on 50 workers. `sent` is in bytes per block; the rest are costs."""
    millions, count, workers, rate = 100, 500, 50, 1e9
    blocks, each = millions * 10**6, count // workers
    stored = 4 * blocks * count
    disk, network = stored / rate, workers * sent * blocks / rate
    first, weights, draws = millions * once, millions * per_batch, millions * each * drawing
    writes, reads = millions * each * writing, millions * count * reading
    table("Phase", "CPU s per million blocks", "Where", "Estimate")
    row("Order the blocks, and finish the store", f"{once:.2f}", "The client", f"{first:.0f} s")
    row(f"Send the prepared run, {size_text(sent * blocks)}, to each worker", "", "The network", f"{network:.0f} s")
    row("Path, search and kriging weights", f"{per_batch:.1f} per batch", "Every worker", f"{weights:.0f} s")
    row("Draw and transform", f"{drawing:.3f} per realization", "Every worker", f"{draws:.0f} s")
    for phase, cost, where, cpu in (
        (f"Write {stored / 1e9:.0f} GB", writing, "Every worker", writes),
        ("Read and summarise", reading, "The client, on all its threads", reads),
    ):
        row(phase, f"{cost:.4f} per realization", where, f"{cpu:.0f} s of CPU, and {disk:.0f} s of disk")
    drawn = first + network + weights + draws + max(writes, disk)
    quickest, slowest = (drawn + disk) / 60, (drawn + max(reads, disk)) / 60
    own = SequentialGaussian.bytes_per_target
    worker = RunSize(blocks, count, Footprint(bytes_per_target=own + sent), 5, 1).drawing(each) + OVERHEAD
    client = RunSize(blocks, count, Footprint(bytes_per_target=own), 5, 1).summarising(WINDOW) + OVERHEAD
    files = count * ChunkLayout.of((100, 1000, 1000), count).slabs
    print(
        f"\nThat is {quickest:.0f} minutes, or {slowest:.0f} if the client has one thread, with {size_text(worker)} on "
        f"each worker, {size_text(client)} on the client, and\n{stored / 1e9:.0f} GB in {files:,} files."
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (deposit, huge, cluster, phases)}
    # Compile before the clock starts.
    with tempfile.TemporaryDirectory() as scratch:
        simulate(Grid((0, 0, 0), 100, (10, 10, 2)), 2, store=Path(scratch, "warm"))
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
