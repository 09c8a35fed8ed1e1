"""A fan of variogram models round one model, as wide as the holes leave it uncertain."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from orecast.compute.job import Job
from orecast.fitting.departure import Departure, departures
from orecast.fitting.drilling import Drilling
from orecast.fitting.family import FEWEST, LONGEST
from orecast.fitting.grades import standardised
from orecast.fitting.loss import Loss
from orecast.fitting.terms import choose_terms
from orecast.fitting.turned import kriger_for
from orecast.spatial.ellipsoid import Ellipsoid, angles_of, bearing, rotation, rounded
from orecast.variogram.model import Model, Structure

_TERMS = 1200
# Before the samples are seen, the logarithm of each sill and range is uncertain by the first, that of the elongation
# across the holes by the second, and the slope of the layering by the third, in ranges along over ranges across.
_SIZE_DOUBT, _ELONGATION_DOUBT, _SLOPE_DOUBT = 1.0, 0.5, 0.35
# The logarithms of the factors on the ranges across the holes at which the loss is measured.
_STRETCHES = np.array([-0.7, -0.3, 0.0, 0.3, 0.8, 1.4, 2.0, 2.7, 3.5, 4.5])
# Holes may differ because the layering dips or folds, and not because the range is short. So the evidence against a
# longer range counts for this share, up to so many times the holes' spacing.
_AGAINST_LONGER, _SPACINGS = 0.25, 3


@dataclass(frozen=True)
class _Around:
    """Models of unit sill as departures from one, whose ranges across the holes are first `stretch`ed.

    A vector holds the logarithms of factors on each structure's sill and on its ranges, two elongations across the
    holes, and in 3D two slopes of the layering. Only the factors change the variogram `along` the holes, which the
    samples know best.
    """

    centre: Model
    dims: int
    along: np.ndarray
    longest: float
    stretch: float = 0.0

    @property
    def doubts(self) -> np.ndarray:
        sizes = [_SIZE_DOUBT] * 2 * len(self.centre.structures)
        return np.array(sizes + [_ELONGATION_DOUBT] * 2 + [_SLOPE_DOUBT] * 2 * (self.dims == 3))

    @cached_property
    def across(self) -> float:
        """The centre's mean range across the holes."""
        return float(np.sqrt(np.prod([self.centre.reach(axis) for axis in rotation(*bearing(self.along), 0.0)[1:]])))

    def model(self, vector: np.ndarray) -> Model:
        count = len(self.centre.structures)
        first, second, *slopes = vector[2 * count :]
        logs, turn = np.linalg.eigh(np.array([[first, second], [second, -first]]) / 2**0.5)
        # Either would make the ground less continuous in the centre's layering, which is for the stretch to say.
        widening = np.sqrt(np.cosh(2 * logs[0]) / (1 - min(np.sum(np.square(slopes)) / 2, 0.5)))
        in_plane = (turn * np.exp(logs + self.stretch) * widening) @ turn.T
        tilt = np.array(slopes or 0.0) * self.centre.reach(self.along) / (self.across * np.exp(self.stretch))
        # As columns: two directions across the holes, and that along them.
        frame = np.roll(rotation(*bearing(self.along), 0.0), -1, axis=0).T
        structures = []
        for each, sill, scale in zip(self.centre.structures, vector[:count], vector[count:], strict=False):
            shape = frame.T @ (each.ellipsoid.axes.T * each.ellipsoid.ranges)
            metric = np.linalg.inv(shape @ shape.T)
            # The layering is the plane in which the ellipsoid is widest, as seen along the holes. It keeps its slope.
            slope, change = -metric[2, :2] / metric[2, 2], np.eye(3)
            change[:2, :2], change[2, :2] = in_plane, (slope + tilt) @ in_plane - slope
            axes, ranges, _ = np.linalg.svd(frame @ change @ shape)
            ranges = np.minimum(ranges * np.exp(scale), max(self.longest, 1.5 * max(each.ellipsoid.ranges)))
            structures.append(Structure(each.shape, each.sill * np.exp(sill), Ellipsoid.of(ranges, angles_of(axes.T))))
        model = Model(self.centre.nugget, tuple(structures))
        return model.scaled(1 / model.sill)

    def prior(self, vector: np.ndarray) -> np.ndarray:
        return vector / self.doubts


def model_fan(
    drilling: Drilling,
    values: np.ndarray,
    model: Model,
    count: int,
    seed: int,
    job: Job,
    grades: np.ndarray | None = None,
) -> list[Model]:
    """`count` equally likely models with the total sill of `model`, which describes the roughly normal `values`.

    They are stratified draws round `model`. The ranges across the holes follow the likelihood itself, which is often
    flat up to the holes' spacing and steep beyond. The rest follows a Laplace approximation to the posterior. If
    the values are the scores of `grades`, each model also takes the continuity that those have at one cut-off.
    """
    if not model.structures:
        return [model] * count
    family = _Around(model.scaled(1 / model.sill), drilling.dims, drilling.direction, LONGEST * drilling.diameter)
    zero, loss = np.zeros(len(family.doubts)), None
    gradient, information = zero, np.zeros((len(zero),) * 2)
    if len(drilling) >= FEWEST and np.ptp(values[drilling.kept]):
        terms = choose_terms(drilling, model.anisotropy, _TERMS, job)
        # Two neighbours each predict the other, so the terms hold every pair twice and would be too sure.
        terms = [each._replace(weights=each.weights / 2) for each in terms]
        loss = Loss(kriger_for(drilling, job), standardised(values[drilling.kept]), terms)
        gradient, information = loss.slopes(family, zero, job)
    # The symmetric root does not depend on the signs of the eigenvectors, which differ between libraries.
    precisions, axes = np.linalg.eigh(information + np.diag(family.doubts**-2))
    root, shares = (axes / np.sqrt(precisions)) @ axes.T, (np.arange(count) + 0.5) / count
    random = np.random.RandomState(seed % 2**32)
    draws = np.array([random.permutation(ndtri(shares) / ndtri(shares).std()) for _ in zero]).T
    stretches = _stretches(family, loss, random.permutation(shares), drilling, job)
    at_cutoffs = (
        [Departure()] * count
        if grades is None
        else departures(drilling, grades, family.centre, random.permutation(shares))
    )

    def drawn(number: int, _: int) -> Model:
        normal, own = draws[number], replace(family, stretch=stretches[number])
        least = loss(own, zero) if loss else 0.0
        # The loss may rise far more steeply on one side, as where a range starts to reach the next hole.
        for share in (1.0, 0.7, 0.5, 0.3, 0.15):
            vector = np.round(share * root @ normal, 3)
            if loss is None or loss(own, vector) - least - 2 * gradient @ vector <= 2 * normal @ normal:
                break
        return _rounded(at_cutoffs[number].of(own.model(vector))).scaled(model.sill, 6)

    return list(job.quiet().chunks(drawn, count, 1))


def _stretches(family: _Around, loss: Loss | None, shares: np.ndarray, drilling: Drilling, job: Job) -> np.ndarray:
    """Quantiles of the stretch.

    Before the samples are seen, every range up to the holes' spacing is as likely, and beyond it every doubling.
    """
    if family.dims == 2:
        return np.zeros(len(shares))
    reach = family.across
    steps = np.linspace(_STRETCHES[0], np.clip(np.log(drilling.diameter / reach), -_STRETCHES[0], _STRETCHES[-1]), 1000)
    tried, zero = _STRETCHES[: np.searchsorted(_STRETCHES, steps[-1]) + 1], np.zeros(len(family.doubts))
    losses = np.zeros(len(tried))
    if loss:
        losses[:] = list(
            job.quiet().chunks(lambda at, _: loss(replace(family, stretch=tried[at]), zero), len(tried), 1)
        )
    # A model that does better than the centre counts as its equal, so that the fan always holds the centre.
    unsure = (tried > 0) & (reach * np.exp(tried) < _SPACINGS * drilling.spacing)
    rises = np.maximum(losses - losses[tried == 0], 0) * np.where(unsure, _AGAINST_LONGER, 1)
    misfits = np.interp(steps, tried, np.sqrt(rises))
    density = np.exp(np.minimum(steps, np.log(drilling.spacing / reach)) - misfits**2 / 2)
    return np.round(np.interp(shares, np.cumsum(density) / density.sum(), steps), 2)


def _rounded(model: Model) -> Model:
    """So that the last digits of a decomposition change no realization."""
    structures = (
        Structure(
            each.shape,
            each.sill,
            Ellipsoid.of(
                [rounded(length, 3) for length in each.ellipsoid.ranges], np.round(each.ellipsoid.angles, 1).tolist()
            ),
        )
        for each in model.structures
    )
    return Model(model.nugget, tuple(structures))
