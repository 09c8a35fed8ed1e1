"""The tail correction: mapping residuals to a normal distribution before simulating, and back after."""

from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.transforms.normal_score import NormalScores, normal_scores
from orecast.variogram.model import Model, Structure

# The trend's error is smooth, and correlated over so many radii of its search: as far as two neighbourhoods overlap.
_ERROR_RANGE = 2.5


@dataclass(frozen=True)
class Tails:
    """The corrected residuals are `deviation` times `scores`, and `model` is that of the scores."""

    scores: np.ndarray
    deviation: float
    model: Model
    transform: NormalScores | None
    extrapolate: bool

    def backward(self, scores: np.ndarray) -> np.ndarray:
        """Residuals for scores."""
        if self.transform is None:
            return self.deviation * scores
        if not self.extrapolate:
            return self.transform.backward(scores)
        inside = np.clip(scores, self.scores.min(), self.scores.max())
        return self.transform.backward(inside) + self.deviation * (scores - inside)


def correct_tails(
    kind: str,
    assays: Assays,
    residuals: np.ndarray,
    weights: np.ndarray,
    model: Model,
    trend_error: tuple[float, Ellipsoid],
    job: Job,
) -> Tails:
    """`published` maps to the model's sill, and so shrinks the draws wherever the trend took up part of the residual.

    `calibrated` maps to the residuals' own variance, so that it corrects their shape only. It also adds the trend's
    own error, given as a variance and a search ellipsoid, to the model.
    """
    own = float(np.sqrt(np.sum(weights * (residuals - np.sum(weights * residuals)) ** 2)))
    deviation = model.sill**0.5
    transform = None
    if kind != "none" and own > 1e-6 * deviation:
        transform = normal_scores(replace(assays, values=residuals), weights, replace(job, notes=[]))
        deviation = own if kind == "calibrated" else deviation
    if kind == "calibrated":
        error = Structure("cubic", trend_error[0], trend_error[1].scaled(_ERROR_RANGE))
        model = Model(model.nugget, (*model.structures, error))
    scores = transform.scores if transform else residuals / deviation
    return Tails(scores, deviation, model.scaled(deviation**-2), transform, kind == "calibrated")
