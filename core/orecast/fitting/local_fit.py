"""The model that suits local axes."""

from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.fit import Fit, model_at
from orecast.fitting.loss import Loss
from orecast.fitting.optimum import prior_optimum
from orecast.fitting.terms import choose_terms
from orecast.fitting.turned import TurnedDrilling, TurnedFamily, kriger_for
from orecast.spatial.ellipsoid import Ellipsoid, angles_of
from orecast.variogram.model import Model

# So many samples are predicted in each round of the fit, for at most so many steps.
_ROUNDS = ((700, 5), (1800, 4))


def first_guess(drilling: TurnedDrilling, whole: Fit, base: np.ndarray, spins: bool) -> tuple[TurnedFamily, np.ndarray]:
    """A family along the rows of `base`, with the shapes of the global fit, and a vector to start from.

    The global fit is right along the holes, and too short between them.
    """
    old, count = whole.optimum.family, len(whole.optimum.family.shapes)
    frame = None if old.frame is None else np.eye(3)[::-1]
    family = TurnedFamily(old.shapes, old.dims, old.step, old.spacing, old.diameter, frame, base=base, spins=spins)
    shapes = [each.ellipsoid for each in old.model(whole.optimum.vector).structures]
    if old.frame is not None and old.dims == 3:
        across = -np.log([each.distance(drilling.direction) for each in shapes])
        middle = np.exp(np.average(across, weights=np.exp(whole.optimum.vector[:count])))
        ratio = float(np.clip(5 * drilling.spacing / middle, 2, 60))
    else:
        across, ratio = np.log([np.prod(each.ranges[:2]) / 4 for each in shapes]) / 2, 4.0
    across = np.minimum(across, np.log(drilling.diameter / ratio))
    return family, family.start(whole.optimum.vector[:count], across, ratio)


def fit_turned(
    drilling: TurnedDrilling, values: np.ndarray, whole: Fit, base: np.ndarray, spins: bool, job: Job
) -> Fit:
    """The fit to `values`, one for each of the assays, which are about normal. `whole` is their global fit."""
    family, vector = first_guess(drilling, whole, base, spins)
    if whole.loss is None:
        return Fit(drilling, model_at(prior_optimum(family)), prior_optimum(family), None, whole.continuous)
    kriger, best = kriger_for(drilling, job), replace(prior_optimum(family), vector=vector)
    for most, steps in _ROUNDS:
        loss = Loss(kriger, values[drilling.kept], choose_terms(drilling, model_at(best).anisotropy, most, job))
        best = loss.minimise(family, best.vector, steps, job)
    return Fit(drilling, model_at(best), best, loss, whole.continuous)


def along_axes(model: Model, axes: np.ndarray, dims: int) -> Model:
    """The same model, written with its ranges in the order of these axes, which are its own."""
    angles = np.round(angles_of(axes), 1).tolist()
    ranges = (
        np.array(each.ellipsoid.ranges)[np.abs(axes[:dims] @ each.ellipsoid.axes.T).argmax(axis=1)]
        for each in model.structures
    )
    structures = (
        replace(each, ellipsoid=Ellipsoid.of(own, angles)) for each, own in zip(model.structures, ranges, strict=True)
    )
    return Model(model.nugget, tuple(structures))
