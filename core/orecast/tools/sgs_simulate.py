"""The SGSSimulate tool."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.tools._parameters import parameter
from orecast.tools._result import Result
from orecast.tools._sections import Section
from orecast.tools._simulation import SimulationTool
from orecast.tools._variable import Workings

_SCORES = ("transform", "normal-score")


@dataclass(frozen=True, kw_only=True)
class SGSSimulate(SimulationTool):
    """Simulate equally likely models of a variable by sequential Gaussian simulation.

    Declusters the samples, takes normal scores, fits a variogram unless one is given, and simulates at the centres
    of blocks or at points. Gives the realizations, and per target their mean, variance, P10, P50 and P90, and the
    probability of being above each cut-off.
    """

    label = "Sequential Gaussian simulation"

    paths: int = parameter(
        1,
        label="Paths",
        group="Simulation",
        minimum=1,
        maximum=1_000_000,
        advanced=True,
        help="How many random paths the realizations take in turn. Each costs a search and a solve for every target.",
    )
    transform: str = parameter(
        "normal-score",
        label="Transform",
        group="Transform",
        choices=("normal-score", "none"),
        help="Normal scores reproduce the samples' histogram. Use none only for values that are already Gaussian.",
    )
    mean: float | None = parameter(
        None,
        label="Mean",
        group="Transform",
        minimum=-1e30,
        maximum=1e30,
        advanced=True,
        needs=("transform", "none"),
        help="The known mean of untransformed values. Leave empty for the declustered mean of the samples.",
    )
    minimum: float | None = parameter(
        None,
        label="Lowest value",
        group="Transform",
        minimum=-1e30,
        maximum=1e30,
        advanced=True,
        needs=_SCORES,
        help="Where the lower tail ends. Leave empty for the lowest sample.",
    )
    maximum: float | None = parameter(
        None,
        label="Highest value",
        group="Transform",
        minimum=-1e30,
        maximum=1e30,
        advanced=True,
        needs=_SCORES,
        help="Where the upper tail ends. Leave empty for the highest sample.",
    )

    def model_subject(self) -> tuple[str, str]:
        return self.variable, self.transform

    def compute(self, result: Result, job: Job) -> None:
        from orecast.simulation.driver import BackTransform
        from orecast.simulation.grades import FromNormalScores, FromStandardised
        from orecast.simulation.sgs import SequentialGaussian
        from orecast.transforms.normal_score import normal_scores

        self._request().check_memory(len(result.targets or ()), SequentialGaussian.bytes_per_target, self.paths)
        assays = self._assays(result, job)
        sites = self._sites(result, assays, job)
        scored = self.transform == "normal-score"
        declustering = self._declustering(assays, job.stage(0.0, 0.03, "Declustering"), scored or self.mean is None)
        transform = normal_scores(assays, declustering.weights, job, self.minimum, self.maximum) if scored else None
        modelled = transform.scores if transform else assays.values
        model = self._model(result, assays, modelled, scored, job.stage(0.03, 0.25, "Fitting the variogram"))
        search = self._search(assays, sites, model, job)
        back: BackTransform
        if transform:
            scores, score_model, back = transform.scores, model, FromNormalScores(transform)
            job.choices["Transform"] = (
                f"normal scores, with tails to {transform.values[0]:g} and {transform.values[-1]:g}"
            )
        else:
            # Single precision is safe only for values near 1, so standardise.
            mean, deviation = declustering.mean(assays.values) if self.mean is None else self.mean, np.sqrt(model.sill)
            scores, score_model = (assays.values - mean) / deviation, model.scaled(1 / model.sill)
            back = FromStandardised(mean, deviation, never_negative=assays.values.min() >= 0)
            job.choices["Transform"] = f"none, with the mean {mean:g}"
        job.choices["Paths"] = (
            f"{min(self.paths, self.realizations)}, random and from coarse to fine; simple kriging at each node"
        )
        if self.paths > self.realizations:
            job.note(f"The paths beyond {self.realizations:,} are unused: each realization takes one.")
        workings = Workings(assays, declustering, modelled, model, scored)
        method = SequentialGaussian(
            assays, scores, sites, score_model, search, self.paths, job.stage(0.25, 0.25, "Simulating")
        )
        self._simulate(result, method, back, workings, job.stage(0.25, 1.0))
        result._workings = (workings, transform)

    def sections(self, result: Result) -> list[Section]:
        from orecast.tools._charts import declustering_sections, model_section, reproduction_sections

        workings, transform = result._workings
        assert result.targets is not None
        realizations, backward = result.realizations[self.variable], transform.backward if transform else None
        return [
            self._maps(result, workings),
            *reproduction_sections(workings, result.targets, realizations, backward),
            model_section(workings),
            *declustering_sections(workings),
        ]
