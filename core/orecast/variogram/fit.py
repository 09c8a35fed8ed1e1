"""The automatic fit: nugget, nested structures and anisotropy, from the samples alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.stats import rankdata

from orecast.compute.job import Job
from orecast.errors import counted
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid, angles_of, rounded
from orecast.spatial.search import nearest_others
from orecast.variogram.classes import LagClasses, lag_classes
from orecast.variogram.directions import direction_name
from orecast.variogram.misfit import Family, Misfit
from orecast.variogram.model import Model, Structure
from orecast.variogram.pairs import Pairs

_PAIR_BUDGET = 1.5e7
# A further parameter must lower the weighted sum of squares by this much.
_PRICE = 3.0
_FEW = 30


@dataclass(frozen=True)
class _Candidate:
    family: Family
    model: Model
    squares: float


def fit_model(
    assays: Assays, values: np.ndarray, job: Job, unit_sill: bool, shape: str = "auto", structures: int = 0
) -> Model:
    """Fit a model to `values` at the samples. A `shape` of auto and `structures` of 0 are chosen by the fit."""
    variance = 1.0 if unit_sill else float(np.var(values))
    standard = (values - values.mean()) / np.sqrt(variance)
    others = nearest_others(assays.coords, 4, job)
    if len(assays) < _FEW:
        job.note(
            f"{counted(len(assays), 'sample')} can hardly tell structure from nugget; give a model if you know one."
        )
    if _continuity(standard, others) < 2.33:
        job.note(
            f"Neighbouring samples of {assays.name} are no more alike than chance would make them, so the fit is all "
            "nugget and the map of the mean will be flat; give a model if you know of continuity."
        )
        return Model(1.0).scaled(variance, 8)

    nearest = (assays.coords[others] - assays.coords[:, None]).reshape(-1, 3)
    spacing = float(np.median(np.linalg.norm(nearest, axis=1).reshape(others.shape).min(axis=1)))
    plan, height = float(np.hypot(*assays.extent[:2])), float(assays.extent[2])
    # Past half the extent, pairs come from the edges only. Few samples need all the pairs that they have.
    share = 0.4 if len(assays) > 100 else 0.7
    reach = Ellipsoid.of([max(share * plan, 3 * spacing)] * 2 + [max(1.4 * share * height, 3 * spacing)])
    pairs = Pairs(assays.coords, reach, _PAIR_BUDGET, job)
    lengths = (spacing / 2, 10 * max(plan, height))

    def misfit(pilot: Model, job: Job) -> Misfit:
        classes = lag_classes(pairs, standard, pilot.anisotropy.matrix, job)
        return Misfit(classes, pilot, len(assays), lengths, unit_sill, job.quiet())

    # The classes and their weights depend on the model, so start from the shape of the data and go round again.
    first = "spherical" if shape == "auto" else shape
    flat = np.array(reach.ranges) if assays.dims == 3 else np.full(3, reach.ranges[0])
    pilot = Model(0.2, (Structure(first, 0.8, Ellipsoid.of(np.sqrt(flat * flat.max()) / 3)),))
    for step in range(3):
        target = misfit(pilot, job.stage(0.2 * step, 0.2 * step + 0.2))
        best = _best_anisotropy(target, pilot, assays.dims, from_scratch=step == 0)
        pilot = best.model
    job.advance(0.7)
    best = _best_structures(target, best, shape, structures, assays.dims)
    model = _tidied(best.model, assays.dims, unit_sill)
    _note_doubts(model, target.classes, nearest, assays, job)
    return model.scaled(variance, 8)


def _continuity(values: np.ndarray, others: np.ndarray) -> float:
    """Moran's statistic on the ranks of neighbouring samples, in standard errors above that of noise."""
    count = len(values)
    ranks = rankdata(values)
    ranks = (ranks - ranks.mean()) / ranks.std()
    heads = np.repeat(np.arange(count), others.shape[1])
    links = np.unique(np.minimum(heads, others.ravel()) * count + np.maximum(heads, others.ravel()))
    agreement = np.mean(ranks[links // count] * ranks[links % count]) + 1 / (count - 1)
    # Links among few samples are a large share of all pairs, whose mean is fixed.
    return float(agreement * np.sqrt(len(links) / max(1 - 2 * len(links) / (count * (count - 1)), 1e-2)))


def _cheapest(target: Misfit, candidates: list[_Candidate]) -> _Candidate:
    # Skewed grades scatter more than the weights suppose, and then each parameter must earn more.
    scatter = max(1.0, 2 * min(each.squares for each in candidates) / len(target.weights))
    return min(candidates, key=lambda each: each.squares + _PRICE * scatter * each.family.size)


def _best_anisotropy(target: Misfit, pilot: Model, dims: int, from_scratch: bool) -> _Candidate:
    """The best single structure among spheres, flat discs, ellipsoids turned in plan, and dipping ones."""
    structure = pilot.structures[0]

    def fitted(ties: tuple[int, int, int], angles: int, starts: list[Model]) -> _Candidate:
        family = Family((structure.shape,), ties, angles)
        return min((_Candidate(family, *target.fit(family, start)) for start in starts), key=lambda each: each.squares)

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
    return _cheapest(target, candidates)


def _best_structures(target: Misfit, single: _Candidate, shape: str, structures: int, dims: int) -> _Candidate:
    """The best choice of shapes and of how many to nest, keeping the kind of anisotropy."""
    if shape != "auto":
        options = [(shape,) * count for count in (1, 2, 3)]
    else:
        options = [("spherical",), ("exponential",), ("cubic",), ("spherical",) * 2, ("exponential", "spherical")]
        options.append(("spherical",) * 3)
    options = [shapes for shapes in options if (len(shapes) == structures if structures else len(shapes) < 3)]
    structure, candidates = single.model.structures[0], []
    for shapes in options:
        family = replace(single.family, shapes=shapes)
        for shortest, longest in ((0.25, 1.3), (0.8, 4.0)) if len(shapes) > 1 else ((1.0, 1.0),):
            factors = np.geomspace(shortest, longest, len(shapes))
            parts = [
                Structure(name, structure.sill / len(shapes), structure.ellipsoid.scaled(factor))
                for name, factor in zip(shapes, factors, strict=True)
            ]
            model, squares = target.fit(family, Model(single.model.nugget, tuple(parts)))
            # Grades are seldom smooth, and a smooth shape can mimic a larger nugget, so it must win clearly.
            handicap = 2 * _PRICE + 0.1 * squares if shape == "auto" and shapes == ("cubic",) else 0.0
            candidates.append(_Candidate(family, model, squares + handicap))
    return _cheapest(target, candidates)


def _tidied(model: Model, dims: int, unit_sill: bool) -> Model:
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


def _note_doubts(model: Model, classes: LagClasses, nearest: np.ndarray, assays: Assays, job: Job) -> None:
    if np.quantile(model.gamma(nearest), 0.25) > 0.8 * model.sill:
        job.note(
            "The fit is nearly all nugget at the spacing of the samples, so the map of the mean will be nearly flat; "
            "give a model if you know of more continuity."
        )
        return
    matrix = model.anisotropy.matrix
    for axis, row in zip(model.anisotropy.axes[: assays.dims], matrix, strict=False):
        name, span = direction_name(axis), float(np.ptp(assays.coords @ axis))
        along = classes.distance(row[None]) > 0.5 * classes.distance(matrix)
        informative = along & (classes.distance(model.structures[-1].ellipsoid.matrix) < 0.8)
        if classes.pairs[informative].sum() < _FEW:
            job.note(f"Few pairs of samples are closer than the range ({name}), so that range is poorly known.")
        elif model.gamma(span / 2 * axis) < 0.8 * model.sill:
            job.note(
                f"The variogram ({name}) does not reach its total sill within half the extent of the samples, "
                "which suggests a trend or layering."
            )
