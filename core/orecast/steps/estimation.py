"""The steps of a kriged estimate: its block, its passes and its high grades, and what it leaves for the report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Grid, Targets, active_targets
from orecast.errors import InputError, counted
from orecast.kriging.block import Block
from orecast.kriging.estimate import Estimates, HighGrades
from orecast.kriging.weighted import QUALITY
from orecast.settings.search import PassSettings
from orecast.spatial.assays import Assays
from orecast.spatial.default_grid import size_words
from orecast.spatial.search import Pass, Search
from orecast.spatial.sites import Sites
from orecast.steps import search
from orecast.steps.anisotropy import reported_angles
from orecast.steps.domains import DomainFindings, ModelledDomain
from orecast.steps.findings import Findings
from orecast.steps.samples import CleanSamples
from orecast.validation.baselines import check_models
from orecast.variogram.model import Model

#: What follows the variable's name in the arrays of the diagnostics, and of the check models.
DIAGNOSTICS, CHECKS = QUALITY[:6], ("nearest", "inverse_distance")
_MOST_POINTS = 10_000
#: Gives a row for each of CHECKS, at some targets that have an estimate.
Checks = Callable[..., np.ndarray]


def check_settings(settings: PassSettings, discretisation: Sequence[float], targets: Targets) -> None:
    """Refuse what cannot work, before the slow steps."""
    if discretisation:
        if not isinstance(targets, Grid):
            raise InputError(
                "The targets are points, which have no volume; give a block model, or leave discretisation empty."
            )
        check_discretisation(discretisation, targets.dims)
    if (np.diff(settings.search_passes) < 0).any():
        raise InputError("The search_passes get smaller; give them from the smallest to the largest.")
    passes = len(settings.search_passes) or 1
    for name in ("min_samples", "min_holes"):
        least = getattr(settings, name)
        if len(least) not in (0, 1, passes) or any(each % 1 for each in least):
            each = f", or one for each of the {passes} passes" * (passes > 1)
            raise InputError(f"The {name} do not suit the search_passes; give one whole number{each}.")
    if bool(settings.high_grade) != (settings.high_grade_radius is not None):
        raise InputError("Only one of high_grade and high_grade_radius is given; give both, or neither.")


def check_discretisation(counts: Sequence[float], dims: int) -> None:
    if len(counts) not in (dims, 3) or any(count % 1 for count in counts):
        raise InputError(f"The discretisation does not suit blocks in {dims}D; give a whole number for each axis.")
    if math.prod(counts) > _MOST_POINTS:
        raise InputError(f"The discretisation has over {_MOST_POINTS:,} points in a block; give fewer, such as 4 4 2.")


def block_of(cell: Sequence[float], axes: np.ndarray, counts: Sequence[float], dims: int) -> Block:
    """A block of this size along these axes. In 2D it is flat."""
    edges = np.zeros((3, 3))
    edges[:dims, :dims] = (np.array(cell)[:, None] * axes)[:dims, :dims]
    return Block(edges, (*map(int, counts[:dims]), 1)[:3])


def choose_block(counts: Sequence[float], sites: Sites, job: Job) -> Block | None:
    """The points of the targets' blocks. A single point is no block."""
    if not counts or not isinstance(grid := sites.targets, Grid):
        return None
    dims = min(sites.dims, grid.dims)
    if math.prod(counts[dims:]) > 1:
        job.note("The samples and the blocks lie in one plane, so a block has one level of points.", "flat-blocks")
    if math.prod(counts[:dims]) == 1:
        job.unused("discretisation", "one point is a block's centre, so this is point kriging")
        return None
    job.choices["Block grades"] = f"the mean of {size_words(counts[:dims])} points in each block"
    return block_of(grid.cell, grid.axes, counts, dims)


def choose_passes(settings: PassSettings, rule: search.SearchRule, sites: Sites, model: Model, job: Job) -> list[Pass]:
    """Record the passes, and take the targets that the last one cannot reach out of `sites`."""
    base = rule.for_model(model)
    if settings.search_passes and not (base.bounded or model.structures):
        raise InputError("The model is a pure nugget, so it has no range for the search_passes; give a search radius.")
    searches = [replace(base, ellipsoid=base.ellipsoid.scaled(size), bounded=True) for size in settings.search_passes]
    searches = searches or [base]
    samples, holes = (np.resize(each or 1, len(searches)) for each in (settings.min_samples, settings.min_holes))
    for name, least in (("min_samples", samples), ("min_holes", holes)):
        if least.max() > base.neighbours:
            raise InputError(f"The {name} is above the {base.neighbours:,} neighbours; lower it, or raise neighbours.")
    if not searches[-1].bounded and 1 < samples.max() <= len(rule.assays) and not (base.per_hole or base.per_octant):
        job.unused("min_samples", "a search with no radius and no passes always finds that many")
    passes = [Pass(each, int(samples[at]), int(holes[at])) for at, each in enumerate(searches)]
    search.choose(rule.settings, rule.searched.assays, sites, model, job, searches[-1])
    job.choices["Search"] = str(passes[0])
    job.choices.update({f"Search, pass {number}": str(each) for number, each in enumerate(passes[1:], 2)})
    return passes


def high_grades(settings: PassSettings) -> HighGrades | None:
    return HighGrades(settings.high_grade[0], settings.high_grade_radius) if settings.high_grade_radius else None


def holes_to_count(settings: PassSettings, rule: search.SearchRule, job: Job) -> np.ndarray:
    """The holes as they are named; or if none is, strings of close samples."""
    named, strings = rule.searched.assays.holes, rule.searched.search_holes
    if (named >= 0).any():
        return named
    unit = "each string of close samples" if (strings >= 0).any() else "each sample"
    job.choices["Holes"] = f"none is named, so {unit} counts as one"
    if max(settings.min_holes, default=1) > 1:
        job.caution(f"The samples name no holes, so for min_holes {unit} counts as one hole.", "holes-unnamed")
    return strings


def note_extremes(estimate: np.ndarray, values: np.ndarray, job: Job) -> None:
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


def note_gaps(estimates: Sequence[np.ndarray], job: Job) -> None:
    """Tell the user of targets that have some of the variables but not all."""
    first, *others = estimates
    if others and (gaps := np.count_nonzero(np.any([np.isnan(first) != np.isnan(each) for each in others], axis=0))):
        job.caution(
            f"Estimated for some variables but blank for others: {counted(gaps, 'target')}; each variable has its own "
            "samples and ranges, so give one search ellipsoid for all, or add a wider pass.",
            "targets-lack-variables",
        )


@dataclass(frozen=True)
class Estimated:
    """The arrays of the whole deposit or of one domain, by what follows the variable's name."""

    arrays: dict[str, np.ndarray]
    checks: Checks

    @classmethod
    def of(cls, kriged: Estimates, assays: Assays, sites: Sites, widest: Search) -> "Estimated":
        arrays = {"estimate": kriged.estimate, "variance": kriged.variance}
        arrays.update(zip(QUALITY, kriged.quality, strict=False))
        return cls(arrays, partial(check_models, assays, sites, search=widest))

    def with_check_models(self, job: Job) -> "Estimated":
        filled = np.isfinite(self.arrays["estimate"])
        rows = np.full((len(CHECKS), len(filled)), np.nan)
        rows[:, filled] = self.checks(np.flatnonzero(filled), job=job)
        return replace(self, arrays=self.arrays | dict(zip(CHECKS, rows, strict=True)))

    def without_masked(self, targets: Targets) -> "Estimated":
        """With values for a domain's own targets alone, so that each domain does not hold a whole block model."""
        kept = active_targets(targets)
        return replace(self, arrays={name: values[kept] for name, values in self.arrays.items()})


def _constant_checks(value: float, targets: np.ndarray, job: Job) -> np.ndarray:
    return np.full((len(CHECKS), len(targets)), value)


def constant(value: float, count: int, diagnostics: Sequence[str], with_checks: bool) -> Estimated:
    """For a domain whose samples are all equal. It has no model and no search, so its diagnostics are blank."""
    arrays = {"estimate": np.full(count, value), "variance": np.zeros(count)}
    arrays |= {name: np.full(count, np.nan, np.float32) for name in diagnostics}
    made = Estimated(arrays, partial(_constant_checks, value))
    return made.with_check_models(Job()) if with_checks else made


@dataclass(frozen=True)
class EstimatedVariable:
    """One variable's arrays on all targets, with what the whole deposit or each of its domains was found to be."""

    samples: CleanSamples
    arrays: dict[str, np.ndarray]
    found: Findings | DomainFindings
    #: For the whole deposit, or for each domain.
    checks: Sequence[Checks]

    @classmethod
    def whole(cls, clean: CleanSamples, made: Estimated, findings: Findings) -> "EstimatedVariable":
        return cls(clean, made.arrays, findings, [made.checks])

    @classmethod
    def in_domains(
        cls, clean: CleanSamples, done: Sequence[tuple[ModelledDomain, Estimated]], count: int
    ) -> "EstimatedVariable":
        arrays = {name: np.full(count, np.nan, values.dtype) for name, values in done[0][1].arrays.items()}
        for domain, made in done:
            for name, values in made.arrays.items():
                arrays[name][domain.rows] = values
        return cls(clean, arrays, DomainFindings(clean, [each for each, _ in done]), [made.checks for _, made in done])

    @property
    def model(self) -> str:
        return self.found.model

    def with_angles(self, targets: Targets, job: Job) -> "EstimatedVariable":
        filled = np.isfinite(self.arrays["estimate"])
        return replace(self, arrays=self.arrays | reported_angles(self.found, targets, filled, job))

    def check_models(self, targets: np.ndarray) -> np.ndarray:
        """A row for each of CHECKS at some targets that have an estimate, each from its own domain's samples."""
        if isinstance(self.found, Findings):
            return self.checks[0](targets, job=Job())
        rows = np.empty((len(CHECKS), len(targets)))
        for domain, checks in zip(self.found.domains, self.checks, strict=True):
            if (own := np.isin(targets, domain.rows)).any():
                rows[:, own] = checks(domain.places[np.searchsorted(domain.rows, targets[own])], job=Job())
        return rows
