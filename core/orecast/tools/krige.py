"""The Krige tool."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.figures import Layer, Maps, Section
from orecast.data.grid import Targets
from orecast.data.result import Result, targets_of
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import PerTarget, parameter
from orecast.framework.tool import Tool
from orecast.settings.assays import AssaySettings, model_parameter, variable_parameter
from orecast.settings.domains import domain_array_parameter, domain_parameter
from orecast.settings.search import SearchSettings

if TYPE_CHECKING:
    from orecast.spatial.assays import Assays
    from orecast.steps.domains import DomainFindings
    from orecast.steps.findings import Findings, ModelledVariable
    from orecast.steps.samples import CleanSamples

_DEGREES = {"simple": None, "ordinary": 0, "universal": 1}
_READING = (
    "Estimates vary less than the samples, as they should. The kriging standard deviation reflects the spacing "
    "of the samples, not their grades."
)


@dataclass(frozen=True, kw_only=True)
class Krige(SearchSettings, AssaySettings, Tool):
    """Estimate a variable, and the variance of its error, by kriging.

    Gives <variable>_estimate and <variable>_variance at the centres of blocks or at points. A kriged model is
    smoother than the deposit, so simulate to judge tonnes above a cut-off.

    Returns
    -------
    Result
        The arrays <variable>_estimate and <variable>_variance, and the `model`.

    Examples
    --------
    >>> from orecast import Samples, tools
    >>> samples = Samples([[0, 0], [10, 0]], {"Cu": [1.0, 3.0]})
    >>> result = tools.Krige(variable="Cu", model="1 spherical(50)").run(samples, Samples([[5, 0]]))
    >>> round(float(result.arrays["Cu_estimate"][0]), 6)
    2.0
    """

    label = "Kriging"
    takes_targets = True
    gives = ("arrays", "model")

    variable: str = variable_parameter()
    model: str = model_parameter()
    domain: str = domain_parameter()
    domain_array: PerTarget = domain_array_parameter()
    kind: str = parameter(
        "ordinary",
        label="Kind",
        group="Kriging",
        choices=tuple(_DEGREES),
        help="Simple kriging knows the mean, ordinary estimates it locally, and universal fits a local linear trend.",
    )
    mean: float | None = parameter(
        None,
        label="Mean",
        group="Kriging",
        minimum=-1e30,
        maximum=1e30,
        needs=("kind", "simple"),
        help="The known mean of simple kriging. Leave empty for the declustered mean of the samples.",
    )

    def model_subject(self) -> tuple[str, str] | None:
        return None if self.domain else (self.variable, "none")

    def compute(self, result: Result, job: Job) -> None:
        from orecast.steps import domains

        targets = targets_of(result)
        count = len(targets)
        require_memory(
            48.0 * count, f"The estimates of {counted(count, 'target')}", "use larger blocks or a smaller area"
        )
        clean = self.clean(result.samples, job)
        if not domains.are_asked_for(self.domain, self.domain_array, job):
            result.arrays, findings = self._estimate(clean, targets, self.model, job)
            result.model, result.describe = findings.model, findings.describe
            return
        types, groups = domains.group_samples(clean, self.domain, domains.FEWEST, job)
        if (codes := domains.target_codes(targets, self.domain, self.domain_array, types, groups, job)) is None:
            raise InputError(
                f"The targets have no array {quoted(self.domain)} of domains; name theirs in domain_array, such as the "
                "most probable type that PGSDomains gives."
            )
        done = domains.model_each(
            groups,
            clean,
            targets,
            self.model,
            lambda each: np.isin(codes, each.codes),
            self._estimate,
            self.domain,
            job,
        )
        for each, arrays in done:
            for name, values in arrays.items():
                result.arrays.setdefault(name, np.full(count, np.nan))[each.rows] = values[each.places]
        found = domains.DomainFindings(clean, [each for each, _ in done])
        result.model, result.describe = found.model, partial(self._domain_sections, found)

    def clean(self, samples: Samples, job: Job) -> CleanSamples:
        """The samples that can be used."""
        from orecast.steps.samples import clean_variable

        return clean_variable(self, samples, self.variable, job)

    def _estimate(
        self, clean: CleanSamples, targets: Targets, model_text: str, job: Job
    ) -> tuple[dict[str, np.ndarray], Findings]:
        """The method, for the whole deposit or for one domain."""
        from orecast.kriging.estimate import krige
        from orecast.steps import declustering, models, search
        from orecast.steps.findings import Findings, modelled

        assays, given, names = (
            clean.assays,
            models.parse(model_text),
            (f"{self.variable}_estimate", f"{self.variable}_variance"),
        )
        if not np.ptp(assays.values):
            job.note("All its samples are equal, so every target takes their value.", "constant-domain")
            return {names[0]: np.full(len(targets), assays.values[0]), names[1]: np.zeros(len(targets))}, Findings()
        sites = search.place_targets(self, targets, assays, job)
        simple = self.kind == "simple"
        weights = declustering.weigh(self, assays, job.stage(0.0, 0.05, "Declustering"), simple and self.mean is None)
        mean = self.mean if simple and self.mean is not None else weights.mean(assays.values)
        job.choices["Kriging"] = self.kind + (f", with the mean {mean:g}" if simple else "")
        rule, fitting = search.rule_for(self, assays, not given, job), job.stage(0.05, 0.3, "Fitting the variogram")
        found = models.given_or_fitted(
            given, None, rule, mean if simple else None, fitting, None if simple else assays.shares
        )
        model, trend = found.model, found.choice and found.choice.trend
        neighbourhood = rule.choose(sites, model, job)
        estimate, variance = krige(
            rule.assays,
            sites,
            model,
            neighbourhood,
            job.stage(0.3, 1.0, "Kriging"),
            _DEGREES[self.kind],
            trend.at if trend else mean,
        )
        _note_extremes(estimate, assays.values, job)
        variable = modelled(found, assays, weights, None)
        findings = Findings(str(model), [variable], variable, describe=partial(self._sections, variable))
        return {names[0]: estimate, names[1]: variance}, findings

    def _sections(self, variable: ModelledVariable, result: Result) -> list[Section]:
        from orecast.sections import models, reproduction

        name, assays, estimate = self.variable, variable.assays, result.arrays[f"{self.variable}_estimate"]
        filled = estimate[np.isfinite(estimate)]
        table = [reproduction.statistics_table(variable, "Estimates", filled[None])] if len(filled) else []
        return [
            Section("Estimates", _READING, [self._maps(assays, result), *table]),
            *reproduction.swath_sections(
                variable, assays.values, name, targets_of(result), estimate[None], "Estimates"
            ),
            *models.check_sections(variable.skills),
            models.model_section(variable),
            *models.declustering_sections(variable),
        ]

    def _domain_sections(self, found: DomainFindings, result: Result) -> list[Section]:
        from orecast.sections.domains import domain_models, domain_table

        table = domain_table(found, [result.arrays[f"{self.variable}_estimate"]])
        return [
            Section("Estimates", _READING, [self._maps(found.samples.assays, result), table]),
            *domain_models(found),
        ]

    def _maps(self, assays: Assays, result: Result) -> Maps:
        name = self.variable
        layers = [
            Layer("Estimate", name, result.arrays[f"{name}_estimate"]),
            Layer(
                "Spread", f"Kriging standard deviation of {name}", np.sqrt(result.arrays[f"{name}_variance"]), "spread"
            ),
        ]
        return Maps(layers, assays.world, assays.values)


def _note_extremes(estimate: np.ndarray, values: np.ndarray, job: Job) -> None:
    low, high = values.min(), values.max()
    if low >= 0 and (negative := np.count_nonzero(estimate < -1e-9 * high)):
        job.caution(
            f"Negative though no sample is: {counted(negative, 'estimate')}, down to {np.nanmin(estimate):.3g}; they "
            "come from negative weights or a trend, and were left as they are.",
            "negative-estimates",
        )
    if wild := np.count_nonzero(np.abs(estimate - (low + high) / 2) > high - low):
        job.warn(
            f"Far outside the samples' range: {counted(wild, 'estimate')}; a trend or a very smooth model is being "
            "extrapolated, so add a nugget or limit the search.",
            "wild-estimates",
        )
