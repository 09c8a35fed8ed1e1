"""Pairs summed by length and direction at once: the experimental variogram that the fit reads."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from orecast.compute.jit import device, kernel
from orecast.compute.job import Job
from orecast.compute.lanes import recast
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.variogram.pairs import Pairs

# Shells grow by a quarter of an octave, so lags of 2 m and of 200 m are resolved equally well.
_SHELLS = 64
# Directions are tiles on three faces of a cube, this many along an edge.
_TILES = 5
#: The count of a class's pairs, and their six moments.
LAG_SUMS = 7


@dataclass(frozen=True)
class LagClasses:
    """An entry per class that holds pairs."""

    shell: np.ndarray
    pairs: np.ndarray
    gamma: np.ndarray
    #: The mean of each lag's outer product with itself, as nine rows. Unlike the mean lag, it keeps the width.
    moments: np.ndarray
    #: The longest lags that were paired.
    reach: Ellipsoid

    def distance(self, matrix: np.ndarray) -> np.ndarray:
        """The root mean square length of each class's lags after mapping by `matrix`."""
        return np.sqrt(np.maximum(np.einsum("k,kn->n", (matrix.T @ matrix).ravel(), self.moments), 1e-30))


@device
def add_lag(coords: np.ndarray, i: Any, j: Any, sums: np.ndarray) -> Any:
    """Count a pair in the first LAG_SUMS columns of its class's row, and return that row."""
    x, y, z = coords[i, 0] - coords[j, 0], coords[i, 1] - coords[j, 1], coords[i, 2] - coords[j, 2]
    shell = min(max((recast(1.0) - recast(x * x + y * y + z * z)) >> 51, 0), _SHELLS - 1)
    face, main, left, right = 0, x, y, z
    # The odd factors keep the lags of a regular pattern off the classes' edges.
    if abs(y) > 1.0007 * abs(main):
        face, main, left, right = 1, y, x, z
    if abs(z) > 1.0007 * abs(main):
        face, main, left, right = 2, z, x, y
    scale = 0.4991 * _TILES / main
    tile = (face * _TILES + int(left * scale + _TILES / 2)) * _TILES + int(right * scale + _TILES / 2)
    row = np.uint64(shell * 3 * _TILES**2 + tile)
    for column, term in enumerate((1.0, x * x, y * y, z * z, x * y, x * z, y * z)):
        sums[row, column] += term
    return row


@kernel
def _add(values: np.ndarray, coords: np.ndarray, heads: np.ndarray, tails: np.ndarray, sums: np.ndarray) -> None:
    for pair in range(len(heads)):
        i, j = np.uint64(heads[pair]), np.uint64(tails[pair])
        sums[add_lag(coords, i, j, sums), LAG_SUMS] += (values[i] - values[j]) ** 2


def lag_classes(pairs: Pairs, values: np.ndarray, matrix: np.ndarray, job: Job) -> LagClasses:
    """Classes that are evenly spread in the space to which `matrix` maps the lags."""
    classes, means = averaged_classes(pairs, matrix, partial(_add, values[pairs.order]), 1, job)
    return replace(classes, gamma=means[:, 0] / 2)


def averaged_classes(
    pairs: Pairs, matrix: np.ndarray, add: Callable[..., None], columns: int, job: Job
) -> tuple[LagClasses, np.ndarray]:
    """Such classes with no gamma yet, and the means of the further `columns` that `add(coords, *batch)` sums."""
    mapped = pairs.coords @ matrix.T
    size = 1.0371 * float(np.linalg.norm(np.ptp(mapped, axis=0)))
    sums = pairs.total((_SHELLS * 3 * _TILES**2, LAG_SUMS + columns), partial(add, mapped / size), job)
    rows = np.flatnonzero(sums[:, 0])
    means = sums[rows] / sums[rows, :1]
    back = np.linalg.inv(matrix) * size
    moments = (back @ means[:, [[1, 4, 5], [4, 2, 6], [5, 6, 3]]] @ back.T).reshape(-1, 9).T.copy()
    classes = LagClasses(rows // (3 * _TILES**2), sums[rows, 0], np.empty(0), moments, pairs.reach)
    # Single precision drops the noise of a change of unit, which an optimiser would magnify.
    return classes, means[:, LAG_SUMS:].astype(np.float32).astype(np.float64)
