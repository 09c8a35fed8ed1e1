"""The one driver of every simulation: seeds, batches, progress, the memory check and summaries."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.errors import counted
from orecast.simulation.plan import Batch, Plan, Tally, chunk_rows
from orecast.simulation.summaries import Summaries


@dataclass(frozen=True)
class Footprint:
    """The memory that a plan will need, known before it is prepared."""

    variables: int = 1
    groups: int = 1
    #: Per target, whatever the size of a batch.
    bytes_per_target: int = 0
    #: The float32 values that it holds per target and realization of a batch, beyond its variables' own.
    scratch: int = 0


@dataclass(frozen=True)
class Request:
    """`batch` caps the realizations drawn at once; 0 is no cap."""

    realizations: int
    seed: int
    batch: int = 0

    def check_memory(self, targets: int, needs: Footprint, summaries: int) -> None:
        """Refuse a run that cannot fit. Call it before any work."""
        whole = needs.groups == 1 and not 0 < self.batch < self.realizations
        batch = self.realizations if whole else self.batch or -(-self.realizations // needs.groups)
        values = needs.variables * (self.realizations + summaries + (0 if whole else batch)) + needs.scratch * batch
        require_memory(
            float(targets) * (4 * values + needs.bytes_per_target) + 1e8,
            f"{counted(targets, 'target')} by {counted(self.realizations, 'realization')}",
            "use larger blocks, a smaller area or fewer realizations",
        )


def simulate(
    plan: Plan, request: Request, summaries: Summaries, job: Job
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Each variable's realizations by targets, and the summaries, named <variable>_<summary>."""
    count, done = request.realizations, 0
    tally: Tally = Counter()
    drawing, values = job.stage(0.0, 0.9, "Simulating"), list[np.ndarray]()
    for group in range(min(plan.groups, count)):
        members = np.arange(group, count, plan.groups)
        for start in range(0, len(members), request.batch or count):
            numbers = members[start : start + (request.batch or count)]
            stage = drawing.stage(done / count, (done + len(numbers)) / count)
            drawn = plan.realize(Batch(request.seed, group, numbers, tally), stage)
            if len(numbers) == count:
                values = drawn
            else:
                values = values or [np.empty((plan.count, count), np.float32) for _ in plan.names]
                for whole, part in zip(values, drawn, strict=True):
                    whole[:, numbers] = part
            done += len(numbers)
    plan.conclude(tally, count, job)

    filled = np.empty((len(values), len(summaries.names), plan.count), np.float32)

    def summarise(start: int, stop: int) -> None:
        for each, into in zip(values, filled, strict=True):
            summaries.fill(each[start:stop], start, into)

    job.stage(0.9, 1.0, "Summarising").each(summarise, plan.count, chunk_rows(count))
    arrays = {
        f"{name}_{summary}": array
        for name, rows in zip(plan.names, filled, strict=True)
        for summary, array in zip(summaries.names, rows, strict=True)
    }
    return {name: each.T for name, each in zip(plan.names, values, strict=True)}, arrays
