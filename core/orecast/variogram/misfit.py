"""Weighted least squares of one family of models to the lag classes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import leastsq

from orecast.compute.job import Job
from orecast.spatial.ellipsoid import Ellipsoid, angles_of, rotation
from orecast.variogram.classes import LagClasses
from orecast.variogram.model import SHAPES, Model, Structure


def minimise(
    residuals: Callable[[np.ndarray], np.ndarray], start: np.ndarray, bounds: np.ndarray
) -> tuple[np.ndarray, float]:
    """The best vector within the bounds, and its sum of squares.

    MINPACK uses no BLAS, whose threads are slow on so small a problem and would change the last digits.
    It knows no bounds either, so each parameter is a sine.
    """
    low, span = bounds[:, 0], bounds[:, 1] - bounds[:, 0]

    def bounded(phases: np.ndarray) -> np.ndarray:
        return low + span * np.sin(phases) ** 2

    # MINPACK's steps are relative, so keep the phases away from zero.
    phases = np.pi + np.arcsin(np.sqrt(np.clip((start - low) / span, 1e-3, 1 - 1e-3)))
    limits = {"ftol": 1e-5, "maxfev": 40 * (len(start) + 1), "factor": 0.1}
    phases, _, found, *_ = leastsq(lambda each: residuals(bounded(each)), phases, full_output=True, **limits)
    return bounded(phases), float(np.sum(found["fvec"] ** 2))


@dataclass(frozen=True)
class Family:
    """Models with these shapes, whose structures share their angles.

    `ties` says which free range each axis takes: (0, 0, 1) is a disc. The first `angles` angles are free.
    """

    shapes: tuple[str, ...]
    ties: tuple[int, int, int]
    angles: int

    @property
    def ranges(self) -> int:
        return len(set(self.ties))

    @property
    def size(self) -> int:
        """The number of free parameters."""
        return 1 + self.angles + len(self.shapes) * (1 + self.ranges)


class Misfit:
    """How far models of unit sill lie from the classes.

    Weights come from a `pilot` model and then stay fixed, so that families can be compared. `lengths` bounds
    the ranges.
    """

    def __init__(self, classes: LagClasses, pilot: Model, samples: int, lengths: tuple[float, float], job: Job) -> None:
        self.classes, self.lengths, self.job = classes, np.log(lengths), job
        # A class's error has a part that falls with its pairs, a part that does not because they reuse the same
        # samples, and a part that grows as the lag nears the size of the deposit. A shell shares the last two.
        pairs, shell = classes.pairs, classes.shell
        share = pairs / np.bincount(shell, pairs)[shell]
        lag = classes.distance(pilot.anisotropy.matrix)
        reused = 1.5 / samples * (1 + (lag / 0.4) ** 2)
        relative = 2 / pairs + reused / np.sqrt(share) + 0.1 * classes.distance(classes.reach.matrix) ** 3 / share
        #: The relative variance of each class's gamma.
        self.errors = relative
        parts = [(each.shape, each.sill, each.ellipsoid.matrix) for each in pilot.structures]
        self.weights = 1 / (np.sqrt(relative) * np.maximum(self._gamma(pilot.nugget, parts), 0.02))

    def departures(self, gamma: np.ndarray) -> np.ndarray:
        """How far a model's values lie from the classes', in standard errors."""
        return (gamma - self.classes.gamma) * self.weights

    def _gamma(self, nugget: float, parts: list[tuple[str, float, np.ndarray]]) -> np.ndarray:
        gammas = (sill * SHAPES[shape](self.classes.distance(matrix)) for shape, sill, matrix in parts)
        return sum(gammas, np.array(nugget))

    def _residuals(self, nugget: float, parts: list[tuple[str, float, np.ndarray]]) -> np.ndarray:
        self.job.advance(0.0)
        total = nugget + sum(sill for _, sill, _ in parts)
        gamma = self._gamma(nugget, parts) / total
        # Where the lags never level off, the variance is the best guess of the sill.
        # The zeros are for MINPACK, which wants at least as many residuals as parameters.
        return np.concatenate([self.departures(gamma), [4 * np.log(total)], np.zeros(8)])

    def fit(self, family: Family, start: Model) -> tuple[Model, float]:
        """The best model of a family near `start`, which has as many structures, and its sum of squares."""
        count, ties = len(family.shapes), list(family.ties)

        def unpack(vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, tuple[float, ...]]:
            turn = len(vector) - family.angles
            sills, logs, angles = vector[: 1 + count], vector[1 + count : turn], vector[turn:]
            return sills, logs.reshape(count, -1)[:, ties], (*np.degrees(angles), 0.0, 0.0, 0.0)[:3]

        def residuals(vector: np.ndarray) -> np.ndarray:
            sills, logs, angles = unpack(vector)
            matrices = rotation(*angles) * np.exp(-logs)[:, :, None]
            # Weak pulls settle what the data cannot: towards a sphere, and towards one shape for all structures.
            shape = logs - np.add.reduce(logs, 1, keepdims=True) / 3  # `mean` would take a fifth of the fit's time
            shared = np.add.reduce(shape) / count
            own = shape - shared
            # Layering may flatten one structure more than another, but drilling seldom resolves two shapes in plan.
            pulls = [0.3 * shared, 1.5 * own.ravel(), 15 * (own[:, 0] - own[:, 1])]
            parts = list(zip(family.shapes, sills[1:], matrices, strict=True))
            return np.concatenate([self._residuals(sills[0], parts), *pulls])

        angles = (*start.anisotropy.angles[: family.angles], 0.0, 0.0, 0.0)[:3]
        along = [-np.log(each.ellipsoid.distance(rotation(*angles))) for each in start.structures]
        logs = np.ravel([np.bincount(ties, each) / np.bincount(ties) for each in along])
        vector = np.r_[
            start.nugget, [each.sill for each in start.structures], logs, np.radians(angles[: family.angles])
        ]
        bounds = [(0, 10)] + [(1e-4, 10)] * count + [self.lengths] * len(logs) + [(-7, 7)] * family.angles
        vector, squares = minimise(residuals, vector, np.array(bounds, np.float64))
        sills, logs, found = unpack(vector)
        sills = sills / sills.sum()
        ellipsoids = [Ellipsoid.of(np.exp(each), found) for each in logs]
        return Model(sills[0], tuple(map(Structure, family.shapes, sills[1:], ellipsoids))), squares

    def turn(self, start: Model, dims: int) -> Model:
        """A one-structure model with its first `dims` axes turned to fit.

        Angles have many local optima and none at a sphere, so this fits the logarithm of the metric instead.
        """
        structure, upper = start.structures[0], np.triu_indices(dims)
        matrix = structure.ellipsoid.matrix
        roots, vectors = np.linalg.eigh(matrix.T @ matrix)
        logarithm = (vectors * (-0.5 * np.log(roots))) @ vectors.T

        def decompose(vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            block = np.zeros((dims, dims))
            block[upper] = vector[3:]
            found, turned = np.linalg.eigh(block, "U")
            axes = np.eye(3)
            axes[:dims, :dims] = turned.T[::-1]
            return np.concatenate([found[::-1], vector[2:3]])[:3], axes

        def residuals(vector: np.ndarray) -> np.ndarray:
            logs, axes = decompose(vector)
            part = (structure.shape, vector[1], axes * np.exp(-logs)[:, None])
            pulls = [0.3 * (logs - np.add.reduce(logs) / 3), 1e-3 * (vector[2:3] - logs[2])]
            return np.concatenate([self._residuals(vector[0], [part]), *pulls])

        vector = np.r_[start.nugget, structure.sill, logarithm[2, 2], logarithm[upper]]
        bounds = [(0, 10), (1e-4, 10), self.lengths] + [
            self.lengths if i == j else (-5, 5) for i, j in np.transpose(upper)
        ]
        vector, _ = minimise(residuals, vector, np.array(bounds, np.float64))
        logs, axes = decompose(vector)
        return Model(
            vector[0], (replace(structure, sill=vector[1], ellipsoid=Ellipsoid.of(np.exp(logs), angles_of(axes))),)
        )
