import numpy as np
import pytest
from scipy.stats import truncnorm

from orecast.compute.job import Job
from orecast.rocks.gibbs import Gibbs, whitening
from orecast.variogram.model import Model

CUTS = np.array([-np.inf, -0.5, 0.3, np.inf])


def covariances(coords, model):
    return model.sill - model.gamma(coords[:, None] - coords)


def logged(holes, depth, text, seed=0):
    """Holes of 1 m samples, and the interval in which each value of a field of this model lies."""
    random, model = np.random.RandomState(seed), Model.parse(text)
    coords = np.array([(*collar, z) for collar in random.uniform(0, 200, (holes, 2)) for z in range(depth)])
    values = np.linalg.cholesky(covariances(coords, model)) @ random.normal(size=len(coords))
    slices = np.searchsorted(CUTS, values)
    return coords, np.column_stack([CUTS[slices - 1], CUTS[slices]]), model


def draw(case, chains, sweeps=0, seed=1):
    return Gibbs(*case, sweeps, Job(1)).draw(seed, np.arange(chains), Job(1))[:, :chains].astype(float)


def dense_gibbs(coords, intervals, model, chains, sweeps):
    """The textbook sampler: every sample given all the others, by inverting its distribution."""
    from scipy.special import ndtr, ndtri

    random, precision = np.random.RandomState(0), np.linalg.inv(covariances(coords, model))
    values = np.tile(np.clip(0, *intervals.T)[:, None], chains)
    for _ in range(sweeps):
        for i, row in enumerate(precision):
            mean, deviation = values[i] - row @ values / row[i], row[i] ** -0.5
            low, high = ndtr((intervals[i, :, None] - mean) / deviation)
            score = ndtri(np.clip(low + (high - low) * random.random_sample(chains), 1e-15, 1 - 1e-15))
            values[i] = np.clip(mean + deviation * score, *intervals[i])
    return values


def assert_alike(first, second):
    """The means and the deviations differ by no more than chance makes them, on average over the samples."""
    chains, spread = first.shape[1], second.std(axis=1)
    assert np.sqrt(np.mean(((first - second).mean(axis=1) / spread) ** 2)) < 1.5 * np.sqrt(2 / chains)
    assert abs(np.mean(first.std(axis=1) / spread) - 1) < 0.04


def test_lone_samples_follow_the_truncated_normal():
    intervals = np.array([(-np.inf, 0), (3, np.inf), (0.5, 0.5001), (-1, 2)])
    values = draw((100.0 * np.eye(4, 3), intervals, Model.parse("1 spherical(10)")), 4000)
    assert ((values >= intervals[:, :1] - 1e-7) & (values <= intervals[:, 1:] + 1e-7)).all()
    for row, interval in zip(values, intervals, strict=True):
        assert np.allclose(np.quantile(truncnorm.cdf(row, *interval), [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.025)


def test_the_sparse_precision_is_close_to_the_dense_one():
    coords, _, model = logged(8, 20, "1 spherical(130, 75, 7)")
    order, matrix = whitening(coords, model, Job(1))
    assert matrix.nnz <= 25 * len(coords)
    assert np.abs(np.linalg.inv((matrix.T @ matrix).toarray()) - covariances(coords[order], model)).max() < 0.1


@pytest.mark.parametrize("text", ["1 spherical(130, 75, 7)", "0.1 nugget + 0.9 exponential(300, 300, 30)"])
def test_it_agrees_with_a_dense_sampler(text):
    case = logged(4, 12, text)
    ours, dense = draw(case, 600), dense_gibbs(*case, 600, 100)
    assert_alike(ours, dense)
    assert np.abs(np.corrcoef(ours) - np.corrcoef(dense)).mean() < 0.06


@pytest.mark.parametrize(
    "text",
    [
        "1 spherical(130, 75, 7)",
        pytest.param("1 spherical(400, 400, 100)", marks=pytest.mark.slow),
        pytest.param("0.001 nugget + 0.999 cubic(200, 200, 25)", marks=pytest.mark.slow),
    ],
)
def test_ten_times_the_sweeps_change_nothing(text):
    case = logged(6, 50, text)
    assert_alike(draw(case, 256), draw(case, 256, 10 * Gibbs(*case, 0, Job(1)).sweeps, seed=2))


def test_a_chain_depends_on_its_number_alone():
    gibbs = Gibbs(*logged(3, 10, "1 spherical(130, 75, 7)"), 0, Job(1))
    assert np.array_equal(
        gibbs.draw(1, np.arange(40), Job(2))[:, [37, 2]], gibbs.draw(1, np.array([37, 2]), Job(1))[:, :2]
    )
