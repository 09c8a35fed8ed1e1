"""Pairs summed by length and direction at once: the experimental variogram that the fit reads."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.compute.lanes import recast
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.variogram.pairs import Pairs

# Shells grow by a quarter of an octave, so lags of 2 m and of 200 m are resolved equally well.
_SHELLS = 64
# Directions are tiles on three faces of a cube, this many along an edge.
_TILES = 5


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


@kernel
def _add(coords: np.ndarray, values: np.ndarray, heads: np.ndarray, tails: np.ndarray, sums: np.ndarray) -> None:
    for pair in range(len(heads)):
        i, j = np.uint64(heads[pair]), np.uint64(tails[pair])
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
        for column, term in enumerate((1.0, (values[i] - values[j]) ** 2, x * x, y * y, z * z, x * y, x * z, y * z)):
            sums[row, column] += term


def lag_classes(pairs: Pairs, values: np.ndarray, matrix: np.ndarray, job: Job) -> LagClasses:
    """Classes that are evenly spread in the space to which `matrix` maps the lags."""
    mapped = pairs.coords @ matrix.T
    size = 1.0371 * float(np.linalg.norm(np.ptp(mapped, axis=0)))
    mapped, ordered = mapped / size, values[pairs.order]
    sums = pairs.total((_SHELLS * 3 * _TILES**2, 8), lambda *batch: _add(mapped, ordered, *batch), job)
    rows = np.flatnonzero(sums[:, 0])
    means = sums[rows] / sums[rows, :1]
    back = np.linalg.inv(matrix) * size
    moments = back @ means[:, [[2, 5, 6], [5, 3, 7], [6, 7, 4]]] @ back.T
    # Single precision drops the noise of a change of unit, which an optimiser would magnify.
    gamma = (means[:, 1] / 2).astype(np.float32).astype(np.float64)
    return LagClasses(rows // (3 * _TILES**2), sums[rows, 0], gamma, moments.reshape(-1, 9).T.copy(), pairs.reach)
