"""Release 0.1's fit of grades. A run that gives its model still fits its soft samples so, to keep its numbers."""

from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.transforms.normal_score import NormalScores, normal_scores
from orecast.validation.reproduction import grade_variogram
from orecast.variogram.fit import fit_model, tidied
from orecast.variogram.model import Model

_PAIR_BUDGET = 1.5e7


def fit_to_pairs(assays: Assays, job: Job) -> Model:
    """A model of the grades with a total sill of 1."""
    standard = (assays.values - assays.values.mean()) / assays.values.std()
    if abs(np.mean(standard**3)) < 1.25:
        return fit_model(assays, standard, _PAIR_BUDGET, job)
    transform = normal_scores(assays, np.full(len(assays), 1 / len(assays)), job.branch())
    return _of_grades(fit_model(assays, transform.scores, _PAIR_BUDGET, job), transform, assays.dims)


def _of_grades(model: Model, transform: NormalScores, dims: int) -> Model:
    """The same structures, with the nugget and the lag of half the correlation that the grades have."""
    if not model.structures:
        return model
    lags = np.linspace(1e-6, 3, 3000)
    scores = 1 - model.gamma(lags[:, None] * model.anisotropy.axes[0] * model.anisotropy.ranges[0])
    gamma = grade_variogram(np.r_[scores, 0.0], transform.backward)
    grades = 1 - gamma[:-1] / gamma[-1]
    shrink = np.count_nonzero(grades > grades[0] / 2) / np.count_nonzero(scores > scores[0] / 2)
    parts = [
        replace(each, sill=each.sill * grades[0] / scores[0], ellipsoid=each.ellipsoid.scaled(shrink))
        for each in model.structures
    ]
    return tidied(Model(1 - grades[0], tuple(parts)), dims, True)
