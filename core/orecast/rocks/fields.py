"""Fitting a field's variogram to the rock types, which give only an interval for its value at each sample.

In each class of lags, the direct and cross indicator variograms amount to how often each two types are paired. The
model is the one under which those pairs are likeliest, given the thresholds at both ends.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.special import ndtr, ndtri

from orecast.compute.jit import kernel
from orecast.compute.job import Job
from orecast.rocks.ground import hole_spacing
from orecast.rocks.logs import Logs
from orecast.rocks.proportions import Proportions
from orecast.rocks.rule import Rule
from orecast.spatial.assays import Assays
from orecast.spatial.support import median_length
from orecast.variogram.classes import LAG_SUMS, add_lag, averaged_classes
from orecast.variogram.fit import fit_model
from orecast.variogram.misfit import Misfit
from orecast.variogram.model import Model
from orecast.variogram.pairs import Pairs

# The correlations that are tried are the cosines of these. An indicator variogram is about linear in the angle.
_ANGLES = np.linspace(0.14, 1.38, 24) ** 2
_MOST_KINDS = 300
_FEW = 10
_GOLDEN = (5**0.5 - 1) / 2
_PAIR_BUDGET = 4e6
_NEEDLE_PULL = 30.0
# So that a few pairs which the rule forbids cannot decide the fit.
_STRAY_SHARE = 1e-3


def bounded_samples(logs: Logs, rule: Rule, local: Proportions, field: int) -> tuple[Assays, np.ndarray]:
    """The samples whose rock type limits a field's value, and those limits. The origin is that of all samples."""
    intervals = rule.intervals(rule.thresholds(local.table[local.at_samples]), logs.types, field)
    assays, kept = logs.assays, (rule.sides[logs.types, field] >= 0).any(axis=1)
    some = replace(assays.only(kept), coords=assays.coords[kept], origin=assays.origin)
    return some, intervals[kept]


def fit_fields(logs: Logs, rule: Rule, local: Proportions, job: Job) -> list[Model]:
    """A model for each field. A field that separates too few samples takes the model of the best informed one."""
    samples = [bounded_samples(logs, rule, local, field) for field in range(rule.fields)]
    sizes = [np.unique(assays.values, return_counts=True)[1] for assays, _ in samples]
    parted = [int(each.sum() - each.max()) for each in sizes]
    fitted = {}
    for field, stage in job.over([each for each in range(rule.fields) if parted[each] >= min(_FEW, max(parted))]):
        assays, intervals = samples[field]
        kept = _even_along_holes(assays)
        fitted[field] = fit_field(assays.only(kept), intervals[kept], stage.branch())
        job.note(f"Fitted a model to field {field + 1}: {fitted[field]}.", "field-model-fitted", f"field {field + 1}")
        if not fitted[field].structures or fitted[field].nugget > 0.8:
            job.caution(
                f"Field {field + 1} is nearly all nugget, so the types that it parts will be scattered at random; give "
                "a model if you know of continuity.",
                "field-nearly-all-nugget",
                f"field {field + 1}",
            )
        elif parted[field] < 3 * _FEW:
            job.caution(
                f"The model of field {field + 1} rests on few samples; give a model if you know one.",
                "field-few-samples",
                f"field {field + 1}",
            )
    for field in sorted(set(range(rule.fields)) - fitted.keys()):
        best = int(np.argmax(parted))
        fitted[field] = fitted[best]
        job.caution(
            f"Field {field + 1} parts too few samples for a model of its own, and takes that of field {best + 1}.",
            "field-model-borrowed",
            f"field {field + 1}",
        )
    return [fitted[field] for field in range(rule.fields)]


def _even_along_holes(assays: Assays) -> np.ndarray:
    """A mask that keeps short samples in proportion to their length, unless that leaves too few of the rarer types.

    The proportions are by length. A type that is logged in short pieces would have too many pairs at every lag, which
    looks like a very long range.
    """
    if assays.lengths is not None:
        kept = np.arange(len(assays)) * _GOLDEN % 1 < assays.lengths / median_length(assays.lengths)
        sizes = np.unique(assays.values[kept], return_counts=True)[1]
        if sizes.sum() - sizes.max() >= _FEW:
            return kept
    return np.ones(len(assays), bool)


def fit_field(assays: Assays, intervals: np.ndarray, job: Job) -> Model:
    """A model of unit sill for samples whose values lie in these intervals."""
    edges, kinds, kind_of = _kinds(intervals)
    table, spacing = _log_ratios(edges, kinds), hole_spacing(assays)

    def misfit(assays: Assays, pairs: Pairs, pilot: Model, lengths: tuple[float, float], job: Job) -> Misfit:
        add = partial(_add, assays.values[pairs.order].astype(np.int64), table)
        classes, profiles = averaged_classes(pairs, pilot.anisotropy.matrix, add, len(_ANGLES), job)
        roots = _signed_roots(profiles)
        return _DevianceMisfit(classes, pilot, len(assays), lengths, job.quiet()).with_profiles(roots, spacing)

    kinded = replace(assays, values=kind_of.astype(np.float64))
    return fit_model(kinded, middles(intervals), _PAIR_BUDGET, job, misfit)


def middles(intervals: np.ndarray) -> np.ndarray:
    """The median of a standard normal value in each interval."""
    return np.clip(ndtri(ndtr(intervals.astype(np.float64)).mean(axis=1)), -7, 7)


class _DevianceMisfit(Misfit):
    """Residuals whose squares are the classes' deviances, discounted as pairs reuse the same samples."""

    def with_profiles(self, roots: np.ndarray, spacing: float) -> "_DevianceMisfit":
        self._spacing = spacing
        self._roots = (roots * np.sqrt(2 / self.errors)[:, None]).ravel()
        self._starts = np.arange(len(roots)) * len(_ANGLES)
        return self

    def _residuals(self, nugget: float, parts: list[tuple[str, float, np.ndarray]]) -> np.ndarray:
        # Holes cannot see a width below their spacing, so one odd pair of twins could make upright needles of the
        # rocks. Hold each structure as wide as it is high, up to that spacing.
        needles = []
        for _, _, matrix in parts:
            (east, both, _), (_, north, _), (*_, up) = (matrix.T @ matrix).tolist()
            widest = max((east + north) / 2 - math.hypot((east - north) / 2, both), 1e-60) ** -0.5
            needles.append(_NEEDLE_PULL * math.log(max(min(self._spacing, up**-0.5) / widest, 1)))
        return np.append(super()._residuals(nugget, parts), needles)

    def departures(self, gamma: np.ndarray) -> np.ndarray:
        first, second = np.sqrt(_ANGLES[:2])
        place = (np.sqrt(np.arccos(np.clip(1 - gamma, -1, 1))) - first) / (second - first)
        step = np.clip(place, 0, len(_ANGLES) - 2).astype(np.int64)
        low = self._roots[self._starts + step]
        return low + np.maximum(place - step, 0) * (self._roots[self._starts + step + 1] - low)


@kernel
def _add(
    kinds: np.ndarray, table: np.ndarray, coords: np.ndarray, heads: np.ndarray, tails: np.ndarray, sums: np.ndarray
) -> None:
    for pair in range(len(heads)):
        i, j = np.uint64(heads[pair]), np.uint64(tails[pair])
        row, ratios = add_lag(coords, i, j, sums), table[kinds[i], kinds[j]]
        own = sums[row, LAG_SUMS:]
        for angle in range(len(ratios)):
            own[angle] += ratios[angle]


def _kinds(intervals: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Even edges, the distinct intervals as pairs of those, and the kind of each sample's."""
    count = 81
    while True:
        edges = np.linspace(-4, 4, count)
        ends = np.rint((np.clip(intervals, -4, 4) + 4) / (edges[1] - edges[0])).astype(np.int64)
        low = np.minimum(ends[:, 0], count - 2)
        kinds, kind_of = np.unique(low * count + np.maximum(ends[:, 1], low + 1), return_inverse=True)
        if len(kinds) <= _MOST_KINDS:
            edges[[0, -1]] = -9.0, 9.0
            return edges, np.column_stack(np.divmod(kinds, count)), kind_of
        count = count * 4 // 5


def _log_ratios(edges: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """For two kinds and each angle, the logarithm of their joint probability over that if they were independent."""
    # The bivariate normal distribution, by integrating its derivative in the angle (Plackett's identity).
    nodes, weights = np.polynomial.legendre.leggauss(6)
    squares, products = edges[:, None] ** 2 + edges**2, 2 * np.outer(edges, edges)
    bounds = np.append(_ANGLES, np.pi / 2)
    steps = []
    for start, stop in pairwise(bounds):
        angles = (start + (stop - start) * (nodes + 1) / 2)[:, None, None]
        slopes = np.exp((products * np.cos(angles) - squares) / (2 * np.sin(angles) ** 2))
        steps.append(np.sum(weights[:, None, None] * slopes, axis=0) * (stop - start) / (4 * np.pi))
    excess = np.cumsum(steps[::-1], axis=0)[::-1].transpose(1, 2, 0)
    low, high = kinds.T
    excess = excess[high] - excess[low]
    masses = ndtr(edges[high]) - ndtr(edges[low])
    ratios = 1 + (excess[:, high] - excess[:, low]) / np.outer(masses, masses)[..., None]
    return np.ascontiguousarray(np.log(np.maximum(ratios, 0) + _STRAY_SHARE), np.float32)


def _signed_roots(profiles: np.ndarray) -> np.ndarray:
    """For mean log-likelihoods by class and angle: the signed roots of the deviances."""
    rows, steps = np.arange(len(profiles)), np.arange(len(_ANGLES))
    peak = profiles.argmax(axis=1)
    inner = np.clip(peak, 1, len(_ANGLES) - 2)
    before, at, after = (profiles[rows, inner + shift] for shift in (-1, 0, 1))
    shift = np.where(peak == inner, (after - before) / np.maximum(2 * (2 * at - before - after), 1e-12), 0.0)
    highest = profiles[rows, peak] + shift * (after - before) / 4
    return np.sqrt(2 * np.maximum(highest[:, None] - profiles, 0)) * np.sign(steps - (peak + shift)[:, None])
