"""The NeighbourhoodAnalysis tool."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.errors import InputError
from orecast.framework.messages import VERDICT
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.assays import AssaySettings, model_parameter, variable_parameter
from orecast.settings.domains import domain_parameter
from orecast.settings.search import SearchSettings
from orecast.settings.unfolding import outside_parameter
from orecast.spatial.ellipsoid import rounded

if TYPE_CHECKING:
    from orecast.sections.neighbourhoods import Analysis
    from orecast.spatial.assays import Assays
    from orecast.spatial.search import Search
    from orecast.steps.search import SearchRule
    from orecast.validation.neighbourhoods import Trial
    from orecast.variogram.model import Model

# 24 is left out: it is the default of Krige, which with a fitted model then takes more.
_COUNTS = (4, 8, 12, 16, 20, 32, 40, 48, 64, 96)
# As multiples of the model's range, and of the usual block, which is half the spacing wide.
_RADII, _WIDTHS = (0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4), (0.25, 0.5, 1, 1.4, 2, 4)


@dataclass(frozen=True, kw_only=True)
class NeighbourhoodAnalysis(AssaySettings, Tool):
    """Recommend the number of samples, the search radius and the block size for kriging.

    Kriges test blocks between the holes, and plots the slope of regression, the efficiency and the negative weights
    against each of the three. The figures rest on the variogram model and the places of the samples.

    Returns
    -------
    Result
        The tables `neighbours`, `radius` and `block_size`, with a row for each trial; the table `recommended`; the
        `model`; and the recommendation, as a note with the code `verdict`.

    Examples
    --------
    >>> from orecast import datasets, tools
    >>> result = tools.NeighbourhoodAnalysis(variable="V").run(datasets.walker_lake())
    >>> bool(result.tables["recommended"]["slope"][0] > 0.8)
    True
    """

    label = "Neighbourhood analysis"
    unfolds = True
    gives = ("tables", "model")
    table_names = ("neighbours", "radius", "block_size", "recommended")
    charted = ("neighbours", "slope", "efficiency", "negative_weights")

    outside: str = outside_parameter()
    variable: str = variable_parameter()
    model: str = model_parameter()
    domain: str = domain_parameter()
    cell: Sequence[float] = parameter(
        (),
        label="Block size",
        group="Blocks",
        unit="length",
        minimum=1e-9,
        maximum=1e15,
        help="Along x, y and, in 3D, z, if it is already decided. Leave empty for a recommendation.",
    )
    block_widths: Sequence[float] = parameter(
        (),
        label="Block widths to try",
        group="Blocks",
        unit="length",
        minimum=1e-9,
        maximum=1e15,
        advanced=True,
        help="Along x; the height stays the same. Leave empty for sizes around the block size, or around half the "
        "hole spacing.",
    )
    discretisation: Sequence[float] = parameter(
        (4, 4, 2),
        label="Points in a block",
        group="Blocks",
        minimum=1,
        maximum=100,
        advanced=True,
        help="Along x, y and, in 3D, z.",
    )
    neighbour_counts: Sequence[float] = parameter(
        (),
        label="Neighbours to try",
        group="Search",
        minimum=1,
        maximum=2000,
        advanced=True,
        help="Leave empty for ten numbers from 4 to 96.",
    )
    radii: Sequence[float] = parameter(
        (),
        label="Radii to try",
        group="Search",
        unit="length",
        minimum=1e-9,
        maximum=1e15,
        advanced=True,
        help="Along the model's major axis. Leave empty for eight, from a quarter of its range to four times it.",
    )
    max_per_hole: int = parameter(
        0,
        label="Most per hole",
        group="Search",
        minimum=0,
        maximum=2**31 - 1,
        advanced=True,
        help="The most neighbours from one drill hole. 0 is a quarter of the neighbours of each trial.",
    )

    def model_subject(self) -> tuple[str, str] | None:
        return None if self.domain else (self.variable, "none")

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.neighbourhoods import neighbourhood_sections
        from orecast.steps import domains
        from orecast.steps.findings import Findings
        from orecast.steps.samples import clean_variable

        clean = clean_variable(self, result.samples, self.variable, job)
        self._check(clean.assays)
        if not self.domain:
            whole = self._analyse(clean.assays, self.model, "", job)
            result.model, result.tables = str(whole.variable.model), whole.tables
            result.describe = partial(neighbourhood_sections, {"": whole})
            return
        _, groups = domains.group_samples(clean, self.domain, domains.FEWEST, job)
        models, varied = domains.models_by_domain(self.model, groups), []
        for each in groups:
            if np.ptp(clean.assays.values[each.members]):
                varied.append(each)
            else:
                job.note(f"In {each.name} all samples are equal, so any search will do.", "constant-domain", each.name)
        if not varied:
            raise InputError(f"Within each {self.domain} all samples are equal; leave domain empty, or take another.")
        done = domains.in_turn(
            varied, models, clean, lambda each, own, text, job: self._analyse(own.assays, text, each.name, job), job
        )
        findings = [Findings(str(each.variable.model), tables=each.tables) for each in done]
        found = domains.DomainFindings(clean, list(map(domains.ModelledDomain, varied, findings)))
        result.model, result.tables = found.model, found.tables
        result.describe = partial(neighbourhood_sections, {a.name: b for a, b in zip(varied, done, strict=True)})

    def _check(self, assays: Assays) -> None:
        from orecast.steps.estimation import check_discretisation
        from orecast.steps.search import require_holes

        check_discretisation(self.discretisation, assays.dims)
        require_holes(self.max_per_hole, assays)
        if len(self.cell) not in (0, assays.dims, 3):
            raise InputError(f"The cell does not suit samples in {assays.dims}D; give a size for each axis.")
        if any(count % 1 for count in self.neighbour_counts):
            raise InputError("The neighbour_counts are not whole numbers; give counts of samples, such as 8 16 32.")

    def _analyse(self, assays: Assays, model_text: str, domain: str, job: Job) -> Analysis:
        """The method, for the whole deposit or for one domain."""
        from orecast.sections.neighbourhoods import Analysis
        from orecast.steps import declustering, estimation, models, search
        from orecast.steps.findings import modelled
        from orecast.validation import neighbourhoods

        given, dims = models.parse(model_text), assays.dims
        weights = declustering.weigh(self, assays, job.stage(0.0, 0.05, "Declustering"))
        rule = search.rule_for(SearchSettings(max_per_hole=self.max_per_hole), assays, not given, job)
        fitting = job.stage(0.05, 0.6, "Fitting the variogram")
        found = models.given_or_fitted(given, None, rule, None, fitting, assays.shares)
        model, (sites, spacing) = found.model, neighbourhoods.between_holes(rule.drilling, weights.weights, job)
        usual, cells = self._cells(spacing, rule.drilling.step, dims)
        job.choices["Test blocks"] = (
            f"{neighbourhoods.TEST_BLOCKS:,} between the holes, which are about {rounded(spacing, 2):g} apart"
        )

        def trials(cases: Sequence[tuple[Search, tuple[float, ...]]], job: Job) -> list[Trial]:
            blocks = {cell: estimation.block_of(cell, np.eye(dims), self.discretisation, dims) for _, cell in cases}
            return [
                neighbourhoods.try_search(rule.assays, sites, model, each, cell, blocks[cell], stage)
                for (each, cell), stage in job.over(cases)
            ]

        searches = [(each, usual) for each in self._searches(rule, model)]
        by_samples = trials(searches, job.stage(0.6, 0.8, "Trying numbers of samples"))
        chosen = neighbourhoods.fewest_samples(by_samples)
        reach = model.anisotropy.ranges[0] if model.structures else spacing
        radii = sorted(set(self.radii or (rounded(share * reach, 2) for share in _RADII)))
        searches = [(chosen.search.with_radius(radius), usual) for radius in radii]
        by_radius = trials(searches, job.stage(0.8, 0.9, "Trying radii"))
        chosen = neighbourhoods.shortest_radius(by_radius, chosen)
        by_block = trials([(chosen.search, cell) for cell in cells], job.stage(0.9, 1.0, "Trying block sizes"))
        if not self.cell:
            chosen = neighbourhoods.smallest_block(by_block, spacing)
        analysis = Analysis(modelled(found, assays, weights, None), spacing, by_samples, by_radius, by_block, chosen)
        _conclude(analysis, rule.fitted, domain, job)
        return analysis

    def _searches(self, rule: SearchRule, model: Model) -> list[Search]:
        """A search with no limit on distance for each number of samples. Krige can be given any of them."""
        from orecast.fitting.choice import default_search

        counts = sorted({min(int(count), len(rule.assays)) for count in self.neighbour_counts or _COUNTS})
        searches = [default_search(rule.drilling, model, neighbours=count) for count in counts]
        if self.max_per_hole or (rule.assays.holes < 0).all():
            return [replace(each, per_hole=self.max_per_hole) for each in searches]
        return searches

    def _cells(self, spacing: float, step: float, dims: int) -> tuple[tuple[float, ...], list[tuple[float, ...]]]:
        """The block size on which the searches are tried, and all the sizes to try."""
        from orecast.spatial.default_grid import round_size

        width = round_size(spacing / 2)
        x, y, z = (*self.cell, width)[:3] if self.cell else (width, width, min(round_size(2 * step), width))
        widths = self.block_widths or [x * each if self.cell else round_size(spacing / 2 * each) for each in _WIDTHS]
        return (x, y, z)[:dims], [(each, each * y / x, z)[:dims] for each in sorted(set(widths))]


def _conclude(analysis: Analysis, fitted: bool, domain: str, job: Job) -> None:
    job.note(analysis.recommendation, VERDICT, domain)
    job.choices["Recommendation"] = analysis.recommendation
    if not analysis.chosen.is_good:
        job.caution(
            f"Holes about {rounded(analysis.spacing, 2):g} apart are too few for good estimates of these blocks; "
            "expect smoothed grades, and simulate to judge tonnes above a cut-off.",
            "blocks-poorly-estimated",
        )
    if fitted and analysis.chosen.search.neighbours == SearchSettings.neighbours:
        job.caution(
            f"With a fitted model, Krige reads {SearchSettings.neighbours} neighbours as its default and takes more; "
            "give it this model as well.",
            "neighbours-at-default",
        )
