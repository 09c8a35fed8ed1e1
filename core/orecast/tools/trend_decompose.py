"""The TrendDecompose tool."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.figures import Layer, Maps, Section
from orecast.data.result import Result, targets_of
from orecast.errors import counted
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.assays import AssaySettings, model_parameter, variable_parameter
from orecast.settings.trend import (
    local_trend_parameter,
    trend_neighbours_parameter,
    trend_search_parameter,
    with_trend,
)
from orecast.settings.unfolding import outside_parameter

if TYPE_CHECKING:
    from orecast.steps.trend import TrendSplit


@dataclass(frozen=True, kw_only=True)
class TrendDecompose(AssaySettings, Tool):
    """Split a variable into a smooth trend and a residual.

    Gives <variable>_trend on the targets, and <variable>_trend and <variable>_residual on the samples. They add up to
    the normal scores, or with the transform none to the values. The model is that of the residual, as ErrorCurveFit
    gives it.

    Returns
    -------
    Result
        The array <variable>_trend, the samples' arrays <variable>_trend and <variable>_residual, and the `model`.

    Examples
    --------
    >>> from orecast import Grid, datasets, tools
    >>> result = tools.TrendDecompose(variable="V").run(datasets.walker_lake(), Grid((0, 0), 10, (26, 30)))
    >>> list(result.arrays), list(result.sample_arrays)
    (['V_trend'], ['V_trend', 'V_residual'])
    """

    label = "Trend and residual"
    unfolds = True
    takes_targets = True
    gives = ("arrays", "sample_arrays", "model")

    outside: str = outside_parameter()
    variable: str = variable_parameter()
    model: str = model_parameter()
    local_trend: str = local_trend_parameter()
    transform: str = parameter(
        "normal-score",
        label="Transform",
        group="Transform",
        choices=("normal-score", "none"),
        help="Use normal-score for the trend that a simulation uses, and none for one in the unit of the variable.",
    )
    neighbours: int = trend_neighbours_parameter()
    search: str = trend_search_parameter()

    def model_subject(self) -> tuple[str, str]:
        return self.variable, with_trend(self.transform)

    def compute(self, result: Result, job: Job) -> None:
        from orecast.spatial.hilbert import CHUNK
        from orecast.spatial.reach import note_far_targets
        from orecast.spatial.sites import Sites
        from orecast.steps import declustering, models, trend
        from orecast.steps.samples import clean_variable
        from orecast.transforms.normal_score import normal_scores

        count, name = len(targets_of(result)), self.variable
        require_memory(24.0 * count, f"The trends of {counted(count, 'target')}", "use larger blocks or a smaller area")
        given, assays = models.parse(self.model), clean_variable(self, result.samples, name, job).assays
        sites = Sites(targets_of(result), assays, job)
        weights = declustering.weigh(self, assays, job.stage(0.0, 0.05, "Declustering"))
        scores = normal_scores(assays, weights.weights, job).scores if self.transform == "normal-score" else None
        shape = trend.TrendShape(self.local_trend, self.neighbours, self.search)
        split = trend.split(shape, given, assays, weights, scores, job.stage(0.05, 0.9))
        note_far_targets(assays, sites, [split.ellipsoid], job)
        spread = np.full(count, np.nan)

        def fill(start: int, stop: int) -> None:
            spread[sites.free[start:stop]] = split.surface.at(sites.local(sites.free[start:stop]))

        job.stage(0.9, 1.0, "Spreading the trend").each(fill, len(sites.free), CHUNK)
        sites.complete(spread, split.surface.at_samples)
        if scores is not None:
            text = f"The trend and the residual are in normal scores; for the unit of {name}, set transform to none."
            job.caution(text, "trend-in-scores")
        result.arrays[f"{name}_trend"] = spread
        result.sample_arrays[f"{name}_trend"] = assays.per_row(split.surface.at_samples)
        result.sample_arrays[f"{name}_residual"] = assays.per_row(split.residuals)
        result.model, result.describe = str(split.variable.model), partial(self._sections, split)

    def _sections(self, split: TrendSplit, result: Result) -> list[Section]:
        from orecast.sections.models import declustering_sections
        from orecast.sections.reproduction import swath_sections
        from orecast.sections.trend import trend_sections

        variable, trend = split.variable, result.arrays[f"{self.variable}_trend"]
        label = f"Normal score of {self.variable}" if variable.scores else self.variable
        maps = Maps([Layer("Trend", label, trend)], variable.assays.world, variable.values)
        text = "The trend should follow the broad pattern of the samples, and leave their local ups and downs alone."
        return [
            Section("Trend", text, [maps]),
            *swath_sections(variable, variable.values, label, targets_of(result), trend[None], "Trend"),
            *trend_sections(split),
            *declustering_sections(variable),
        ]
