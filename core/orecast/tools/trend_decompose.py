"""The TrendDecompose tool."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.figures import Layer, Maps, Section
from orecast.data.result import Result
from orecast.errors import counted
from orecast.framework.parameters import parameter
from orecast.tools._error_curves import local_trend_parameter
from orecast.tools._trend import TrendSettings, split_trend, trend_neighbours_parameter, trend_search_parameter
from orecast.tools._variable import VariableTool


@dataclass(frozen=True, kw_only=True)
class TrendDecompose(VariableTool):
    """Split a variable into a smooth trend and a residual.

    Gives <variable>_trend on the targets, and <variable>_trend and <variable>_residual on the samples. They add up to
    the normal scores, or with the transform none to the values. The model is that of the residual, as ErrorCurveFit
    gives it.
    """

    label = "Trend and residual"
    takes_targets = True
    gives = ("arrays", "sample_arrays", "model")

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
        return self.variable, f"{self.transform} with a trend"

    def compute(self, result: Result, job: Job) -> None:
        from orecast.spatial.hilbert import CHUNK
        from orecast.spatial.reach import note_far_targets
        from orecast.spatial.sites import Sites
        from orecast.transforms.normal_score import normal_scores

        assert result.targets is not None  # nosec: for the type checker
        count, name = len(result.targets), self.variable
        require_memory(24.0 * count, f"The trends of {counted(count, 'target')}", "use larger blocks or a smaller area")
        assays = self._assays(result, job)
        sites = Sites(result.targets, assays, job)
        declustering = self._declustering(assays, job.stage(0.0, 0.05, "Declustering"))
        scores = normal_scores(assays, declustering.weights, job).scores if self.transform == "normal-score" else None
        settings = TrendSettings(self.model, self.local_trend, self.search, self.neighbours)
        split = split_trend(settings, result, assays, declustering, scores, job.stage(0.05, 0.9))
        note_far_targets(assays, sites, [split.ellipsoid], job)
        trend = np.full(count, np.nan)

        def fill(start: int, stop: int) -> None:
            trend[sites.free[start:stop]] = split.surface.at(sites.local(sites.free[start:stop]))

        job.stage(0.9, 1.0, "Spreading the trend").each(fill, len(sites.free), CHUNK)
        sites.complete(trend, split.surface.at_samples)
        if scores is not None:
            job.note(f"The trend and the residual are in normal scores; for the unit of {name}, set transform to none.")
        result.arrays[f"{name}_trend"] = trend
        result.sample_arrays[f"{name}_trend"] = assays.per_row(split.surface.at_samples)
        result.sample_arrays[f"{name}_residual"] = assays.per_row(split.residuals)
        result._workings = split

    def sections(self, result: Result) -> list[Section]:
        from orecast.tools._charts import declustering_sections
        from orecast.tools._reproduction import swath_sections

        split, trend = result._workings, result.arrays[f"{self.variable}_trend"]
        workings = split.workings
        label = f"Normal score of {self.variable}" if workings.scores else self.variable
        maps = Maps([Layer("Trend", label, trend)], workings.assays.world, workings.modelled)
        text = "The trend should follow the broad pattern of the samples, and leave their local ups and downs alone."
        assert result.targets is not None  # nosec: for the type checker
        return [
            Section("Trend", text, [maps]),
            *swath_sections(workings, workings.modelled, label, result.targets, trend[None], "Trend"),
            *split.sections(),
            *declustering_sections(workings),
        ]
