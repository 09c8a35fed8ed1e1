"""The restricted likelihood of a model, summed over patches of samples that each have a trend of their own."""

from typing import NamedTuple

import numpy as np

from orecast.compute.job import Job
from orecast.compute.lanes import WIDE
from orecast.kriging.solver import drift_terms, structure_rows, workspace
from orecast.kriging.systems import whiten_patches
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Neighbourhood, Search
from orecast.trend.pattern import nearest_around, spread_over
from orecast.variogram.model import Model, Structure

_MOST_PATCHES = 128
_MOST_IN_WINDOW = 4096
# The range of the trend's bends is this share of the deposit's span, but within these multiples of the window's
# radius: long enough that they cannot pass for residual.
_BEND_SHARE, _BEND_RADII = 0.7, (2.5, 4.0)


def patch_size(dims: int) -> int:
    return 64 if dims == 2 else 80


class Likelihood(NamedTuple):
    """The likelihood at the best total sill. It is greatest where the sum of the squared `errors` is least."""

    errors: np.ndarray
    sill: float


class Patches:
    """Samples round centres spread over the deposit: all of the nearest, and ever fewer out to the `window`."""

    def __init__(self, assays: Assays, values: np.ndarray, window: Ellipsoid, degree: int, job: Job) -> None:
        self.window, self.job = window, job.quiet()
        spans, radii = np.ptp(assays.coords @ window.axes.T, axis=0), np.array(window.ranges)
        self._bends = Ellipsoid.of(radii * np.clip(_BEND_SHARE * spans / radii, *_BEND_RADII), window.angles)
        size = min(patch_size(assays.dims), len(assays))
        count = WIDE * min(-(-3 * len(assays) // (size * WIDE)), _MOST_PATCHES // WIDE)
        near = Neighbourhood(Search(_MOST_IN_WINDOW, window, bounded=True), assays.coords, job)
        probes = np.ascontiguousarray(near.points[:, spread_over(24, len(assays))])
        held = max(int(np.median(near.find(probes, 0, probes.shape[1])[1])), size)
        nearest, _ = nearest_around(assays, window, held, count, job)
        nearest = nearest[np.arange(count) % len(nearest)]
        ranks = np.arange(size) + np.rint((held - size) * np.linspace(0, 1, size) ** 3).astype(int)
        #: A row of samples per patch.
        self.members = nearest[:, ranks]
        #: How many patches a sample is in, on average. The likelihood counts it so many times.
        self.overlap = self.members.size / len(np.unique(self.members))

        offsets = assays.coords[self.members] - assays.coords[self.members[:, :1]]
        factors = np.dstack(
            [offsets / np.maximum(np.ptp(offsets, axis=1), assays.tolerance)[:, None], np.ones(offsets.shape[:2])]
        )
        basis, strengths, _ = np.linalg.svd(factors[:, :, drift_terms(degree, assays.dims)].prod(axis=3), False)
        fixed = strengths > 1e-5 * strengths[:, :1]  # a patch on one line or plane fixes fewer terms
        rows = np.dstack([basis * fixed[:, None], values[self.members]])
        #: The number of samples in all patches, less the terms of their trends.
        self.freedom = self.members.size - int(fixed.sum())
        self._offsets, self._rows = _in_lanes(offsets), _in_lanes(rows.transpose(0, 2, 1))
        self._counted = _in_lanes(np.c_[np.ones(self.members.shape, bool), fixed])
        self._work = workspace(size + fixed.shape[1])

    def likelihood(self, model: Model, bends: float = 0.0) -> Likelihood:
        """Evaluate a model. `bends` is the variance of the trend that a polynomial misses, in total sills."""
        self.job.advance(0.0)
        smooth = (Structure("gaussian", bends * model.sill, self._bends),) if bends else ()
        structures = structure_rows(Model(model.nugget, model.structures + smooth), np.eye(3))
        errors, inverses = np.empty(self._rows[:, 0].shape), np.empty(self._counted.shape)
        whiten_patches(self._offsets, self._rows, structures, self._work, (errors, inverses))
        standard = (errors / np.sqrt(inverses[:, : self._offsets.shape[1]])).ravel()
        log_determinant = -np.log(np.abs(inverses[self._counted])).sum()
        sill = float(np.square(standard).sum() / self.freedom / (1 + bends))
        return Likelihood(standard * np.exp(log_determinant / (2 * self.freedom)), sill)

    def deviance(self, found: Likelihood) -> float:
        """Minus twice the log-likelihood, but for a constant, with each sample counted once."""
        return float(self.freedom / self.overlap * np.log(np.square(found.errors).sum()))


def _in_lanes(per_patch: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.moveaxis(per_patch.reshape(-1, WIDE, *per_patch.shape[1:]), 1, -1))
