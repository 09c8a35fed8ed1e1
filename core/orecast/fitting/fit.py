"""The automatic fit of a variogram to values that are about normal."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from orecast.compute.job import Job
from orecast.errors import counted
from orecast.fitting.check import FEWEST_HOLES
from orecast.fitting.drilling import Drilling
from orecast.fitting.family import FEWEST, LONGEST, Family
from orecast.fitting.loss import Kriger, Loss
from orecast.fitting.optimum import CompositeLoss, Optimum, prior_optimum
from orecast.fitting.terms import Terms, choose_terms
from orecast.spatial.ellipsoid import bearing, rotation
from orecast.spatial.search import nearest_others
from orecast.variogram.directions import direction_name
from orecast.variogram.fit import shows_continuity, tidied
from orecast.variogram.model import Model

#: For its check, a model is fitted again without each of so many shares of the holes.
FOLDS = 4
# Few samples get a caution, and too few a warning.
_FEW, _TOO_FEW = 30, 10
# So many samples are predicted while the shapes are chosen, and so many at the end.
_TERMS = 1600, 6000
# A further parameter must lower the loss by this much.
_PRICE = 2.5

L = TypeVar("L", bound=CompositeLoss)


@dataclass(frozen=True)
class UnknownRange:
    """A range that the drilling cannot see. It is `too_long` for the drilled ground, or else poorly measured."""

    direction: str
    length: float
    too_long: bool


@dataclass(frozen=True)
class Fit:
    """A `model` of unit sill, rounded so that its text is the model. With too few samples there is no `loss`."""

    drilling: Drilling
    model: Model
    optimum: Optimum
    loss: Loss | None
    #: Whether neighbouring samples are more alike than chance would make them.
    continuous: bool

    def without_folds(self, job: Job) -> list[Model]:
        """For each fold, the model fitted again without its holes. Group g of the holes is in fold g modulo `FOLDS`."""
        if self.loss is None:
            return [self.model] * FOLDS
        family, start, folds = self.optimum.family, self.optimum.vector, self.drilling.groups % FOLDS
        # One hole among many moves the optimum so little that one step finds it again.
        steps = 1 if self.drilling.hole_count > 50 else 3
        return [model_at(self.loss.only(folds != fold).minimise(family, start, steps, job)) for fold in range(FOLDS)]

    def unknown_ranges(self) -> list[UnknownRange]:
        """Along which axes the longest range is not known to within a factor of two."""
        family, vector, unknown = self.optimum.family, self.optimum.vector, []
        # The prior is nearly left out: a range that it alone has set is not known.
        covariance = np.linalg.inv(
            self.optimum.information + 0.1 * self.optimum.prior_information + 1e-3 * np.eye(len(vector))
        )
        models = [family.model(each) for each in vector + 1e-4 * np.eye(len(vector) + 1, len(vector))]
        for axis in self.model.anisotropy.axes[: family.dims]:
            logs = np.log([each.reach(axis) for each in models])
            slopes, span = (logs[:-1] - logs[-1]) / 1e-4, float(np.ptp(self.drilling.coords @ axis))
            length = self.model.reach(axis)
            crossed = span > self.drilling.step
            too_long = crossed and bool(
                self.model.gamma(span / 2 * axis) < 0.8 or length > 0.99 * LONGEST * family.diameter
            )
            if too_long or not crossed or slopes @ covariance @ slopes > np.log(2) ** 2:
                unknown.append(UnknownRange(direction_name(axis), length, too_long))
        return unknown


def fit_variogram(
    drilling: Drilling,
    values: np.ndarray,
    job: Job,
    shape: str = "auto",
    structures: int = 0,
    near: Fit | None = None,
    for_spread: bool = True,
) -> Fit:
    """Fit a model to `values`, one for each of the assays, which are about normal with mean 0 and variance 1.

    A `shape` of auto and `structures` of 0 are chosen by the fit. A fit to similar values, `near`, lends
    its shapes and its neighbours, which saves most of the time. The terms that serve the spread of a simulation cost a
    kriged estimate a little accuracy, so they are taken only `for_spread`.
    """
    values = values[drilling.kept]
    kriger, continuous = Kriger(drilling.coords, job), shows_continuity(drilling.coords, values, job)
    families = families_for(drilling, _shape_options(shape, structures, drilling.in_holes))
    if len(drilling) < FEWEST:
        unseen = prior_optimum(families[0])
        return Fit(drilling, model_at(unseen), unseen, None, continuous)
    if near is not None and near.loss is not None:
        loss = near.loss.of(values)
        best = loss.minimise(near.optimum.family, near.optimum.vector, 6, job)
    else:
        best, loss = best_of(
            families, drilling, lambda terms: Loss(kriger, values, terms if for_spread else terms[:2]), _TERMS, job
        )
    return Fit(drilling, model_at(best), best, loss, continuous)


def families_for(
    drilling: Drilling, options: Sequence[tuple[str, ...]], sills_over_nugget: float = 1.0
) -> list[Family]:
    """A family for each combination of shapes."""
    frame = rotation(*bearing(drilling.direction), 0.0) if drilling.in_holes else None
    lengths = (drilling.step, drilling.spacing, drilling.diameter)
    return [Family(shapes, drilling.dims, *lengths, frame, sills_over_nugget) for shapes in options]


def best_of(
    families: Sequence[Family], drilling: Drilling, loss_of: Callable[[list[Terms]], L], most: tuple[int, int], job: Job
) -> tuple[Optimum, L]:
    """The best model of any family, and its loss. The first is fitted from the start, and the others from its result.

    The neighbours depend on the model. So this fits roughly, chooses them again, and goes on with more terms.
    """

    def loss_near(model: Model, count: int) -> L:
        # Rounded, so that the last digits of a model do not choose between equally near neighbours.
        return loss_of(choose_terms(drilling, tidied(model, drilling.dims, True).anisotropy, count, job))

    (first, *rivals), (rough, fine) = families, most
    best = loss_near(first.model(first.centre), rough).minimise(first, first.centre, 6, job.stage(0.0, 0.2))
    loss = loss_near(model_at(best), rough)
    best = loss.minimise(first, best.vector, 6, job.stage(0.2, 0.3))
    tried = [
        loss.minimise(each, each.like(first, best.vector), 4, stage) for each, stage in job.stage(0.3, 0.6).over(rivals)
    ]
    best = min([best, *tried], key=lambda each: _cost(each, first))
    loss = loss_near(model_at(best), fine)
    return loss.minimise(best.family, best.vector, 6, job.stage(0.6, 1.0)), loss


def _shape_options(shape: str, structures: int, in_holes: bool) -> list[tuple[str, ...]]:
    """The most flexible comes first."""
    if shape != "auto":
        return [(shape,) * count for count in ([structures] if structures else [2, 1])]
    options = [("exponential", "spherical"), ("spherical",) * 2, ("spherical",), ("exponential",), ("cubic",)]
    # Holes show scales from one sample to the whole deposit, which two structures may not span.
    options = [("exponential", "exponential", "spherical")] * (in_holes or structures == 3) + options
    return [each for each in options if structures in (0, len(each))] or [("spherical",) * structures]


def _cost(optimum: Optimum, first: Family) -> float:
    # Grades are seldom smooth, and a smooth shape can mimic a larger nugget, so it must win clearly.
    handicap = 4 * _PRICE if "cubic" not in first.shapes and optimum.family.shapes == ("cubic",) else 0.0
    # A third structure is free: without a middle scale, the spread of large volumes is too narrow.
    return optimum.loss + _PRICE * (len(optimum.vector) - 2 * (len(optimum.family.shapes) == 3)) + handicap


def model_at(optimum: Optimum) -> Model:
    """Rounded, so that its text is the model."""
    return tidied(optimum.family.model(optimum.vector, bounded=True), optimum.family.dims, True)


def note_doubts(fit: Fit, job: Job) -> None:
    """Tell the user what the samples could not show."""
    drilling, model, name = fit.drilling, fit.model, fit.drilling.assays.name
    if len(drilling) < _FEW:
        (job.warn if len(drilling) < _TOO_FEW else job.caution)(
            f"{counted(len(drilling), 'sample')} can hardly tell structure from nugget; give a model if you know one.",
            "few-samples",
            name,
        )
    elif drilling.in_holes and drilling.hole_count < FEWEST_HOLES:
        job.caution(
            f"{counted(drilling.hole_count, 'hole')} can hardly show how {name} varies between holes, so its ranges "
            "there are mostly assumed, and the model cannot be checked; read the result as a first guess.",
            "few-holes",
            name,
        )
    if not fit.continuous:
        job.caution(
            f"Neighbouring samples of {name} are no more alike than chance would make them, so the ranges are "
            "unknown and the map of the mean will be nearly flat; give a model if you know of continuity.",
            "continuity-unproven",
            name,
        )
        return
    probes = drilling.some(1000)
    steps = drilling.coords[nearest_others(drilling.coords, 4, job, probes)] - drilling.coords[probes, None]
    if np.quantile(model.gamma(steps), 0.25) > 0.8:
        job.caution(
            "The fit is nearly all nugget at the spacing of the samples, so the map of the mean will be nearly flat; "
            "give a model if you know of more continuity.",
            "nearly-all-nugget",
            name,
        )
        return
    if unknown := fit.unknown_ranges():
        job.choices["Ranges not known"] = "; ".join(each.direction for each in unknown)
    if long := "; ".join(each.direction for each in unknown if each.too_long):
        job.note(
            f"The variogram ({long}) does not reach its total sill within half the extent of the samples, which "
            "suggests a trend or layering; its range there is unknown.",
            "sill-not-reached",
            name,
        )
    if vague := "; ".join(each.direction for each in unknown if not each.too_long):
        job.caution(
            f"The samples cannot fix the range ({vague}) to within a factor of two, so that range is poorly known; "
            "give a model if you know it.",
            "range-poorly-known",
            name,
        )
