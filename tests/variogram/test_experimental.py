import numpy as np
import pytest

from dense import drilled, in_3d, read_table
from orecast import Samples, datasets, tools
from orecast.compute.job import Job
from orecast.spatial.ellipsoid import rotation
from orecast.variogram.experimental import Direction, experimental_variograms, variogram_map


def all_pairs(coords, values):
    first, second = np.triu_indices(len(coords), 1)
    return coords[first] - coords[second], (values[first] - values[second]) ** 2 / 2, first, second


def test_walker_lake_agrees_with_gstat(test_data):
    bounds = [0, *np.arange(10.25, 101, 10)]
    tool = tools.Variogram(variable="V", model="1e5 nugget", lag_bounds=bounds, azimuths=(76, 166), tolerance=20)
    table = tool.run(datasets.walker_lake()).tables["variogram"]
    gstat = read_table(test_data / "reference" / "walker_variogram.csv")
    np.testing.assert_array_equal(table["pairs"], gstat["np"])
    np.testing.assert_allclose(table["distance"], gstat["dist"], rtol=1e-9)
    np.testing.assert_allclose(table["gamma"], gstat["gamma"], rtol=1e-9)


@pytest.mark.parametrize(
    ("tolerances", "bandwidth"),
    [((90, 90), np.inf), ((20, 20), np.inf), ((40, 5), np.inf), ((45, 45), 8), ((90, 90), 5)],
)
def test_a_weighted_cone_holds_the_pairs_that_a_plain_loop_finds(tolerances, bandwidth):
    rng = np.random.default_rng(0)
    coords, values, weights = rng.uniform(0, 100, (500, 3)), rng.normal(size=500), rng.uniform(1, 2, 500)
    direction = Direction("", np.array([5.0, 20, 30, 70]), rotation(30, -20, 15), tolerances, bandwidth)
    (found,) = experimental_variograms(coords, values, [direction], Job(), weights=weights)
    lags, gamma, first, second = all_pairs(coords @ direction.axes.T, values)
    inside = np.linalg.norm(lags[:, 1:] / np.tan(np.radians(tolerances)), axis=1) <= np.abs(lags[:, 0])
    inside &= np.linalg.norm(lags[:, 1:], axis=1) <= bandwidth
    lengths, products = np.linalg.norm(lags[inside], axis=1), (weights[first] * weights[second])[inside]
    counts, total, sums = (
        np.histogram(lengths, direction.bounds, weights=w)[0] for w in (None, products, products * gamma[inside])
    )
    np.testing.assert_array_equal(found.pairs, counts)
    np.testing.assert_allclose(found.gamma[:, 0], sums / total)


def test_down_the_holes_pairs_only_within_a_hole():
    samples = drilled(holes=60)
    table = tools.Variogram(variable="v", model="1 nugget", downhole_lag=2).run(samples).tables["variogram"]
    rows, grades = table["direction"] == "down the holes", samples["v"].reshape(60, 12)
    np.testing.assert_array_equal(table["pairs"][rows], 60 * np.arange(11, 0, -1))
    np.testing.assert_allclose(table["distance"][rows], 2 * np.arange(1, 12))
    expected = [np.mean((grades[:, step:] - grades[:, :-step]) ** 2) / 2 for step in range(1, 12)]
    np.testing.assert_allclose(table["gamma"][rows], expected)


def test_the_map_of_a_slope_to_the_east_rises_with_the_lag_east_only():
    coords = in_3d(np.mgrid[:12, :12].reshape(2, -1).T * 2.0)
    centres, gamma, pairs = variogram_map(coords, coords[:, 0], 2.0, 4, 1.0, Job())
    steps = 12 - np.abs(centres) / 2
    expected = np.outer(steps, steps)
    expected[4, 4] = 0
    np.testing.assert_array_equal(pairs, expected)
    np.testing.assert_allclose(gamma[pairs > 0], np.tile(centres**2 / 2, (9, 1))[pairs > 0])


def test_past_the_budget_short_lags_are_exact_and_long_ones_close():
    rng = np.random.default_rng(0)
    coords = in_3d(rng.uniform(0, 100, (4000, 2)))
    values, direction = (
        np.sin(coords[:, 0] / 5) + rng.normal(size=4000),
        Direction("", np.arange(0.0, 50, 3), np.eye(3)),
    )
    (exact,), (thin,) = (experimental_variograms(coords, values, [direction], Job(), budget=b) for b in (1e9, 5e5))
    assert thin.thinned and not exact.thinned
    assert thin.pairs[0] == exact.pairs[0] and thin.pairs.sum() < 6e5
    np.testing.assert_allclose(thin.gamma, exact.gamma, rtol=0.15)


def test_twins_and_empty_lags_give_no_warning_and_no_row():
    samples = Samples([[0, 0], [0, 0], [1, 0], [30, 0], [31, 0]], {"v": [1, 3, 4, 0, 6]})
    table = tools.Variogram(variable="v", lag=2, lags=20).run(samples).tables["variogram"]
    rows = table["direction"] == "all directions"
    assert table["pairs"][rows].tolist() == [2, 3, 1]
    assert table["gamma"][rows][0] == (2**2 + 6**2) / 4
