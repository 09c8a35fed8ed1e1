"""Print the figures for whole deposits as Markdown: all, or those named among deposit, huge, cluster and phases.

Needs the `cluster` extra, 8 GB of memory, 15 GB in the temporary folder, and Linux.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import workloads
from measure import in_turn, row, table

from orecast import Grid, read_result, tools
from orecast.compute.digest import digest
from orecast.kriging.solver import Solver
from orecast.runs.drawing import Drawing

# 20,000 samples, under 5 million blocks.
WORK = workloads.drilled(400, Grid((0, 0, 0), (4, 5, 0.5), (250, 200, 100)))


def simulate(targets, realizations, **options):
    tool = tools.SGSSimulate(variable="v", model=WORK.model, realizations=realizations, **options)
    return tool.run(WORK.samples, targets)


def from_the_command_line(folder, cell, realizations):
    """The result in the store, the time, and the process's peak memory in GB."""
    # The two rows at the corners make the model 1000 by 1000 by 50.
    rows = np.column_stack([WORK.samples.coords, WORK.samples["v"]])
    rows[[0, -1], :3] = (0, 0, 0), (1000, 1000, 50)
    np.savetxt(folder / "holes.csv", rows, delimiter=",", header="x,y,z,v", comments="")
    command = [sys.executable, "-m", "orecast", "sgs-simulate", "holes.csv", "--variable", "v", "--model", WORK.model]
    command += ["--cell", *map(str, cell), "--realizations", str(realizations)]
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
    return result, taken, usage.ru_maxrss * 1024 / 1e9


def deposit(folder):
    table("Run", "Time, s", "Time per block, against the 3D workload in memory", "Peak, GB", "Stated need")
    (base,), _ = in_turn(partial(workloads.orecast, workloads.drilled(), 100))
    result, taken, peak = from_the_command_line(folder, (4, 5, 0.5), 100)
    ratio = taken / len(result.targets) / (base / 500_000)
    row(f"{len(result.targets):,} blocks by 100", f"{taken:.1f}", f"{ratio:.2f}", f"{peak:.2f}", result.choices["Room"])


def huge(folder):
    table("Run", "Time, s", "Peak, GB", "Stated need")
    result, taken, peak = from_the_command_line(folder, (2, 2, 0.25), 4)
    row(f"{len(result.targets):,} blocks by 4", f"{taken:.0f}", f"{peak:.2f}", result.choices["Room"])


def cluster(folder, realizations=600):
    from distributed import Client, LocalCluster

    table("Run", "Two threads here, s", "Two workers of one thread, s", "Times as long", "Check")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as pool, Client(pool) as client:
        simulate(Grid((0, 0, 0), 100, (10, 10, 2)), 2, store=folder / "warm", scheduler=client)
        times, digests = [], set()
        for how in ({"threads": 2}, {"scheduler": client}):
            os.sync()
            start = time.perf_counter()
            result = simulate(WORK.targets, realizations, store=folder / "run", **how)
            times.append(time.perf_counter() - start)
            digests.add(digest(result.realizations, result.arrays, result.notes))
            shutil.rmtree(folder / "run")
    assert len(digests) == 1
    run = f"{len(WORK.targets):,} blocks by {realizations}"
    row(run, *(f"{each:.0f}" for each in times), f"{times[1] / times[0]:.2f}", "identical")


def phases(folder):
    """CPU time on one thread, for a million blocks. Two batch sizes tell a batch's cost from a realization's."""
    blocks, spent = Grid((0, 0, 0), (4, 5, 2.5), (250, 200, 20)), {}

    def timed(owner, name):
        method = getattr(owner, name)

        def wrapped(*given, **named):
            start = time.process_time()
            made = method(*given, **named)
            spent[name] = spent.get(name, 0) + time.process_time() - start
            return made

        setattr(owner, name, wrapped)

    for owner, name in ((Solver, "solve"), (Drawing, "draw"), (Drawing, "_write"), (tools.SGSSimulate, "_drive")):
        timed(owner, name)
    timed(tools.SGSSimulate, "run")
    found = {}
    for count in (16, 112):
        spent.clear()
        simulate(blocks, count, threads=1, store=folder / str(count))
        found[count] = spent["draw"] - spent["_write"] - spent["solve"]
    per_value = (found[112] - found[16]) / 96
    table("Phase", "Done", "CPU seconds per million blocks")
    row("Order the blocks, and finish the store", "Once", f"{spent['run'] - spent['_drive']:.2f}")
    row("Path, search and kriging weights", "Per batch", f"{spent['solve'] + found[16] - 16 * per_value:.2f}")
    row("Draw and transform", "Per realization", f"{per_value:.4f}")
    row("Write", "Per realization", f"{spent['_write'] / 112:.4f}")
    row("Read and summarise", "Per realization", f"{(spent['_drive'] - spent['draw']) / 112:.4f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (deposit, huge, cluster, phases)}
    # Compile before the clock starts.
    with tempfile.TemporaryDirectory() as scratch:
        simulate(Grid((0, 0, 0), 100, (10, 10, 2)), 2, store=Path(scratch, "warm"))
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
