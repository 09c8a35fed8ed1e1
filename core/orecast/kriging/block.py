"""The points that stand for a block in block kriging."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from orecast.variogram.model import Model


@dataclass(frozen=True)
class Block:
    """A block whose three `edges` are the rows of a matrix, with so many evenly spaced points along each."""

    edges: np.ndarray
    counts: tuple[int, ...]

    @property
    def fractions(self) -> np.ndarray:
        """The points, from the block's centre, in units of its edges."""
        return np.array(list(product(*((np.arange(count) + 0.5) / count - 0.5 for count in self.counts))))

    @property
    def offsets(self) -> np.ndarray:
        """The points, from the block's centre."""
        return self.fractions @ self.edges

    @property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """The lags between its points in units of its edges, and how many pairs have each."""
        steps = np.array(list(product(*(range(1 - count, count) for count in self.counts))))
        return steps / self.counts, np.prod(np.array(self.counts) - np.abs(steps), axis=1)

    def variance(self, model: Model) -> float:
        """The mean covariance of all pairs of its points. The nugget averages out within a block."""
        (lags, pairs), smooth = self.pairs, Model(0.0, model.structures)
        return float(np.average(smooth.sill - smooth.gamma(lags @ self.edges), weights=pairs))
