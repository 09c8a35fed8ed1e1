"""Per-target statistics over realizations."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from orecast.compute.jit import kernel
from orecast.spatial.ellipsoid import number_text

_LEVELS = (0.1, 0.5, 0.9)


class Summaries(Protocol):
    """Statistics of each target over all of its realizations."""

    names: list[str]

    def fill(self, values: np.ndarray, start: int, summaries: np.ndarray) -> None:
        """Fill the columns of `summaries` from `start` on, for `values` with a row per target."""


@kernel
def _fill(ordered: np.ndarray, cutoffs: np.ndarray, start: int, summaries: np.ndarray) -> None:
    count = ordered.shape[1]
    for row in range(len(ordered)):
        # Departures from the median are small, so one pass loses no precision, and equal values give exactly zero.
        median, total, squares = np.float64(ordered[row, count // 2]), 0.0, 0.0
        for i in range(count):
            departure = ordered[row, i] - median
            total += departure
            squares += departure * departure
        summaries[0, start + row] = median + total / count
        summaries[1, start + row] = squares / count - (total / count) ** 2
        for i, level in enumerate(_LEVELS):
            place = level * (count - 1)
            low, high = np.float64(ordered[row, int(place)]), ordered[row, min(int(place) + 1, count - 1)]
            summaries[2 + i, start + row] = low + (place - int(place)) * (high - low)
        for i in range(len(cutoffs)):
            above = 0
            for j in range(count):
                above += ordered[row, j] > cutoffs[i]
            summaries[2 + len(_LEVELS) + i, start + row] = np.nan if np.isnan(median) else above / count


class GradeSummaries:
    """The mean, variance, P10, P50 and P90, and the share above each cut-off."""

    def __init__(self, cutoffs: Sequence[float] = ()) -> None:
        cutoffs = tuple(dict.fromkeys(cutoffs))
        quantiles = [f"p{round(100 * level)}" for level in _LEVELS]
        self.names = ["mean", "variance", *quantiles, *(f"above_{number_text(cutoff)}" for cutoff in cutoffs)]
        # In single precision like the values, so that a sample exactly at a cut-off is not above it.
        with np.errstate(over="ignore"):
            self._cutoffs = np.array(cutoffs, np.float32)

    def fill(self, values: np.ndarray, start: int, summaries: np.ndarray) -> None:
        _fill(np.sort(values, axis=1) if values.shape[1] > 1 else values, self._cutoffs, start, summaries)
