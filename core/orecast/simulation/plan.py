"""The interfaces between the driver and the simulation methods, and the plan for a single variable."""

from collections import Counter
from typing import NamedTuple, Protocol

import numpy as np

from orecast.compute.job import Job
from orecast.compute.lanes import NARROW
from orecast.simulation.noise import stream
from orecast.spatial.hilbert import CHUNK
from orecast.spatial.sites import Sites

CHUNK_VALUES = 1 << 18
_SCORES = 101

#: Whole-number counts for the notes. Each is a sum over realizations, so that batches simply add up.
Tally = Counter[str]


class Batch(NamedTuple):
    """Realizations to draw together. Each must depend on `seed` and its own number only."""

    seed: int
    group: int
    numbers: np.ndarray
    tally: Tally
    #: If given, only these values are used, and a plan may skip the others. A row per target.
    wanted: np.ndarray | None = None


class Plan(Protocol):
    """A simulation that is ready to run. It can be pickled, and drawing does not change it."""

    #: The variables that it gives.
    names: tuple[str, ...]
    #: How many targets there are, masked ones too.
    count: int
    #: Realization k belongs to group k modulo this, and a batch holds one group's only.
    groups: int

    def realize(self, batch: Batch, job: Job) -> list[np.ndarray]:
        """For each variable, finished float32 values with a row per target and a column per realization."""

    def conclude(self, tally: Tally, realizations: int, job: Job) -> None:
        """Write the notes on everything that was drawn."""


class Method(Protocol):
    """A way to draw one field. Its constructor prepares what all realizations share."""

    sites: Sites
    groups: int
    bytes_per_target: int

    def draw(self, batch: Batch, values: np.ndarray, job: Job) -> None:
        """Fill `values`, made by `blank_values`, at the free sites."""

    def conclude(self, tally: Tally, realizations: int, job: Job) -> None: ...


class BackTransform(Protocol):
    def apply(self, values: np.ndarray, targets: np.ndarray) -> int:
        """Change the draws at `targets` to the variable's unit in place, and return how many deserve a note."""

    def conclude(self, share: float, job: Job) -> None:
        """Write that note, given the share of the draws."""


def blank_values(targets: int, realizations: int) -> np.ndarray:
    """Zeros with a row per target, padded so that a vector load may read NARROW values past their end."""
    return np.zeros(targets * realizations + NARROW, np.float32)[:-NARROW].reshape(targets, realizations)


def chunk_rows(realizations: int) -> int:
    """The number of targets whose values fit in the processor's cache."""
    return min(max(CHUNK_VALUES // realizations, 1), CHUNK)


def for_score(batch: Batch, score: int) -> Batch:
    """The batch with random numbers of its own for this score. Scores count from 1."""
    return batch._replace(seed=stream(batch.seed, _SCORES, score))


def drawn_field(method: Method, batch: Batch, job: Job) -> np.ndarray:
    """A method's draws, with zeros where it has none."""
    count = len(batch.numbers)
    # A row per target, so that applying a weight is a vector operation across realizations.
    values = blank_values(method.sites.count, count)
    # Fresh pages are slow to touch, so let all threads do it now, not the one that draws in order.
    job.quiet().each(lambda start, stop: values[start:stop].fill(0), len(values), 16 * CHUNK_VALUES // count)
    method.draw(batch, values, job)
    return values


class OneVariable:
    """The plan of a method and its back-transform. Targets on a sample take `at_samples`.

    If the variable is a `score`, it takes that score's random numbers.
    """

    def __init__(
        self, name: str, method: Method, back: BackTransform | None, at_samples: np.ndarray, score: int = 0
    ) -> None:
        self.names: tuple[str, ...] = (name,)
        self.count, self.groups = method.sites.count, method.groups
        self._method, self._back, self._at_samples, self._score = method, back, at_samples, score

    def realize(self, batch: Batch, job: Job) -> list[np.ndarray]:
        sites, back = self._method.sites, self._back
        values = drawn_field(self._method, for_score(batch, self._score) if self._score else batch, job.stage(0.0, 0.9))
        free = np.zeros(sites.count, bool)
        free[sites.free] = True

        def to_grades(start: int, stop: int) -> int:
            chunk, drawn = values[start:stop], free[start:stop]
            if drawn.all():
                return back.apply(chunk, np.arange(start, stop)) if back else 0
            grades = chunk[drawn]
            noted = back.apply(grades, start + np.flatnonzero(drawn)) if back else 0
            chunk[:] = np.nan
            chunk[drawn] = grades
            return noted

        batch.tally["noted"] += sum(job.stage(0.9, 1.0).chunks(to_grades, sites.count, chunk_rows(values.shape[1])))
        sites.complete(values, self._at_samples)
        return [values]

    def conclude(self, tally: Tally, realizations: int, job: Job) -> None:
        self._method.conclude(tally, realizations, job)
        if self._back:
            self._back.conclude(tally["noted"] / max(len(self._method.sites.free) * realizations, 1), job)
