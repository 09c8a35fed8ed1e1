"""The SGSSimulate tool."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from orecast.compute.job import Job
from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.framework.parameters import parameter
from orecast.tools._error_curves import local_trend_parameter
from orecast.tools._grades import engine_class, engine_parameter
from orecast.tools._simulation import SimulationTool, grade_maps
from orecast.tools._trend import TrendSettings, split_trend, trend_neighbours_parameter, trend_search_parameter
from orecast.tools._variable import Sampled, Workings

if TYPE_CHECKING:
    from orecast.simulation.driver import Footprint
    from orecast.simulation.plan import Plan
    from orecast.spatial.assays import Assays
    from orecast.spatial.sites import Sites
    from orecast.transforms.decluster import Declustering
    from orecast.transforms.normal_score import NormalScores

_SCORES, _TREND = ("transform", "normal-score"), ("trend", True)


@dataclass(frozen=True, kw_only=True)
class SGSSimulate(SimulationTool):
    """Simulate equally likely models of a variable by sequential Gaussian simulation or turning bands.

    Declusters the samples, takes normal scores, fits a variogram unless one is given, and simulates at the centres
    of blocks or at points. Gives the realizations, and per target their mean, variance, P10, P50 and P90, and the
    probability of being above each cut-off.
    """

    label = "Sequential Gaussian simulation"

    engine: str = engine_parameter()
    trend: bool = parameter(
        False,
        label="Trend",
        group="Simulation",
        help="Split off a smooth trend, simulate the residual, and add the trend back (Wambeke and Benndorf, 2016). "
        "The model is then that of the residual.",
    )
    local_trend: str = local_trend_parameter(needs=_TREND)
    trend_neighbours: int = trend_neighbours_parameter(needs=_TREND)
    trend_search: str = trend_search_parameter(needs=_TREND)
    tail_correction: str = parameter(
        "calibrated",
        label="Tail correction",
        group="Transform",
        choices=("calibrated", "published", "none"),
        advanced=True,
        needs=_TREND,
        help="How residuals are made normal. Calibrated corrects their shape by level of the trend, and "
        "allows for the trend's own error; published is the paper's, which can understate the uncertainty.",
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

    def model_subject(self) -> tuple[str, str] | None:
        if self.domain:
            return None
        return self.variable, f"{self.transform} with a trend" if self.trend else self.transform

    def _footprint(self) -> Footprint:
        from orecast.simulation.driver import Footprint

        return Footprint(
            1, self.paths if self.engine == "sequential" else 1, engine_class(self.engine).bytes_per_target
        )

    def _prepare(self, result: Result, sampled: Sampled, job: Job) -> Plan:
        from orecast.transforms.normal_score import normal_scores

        assays = sampled.assays
        sites = self._sites(result, assays, job)
        scored = self.transform == "normal-score"
        weighted = scored or self.trend or self.mean is None
        declustering = self._declustering(assays, job.stage(0.0, 0.1, "Declustering"), weighted)
        transform = normal_scores(assays, declustering.weights, job, self.minimum, self.maximum) if scored else None
        job.choices["Transform"] = (
            f"normal scores, with tails to {transform.values[0]:g} and {transform.values[-1]:g}"
            if transform
            else "none"
        )
        run = self._under_trend if self.trend else self._stationary
        return run(result, assays, sites, declustering, transform, job.stage(0.1, 1.0))

    def _stationary(
        self,
        result: Result,
        assays: Assays,
        sites: Sites,
        declustering: Declustering,
        transform: NormalScores | None,
        job: Job,
    ) -> Plan:
        from orecast.simulation.grades import FromNormalScores, FromStandardised

        modelled = transform.scores if transform else assays.values
        model = self._model(result, assays, modelled, bool(transform), job.stage(0.0, 0.9, "Fitting the variogram"))
        search = self._search(assays, sites, model, job)
        mean, deviation = 0.0, 1.0
        if transform is None:
            # Single precision is safe only for values near 1, so standardise.
            mean, deviation = declustering.mean(assays.values) if self.mean is None else self.mean, model.sill**0.5
            job.choices["Transform"] = f"none, with the mean {mean:g}"
        scores, score_model = (modelled - mean) / deviation, model.scaled(deviation**-2)
        method = self._gaussian_field(self.engine, assays, scores, sites, score_model, search, job)
        back = FromNormalScores(transform) if transform else FromStandardised(mean, deviation, modelled.min() >= 0)
        workings = Workings(assays, declustering, modelled, model, bool(transform))
        result._workings = (workings, transform, None)
        return self._plan(method, back, assays.values, job)

    def _under_trend(
        self,
        result: Result,
        assays: Assays,
        sites: Sites,
        declustering: Declustering,
        transform: NormalScores | None,
        job: Job,
    ) -> Plan:
        from orecast.simulation.grades import FromNormalScores, FromResiduals, FromStandardised
        from orecast.trend.tails import Tails

        if self.mean is not None:
            job.note("The parameter mean is unused: the trend takes its place.")
        settings = TrendSettings(self.model, self.local_trend, self.trend_search, self.trend_neighbours)
        scores = transform.scores if transform else None
        split = split_trend(settings, result, assays, declustering, scores, job.stage(0.0, 0.9))
        surface, model = split.surface, split.workings.model
        tails = Tails(self.tail_correction, surface.at_samples, split.residuals, declustering.weights, model.sill)
        model = tails.score_model(model, surface.variance, split.ellipsoid)
        job.choices["Tail correction"] = self.tail_correction + {
            "calibrated": f": residuals made normal at their own variance, {tails.deviation**2:.3g}, by level of the "
            f"trend, with {surface.variance:.2g} added for the trend's error; the grades' histogram is not forced",
            "published": ": residuals mapped to the total sill, and the draws mapped back to the residuals' histogram",
        }.get(self.tail_correction, "")
        search = self._search(assays, sites, model, job)
        method = self._gaussian_field(self.engine, assays, tails.scores, sites, model, search, job)
        then = FromNormalScores(transform) if transform else FromStandardised(0, 1, assays.values.min() >= 0)
        result._workings = (split.workings, transform, (split, tails, method))
        return self._plan(method, FromResiduals(tails, surface, sites, then), assays.values, job)

    def _own_sections(self, result: Result) -> list[Section]:
        from orecast.tools._charts import declustering_sections, model_section
        from orecast.tools._reproduction import reproduction_sections, stage_sections, swath_sections

        workings, transform, under_trend = result._workings
        assert result.targets is not None  # nosec: for the type checker
        name, targets, realizations = self.variable, result.targets, result.realizations[self.variable]
        sections = [
            grade_maps(result, name, workings.assays.world, workings.assays.values),
            *reproduction_sections(workings, targets, realizations, transform, stationary=not self.trend),
            *swath_sections(workings, workings.assays.values, name, targets, realizations),
        ]
        if under_trend:
            split, tails, method = under_trend
            sections += [*split.sections(), *stage_sections(split, tails, method, self._request())]
        else:
            sections.append(model_section(workings))
        return [*sections, *declustering_sections(workings)]
