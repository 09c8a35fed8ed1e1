"""The Krige tool."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.grid import Targets
from orecast.data.result import Result, targets_of
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import PerTarget, parameter
from orecast.framework.tool import Tool
from orecast.settings.anisotropy import GUIDE, AnisotropySettings
from orecast.settings.assays import AssaySettings, model_parameter, variable_parameter
from orecast.settings.domains import domain_array_parameter, domain_parameter, soft_boundaries_parameter
from orecast.settings.search import PassSettings, SearchSettings
from orecast.settings.unfolding import outside_parameter

if TYPE_CHECKING:
    from orecast.steps.angles import AngleSource
    from orecast.steps.estimation import Estimated, EstimatedVariable
    from orecast.steps.findings import Findings
    from orecast.steps.samples import CleanSamples

_DEGREES = {"simple": None, "ordinary": 0, "universal": 1}


@dataclass(frozen=True, kw_only=True)
class Krige(AnisotropySettings, PassSettings, SearchSettings, AssaySettings, Tool):
    """Estimate a variable, and the variance of its error, by kriging.

    Gives <variable>_estimate and <variable>_variance of points or of whole blocks, with the slope of regression, the
    efficiency and what the search found. A kriged model is smoother than the deposit, so simulate to judge tonnes
    above a cut-off.

    Returns
    -------
    Result
        The arrays <variable>_estimate and <variable>_variance, and the `model`. The diagnostics are <variable>_slope,
        _efficiency, _pass, _samples, _holes and _distance; the check models <variable>_nearest and _inverse_distance.
        Local anisotropy adds <variable>_azimuth, _dip and _third_angle, and the vectors _major and _pole by x, y and z.

    Examples
    --------
    >>> from orecast import Grid, Samples, tools
    >>> samples = Samples([[0, 0], [10, 0]], {"Cu": [1.0, 3.0]})
    >>> result = tools.Krige(variable="Cu", model="1 spherical(50)").run(samples, Samples([[5, 0]]))
    >>> round(float(result.arrays["Cu_estimate"][0]), 6)
    2.0

    Block kriging of a 10 by 10 block between the two samples:

    >>> tool = tools.Krige(variable="Cu", model="1 spherical(50)", discretisation=(4, 4))
    >>> block = tool.run(samples, Grid((0, -5), 10, (1, 1))).arrays
    >>> round(float(block["Cu_estimate"][0]), 6), int(block["Cu_samples"][0]), float(block["Cu_distance"][0])
    (2.0, 2, 5.0)
    """

    label = "Kriging"
    unfolds = True
    takes_targets = True
    inputs = (GUIDE,)
    gives = ("arrays", "model")

    outside: str = outside_parameter()
    variable: str = variable_parameter()
    more_variables: Sequence[str] = parameter(
        (),
        kind="columns",
        label="More variables",
        group="Data",
        help="Further columns to estimate in the same run, each with its own model. To give their models, start each "
        "with its name, as in 'Cu: 1 spherical(80) | Ni: 0.2 spherical(60)'.",
    )
    model: str = model_parameter()
    domain: str = domain_parameter()
    domain_array: PerTarget = domain_array_parameter()
    soft_boundaries: str = soft_boundaries_parameter()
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
    discretisation: Sequence[float] = parameter(
        (),
        label="Points in a block",
        group="Kriging",
        minimum=1,
        maximum=100,
        help="Estimate the average of each whole block from so many points along x, y and z, such as 4 4 2, or 4 4 in "
        "2D. Leave empty to estimate a sample at its centre.",
    )
    diagnostics: bool = parameter(
        True,
        label="Diagnostics",
        group="Kriging",
        advanced=True,
        help="Also give each target's slope of regression, efficiency, pass, samples, holes and mean distance.",
    )
    check_models: bool = parameter(
        False,
        label="Check models",
        group="Kriging",
        advanced=True,
        help="Also give estimates by nearest neighbour and by inverse distance squared. The report's swath plots show "
        "them in any case.",
    )

    def model_subject(self) -> tuple[str, str] | None:
        return None if self.domain or {*self.more_variables} - {self.variable} else (self.variable, "none")

    def by_variable(self) -> dict[str, Krige]:
        """For each variable, the tool that estimates it alone."""
        from orecast.steps.variables import models_by_variable

        names = list(dict.fromkeys((self.variable, *self.more_variables)))
        if self.high_grade and len(self.high_grade) != len(names):
            raise InputError(
                f"The high_grade has {counted(len(self.high_grade), 'value')} for "
                f"{counted(len(names), 'variable')}; give one for each."
            )
        if len(names) == 1:
            return {self.variable: self}
        if self.kind == "simple" and self.mean is not None:
            raise InputError("One mean cannot serve several variables; leave it empty, or krige each alone.")
        models = models_by_variable(self.model, names, bool(self.domain))
        return {
            name: replace(
                self, variable=name, more_variables=(), model=models[name], high_grade=self.high_grade[at : at + 1]
            )
            for at, name in enumerate(names)
        }

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.estimates import estimate_sections
        from orecast.steps import angles, estimation, selective_assays, variables

        targets, tools = targets_of(result), self.by_variable()
        estimation.check_settings(self, self.discretisation, targets)
        source = angles.angle_source(self, result, job)
        each = 16 + 24 * self.diagnostics + 16 * self.check_models + 36 * bool(source)
        require_memory(
            (32.0 + each * (len(tools) + bool(self.domain))) * len(targets),
            f"The estimates of {counted(len(targets), 'target')}",
            "use larger blocks or a smaller area",
        )
        # All are cleaned first, so that a misspelt name does not wait for the others' kriging.
        clean = variables.in_turn(tools, lambda name, job: self.clean(result.samples, job, name), job.quiet())
        done = variables.in_turn(tools, lambda name, job: tools[name]._variable(clean[name], targets, source, job), job)
        if source:
            done = {name: own.with_angles(targets, job) for name, own in done.items()}
        selective_assays.warn_selective(result.samples, list(tools), self.domain, self.missing, job)
        result.arrays = {f"{name}_{key}": values for name in done for key, values in done[name].arrays.items()}
        estimation.note_gaps([own.arrays["estimate"] for own in done.values()], job)
        result.model = variables.joined_models({name: own.model for name, own in done.items()})
        result.describe = partial(estimate_sections, done)

    def clean(self, samples: Samples, job: Job, variable: str = "") -> CleanSamples:
        """The samples that can be used, by default for the first variable."""
        from orecast.steps.samples import clean_variable

        return clean_variable(self, samples, variable or self.variable, job)

    def _variable(
        self, clean: CleanSamples, targets: Targets, source: AngleSource | None, job: Job
    ) -> EstimatedVariable:
        """One variable, for the whole deposit or domain by domain."""
        from orecast.steps import domains, estimation, soft_boundaries

        if not domains.are_asked_for(self.domain, self.domain_array, job):
            if self.soft_boundaries.strip():
                job.unused("soft_boundaries", "this run has no domains")
            return estimation.EstimatedVariable.whole(clean, *self._estimate(clean, targets, self.model, source, job))
        types, groups = domains.group_samples(clean, self.domain, domains.FEWEST, job)
        groups = soft_boundaries.soften(self.soft_boundaries, clean, types, groups, job)
        if (codes := domains.target_codes(targets, self.domain, self.domain_array, types, groups, job)) is None:
            raise InputError(
                f"The targets have no array {quoted(self.domain)} of domains; name theirs in domain_array. With the "
                f"output of PGSDomains as the targets, that is {quoted(self.domain + '_most_probable')}."
            )

        def in_domain(own: CleanSamples, targets: Targets, model: str, job: Job) -> tuple[Estimated, Findings]:
            made, findings = self._estimate(own, targets, model, source, job)
            return made.without_masked(targets), findings

        done = domains.model_each(
            groups, clean, targets, self.model, lambda each: np.isin(codes, each.codes), in_domain, self.domain, job
        )
        return estimation.EstimatedVariable.in_domains(clean, done, len(targets))

    def _estimate(
        self, clean: CleanSamples, targets: Targets, model_text: str, source: AngleSource | None, job: Job
    ) -> tuple[Estimated, Findings]:
        """The method, for the whole deposit or for one domain."""
        from orecast.kriging.estimate import Extras, krige
        from orecast.steps import anisotropy, declustering, estimation, models, search
        from orecast.steps.findings import Findings, modelled

        assays, given = clean.assays, models.parse(model_text)
        figures = estimation.DIAGNOSTICS if self.diagnostics else ()
        if not np.ptp(assays.values):
            job.note("All its samples are equal, so every target takes their value.", "constant-domain")
            return estimation.constant(assays.values[0], len(targets), figures, self.check_models), Findings()
        sites = search.place_targets(self, targets, clean.informing, job)
        simple = self.kind == "simple"
        weights = declustering.weigh(self, assays, job.stage(0.0, 0.05, "Declustering"), simple and self.mean is None)
        mean = self.mean if simple and self.mean is not None else weights.mean(assays.values)
        job.choices["Kriging"] = self.kind + (f", with the mean {mean:g}" if simple else "")
        rule, fitting = search.rule_for(self, assays, not given, job), job.stage(0.05, 0.3, "Fitting the variogram")
        found, rule = anisotropy.given_or_fitted(
            source, given, None, rule, mean if simple else None, fitting, None if simple else assays.shares
        )
        model, trend = found.model, found.choice and found.choice.trend
        rule = rule.informed_by(clean.with_lent, job)
        passes = estimation.choose_passes(self, rule, sites, model, job)
        extras = Extras(
            estimation.choose_block(self.discretisation, sites, job),
            estimation.high_grades(self),
            len(figures),
            estimation.holes_to_count(self, rule, job),
        )
        stage, level = job.stage(0.3, 0.9 if self.check_models else 1.0, "Kriging"), trend.at if trend else mean
        kriged = krige(rule.assays, sites, model, passes, stage, _DEGREES[self.kind], level, extras=extras)
        estimation.note_extremes(kriged.estimate, clean.informing.values, job)
        made = estimation.Estimated.of(kriged, rule.assays, sites, passes[-1].search)
        if self.check_models:
            made = made.with_check_models(job.stage(0.9, 1.0, "Making the check models"))
        variable = modelled(found, assays, weights, None)
        return made, Findings(str(model), [variable], variable)
