"""How well a model of the rock types predicts holes that are left out, beside two simple methods."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.samples import Samples
from orecast.rocks.curves import Curve
from orecast.rocks.ground import Ground, hole_numbers, hole_spacing
from orecast.rocks.logs import Logs
from orecast.rocks.plan import RockTypes
from orecast.rocks.proportions import Proportions
from orecast.simulation.plan import Batch
from orecast.spatial.sites import Sites

_FOLDS, _FEW_HOLES, _REALIZATIONS = 5, 10, 32
# No further fold is begun once so many samples have been tested.
_ENOUGH = 2000
# Inverse distance is given the best of these weights of vertical distance, where 1 makes a hole spacing count as much
# as the length of a hole.
_FLATTENINGS = (0.1, 1.0, 4.0)

#: Builds the plan from the samples that are kept, for some sites and their proportions, if those samples allow it.
PlanFrom = Callable[[np.ndarray, Sites, Proportions, Job], RockTypes | None]


@dataclass(frozen=True)
class Skill:
    """Brier scores on the samples of holes that were left out. Lower is better."""

    model: float
    proportions: float
    inverse_distance: float
    #: The standard errors, from hole to hole, of the model's score less those of the two others.
    errors: tuple[float, float]
    holes: int
    #: Each type's share of those samples, as logged and as predicted.
    logged: np.ndarray
    predicted: np.ndarray

    @property
    def worse_than_proportions(self) -> bool:
        return self.model > 1.02 * self.proportions + 2 * self.errors[0] + 0.002

    @property
    def worse_than_inverse_distance(self) -> bool:
        return self.model > 1.1 * self.inverse_distance + 2 * self.errors[1] + 0.002


def measure_skill(
    logs: Logs,
    weights: np.ndarray,
    curve: Curve | None,
    local: Proportions,
    plan_from: PlanFrom,
    more: tuple[np.ndarray, np.ndarray] | None,
    job: Job,
) -> Skill | None:
    """Leave out a fifth of the holes at a time. The models and the curve stay those of all the holes.

    `more` holds further points to test, and for each the sample whose type, weight and hole it has.
    """
    assays, holes = logs.assays, hole_numbers(logs.assays)
    if holes.max() + 1 < _FEW_HOLES or len(logs.names) == 1:
        return None
    folds, truth = np.random.RandomState(0).permutation(holes.max() + 1)[holes] % _FOLDS, np.eye(len(logs.names))
    ratio = hole_spacing(assays) / max(_hole_height(assays.coords[:, 2], holes), assays.tolerance)
    scales = [(1, 1, max(each * ratio, 1)) for each in _FLATTENINGS]
    points, sources = assays.coords, np.arange(len(assays))
    if more:
        points, sources = np.r_[points, more[0]], np.r_[sources, more[1]]
    tested: list[np.ndarray] = []
    shares, weighted, expected = [], [], []
    used, places = np.unique(local.at_samples, return_inverse=True)
    for fold, stage in job.over(range(_FOLDS)):
        if sum(map(len, tested)) >= _ENOUGH:
            break
        kept, chosen, own = folds != fold, np.flatnonzero(folds[sources] == fold), stage.branch()
        chosen = chosen[:: -(-len(chosen) // (2 * _ENOUGH))]
        rows, targets = sources[chosen], points[chosen]
        some = Proportions(local.table[used], places[kept], places[rows].astype(np.int32))
        if curve:
            # The top of a hole that is left out is not known either.
            blind = replace(curve, ground=curve.ground and Ground(assays.coords[kept], holes[kept], own))
            some = Proportions(local.table, local.at_samples[kept], blind.levels(blind.heights_at(targets, own)))
        world = Samples(targets[:, : len(assays.origin)] + assays.origin)
        plan = plan_from(kept, Sites(world, logs.only(kept).assays, own), some, own)
        if plan is None:
            continue
        (drawn,) = plan.realize(Batch(0, 0, np.arange(_REALIZATIONS), Counter()), own)
        tested.append(rows)
        expected.append(some.table[some.at_targets])
        shares.append(np.mean(drawn[..., None] == logs.codes.astype(np.float32), axis=1))
        known = truth[logs.types[kept]]
        weighted.append([_inverse_distance(assays.coords[kept] * s, known, targets * s) for s in scales])
    if not tested:
        return None
    rows, predicted = np.concatenate(tested), np.concatenate(shares)
    logged, weights, holes = truth[logs.types[rows]], weights[rows] / weights[rows].sum(), holes[rows]

    def losses(probabilities: np.ndarray) -> np.ndarray:
        return np.sum((probabilities - logged) ** 2, axis=1)

    # Counting few realizations adds this much to the score, on average.
    own_losses = losses(predicted) - np.sum(predicted * (1 - predicted), axis=1) / (_REALIZATIONS - 1)
    rival = min(map(losses, np.concatenate(weighted, axis=1)), key=lambda each: np.sum(weights * each))
    plain = losses(np.concatenate(expected))

    def error(other: np.ndarray) -> float:
        gaps = own_losses - other
        return float(np.sqrt(np.sum(np.bincount(holes, weights * (gaps - np.sum(weights * gaps))) ** 2)))

    model, alone, inverse = (max(float(np.sum(weights * each)), 0.0) for each in (own_losses, plain, rival))
    means = (np.einsum("n,nk->k", weights, each) for each in (logged, predicted))
    return Skill(model, alone, inverse, (error(plain), error(rival)), len(np.unique(holes)), *means)


def _hole_height(levels: np.ndarray, holes: np.ndarray) -> float:
    tops, bottoms = np.full(holes.max() + 1, -np.inf), np.full(holes.max() + 1, np.inf)
    np.maximum.at(tops, holes, levels)
    np.minimum.at(bottoms, holes, levels)
    return float(np.median(tops - bottoms)) or np.inf


def _inverse_distance(coords: np.ndarray, indicators: np.ndarray, targets: np.ndarray) -> np.ndarray:
    distances, found = cKDTree(coords).query(targets, list(range(1, min(48, len(coords)) + 1)))
    weights = 1 / np.maximum(distances, 1e-9) ** 2
    return np.einsum("tn,tnk->tk", weights / weights.sum(axis=1, keepdims=True), indicators[found])
