"""Fitting a model to classes of pairs by least squares, and tidying any fitted model. Grades use `fitting`."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid, angles_of, rounded
from orecast.spatial.search import nearest_others
from orecast.variogram.classes import lag_classes
from orecast.variogram.misfit import Family, Misfit
from orecast.variogram.model import Model, Structure
from orecast.variogram.pairs import Pairs

# A further parameter must lower the weighted sum of squares by this much.
_PRICE = 3.0
_SHAPES: list[tuple[str, ...]] = [("spherical",), ("spherical", "spherical")]
# These are tried only in the last round.
_LAST_SHAPES: list[tuple[str, ...]] = [("exponential",), ("cubic",), ("exponential", "spherical")]


@dataclass(frozen=True)
class _Candidate:
    family: Family
    model: Model
    squares: float
    #: The one-structure model that it grew from.
    single: Model


def fit_model(
    assays: Assays,
    values: np.ndarray,
    budget: float,
    job: Job,
    judge: Callable[[Assays, Pairs, Model, tuple[float, float], Job], Misfit] | None = None,
) -> Model:
    """Fit a model of unit sill to about `budget` pairs. It is a pure nugget if the `values` show no continuity.

    `judge(assays, pairs, pilot, lengths, job)` gives another misfit than that to the variogram of the values.
    """
    if np.ptp(values[~assays.strays]):
        assays, values = assays.without_strays(), values[~assays.strays]
    values = values - values.mean()
    if not shows_continuity(assays.coords, values, job):
        return Model(1.0)

    steps = assays.coords[nearest_others(assays.coords, 4, job)] - assays.coords[:, None]
    spacing = float(np.median(np.linalg.norm(steps, axis=2).min(axis=1)))
    plan, height = float(np.hypot(*assays.extent[:2])), float(assays.extent[2])
    # Past half the extent, pairs come from the edges only. Few samples need all the pairs that they have.
    share = 0.4 if len(assays) > 100 else 0.7
    reach = Ellipsoid.of([max(share * plan, 3 * spacing)] * 2 + [max(1.4 * share * height, 3 * spacing)])
    pairs = Pairs(assays.coords, reach, budget, job)
    lengths = (spacing / 2, 10 * max(plan, height))

    def misfit(pilot: Model, job: Job) -> Misfit:
        if judge is not None:
            return judge(assays, pairs, pilot, lengths, job)
        classes = lag_classes(pairs, values, pilot.anisotropy.matrix, job)
        return Misfit(classes, pilot, len(assays), lengths, job.quiet())

    # The classes and their weights depend on the model, so start from the shape of the data and go round again.
    flat = np.array(reach.ranges) if assays.dims == 3 else np.full(3, reach.ranges[0])
    pilot = Model(0.2, (Structure("spherical", 0.8, Ellipsoid.of(np.sqrt(flat * flat.max()) / 3)),))
    single = pilot
    for step in range(3):
        target = misfit(pilot, job.stage(step / 3, (step + 1) / 3))
        singles = _anisotropies(target, single, assays.dims, from_scratch=step == 0)
        # One structure may twist itself to mimic two, so the plainest kind of anisotropy is nested too.
        rivals = dict.fromkeys([singles[assays.dims - 2], _cheapest(target, singles)])
        options = _SHAPES + _LAST_SHAPES * (step == 2)
        best = _cheapest(target, [each for rival in rivals for each in _nestings(target, rival, options)])
        pilot, single = best.model, best.single
    return tidied(best.model, assays.dims, True).scaled(1.0, 8)


def shows_continuity(coords: np.ndarray, values: np.ndarray, job: Job) -> bool:
    """Whether neighbouring samples are more alike than chance would make them."""
    # Which neighbours show it best depends on the drilling: the next in a hole, or those in the next holes too.
    return not all(_continuity(values, nearest_others(coords, count, job)) < 2.58 for count in (4, 1, 12))


def _continuity(values: np.ndarray, others: np.ndarray) -> float:
    """Moran's statistic on the ranks of neighbouring samples, in standard errors above that of noise."""
    count = len(values)
    ordered = np.sort(values)
    ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")
    ranks = (ranks - ranks.mean()) / ranks.std()
    heads = np.repeat(np.arange(count), others.shape[1])
    links = np.unique(np.minimum(heads, others.ravel()) * count + np.maximum(heads, others.ravel()))
    agreement = np.mean(ranks[links // count] * ranks[links % count]) + 1 / (count - 1)
    # Links among few samples are a large share of all pairs, whose mean is fixed.
    return float(agreement * np.sqrt(len(links) / max(1 - 2 * len(links) / (count * (count - 1)), 1e-2)))


def _cheapest(target: Misfit, candidates: list[_Candidate]) -> _Candidate:
    # Skewed grades scatter more than the weights suppose, and then each parameter must earn more.
    scatter = max(1.0, 2 * min(each.squares for each in candidates) / len(target.errors))

    def cost(candidate: _Candidate) -> float:
        # Lines of holes in rich or poor ground can mimic thin sheets. A real one cuts the misfit by far more than this.
        cuts = [np.linalg.svd(each.ellipsoid.matrix[:, :2], compute_uv=False) for each in candidate.model.structures]
        elongation = max(np.log(cut[0] / cut[1]) for cut in cuts)
        return candidate.squares * (1 + 0.02 * elongation**2) + _PRICE * scatter * candidate.family.size

    return min(candidates, key=cost)


def _anisotropies(target: Misfit, pilot: Model, dims: int, from_scratch: bool) -> list[_Candidate]:
    """The best single structure of each kind: a sphere, a flat disc, an ellipsoid turned in plan, a dipping one."""
    structure = pilot.structures[0]

    def fitted(ties: tuple[int, int, int], angles: int, starts: list[Model]) -> _Candidate:
        family = Family((structure.shape,), ties, angles)
        model, squares = min((target.fit(family, start) for start in starts), key=lambda each: each[1])
        return _Candidate(family, model, squares, model)

    def resized(*factors: float) -> Model:
        ellipsoid = Ellipsoid.of(np.multiply(structure.ellipsoid.ranges, factors), structure.ellipsoid.angles)
        return replace(pilot, structures=(replace(structure, ellipsoid=ellipsoid),))

    starts = [pilot, resized(0.2), resized(1, 1, 0.1)] if from_scratch else [pilot]
    candidates = [fitted((0, 0, 0), 0, starts)]
    if dims == 3:
        candidates.append(fitted((0, 0, 1), 0, [*starts, candidates[0].model]))
    candidates.append(fitted((0, 1, dims - 1), 1, [target.turn(candidates[-1].model, 2)]))
    if dims == 3:
        turned = [target.turn(start, 3) for start in (candidates[0].model, candidates[-1].model, pilot)]
        candidates.append(fitted((0, 1, 2), 3, turned))
    return candidates


def _nestings(target: Misfit, single: _Candidate, options: list[tuple[str, ...]]) -> Iterator[_Candidate]:
    """Each option of shapes, with the kind of anisotropy that `single` has."""
    for shapes in options:
        family = replace(single.family, shapes=shapes)
        for start in _starts(single.model, shapes):
            model, squares = target.fit(family, start)
            # Grades are seldom smooth, and a smooth shape can mimic a larger nugget, so it must win clearly.
            handicap = 2 * _PRICE + 0.1 * squares if shapes == ("cubic",) else 0.0
            yield _Candidate(family, model, squares + handicap, single.model)


def _starts(single: Model, shapes: tuple[str, ...]) -> list[Model]:
    """Ways to split a one-structure model among `shapes`."""
    sill, ellipsoid = single.structures[0].sill, single.structures[0].ellipsoid
    if len(shapes) == 1:
        return [Model(single.nugget, (Structure(shapes[0], sill, ellipsoid),))]

    def split(nugget: float, sills: list[float], shortest: tuple[float, ...], longest: float) -> Model:
        ranges = np.geomspace(shortest, [longest] * 3, len(shapes)) * ellipsoid.ranges
        return Model(
            nugget, tuple(map(Structure, shapes, sills, (Ellipsoid.of(each, ellipsoid.angles) for each in ranges)))
        )

    even, rest = [sill / len(shapes)] * len(shapes), [sill / (len(shapes) - 1)] * (len(shapes) - 1)
    # What looks like nugget from hole to hole is often a short structure that shows down the holes.
    short = split(0.1 * single.nugget, [max(single.nugget, 0.05), *rest], (0.06, 0.06, 0.25), 1.0)
    return [split(single.nugget, even, (0.3,) * 3, 1.5), split(single.nugget, even, (0.8,) * 3, 5.0), short]


def tidied(model: Model, dims: int, unit_sill: bool) -> Model:
    """Rounded, with the longer axis first and the shorter structure first, so that the text is the model."""
    average = model.anisotropy
    upright = dims == 2 or not any(average.angles[1:])
    order = np.argsort(-np.array(average.ranges[: 2 if upright else 3]), kind="stable").tolist() + [2] * upright
    angles = np.round(angles_of(average.axes[order]), 1).tolist()
    structures = []
    for each in sorted(model.structures, key=lambda each: np.prod(each.ellipsoid.ranges)):
        ranges = [rounded(each.ellipsoid.ranges[axis], 3) for axis in order[:dims]]
        structures.append(Structure(each.shape, round(each.sill, 3), Ellipsoid.of(ranges, angles)))
    kept = tuple(each for each in structures if each.sill > 0)
    nugget = round(model.nugget, 3)
    if any(each.shape in ("gaussian", "cubic") for each in kept):
        nugget = max(nugget, 0.001)  # or the kriging systems would be near-singular
    if unit_sill and kept:
        largest = max(kept, key=lambda each: each.sill)
        excess = Model(nugget, kept).sill - 1
        kept = tuple(replace(each, sill=round(each.sill - excess, 3)) if each is largest else each for each in kept)
    return Model(nugget, kept)
