"""Choosing directions and lags that suit the samples and their model."""

import math

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import bearing, rounded
from orecast.spatial.search import nearest_others
from orecast.variogram.experimental import Direction
from orecast.variogram.model import Model

TOLERANCE = 22.5
LAGS = 15


def span_along(coords: np.ndarray, axis: np.ndarray) -> float:
    return float(np.ptp(coords @ axis))


def lag_bounds(longest: float, count: int = LAGS) -> np.ndarray:
    """Even classes from zero, of a round width, that end near `longest`."""
    return rounded(longest / count, 2) * np.arange(count + 1)


def longest_lag(coords: np.ndarray, model: Model, axis: np.ndarray) -> float:
    """Far enough to show the sill, but no more than half the data's span, past which few pairs are left."""
    span = span_along(coords, axis)
    return min(0.5 * span, max(2 * model.reach(axis), 0.1 * span) if model.structures else span)


def direction_name(axis: np.ndarray) -> str:
    azimuth, dip = (round(angle) for angle in bearing(axis))
    if abs(dip) == 90:
        return "vertical"
    if azimuth >= 180:
        azimuth, dip = azimuth % 180, dip if azimuth == 360 else -dip
    return f"azimuth {azimuth}" + (f", dip {dip}" if dip else "")


def cone_along(assays: Assays, model: Model, axes: np.ndarray, bounds: np.ndarray) -> Direction:
    """A cone round the first of `axes`, narrowed towards any axis of shorter range.

    A round cone along a flat deposit would mix in vertical variation, and show a false nugget.
    """
    ranges = 1 / model.anisotropy.distance(axes)
    slopes = math.tan(math.radians(TOLERANCE)) * np.minimum(2 * (ranges[1:] / ranges[0]) ** 1.3, 1)
    across, normal = np.degrees(np.arctan(slopes))
    return Direction(direction_name(axes[0]), bounds, axes, (across, normal if assays.dims == 3 else across))


def principal_directions(assays: Assays, model: Model, lags: int = LAGS) -> list[Direction]:
    """The model's axes, as far as the samples spread along them."""
    directions = []
    for first in range(assays.dims):
        axes = np.roll(model.anisotropy.axes, -first, axis=0)
        if assays.dims == 2:
            axes = axes[[0, 2, 1]] if first else axes
        longest = longest_lag(assays.coords, model, axes[0])
        if longest > assays.tolerance:
            directions.append(cone_along(assays, model, axes, lag_bounds(longest, lags)))
    return directions


def down_the_holes(assays: Assays, lag: float | None, lags: int, job: Job) -> Direction | None:
    """Pairs within one hole, by default in classes round multiples of the sample length. None if there are none."""
    nearest = nearest_others(assays.coords, 1, job)[:, 0]
    steps = (assays.coords[nearest] - assays.coords)[(assays.holes >= 0) & (assays.holes == assays.holes[nearest])]
    if not len(steps):
        return None
    lengths = np.linalg.norm(steps, axis=1)
    axes = np.linalg.eigh((steps.T / lengths**2) @ steps)[1].T[::-1]  # the holes' mean line comes first
    if lag is None:
        lag = rounded(float(np.median(lengths)), 3)
    return Direction("down the holes", np.r_[0.0, lag * (np.arange(1, lags + 1) + 0.5)], axes, down_holes=True)
