"""The simple estimates that a model is checked against: the mean, the nearest sample, and inverse distance."""

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.check import BASELINE_NEIGHBOURS, inverse_distance
from orecast.spatial.assays import Assays
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.sites import Sites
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


def check_models(assays: Assays, sites: Sites, targets: np.ndarray, search: Search, job: Job) -> np.ndarray:
    """Two rows for some `targets` that the search reaches: the nearest sample's value, and inverse distance squared.

    Distances are those of the search's ellipsoid, so the checks have the anisotropy of the estimate.
    """
    near = Neighbourhood(search, assays.coords, job, assays.holes)
    values, shares = assays.values[near.order], assays.shares[near.order]
    order, checks = sites.curve_order(targets, near.matrix, job.quiet(), search.flat), np.empty((2, len(targets)))

    def work(start: int, stop: int) -> None:
        some = order[start:stop]
        points = near.matrix @ search.flat(sites.local(targets[some])).T
        found, counts = near.find(points, 0, len(some))
        squares = sum(axis**2 for axis in near.offsets(points, found))
        squares = np.where(np.arange(near.width) < counts[:, None], np.maximum(squares, 1e-100), np.inf)
        # Of samples that are equally near, the first is taken, whatever the rounding.
        nearest = np.argmax(squares <= squares.min(axis=1, keepdims=True) * (1 + 1e-9), axis=1)
        checks[0, some] = values[found[np.arange(len(some)), nearest]]
        checks[1, some] = np.average(values[found], axis=1, weights=shares[found] / squares)

    job.each(work, len(targets), 200_000 // near.width)
    return checks
