"""The fit of the residual's model, without removing the trend first."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, quoted
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid, rounded
from orecast.trend.error_curves import CurveSampler, ShellLayout, trend_pattern
from orecast.trend.likeliest import ResidualCandidate, likeliest
from orecast.trend.patches import Patches
from orecast.variogram.directions import direction_name
from orecast.variogram.fit import tidied
from orecast.variogram.model import Model

# The guided fit stays within this deviance of the likeliest model: one standard error.
_SUPPORT = 1.0
_GUIDED_NODES = 500


def fit_residual_model(
    assays: Assays,
    values: np.ndarray,
    degree: int,
    job: Job,
    method: str = "guided",
    start: Model | None = None,
    layout: ShellLayout | None = None,
    scores: bool = False,
) -> Model:
    """Fit a model to what is left of `values` by a local trend of this `degree`.

    `guided` matches the error curves as far as the likelihood allows, and `curves` matches them alone. A `start` sets
    the structures' shapes, and for `curves` their anisotropy too. The sills of `scores` are rounded to three decimals;
    those of other values keep more, so that their unit changes nothing.
    """
    layout, variance = layout or ShellLayout(), float(np.var(values))
    # Rounded, so that the unit of the values cannot steer the search.
    standard = np.round((values - values.mean()) / np.sqrt(variance), 6)
    pattern = trend_pattern(assays, degree, job)
    if start is not None and not start.structures:
        raise InputError("A pure nugget cannot start the fit; give a model with a structure, or leave it empty.")
    if method == "curves" and start is not None:
        model = start
        if max(max(each.ellipsoid.ranges) for each in start.structures) > 3 * assays.extent.max():
            raise InputError("The model reaches far past the samples, so no curve can judge it; give shorter ranges.")
    else:
        found, patches = likeliest(assays, standard, pattern, degree, start, job.stage(0.0, 0.8))
        model = found.model
        _note_doubts(found, patches, assays, job)
    if model.sill < 1e-9:
        raise InputError(
            f"The values of {quoted(assays.name)} are all trend, with no residual to model; krige them instead."
        )
    if model.structures and method == "curves":
        model = _match_freely(
            CurveSampler(assays, pattern, model, degree, layout, job), standard, model, job.stage(0.8, 1.0)
        )
        job.caution(
            "Quite different models can match the error curves alone; compare this with the guided method's.",
            "fitted-to-curves-alone",
        )
    elif model.structures:
        sampler = CurveSampler(
            assays, pattern, model, degree, replace(layout, nodes=min(layout.nodes, _GUIDED_NODES)), job
        )
        with suppress(InputError):  # with no shell to measure on, the likeliest model stands
            model = _match_within_support(sampler, standard, found, patches, job.stage(0.8, 1.0))
    if scores and model.sill * variance > 0.05:
        return tidied(model.scaled(variance), assays.dims, False)
    return tidied(model.scaled(1 / model.sill), assays.dims, True).scaled(rounded(model.sill, 3) * variance, 8)


def _note_doubts(found: ResidualCandidate, patches: Patches, assays: Assays, job: Job) -> None:
    model = found.model
    if not model.structures:
        job.caution(
            f"Beside the trend, neighbouring samples of {assays.name} are no more alike than chance would make them, "
            "so the residual is all nugget; use normal scores if the values are skewed, or give a model.",
            "residual-all-nugget",
            assays.name,
        )
        return
    *shorter, last = model.structures
    best = patches.deviance(patches.likelihood(model, found.bends))
    for place, axis in enumerate(last.ellipsoid.axes[: assays.dims]):
        halved = Ellipsoid.of(last.ellipsoid.ranges * (1 - np.eye(3)[place] / 2), last.ellipsoid.angles)
        rival = Model(model.nugget, (*shorter, replace(last, ellipsoid=halved)))
        if patches.deviance(patches.likelihood(rival, found.bends)) < best + 2 * _SUPPORT:
            job.caution(
                f"The residual's range ({direction_name(axis)}) is poorly known: half of it would suit the samples "
                "about as well.",
                "residual-range-poorly-known",
                f"{assays.name} ({direction_name(axis)})",
            )


def _moved(model: Model, move: np.ndarray) -> Model:
    """With a total sill of 1, the nugget's share shifted by `move[0]`, and the ranges scaled by exp(`move[1]`)."""
    share = float(np.clip(model.nugget / model.sill + move[0], 0.0, 0.99))
    factor = (1 - share) / (model.sill - model.nugget)
    scaled = (
        replace(each, sill=each.sill * factor, ellipsoid=each.ellipsoid.scaled(np.exp(move[1])))
        for each in model.structures
    )
    return Model(share, tuple(scaled))


def _match_within_support(
    sampler: CurveSampler, values: np.ndarray, found: ResidualCandidate, patches: Patches, job: Job
) -> Model:
    best = patches.likelihood(found.model, found.bends)

    def trial(move: np.ndarray) -> tuple[float, Model]:
        model = _moved(found.model, move)
        likelihood = patches.likelihood(model, found.bends)
        model = model.scaled(likelihood.sill)
        if abs(patches.deviance(likelihood) - patches.deviance(best)) > _SUPPORT or model.sill > max(best.sill, 1.001):
            return np.inf, model
        return sampler.curves(values, model).relative_deviation, model

    return _anneal(trial, np.array([1.0, 3.0]) * np.sqrt(patches.overlap / patches.freedom), 40, job)


def _match_freely(sampler: CurveSampler, values: np.ndarray, start: Model, job: Job) -> Model:
    def trial(move: np.ndarray) -> tuple[float, Model]:
        model = _moved(start, move)
        if abs(move[1]) > np.log(3) or not -0.05 < start.nugget / start.sill + move[0] < 1:
            return np.inf, model
        # The total sill scales the theoretical curve and leaves the empirical one, so it needs no search.
        curves = sampler.curves(values, model)
        factor = min(curves.empirical.sum() / (curves.theoretical.sum() or 1.0), 1.0) or 1.0
        return replace(curves, theoretical=factor * curves.theoretical).relative_deviation, model.scaled(factor**2)

    return _anneal(trial, np.array([0.15, 0.4]), 120, job)


def _anneal(trial: Callable[[np.ndarray], tuple[float, Model]], steps: np.ndarray, rounds: int, job: Job) -> Model:
    """The model of least cost that simulated annealing finds. It starts at the given model, with shrinking steps."""
    random, move = np.random.RandomState(0), np.zeros(len(steps))
    cost, best = trial(move)
    least = cost
    for turn, heat in enumerate(np.geomspace(1.0, 0.01, rounds)):
        job.advance(turn / rounds)
        tried = move + np.sqrt(heat) * steps * random.standard_normal(len(steps))
        allowed = cost + 0.1 * heat * least * random.standard_exponential()
        found, model = trial(tried)
        if found < allowed:
            move, cost = tried, found
        if found < least:
            least, best = found, model
    return best
