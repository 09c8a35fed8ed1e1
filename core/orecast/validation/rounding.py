"""Rounding columns of figures."""

import math

import numpy as np


def without_noise(values: np.ndarray) -> np.ndarray:
    """To twelve figures. The digits after those are only the rounding of sums and products."""
    found, places = np.unique(values, return_inverse=True)
    return np.array([float(f"{value:.12g}") for value in found.tolist()])[places]


def _largest(values: np.ndarray) -> float:
    return float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0


def amount_scale(values: np.ndarray) -> float:
    """1, a thousand or a million: the divisor that keeps a column of tonnes or metal short."""
    largest = _largest(values)
    return 1e6 if largest >= 1e7 else 1e3 if largest >= 1e4 else 1.0


def rounded_amounts(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Tonnes or metal to one last place, which gives the largest of `like` three or four figures: 12.34, 45.6 or 789.

    From a thousand up, they keep three figures.
    """
    places = max(_places(_largest(like) / 3, 3), 0)
    return np.array([round(value, _places(value, 3) if abs(value) >= 1000 else places) for value in values.tolist()])


def rounded_grades(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """Grades to one last place, set by the median of `like`: 61.5, 1.23, 0.45 or 0.118."""
    known = np.abs(like[np.isfinite(like)])
    typical = float(np.median(known)) if len(known) else 0.0
    places = _places(typical, 3) if typical >= 1 else _places(typical / 2, 2)
    return np.array([round(value, max(places, 0)) for value in values.tolist()])


def _places(value: float, digits: int) -> int:
    return digits - 1 - math.floor(math.log10(abs(value))) if value and math.isfinite(value) else digits - 1


def decimals_of(values: np.ndarray, most: int = 8) -> int:
    """The fewest decimal places that show all these figures."""
    known = values[np.isfinite(values)]
    return next((places for places in range(most) if np.allclose(known.round(places), known, 1e-12, 0)), most)
