"""Variogram models as vectors of free parameters, and what is believed of them before the samples are seen."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from orecast.spatial.ellipsoid import Ellipsoid, angles_of
from orecast.variogram.model import Model, Structure

# An orthonormal basis of the symmetric matrices without trace: two elongations in plan, flatness, and two dips.
_BASIS = np.array(
    [
        [[1, 0, 0], [0, -1, 0], [0, 0, 0]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        np.diag([1, 1, -2]) / 3**0.5,
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
) / np.sqrt(2)
_SHAPE_SPREADS = np.array([0.4, 0.4, 0.7, 0.4, 0.4])
# The prior of the anisotropy has heavy tails, so that it gives way to a thin sheet that the holes show clearly.
_FREEDOM = 4
# Up to the holes' spacing, a structure is at most so many times as long down the holes as it is wide.
_THINNEST = 2.5
#: No range is longer than this multiple of the samples' diameter.
LONGEST = 1.5
#: With fewer samples than this, a model is only what is usual.
FEWEST = 6


class Parameters(Protocol):
    """Models of unit sill as vectors."""

    def model(self, vector: np.ndarray) -> Model: ...

    def prior(self, vector: np.ndarray) -> np.ndarray:
        """Residuals whose sum of squares is minus twice the logarithm of the prior density."""


@dataclass(frozen=True)
class Family:
    """Models of unit sill with a nugget and structures of these shapes, which share their axes.

    For k structures, a vector holds the logarithms of k sills over the nugget, the logarithms of k mean ranges, the
    matrix logarithm of the anisotropy (2 numbers in 2D, 5 in 3D), and for k above 1, how much stronger the anisotropy
    of the last structure is than that of the first. Every vector is a valid model, and no angle wraps round.
    """

    shapes: tuple[str, ...]
    dims: int
    #: The typical distance between samples along a hole, that between holes, and that across the deposit.
    step: float
    spacing: float
    diameter: float
    #: The direction that the holes run in, as rows with two directions across it; None without holes.
    frame: np.ndarray | None = field(default=None, compare=False)
    #: The logarithm of each sill over the nugget, before the samples are seen.
    sills_over_nugget: float = 1.0

    @cached_property
    def _anisotropy(self) -> slice:
        return slice(2 * len(self.shapes), 2 * len(self.shapes) + (5 if self.dims == 3 else 2))

    @cached_property
    def centre(self) -> np.ndarray:
        """The likeliest vector before the samples are seen."""
        count = len(self.shapes)
        long = np.log(min(8 * self.spacing, self.diameter / 2))
        short = min(np.log(2 * np.sqrt(self.step * self.spacing)), long - 1)
        vector = np.zeros(self._anisotropy.stop + (count > 1))
        vector[:count] = self.sills_over_nugget
        vector[count : 2 * count] = np.linspace(short, long, count) if count > 1 else (short + long) / 2
        if self.dims == 3 and self.spacing > self.step:
            # Geologists drill across the grain, and most deposits that are drilled from above lie flat.
            vector[self._anisotropy.start + 2] = 0.5
        return vector

    def _axes(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The axes as rows, and for each structure the logarithms of its ranges along them."""
        count, dims, terms = len(self.shapes), self.dims, vector[self._anisotropy]
        logs, turned = np.linalg.eigh(np.einsum("i,ijk->jk", terms, _BASIS[: len(terms), :dims, :dims]))
        axes = np.eye(3)
        axes[:dims, :dims] = turned.T[::-1]
        powers = 1 + vector[-1] * (np.arange(count) / max(count - 1, 1) - 0.5) * (count > 1)
        return axes, vector[count : 2 * count, None] + powers[:, None] * logs[::-1]

    def model(self, vector: np.ndarray, bounded: bool = False) -> Model:
        """The prior keeps the ranges near their bound; `bounded` holds them to it."""
        sills = np.exp(np.append(0.0, vector[: len(self.shapes)]))
        sills = (sills / sills.sum()).tolist()
        axes, logs = self._axes(vector)
        ranges, angles = np.minimum(np.exp(logs), LONGEST * self.diameter if bounded else np.inf), angles_of(axes)
        angles = angles if self.dims == 3 else (angles[0], 0.0, 0.0)
        return Model(sills[0], tuple(map(Structure, self.shapes, sills[1:], (Ellipsoid.of(r, angles) for r in ranges))))

    def prior(self, vector: np.ndarray) -> np.ndarray:
        """Residuals whose sum of squares is minus twice the logarithm of the prior density."""
        away, part = vector - self.centre, self._anisotropy
        shape = away[part] / _SHAPE_SPREADS[: part.stop - part.start]
        squared = max(float(np.sum(shape**2)), 1e-12)
        shape = shape * np.sqrt((_FREEDOM + len(shape)) * np.log1p(squared / _FREEDOM) / squared)
        axes, logs = self._axes(vector)
        too_long = np.maximum(logs.max(axis=1) - np.log(LONGEST * self.diameter), 0)
        bounds = 10 * np.append(too_long, self._too_thin(axes, logs))
        return np.concatenate([away[: part.start] / 1.5, shape, away[part.stop :] / 0.7, bounds])

    def _too_thin(self, axes: np.ndarray, logs: np.ndarray) -> np.ndarray:
        """How far each structure is a needle or a blade round the holes, and how far thinner than a sample can show.

        Holes cannot see a width below their spacing, and such a shape would mimic errors that a whole hole shares.
        """
        if self.frame is None or self.dims == 2:
            return np.zeros(0)
        turned = np.einsum("ai,bi->ab", axes, self.frame)
        metrics = np.einsum("sa,ab,ac->sbc", np.exp(-2 * logs), turned, turned)
        first, both, second = metrics[:, 1, 1], metrics[:, 1, 2], metrics[:, 2, 2]
        thinnest = ((first + second) / 2 + np.hypot((first - second) / 2, both)) ** -0.5
        least = np.minimum(metrics[:, 0, 0] ** -0.5, self.spacing) / _THINNEST
        return np.maximum(np.append(np.log(least / thinnest), np.log(self.step / 8) - logs.min(axis=1)), 0)

    def like(self, other: "Family", vector: np.ndarray) -> np.ndarray:
        """A start in this family that resembles a vector of another."""
        count, others = len(self.shapes), len(other.shapes)
        if count == others:
            return vector
        sills, scales = np.exp(vector[:others]), vector[others : 2 * others]
        start = self.centre.copy()
        start[:count] = np.log(sills.sum() / count)
        start[count : 2 * count] = np.average(scales, weights=sills) + np.linspace(-1, 1, count) * (count > 1)
        if min(count, others) > 1:
            start[-1] = vector[-1]
        start[self._anisotropy] = vector[other._anisotropy]
        return start
