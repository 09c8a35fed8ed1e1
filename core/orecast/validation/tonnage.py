"""Tonnes and metal above cut-offs, in each realization."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.data.realizations import Estimate, Realizations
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
def _tally(
    grades: np.ndarray, classes: np.ndarray, tonnes: np.ndarray, shares: np.ndarray, zones: np.ndarray, sums: np.ndarray
) -> None:
    """Add each block's tonnes times its grade to its class, or where the grade is blank its tonnes."""
    for block in range(len(grades)):
        if tonnes[block] > 0:
            for number in range(grades.shape[1]):
                zone, grade = zones[block, number], grades[block, number]
                counted = tonnes[block] * shares[block, number] if len(shares) else tonnes[block]
                if np.isfinite(grade):
                    sums[0, zone, classes[block, number], number] += counted * grade
                else:
                    sums[1, zone, classes[block, number], number] += counted


@dataclass(frozen=True)
class Sums:
    """Each by zone, cut-off and realization."""

    tonnes: np.ndarray
    #: For each variable, tonnes times grade where it has one.
    contents: dict[str, np.ndarray]
    #: For each variable, the tonnes where it has none.
    blank: dict[str, np.ndarray]

    def grouped(self, members: np.ndarray) -> "Sums":
        """The sums of groups of zones. The last axis of `members` is true for a group's zones."""

        def added(values: np.ndarray) -> np.ndarray:
            groups = [values[each].sum(axis=0) for each in members.reshape(-1, len(values))]
            return np.reshape(groups, members.shape[:-1] + values.shape[1:])

        contents, blank = ({name: added(each) for name, each in part.items()} for part in (self.contents, self.blank))
        return Sums(added(self.tonnes), contents, blank)


def above_cutoffs(
    realizations: Mapping[str, Realizations],
    conditions: Sequence[Condition],
    tonnes: np.ndarray,
    zones: np.ndarray,
    zone_count: int,
    cutoffs: np.ndarray,
    job: Job,
    shares: Realizations | None = None,
) -> Sums:
    """Add up the blocks where the first variable is strictly above the rising `cutoffs`, and all `conditions` are met.

    `tonnes` are per block. `zones` are codes from 0, per block or per realization and block. A variable with one
    realization has it in all. A block of no tonnes is left out, whatever its grade. Of each block, only its `shares`
    count. They may have more realizations than the grades.
    """
    zones = np.atleast_2d(zones)
    count = max(len(zones), *map(len, realizations.values()))
    if shares is not None and all(isinstance(each, Estimate) for each in realizations.values()):
        count = len(shares)
    shape = (len(realizations) + 1, 2, zone_count, len(cutoffs) + 1, count)
    # In single precision like realizations, so that a grade exactly at a cut-off is not above it.
    with np.errstate(over="ignore"):
        limits = cutoffs.astype(np.float32)

    def work(start: int, stop: int) -> np.ndarray:
        def by_block(rows: Realizations, dtype: type) -> np.ndarray:
            return np.array(np.broadcast_to(rows[:count, start:stop].T, (stop - start, count)), dtype, order="C")

        grades = {
            name: by_block(each, np.float64 if isinstance(each, Estimate) else np.float32)
            for name, each in realizations.items()
        }
        sums, classes, places = np.zeros(shape), np.empty((stop - start, count), np.int32), by_block(zones, np.int32)
        _classes(next(iter(grades.values())).astype(np.float32, copy=False), limits, classes)
        own = np.empty((0, count), np.float32) if shares is None else np.nan_to_num(by_block(shares, np.float32))
        if conditions:
            classes *= all_met(conditions, grades)
        for values, into in zip((np.ones(classes.shape, np.float32), *grades.values()), sums, strict=True):
            _tally(values, classes, tonnes[start:stop], own, places, into)
        return sums

    totals = sum(job.chunks(work, len(tonnes), CHUNK_VALUES // (count * len(realizations))), np.zeros(shape))
    above = np.cumsum(totals[..., :0:-1, :], axis=-2)[..., ::-1, :]
    contents, blank = (dict(zip(realizations, above[1:, part], strict=True)) for part in (0, 1))
    return Sums(above[0, 0], contents, blank)


def ratio(contents: np.ndarray, tonnes: np.ndarray) -> np.ndarray:
    """The mean grade, which is blank where there are no tonnes."""
    return contents / np.where(tonnes > 0, tonnes, np.nan)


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
