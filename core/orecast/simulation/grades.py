"""Fast back-transforms from simulated scores to grades."""

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.fitting.depth import DepthTrend
from orecast.simulation.plan import BackTransform
from orecast.spatial.sites import Sites
from orecast.transforms.normal_score import NormalScores
from orecast.trend.surface import TrendSurface
from orecast.trend.tails import TailCorrection

# Even steps of the score need no search. These are 0.0002 wide, which moves no quantile by more than 0.01%.
_STEPS, _LIMIT = 1 << 16, 7.0


@kernel
def _look_up(values: np.ndarray, table: np.ndarray, low: float, high: float) -> int:
    beyond = 0
    for i in range(len(values)):
        score = values[i]
        beyond += (score < low) | (score > high)
        place = (min(max(score, np.float32(-_LIMIT)), np.float32(_LIMIT)) + np.float32(_LIMIT)) * np.float32(
            _STEPS / _LIMIT / 2
        )
        step = np.uint32(place)
        values[i] = table[step] + (place - np.float32(step)) * (table[step + np.uint32(1)] - table[step])
    return beyond


class FromNormalScores:
    """The inverse of a normal-score transform."""

    def __init__(self, transform: NormalScores) -> None:
        self._transform = transform
        table = transform.backward(np.linspace(-_LIMIT, _LIMIT, _STEPS + 1))
        self._table = np.append(table, table[-1]).astype(np.float32)
        self._bounds = (np.float32(transform.scores.min()), np.float32(transform.scores.max()))

    def apply(self, values: np.ndarray, targets: np.ndarray) -> int:
        """Change contiguous scores to grades in place. Returns how many fell in the tails."""
        return int(_look_up(values.reshape(-1), self._table, *self._bounds))

    def conclude(self, share: float, job: Job) -> None:
        low, lowest, *_, highest, high = self._transform.values[[0, 1, -2, -1]]
        if share and self._transform.rate:
            job.note(
                f"{100 * share:.2g}% of the draws fell beyond the samples' scores. High ones go on above the highest "
                f"sample, {highest:g}, as the highest samples do; the parameter maximum sets a limit.",
                "draws-in-tails",
            )
        elif share:
            fate = "held at" if (low, high) == (lowest, highest) else f"spread from {low:g} to {high:g}, around"
            tell = job.caution if share >= 0.05 else job.note
            tell(
                f"{100 * share:.2g}% of the draws fell beyond the samples' scores and were {fate} the samples' own "
                f"limits, {lowest:g} and {highest:g}; the parameters minimum and maximum set the tails.",
                "draws-in-tails",
            )


class FromStandardised:
    """The inverse of subtracting a mean and dividing by a standard deviation."""

    def __init__(self, mean: float, deviation: float, never_negative: bool) -> None:
        self._mean, self._deviation, self._never_negative = mean, deviation, never_negative

    def apply(self, values: np.ndarray, targets: np.ndarray) -> int:
        """Change scores to values in place. Returns how many are negative where no sample is."""
        values *= np.float32(self._deviation)
        values += np.float32(self._mean)
        return int(np.count_nonzero(values < 0)) if self._never_negative else 0

    def conclude(self, share: float, job: Job) -> None:
        if share:
            tell = job.warn if share >= 0.1 else job.caution
            tell(
                f"{100 * share:.2g}% of the draws are negative though no sample is; the normal-score transform "
                "keeps draws within the samples' range.",
                "negative-draws",
            )


class FromDepthResiduals:
    """Scales standard residuals, adds a trend with depth, and hands over to the inverse of the first transform."""

    def __init__(self, trend: DepthTrend, deviation: float, sites: Sites, then: BackTransform) -> None:
        self._trend, self._deviation, self._sites, self._then = trend, deviation, sites, then

    def apply(self, values: np.ndarray, targets: np.ndarray) -> int:
        values *= np.float32(self._deviation)
        values += self._trend.at(self._sites.local(targets)).astype(np.float32)[:, None]
        return self._then.apply(values, targets)

    def conclude(self, share: float, job: Job) -> None:
        self._then.conclude(share, job)


class FromResiduals:
    """Undoes the tail correction, adds the trend, and hands over to the inverse of the first transform."""

    def __init__(self, tails: TailCorrection, surface: TrendSurface, sites: Sites, then: BackTransform) -> None:
        self._tails, self._surface, self._sites, self._then = tails, surface, sites, then

    def apply(self, values: np.ndarray, targets: np.ndarray) -> int:
        trend = self._surface.at(self._sites.local(targets))
        self._tails.to_residuals(values, trend)
        values += trend.astype(np.float32)[:, None]
        return self._then.apply(values, targets)

    def conclude(self, share: float, job: Job) -> None:
        self._then.conclude(share, job)
