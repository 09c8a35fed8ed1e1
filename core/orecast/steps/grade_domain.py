"""A mineralised domain from the grades along the holes."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.drillholes.intercepts import best_intercepts
from orecast.drillholes.traces import Trace
from orecast.errors import InputError
from orecast.settings.surfaces import MINERALISED, WASTE


@dataclass(frozen=True)
class DomainRule:
    cutoff: float
    min_thickness: float
    max_waste: float


def sample_lengths_of(traces: list[Trace], count: int) -> np.ndarray:
    lengths = np.zeros(count)
    for trace in traces:
        lengths[trace.places] = trace.lengths
    return lengths


def rule_for(
    cutoff: float | None, least: float | None, waste: float | None, grades: np.ndarray, lengths: np.ndarray, job: Job
) -> DomainRule:
    known = np.isfinite(grades) & (lengths > 0)
    if not known.any():
        raise InputError("No sample with a grade has a length; give samples along drill holes.")
    usual = float(np.median(lengths[known]))
    if cutoff is None:
        cutoff = float(f"{np.average(grades[known], weights=lengths[known]):.2g}")
        job.caution(f"No cutoff is given, so the mean grade of {cutoff:g} is taken; give your own.", "default-cutoff")
    if least is None:
        least = float(f"{2 * usual:.3g}")
        job.note(f"Chose a min_thickness of {least:g}, which is two samples.", "default-min-thickness")
    if waste is None:
        waste = least
        job.note(f"Chose a max_waste of {waste:g}, the same as the minimum thickness.", "default-max-waste")
    job.choices["Cut-off"] = f"strictly above {cutoff:g}"
    job.choices["Minimum thickness"], job.choices["Longest run of waste"] = f"{least:g} along the hole", f"{waste:g}"
    return DomainRule(cutoff, least, waste)


def find_intercepts(
    traces: list[Trace], grades: np.ndarray, rule: DomainRule, job: Job
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Whether each sample is in an intercept, and the intercepts as a table. Unassayed lengths have a grade of 0."""
    inside, rows, filled = np.zeros(len(grades), bool), [], np.nan_to_num(grades)
    for trace, _ in job.over(traces):
        own, lengths = filled[trace.places], trace.lengths
        limits = (-rule.cutoff, rule.min_thickness, rule.max_waste)
        for first, last in best_intercepts(trace.tops, trace.bottoms, own - rule.cutoff, *limits):
            part, top, bottom = slice(first, last + 1), trace.tops[first], trace.bottoms[last]
            inside[trace.places[part]] = True
            waste = max(bottom - top - lengths[part] @ (own[part] > rule.cutoff), 0)
            rows.append((trace.name, top, bottom, bottom - top, lengths[part] @ own[part] / (bottom - top), waste))
    if not rows:
        raise InputError(
            f"No hole has {rule.min_thickness:g} of length above a grade of {rule.cutoff:g}; lower the cutoff or the "
            "min_thickness."
        )
    names, *columns = zip(*rows, strict=True)
    titles = ("from", "to", "length", "grade", "waste_length")
    table = {"hole": np.array(names, object)}
    return inside, table | {title: np.round(each, 9) for title, each in zip(titles, columns, strict=True)}


def domain_table(
    grades: np.ndarray, lengths: np.ndarray, inside: np.ndarray, cutoff: float, job: Job
) -> dict[str, np.ndarray]:
    """The assayed length of each domain, and what it holds."""
    weights = np.array([inside, ~inside]) * np.where(np.isfinite(grades), lengths, 0)
    filled, totals = np.nan_to_num(grades), weights.sum(axis=1)
    metal, ore, whole = weights @ filled, weights @ (filled > cutoff), np.where(totals > 0, totals, np.nan)
    job.note(
        f"The mineralised domain has {ore[0] / ore.sum():.0%} of the length above the cut-off, and "
        f"{1 - ore[0] / totals[0]:.0%} of its assayed length is waste.",
        "domain-by-grade",
    )
    return {
        "domain": np.array([MINERALISED, WASTE], object),
        "length": totals,
        "grade": metal / whole,
        "above_cutoff_percent": 100 * ore / whole,
        "metal_percent": 100 * metal / (metal.sum() or np.nan),
    }
