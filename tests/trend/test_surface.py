import numpy as np
import pytest

from dense import gaussian_field, noted, read_table, vertical_holes
from orecast import Grid, Samples, datasets, tools

RESIDUAL = "0.1 nugget + 0.3 spherical(40)"


def wave(coords):
    return 2 * np.sin(coords[:, 0] / 110) + np.cos(coords[:, 1] / 90)


def decompose(coords, values, targets, **options):
    tool = tools.TrendDecompose(variable="v", **{"transform": "none", "model": RESIDUAL, **options})
    return tool.run(Samples(coords, {"v": values}), targets)


@pytest.fixture(scope="module")
def wavy():
    coords = np.random.default_rng(0).uniform(0, 600, (1200, 2))
    return coords, wave(coords) + gaussian_field(RESIDUAL, coords, 0)


def test_with_all_samples_it_is_the_gls_trend_of_gstat(test_data):
    gstat, samples = read_table(test_data / "reference" / "walker_kriging.csv"), datasets.walker_lake()
    model = "22000 nugget + 40000 spherical(30, 25; 166) + 45000 spherical(150, 50; 166)"
    targets = Samples(np.column_stack([gstat["X"], gstat["Y"]]))
    trend = decompose(samples.coords, samples["V"], targets, model=model, neighbours=470).arrays["v_trend"]
    np.testing.assert_allclose(trend, gstat["gls_linear_trend"], rtol=1e-6)


@pytest.mark.parametrize("count", [12, 300])
@pytest.mark.parametrize("azimuth", [0, 60])
def test_a_plane_is_all_trend_under_any_anisotropy(azimuth, count):
    coords, grid = np.random.default_rng(0).uniform(0, 100, (count, 2)), Grid((-10, -10), 6, (20, 20))
    result = decompose(coords, 2 * coords[:, 0] + 5, grid, model=f"0.1 nugget + 1 spherical(60, 20; {azimuth})")
    np.testing.assert_allclose(result.arrays["v_trend"], 2 * grid.coords[:, 0] + 5, atol=1e-6)
    np.testing.assert_allclose(result.sample_arrays["v_residual"], 0, atol=1e-6)


def test_a_quadratic_is_all_trend_in_3d():
    coords, _ = vertical_holes(np.random.default_rng(0).uniform(0, 100, (30, 2)), np.arange(15) * 2.0)
    grid = Grid((0, 0, 0), (10, 10, 4), (10, 10, 7))
    values, expected = (points[:, 0] * points[:, 2] / 50 + points[:, 1] ** 2 / 900 for points in (coords, grid.coords))
    trend = decompose(coords, values, grid, local_trend="quadratic").arrays["v_trend"]
    np.testing.assert_allclose(trend, expected, atol=1e-6)


def test_it_recovers_a_smooth_trend_and_leaves_the_residual(wavy):
    coords, values = wavy
    grid, values = Grid((0, 0), 10, (60, 60)), np.r_[np.nan, values[1:]]
    result = decompose(coords, values, grid)
    assert np.std(result.arrays["v_trend"] - wave(grid.coords)) < 0.25
    np.testing.assert_allclose(result.sample_arrays["v_trend"] + result.sample_arrays["v_residual"], values)
    assert np.nanvar(result.sample_arrays["v_residual"]) == pytest.approx(0.4, rel=0.25)


def test_it_has_no_seams_and_does_not_depend_on_the_other_targets(wavy):
    line = np.outer(np.arange(0, 600, 0.05), (1, 0.7))
    trend = decompose(*wavy, Samples(line)).arrays["v_trend"]
    assert np.abs(np.diff(trend, 2)).max() < 1e-4
    np.testing.assert_allclose(decompose(*wavy, Samples(line[::900])).arrays["v_trend"], trend[::900], atol=1e-12)


def test_far_from_the_samples_a_trend_of_scores_stays_in_their_range(wavy):
    result = decompose(*wavy, Grid((-5000, -5000), 500, (21, 21)), transform="normal-score", model="0.2 spherical(40)")
    at_samples, trend = result.sample_arrays["v_trend"], result.arrays["v_trend"]
    assert at_samples.min() <= trend.min() and trend.max() <= at_samples.max()


@pytest.mark.parametrize("step", [(0, 0, 1), (0.5, 0.2, -0.8)])
def test_one_hole_gives_a_trend_along_it_and_nothing_wild_beside_it(step):
    depth = np.arange(300.0)
    coords, true = np.outer(depth, step), 3 * np.sin(depth / 50)
    values = true + gaussian_field("0.1 nugget + 0.2 spherical(6)", coords, 0)
    result = decompose(coords, values, Samples(coords + (20, -30, 0)), model="")
    assert np.std(result.sample_arrays["v_trend"] - true) < 0.45
    assert np.abs(result.arrays["v_trend"]).max() < 5


def test_data_without_a_trend_get_a_note(wavy):
    coords, values = wavy
    assert noted(decompose(coords, values - wave(coords), Samples(coords[:5])), "without a trend would do")
