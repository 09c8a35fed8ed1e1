"""The DSSLocalPDF tool."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import parameter
from orecast.tools._simulation import SimulationTool, grade_maps
from orecast.tools._variable import Sampled, Workings

if TYPE_CHECKING:
    from orecast.kriging.calibration import Secondary
    from orecast.simulation.driver import Footprint
    from orecast.simulation.dss import Hard
    from orecast.simulation.plan import Plan
    from orecast.simulation.soft import SoftNodes
    from orecast.spatial.assays import Assays
    from orecast.spatial.soft import SoftAssays
    from orecast.tools._soft import Study

_SOFT = "Soft data"


@dataclass(frozen=True, kw_only=True)
class DSSLocalPDF(SimulationTool):
    """Simulate grades directly, using imprecise or biased soft samples as well as the hard ones.

    Direct sequential simulation with local distributions (Narciso et al., 2019). By default it measures the soft
    samples' bias and error against the hard ones, and weighs them accordingly. The model is that of the grades.
    """

    label = "Direct sequential simulation with soft data"
    takes_soft = True
    gives = ("arrays", "realizations", "tables", "model")
    table_names = ("calibration",)

    soft_use: str = parameter(
        "calibrated",
        label="Use of soft data",
        group=_SOFT,
        choices=("calibrated", "ignore", "collocated", "experimental", "gaussian"),
        help="Calibrated corrects their bias and weighs them by their error. Collocated takes them as a secondary "
        "variable. Experimental and gaussian are the paper's local distributions, which keep part of the bias.",
    )
    soft_variable: str = parameter(
        "", label="Soft variable", group=_SOFT, help="The soft data's column, if its name is not that of the variable."
    )
    soft_flag: str = parameter(
        "",
        kind="column",
        label="Soft flag",
        group=_SOFT,
        help="For hard and soft samples in one table: a column that is 1 in the soft rows, and 0 or blank in the hard.",
    )
    soft_deviation: str = parameter(
        "",
        label="Own standard deviation",
        group=_SOFT,
        advanced=True,
        help="A column of the soft data. A row that has one is taken as unbiased, with its value as its mean.",
    )
    soft_low: str = parameter(
        "",
        label="Interval from",
        group=_SOFT,
        advanced=True,
        help="A column of the soft data: the least that a grade is.",
    )
    soft_high: str = parameter(
        "",
        label="Interval to",
        group=_SOFT,
        advanced=True,
        help="A column of the soft data: the most that a grade is, as below detection. The row needs no value.",
    )
    soft_error: str = parameter(
        "auto",
        label="Soft error",
        group=_SOFT,
        choices=("auto", "constant", "growing"),
        advanced=True,
        needs=("soft_use", "calibrated"),
        help="Whether the error is the same at all grades or grows with them; auto fits a mix.",
    )
    soft_neighbours: int = parameter(
        15,
        label="Values per local distribution",
        group=_SOFT,
        minimum=2,
        maximum=200,
        advanced=True,
        help="How many of the nearest soft values make an experimental or gaussian distribution.",
    )
    correlation: float | None = parameter(
        None,
        label="Correlation",
        group=_SOFT,
        minimum=-0.99,
        maximum=0.99,
        advanced=True,
        needs=("soft_use", "collocated"),
        help="Between the grade and the secondary variable. Leave empty to estimate it.",
    )
    local_variance: str = parameter(
        "proportional",
        label="Local variance",
        group="Simulation",
        choices=("proportional", "kriged"),
        advanced=True,
        help="Proportional lets rich ground vary more than poor, which keeps the histogram. Kriged gives every draw "
        "its kriging variance, as first published.",
    )
    histogram_correction: bool = parameter(
        False,
        label="Force the histogram",
        group="Simulation",
        advanced=True,
        help="Move each realization, rank for rank, to the declustered histogram. Samples keep their values.",
    )

    def model_subject(self) -> tuple[str, str] | None:
        return None if self.domain else (self.variable, "none")

    def _footprint(self) -> Footprint:
        from orecast.simulation.driver import Footprint
        from orecast.simulation.dss import DirectSequential

        return Footprint(1, self.paths, DirectSequential.bytes_per_target)

    def _sampled(self, result: Result, job: Job) -> Sampled:
        from orecast.spatial.soft import collect_soft

        samples, given = self._separated(result, job)
        sampled = super()._sampled(replace(result, samples=samples), job)
        if given is None:
            return sampled
        extras = (self.soft_deviation, self.soft_low, self.soft_high)
        soft = collect_soft(given, self.soft_variable or self.variable, extras, self.missing, job)
        _require_same_space(sampled.assays, soft)
        like = _hard_like(sampled, soft, given, self.domain, job) if self.domain else None
        return replace(sampled, soft=soft, soft_like=like)

    def _prepare(self, result: Result, sampled: Sampled, job: Job) -> Plan:
        from orecast.simulation.dss import DirectSequential, Hard
        from orecast.simulation.histogram import Histogram
        from orecast.tools._soft import calibration_table, fit_with_soft, study_soft
        from orecast.transforms.normal_score import normal_scores

        assays, soft = sampled.assays, sampled.soft
        sites = self._sites(result, assays, job)
        declustering = self._declustering(assays, job.stage(0.0, 0.1, "Declustering"))
        mean, variance = declustering.mean(assays.values), declustering.variance(assays.values)
        study = None
        if soft is not None:
            study = study_soft(assays, soft, self.soft_error, job.stage(0.1, 0.6, "Calibrating"))
        transform = normal_scores(assays, declustering.weights, replace(job, notes=[]), *_limits(assays, soft, study))
        if self.model.strip():
            model = self._model(result, assays, assays.values, False, job)
            if abs(model.sill / variance - 1) > 0.1:
                job.note(
                    f"The model's total sill ({model.sill:g}) is not the declustered variance ({variance:.4g}); draws "
                    "come from the histogram, so the model gives the shape and the histogram the variance."
                )
        else:
            model = fit_with_soft(assays, variance, study, job.stage(0.6, 1.0, "Fitting the variogram"))
            self._record(result, model, self.variable, job)
        search = self._search(assays, sites, model, job)
        hard = Hard(assays, mean, variance**0.5, Histogram(transform, self.local_variance == "proportional"), model)
        job.choices["Draws"] = f"from the declustered histogram, with {self.local_variance} variance"
        if self.histogram_correction:
            job.note("The histogram was forced: each realization was moved to it, so its match proves nothing.")
        use = None if soft is None or study is None else self._use(hard, soft, study, job)
        self._record_paths(job)
        correction = transform if self.histogram_correction else None
        method = DirectSequential(hard, sites, search, self.paths, job, use, correction)
        workings = Workings(assays, declustering, assays.values, model)
        result.tables["calibration"] = calibration_table(study)
        result._workings = (workings, study)
        return self._plan(method, None, assays.values, job)

    def _separated(self, result: Result, job: Job) -> tuple[Samples, Samples | None]:
        """The hard samples, and the soft ones if they are to be used."""
        from orecast.data.missing import numbers

        samples, soft = result.samples, result.soft
        if self.soft_flag:
            if soft is not None:
                raise InputError("Soft data are given both by soft_flag and as a second input; keep one of them.")
            flags = np.nan_to_num(numbers(samples[self.soft_flag], self.soft_flag))
            if not np.isin(flags, (0, 1)).all() or flags.all():
                raise InputError(
                    f"The soft_flag column {quoted(self.soft_flag)} does not divide the rows; make it 1 in the soft "
                    "rows, and 0 or blank in the hard."
                )
            samples, soft = samples._rows(flags == 0), samples._rows(flags == 1) if flags.any() else None
        if soft is None and self.soft_use not in ("calibrated", "ignore"):
            raise InputError(f"The soft_use {self.soft_use} has no soft data to use; give some, or a soft_flag column.")
        local = self.soft_use in ("experimental", "gaussian")
        if soft is None or self.soft_use == "ignore":
            job.choices["Soft data"] = "none" if soft is None else "ignored"
            changed = [
                each for each in self.parameters() if each.group == _SOFT and getattr(self, each.name) != each.default
            ]
            if names := [each.name for each in changed if soft is None or each.name not in ("soft_use", "soft_flag")]:
                job.note(f"No soft data are used, so these parameters are unused: {', '.join(names)}.")
            return samples, None
        if not local and self.soft_neighbours != DSSLocalPDF.soft_neighbours:
            job.note("The parameter soft_neighbours is unused: it applies only to experimental and gaussian.")
        return samples, soft

    def _use(self, hard: Hard, soft: SoftAssays, study: Study, job: Job) -> SoftNodes | Secondary | None:
        from orecast.simulation.soft import local_distributions, weighed
        from orecast.tools._soft import describe, secondary

        tables, own = hard.histogram.tables, len(soft) - len(study.plain)
        job.choices["Soft data"] = f"{self.soft_use}; {counted(len(soft), 'sample')}"
        job.choices["Soft data"] += f", {own:,} with a deviation or interval of their own" if own else ""
        unusable = f"Left out {counted(len(study.plain), 'soft sample')}, which cannot be calibrated: {study.obstacle}."
        if self.soft_use == "collocated":
            if own:
                job.note(
                    f"Left out {counted(own, 'soft sample')} with a deviation or interval: collocated uses neither."
                )
            found = secondary(hard.assays, study, self.correlation, job)
            source = "estimated" if self.correlation is None else "as given"
            job.note(
                unusable
                if found is None
                else f"The secondary variable's correlation is {found.correlation:.2f}, {source}."
            )
            if found is not None and abs(found.correlation) > 0.6:
                job.note(
                    "Collocated cokriging reuses a smooth secondary at every node, so its intervals are too narrow."
                )
            return found
        if self.soft_use != "calibrated":
            if len(study.plain):
                check = describe(study.calibration, hard.mean) if study.calibration else study.obstacle
                job.note(f"The local distributions keep any bias of the soft data ({check}).")
            floor = 0.0 if tables.low >= 0 else -np.inf
            local = local_distributions(soft, self.soft_use == "gaussian", self.soft_neighbours, floor, job)
            return weighed(soft, tables, None, local)
        if study.calibration is not None and study.comparison is not None:
            job.note(f"Calibrated against the hard samples: {describe(study.calibration, hard.mean)}.")
            coords = hard.assays.local(study.plain.world)
            return weighed(
                soft, tables, study.calibration.weigh(study.comparison, coords, study.plain.values, job.quiet())
            )
        if len(study.plain):
            job.note(unusable)
            soft = soft.only(~soft.plain)
        return weighed(soft, tables) if len(soft) else None

    def _own_sections(self, result: Result) -> list[Section]:
        from orecast.tools._charts import declustering_sections, model_section
        from orecast.tools._reproduction import reproduction_sections, swath_sections
        from orecast.tools._soft import calibration_sections

        (workings, study), name, targets = result._workings, self.variable, result.targets
        assert targets is not None  # nosec: for the type checker
        return [
            grade_maps(result, name, workings.assays.world, workings.assays.values),
            *calibration_sections(study, name),
            *reproduction_sections(workings, targets, result.realizations[name], None, stationary=True),
            *swath_sections(workings, workings.assays.values, name, targets, result.realizations[name]),
            model_section(workings),
            *declustering_sections(workings),
        ]


def _require_same_space(hard: Assays, soft: SoftAssays) -> None:
    has_z, soft_has_z = len(hard.origin) == 3, len(soft.places.origin) == 3
    if has_z != soft_has_z and 3 in (hard.dims, soft.places.dims):
        raise InputError("Only one of the hard and the soft data has elevations; give both a z, or neither.")


def _hard_like(sampled: Sampled, soft: SoftAssays, given: Samples, domain: str, job: Job) -> np.ndarray:
    """For each soft sample, a hard one of the same domain: that in its own column, or else the nearest one's."""
    from scipy.spatial import cKDTree

    from orecast.data.categories import read_categories

    hard, rows = sampled.assays, np.flatnonzero(given.located)
    types = read_categories(sampled.samples[domain], domain, "auto", Job())
    logged = np.flatnonzero((hard.rows >= 0) & (types.codes >= 0))
    logged = logged[np.argsort(hard.rows[logged], kind="stable")]
    codes = np.full(len(soft), -1)
    if domain in given:
        codes = types.match(given[domain])[rows[cKDTree(given.coords[rows]).query(soft.world)[1]]]
    like = hard.rows[logged[cKDTree(hard.coords[hard.rows[logged]]).query(hard.local(soft.world))[1]]]
    known, first = np.unique(types.codes[logged], return_index=True)
    own = np.isin(codes, known)
    like[own] = hard.rows[logged[first]][np.searchsorted(known, codes[own])]
    if not own.all():
        job.note(f"Given the {domain} of the nearest hard sample: {counted(np.count_nonzero(~own), 'soft sample')}.")
    return like


def _limits(hard: Assays, soft: SoftAssays | None, study: Study | None) -> tuple[float, float]:
    """The histogram's ends, stretched to the grades that soft samples show beyond doubt, or claim as their own."""
    low, high = hard.values.min(), hard.values.max()
    if soft is None:
        return low, high
    if study is not None and (found := study.calibration) is not None:
        top = found.corrected(study.plain.values).max()
        high = max(high, top - 3 * np.sqrt(found.constant + found.growth * top**2))
    own = soft.values[np.isfinite(soft.deviations) & np.isfinite(soft.values)]
    # A grade below a detection limit may be anything down to zero.
    least = np.where(soft.high < low, np.maximum(soft.low, np.where(soft.high >= 0, 0.0, soft.high)), low)
    least = min(least.min(), max(own.min(initial=low), 0.0 if low >= 0 else -np.inf))
    return least, max(high, own.max(initial=high), soft.low.max())
