"""How well simulated compositions predict true ones, with sampling errors.

`drawn` is realizations by samples by parts, `truth` samples by parts, and `groups` has a code for the samples that
have correlated errors, such as those of one hole.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist, pdist

from orecast.compute.job import Job
from orecast.transforms.compositions import centred
from orecast.validation.conditions import Condition, all_met

# The energy distance compares every two samples, so it takes no more than this many, and this many pairs in all.
_MOST_SAMPLES, _MOST_PAIRS = 3000, 1e8


@dataclass(frozen=True)
class JackknifeEstimate:
    """A statistic, and its value without each group in turn (the jackknife). Differences are paired by group."""

    value: float
    without: np.ndarray

    @property
    def error(self) -> float:
        """The jackknife's standard error; NaN if the groups are too few."""
        return float(np.sqrt((len(self.without) - 1) * self.without.var()))

    def __sub__(self, other: "JackknifeEstimate") -> "JackknifeEstimate":
        return JackknifeEstimate(self.value - other.value, self.without - other.without)


def _ratio(total: float, count: float, lost_totals: np.ndarray, lost_counts: np.ndarray) -> JackknifeEstimate:
    left = count - lost_counts
    return JackknifeEstimate(
        total / count if count else np.nan, (total - lost_totals) / np.where(left > 0, left, np.nan)
    )


def mean_of(values: np.ndarray, groups: np.ndarray) -> JackknifeEstimate:
    codes = np.unique(groups, return_inverse=True)[1]
    return _ratio(values.sum(), len(values), np.bincount(codes, values), np.bincount(codes))


def energy_scores(drawn: np.ndarray, truth: np.ndarray, job: Job) -> np.ndarray:
    """Per sample, the CRPS in several dimensions: E|X - y| - E|X - X'| / 2. It is unbiased for any count."""

    def work(start: int, stop: int) -> list[float]:
        return [
            cdist(rows, truth[[place]]).mean() - (pdist(rows).mean() / 2 if len(rows) > 1 else 0.0)
            for place, rows in enumerate(drawn[:, start:stop].swapaxes(0, 1), start)
        ]

    return np.concatenate(list(job.chunks(work, len(truth), int(5e6 // len(drawn) ** 2))))


def energy_distance(drawn: np.ndarray, truth: np.ndarray, groups: np.ndarray, job: Job) -> JackknifeEstimate:
    """2 E|X - Y| - E|X - X'| - E|Y - Y'| between all simulated and all true values, over pairs of different groups.

    Pairs within a group would reward a method for repeating itself. Without them, a perfect match scatters round 0.
    """
    some = np.sort(np.random.RandomState(0).permutation(len(truth))[:_MOST_SAMPLES])
    truth, codes = truth[some], np.unique(groups[some], return_inverse=True)[1]
    count = int(np.clip(_MOST_PAIRS // len(some) ** 2, 1, len(drawn)))
    drawn = drawn[: count + 1, some]

    def work(start: int, stop: int) -> np.ndarray:
        true, gaps = truth[start:stop], np.zeros((stop - start, len(truth)))
        for number in range(count):
            # Two samples of one realization are correlated, so each pair is from two.
            one, other = drawn[number], drawn[(number + 1) % len(drawn)]
            gaps += cdist(one[start:stop], truth) + cdist(true, one) - cdist(one[start:stop], other)
        gaps = (gaps / count - cdist(true, truth)) * (codes[start:stop, None] != codes)
        return np.bincount(codes, gaps.sum(axis=0)) + np.bincount(codes[start:stop], gaps.sum(axis=1), codes.max() + 1)

    touching, sizes = np.sum(list(job.chunks(work, len(truth), 64)), axis=0), np.bincount(codes)
    pairs = sizes * (len(truth) - sizes)
    return _ratio(touching.sum() / 2, pairs.sum(), touching, 2 * pairs)


def joint_scores(
    drawn: np.ndarray, truth: np.ndarray, groups: np.ndarray, ratios: bool, job: Job
) -> tuple[dict[str, JackknifeEstimate], np.ndarray]:
    """The two measures, and each sample's energy score: of centred log-`ratios`, or else of standardised values."""
    if ratios:
        drawn, truth = centred(drawn.astype(np.float64)), centred(truth)
    else:
        spreads = np.where(np.ptp(truth, axis=0) > 0, truth.std(axis=0), 1.0)
        drawn, truth = drawn / spreads, truth / spreads
    scores = energy_scores(drawn, truth, job.stage(0.0, 0.3))
    distance = energy_distance(drawn, truth, groups, job.stage(0.3, 1.0))
    return {"energy_distance": distance, "energy_score": mean_of(scores, groups)}, scores


def share_scores(
    drawn: np.ndarray, truth: np.ndarray, groups: np.ndarray, names: Sequence[str], conditions: Sequence[Condition]
) -> dict[str, JackknifeEstimate]:
    """The share of the true values that meet all conditions, and by how much that of the simulated ones exceeds it."""
    simulated, true = (
        all_met(conditions, dict(zip(names, np.moveaxis(each, -1, 0), strict=True))).astype(np.float64)
        for each in (drawn, truth)
    )
    return {"true_share": mean_of(true, groups), "share_bias": mean_of(simulated.mean(axis=0) - true, groups)}
