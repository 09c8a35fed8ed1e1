"""Tonnes and metal above cut-offs, in each realization."""

import math
import warnings

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.validation.blocks import CHUNK_VALUES


@kernel
def _tally(grades: np.ndarray, tonnes: np.ndarray, zones: np.ndarray, cutoffs: np.ndarray, sums: np.ndarray) -> None:
    """Add each block to the class between two cut-offs that its grade falls in."""
    for block in range(len(grades)):
        if tonnes[block] > 0:
            for number in range(grades.shape[1]):
                grade, above = grades[block, number], 0
                for cutoff in cutoffs:
                    above += grade > cutoff
                sums[zones[block], above, number, 0] += tonnes[block]
                sums[zones[block], above, number, 1] += tonnes[block] * grade


def above_cutoffs(
    realizations: np.ndarray, tonnes: np.ndarray, zones: np.ndarray, cutoffs: np.ndarray, job: Job
) -> tuple[np.ndarray, np.ndarray]:
    """Tonnes, and tonnes times grade, strictly above rising `cutoffs`: each by zone, cut-off and realization.

    `tonnes` and `zones` (codes from 0) are per block. A block of no tonnes is left out, whatever its grade.
    """
    count, blocks = realizations.shape
    shape = (int(zones.max()) + 1, len(cutoffs) + 1, count, 2)
    # In single precision like the grades, so that one exactly at a cut-off is not above it.
    with np.errstate(over="ignore"):
        limits = cutoffs.astype(np.float32)

    def work(start: int, stop: int) -> np.ndarray:
        sums, grades = np.zeros(shape), np.ascontiguousarray(realizations[:, start:stop].T, np.float32)
        _tally(grades, tonnes[start:stop], zones[start:stop], limits, sums)
        return sums

    classes = sum(job.chunks(work, blocks, CHUNK_VALUES // count), np.zeros(shape))
    above = np.cumsum(classes[:, :0:-1], axis=1)[:, ::-1]
    return above[..., 0], above[..., 1]


def spread(values: np.ndarray) -> dict[str, np.ndarray]:
    """P10, P50, P90 and the mean along the last axis, of the values that are not NaN."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # no realization has a grade above a high cut-off
        low, middle, high = np.nanquantile(values, (0.1, 0.5, 0.9), axis=-1)
        return {"p10": low, "p50": middle, "p90": high, "mean": np.nanmean(values, axis=-1)}


def round_cutoffs(grades: np.ndarray) -> np.ndarray:
    """Ten to twenty-five round cut-offs, from below the lowest grade to where hardly any is left."""
    low, high = float(grades.min()), float(np.quantile(grades, 0.99))
    span = (high - low) or (float(grades.max()) - low) or abs(low) or 1.0
    power = math.floor(math.log10(span / 10))
    factor = max(each for each in (1, 2, 5) if each == 1 or each * 10.0**power <= span / 10)
    step = factor * 10.0**power
    first = math.ceil(low / step) - 1 if low else 0
    steps = range(first, max(math.floor(high / step), first + 1) + 1)
    return np.array([float(f"{each * factor}e{power}") for each in steps])
