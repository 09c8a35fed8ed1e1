"""Correcting the probabilities so that the most probable map has the right proportions (Talebi et al. 2019)."""

import numpy as np

_MOST_STEPS = 150
_CLOSE = 0.001
# This many targets give the proportions of a map to about a thousandth.
_PROBES = 200_000
_STRONGEST = 12.0


def corrected(
    probabilities: np.ndarray, proportions: np.ndarray, steps: int = 0, order: np.ndarray | None = None
) -> np.ndarray:
    """Multiply each type's row of probabilities by a factor, and scale each target's column to sum to 1.

    One step takes the factors p / q of the paper's equation 5: the wanted proportions over those of the most probable
    map. Otherwise that is repeated with damping, up to `steps` times, and with 0 until the map is right. Blank targets
    stay blank. `order` lists the targets that count; ties are broken by their places in it.
    """
    order = np.arange(probabilities.shape[1]) if order is None else order
    order = order[np.isfinite(probabilities[0, order])]
    if not len(order):
        return probabilities.copy()
    result = np.array(probabilities, np.float32)
    if steps == 1:
        # A type that is nowhere the likeliest has q = 0; count it as if it had one target.
        factors = proportions / (np.maximum(np.bincount(result[:, order].argmax(axis=0), None, len(result)), 1))
    else:
        probes = order if len(order) <= _PROBES else order[np.random.RandomState(0).permutation(len(order))[:_PROBES]]
        miss, factors = _factors(np.take(result, probes, axis=1), proportions, steps or _MOST_STEPS)
        if miss > 3 * _CLOSE and not steps:
            # With few realizations, many targets have the same probabilities, and no factor can part them.
            shaken = result.copy()
            for row, stride in zip(shaken, np.random.RandomState(0).random_sample(len(result)), strict=True):
                row[order] *= 1 + 0.05 * (np.arange(len(order)) * stride % 1)
            closer, others = _factors(np.take(shaken, probes, axis=1), proportions, _MOST_STEPS)
            if closer < miss - _CLOSE:
                result, factors = shaken, others
    result *= np.maximum(factors / factors.max(), 1e-12).astype(np.float32)[:, None]
    with np.errstate(invalid="ignore"):  # masked targets have no probabilities
        result /= result.sum(axis=0)
    return result


def _factors(probabilities: np.ndarray, proportions: np.ndarray, steps: int) -> tuple[float, np.ndarray]:
    """The largest miss of the best map that was found, and its factors."""
    types, count = probabilities.shape
    # Unequal from the start, so that no two types tie.
    logs, damping, before = -1e-5 * np.sqrt(np.arange(types)), np.full(types, 0.5), np.zeros(types)
    best, waited = (np.inf, np.inf, np.exp(logs)), 0
    for _ in range(steps + 1):
        scaled = probabilities * np.exp(logs).astype(np.float32)[:, None]
        shares = np.array([np.count_nonzero(row) for row in scaled == scaled.max(axis=0)]) / count
        misses = np.abs(shares - proportions)
        waited = 0 if misses.sum() < best[0] - 0.1 * _CLOSE else waited + 1
        if misses.sum() < best[0]:
            best = (misses.sum(), misses.max(), np.exp(logs))
        if waited > 15 or (misses <= np.maximum(np.minimum(_CLOSE, 0.1 * proportions), 0.5 / count)).all():
            break
        step = np.log((proportions + 0.5 / count) / (shares + 0.5 / count))
        damping *= np.where(step * before < 0, 0.5, 1.25)
        logs, before = np.clip(logs + np.clip(damping * step, -1, 1), -_STRONGEST, _STRONGEST), step
    return float(best[1]), best[2]
