"""Synthetic deposits with a smooth trend and a residual of a known model."""

import numpy as np

from dense import in_3d, vertical_holes
from orecast.variogram.model import Model


def residual_field(model, coords, seed, waves=1500):
    """A sum of random waves: exact in its covariance, and quick for many samples."""
    model, random, coords = Model.parse(model), np.random.default_rng(seed), in_3d(coords)
    field = np.sqrt(model.nugget) * random.normal(size=len(coords))
    for each in model.structures:
        vectors = random.normal(size=(waves, 3))
        if each.shape == "exponential":
            vectors *= 3 / np.abs(random.normal(size=(waves, 1)))
        else:
            half = np.geomspace(1e-2, 1e4, 200_000)
            spectrum = np.cumsum((np.sin(half) - half * np.cos(half)) ** 2 / half**3)
            lengths = 2 * np.interp((np.arange(waves) + random.random(waves)) / waves, spectrum / spectrum[-1], half)
            vectors *= (lengths / np.linalg.norm(vectors, axis=1))[:, None]
        phases = (coords @ (vectors @ each.ellipsoid.matrix).T + random.uniform(0, 2 * np.pi, waves)).astype(np.float32)
        field += np.sqrt(2 * each.sill / waves) * np.cos(phases).sum(axis=1)
    return field


def smooth_trend(coords):
    """A slope, a wave as long as the deposit, and a bulge with depth. Its variance is about 1."""
    x, y, z = ((in_3d(coords) - in_3d(coords).min(axis=0)) / np.maximum(np.ptp(in_3d(coords), axis=0), 1e-9)).T
    return 1.5 * x + 1.2 * np.sin(2 * np.pi * x) * np.cos(np.pi * y) + y + 1.5 * np.sin(0.8 * np.pi * z)


def scattered(count, seed, side=500.0):
    return np.random.default_rng(seed + 1000).uniform(0, side, (count, 2))


def drill_pattern(across, spacing, depth, seed, step=1.0):
    """A square pattern of vertical holes, each collared a little off its peg."""
    pegs = spacing * np.indices((across, across)).reshape(2, -1).T
    collars = pegs + np.random.default_rng(seed + 1000).uniform(-0.3, 0.3, pegs.shape) * spacing
    return vertical_holes(collars, np.arange(0, depth, step))[0]


def errors(fitted, truth):
    """The relative errors in total sill and in the longest range, and the error in azimuth."""
    truth = Model.parse(truth)
    if not fitted.structures:
        return abs(fitted.sill / truth.sill - 1), 1.0, 90.0
    shape = truth.anisotropy
    major = abs(fitted.structures[-1].ellipsoid.ranges[0] / shape.ranges[0] - 1)
    turn = (fitted.anisotropy.angles[0] - shape.angles[0] + 90) % 180 - 90
    return abs(fitted.sill / truth.sill - 1), major, abs(turn)


def polynomial_terms(offsets, degree):
    columns = [np.ones(len(offsets)), *offsets.T]
    if degree == 2:
        return np.column_stack([first * second for i, first in enumerate(columns) for second in columns[i:]])
    return np.column_stack(columns if degree else columns[:1])
