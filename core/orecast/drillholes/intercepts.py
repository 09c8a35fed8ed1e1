"""The mineralised intercepts of one hole."""

import numpy as np

from orecast.compute.jit import kernel

# Lengths that differ by less are equal.
_SLACK = 1e-6


@kernel
def best_intercepts(
    tops: np.ndarray, bottoms: np.ndarray, excess: np.ndarray, empty: float, least: float, most_waste: float
) -> np.ndarray:
    """The first and last sample of each intercept. `excess` is the grade less the cut-off, and `empty` that of a gap.

    An intercept is at least `least` long, is above the cut-off as a whole, and has no run of waste longer than
    `most_waste` between its ore. Of all such sets, this one has the most ore, then the fewest intercepts, and then the
    least waste. So waste is added at an end only to reach the length, and on the richer side.
    """
    count, scale = len(tops), np.abs(excess).max() + 1e-300
    best, starts = np.zeros(count + 1), np.full(count + 1, -1)
    for last in range(count):
        best[last + 1], ore, surplus, ore_top = best[last], 0.0, 0.0, np.inf
        for first in range(last, -1, -1):
            length, whole = bottoms[first] - tops[first], bottoms[last] - tops[first]
            surplus += length * excess[first]
            if first < last:
                surplus += max(tops[first + 1] - bottoms[first], 0.0) * empty
            if excess[first] > 0:
                if ore > 0 and ore_top - bottoms[first] > most_waste + _SLACK:
                    break
                ore, ore_top = ore + length, tops[first]
            if whole < least - _SLACK:
                continue
            score = best[first] + 1e6 * ore - (most_waste + least + 1.0) - (whole - ore) + 1e-3 * surplus / scale
            if ore > 0 and surplus > 0 and score > best[last + 1]:
                best[last + 1], starts[last + 1] = score, first
            if ore == 0 or ore_top - tops[first] > most_waste + _SLACK:
                break
    found, number, end = np.empty((count, 2), np.int64), count, count
    while end > 0:
        if starts[end] < 0:
            end -= 1
        else:
            number -= 1
            found[number, 0], found[number, 1] = starts[end], end - 1
            end = starts[end]
    return found[number:]
