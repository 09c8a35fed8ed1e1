"""Tonnes and metal above cut-offs, in each realization."""

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.data.realizations import Realizations
from orecast.validation.blocks import CHUNK_VALUES
from orecast.validation.conditions import Condition, all_met


@kernel
def _classes(grades: np.ndarray, cutoffs: np.ndarray, classes: np.ndarray) -> None:
    """How many cut-offs each grade is above."""
    for block in range(len(grades)):
        for number in range(grades.shape[1]):
            above = 0
            for cutoff in cutoffs:
                above += grades[block, number] > cutoff
            classes[block, number] = above


@kernel
def _tally(grades: np.ndarray, classes: np.ndarray, tonnes: np.ndarray, zones: np.ndarray, sums: np.ndarray) -> None:
    """Add each block's tonnes times its grade to its class."""
    for block in range(len(grades)):
        if tonnes[block] > 0:
            for number in range(grades.shape[1]):
                sums[zones[block], classes[block, number], number] += tonnes[block] * grades[block, number]


def above_cutoffs(
    realizations: Mapping[str, Realizations],
    conditions: Sequence[Condition],
    tonnes: np.ndarray,
    zones: np.ndarray,
    cutoffs: np.ndarray,
    job: Job,
) -> np.ndarray:
    """Tonnes, and then tonnes times each variable's grade: each by zone, cut-off and realization.

    A block counts where the first variable is strictly above the rising `cutoffs`, and all `conditions` are met.
    `tonnes` and `zones` (codes from 0) are per block. A block of no tonnes is left out, whatever its grade.
    """
    count, blocks = next(iter(realizations.values())).shape
    shape = (len(realizations) + 1, int(zones.max()) + 1, len(cutoffs) + 1, count)
    # In single precision like the grades, so that one exactly at a cut-off is not above it.
    with np.errstate(over="ignore"):
        limits = cutoffs.astype(np.float32)

    def work(start: int, stop: int) -> np.ndarray:
        grades = {name: np.ascontiguousarray(each[:, start:stop].T, np.float32) for name, each in realizations.items()}
        sums, classes = np.zeros(shape), np.empty((stop - start, count), np.int32)
        _classes(next(iter(grades.values())), limits, classes)
        if conditions:
            classes *= all_met(conditions, grades)
        for values, into in zip((np.ones(classes.shape, np.float32), *grades.values()), sums, strict=True):
            _tally(values, classes, tonnes[start:stop], zones[start:stop], into)
        return sums

    totals = sum(job.chunks(work, blocks, CHUNK_VALUES // (count * len(realizations))), np.zeros(shape))
    return np.cumsum(totals[:, :, :0:-1], axis=2)[:, :, ::-1]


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
