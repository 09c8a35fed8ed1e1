"""Splitting values into a trend and a residual (Wambeke and Benndorf, 2016)."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError
from orecast.settings.trend import DEGREES
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Search
from orecast.steps import models
from orecast.steps.findings import ModelledVariable
from orecast.transforms.decluster import Declustering
from orecast.trend.error_curves import ErrorCurves, error_curves
from orecast.trend.hints import CLOSE
from orecast.trend.residual_fit import fit_residual_model
from orecast.trend.surface import TrendSurface
from orecast.trend.tails import TailCorrection
from orecast.variogram.model import Model


@dataclass(frozen=True)
class TrendShape:
    """The local polynomial, and the neighbourhood that it is fitted in. With no `search`, the error curves give one."""

    local_trend: str
    neighbours: int
    search: str


@dataclass(frozen=True)
class TrendSplit:
    """`variable.model` is that of the residual. `curves` is None where the samples are too few for them."""

    variable: ModelledVariable
    curves: ErrorCurves | None
    ellipsoid: Ellipsoid
    surface: TrendSurface

    @property
    def residuals(self) -> np.ndarray:
        return self.variable.values - self.surface.at_samples


def split(
    shape: TrendShape, given: Model | None, assays: Assays, weights: Declustering, scores: np.ndarray | None, job: Job
) -> TrendSplit:
    """Split the `scores`, or without any the values. The residual's model is fitted unless one is `given`."""
    scored, degree = scores is not None, DEGREES[shape.local_trend]
    values = assays.values if scores is None else scores
    ellipsoid = Ellipsoid.parse(shape.search) if shape.search.strip() else None
    if given:
        model = _checked(given, values, scored, job)
    else:
        model = fit_residual_model(assays, values, degree, job.stage(0.0, 0.75, "Fitting the residual"), scores=scored)
    models.record(model, residual_of(assays, scored), not given, job)
    try:
        curves = error_curves(assays, values, model, degree, job.stage(0.75, 0.8, "Measuring the curves"))
        record_curves(curves, job)
    except InputError:
        curves = None
        text = "The samples are too few for error curves, so these neither check the model nor shape the trend."
        job.caution(text, "no-error-curves")
    ellipsoid = ellipsoid or (curves.search if curves else Ellipsoid.of([assays.extent.max()]))
    search, finding = Search(shape.neighbours, ellipsoid), job.stage(0.8, 1.0, "Finding the trend")
    surface = TrendSurface(assays, values, weights.weights, model, degree, search, scored, finding)
    reach = f"the nearest {shape.neighbours} averages of samples, by the ellipsoid ({ellipsoid})"
    share = surface.at_samples.var() / values.var()
    job.choices["Trend"] = (
        f"{shape.local_trend}, by generalised least squares from "
        f"{reach if shape.neighbours < len(assays) else 'all samples'}; it takes {share:.0%} of the variance"
    )
    if share < 0.05:
        job.note(
            f"The trend takes only {share:.1%} of the variance, so a run without a trend would do as well.",
            "weak-trend",
        )
    return TrendSplit(ModelledVariable(assays, weights, values, model, scored), curves, ellipsoid, surface)


def correct_tails(found: TrendSplit, correction: str, job: Job) -> tuple[TailCorrection, Model]:
    """The map from residuals to standard normal scores, and the model of those scores."""
    variable, surface = found.variable, found.surface
    tails = TailCorrection(
        correction, surface.at_samples, found.residuals, variable.declustering.weights, variable.model.sill
    )
    job.choices["Tail correction"] = correction + {
        "calibrated": f": residuals made normal at their own variance, {tails.deviation**2:.3g}, by level of the "
        f"trend, with {surface.variance:.2g} added for the trend's error; the grades' histogram is not forced",
        "published": ": residuals mapped to the total sill, and the draws mapped back to the residuals' histogram",
    }.get(correction, "")
    return tails, tails.score_model(variable.model, surface.variance, found.ellipsoid)


def residual_of(assays: Assays, scores: bool) -> str:
    return f"the residual of {models.subject_of(assays, scores)}"


def record_curves(curves: ErrorCurves, job: Job) -> None:
    """Put the deviations in the choices, and note curves that do not match."""
    job.choices["Error curves"] = (
        f"largest deviation {curves.largest_deviation:.3g}, summed deviation {curves.summed_deviation:.3g} "
        f"({curves.relative_deviation:.0%} of the curves' height)"
    )
    if curves.relative_deviation > 2 * CLOSE and curves.theoretical.any():
        job.caution(
            f"The error curves differ by {curves.relative_deviation:.0%}, so the model may not suit the residual; "
            "the report has hints for adjusting it.",
            "error-curves-differ",
        )


def _checked(model: Model, values: np.ndarray, scores: bool, job: Job) -> Model:
    if scores and model.sill > 2:
        raise InputError(
            f"The model's total sill is {model.sill:g}, but the residual of normal scores has less than 1; "
            "give a model from ErrorCurveFit, or none."
        )
    if model.sill > 1.5 * values.var():
        job.warn(
            f"The model's total sill ({model.sill:g}) is above the variance of trend and residual together "
            f"({values.var():.4g}); check that it is a model of the residual.",
            "sill-above-variance",
        )
    return model
