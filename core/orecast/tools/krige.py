"""The Krige tool."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.figures import Layer, Maps, Section
from orecast.data.result import Result
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import parameter
from orecast.tools._domains import FEWEST, DomainTool
from orecast.tools._variable import Sampled, SearchTool, Workings

_DEGREES = {"simple": None, "ordinary": 0, "universal": 1}


@dataclass(frozen=True, kw_only=True)
class Krige(DomainTool, SearchTool):
    """Estimate a variable, and the variance of its error, by kriging.

    Gives <variable>_estimate and <variable>_variance at the centres of blocks or at points. A kriged model is
    smoother than the deposit, so simulate to judge tonnes above a cut-off.
    """

    label = "Kriging"
    gives = ("arrays", "model")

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
        count = len(result.targets or ())
        require_memory(
            48.0 * count, f"The estimates of {counted(count, 'target')}", "use larger blocks or a smaller area"
        )
        sampled = Sampled(result.samples, self._assays(result, job), (self.variable,))
        if not self._in_domains(job):
            self._estimate(result, sampled, job)
            return
        types, groups = self._groups(sampled, FEWEST, job)
        if (codes := self._mapped(result, types, groups, job)) is None:
            raise InputError(
                f"The targets have no array {quoted(self.domain)} of domains; name theirs in domain_array, such as the "
                "most probable type that PGSDomains gives."
            )
        done = self._each_domain(
            result, sampled, groups, lambda group: np.isin(codes, group.codes), Krige._estimate, job
        )
        for share, _ in done:
            for name in list(share.result.arrays):
                values = share.result.arrays.pop(name)[share.places]
                result.arrays.setdefault(name, np.full(count, np.nan))[share.rows] = values
        result._workings = (sampled, [share for share, _ in done])

    def _estimate(self, result: Result, sampled: Sampled, job: Job) -> None:
        from orecast.kriging.estimate import krige

        assays, names = sampled.assays, (f"{self.variable}_estimate", f"{self.variable}_variance")
        if not np.ptp(assays.values):
            job.note("All its samples are equal, so every target takes their value.")
            count = len(result.targets or ())
            result.arrays = dict(zip(names, (np.full(count, assays.values[0]), np.zeros(count)), strict=True))
            return
        sites = self._sites(result, assays, job)
        simple = self.kind == "simple"
        declustering = self._declustering(assays, job.stage(0.0, 0.05, "Declustering"), simple and self.mean is None)
        mean = self.mean if simple and self.mean is not None else declustering.mean(assays.values)
        job.choices["Kriging"] = self.kind + (f", with the mean {mean:g}" if simple else "")
        model = self._model(result, assays, assays.values, False, job.stage(0.05, 0.3, "Fitting the variogram"))
        search = self._search(assays, sites, model, job)
        estimate, variance = krige(
            assays, sites, model, search, job.stage(0.3, 1.0, "Kriging"), _DEGREES[self.kind], mean
        )
        _note_extremes(estimate, assays.values, job)
        result.arrays = dict(zip(names, (estimate, variance), strict=True))
        result._workings = Workings(assays, declustering, assays.values, model)

    def sections(self, result: Result) -> list[Section]:
        from orecast.tools._charts import declustering_sections, model_section
        from orecast.tools._reproduction import statistics_table, swath_sections

        assert result.targets is not None  # nosec: for the type checker
        workings, name = result._workings, self.variable
        estimate, variance = result.arrays[f"{name}_estimate"], result.arrays[f"{name}_variance"]
        layers = [
            Layer("Estimate", name, estimate),
            Layer("Spread", f"Kriging standard deviation of {name}", np.sqrt(variance), "spread"),
        ]
        text = (
            "Estimates vary less than the samples, as they should. The kriging standard deviation reflects the spacing "
            "of the samples, not their grades."
        )
        if self.domain:
            from orecast.tools._domain_charts import domain_models, domain_table

            sampled, shares = workings
            maps = Maps(layers, sampled.assays.world, sampled.assays.values)
            return [
                Section("Estimates", text, [maps, domain_table(sampled, shares, [estimate])]),
                *domain_models(shares),
            ]
        filled = estimate[np.isfinite(estimate)]
        table = [statistics_table(workings, "Estimates", filled[None])] if len(filled) else []
        maps = Maps(layers, workings.assays.world, workings.assays.values)
        return [
            Section("Estimates", text, [maps, *table]),
            *swath_sections(workings, workings.assays.values, name, result.targets, estimate[None], "Estimates"),
            model_section(workings),
            *declustering_sections(workings),
        ]


def _note_extremes(estimate: np.ndarray, values: np.ndarray, job: Job) -> None:
    low, high = values.min(), values.max()
    if low >= 0 and (negative := np.count_nonzero(estimate < -1e-9 * high)):
        job.note(
            f"Negative though no sample is: {counted(negative, 'estimate')}, down to {np.nanmin(estimate):.3g}; they "
            "come from negative weights or a trend, and were left as they are."
        )
    if wild := np.count_nonzero(np.abs(estimate - (low + high) / 2) > high - low):
        job.note(
            f"Far outside the samples' range: {counted(wild, 'estimate')}; a trend or a very smooth model is being "
            "extrapolated, so add a nugget or limit the search."
        )
