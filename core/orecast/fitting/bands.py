"""Directions of continuity in 2D: the azimuth under which the differences of near pairs of samples are likeliest."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.sparse import csr_matrix

from orecast.compute.job import Job
from orecast.fitting.drilling import Drilling
from orecast.spatial.ellipsoid import direction
from orecast.spatial.layering import Lattice, base_across
from orecast.spatial.orientation import Layering
from orecast.spatial.search import nearest_others
from orecast.trend.pattern import spread_over
from orecast.variogram.model import SHAPES, Model

# So many samples are paired with so many partners each, under these azimuths, with this ratio of ranges.
_PAIRED, _PARTNERS, _AZIMUTHS, _RATIO = 3000, 20, np.arange(12) * 15.0, 4.0
# Each sample is in many pairs, so a pair counts for this share of an independent one.
_WORTH = 1 / 8
# Parallel bands turn by at most so many degrees from their mean direction.
_STEEPEST = 65


class PairsInPlan:
    """Near pairs of samples, with the loss of each under each azimuth. `model` is the global one."""

    def __init__(self, drilling: Drilling, scores: np.ndarray, model: Model, probes: np.ndarray, job: Job) -> None:
        heads = spread_over(_PAIRED, len(drilling))
        tails = nearest_others(drilling.coords, _PARTNERS, job, heads)
        heads, tails = np.repeat(heads, tails.shape[1]), tails.ravel()
        lags, halves = drilling.coords[tails] - drilling.coords[heads], (scores[tails] - scores[heads]) ** 2 / 2
        along = np.einsum("nj,kj->nk", lags, [direction(each, 0) for each in _AZIMUTHS]) ** 2
        lengths = np.sqrt(along / _RATIO + (np.sum(lags**2, axis=1, keepdims=True) - along).clip(0) * _RATIO)
        gamma = np.full(lengths.shape, 0.02 * model.sill + model.nugget)
        for each in model.structures:
            gamma += each.sill * SHAPES[each.shape](lengths / np.sqrt(np.prod(each.ellipsoid.ranges[:2])))
        gamma *= (np.mean(halves) or 1.0) / np.mean(gamma)
        # Student's t, so that one odd sample does not turn its surroundings.
        losses = 7 * np.log1p(halves[:, None] / gamma / 4) + np.log(gamma)
        self._losses = _WORTH * (losses - losses.mean(axis=1, keepdims=True))
        self._middles, self._groups = drilling.coords[heads] + lags / 2, drilling.groups[[heads, tails]]
        self._coords, self._probes = drilling.coords, probes
        #: The typical distance between the samples that are paired.
        self.spacing = float(np.median(np.linalg.norm(lags, axis=1))) / 2 * max(len(drilling) / _PAIRED, 1) ** 0.5

    def _summed(self, lattice: Lattice, group: int) -> np.ndarray:
        """At each node, the losses of the nearest pairs that have no sample in this group."""
        steps = np.rint((self._middles @ lattice.base.T - lattice.corner) / lattice.cell).astype(np.int64)
        cells, count = np.ravel_multi_index(tuple(steps.T), lattice.shape, mode="clip"), len(steps)
        kept = (self._groups != group).all(axis=0).astype(float)
        sums = csr_matrix((kept, cells, np.arange(count + 1)), (count, int(np.prod(lattice.shape)))).T @ self._losses
        return sums.reshape(*lattice.shape, -1)

    def in_windows(self, width: float, group: int) -> Layering:
        """Each place's own direction, from a window of this width in spacings. Without pairs it is the global one."""
        best = _AZIMUTHS[np.argmin(self._losses.sum(axis=0))]
        base = base_across(direction(best + 90, 0), 2)
        lattice = Lattice.around(self._coords, base, (0, 2), self.spacing, 4 * self.spacing, 5000)
        reach = width * self.spacing / lattice.cell
        pooled = gaussian_filter(self._summed(lattice, group), (reach, 0, reach, 0), mode="constant", truncate=3)
        turn = _likeliest(pooled * 2 * np.pi * reach**2, best)
        return lattice.with_normals(np.stack([np.cos(turn), -np.sin(turn), 0 * turn], axis=-1), self._probes)

    def bands(self) -> Callable[[int], Layering]:
        """Parallel bands, whose direction is the same all along a line across them. Many more pairs then fix it."""

        def in_strips(azimuth: float, group: int) -> tuple[Lattice, np.ndarray]:
            base = base_across(direction(azimuth + 90, 0), 2)
            lattice = Lattice.around(self._coords, base, (0,), self.spacing / 3, 2 * self.spacing)
            reach = self.spacing / lattice.cell
            pooled = gaussian_filter1d(self._summed(lattice, group)[:, 0, 0], reach, axis=0, mode="constant")
            return lattice, pooled * 2.5 * reach

        @cache
        def loss(azimuth: float) -> float:
            allowed = np.abs((_AZIMUTHS - azimuth + 90) % 180 - 90) <= _STEEPEST
            return round(float(in_strips(azimuth, -1)[1][:, allowed].min(axis=1).sum()), 6)

        azimuth = min(_AZIMUTHS, key=loss)
        for step in (6, 3):
            azimuth = min((azimuth, azimuth - step, azimuth + step), key=loss)

        def without(group: int) -> Layering:
            lattice, pooled = in_strips(azimuth, group)
            turn, limit = _likeliest(pooled, azimuth), np.tan(np.radians(_STEEPEST))
            run, _, rise = lattice.base @ [np.sin(turn), np.cos(turn), 0 * turn]
            slopes = np.clip(rise / np.where(run, run, 1e-9), -limit, limit)
            return lattice.with_heights((np.cumsum(slopes) - slopes / 2) * lattice.cell, self._probes)

        return without


def _likeliest(losses: np.ndarray, usual: float) -> np.ndarray:
    """The mean azimuth in radians, given losses along the last axis, with a weak pull to the `usual` one."""
    losses = losses - 0.3 * np.cos(np.radians(2 * (_AZIMUTHS - usual)))
    losses -= losses.min(axis=-1, keepdims=True)
    # Tempered, so that the mean can lie between two of the azimuths tried.
    chances = np.exp(-losses / np.maximum(losses.max(axis=-1, keepdims=True) / 10, 1))
    return np.angle(np.sum(chances * np.exp(2j * np.radians(_AZIMUTHS)), axis=-1)) / 2
