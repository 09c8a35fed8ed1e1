"""Report sections of a run within domains. Import this where it is used."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Chart, Layer, Maps, Section, Table
from orecast.data.result import Result
from orecast.tools._charts import model_section
from orecast.tools._domains import Share
from orecast.tools._grades import InDomains
from orecast.tools._part_charts import composition_sections
from orecast.tools._reproduction import reproduction_sections, swath_sections
from orecast.tools._simulation import grade_maps
from orecast.tools._variable import Sampled, Workings
from orecast.transforms.decluster import Declustering, decluster
from orecast.variogram.model import Model

# More domains' variograms than this would bury the rest of the report.
_CHARTED = 6


def _workings(share: Share) -> Workings | None:
    found = share.result._workings
    return found[0] if isinstance(found, tuple) else found.of(0) if hasattr(found, "of") else found


def domain_table(sampled: Sampled, shares: Sequence[Share], means: Sequence[np.ndarray]) -> Table:
    """`means` has the targets' values of the first variables, if each target keeps to one domain."""
    columns: dict[str, Sequence[object]] = {
        "Domain": [each.group.name for each in shares],
        "Samples": [int(each.group.members.sum()) for each in shares],
    }
    if means:
        columns["Targets"] = [len(each.rows) for each in shares]
    weights = [found.declustering.weights if (found := _workings(each)) else None for each in shares]
    for place, name in enumerate(sampled.variables[:3]):
        values = sampled.variable(place).values
        columns[f"Mean {name}, samples"] = [
            np.average(values[each.group.members], weights=own) for each, own in zip(shares, weights, strict=True)
        ]
        if means:
            filled = [own[np.isfinite(own)] for own in (means[place][each.rows] for each in shares)]
            columns[f"Mean {name}, targets"] = [own.mean(dtype=float) if len(own) else np.nan for own in filled]
    return Table("Domains, with declustered means where there are weights", columns)


def domain_models(shares: Sequence[Share]) -> list[Section]:
    sections: list[Section] = []
    for share in sorted(shares, key=lambda each: -each.group.members.sum())[:_CHARTED]:
        found = share.result._workings
        if hasattr(found, "of"):
            scores = np.ascontiguousarray(found.fit.scores[:, 0])
            found = Workings(
                replace(found.sampled.assays, name="score 1", values=scores),
                found.declustering,
                scores,
                found.models[0],
            )
        elif isinstance(found, tuple):
            # Under a trend the model is the residual's, and the scores' variogram would not follow it.
            found = None if getattr(share.result.tool, "trend", False) else found[0]
        if found is not None:
            section = model_section(found)
            charts = [item for item in section.items if isinstance(item, Chart)]
            sections.append(Section(f"Variogram model in {share.group.name}", "" if sections else section.text, charts))
    return sections


def domain_sections(result: Result, run: InDomains) -> list[Section]:
    assert result.targets is not None  # nosec: for the type checker
    sampled, assays = run.sampled, run.sampled.variable(0)
    weighted = getattr(result.tool, "decluster", False)
    declustering = decluster(assays, Job()) if weighted else Declustering.equal(len(assays))
    largest = _workings(max(run.shares, key=lambda each: each.group.members.sum()))
    model = largest.model if largest else Model(1.0)
    if len(sampled.names) > 1:
        sections = composition_sections(result, sampled, declustering, model)
    else:
        workings, realizations = Workings(assays, declustering, assays.values, model), result.realizations[assays.name]
        sections = [
            grade_maps(result, assays.name, assays.world, assays.values),
            *reproduction_sections(workings, result.targets, realizations, None, stationary=False),
            *swath_sections(workings, assays.values, assays.name, result.targets, realizations),
        ]
    means = [result.arrays[f"{name}_mean"] for name in sampled.variables[:3] if run.fixed]
    maps = [
        Maps([Layer("Most probable rock type", name, result.arrays[name], "class", names)], assays.world)
        for name, names in result.categories.items()
    ]
    text = "Each domain has a histogram and a model of its own, and its targets see only its samples."
    domains = Section("Domains", text, [domain_table(sampled, run.shares, means), *maps])
    return [domains, *sections, *domain_models(run.shares)]
