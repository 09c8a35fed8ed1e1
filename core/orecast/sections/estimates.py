"""The report of a kriged estimate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Layer, Maps, Section, Table
from orecast.data.grid import Targets
from orecast.data.result import Result, targets_of
from orecast.sections import models
from orecast.sections.anisotropy import anisotropy_sections
from orecast.sections.domains import domain_models, domain_table
from orecast.sections.reproduction import statistics_table, swath_sections
from orecast.steps.domains import DomainFindings
from orecast.steps.estimation import EstimatedVariable
from orecast.steps.findings import ModelledVariable
from orecast.transforms.decluster import Declustering, decluster
from orecast.validation.reproduction import some_targets
from orecast.variogram.model import Model

_READING = (
    "Estimates vary less than the samples, as they should. The kriging standard deviation reflects the spacing "
    "of the samples, not their grades."
)
_QUALITY = (
    "The slope of regression is 1 where high and low estimates are right on average. Well below 1, high estimates are "
    "too high and low ones too low. The efficiency is the share of the true grades' variance that the estimate "
    "explains; below 0, the mean of the deposit would do better. Both rest on the model and where the samples are."
)
_SWATHS = (
    "Means in slices across the deposit. Kriging should follow the rises and falls of the two check models, more "
    "smoothly. Nearest neighbour covers the same ground as the estimate, so their means should be close. The samples "
    "part from all three where a slice's targets reach well beyond them."
)
_MODELS = ("Kriging", "Nearest neighbour", "Inverse distance")
# More domains' swath plots than this would bury the rest of the report.
_CHARTED = 6


def estimate_sections(variables: Mapping[str, EstimatedVariable], result: Result) -> list[Section]:
    if len(variables) == 1:
        return _sections(next(iter(variables.values())), result)
    return [
        replace(section, title=f"{name}: {section.title}", text="" if place else section.text)
        for place, (name, made) in enumerate(variables.items())
        for section in _sections(made, result)
    ]


def _sections(made: EstimatedVariable, result: Result) -> list[Section]:
    assays, found, estimate = made.samples.assays, made.found, made.arrays["estimate"]
    layers = [
        Layer("Estimate", assays.name, estimate),
        Layer("Spread", f"Kriging standard deviation of {assays.name}", np.sqrt(made.arrays["variance"]), "spread"),
    ]
    if isinstance(found, DomainFindings):
        weights = decluster(assays, Job()) if result.tool.decluster else Declustering(assays.shares)
        variable = ModelledVariable(assays, weights, assays.values, Model(1.0))
        tables, last = [domain_table(found, [estimate])], domain_models(found)
    else:
        variable, filled = found.variables[0], estimate[np.isfinite(estimate)]
        tables = [statistics_table(variable, "Estimates", filled[None])] if len(filled) else []
        last = [
            *models.check_sections(variable.skills),
            models.model_section(variable),
            *models.declustering_sections(variable),
        ]
    return [
        Section("Estimates", _READING, [Maps(layers, assays.world, assays.values), *tables]),
        *anisotropy_sections(found, made.arrays, targets_of(result)),
        *_quality_sections(made),
        *_check_sections(made, variable, targets_of(result)),
        *last,
    ]


def _quality_sections(made: EstimatedVariable) -> list[Section]:
    arrays = made.arrays
    if "pass" not in arrays or not (filled := np.isfinite(arrays["pass"])).any():
        return []
    passes = {int(number): f"Pass {number:g}" for number in np.unique(arrays["pass"][filled])}
    groups = {name: np.flatnonzero(arrays["pass"] == number) for number, name in passes.items() if len(passes) > 1}
    if isinstance(made.found, DomainFindings):
        groups |= {f"In {each.domain.name}": each.rows[filled[each.rows]] for each in made.found.domains}
    groups = {name: rows for name, rows in groups.items() if len(rows)} | {"All": np.flatnonzero(filled)}
    heads = {"estimate": "Estimate", "slope": "Slope", "efficiency": "Efficiency", "samples": "Samples"}
    heads |= {"holes": "Holes", "distance": "Distance"}
    columns: dict[str, Sequence[object]] = {
        "": list(groups),
        "Targets": [len(rows) for rows in groups.values()],
        "Share": [f"{len(rows) / len(groups['All']):.1%}" for rows in groups.values()],
        **{head: [arrays[key][rows].mean(dtype=float) for rows in groups.values()] for key, head in heads.items()},
    }
    layers = [Layer("Slope of regression", "Slope", arrays["slope"], "probability")]
    layers += [Layer("Search pass", "Pass", arrays["pass"], "class", passes)] * (len(passes) > 1)
    items = Table("Means of the targets that were estimated", columns), Maps(layers, made.samples.assays.world)
    return [Section("Quality of the estimates", _QUALITY, items)]


def _check_sections(made: EstimatedVariable, variable: ModelledVariable, targets: Targets) -> list[Section]:
    """The estimate beside the check models: their means, and swath plots of the whole and of the largest domains."""
    estimate, name = made.arrays["estimate"], variable.assays.name
    parts: list[tuple[str, ModelledVariable | None, np.ndarray]] = [("", variable, np.arange(len(estimate)))]
    if isinstance(made.found, DomainFindings):
        domains = sorted(made.found.domains, key=lambda each: -each.domain.members.sum())
        parts += [(each.domain.name, each.findings.fitted_to, each.rows) for each in domains]
    sections, means = list[Section](), []
    for domain, own, rows in parts:
        some = rows[some_targets(estimate[rows])]
        if own is None or not len(some):
            continue
        three = np.full((len(_MODELS), len(estimate)), np.nan, np.float32)
        three[0, some], three[1:, some] = estimate[some], made.check_models(some)
        kriged, *checks = three[:, some].mean(axis=1, dtype=float)
        differences = [f"{kriged / each - 1:+.1%}" if each > 0 else "" for each in checks]
        means.append((domain or "All", len(some), kriged, *checks, *differences))
        if len(sections) <= _CHARTED:
            title, text = (f"Swath plots in {domain}", "") if domain else ("Swath plots", _SWATHS)
            found = swath_sections(own, own.assays.values, name, targets, three, *_MODELS)
            sections += [replace(each, title=title, text=text) for each in found]
    if not means:
        return []
    heads = ("", "Targets compared", *_MODELS, "Against nearest neighbour", "Against inverse distance")
    text = (
        "Two simple estimates from the same samples and search, with no limit on high grades. Look for the cause if "
        "the mean of kriging is more than about 5% from that of nearest neighbour."
    )
    table = Table(f"Mean {name}", dict(zip(heads, zip(*means, strict=True), strict=True)))
    return [Section("Check models", text, [table]), *sections]
