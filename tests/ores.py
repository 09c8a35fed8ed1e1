"""Small deposits with several parts and rock types."""

from functools import cache

import numpy as np

from dense import gaussian_field
from orecast import Grid, Samples

PARTS = ("Fe", "Si", "Al")
MODEL = "0.1 nugget + 0.9 spherical(40)"
GRID = Grid((0, 0), (8, 8), (13, 13))


@cache
def ore(count=240):
    """Percentages with a curved relation. The west is the rock type Rich, with about twice the iron."""
    coords = np.random.default_rng(0).uniform(0, 100, (count, 2)).round(2)
    first, second, third = (gaussian_field(MODEL, coords, seed) for seed in (1, 2, 3))
    rich = coords[:, 0] + 8 * np.sin(coords[:, 1] / 12) < 50
    raw = np.exp([0.15 * first + 2 * rich - 1, 0.4 * first**2 + 0.1 * second - 2, 0.4 * third - 2.5, 0 * first])
    columns = dict(zip(PARTS, 100 * raw / raw.sum(axis=0), strict=False))
    return Samples(coords, columns | {"rock": np.where(rich, "Rich", "Poor")})


def changed(samples, **columns):
    return Samples(samples.coords, samples.arrays | columns, samples.holes)


def stacked(result, names):
    """Realizations by targets by variables."""
    return np.stack([result.realizations[name] for name in names], axis=2).astype(float)
