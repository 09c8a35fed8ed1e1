"""The flow's equation as published, summed over all pairs in float64, and ores to try it on."""

import csv

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import helmert
from scipy.spatial.distance import cdist

WINDARLING = ("windarling/windarling.csv", "Fe P SiO2 Al2O3 S Mn CL LOI", 1)
PHOSPHATE = ("phosphate/samples.csv", "P2O5 CAO FE2O3 SIO2 AL2O3 MGO TIO2", 100)


def exact(centres, weights, points, start, stop, sigma0=0.1):
    """The points carried from t = start to stop: 0 to 1 is forward."""

    def velocity(log_s, flat):
        s, x = np.exp(log_s), flat.reshape(-1, centres.shape[1])
        shrink = 1 - (s - sigma0)
        exponents = cdist(x, shrink * centres, "sqeuclidean") / (-2 * s**2) + np.log(weights)
        terms = np.exp(np.maximum(exponents - exponents.max(axis=1, keepdims=True), -200))
        mean = terms @ centres / terms.sum(axis=1, keepdims=True)
        return (x - shrink * mean - s * mean).ravel()

    span = np.log([sigma0 + start, sigma0 + stop])
    batches = np.array_split(points, -(-len(points) // 25))
    ends = [solve_ivp(velocity, span, batch.ravel(), "DOP853", rtol=1e-7, atol=1e-7).y[:, -1] for batch in batches]
    return np.concatenate(ends).reshape(points.shape)


def whitened(values):
    """The whitened values, and the function that undoes it."""
    mean, root = values.mean(axis=0), np.linalg.cholesky(np.atleast_2d(np.cov(values.T)))
    return np.linalg.solve(root, (values - mean).T).T, lambda white: white @ root.T + mean


def skewed_clusters(count, axes, seed=0):
    """Whitened: three unequal lognormal clusters, one piled on a detection limit, and a few wild rows."""
    random = np.random.RandomState(seed)
    kinds = random.choice(3, count, p=(0.7, 0.25, 0.05))
    values = random.lognormal(0, 0.6, (count, axes)) * random.uniform(0.2, 1, (3, axes))[kinds]
    values += random.normal(0, 2, (3, axes))[kinds]
    values[kinds == 1, 0] = values[:, 0].min()
    values[: count // 200] *= 5
    return whitened(values)[0]


def ore(test_data, file, parts, total):
    """The shares of the parts and a filler in the rows that have them all, and an isometric basis."""
    with (test_data / "data" / file).open(encoding="utf-8") as text:
        values = np.array([[float(row[part] or "nan") for part in parts.split()] for row in csv.DictReader(text)])
    shares = np.column_stack([values, total - values.sum(axis=1)]) / total
    return shares[(shares > 0).all(axis=1)], helmert(shares.shape[1])
