"""The weighted normal-score transform and its back-transform."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from orecast.compute.job import Job
from orecast.errors import InputError
from orecast.spatial.assays import Assays
from orecast.spatial.search import nearest_others

_SWEEPS = 40
# An open tail follows the samples above this probability. It rises no faster, and no farther in the score, than the
# next two, and to no higher a multiple of the highest sample than the last.
_TAIL, _STEEPEST, _FARTHEST, _HIGHEST = 0.85, 1.5, 2.0, 3.0


@dataclass(frozen=True)
class NormalScores:
    """`scores` has one per sample. The table, `probabilities` against `values`, runs from 0 to 1."""

    scores: np.ndarray
    probabilities: np.ndarray
    values: np.ndarray
    #: If the upper tail is open, how fast the logarithm of the value rises with the score beyond the highest sample.
    rate: float = 0.0

    def forward(self, values: np.ndarray) -> np.ndarray:
        """Scores for other values than the samples'. One beyond those takes the score of the lowest or the highest.

        A value that several samples share takes the middle of their probabilities.
        """
        known, probabilities = self.values[1:-1], self.probabilities[1:-1]
        from_above = np.interp(values, known, probabilities)
        from_below = np.interp(-values, -known[::-1], probabilities[::-1])
        return ndtri((from_above + from_below) / 2)

    def backward(self, scores: np.ndarray) -> np.ndarray:
        """Values for scores: linear in probability between the samples, and in the tails out to the limits."""
        values = np.interp(ndtr(scores), self.probabilities, self.values)
        if not self.rate:
            return values
        return np.where(scores > self.top_score, self.beyond(scores - self.top_score), values)

    @property
    def tails(self) -> str:
        top = f"{self.beyond(_FARTHEST):.4g}, beyond the highest sample" if self.rate else f"{self.values[-1]:g}"
        return f"tails to {self.values[0]:g} and {top}"

    def note_open_tail(self, name: str, job: Job) -> None:
        scores = np.linspace(-6, 6, 2401)
        density = np.exp(-(scores**2) / 2)
        opened, closed = (np.average(each.backward(scores), weights=density) for each in (self, replace(self, rate=0)))
        if self.values[0] >= 0 and opened > 1.05 * closed:
            job.caution(
                f"Grades above the highest sample of {name}, {self.values[-1]:g}, add {opened / closed - 1:.0%} to the "
                "metal of undrilled ground; cap extreme assays, or give a maximum.",
                "open-tail-adds-metal",
                name,
            )

    @property
    def top_score(self) -> float:
        return float(ndtri(self.probabilities[-2]))

    def beyond(self, excess: np.ndarray | float) -> np.ndarray:
        """The values in an open tail, at scores so far above that of the highest sample."""
        top, floor = self.values[-2], min(self.values[0], 0.0)
        return np.minimum(floor + (top - floor) * np.exp(self.rate * np.clip(excess, 0, _FARTHEST)), self._ceiling)

    @property
    def _ceiling(self) -> float:
        top, floor = self.values[-2], min(self.values[0], 0.0)
        # The unit is not known, and these values may be fractions or percentages.
        whole = 1.0 if top <= 1 else 100.0 if top <= 100 else np.inf
        return float(min(floor + _HIGHEST * (top - floor), whole))

    def with_open_tail(self) -> "NormalScores":
        """The same, going on above the highest sample as the highest samples do. Capped values stay capped."""
        probabilities, values = self.probabilities[1:-1], self.values[1:-1] - min(self.values[0], 0.0)
        upper = (probabilities >= min(_TAIL, probabilities[-min(len(values), 4)])) & (values > 0)
        if np.count_nonzero(upper) < 2 or np.count_nonzero(values == values[-1]) > 1:
            return self
        scores = ndtri(probabilities[upper])
        scores -= scores.mean()
        return replace(
            self, rate=round(min(float(np.sum(scores * np.log(values[upper])) / np.sum(scores**2)), _STEEPEST), 4)
        )

    def reweighted(self, weights: np.ndarray) -> "NormalScores":
        """The transform of the same samples under other weights, which sum to 1."""
        order = np.argsort(self.scores, kind="stable")
        middles = np.cumsum(weights[order]) - weights[order] / 2
        return replace(self, scores=_scores(order, weights), probabilities=np.r_[0.0, middles, 1.0])


def normal_scores(
    assays: Assays, weights: np.ndarray, job: Job, minimum: float | None = None, maximum: float | None = None
) -> NormalScores:
    """Give each sample the score of the middle of its share of the weight. The limits default to the samples'."""
    order = _ranked(assays, weights, job)
    values, share = assays.values[order], weights[order]
    low, high = values[0] if minimum is None else minimum, values[-1] if maximum is None else maximum
    if low > values[0] or high < values[-1]:
        raise InputError(
            f"The samples of {assays.name} run from {values[0]:g} to {values[-1]:g}, outside the minimum and maximum "
            "given; widen these, or cap the samples first."
        )
    mean, added = np.sum(share * values), (share[-1] * (high - values[-1]) + share[0] * (low - values[0])) / 4
    if abs(added) > 0.02 * abs(mean):
        tell = job.warn if abs(added) > 0.1 * np.sum(share * np.abs(values)) else job.caution
        tell(
            f"The tails out to the minimum and maximum given move the mean from {mean:.4g} to {mean + added:.4g}; "
            "keep these to grades that the deposit can really have.",
            "tails-move-mean",
            assays.name,
        )
    return NormalScores(
        _scores(order, weights), np.r_[0.0, np.cumsum(share) - share / 2, 1.0], np.r_[low, values, high]
    )


def _ranked(assays: Assays, weights: np.ndarray, job: Job) -> np.ndarray:
    """The samples from lowest to highest. Equal values get an order, as one score for all would shrink the variance."""
    values, level, sizes = np.unique(assays.values, return_inverse=True, return_counts=True)
    random, spike = np.random.RandomState(0), int(np.argmax(sizes))
    order = np.lexsort((random.permutation(len(assays)), level))
    if sizes[spike] < max(0.02 * len(assays), 3):
        return order
    tell = job.caution if sizes[spike] >= 0.1 * len(assays) else job.note
    tell(
        f"{sizes[spike]:,} samples ({sizes[spike] / len(assays):.0%}) share the value {values[spike]:g}; equal values "
        "were given normal scores at random, as continuous as the other samples'.",
        "tied-values",
        assays.name,
    )
    return np.lexsort((_despiked(assays, weights, level, _scores(order, weights), random, job), level))


def _scores(order: np.ndarray, weights: np.ndarray) -> np.ndarray:
    scores = np.empty(len(order))
    scores[order] = ndtri(np.cumsum(weights[order]) - weights[order] / 2)
    return scores


def _despiked(
    assays: Assays, weights: np.ndarray, level: np.ndarray, scores: np.ndarray, random: np.random.RandomState, job: Job
) -> np.ndarray:
    """Draw tied scores again and again from their regression on their neighbours', each within its own level.

    A random order would add a false nugget, and an order by the neighbours alone would invent continuity.
    """
    bounds = np.clip(np.r_[0.0, np.cumsum(np.bincount(level, weights))], 1e-12, 1 - 1e-12)
    low, high = ndtri(bounds[level]), ndtri(bounds[level + 1])
    tied = random.permutation(np.flatnonzero(np.bincount(level)[level] > 1))
    rings = [nearest_others(assays.coords, count, job) for count in (2, 8, 32)]
    some = random.permutation(len(scores))[:5000]

    def surroundings(samples: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(samples)), *(scores[ring[samples]].mean(axis=1) for ring in rings)])

    for _ in range(_SWEEPS):
        job.quiet().advance(0.0)
        terms = surroundings(some)
        gram, moments = np.einsum("ni,nj->ij", terms, terms), np.einsum("ni,n->i", terms, scores[some])
        slopes = np.linalg.lstsq(gram, moments, rcond=1e-9)[0]
        spread = max(float(np.std(scores[some] - (terms * slopes).sum(axis=1))), 0.05)
        # A few at a time, so that neighbours are seldom drawn together.
        for samples in np.array_split(tied, 8):
            mean = (surroundings(samples) * slopes).sum(axis=1)
            below, above = (ndtr(np.clip((end[samples] - mean) / spread, -6, 6)) for end in (low, high))
            drawn = mean + spread * ndtri(below + (above - below) * random.random_sample(len(samples)))
            scores[samples] = np.clip(drawn, low[samples], high[samples])
        scores = _scores(np.lexsort((scores, level)), weights)
    return scores
