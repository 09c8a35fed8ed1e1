import numpy as np
import pytest

from dense import assays_of, in_3d, vertical_holes
from orecast import datasets
from orecast.compute.job import Job
from orecast.spatial.ellipsoid import rotation
from orecast.transforms.decluster import cell_weights, decluster

LATTICE = np.mgrid[:8, :6].reshape(2, -1).T * 1.0


def test_a_tight_cluster_shares_the_weight_of_one_sample():
    coords = in_3d([[0, 0], [1e-6, 0], [0, 1e-6], [50, 0], [0, 50], [50, 50]])
    np.testing.assert_allclose(cell_weights(coords, (10, 10, 1)), [1 / 12] * 3 + [1 / 4] * 3)


@pytest.mark.parametrize("cell", [(), (0.3,), (1e4,)])
@pytest.mark.parametrize(
    "coords",
    [
        LATTICE,
        LATTICE * (10, 50) - 1000,
        LATTICE / 100,
        in_3d(LATTICE) @ rotation(25, 0, 0) + 7e6,
        vertical_holes(LATTICE * 25, np.arange(5) * 2.0)[0],
        LATTICE[:6],
    ],
)
def test_a_regular_pattern_gets_equal_weights(coords, cell):
    np.testing.assert_allclose(decluster(assays_of(coords), Job(), cell).weights, 1 / len(coords))


@pytest.mark.parametrize("cell", [(), (0.05,), (0.1, 0.2), (100, 100)])
@pytest.mark.parametrize("dims", [2, 3])
def test_weights_are_positive_and_sum_to_one(dims, cell):
    coords = np.random.default_rng(0).uniform(0, 1, (80, dims)) ** 3 * 0.5 - 20
    weights = decluster(assays_of(coords), Job(), cell).weights
    assert (weights > 0).all() and weights.sum() == pytest.approx(1)
    assert (np.ptp(weights) < 1e-15) == (cell == (100, 100))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("layout", ["plan", "holes", "scattered"])
def test_infill_in_rich_or_poor_ground_is_undone(layout, sign):
    rng = np.random.default_rng(0)
    dims = 3 if layout == "scattered" else 2
    coords = np.r_[rng.uniform(0, 100, (300, dims)), rng.uniform(40, 60, (300, dims))]
    if layout == "holes":
        coords = vertical_holes(coords, np.arange(10) * 0.5)[0]
    assays = assays_of(coords, sign * (np.abs(coords[:, :dims] - 50) < 10).all(axis=1).astype(float))
    assert abs(assays.values.mean()) >= 0.5
    assert decluster(assays, Job()).mean(assays.values) == pytest.approx(sign * 0.2**dims, abs=0.05)


def test_walker_lake_comes_near_its_true_mean_of_278():
    samples = datasets.walker_lake()
    assays = assays_of(samples.coords, samples["V"])
    assert decluster(assays, Job()).mean(assays.values) == pytest.approx(278, rel=0.06)
