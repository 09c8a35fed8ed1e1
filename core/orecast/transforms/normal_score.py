"""Weighted normal scores, and the way back."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from orecast.compute.job import Job
from orecast.errors import InputError
from orecast.spatial.assays import Assays
from orecast.spatial.search import nearest_others


@dataclass(frozen=True)
class NormalScores:
    """`scores` has one per sample. The table, `probabilities` against `values`, runs from 0 to 1."""

    scores: np.ndarray
    probabilities: np.ndarray
    values: np.ndarray

    def backward(self, scores: np.ndarray) -> np.ndarray:
        """Values for scores: linear in probability between the samples, and in the tails out to the limits."""
        return np.interp(ndtr(scores), self.probabilities, self.values)


def normal_scores(
    assays: Assays, weights: np.ndarray, job: Job, minimum: float | None = None, maximum: float | None = None
) -> NormalScores:
    """Give each sample the score of the middle of its share of the weight. The limits default to the samples'."""
    order = _ranked(assays, job)
    values, share = assays.values[order], weights[order]
    low, high = values[0] if minimum is None else minimum, values[-1] if maximum is None else maximum
    if low > values[0] or high < values[-1]:
        raise InputError(
            f"The samples of {assays.name} run from {values[0]:g} to {values[-1]:g}, outside the minimum and maximum "
            "given; widen these, or cap the samples first."
        )
    middles = np.cumsum(share) - share / 2
    scores = np.empty(len(assays))
    scores[order] = ndtri(middles)
    return NormalScores(scores, np.r_[0.0, middles, 1.0], np.r_[low, values, high])


def _ranked(assays: Assays, job: Job) -> np.ndarray:
    """The samples from lowest to highest, with equal values ranked by their surroundings.

    One score for a whole spike would shrink the variance, and a random order would add a false nugget.
    """
    values, level, sizes = np.unique(assays.values, return_inverse=True, return_counts=True)
    tied = np.flatnonzero(sizes[level] > 1)
    if not len(tied):
        return np.argsort(level)
    ranks = (2 * np.cumsum(sizes) - sizes)[level].astype(np.int32)  # whole numbers add up exactly
    surroundings = np.zeros((2, len(assays)), np.int64)
    for row, count in enumerate((48, 8)):
        surroundings[row, tied] = ranks[nearest_others(assays.coords, count, job, tied)].sum(axis=1, dtype=np.int64)
    spike = int(np.argmax(sizes))
    if sizes[spike] >= max(0.02 * len(assays), 3):
        job.note(
            f"{sizes[spike]:,} samples ({sizes[spike] / len(assays):.0%}) share the value {values[spike]:g}; "
            "equal values were ranked by their neighbours' before taking normal scores."
        )
    return np.lexsort((np.random.RandomState(0).permutation(len(assays)), *surroundings, level))
