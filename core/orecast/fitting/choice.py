"""The automatic model from start to end: fit the candidates, score them on holes left out, and take the best."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.check import Kriged, LeftOutHoles, Skill
from orecast.fitting.depth import DepthTrend, Ground, hole_tops
from orecast.fitting.drilling import GROUPS, Drilling
from orecast.fitting.fit import Fit, fit_variogram, note_doubts
from orecast.fitting.grades import hermite_shares, of_grades, rank_scores, standardised
from orecast.fitting.spread import LocalSpread, local_spread
from orecast.spatial.assays import Assays
from orecast.spatial.search import Search
from orecast.variogram.model import Model

#: What a search is for: a kriged estimate, the kriging that conditions turning bands, or a sequential simulation.
Purpose = Literal["estimate", "conditioning", "sequence"]
CONSTANT, WITH_DEPTH = "no trend", "a trend with depth below the tops of the holes"


@dataclass(frozen=True)
class Choice:
    """The chosen `model`. With a `trend`, it is that of the values less the trend."""

    model: Model
    trend: DepthTrend | None
    fit: Fit
    #: The name of the chosen candidate, and the score of each that was fitted.
    name: str
    candidates: dict[str, Skill]
    #: For simulating normal scores, where the ground varies more in some parts than in others.
    spread: LocalSpread | None = None

    @property
    def skill(self) -> Skill:
        return self.candidates[self.name]


def default_search(
    drilling: Drilling, model: Model, purpose: Purpose = "estimate", neighbours: int | None = None
) -> Search:
    """The search for a fitted model, which reaches several holes. Its limit per hole needs `drilling.search_holes`."""
    usual = {"estimate": 64 if drilling.in_holes else 48, "conditioning": 32, "sequence": 24}
    neighbours, holes = neighbours or usual[purpose], min(3 if purpose == "sequence" else 4, drilling.hole_count)
    return Search(neighbours, model.anisotropy, per_hole=-(-neighbours // holes) * drilling.in_holes)


def fit_grades(assays: Assays, job: Job) -> Model:
    """A model of the assays' own values with a total sill of 1, with no trend and no check.

    It is for direct simulation, whose draws keep the extreme values. So these are not capped in the conversion.
    """
    drilling = Drilling(assays, job)
    fit = fit_variogram(drilling, rank_scores(assays.values), job)
    note_doubts(fit, job)
    return of_grades(fit.model, hermite_shares(assays.values[drilling.kept], 0.0), drilling.dims)


def choose_model(
    drilling: Drilling,
    values: np.ndarray,
    scores: bool,
    search_for: Callable[[Model], Search],
    mean: float | None,
    job: Job,
    weights: np.ndarray | None = None,
    trends: bool = True,
    form: tuple[str, int] = ("auto", 0),
) -> Choice:
    """Fit and check a model of `values`, one for each of the assays, which may be normal `scores`.

    The check is by simple kriging about a `mean`, or by ordinary kriging without one. If `trends` are allowed, one
    with depth is taken where it predicts clearly better. It allows for the samples' declustering `weights`. `form` is
    the shape and the number of the structures, as `fit_variogram` takes them.
    """
    normal = values if scores else rank_scores(values)
    fit = fit_variogram(drilling, normal, job.stage(0.0, 0.6), *form, for_spread=scores)
    held = LeftOutHoles(drilling, values, job.stage(0.6, 0.8))

    def kriged_by(fit: Fit, convert: Callable[[Model], Model]) -> Kriged:
        models = [convert(each) for each in fit.without_folds(job)]
        return held.krige(models, [search_for(each) for each in models], mean is not None, job)

    residuals = values
    convert, level = converter(drilling, values, scores, 1.0 if scores else None), np.array(mean or 0.0)
    kriged = kriged_by(fit, convert)
    errors = held.errors(kriged, (level, level))
    choice = Choice(convert(fit.model), None, fit, CONSTANT, {CONSTANT: held.skill(errors)})

    if trends and len(tops := hole_tops(drilling)):
        by_depth = _DepthCandidate(held, tops, np.ones(len(values)) if weights is None else weights, job)
        # A second fit is slow, so the trend must first show some gain with the weights of the first.
        if held.ratio(held.errors(kriged, by_depth.means(kriged)), errors).value < 0.995:
            (trend, left), (_, of_normal) = by_depth.split(values), by_depth.split(normal)
            second = fit_variogram(drilling, standardised(of_normal), job.stage(0.8, 1.0), near=fit)
            sill = float(np.average(left[drilling.kept] ** 2, weights=by_depth.weights))
            convert = converter(drilling, values, scores, sill)
            again = kriged_by(second, convert)
            with_depth = held.errors(again, by_depth.means(again))
            choice.candidates[WITH_DEPTH] = held.skill(with_depth)
            gain = held.ratio(with_depth, errors)
            if gain.value < min(0.985, 1 - gain.doubt):
                choice = replace(choice, model=convert(second.model), trend=trend, fit=second, name=WITH_DEPTH)
                kriged, errors, residuals = again, with_depth, left
    if scores and trends:
        choice = replace(choice, spread=local_spread(held, kriged, errors, residuals, choice.model, job))
    note_doubts(choice.fit, job)
    return choice


def converter(drilling: Drilling, values: np.ndarray, scores: bool, sill: float | None) -> Callable[[Model], Model]:
    """From a fitted model of unit sill to one of the values. Without a `sill`, it takes their variance."""
    kept = values[drilling.kept]
    total, shares = float(kept.var()) if sill is None else sill, None if scores else hermite_shares(kept)
    total = float(f"{total:.5g}")
    return lambda model: (model if shares is None else of_grades(model, shares, drilling.dims)).scaled(total, 8)


class _DepthCandidate:
    """The trend with depth, from all holes and without each group of them."""

    def __init__(self, held: LeftOutHoles, tops: np.ndarray, weights: np.ndarray, job: Job) -> None:
        drilling = held.drilling
        self._held, self.weights = held, weights[drilling.kept]
        self._ground = Ground(drilling.coords[tops], drilling.spacing, job)
        self._depths = self._ground.depths(drilling.assays.coords)
        self._trends, self._at_tested = [], np.empty(len(held.tested))
        for group in range(GROUPS):
            others, rows = drilling.groups != group, held.groups == group
            ground = Ground(drilling.coords[tops[others[tops]]], drilling.spacing, job)
            trend = DepthTrend.fit(
                ground, self._depths[drilling.kept[others]], held.values[others], self.weights[others]
            )
            self._trends.append(trend)
            self._at_tested[rows] = trend.at(drilling.coords[held.tested[rows]])

    def means(self, kriged: Kriged) -> tuple[np.ndarray, np.ndarray]:
        """At the tested samples and at their neighbours, without the group that is tested."""
        depths, groups = self._depths[self._held.drilling.kept[kriged.found]], self._held.groups
        return self._at_tested, np.concatenate([t.at_depths(depths[groups == g]) for g, t in enumerate(self._trends)])

    def split(self, values: np.ndarray) -> tuple[DepthTrend, np.ndarray]:
        """The trend of values at the assays, and what it leaves of them."""
        kept = self._held.drilling.kept
        trend = DepthTrend.fit(self._ground, self._depths[kept], values[kept], self.weights)
        return trend, values - trend.at_depths(self._depths)
