"""What a model must beat on samples that are left out: the mean, and inverse distance."""

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.check import BASELINE_NEIGHBOURS, inverse_distance
from orecast.spatial.assays import Assays
from orecast.spatial.search import Neighbourhood, Search
from orecast.validation.folds import Folds


def baselines(assays: Assays, values: np.ndarray, folds: Folds, job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's estimates by the mean and by inverse distance, from the samples that its run keeps.

    `values` has a column for each variable. A sample that no run leaves out gets NaN.
    """
    by_mean, by_distance = np.full((2, *values.shape), np.nan)
    for run in range(folds.count):
        job.quiet().advance(0.0)
        kept, tested = np.unique(assays.rows[folds.kept_rows(run)]), np.flatnonzero(folds.runs == run)
        near = Neighbourhood(Search(BASELINE_NEIGHBOURS), assays.coords[kept], job)
        by_mean[tested] = np.average(values[kept], axis=0, weights=assays.shares[kept])
        for some in np.array_split(tested, len(tested) // 4096 + 1):
            found, counts = near.find(np.ascontiguousarray(near.matrix @ assays.coords[some].T), 0, len(some))
            found = kept[near.order[found]]
            by_distance[some] = np.einsum(
                "ij,ijk->ik", inverse_distance(assays.coords, assays.shares, some, found, counts), values[found]
            )
    return by_mean, by_distance
