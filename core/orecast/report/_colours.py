"""Colour scales, and the bars that explain them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from orecast.report._blocks import ColourBar
from orecast.report._canvas import labels, new_axes, opened, picture, ticks
from orecast.report._numbers import figures

# Perceptually uniform, and none ends near white, which means no value.
_COLOUR_MAPS = {"grade": "viridis", "spread": "plasma", "probability": "cividis"}
_ROOTS = {1: "", 2: "square-root scale", 3: "cube-root scale"}
_BAR_WIDTH = 280


@dataclass(frozen=True)
class Scale:
    """Colours from `low` to `high`, even in this `root` of the value. `below` and `above`: values lie beyond."""

    colour_map: str
    low: float
    high: float
    root: int = 1
    below: bool = False
    above: bool = False

    def position(self, values: np.ndarray) -> np.ndarray:
        """From 0 to 1 along the colours."""
        inside = np.clip(np.asarray(values, dtype=np.float64), self.low, self.high)
        return ((inside - self.low) / (self.high - self.low)) ** (1 / self.root)

    def colours(self, values: np.ndarray) -> np.ndarray:
        """Red, green, blue and opacity from 0 to 1. NaN is clear."""
        from matplotlib import colormaps

        return colormaps[self.colour_map](np.ma.masked_invalid(self.position(values)))


def fit_scale(kind: str, groups: Iterable[np.ndarray]) -> Scale:
    """One scale for the bulk of every group, which neither outliers nor a long tail wash out."""
    colour_map = _COLOUR_MAPS[kind]
    finite = [values for group in groups if (values := group[np.isfinite(group)].astype(np.float64)).size]
    if kind == "probability" or not finite:
        return Scale(colour_map, 0.0, 1.0)
    least, lows, medians, highs, most = np.array([np.percentile(each, (0, 2, 50, 98, 100)) for each in finite]).T
    low, high = lows.min(), highs.max()
    if opened(low, high) != (low, high):
        low, high = opened(least.min(), most.max())
    if 0 < low < 0.1 * high:
        low = 0.0
    step = 10.0 ** math.floor(math.log10((high - low) / 10))
    low, high = math.floor(low / step + 1e-6) * step, math.ceil(high / step - 1e-6) * step
    middle = (np.median(medians) - low) / (high - low)
    root = 1 if middle > 0.18 or middle <= 0 else 2 if middle > 0.06 else 3
    return Scale(colour_map, low, high, root, least.min() < low - step / 100, most.max() > high + step / 100)


def _ticks(scale: Scale) -> np.ndarray:
    if scale.root == 1:
        return ticks((scale.low, scale.high), _BAR_WIDTH)
    even = scale.low + np.linspace(0, 1, 5) ** scale.root * (scale.high - scale.low)
    inner = [round(value, -math.floor(math.log10((value - before) / 2))) for before, value in pairwise(even[:-1])]
    return np.array([scale.low, *inner, scale.high])


def colour_bar(scale: Scale, label: str) -> ColourBar:
    """A bar whose pointed ends show that values lie beyond it."""
    axes = new_axes(_BAR_WIDTH, 11, (30, 19, 30, 2))
    ramp = np.linspace(0, 1, 256)[None]
    image = axes.imshow(ramp, cmap=scale.colour_map, extent=(0, 1, 0, 1), aspect="auto", interpolation="nearest")
    for end, tip, beyond in ((0.0, -0.04, scale.below), (1.0, 1.04, scale.above)):
        if beyond:
            axes.fill([end, tip, end], [0, 0.5, 1], color=image.cmap(end), linewidth=0, clip_on=False)
    marks = _ticks(scale)
    axes.set_xticks(scale.position(marks), labels(marks))
    axes.set(xlim=(0, 1), ylim=(0, 1), yticks=[], frame_on=False)
    if scale.root > 1:
        label = f"{label} ({_ROOTS[scale.root]})"
    alt = f"Colour scale of {label}: dark at {figures(scale.low, 12)}, light at {figures(scale.high, 12)}"
    return ColourBar(label, picture(axes), alt)
