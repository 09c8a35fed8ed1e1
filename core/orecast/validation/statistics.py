"""Statistics of weighted samples."""

import numpy as np

from orecast.transforms.quantiles import weighted_quantiles

_LEVELS = {"p10": 0.1, "p25": 0.25, "median": 0.5, "p75": 0.75, "p90": 0.9, "p99": 0.99}


def summary(values: np.ndarray, weights: np.ndarray) -> dict[str, float]:
    """The mean, the spread and the quantiles. The variance is divided by the whole weight, not by n - 1."""
    mean = float(np.average(values, weights=weights))
    deviation = float(np.sqrt(np.average((values - mean) ** 2, weights=weights))) if np.ptp(values) else 0.0
    return {
        "mean": mean,
        "standard_deviation": deviation,
        "cv": deviation / mean if mean > 0 else np.nan,
        "minimum": values.min(),
        **dict(zip(_LEVELS, quantiles(values, weights, np.array(list(_LEVELS.values()))), strict=True)),
        "maximum": values.max(),
    }


def quantiles(values: np.ndarray, weights: np.ndarray, levels: np.ndarray) -> np.ndarray:
    # Sorted, so that the order of equal values changes none.
    order = np.lexsort((weights, values))
    return weighted_quantiles(values[order], weights[order], levels)


def cumulative(values: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, and the percentage of the weight below each, with half of its own."""
    # In single precision, as compositing leaves equal assays differing in their last digit.
    distinct, place = np.unique(values.astype(np.float32), return_inverse=True)
    shares = np.bincount(place, weights) / weights.sum()
    return distinct.astype(np.float64), 100 * (np.cumsum(shares) - shares / 2)


def correlations(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Pearson's and Spearman's. They are NaN with under three pairs, or if either variable is constant."""
    if len(first) < 3 or not np.ptp(first) or not np.ptp(second):
        return np.nan, np.nan
    return float(np.corrcoef(first, second)[0, 1]), float(np.corrcoef(_ranks(first), _ranks(second))[0, 1])


def _ranks(values: np.ndarray) -> np.ndarray:
    _, place, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[place]
