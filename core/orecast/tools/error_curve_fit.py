"""The ErrorCurveFit tool."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from orecast.compute.job import Job
from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.errors import InputError
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.assays import AssaySettings, variable_parameter
from orecast.settings.trend import (
    DEGREES,
    local_trend_parameter,
    with_trend,
)
from orecast.settings.unfolding import outside_parameter
from orecast.spatial.ellipsoid import Ellipsoid

if TYPE_CHECKING:
    from orecast.steps.findings import ModelledVariable
    from orecast.trend.error_curves import ErrorCurves


@dataclass(frozen=True, kw_only=True)
class ErrorCurveFit(AssaySettings, Tool):
    """Fit the model of the residual under a trend, by error curves.

    Finds the residual's nugget, sills, ranges and anisotropy, and the search ellipsoid, without removing the trend
    first (Wambeke and Benndorf, 2016). The model leaves out the variation that the trend takes, so use it only with
    a trend.

    Returns
    -------
    Result
        The residual's `model`, and the table `error_curves`, with a row for each shell.

    Examples
    --------
    >>> from orecast import datasets, tools
    >>> result = tools.ErrorCurveFit(variable="V").run(datasets.walker_lake())
    >>> list(result.tables["error_curves"])
    ['radius', 'empirical', 'theoretical', 'nodes']
    """

    label = "Error curve fit"
    unfolds = True
    gives = ("tables", "model")
    table_names = ("error_curves",)

    outside: str = outside_parameter()
    variable: str = variable_parameter()
    model: str = parameter(
        "",
        label="Variogram model",
        group="Model",
        help="Of the residual, as in '0.1 nugget + 0.4 spherical(130, 75, 7; 90, -20, 0)'. The manual method draws its "
        "curves; the others start from it and keep its shapes. Leave empty to fit from scratch.",
    )
    method: str = parameter(
        "guided",
        label="Method",
        group="Model",
        choices=("guided", "curves", "manual"),
        help="Guided matches the curves as far as the likelihood of the samples allows; curves matches them alone, "
        "which is less sure; manual only draws those of the model given.",
    )
    local_trend: str = local_trend_parameter()
    transform: str = parameter(
        "normal-score",
        label="Transform",
        group="Transform",
        choices=("normal-score", "none"),
        help="Use normal-score for a model to simulate with, and none for one of the values as they are.",
    )
    shells: int = parameter(
        10,
        label="Shells",
        group="Search",
        minimum=3,
        maximum=30,
        advanced=True,
        help="How many shells of equal thickness. Each needs more samples than the local trend has terms.",
    )
    nodes: int = parameter(
        2000,
        label="Nodes",
        group="Search",
        minimum=20,
        maximum=10_000,
        advanced=True,
        help="How many random points the curves are averaged over.",
    )
    search: str = parameter(
        "",
        label="Outermost shell",
        group="Search",
        advanced=True,
        help="Radii and angles, as in '200, 100, 10; 45, 0, 0'. Leave empty to follow the model and the sampling.",
    )

    def model_subject(self) -> tuple[str, str]:
        return self.variable, with_trend(self.transform)

    def compute(self, result: Result, job: Job) -> None:
        from orecast.steps import declustering, models, trend
        from orecast.steps.findings import ModelledVariable
        from orecast.steps.samples import clean_variable
        from orecast.transforms.normal_score import normal_scores
        from orecast.trend.error_curves import ShellLayout, error_curves
        from orecast.trend.residual_fit import fit_residual_model

        model = models.parse(self.model)
        if self.method == "manual" and model is None:
            raise InputError("The manual method has no model to draw; give one, or use the guided method.")
        layout = ShellLayout(self.shells, self.nodes, Ellipsoid.parse(self.search) if self.search.strip() else None)
        scores, degree = self.transform == "normal-score", DEGREES[self.local_trend]
        assays = clean_variable(self, result.samples, self.variable, job).assays
        weights = declustering.weigh(self, assays, job.stage(0.0, 0.05, "Declustering"), used=scores)
        values = normal_scores(assays, weights.weights, job).scores if scores else assays.values
        if model is None or self.method != "manual":
            fitting = job.stage(0.05, 0.95, "Fitting the residual")
            model = fit_residual_model(assays, values, degree, fitting, self.method, model, layout, scores)
        models.record(
            model, trend.residual_of(assays, scores), self.method != "manual", job, f" by the {self.method} method"
        )
        curves = error_curves(assays, values, model, degree, job.stage(0.95, 1.0, "Measuring the curves"), layout)
        job.choices["Shells"] = f"{self.shells} inside the ellipsoid ({curves.outermost}), round {self.nodes:,} nodes"
        job.choices["Search ellipsoid"] = str(curves.search)
        trend.record_curves(curves, job)
        job.note(
            f"The error curves give the search ellipsoid ({curves.search}); {job.choices['Error curves']}.",
            "error-curves",
        )
        result.model = str(model)
        result.tables["error_curves"] = {
            name: getattr(curves, name) for name in ("radius", "empirical", "theoretical", "nodes")
        }
        result.describe = partial(self._sections, ModelledVariable(assays, weights, values, model, scores), curves)

    def _sections(self, variable: ModelledVariable, curves: ErrorCurves, result: Result) -> list[Section]:
        from orecast.sections import models, trend

        return [
            trend.error_curve_section(curves, variable.model),
            models.residual_model_section(variable),
            *models.declustering_sections(variable),
        ]
