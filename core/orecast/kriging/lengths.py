"""Making kriging weigh samples by their length.

Summed over all targets, the samples' weights are in proportion to the solution of K w = 1, where K holds their
covariances. Each sample gets the error variance that makes its length that solution, if it lies among samples of the
usual length. For a pure nugget, this is a variance in inverse proportion to the length.
"""

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.support import directions, median_length
from orecast.variogram.model import Model

# So many samples on each side count.
_FLANKS = 4


def length_errors(assays: Assays, model: Model, job: Job) -> np.ndarray | None:
    """Each sample's error variance in units of the total sill, or None if the samples are equally long."""
    if assays.lengths is None:
        return None
    lengths, lines = assays.lengths, directions(assays, job)
    usual = median_length(lengths)

    def row_sums(length: np.ndarray) -> np.ndarray:
        """A row of K times the lengths. The last term makes up for where the flanks end."""
        ends = length[:, None] / 2 + usual * (np.arange(_FLANKS + 1) + 0.5).clip(max=_FLANKS)
        *flanks, last = (model.sill - model.gamma(lines * each[:, None]) for each in ends.T)
        return model.sill * length + 2 * usual * sum(flanks) + (usual - length) * last

    errors = (row_sums(np.full(len(lengths), usual)) - row_sums(lengths)) / lengths
    # A long sample can lose no more than its nugget, or the kriging system would have no solution.
    return np.maximum(errors, model.nugget * np.minimum(usual / lengths - 1, 0)) / model.sill
