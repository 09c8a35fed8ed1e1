"""Swaths: the means of a model and of the declustered samples in slices across the deposit."""

from dataclasses import dataclass

import numpy as np

from orecast.data.grid import Targets, coords_of
from orecast.data.realizations import Realizations
from orecast.data.unfolded import is_unfolded
from orecast.spatial.assays import Assays
from orecast.validation.reproduction import SHOWN, some_targets

_SLICES = 20


@dataclass(frozen=True)
class Swath:
    """Per slice that holds targets: its middle, the samples' mean (NaN if it has none), and a row per model."""

    axis: str
    centres: np.ndarray
    samples: np.ndarray
    model: np.ndarray


def swaths(
    assays: Assays, values: np.ndarray, weights: np.ndarray, targets: Targets, rows: Realizations
) -> list[Swath]:
    """One for each of east, north and up along which the targets spread, with the first SHOWN of `rows`."""
    some = some_targets(rows[0])
    if not len(some):
        return []
    coords = coords_of(targets, some)
    names = ("Unfolded x", "Unfolded y", "Unfolded z") if is_unfolded(targets) else ("Easting", "Northing", "Elevation")
    model, found = rows[:SHOWN, some], []
    for name, along, sampled in zip(names, coords.T, assays.world.T, strict=False):
        levels = np.unique(along)
        if len(levels) < 2:
            continue
        # Slices hold whole rows of blocks, so that samples and blocks of one slice lie at the same place.
        halfway = np.r_[1.5 * levels[0] - 0.5 * levels[1], (levels[1:] + levels[:-1]) / 2]
        end = 1.5 * levels[-1] - 0.5 * levels[-2]
        starts = np.searchsorted(levels, np.linspace(levels[0], levels[-1], _SLICES, endpoint=False))
        edges = np.r_[halfway[np.unique(starts)], end]
        counts = np.histogram(along, edges)[0]
        total, sums = (np.histogram(sampled, edges, weights=each)[0] for each in (weights, weights * values))
        means = np.where(np.histogram(sampled, edges)[0] > 0, sums / np.maximum(total, 1e-300), np.nan)
        slices = np.searchsorted(edges, along) - 1
        averages = np.array([np.bincount(slices, row) for row in (along, *model)]) / counts
        found.append(Swath(name, averages[0], means, averages[1:]))
    return found
