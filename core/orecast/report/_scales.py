"""Logarithmic and probability scales. Values are drawn at their places on a plain axis, which gets their ticks."""

import math
from typing import TYPE_CHECKING

import numpy as np

from orecast.data.figures import Scale
from orecast.report._canvas import Limits, label_width, labels, ticks

if TYPE_CHECKING:
    from matplotlib.axis import Axis

# Those that come first are kept where there is no room for all.
_PERCENTAGES = (50, 90, 10, 99, 1, 99.9, 0.1, 99.99, 0.01, 70, 30, 95, 5, 99.999, 0.001)


def placed(values: np.ndarray, scale: Scale) -> np.ndarray:
    """Where values lie on the axis; NaN for those that it cannot show."""
    if scale == "linear":
        return values
    from scipy.special import ndtri

    with np.errstate(all="ignore"):
        places = np.log10(values) if scale == "log" else ndtri(np.divide(values, 100))
    return np.where(np.isfinite(places), places, np.nan)


def mark_axis(axis: "Axis", scale: Scale, limits: Limits, length: float, upright: bool = False) -> None:
    """Put ticks on an axis of `length` pixels, whose `limits` are places."""
    if scale == "linear":
        values = ticks(limits, length, upright)
    elif scale == "log":
        values = _log_ticks(limits, length, upright)
        if limits[1] - limits[0] < 8:
            axis.set_ticks(np.log10(_multiples(range(1, 10), limits)), minor=True)
    else:
        values = np.empty(0)
        for value in _PERCENTAGES:
            more = np.sort(np.append(values, value))
            if limits[0] <= placed(np.array(value), scale) <= limits[1] and _fit(more, scale, limits, length, upright):
                values = more
    axis.set_ticks(placed(values, scale), labels(values))


def _log_ticks(limits: Limits, length: float, upright: bool) -> np.ndarray:
    if limits[1] - limits[0] < 0.8:
        values = ticks((10 ** limits[0], 10 ** limits[1]), length / 2, upright)
        return values[values > 0]
    decades = _multiples(range(1, 2), limits)
    tried = (_multiples((1, 2, 5), limits), *(decades[::step] for step in range(1, len(decades) + 2)))
    return next(values for values in tried if _fit(values, "log", limits, length, upright))


def _multiples(factors: range | tuple[int, ...], limits: Limits) -> np.ndarray:
    powers = range(math.floor(limits[0]), math.ceil(limits[1]) + 1)
    values = np.array([float(f"{factor}e{power}") for power in powers for factor in factors])
    return values[(np.log10(values) >= limits[0]) & (np.log10(values) <= limits[1])]


def _fit(values: np.ndarray, scale: Scale, limits: Limits, length: float, upright: bool) -> bool:
    gaps = np.diff(placed(values, scale)) / (limits[1] - limits[0]) * length
    return bool((gaps >= (15 if upright else label_width(values) + 6)).all())
