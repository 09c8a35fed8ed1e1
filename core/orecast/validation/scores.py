"""How well simulated distributions predict true values: accuracy, coverage, CRPS and errors."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

PROBABILITIES = np.arange(1, 100) / 100
# Intervals that miss their mark by less than this are right for any purpose, however many samples show it.
_HARMLESS = 0.02


@dataclass(frozen=True)
class Scores:
    """Per true value: the estimate (the realizations' mean), its CRPS, and where it ranks among the realizations.

    If the model is right, a true value is as likely to take any of the R + 1 ranks among R realizations. So each
    rank owns an equal part of 0 to 1, and the value's quantile is uniform from `low` to `high`, the ends of its
    rank or of its tied ranks. The shares below are averages over that draw: they break ties at random without the
    noise of doing so, and are unbiased for any R.
    """

    truth: np.ndarray
    estimates: np.ndarray
    low: np.ndarray
    high: np.ndarray
    crps: np.ndarray
    #: A code from 0 for the values with correlated errors, such as those of one hole.
    groups: np.ndarray
    #: How much each value counts, such as its length. They sum to 1.
    weights: np.ndarray

    @property
    def errors(self) -> np.ndarray:
        return self.estimates - self.truth

    def mean(self, values: np.ndarray) -> float:
        return float(np.sum(self.weights * values))

    def accuracy(self) -> np.ndarray:
        """For each of PROBABILITIES, the share of true values at or below that quantile."""
        return np.array([self.mean(self._below(probability)) for probability in PROBABILITIES])

    def largest_deviation(self) -> float:
        return float(np.abs(self.accuracy() - PROBABILITIES).max())

    def coverage(self, probability: float) -> float:
        """The share of true values inside the central interval of this probability."""
        return self.mean(self._inside(probability))

    def coverages(self) -> np.ndarray:
        return np.array([self.coverage(probability) for probability in PROBABILITIES])

    def judgement(self, probability: float = 0.9) -> str:
        """About right, unknown, or (a little) too narrow or too wide: how the intervals are, allowing for chance."""
        miss, noise = self.coverage(probability) - probability, self._coverage_noise(probability)
        if abs(miss) > max(noise, _HARMLESS):
            return f"{'a little too' if abs(miss) < 2 * _HARMLESS else 'too'} {'narrow' if miss < 0 else 'wide'}"
        return "unknown" if noise > 1 - probability else "about right"

    def verdict(self, probability: float = 0.9) -> str:
        """The judgement as a sentence, with what the intervals hold."""
        judgement, noise = self.judgement(probability), self._coverage_noise(probability)
        if judgement == "unknown":
            judgement = "too few samples or holes to tell whether that is right"
        elif judgement == "about right" and noise > _HARMLESS:
            judgement += f", as chance alone gives {100 * noise:.0f} points either way"
        return f"the {probability:.0%} intervals hold {self.coverage(probability):.0%}: {judgement}"

    def _coverage_noise(self, probability: float) -> float:
        return self._noise(self._inside(probability), probability * (1 - probability))

    def is_biased(self) -> bool:
        """Whether the mean error is beyond chance, and more than a twentieth of the errors' spread."""
        return bool(abs(self.mean(self.errors)) > max(self._noise(self.errors), 0.05 * self.errors.std()))

    def summary(self) -> dict[str, float]:
        """`slope` is that of the true values on the estimates: below 1, high estimates are too high."""
        errors, estimates, truth = (
            self.errors,
            self.estimates - self.mean(self.estimates),
            self.truth - self.mean(self.truth),
        )
        spread, together = np.float64(self.mean(estimates**2)), self.mean(estimates * truth)
        with np.errstate(invalid="ignore", divide="ignore"):
            return {
                "largest_deviation": self.largest_deviation(),
                **{f"coverage_{percent}": self.coverage(percent / 100) for percent in (50, 80, 90)},
                "crps": self.mean(self.crps),
                "mean_error": self.mean(errors),
                "mean_absolute_error": self.mean(np.abs(errors)),
                "root_mean_square_error": np.sqrt(self.mean(errors**2)),
                "correlation": together / np.sqrt(spread * self.mean(truth**2)),
                "slope": together / spread,
            }

    def _below(self, probability: float) -> np.ndarray:
        return np.clip((probability - self.low) / (self.high - self.low), 0, 1)

    def _inside(self, probability: float) -> np.ndarray:
        return self._below(0.5 + probability / 2) - self._below(0.5 - probability / 2)

    def _noise(self, values: np.ndarray, variance: float = 0.0) -> float:
        """Half the 95% interval of the mean, by groups; at least that of independent values of this variance."""
        sums = np.bincount(self.groups, self.weights * (values - self.mean(values)))
        if len(sums) < 2:
            return np.inf
        between = sums @ sums * len(sums) / (len(sums) - 1)
        return float(stdtrit(len(sums) - 1, 0.975) * np.sqrt(np.maximum(between, variance / len(values))))


def score(
    realizations: np.ndarray, truth: np.ndarray, groups: np.ndarray | None = None, lengths: np.ndarray | None = None
) -> Scores:
    """Score realizations by points against the true value at each point. None may be NaN."""
    count = len(realizations)
    # In the realizations' precision, so that a true value ties with the draws that repeat it.
    rounded = truth.astype(realizations.dtype)
    low = np.count_nonzero(realizations < rounded, axis=0) / (count + 1)
    high = (np.count_nonzero(realizations <= rounded, axis=0) + 1) / (count + 1)
    errors = np.sort(realizations, axis=0).astype(np.float64) - rounded
    # Half the mean gap between two different realizations, which leaves the CRPS unbiased for any count.
    half_gap = (2 * np.arange(count) - count + 1) @ errors / max(count * (count - 1), 1)
    codes = np.arange(len(truth)) if groups is None else np.unique(groups, return_inverse=True)[1]
    estimates = realizations.mean(axis=0, dtype=np.float64)
    weights = np.full(len(truth), 1 / len(truth)) if lengths is None else lengths / lengths.sum()
    return Scores(truth, estimates, low, high, np.abs(errors).mean(axis=0) - half_gap, codes, weights)


def score_groups(realizations: np.ndarray, scores: Scores) -> Scores:
    """Score the mean of each group, such as a whole hole, in the realizations that gave the `scores`."""
    totals = np.bincount(scores.groups, scores.weights)
    means = [np.bincount(scores.groups, scores.weights * row) / totals for row in (*realizations, scores.truth)]
    return score(np.array(means[:-1], realizations.dtype), means[-1])
