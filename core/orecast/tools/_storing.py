"""The steps of a DrivenTool that has a store. Import this where it is used."""

from __future__ import annotations

from contextlib import ExitStack
from functools import partial
from os.path import expanduser
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.digest import digest
from orecast.compute.job import Job
from orecast.compute.memory import size_text
from orecast.data.grid import FilledGrid, Grid, Targets
from orecast.data.result import Result
from orecast.errors import counted
from orecast.framework.parameters import ObjectValue
from orecast.tools._running import RUN_ONLY, DrivenTool

if TYPE_CHECKING:
    from orecast.runs.budget import MemoryBudget, RunSize
    from orecast.runs.stored_run import StoredRun
    from orecast.simulation.plan import Plan
    from orecast.simulation.summaries import Summaries

# A store serves runs that differ in these.
_FREE = (*RUN_ONLY, "threads", "realizations", "cutoffs", "conditions", "correction_steps")


def check_stored(tool: DrivenTool, result: Result, size: RunSize, room: MemoryBudget, job: Job) -> None:
    from orecast.runs.budget import state_needs
    from orecast.runs.cluster import connected
    from orecast.runs.dataset import load_zarr

    # On a cluster, the batches are the workers' affair.
    window, batches = room.window(size), (0, 0) if tool.scheduler else (1, room.batch_stored(size))
    least, needed = (size.stored(batch, window) for batch in batches)
    room.require(least, f"Even with a store, {counted(size.targets, 'target')}", "use larger blocks or a smaller area")
    load_zarr()
    run, disk = _run(tool, result), _disk(result, size)
    run.check()
    run.check_disk(disk, str(size))
    if tool.scheduler:
        with connected(_scheduler(tool)):
            pass
    shelves = ", and more for kriging weights if it is free" * (batches[1] < size.widest)
    state_needs(needed, f" and {size_text(disk)} of disk{shelves}", job)


def drive_stored(
    tool: DrivenTool, result: Result, plan: Plan, summaries: Summaries, size: RunSize, room: MemoryBudget, job: Job
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The realizations, which stay in the store, and their summaries."""
    from orecast.runs.cluster import connected, draw_on_cluster
    from orecast.runs.drawing import draw_here
    from orecast.runs.stored_run import tally_of
    from orecast.simulation.driver import summarise

    count, batch, run = tool.realizations, room.batch_stored(size), _run(tool, result)
    with ExitStack() as stack:
        draw = partial(draw_here, batch)
        if tool.scheduler:
            client = stack.enter_context(connected(_scheduler(tool)))
            draw = partial(draw_on_cluster, client, size, tool.memory, job.threads)
        made = (_targets(result), result.model, _disk(result, size))
        realizations, receipts = stack.enter_context(
            run.filled(plan, tool.seed, count, *made, draw, job.stage(0, 0.85))
        )
        tally = tally_of(receipts, plan, tool.seed, count, batch, job.stage(0.85, 0.86, "Counting"))
        plan.conclude(tally, count, job)
        arrays: dict[str, np.ndarray] = {}
        for name, stage in job.stage(0.86, 1.0, "Summarising").over(plan.names):
            windows = realizations[name].windows(room.window(size), job)
            arrays |= summarise(windows, plan.count, summaries, stage, f"{name}_")
    return realizations, arrays


def finish_stored(tool: DrivenTool, result: Result, job: Job) -> None:
    """Add to the store all that the tool has made of its realizations."""
    targets, run = _targets(result), result.provenance
    if isinstance(targets, FilledGrid):
        run["filled"] = {"runs": [sorted(each) for each in targets.runs], "level": targets.level}
    own = {name: values for name, values in result.target_arrays.items() if name not in result.arrays}
    arrays = {"result": result.arrays, "targets": own}
    stage = job.stage(1.0, 1.0, "Finishing the store")
    _run(tool, result).finish(tool.realizations, targets, arrays, result.tables, run, stage)


def _run(tool: DrivenTool, result: Result) -> StoredRun:
    from orecast.runs.stored_run import StoredRun

    targets, samples = _targets(result), result.samples
    shaping = [each.name for each in tool.parameters() if each.name not in _FREE]
    inputs = {
        "tool": type(tool).__name__,
        "samples": (samples.coords, samples.arrays, samples.holes),
        "soft data": result.soft and (result.soft.coords, result.soft.arrays, result.soft.holes),
        "targets": Grid.with_mask(targets, targets.mask) if isinstance(targets, Grid) else targets.coords,
        "the targets' arrays": result.target_arrays,
        "further inputs": (result.inputs, result._source),
        **{name: getattr(tool, name) for name in shaping},
    }
    # Path.expanduser would refuse a folder called ~run.
    path = Path(expanduser(tool.store)).resolve()  # noqa: PTH111
    plain = result.provenance["parameters"]
    parameters = {"tool": inputs["tool"], **{name: plain[name] for name in shaping}}
    return StoredRun(path, {name: digest(each) for name, each in inputs.items()}, parameters)


def _disk(result: Result, size: RunSize) -> float:
    from orecast.runs.stored_run import disk_needed

    return disk_needed(size, _targets(result), len(result.target_arrays))


def _targets(result: Result) -> Targets:
    assert result.targets is not None  # nosec: for the type checker
    return result.targets


def _scheduler(tool: DrivenTool) -> Any:
    given: Any = tool.scheduler
    return given.value if isinstance(given, ObjectValue) else given
