"""Slow, plain references and small data sets for the numerics' tests."""

import numpy as np

from orecast import Samples
from orecast.compute.job import Job
from orecast.spatial.assays import collect_assays
from orecast.variogram.model import Model


def in_3d(coords):
    coords = np.asarray(coords, float)
    return np.pad(coords, ((0, 0), (0, 3 - coords.shape[1])))


def covariance(model, first, second):
    model = Model.parse(model)
    return model.sill - model.gamma(in_3d(first)[:, None] - in_3d(second)[None])


def kriged(model, coords, values, target, degree=0, mean=0.0):
    """The estimate and variance at one target from all of `coords`."""
    coords, target = np.asarray(coords, float), np.asarray([target], float)

    def drift(points):
        terms = np.column_stack([np.ones(len(points)), points - target])
        return terms[:, : {None: 0, 0: 1, 1: 4}[degree]]

    terms = drift(coords)
    left = np.block([[covariance(model, coords, coords), terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
    right = np.r_[covariance(model, coords, target)[:, 0], drift(target)[0]]
    solution = np.linalg.solve(left, right)
    return mean + solution[: len(coords)] @ (values - mean), Model.parse(model).sill - solution @ right


def gaussian_field(model, coords, seed):
    factor = np.linalg.cholesky(covariance(model, coords, coords))
    return factor @ np.random.default_rng(seed).normal(size=len(coords))


def vertical_holes(collars, depths):
    """Coordinates and hole numbers."""
    holes = np.repeat(np.arange(len(collars)), len(depths))
    return np.column_stack([np.asarray(collars)[holes], np.tile(depths, len(collars))]), holes


def drilled(seed=0, holes=25, model="0.1 nugget + 0.9 spherical(90, 50, 8; 30)"):
    """Skewed grades `v` to two decimals, with ties and zeros, down vertical holes."""
    collars = np.random.default_rng(seed).uniform(0, 200, (holes, 2)).round(1)
    coords, names = vertical_holes(collars, np.arange(12) * 2.0)
    grades = np.maximum(np.exp(0.8 * gaussian_field(model, coords, seed)) - 0.4, 0).round(2)
    return Samples(coords, {"v": grades}, holes=names)


def assays_of(coords, values=None, holes=None):
    values = np.arange(len(coords)) if values is None else values
    return collect_assays(Samples(coords, {"v": values}, holes), "v", "none", Job())


def noted(result, *words):
    """Whether one note holds all the words."""
    return any(all(word in note for word in words) for note in result.notes)


def read_table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")
