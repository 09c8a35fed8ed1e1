"""Variables that were assayed only where another is rich, or poor."""

from collections.abc import Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import distinct_cells
from orecast.data.missing import usable_values
from orecast.data.samples import Samples

_FEWEST, _RELATED, _BIAS = 30, 0.5, 1.25


def warn_selective(samples: Samples, variables: Sequence[str], domain: str, missing: str, job: Job) -> None:
    """Compare the variable that has most assays, in the rows of each other one, with its mean in their domains."""
    if len(variables) < 2:
        return
    columns = {name: usable_values(samples, name, missing, job.quiet().branch()) for name in variables}
    fullest = max(columns, key=lambda name: np.count_nonzero(np.isfinite(columns[name])))
    rows = np.isfinite(columns[fullest])
    values = columns[fullest][rows]
    codes = distinct_cells(samples[domain][rows])[1] if domain else np.zeros(len(values), np.int64)
    means = (np.bincount(codes, values) / np.bincount(codes).clip(1))[codes]
    for name, other in columns.items():
        own = np.isfinite(other[rows])
        if (count := np.count_nonzero(own)) < _FEWEST:
            continue
        found, usual = values[own].mean(), means[own].mean()
        by_chance = abs(found - usual) < 3 * (values - means)[own].std() / np.sqrt(count)
        if by_chance or min(found, usual) <= 0 or 1 / _BIAS < found / usual < _BIAS:
            continue
        if abs(related := _rank_correlation(values[own], other[rows][own])) >= _RELATED:
            job.warn(
                f"{name} follows {fullest}, and is assayed in only {own.mean():.0%} of its samples, where {fullest} "
                f"averages {found:.3g} against {usual:.3g} in all. So its estimates are too "
                f"{'high' if (found > usual) == (related > 0) else 'low'}; fill its blanks with a formula, or "
                f"estimate its ratio to {fullest}.",
                "assayed-selectively",
                name,
            )


def _rank_correlation(one: np.ndarray, other: np.ndarray) -> float:
    from scipy.stats import rankdata

    return float(np.corrcoef(rankdata(one), rankdata(other))[0, 1]) if np.ptp(one) and np.ptp(other) else 0.0
