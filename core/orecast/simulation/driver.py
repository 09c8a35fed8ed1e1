"""The one driver of every simulation: seeds, batches, progress, the memory check and summaries."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from orecast.compute.job import Job
from orecast.compute.lanes import NARROW
from orecast.compute.memory import require_memory
from orecast.errors import counted
from orecast.simulation.summaries import summarise, summary_names
from orecast.spatial.curve import CHUNK
from orecast.spatial.sites import Sites

_CHUNK_VALUES = 1 << 18


class Batch(NamedTuple):
    """Realizations to draw together. Each must depend on `seed` and its own number only."""

    seed: int
    group: int
    numbers: np.ndarray
    #: To fill at the free sites: float32, a row per target and a column per number. It may be read NARROW past its end.
    values: np.ndarray


class Method(Protocol):
    """A way to simulate. Its constructor prepares what all realizations share."""

    sites: Sites
    #: Realization k belongs to group k modulo this, and a batch holds one group's only.
    groups: int

    def draw(self, batch: Batch, job: Job) -> None: ...

    def conclude(self, job: Job) -> None:
        """Write the notes on everything that was drawn."""


class BackTransform(Protocol):
    def apply(self, values: np.ndarray, targets: np.ndarray) -> int:
        """Change the draws at `targets` to the variable's unit in place, and return how many deserve a note."""

    def conclude(self, share: float, job: Job) -> None:
        """Write that note, given the share of the draws."""


@dataclass(frozen=True)
class Request:
    """`batch` caps the realizations drawn at once; 0 is no cap."""

    realizations: int
    seed: int
    cutoffs: Sequence[float] = ()
    batch: int = 0

    def check_memory(self, targets: int, method_bytes_per_target: int, groups: int) -> None:
        """Refuse a run that cannot fit. Call it before any work."""
        whole = groups == 1 and not 0 < self.batch < self.realizations
        scratch = 0 if whole else self.batch or -(-self.realizations // groups)
        per_target = 4 * (self.realizations + scratch + len(summary_names(self.cutoffs))) + method_bytes_per_target
        require_memory(
            float(targets) * per_target + 1e8,
            f"{counted(targets, 'target')} by {counted(self.realizations, 'realization')}",
            "use larger blocks, a smaller area or fewer realizations",
        )


def blank_values(targets: int, realizations: int) -> np.ndarray:
    """Zeros with a row per target, which may be read NARROW past their end."""
    return np.zeros(targets * realizations + NARROW, np.float32)[:-NARROW].reshape(targets, realizations)


def simulate(
    method: Method, back: BackTransform, at_samples: np.ndarray, request: Request, job: Job
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The realizations by targets, and their summaries by name. Targets on a sample take `at_samples`."""
    sites, count = method.sites, request.realizations
    # A row per target, so that applying a weight is a vector operation across realizations.
    values, done = blank_values(sites.count, count), 0
    drawing = job.stage(0.0, 0.8, "Simulating")
    # Fresh pages are slow to touch, so let all threads do it now, not the one that draws in order.
    drawing.quiet().each(lambda start, stop: values[start:stop].fill(0), sites.count, 16 * _CHUNK_VALUES // count)
    for group in range(min(method.groups, count)):
        members = np.arange(group, count, method.groups)
        for start in range(0, len(members), request.batch or count):
            numbers = members[start : start + (request.batch or count)]
            drawn = values if len(numbers) == count else blank_values(sites.count, len(numbers))
            method.draw(
                Batch(request.seed, group, numbers, drawn), drawing.stage(done / count, (done + len(numbers)) / count)
            )
            if drawn is not values:
                values[:, numbers] = drawn
            done += len(numbers)
    method.conclude(job)

    free = np.zeros(sites.count, bool)
    free[sites.free] = True
    rows = min(max(_CHUNK_VALUES // count, 1), CHUNK)

    def to_grades(start: int, stop: int) -> int:
        chunk, drawn = values[start:stop], free[start:stop]
        if drawn.all():
            return back.apply(chunk, np.arange(start, stop))
        grades = chunk[drawn]
        noted = back.apply(grades, start + np.flatnonzero(drawn))
        chunk[:] = np.nan
        chunk[drawn] = grades
        return noted

    noted = sum(job.stage(0.8, 0.9, "Transforming back").chunks(to_grades, sites.count, rows))
    back.conclude(noted / max(len(sites.free) * count, 1), job)
    sites.complete(values, at_samples)
    names = summary_names(request.cutoffs)
    summaries = np.empty((len(names), sites.count), np.float32)
    job.stage(0.9, 1.0, "Summarising").each(
        lambda start, stop: summarise(values[start:stop], request.cutoffs, start, summaries), sites.count, rows
    )
    return values.T, dict(zip(names, summaries, strict=True))
