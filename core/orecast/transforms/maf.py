"""Minimum/maximum autocorrelation factors (Switzer and Green, 1984), and how well scores are decorrelated."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import rounded
from orecast.spatial.search import typical_spacing
from orecast.variogram.experimental import Direction, experimental_variograms

_CLASSES = 8


@dataclass(frozen=True)
class CrossVariograms:
    """For each class of distance, the matrix of the scores' direct and cross variograms."""

    distance: np.ndarray
    matrices: np.ndarray

    def turned(self, rotation: np.ndarray) -> "CrossVariograms":
        return CrossVariograms(self.distance, rotation.T @ self.matrices @ rotation)

    @property
    def tau(self) -> np.ndarray:
        """Tercan's tau: the sum of the absolute cross variograms over that of the direct ones. 0 is decorrelated."""
        direct = np.trace(self.matrices, axis1=1, axis2=2)
        return (np.abs(self.matrices).sum(axis=(1, 2)) - direct) / np.maximum(direct, 1e-300)

    @property
    def loss(self) -> float:
        """The likelihood of the increments that is lost by taking the scores as independent; 0 is decorrelated.

        Unlike tau, it counts a cross variogram against its own two direct ones, so a very continuous factor is not
        drowned by the noisy ones. That factor is the one that predicts most between holes.
        """
        matrices = self.matrices + 1e-3 * np.eye(self.matrices.shape[1])  # a class of few pairs is singular
        direct = np.log(np.diagonal(matrices, axis1=1, axis2=2)).sum(axis=1)
        return float(np.mean(direct - np.linalg.slogdet(matrices)[1]))

    def kappa(self, before: "CrossVariograms") -> np.ndarray:
        """Tercan's share of the squared cross variograms of `before` that is gone; 1 is decorrelated."""
        crossed = 1 - np.eye(self.matrices.shape[1])
        now, then = ((each.matrices**2 * crossed).sum(axis=(1, 2)) for each in (self, before))
        return 1 - now / np.maximum(then, 1e-300)


def with_sums(values: np.ndarray) -> np.ndarray:
    """The columns, and then the sum of each pair, whose variograms give the cross variograms."""
    first, second = np.triu_indices(values.shape[1], 1)
    return np.column_stack([values, values[:, first] + values[:, second]])


def as_matrices(gamma: np.ndarray, size: int) -> np.ndarray:
    """Matrices of direct and cross variograms, from the variograms of `with_sums` along the last axis."""
    first, second = np.triu_indices(size, 1)
    matrices = gamma[..., :size, None] * np.eye(size)
    cross = (gamma[..., size:] - gamma[..., first] - gamma[..., second]) / 2
    matrices[..., first, second] = matrices[..., second, first] = cross
    return matrices


def cross_variograms(assays: Assays, scores: np.ndarray, job: Job) -> CrossVariograms:
    """In all directions, in classes that widen from the samples' spacing to a quarter of their extent."""
    spacing = typical_spacing(assays.coords, job)
    reach = max(rounded(float(np.linalg.norm(assays.without_strays().extent)) / 4, 2), 4 * spacing)
    direction = Direction("all", np.r_[0, np.geomspace(1.5 * spacing, reach, _CLASSES)], np.eye(3))
    found = experimental_variograms(assays.coords, with_sums(scores), [direction], job.quiet(), budget=1e6)[0]
    return CrossVariograms(found.distance, as_matrices(found.gamma, scores.shape[1]))


def factors(found: CrossVariograms, lag: float | None = None) -> tuple[np.ndarray, float]:
    """The rotation of whitened scores that decorrelates them at one lag too, most continuous first, and that lag.

    It is the class nearest to `lag`, or else the one that does best over all classes.
    """
    rotations = [np.linalg.eigh(matrix)[1] for matrix in found.matrices]
    misses = [round(found.turned(each).loss, 9) for each in rotations]
    best = int(np.argmin(misses if lag is None else np.abs(found.distance - lag)))
    return rotations[best], float(found.distance[best])
