"""The relative errors of blocks' mean grades, and the classes that they fall in."""

from collections.abc import Mapping, Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.data.realizations import Realizations
from orecast.validation.blocks import CHUNK_VALUES
from orecast.validation.rounding import without_noise

# Realizations keep seven digits, which must not push an error that is on a limit over it.
_ROUNDING = 1e-6


def relative_errors(
    realizations: Realizations, truth: np.ndarray | None, confidence: float, job: Job
) -> tuple[np.ndarray, np.ndarray]:
    """Per target, the realizations' mean, and its error as a share of it: infinite if the mean is not above zero.

    Without a `truth`, the error is the least that a share `confidence` of the realizations stay within.
    """
    count, targets = realizations.shape
    rank = int(np.ceil(confidence * count - 1e-9)) - 1

    def work(start: int, stop: int) -> np.ndarray:
        values = realizations[:, start:stop].astype(np.float64)
        values[~np.isfinite(values)] = np.nan
        means = values.mean(axis=0)
        if truth is None:
            return np.array([means, np.partition(np.abs(values - means), rank, axis=0)[rank]])
        return np.array([means, np.abs(truth[start:stop] - means)])

    means, misses = np.hstack(list(job.chunks(work, targets, max(CHUNK_VALUES // count, 1))))
    with np.errstate(divide="ignore", invalid="ignore"):
        return means, np.where(misses == 0, 0.0, misses / np.where(means > 0, means, 0.0))


def classes_of(errors: np.ndarray, limits: Sequence[float]) -> np.ndarray:
    """1 up to and at the first limit, 2 up to the next, and so on. NaN stays NaN."""
    return np.where(np.isnan(errors), np.nan, np.searchsorted(limits, errors - _ROUNDING) + 1)


def mean_grades(realizations: Realizations, job: Job) -> np.ndarray:
    """Per target, the mean of the realizations; NaN if any is blank."""
    count, targets = realizations.shape

    def work(start: int, stop: int) -> np.ndarray:
        values = realizations[:, start:stop].astype(np.float64)
        return np.where(np.isfinite(values), values, np.nan).mean(axis=0)

    return np.concatenate(list(job.chunks(work, targets, CHUNK_VALUES // count)))


def class_table(
    names: Mapping[int, str],
    classes: np.ndarray,
    measures: Mapping[str, np.ndarray],
    means: np.ndarray,
    shares: np.ndarray,
) -> dict[str, np.ndarray]:
    """A row for each class, and one for all, with each measure's median. A partly kept block counts by its share."""
    rows = [*(classes == code for code in names), ~np.isnan(classes)]
    volumes = np.array([shares[row].sum() for row in rows])
    grades = np.array([shares[row] @ means[row] for row in rows]) / np.where(volumes > 0, volumes, np.nan)
    table = {
        "class": np.array([*names.values(), "all"], object),
        "code": np.array([*names, np.nan]),
        "blocks": np.array([np.count_nonzero(row) for row in rows]),
        "share": without_noise(volumes / volumes[-1]),
        "mean": without_noise(grades),
    }
    for name, values in measures.items():
        medians = np.array([np.median(values[row]) if row.any() else np.nan for row in rows])
        table[f"median_{name.removeprefix('relative_')}"] = without_noise(np.where(np.isinf(medians), np.nan, medians))
    return table
