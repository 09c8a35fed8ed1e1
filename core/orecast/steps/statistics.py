"""The tables of the samples' statistics."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from orecast.data.lengths import interval_ends
from orecast.data.samples import Samples
from orecast.steps.populations import Population
from orecast.validation.statistics import correlations, quantiles, summary

Columns = dict[str, np.ndarray]
_TOP = 10
_PERCENTS = np.r_[1:100, 99.5, 99.9]


def as_columns(rows: Sequence[Mapping[str, object]]) -> Columns:
    return {
        name: np.array([row[name] for row in rows], object if isinstance(first, str) else None)
        for name, first in rows[0].items()
    }


def statistics_table(found: Sequence[Population]) -> Columns:
    rows = [
        {"variable": each.variable, "domain": each.domain, "weighting": weighting, "samples": len(each.rows)}
        | summary(each.values, weights)
        | {"cell": each.cell if weighting == "declustered" else ""}
        for each in found
        for weighting, weights in each.weightings.items()
    ]
    return as_columns(rows)


def percentile_table(found: Sequence[Population]) -> Columns:
    """With the best weights that each population has."""
    rows = [
        {"variable": each.variable, "domain": each.domain, "percent": percent, "value": value}
        for each in found
        for percent, value in zip(_PERCENTS, quantiles(each.values, each.weights, _PERCENTS / 100), strict=True)
    ]
    return as_columns(rows)


def top_assays(samples: Samples, found: Sequence[Population]) -> Columns:
    """The highest samples of each population, with where they lie and their share of its metal by length."""
    rows, ends = [], interval_ends([name for name, values in samples.arrays.items() if values.dtype != object])
    for each in found:
        metal = each.values * (1.0 if each.lengths is None else each.lengths)
        for place in np.argsort(-each.values, kind="stable")[:_TOP]:
            row = each.rows[place]
            hole = {} if samples.holes is None else {"hole": _hole_name(samples.holes[row])}
            rows.append(
                {"variable": each.variable, "domain": each.domain, "value": each.values[place]}
                | {"metal_percent": 100 * metal[place] / metal.sum() if metal.sum() > 0 else np.nan, **hole}
                | {title: samples[name][row] for title, name in zip(("from", "to"), ends, strict=False)}
                | dict(zip("xyz", samples.coords[row], strict=False))
                | {"data_row": row + 1}
            )
    return as_columns(rows)


def _hole_name(hole: str | float) -> str:
    return hole if isinstance(hole, str) else "" if np.isnan(hole) else f"{hole:.15g}"


def paired(first: Population, second: Population) -> tuple[np.ndarray, np.ndarray]:
    """The values in the rows that have both variables."""
    _, one, other = np.intersect1d(first.rows, second.rows, assume_unique=True, return_indices=True)
    return first.values[one], second.values[other]


def correlation_table(found: Sequence[Population]) -> Columns:
    """For each two variables in each domain. Every sample counts the same."""
    rows = []
    for domain in dict.fromkeys(each.domain for each in found):
        for first, second in combinations([each for each in found if each.domain == domain], 2):
            x, y = paired(first, second)
            rows.append((domain, first.variable, second.variable, len(x), *correlations(x, y)))
    kinds = {"domain": object, "first": object, "second": object, "pairs": int, "pearson": float, "spearman": float}
    return {name: np.array([row[place] for row in rows], kind) for place, (name, kind) in enumerate(kinds.items())}
