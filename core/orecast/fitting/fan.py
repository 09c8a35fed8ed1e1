"""A fan of variogram models round one model, as wide as the holes leave it uncertain."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from orecast.compute.job import Job
from orecast.fitting.drilling import Drilling
from orecast.fitting.family import BASIS, FEWEST, LONGEST
from orecast.fitting.grades import standardised
from orecast.fitting.loss import Kriger, Loss, choose_terms
from orecast.spatial.ellipsoid import Ellipsoid, angles_of, rounded
from orecast.variogram.model import Model, Structure

_TERMS = 1200
# Before the samples are seen, each sill, range and elongation is uncertain by this much in its logarithm.
_PRIOR = 1.0


@dataclass(frozen=True)
class _Around:
    """Models of unit sill as departures from one: the logarithms of factors on each structure's sill and on its
    ranges, and the matrix logarithm of a stretch that they share."""

    centre: Model
    dims: int
    longest: float

    @property
    def size(self) -> int:
        return 2 * len(self.centre.structures) + (5 if self.dims == 3 else 2)

    def model(self, vector: np.ndarray) -> Model:
        count = len(self.centre.structures)
        logs, turn = np.linalg.eigh(np.einsum("i,ijk->jk", vector[2 * count :], BASIS[: self.size - 2 * count]))
        stretch, structures = (turn * np.exp(logs)) @ turn.T, []
        for each, sill, scale in zip(self.centre.structures, vector[:count], vector[count:], strict=False):
            axes, ranges, _ = np.linalg.svd(stretch @ (each.ellipsoid.axes.T * each.ellipsoid.ranges))
            ranges = np.minimum(ranges * np.exp(scale), max(self.longest, 1.5 * max(each.ellipsoid.ranges)))
            structures.append(Structure(each.shape, each.sill * np.exp(sill), Ellipsoid.of(ranges, angles_of(axes.T))))
        model = Model(self.centre.nugget, tuple(structures))
        return model.scaled(1 / model.sill)

    def prior(self, vector: np.ndarray) -> np.ndarray:
        return vector / _PRIOR


def model_fan(drilling: Drilling, values: np.ndarray, model: Model, count: int, seed: int, job: Job) -> list[Model]:
    """`count` equally likely models with the total sill of `model`, which describes the roughly normal `values`.

    They are stratified draws from a Laplace approximation to the posterior, centred on `model`.
    """
    if not model.structures:
        return [model] * count
    family = _Around(model.scaled(1 / model.sill), drilling.dims, LONGEST * drilling.diameter)
    zero, loss = np.zeros(family.size), None
    gradient, information = zero, np.zeros((family.size,) * 2)
    if len(drilling) >= FEWEST and np.ptp(values[drilling.kept]):
        terms = choose_terms(drilling, model.anisotropy, _TERMS, job)
        loss = Loss(Kriger(drilling.coords, job), standardised(values[drilling.kept]), terms)
        gradient, information = loss.slopes(family, zero, job)
    # The symmetric root does not depend on the signs of the eigenvectors, which differ between libraries.
    precisions, axes = np.linalg.eigh(information + np.eye(family.size) / _PRIOR**2)
    root, levels = (axes / np.sqrt(precisions)) @ axes.T, ndtri((np.arange(count) + 0.5) / count)
    random, least = np.random.RandomState(seed % 2**32), loss(family, zero) if loss else 0.0
    draws = np.array([random.permutation(levels / levels.std()) for _ in zero]).T

    def drawn(number: int, _: int) -> Model:
        normal = draws[number]
        # The loss may rise far more steeply on one side, as where a range starts to reach the next hole.
        for share in (1.0, 0.7, 0.5, 0.3, 0.15):
            vector = np.round(share * root @ normal, 3)
            if loss is None or loss(family, vector) - least - 2 * gradient @ vector <= 2 * normal @ normal:
                break
        return _rounded(family.model(vector)).scaled(model.sill, 6)

    return list(job.quiet().chunks(drawn, count, 1))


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
