"""The Variogram tool."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Heatmap, Section
from orecast.data.result import Result
from orecast.errors import InputError
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.assays import AssaySettings, model_parameter, variable_parameter
from orecast.settings.search import SearchSettings
from orecast.settings.unfolding import outside_parameter
from orecast.spatial.ellipsoid import rotation, rounded
from orecast.variogram.model import SHAPES, Model

if TYPE_CHECKING:
    from orecast.spatial.assays import Assays
    from orecast.steps.domains import Domain, DomainFindings, ModelledDomain
    from orecast.steps.findings import Findings, ModelledVariable
    from orecast.steps.samples import CleanSamples
    from orecast.variogram.experimental import Direction, Experimental

_MAP_LAGS = 10


@dataclass(frozen=True, kw_only=True)
class Variogram(AssaySettings, Tool):
    """Compute experimental variograms and a variogram map, and fit a model.

    The fit finds the nugget, nested structures and the anisotropy with its angles. It learns from predicting samples
    from other holes and from their own, so the lags and directions set here shape the tables and plots only.

    Returns
    -------
    Result
        The `model`, the table `variogram`, with a row for each direction and lag, and the table `variogram_map`.

    Examples
    --------
    >>> from orecast import datasets, tools
    >>> samples = datasets.walker_lake()
    >>> fitted = tools.Variogram(variable="V", transform="normal-score").run(samples)
    >>> tools.SGSSimulate(variable="V", model=fitted.model, realizations=1).run(samples).model == fitted.model
    True
    """

    label = "Variogram"
    unfolds = True
    gives = ("tables", "model")
    table_names = ("variogram", "variogram_map")

    outside: str = outside_parameter()
    variable: str = variable_parameter()
    model: str = model_parameter()
    domain: str = parameter(
        "",
        kind="category",
        label="Domain",
        group="Domains",
        help="A column of rock types or domains. Each gets its own variograms and model.",
    )
    lag: float | None = parameter(
        None,
        label="Lag",
        group="Lags",
        unit="length",
        minimum=1e-9,
        maximum=1e12,
        help="The width of a distance class. Leave empty to suit each direction.",
    )
    lags: int = parameter(
        15, label="Number of lags", group="Lags", minimum=1, maximum=1000, help="Classes per direction."
    )
    azimuths: Sequence[float] = parameter(
        (),
        label="Azimuths",
        group="Lags",
        unit="degrees",
        minimum=-360,
        maximum=360,
        help="The directions to compute, clockwise from north. Leave empty for the axes of the model.",
    )
    dips: Sequence[float] = parameter(
        (),
        label="Dips",
        group="Lags",
        unit="degrees",
        minimum=-90,
        maximum=90,
        help="One for all azimuths, or one for each; negative is downwards. Leave empty for horizontal.",
    )
    measure: str = parameter(
        "variogram",
        label="Measure",
        group="Lags",
        choices=("variogram", "correlogram"),
        help="A correlogram divides each lag by the variance of its own samples, so it is steadier for skewed or "
        "clustered grades. It is shown as one less the correlation.",
    )
    tolerance: float | None = parameter(
        None,
        label="Angle tolerance",
        group="Lags",
        unit="degrees",
        minimum=0.01,
        maximum=90,
        advanced=True,
        help="The half-angle of the cone round a direction. Leave empty for 22.5, narrowed where the model is flat.",
    )
    bandwidth: float | None = parameter(
        None,
        label="Bandwidth",
        group="Lags",
        unit="length",
        minimum=1e-9,
        maximum=1e12,
        advanced=True,
        help="The farthest that a pair may stray from a direction's line. Leave empty for no limit.",
    )
    lag_bounds: Sequence[float] = parameter(
        (),
        label="Lag bounds",
        group="Lags",
        unit="length",
        minimum=0,
        maximum=1e15,
        advanced=True,
        help="The classes' bounds in rising order, instead of a lag and a count. A class holds its upper bound.",
    )
    downhole_lag: float | None = parameter(
        None,
        label="Lag down the holes",
        group="Lags",
        unit="length",
        minimum=1e-9,
        maximum=1e12,
        advanced=True,
        help="The width of a class down the holes. Leave empty to follow the length of the samples.",
    )
    shape: str = parameter(
        "auto",
        label="Shape to fit",
        group="Model",
        choices=("auto", *SHAPES),
        advanced=True,
        needs=("model", ""),
        help="The shape of every fitted structure.",
    )
    structures: int = parameter(
        0,
        label="Structures to fit",
        group="Model",
        minimum=0,
        maximum=3,
        advanced=True,
        needs=("model", ""),
        help="How many to nest; 0 takes two if they fit clearly better than one.",
    )
    transform: str = parameter(
        "none",
        label="Transform",
        group="Transform",
        choices=("none", "normal-score"),
        help="Use none for a model to krige with, and normal-score for one to simulate with.",
    )

    def model_subject(self) -> tuple[str, str] | None:
        return None if self.domain else (self.variable, self.transform)

    def compute(self, result: Result, job: Job) -> None:
        from orecast.steps import domains, samples

        self._check_lags()
        weighted = self.transform == "normal-score"
        if not weighted and self.lengths not in ("auto", "none"):
            job.unused("lengths", "only normal scores are weighted")
        settings = self if weighted else replace(self, lengths="none")
        clean = samples.clean_variable(settings, result.samples, self.variable, job)
        if not self.domain:
            found = self._measure(clean, self.model, job)
            result.model, result.tables, result.describe = found.model, found.tables, found.describe
            return
        _, groups = domains.group_samples(clean, self.domain, domains.FEWEST, job)

        def measure(domain: Domain, own: CleanSamples, model: str, job: Job) -> ModelledDomain:
            return domains.ModelledDomain(domain, self._measure(own, model, job))

        done = domains.DomainFindings(
            clean, domains.in_turn(groups, domains.models_by_domain(self.model, groups), clean, measure, job)
        )
        if not done.tables:
            raise InputError(f"The values are all equal within each {self.domain}; leave domain empty.")
        result.model, result.tables, result.describe = done.model, done.tables, partial(_domain_sections, done)

    def _measure(self, clean: CleanSamples, model_text: str, job: Job) -> Findings:
        """The method, for the whole deposit or for one domain."""
        from orecast.steps import declustering, models, search
        from orecast.steps.findings import Findings, ModelledVariable
        from orecast.transforms.normal_score import normal_scores
        from orecast.variogram.experimental import experimental_variograms
        from orecast.variogram.table import variogram_table

        assays, given, scores = clean.assays, models.parse(model_text), self.transform == "normal-score"
        if not np.ptp(assays.values):
            job.note("All its samples are equal, so it has no variogram.", "constant-domain")
            return Findings()
        weights = declustering.weigh(self, assays, job.stage(0.0, 0.05, "Declustering"), used=scores)
        values = normal_scores(assays, weights.weights, job).scores if scores else assays.values
        fitting = job.stage(0.05, 0.5, "Fitting the variogram")
        rule, form = search.rule_for(SearchSettings(), assays, True, job), (self.shape, self.structures)
        found = models.given_or_fitted(given, values if scores else None, rule, None, fitting, form=form)
        model = found.model
        directions = self._directions(assays, model, job)
        variograms = experimental_variograms(
            assays.coords, values, directions, job.stage(0.5, 0.9, "Pairing samples"), assays.holes
        )
        if any(each.thinned for each in variograms):
            job.note(
                "There are too many pairs to use all, so longer lags rest on a random sample of them.", "pairs-thinned"
            )
        drawn = model
        if self.measure == "correlogram":
            variograms, drawn = [each.as_correlogram() for each in variograms], model.scaled(1 / model.sill, 6)
            job.choices["Measure"] = "one less the correlogram, beside the model scaled to a total sill of 1"
        plan = self._map(assays, values, model, job.stage(0.9, 1.0))
        describe = partial(
            self._sections, ModelledVariable(assays, weights, values, drawn, scores, found.skills), variograms, plan
        )
        return Findings(
            str(model),
            tables={"variogram": variogram_table(variograms, drawn), "variogram_map": plan},
            describe=describe,
        )

    def _check_lags(self) -> None:
        if self.lag_bounds and (len(self.lag_bounds) < 2 or (np.diff(self.lag_bounds) <= 0).any()):
            raise InputError("The lag bounds do not rise; give two or more distances in rising order.")
        if self.lag_bounds and (self.lag is not None or self.lags != Variogram.lags):
            raise InputError("Both lag bounds and a lag or number of lags are given; keep one of them.")
        if len(self.dips) > min(len(self.azimuths), 1) and len(self.dips) != len(self.azimuths):
            raise InputError("The dips do not match the azimuths; give azimuths, and one dip for all or one for each.")

    def _directions(self, assays: Assays, model: Model, job: Job) -> list[Direction]:
        from orecast.variogram import directions as choose
        from orecast.variogram.experimental import Direction

        cones = choose.principal_directions(assays, model, self.lags)
        longest = max((cone.bounds[-1] for cone in cones), default=assays.extent.max() / 2)
        if self.azimuths:
            cones = []
            for azimuth, dip in np.broadcast(self.azimuths, self.dips or 0.0):
                axes = rotation(azimuth, dip, 0)
                bounds = choose.lag_bounds(choose.longest_lag(assays.coords, model, axes[0]) or longest, self.lags)
                cones.append(choose.cone_along(assays, model, axes, bounds))
        if self.tolerance is not None:
            cones = [replace(cone, tolerances=(self.tolerance, self.tolerance)) for cone in cones]
        directions = [Direction("all directions", choose.lag_bounds(longest, self.lags), np.eye(3))]
        directions += [replace(cone, bandwidth=self.bandwidth or math.inf) for cone in cones]
        if self.lag_bounds or self.lag:
            bounds = np.array(self.lag_bounds) if self.lag is None else self.lag * np.arange(self.lags + 1)
            directions = [replace(each, bounds=bounds) for each in directions]
        if downhole := choose.down_the_holes(assays, self.downhole_lag, self.lags, job):
            directions.append(downhole)
        elif self.downhole_lag is not None:
            job.unused("downhole_lag", "no named hole has neighbouring samples")
        return directions

    def _map(self, assays: Assays, values: np.ndarray, model: Model, job: Job) -> dict[str, np.ndarray]:
        from orecast.variogram.directions import longest_lag
        from orecast.variogram.experimental import variogram_map

        longest = max(longest_lag(assays.coords, model, axis) for axis in np.eye(3)[:2]) or assays.extent.max()
        thickness = rounded(min(model.reach(np.eye(3)[2]) or math.inf, assays.extent[2] or 1.0) / 5, 2)
        if assays.dims == 3:
            job.choices["Variogram map"] = f"pairs at most {thickness:g} apart in z"
        lag = self.lag or rounded(longest / _MAP_LAGS, 2)
        centres, gamma, pairs = variogram_map(assays.coords, values, lag, _MAP_LAGS, thickness, job)
        east, north = np.meshgrid(centres, centres)
        return {"lag_x": east.ravel(), "lag_y": north.ravel(), "gamma": gamma.ravel(), "pairs": pairs.ravel()}

    def _sections(
        self, variable: ModelledVariable, variograms: list[Experimental], table: dict[str, np.ndarray], result: Result
    ) -> list[Section]:
        from orecast.sections.models import check_sections, declustering_sections, model_section

        side = 2 * _MAP_LAGS + 1
        edges = (np.arange(side + 1) - side / 2) * (table["lag_x"][1] - table["lag_x"][0])
        gamma = table["gamma"].reshape(side, side)
        heatmap = Heatmap("In plan", "Lag east", "Lag north", "Variogram", edges, edges, gamma)
        text = "Low values stretch along the direction of greatest continuity. Blank cells hold no pair."
        return [
            model_section(variable, variograms, self.measure == "correlogram"),
            *check_sections(variable.skills),
            Section("Variogram map", text, [heatmap]),
            *declustering_sections(variable),
        ]


def _domain_sections(found: DomainFindings, result: Result) -> list[Section]:
    described = ((each.domain.name, each.findings.describe) for each in found.domains)
    return [
        replace(each, title=f"{each.title} in {name}")
        for name, describe in described
        if describe
        for each in describe(result)
    ]
