"""Joint simulation of several variables: an independent field for each score, and one back-transform."""

from collections.abc import Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.simulation.plan import Batch, Method, Tally, blank_values, drawn_field, for_score
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.reach import sample_distance
from orecast.spatial.search import typical_spacing
from orecast.spatial.sites import Sites
from orecast.transforms.anamorphosis import Anamorphosis, times

# The inverse flow of this many points takes a few tenths of a second at most.
_POINTS = 4096


def widening_shares(assays: Assays, sites: Sites, job: Job) -> np.ndarray:
    """How much of the transform's widening each target takes: 1, falling to 0 at a sample, whose score is known."""
    shares, near = np.zeros(sites.count, np.float32), Ellipsoid.of([typical_spacing(assays.coords, job) / 2])
    shares[sites.free] = np.minimum(sample_distance(assays, sites, sites.free, near, job.quiet()), 1)
    sites.complete(shares, None)
    return shares


def transform_back(
    transform: Anamorphosis,
    scores: Sequence[np.ndarray],
    wanted: np.ndarray,
    shares: np.ndarray | None,
    into: Sequence[np.ndarray],
    job: Job,
) -> None:
    """Back-transform `scores` into `into`, which may be the same arrays. All have a row per target.

    Targets that are not `wanted` get NaN. Each of the others takes its share of the transform's widening.
    """
    alone, widening = Job(threads=1), transform.widening()

    def work(start: int, stop: int) -> None:
        picked = np.broadcast_to(wanted[start:stop], scores[0][start:stop].shape)
        rows = np.column_stack([each[start:stop][picked] for each in scores]).astype(np.float64)
        if shares is not None:
            rows += np.broadcast_to(shares[start:stop, None], picked.shape)[picked][:, None] * times(rows, widening)
        values = transform.inverse(rows, alone) if len(rows) else np.empty((0, len(into)))
        for array, column in zip(into, values.T, strict=True):
            array[start:stop] = np.nan
            array[start:stop][picked] = column

    job.each(work, len(wanted), _POINTS // scores[0].shape[1])


class JointPlan:
    """The plan of a transform and a method for each of its scores. Targets on a sample take its row of `at_samples`."""

    def __init__(
        self, transform: Anamorphosis, methods: Sequence[Method], at_samples: np.ndarray, shares: np.ndarray | None
    ) -> None:
        self.names, self._sites = transform.names, methods[0].sites
        self.count, self.groups = self._sites.count, methods[0].groups
        self._transform, self._methods, self._at_samples, self._shares = transform, methods, at_samples, shares

    def realize(self, batch: Batch, job: Job) -> list[np.ndarray]:
        share = 0.3 / len(self._methods)
        fields = [
            drawn_field(method, for_score(batch, k + 1), job.stage(k * share, (k + 1) * share))
            for k, method in enumerate(self._methods)
        ]
        values = fields + [blank_values(*fields[0].shape) for _ in self.names[len(fields) :]]
        wanted = np.zeros((self.count, 1), bool)
        wanted[self._sites.free] = True
        if batch.wanted is not None:
            needed = batch.wanted.copy()
            np.logical_or.at(needed, self._sites.repeats[1], needed[self._sites.repeats[0]])
            wanted = wanted & needed
        transform_back(self._transform, fields, wanted, self._shares, values, job.stage(0.3, 1.0, "Transforming back"))
        for name, array, sampled in zip(self.names, values, self._at_samples.T, strict=True):
            self._sites.complete(array, sampled)
            if self._transform.closure is None and sampled.min() >= 0:
                batch.tally[f"negative {name}"] += int(np.count_nonzero(array < 0))
        return values

    def conclude(self, tally: Tally, realizations: int, job: Job) -> None:
        self._methods[0].conclude(tally, realizations, job)
        if negative := [name for name in self.names if tally[f"negative {name}"]]:
            job.caution(
                f"Some draws of {', '.join(negative)} are negative though no sample is; a total prevents that.",
                "negative-draws",
            )
