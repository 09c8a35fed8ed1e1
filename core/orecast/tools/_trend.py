"""Splitting values into trend and residual: the step that TrendDecompose and the simulations share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.errors import InputError
from orecast.framework.parameters import parameter
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.tools._error_curves import DEGREES, error_curve_section, record_curves
from orecast.tools._variable import Workings
from orecast.variogram.model import Model

if TYPE_CHECKING:
    from orecast.spatial.assays import Assays
    from orecast.transforms.decluster import Declustering
    from orecast.trend.error_curves import ErrorCurves
    from orecast.trend.surface import TrendSurface


def trend_neighbours_parameter(**details: Any) -> Any:
    return parameter(
        64,
        label="Neighbours of the trend",
        group="Search",
        minimum=12,
        maximum=2**31 - 2,
        advanced=True,
        help="How many nearby averages of samples fix the trend at one place. More give a smoother trend; as many as "
        "there are samples give one polynomial for the whole deposit.",
        **details,
    )


def trend_search_parameter(**details: Any) -> Any:
    return parameter(
        "",
        label="Ellipsoid of the trend",
        group="Search",
        advanced=True,
        help="The scale and shape of the trend's neighbourhood, as in '200, 100, 10; 45, 0, 0'. Leave empty to take "
        "it from the error curves.",
        **details,
    )


@dataclass(frozen=True)
class TrendSettings:
    model: str
    local_trend: str
    search: str
    neighbours: int


@dataclass(frozen=True)
class Split:
    """`workings.model` is that of the residual. `curves` is None where the samples are too few for them."""

    workings: Workings
    curves: ErrorCurves | None
    ellipsoid: Ellipsoid
    surface: TrendSurface

    @property
    def residuals(self) -> np.ndarray:
        return self.workings.modelled - self.surface.at_samples

    def sections(self) -> list[Section]:
        from orecast.tools._charts import residual_model_section

        curves = [] if self.curves is None else [error_curve_section(self.curves, self.workings.model)]
        return [*curves, residual_model_section(self.workings)]


def split_trend(
    settings: TrendSettings,
    result: Result,
    assays: Assays,
    declustering: Declustering,
    scores: np.ndarray | None,
    job: Job,
) -> Split:
    """Split the `scores`, or without any the values, fitting the residual's model if none is given."""
    from orecast.spatial.search import Search
    from orecast.trend.error_curves import error_curves
    from orecast.trend.residual_fit import fit_residual_model
    from orecast.trend.surface import TrendSurface

    values, degree = assays.values if scores is None else scores, DEGREES[settings.local_trend]
    ellipsoid = Ellipsoid.parse(settings.search) if settings.search.strip() else None
    subject = f"the residual of {'' if scores is None else 'the normal scores of '}{assays.name}"
    if given := bool(settings.model.strip()):
        model = _suited(Model.parse(settings.model), values, scores is not None, job)
    else:
        model = fit_residual_model(
            assays, values, degree, job.stage(0.0, 0.75, "Fitting the residual"), scores=scores is not None
        )
        job.note(f"Fitted a model to {subject}: {model}.")
    result.model = str(model)
    job.choices["Variogram model"] = f"{'given' if given else 'fitted'}, of {subject}; total sill {model.sill:,g}"
    try:
        curves = error_curves(assays, values, model, degree, job.stage(0.75, 0.8, "Measuring the curves"))
        record_curves(curves, job)
    except InputError:
        curves = None
        job.note("The samples are too few for error curves, so these neither check the model nor shape the trend.")
    ellipsoid = ellipsoid or (curves.search if curves else Ellipsoid.of([assays.extent.max()]))
    search, finding = Search(settings.neighbours, ellipsoid), job.stage(0.8, 1.0, "Finding the trend")
    surface = TrendSurface(assays, values, declustering.weights, model, degree, search, scores is not None, finding)
    reach = f"the nearest {settings.neighbours} averages of samples, by the ellipsoid ({ellipsoid})"
    share = surface.at_samples.var() / values.var()
    job.choices["Trend"] = (
        f"{settings.local_trend}, by generalised least squares from "
        f"{reach if settings.neighbours < len(assays) else 'all samples'}; it takes {share:.0%} of the variance"
    )
    if share < 0.05:
        job.note(f"The trend takes only {share:.1%} of the variance, so a run without a trend would do as well.")
    return Split(Workings(assays, declustering, values, model, scores is not None), curves, ellipsoid, surface)


def _suited(model: Model, values: np.ndarray, scores: bool, job: Job) -> Model:
    if scores and model.sill > 2:
        raise InputError(
            f"The model's total sill is {model.sill:g}, but the residual of normal scores has less than 1; "
            "give a model from ErrorCurveFit, or none."
        )
    if model.sill > 1.5 * values.var():
        job.note(
            f"The model's total sill ({model.sill:g}) is above the variance of trend and residual together "
            f"({values.var():.4g}); check that it is a model of the residual."
        )
    return model
