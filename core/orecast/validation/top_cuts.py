"""Suggesting a cap from the upper tail of a grade, and what any cap does."""

import math
from dataclasses import dataclass

import numpy as np

from orecast.drillholes.grades import LengthWeightedGrades
from orecast.errors import counted
from orecast.transforms.quantiles import weighted_quantiles

FEWEST = 30
# A step this large from one of the highest grades to the next is a break in the tail.
_BREAK = 0.15
# A tail is heavy if its top 1% holds this share of the metal.
_HEAVY = 0.10
# The percentile at which a heavy tail is capped, from so many samples up: the highest that a few samples lie above.
_PERCENTILES = {2000: 99.9, 200: 99.0, 0: 97.5}


@dataclass(frozen=True)
class Suggestion:
    """`cap` is infinite if none is suggested."""

    cap: float
    reason: str


def suggest_cap(values: np.ndarray, weights: np.ndarray) -> Suggestion:
    """The cap where the tail breaks up, or a lower one if the tail would still be heavy. Zeros do not count."""
    order = np.lexsort((weights, values))
    order = order[values[order] > 0]
    values, weights = values[order], weights[order]
    if len(values) < FEWEST:
        return Suggestion(math.inf, f"With under {FEWEST} samples above zero, the tail cannot be judged.")
    found = _at_break(values)
    share = _top_share(np.minimum(values, found.cap if found else math.inf), weights)
    percentile = next(level for fewest, level in _PERCENTILES.items() if len(values) >= fewest)
    lower = rounded_up(float(weighted_quantiles(values, weights, np.array([percentile / 100]))[0]))
    if share > _HEAVY and lower < min(values[-1], found.cap if found else math.inf):
        return Suggestion(
            lower,
            f"The top 1% holds {_top_share(values, weights):.0%} of the metal, where over {_HEAVY:.0%} is a risk, so "
            f"the cap is at the {percentile:g}th percentile.",
        )
    return found or Suggestion(math.inf, f"The tail has no break, and its top 1% holds {share:.1%} of the metal.")


def _at_break(ordered: np.ndarray) -> Suggestion | None:
    """The lowest break below the top 1% of the samples, or the top three."""
    tail = ordered[-max(len(ordered) // 100, 3) - 1 :]
    steps = np.diff(np.unique(ordered.astype(np.float32)))
    # Near the detection limit, the last digit alone makes large steps.
    resolution = steps.min() if len(steps) > 1 else 0.0
    for place in np.flatnonzero(np.diff(tail) > np.maximum(_BREAK * tail[:-1], 2.5 * resolution))[:1]:
        low, high, above = tail[place], tail[place + 1], counted(len(tail) - place - 1, "sample")
        return Suggestion(rounded_up(low), f"The tail breaks between {low:.4g} and {high:.4g}, with {above} above.")
    return None


def _top_share(ordered: np.ndarray, weights: np.ndarray) -> float:
    """The share of the metal in the highest 1% of the weight."""
    shares = weights / weights.sum()
    inside = np.clip(np.cumsum(shares) - 0.99, 0, shares)
    return float(np.sum(inside * ordered) / np.sum(shares * ordered))


def rounded_up(value: float) -> float:
    """To two significant figures."""
    power = math.floor(math.log10(value)) - 1
    return float(f"{math.ceil(value / 10.0**power - 1e-6)}e{power}")


def effects(values: np.ndarray, weights: np.ndarray, caps: np.ndarray) -> dict[str, np.ndarray]:
    """For each cap, the samples above it, the mean and CV that it leaves, and the metal lost."""
    whole = LengthWeightedGrades(values, weights)
    scale, rows = 100 / whole.metal if whole.metal > 0 else np.nan, []
    for cap in caps:
        capped = LengthWeightedGrades(np.minimum(values, cap), weights)
        rows.append((capped.mean, capped.variation, scale * whole.above(cap)))
    counts = len(values) - np.searchsorted(np.sort(values), caps, "right")
    means, variations, lost = np.array(rows).T
    return {"samples_capped": counts, "mean": means, "cv": variations, "metal_lost_percent": lost}


def trial_caps(values: np.ndarray, weights: np.ndarray, *also: float) -> np.ndarray:
    """From the 90th percentile to the highest value, closer together where the curves are steep."""
    tail = values > 0 if (values > 0).any() else np.ones(len(values), bool)
    also = tuple(each for each in also if each < values.max())
    low = min((weighted_quantiles(values[tail], weights[tail], np.array([0.9]))[0], *also))
    spaced = (np.geomspace if low > 0 else np.linspace)(low, values.max(), 50)
    return np.unique([*spaced, *also])
