"""Making kriging weigh samples by their length.

A short sample varies more than a long one. With the variance that it has beyond a sample of the usual length as its
error, the weights that a sample gets over all targets are in proportion to its length.
"""

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.support import directions, median_length
from orecast.variogram.model import Model

# The places along half a sample at which the variogram is averaged.
_ALONG = (np.arange(4) + 0.5) / 8


def length_errors(assays: Assays, model: Model, job: Job) -> np.ndarray | None:
    """Each sample's error variance in units of the total sill, or None if the samples are equally long."""
    if assays.lengths is None:
        return None
    lengths, lines = assays.lengths, directions(assays, job)
    usual = median_length(lengths)

    def within(length: np.ndarray | float) -> np.ndarray:
        """The mean variogram from a sample's centre to the rest of it, nugget included."""
        return np.mean([model.gamma(lines * np.reshape(length * share, (-1, 1))) for share in _ALONG], axis=0)

    # A long sample can lose no more than its nugget, or the kriging system would have no solution.
    least = model.nugget * np.minimum(usual / lengths - 1, 0)
    return np.maximum(within(usual) * usual / lengths - within(lengths), least) / model.sill
